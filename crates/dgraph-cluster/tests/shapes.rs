//! A graph with every kind of phase gives the values of one process.

use std::net::TcpListener;

use dgraph_build::{Builder, InMemory};
use dgraph_cluster::{Config, Error};
use dgraph_core::{
    Executor, Flow, Graph, PathApp, SccDagApp, Step, SumApp, Update, Values, Vertex, VertexId,
};

const GIANT: u32 = 150_000;
const ISLAND: u32 = 30_000;

/// A giant SCC with hubs. Below it lie eight large SCCs on one level, and then a DAG. Runs of
/// eight sources make groups, and with `cheapest` some edges of the giant have that weight.
fn graph(cheapest: f64) -> Graph {
    let (mut rng, mut edges) = (fastrand::Rng::with_seed(3), Vec::new());
    for from in 0..GIANT {
        edges.extend([(from + 1) % GIANT, rng.u32(..GIANT), rng.u32(..200)].map(|to| (from, to)));
        edges.extend((0..16).filter(|_| from % 50 == 0).map(|it| ((from * 7 + it) % GIANT, from)));
    }
    for first in (0..8).map(|it| GIANT + it * ISLAND) {
        for at in 0..ISLAND {
            edges.extend([1, 2, 90, ISLAND - 1].map(|it| (first + at, first + (at + it) % ISLAND)));
        }
        edges.extend((0..99).map(|_| (rng.u32(..GIANT), first + rng.u32(..ISLAND))));
    }
    let dag = GIANT + 8 * ISLAND;
    edges.extend((dag..dag + 40_000).flat_map(|to| [(); 2].map(|()| (rng.u32(..to), to))));
    let weight = |at: usize| if at == 1000 { cheapest } else { (at % 7 + 2) as f64 };
    let edges = edges.into_iter().enumerate().map(|(at, (from, to))| (from, to, weight(at)));
    Builder::new().build_edges_into(edges, InMemory).unwrap().0
}

/// What process 0 of three gets from `run`.
fn shared<T: Send>(graph: &Graph, run: impl Fn(&Executor<'_>) -> Result<T, Error> + Sync) -> T {
    let listeners = [(); 3].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let hosts = listeners.map(|it| it.local_addr().unwrap().to_string());
    let member = |rank: usize| {
        let (cluster, executor) =
            (Config::new(&hosts, rank).connect().unwrap(), Executor::new(graph));
        cluster.run_with(&executor.threads(1 + rank % 2), &(), |(), it| run(it)).unwrap()
    };
    let [first, ..] = std::thread::scope(|scope| {
        [0, 1, 2].map(|rank| scope.spawn(move || member(rank))).map(|it| it.join().unwrap())
    });
    first.unwrap()
}

struct Walks(Vec<VertexId>, Flow);

impl PathApp for Walks {
    type Value = f64;

    fn sources(&self) -> Vec<(VertexId, f64)> {
        self.0.iter().map(|&it| (it, 0.0)).collect()
    }

    fn unreached(&self) -> f64 {
        f64::INFINITY
    }

    fn extend(&self, length: f64, step: Step) -> f64 {
        length + step.weight()
    }

    fn cost(&self, length: f64) -> f64 {
        length
    }

    fn flow(&self) -> Flow {
        self.1
    }
}

impl SumApp for Walks {
    fn constant(&self, vertex: Vertex<'_>) -> f64 {
        (vertex.id().index() % 3) as f64
    }

    fn factor(&self, from: Vertex<'_>) -> f64 {
        let edges = self.1.outputs().iter().map(|&side| from.neighbors(side).count());
        0.5 / edges.sum::<usize>() as f64
    }

    fn flow(&self) -> Flow {
        self.1
    }

    fn is_weighted(&self) -> bool {
        false
    }
}

#[test]
fn paths_hops_and_sums_agree_in_every_flow() {
    let graph = graph(1.0);
    let roots =
        [5, GIANT + 9, GIANT + 8 * ISLAND + 39_999].map(|it| graph.vertex(u64::from(it)).unwrap());
    for flow in [Flow::Forward, Flow::Backward, Flow::Both] {
        let app = Walks(roots.to_vec(), flow);
        let all = |it: &Executor<'_>| {
            let hops = |most| it.session(|it| it.breadth_first(flow, roots)?.hops(most));
            Ok((it.run_paths(&app)?, [hops(4)?, hops(u32::MAX)?], it.run_sum(&app)?))
        };
        let (found, expected) = (shared(&graph, all), all(&Executor::new(&graph)).unwrap());
        assert!(found.0.values() == expected.0.values() && found.1 == expected.1, "{flow:?}");
        let pairs = found.2.values().iter().zip(expected.2.values());
        let apart: f64 = pairs.map(|(a, b)| (a - b).abs()).sum();
        assert!(found.2.converged() && apart < 1e-8 * expected.2.total(), "{flow:?}: {apart}");
    }
}

/// The least of a hash over the vertices that lead to each, in a value of `N` words.
struct Least<const N: usize>(Flow);

impl<const N: usize> SccDagApp for Least<N> {
    type Value = [u32; N];

    fn init(&self, vertex: Vertex<'_>) -> [u32; N] {
        [(vertex.id().index() as u32 + 1).wrapping_mul(0x9e37_79b9); N]
    }

    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, [u32; N]>) -> Update<[u32; N]> {
        let old = values.get(vertex.id());
        let around = self.0.inputs().iter().flat_map(|&side| vertex.neighbors(side));
        let new = around.map(|it| values.get(it)).fold(old, Ord::min);
        Update::new(new, new == old)
    }

    fn flow(&self) -> Flow {
        self.0
    }
}

#[test]
fn sweeps_agree_in_every_flow_with_narrow_and_wide_values() {
    let graph = graph(1.0);
    for flow in [Flow::Forward, Flow::Backward, Flow::Both] {
        let both = |it: &Executor<'_>| {
            let narrow = it.run_distributed(&Least::<1>(flow))?.into_values();
            Ok((narrow, it.run_distributed(&Least::<3>(flow))?.into_values()))
        };
        assert!(shared(&graph, both) == both(&Executor::new(&graph)).unwrap(), "{flow:?}");
    }
}

#[test]
fn an_edge_that_improves_a_value_in_a_shared_scc_is_heeded() {
    let graph = graph(-1.0);
    let app = Walks(vec![graph.vertex(5).unwrap()], Flow::Forward);
    let expected = Executor::new(&graph).run_paths(&app).unwrap();
    assert!(shared(&graph, |it| it.run_paths(&app)).values() == expected.values());
}
