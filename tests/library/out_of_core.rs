//! Short of memory, builds write the same bytes and runs give the same answers.

use std::fs;
use std::sync::Mutex;

use dgraph_apps::{Bfs, Components, CoreNumbers, Degree, Method, PageRank, Sssp};
use dgraph_build::{Builder, EdgeStream};
use dgraph_core::{Error, Executor, Flow, Graph, SccDagApp, Update, Values, Vertex};
use fastrand::Rng;
use tempfile::tempdir;

use crate::graphs::{Case, FLOWS, Shape, case, same, shapes};
use crate::naive;
use crate::paths::Widest;
use crate::sums::Linear;

/// Builds `shape` freely and under each of `caps`, and compares the files.
fn compare_builds(shape: &Shape, builder: &Builder, caps: &[u64]) {
    let (free, starved, temp) = (tempdir().unwrap(), tempdir().unwrap(), tempdir().unwrap());
    assert!(!shape.write(builder, free.path()).out_of_core, "{}", shape.name);
    for (&cap, threads) in caps.iter().zip([1, 3].into_iter().cycle()) {
        let what = format!("{} in {cap} bytes", shape.name);
        let builder = builder.clone().starve(cap).threads(threads).temp_dir(temp.path());
        let report = shape.write(&builder, starved.path());
        assert!(report.out_of_core || 8 * report.edges <= cap, "{what}: nothing was spilled");
        for entry in fs::read_dir(free.path()).unwrap() {
            let name = entry.unwrap().file_name();
            let [found, expected] =
                [&starved, &free].map(|it| fs::read(it.path().join(&name)).unwrap());
            same(&found, &expected, &format!("{what}, {name:?}"));
        }
        let counts = [&starved, &temp].map(|it| fs::read_dir(it.path()).unwrap().count());
        assert_eq!(counts, [11, 0], "{what}: litter");
    }
}

fn weighed(shape: &Shape) -> Shape {
    let mut rng = Rng::with_seed(4);
    shape.weigh(|_, _| f64::from(rng.u8(1..)) / 4.0)
}

#[test]
fn starved_builds_write_the_same_bytes() {
    for shape in shapes().into_iter().chain([crate::repeats::streets(25)]) {
        let caps = if shape.is_large() { [20_000, 200_000] } else { [1000, 5000] };
        compare_builds(&shape, &Builder::new(), &caps);
    }
}

#[test]
fn weights_names_and_options_survive_starving() {
    for shape in shapes().iter().filter(|it| it.edges.len() > 250 && !it.is_large()) {
        let mut shape = weighed(shape);
        compare_builds(&shape, &Builder::new(), &[1000]);
        compare_builds(&shape, &Builder::new().dedup(true).drop_self_loops(true), &[1000]);
        shape.ids.iter_mut().for_each(|id| id.insert(0, 'v'));
        compare_builds(&shape, &Builder::new().undirected(true).dedup(true), &[1000, 3000]);
    }
}

#[test]
fn a_list_larger_than_memory_is_merged() {
    let mut rng = Rng::with_seed(5);
    let edges = (0..20_000).flat_map(|_| [(7, rng.usize(..3000)), (rng.usize(..3000), 9)]);
    let hub = Shape::new("hub", 3000, edges);
    for shape in [weighed(&hub), hub] {
        for dedup in [false, true] {
            compare_builds(&shape, &Builder::new().dedup(dedup), &[1000, 30_000]);
        }
    }
}

#[test]
fn a_long_shuffled_chain_of_sccs_keeps_its_levels() {
    let n = 60_000;
    let mut ids: Vec<_> = (0..n).collect();
    Rng::with_seed(6).shuffle(&mut ids);
    let edges = (1..n).map(|it| (it - 1, it)).chain((0..n).step_by(3).map(|it| (it + 2, it)));
    let chain = Shape::new("chain", n, edges.map(|(from, to)| (ids[from], ids[to])));
    compare_builds(&chain, &Builder::new(), &[10_000, 200_000]);
    let graph = chain.build_with(&Builder::new().starve(10_000)).graph;
    assert_eq!([graph.scc_count(), graph.level_count(), graph.largest_scc()], [n / 3, n / 3, 3]);
}

#[test]
fn shuffled_graphs_of_large_diameter_survive_starving() {
    let (n, mut rng) = (10_000, Rng::with_seed(7));
    let mut ids: Vec<_> = (0..n).collect();
    rng.shuffle(&mut ids);
    for backward in [0, 2, 8, 20, 50] {
        let mut edges: Vec<_> =
            (0..4 * n).map(|it| (it / 4, n.min(it / 4 + rng.usize(1..30)) - 1)).collect();
        edges.iter_mut().filter(|_| rng.u8(..100) < backward).for_each(|it| *it = (it.1, it.0));
        let edges = edges.into_iter().map(|(from, to)| (ids[from], ids[to]));
        let band = Shape::new("band", n, edges);
        compare_builds(&band, &Builder::new(), &[10_000, 60_000]);
    }
}

/// The least position that reaches each vertex.
struct Least<'a>(&'a Case);

impl SccDagApp for Least<'_> {
    type Value = usize;

    fn init(&self, vertex: Vertex<'_>) -> usize {
        self.0.position(vertex.id())
    }

    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, usize>) -> Update<usize> {
        let old = values.get(vertex.id());
        let new = vertex.in_neighbors().map(|it| values.get(it)).fold(old, usize::min);
        Update::new(new, new == old)
    }
}

#[test]
fn every_algorithm_agrees_on_a_starved_store() {
    for shape in shapes().iter().filter(|it| !it.edges.is_empty()) {
        let mut case = weighed(shape).build();
        let (root, free) = (case.at[0], case.executor());
        let cores = CoreNumbers::new().degree(Degree::Undirected);
        let hops = Bfs::new(root).run(&free).unwrap().into_values();
        let distances = Sssp::new(root).run(&free).unwrap().into_values();
        let numbers = cores.run(&free).unwrap().into_values();
        let weak = Components::weak().run(&free).unwrap().into_values();
        let strong = Components::strong().run(&free).unwrap().into_values();
        let ranks = PageRank::new().tolerance(1e-9).run(&free).unwrap().into_run().into_values();
        let least = free.run(&Least(&case)).unwrap().into_values();
        let widths = FLOWS.map(|it| free.run_paths(&Widest(vec![root], it)).unwrap().into_values());

        case.graph.store_mut().starve();
        assert!(case.graph.store().is_paging());
        for (method, threads) in [(Method::Auto, 1), (Method::Auto, 3), (Method::Vertex, 2)] {
            let paged = case.executor().threads(threads);
            let what = &format!("{}, {method:?} x{threads}", case.name);
            same(Bfs::new(root).method(method).run(&paged).unwrap().values(), &hops, what);
            same(Sssp::new(root).method(method).run(&paged).unwrap().values(), &distances, what);
            same(cores.clone().method(method).run(&paged).unwrap().values(), &numbers, what);
            same(Components::weak().method(method).run(&paged).unwrap().values(), &weak, what);
            same(Components::strong().run(&paged).unwrap().values(), &strong, what);
            same(paged.run(&Least(&case)).unwrap().values(), &least, what);
            let found = PageRank::new().method(method).run(&paged).unwrap();
            let error: f64 = found.values().iter().zip(&ranks).map(|(a, b)| (a - b).abs()).sum();
            assert!(found.converged() && error <= 1e-6 + 1e-9, "{what}: off by {error:e}");
        }
        for (flow, expected) in FLOWS.into_iter().zip(widths) {
            let (paged, what) = (case.executor(), &format!("{}, {flow:?}", case.name));
            same(paged.run_paths(&Widest(vec![root], flow)).unwrap().values(), &expected, what);
            let app = Linear::random(&case, flow, flow == Flow::Both, false);
            let sums = paged.run_sum(&app).unwrap();
            assert!(app.residual(&case.by_id(&sums)) <= 1e-9 * sums.total(), "{what}");
        }
        case.graph.verify().unwrap();
    }
}

#[test]
fn a_refused_run_names_a_budget_that_suffices() {
    let (case, dir) = (case("giant"), tempdir().unwrap());
    case.write(&Builder::new(), dir.path());
    let run = |bytes| {
        let graph = Graph::open(dir.path()).unwrap().with_memory(bytes);
        Executor::new(&graph).threads(2).run(&Least(case)).map(|it| it.into_values())
    };
    let Err(Error::Memory { needed, budget: 1000, .. }) = run(1000) else { panic!("not refused") };
    same(&run(needed).unwrap(), case.executor().run(&Least(case)).unwrap().values(), "giant");
}

#[test]
fn ranks_keep_their_bound_under_any_budget() {
    let dir = tempdir().unwrap();
    let grid = dgraph_build::Generator::grid(450, 450, 0.8).unwrap().edges();
    let loops = (0..200_000).step_by(9).map(|it| (it, it));
    let inlets = (0..200_000).step_by(5).map(|it| (900_000 + it % 7, it));
    let edges = grid.chain(loops).chain(inlets).map(|(a, b)| (a, b, (a % 5 + 1) as f64 / 3.0));
    Builder::new().build_edges(edges, &dir).unwrap();
    for app in [PageRank::new(), PageRank::new().weighted(true).flow(Flow::Backward)] {
        let run = |bytes| {
            let graph = Graph::open(&dir).unwrap().with_memory(bytes);
            let executor = Executor::new(&graph).threads(2);
            app.run(&executor).map(|it| (it.error_bound(), it.into_run().into_values()))
        };
        let Err(dgraph_apps::Error::Core(Error::Memory { needed, .. })) = run(1000) else {
            panic!("not refused")
        };
        // From lean blocks alone, through some programs, to all.
        for more in [0, 8 << 20, (8 << 20) + (300 << 10), 9 << 20, 30 << 20] {
            let (bound, ranks) = run(needed + more).unwrap();
            assert!(bound <= 1e-6, "{more}: {bound}");
            app.check(&Executor::new(&Graph::open(&dir).unwrap()), &ranks, bound).unwrap();
        }
    }
}

#[test]
fn an_open_graph_survives_a_rebuild() {
    let (old, dir) = (case("giant"), tempdir().unwrap());
    old.write(&Builder::new(), dir.path());
    let mut graph = Graph::open(dir.path()).unwrap();
    // Dropped pages must come back from the old files too.
    graph.store_mut().starve();
    case("clique").write(&Builder::new(), dir.path());
    let found = Sssp::new(old.at[0]).run(&Executor::new(&graph)).unwrap();
    same(&old.by_id(&found), &naive::distances(old, 0).unwrap(), "the old graph");
    graph.verify().unwrap();
    assert_eq!(Graph::open(dir.path()).unwrap().vertex_count(), 20);
}

#[test]
fn an_edge_stream_yields_every_edge_on_every_scan() {
    let (shape, dir) = (case("giant"), tempdir().unwrap());
    let mut edges: Vec<_> = shape.edges.iter().map(|it| [it.0 as u32, it.1 as u32]).collect();
    edges.sort_unstable();
    let mut lists = vec![Vec::new(); shape.len()];
    edges.iter().for_each(|&[from, to]| lists[from as usize].push(to));
    let mut bytes = [shape.len(), edges.len()].map(|it| (it as u64).to_le_bytes()).concat();
    for list in &lists {
        bytes.extend([list.len() as u32].iter().chain(list).flat_map(|it| it.to_le_bytes()));
    }
    let path = dir.path().join("g.badj");
    fs::write(&path, &bytes).unwrap();

    let stream = EdgeStream::open(&path).unwrap();
    let mut labels = Vec::new();
    stream.for_each_label(|label| labels.push(label.to_string())).unwrap();
    same(&labels, &shape.ids, "labels");
    assert_eq!(stream.vertex_count(), shape.len());
    for scans in 1..=2 {
        let found = Mutex::new(Vec::new());
        let count = stream.scan(|batch| found.lock().unwrap().extend_from_slice(batch)).unwrap();
        same(&found.into_inner().unwrap(), &edges, "edges");
        assert_eq!([count, stream.bytes_read()], [edges.len() as u64, scans * bytes.len() as u64]);
    }

    fs::write(&path, &bytes[..bytes.len() - 4]).unwrap();
    assert!(stream.scan(|_| ()).is_err());
    assert!(EdgeStream::open(dir.path()).is_err());
}
