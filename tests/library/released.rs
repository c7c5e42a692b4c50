//! The stores in `tests/stores` stand for those on users' disks, and are never rebuilt: if a test
//! here fails, fix the reader. A new version of the format gets a folder of its own.
//!
//! Each store's input lies beside it. The answers are igraph's, in ascending order of id.

use std::path::Path;

use dgraph_apps::{Bfs, Components, CoreNumbers, Degree, KCore, PageRank, Sssp};
use dgraph_core::{Executor, Graph, Run};

const FAR: u32 = Bfs::UNREACHED;
const INF: f64 = f64::INFINITY;

struct Released<const N: usize> {
    name: &'static str,
    labels: [&'static str; N],
    /// Edges, SCCs, the largest SCC, and levels.
    counts: (u64, usize, usize, usize),
    weighted: bool,
    named: bool,
    root: &'static str,
    ranks: [f64; N],
    hops: [u32; N],
    distances: [f64; N],
    in_cores: [u32; N],
    undirected_cores: [u32; N],
    /// The place in `labels` of the smallest member of each vertex's component.
    weak: [usize; N],
    strong: [usize; N],
}

impl<const N: usize> Released<N> {
    fn check(&self) {
        let dir = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stores/v1").join(self.name);
        let graph = Graph::open(&dir).unwrap();
        graph.verify().unwrap();
        assert_eq!(graph.vertex_count(), N);
        let counts =
            (graph.edge_count(), graph.scc_count(), graph.largest_scc(), graph.level_count());
        assert_eq!(counts, self.counts);
        assert_eq!((graph.is_weighted(), graph.has_names()), (self.weighted, self.named));
        let labels: Vec<_> = graph.vertices().unwrap().map(|(_, id)| id.to_string()).collect();
        assert_eq!(labels, self.labels);
        check_edges(&graph, &std::fs::read_to_string(dir.with_extension("txt")).unwrap());
        self.check_answers(&graph);
    }

    fn by_id<T: Copy>(&self, graph: &Graph, run: &Run<T>) -> [T; N] {
        self.labels.map(|label| run[graph.vertex(label).unwrap()])
    }

    fn check_answers(&self, graph: &Graph) {
        let executor = Executor::new(graph);
        let root = graph.vertex(self.root).unwrap();
        let ranks = PageRank::new().tolerance(1e-10).run(&executor).unwrap();
        assert_close(self.by_id(graph, &ranks), self.ranks);
        assert_eq!(self.by_id(graph, &Bfs::new(root).run(&executor).unwrap()), self.hops);
        assert_close(self.by_id(graph, &Sssp::new(root).run(&executor).unwrap()), self.distances);
        for (degree, cores) in
            [(Degree::In, self.in_cores), (Degree::Undirected, self.undirected_cores)]
        {
            let numbers = CoreNumbers::new().degree(degree).run(&executor).unwrap();
            assert_eq!(self.by_id(graph, &numbers), cores);
            for k in 1..=2 {
                let members = KCore::new(k).degree(degree).run(&executor).unwrap();
                assert_eq!(self.by_id(graph, &members), cores.map(|core| core >= k));
            }
        }
        for (components, least) in
            [(Components::weak(), self.weak), (Components::strong(), self.strong)]
        {
            let expected = least.map(|at| graph.vertex(self.labels[at]).unwrap());
            assert_eq!(self.by_id(graph, &components.run(&executor).unwrap()), expected);
        }
    }
}

/// Weights are compared by their bits, since a store must not round them.
fn check_edges(graph: &Graph, input: &str) {
    let parse = |line: &str| {
        let fields: Vec<_> = line.split(' ').collect();
        let weight = fields.get(2).map_or(1.0, |it| it.parse::<f64>().unwrap());
        (graph.vertex(fields[0]).unwrap(), graph.vertex(fields[1]).unwrap(), weight.to_bits())
    };
    let mut given: Vec<_> = input.lines().map(parse).collect();
    let mut stored = Vec::new();
    graph.for_each_edge(|from, to, weight| stored.push((from, to, weight.to_bits()))).unwrap();
    given.sort();
    stored.sort();
    assert_eq!(stored, given);
}

fn assert_close<const N: usize>(found: [f64; N], expected: [f64; N]) {
    let close = found.iter().zip(expected).all(|(&a, b)| a == b || (a - b).abs() < 1e-9);
    assert!(close, "{found:?} is not {expected:?}");
}

#[test]
fn version_1_with_sparse_ids_loops_and_duplicates() {
    Released {
        name: "plain",
        labels: ["0", "7", "9", "11", "42", "300", "70000", "5000000000", "18446744073709551615"],
        counts: (12, 6, 3, 3),
        weighted: false,
        named: false,
        root: "7",
        ranks: [
            0.020195220464,
            0.109993937979,
            0.020195220464,
            0.037361157859,
            0.134634803097,
            0.158637303833,
            0.06514245655,
            0.234402529345,
            0.219437370408,
        ],
        hops: [FAR, 0, FAR, FAR, FAR, 1, 2, 3, 4],
        distances: [INF, 0.0, INF, INF, INF, 1.0, 2.0, 3.0, 4.0],
        in_cores: [0, 1, 0, 0, 1, 1, 1, 1, 1],
        undirected_cores: [1, 2, 1, 1, 0, 2, 2, 1, 1],
        weak: [0, 0, 2, 2, 4, 0, 0, 0, 0],
        strong: [0, 1, 2, 3, 4, 1, 1, 7, 7],
    }
    .check();
}

#[test]
fn version_1_with_fractional_and_negative_weights() {
    Released {
        name: "weighted",
        labels: ["0", "1", "2", "3", "4", "5", "6"],
        counts: (11, 4, 3, 4),
        weighted: true,
        named: false,
        root: "0",
        ranks: [
            0.039642857143,
            0.073117408451,
            0.069351684306,
            0.08197793585,
            0.37462322778,
            0.339858315042,
            0.021428571429,
        ],
        hops: [0, 1, 1, 2, 2, 3, FAR],
        distances: [0.0, 0.1, -0.65, 0.6, -1.4, 999999.1, INF],
        in_cores: [0, 1, 1, 1, 1, 1, 0],
        undirected_cores: [2, 2, 2, 2, 2, 1, 1],
        weak: [0; 7],
        strong: [0, 1, 1, 1, 4, 4, 6],
    }
    .check();
}

#[test]
fn version_1_with_names_and_whole_weights() {
    Released {
        name: "names",
        labels: ["Zürich", "a", "b", "Åre", "Αθήνα", "Київ", "東京", "🦀"],
        counts: (8, 5, 4, 3),
        weighted: true,
        named: true,
        root: "Zürich",
        ranks: [
            0.168680885069,
            0.04103199333,
            0.07590918766,
            0.04103199333,
            0.218286346844,
            0.112721369484,
            0.208534533545,
            0.133803690738,
        ],
        hops: [0, FAR, FAR, FAR, 2, 1, 1, 3],
        distances: [0.0, INF, INF, INF, 7.0, 1.0, 5.0, 207.0],
        in_cores: [1, 0, 0, 0, 1, 1, 1, 1],
        undirected_cores: [2, 1, 1, 1, 2, 2, 2, 1],
        weak: [0, 1, 1, 0, 0, 0, 0, 0],
        strong: [0, 1, 2, 3, 0, 0, 0, 7],
    }
    .check();
}

#[test]
fn version_2_with_signed_ids() {
    let dir = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stores/v2/signed");
    let graph = Graph::open(&dir).unwrap();
    graph.verify().unwrap();
    let labels: Vec<_> = graph.vertices().unwrap().map(|it| it.1).collect();
    assert_eq!(labels, [i64::MIN, -1, 0, i64::MAX].map(dgraph_core::Label::signed));
    check_edges(&graph, &std::fs::read_to_string(dir.with_extension("txt")).unwrap());
}
