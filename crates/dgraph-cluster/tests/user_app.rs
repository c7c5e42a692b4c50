//! An app with a value of its own type runs on a cluster unchanged.

use std::net::TcpListener;

use dgraph_cluster::{Cluster, ClusterFault, Config, Error};
use dgraph_core::{
    Executor, Flow, Graph, Mode, PathApp, SccDagApp, Step, SumApp, Update, Values, Vertex, VertexId,
};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Reach {
    highest: u64,
    hops_to_zero: Option<u32>,
}

struct Downstream;

impl SccDagApp for Downstream {
    type Value = Reach;

    fn init(&self, vertex: Vertex<'_>) -> Reach {
        let id = vertex.label().as_number().unwrap();
        Reach { highest: id, hops_to_zero: (id == 0).then_some(0) }
    }

    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, Reach>) -> Update<Reach> {
        let old = values.get(vertex.id());
        let new = vertex.out_neighbors().map(|it| values.get(it)).fold(old, |own, next| Reach {
            highest: own.highest.max(next.highest),
            hops_to_zero: own
                .hops_to_zero
                .into_iter()
                .chain(next.hops_to_zero.map(|it| it + 1))
                .min(),
        });
        Update::new(new, new == old)
    }

    fn flow(&self) -> Flow {
        Flow::Backward
    }
}

#[test]
fn three_members_give_the_single_machine_values_run_after_run() {
    let (dir, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let edges = (0..200_000).map(|_| (rng.u32(..70_000), rng.u32(..70_000)));
    dgraph_build::Builder::new().build_edges(edges, &dir).unwrap();
    let graph = Graph::open(&dir).unwrap();
    let expected = Executor::new(&graph).run(&Downstream).unwrap();
    let listeners = [(); 3].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let hosts = listeners.map(|it| it.local_addr().unwrap().to_string());
    let member = |rank: usize| {
        let cluster = Config::new(&hosts, rank).secret("shared").connect().unwrap();
        for mode in [Mode::Async, Mode::Sync] {
            let run =
                cluster.run(&Executor::new(&graph).threads(2).mode(mode), &Downstream).unwrap();
            assert_eq!(
                run.map(|run| run.values() == expected.values()),
                (rank == 0).then_some(true)
            );
        }
        assert!(
            cluster.stats().processes.iter().all(|it| it.edges_scanned > 0 && it.bytes_sent > 0)
        );
    };
    std::thread::scope(|scope| (0..3).for_each(|rank| drop(scope.spawn(move || member(rank)))));
}

#[derive(Debug)]
struct Marked {
    ids: Vec<u64>,
    flow: Flow,
}

impl SccDagApp for Marked {
    type Value = bool;

    fn init(&self, vertex: Vertex<'_>) -> bool {
        self.ids.contains(&vertex.label().as_number().unwrap())
    }

    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, bool>) -> Update<bool> {
        Update::new(values.get(vertex.id()), true)
    }

    fn flow(&self) -> Flow {
        self.flow
    }
}

/// What each of two members, whose jobs are `jobs`, gets from `run`.
fn two_members<T: Send>(jobs: [&str; 2], run: impl Fn(&Cluster) -> T + Sync) -> [T; 2] {
    let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let hosts = listeners.map(|it| it.local_addr().unwrap().to_string());
    let member = |rank: usize| run(&Config::new(&hosts, rank).job(jobs[rank]).connect().unwrap());
    std::thread::scope(|scope| {
        [0, 1].map(|rank| scope.spawn(move || member(rank))).map(|it| it.join().unwrap())
    })
}

/// Shortest paths from a root, and Katz centrality.
#[derive(Debug)]
struct Walks(VertexId, Flow);

impl PathApp for Walks {
    type Value = f64;

    fn sources(&self) -> Vec<(VertexId, f64)> {
        vec![(self.0, 0.0)]
    }

    fn unreached(&self) -> f64 {
        f64::INFINITY
    }

    fn extend(&self, length: f64, edge: Step) -> f64 {
        length + edge.weight()
    }

    fn cost(&self, length: f64) -> f64 {
        length
    }

    fn flow(&self) -> Flow {
        self.1
    }
}

impl SumApp for Walks {
    fn constant(&self, _: Vertex<'_>) -> f64 {
        1.0
    }

    fn factor(&self, _: Vertex<'_>) -> f64 {
        0.01
    }

    fn flow(&self) -> Flow {
        self.1
    }
}

#[test]
fn paths_and_sums_give_the_single_machine_values() {
    let mut rng = fastrand::Rng::with_seed(2);
    let edges = (0..200_000).map(|_| (rng.u32(..70_000), rng.u32(..70_000), rng.u32(..9)));
    let (graph, _) =
        dgraph_build::Builder::new().build_edges_into(edges, dgraph_build::InMemory).unwrap();
    let root = graph.sccs().unwrap().largest().unwrap().members().iter().next().unwrap();
    let executor = Executor::new(&graph);
    for app in [Flow::Forward, Flow::Backward, Flow::Both].map(|flow| Walks(root, flow)) {
        let [shared, other] = two_members(["", ""], |cluster| {
            let both = |app: &Walks, it: &Executor<'_>| Ok((it.run_paths(app)?, it.run_sum(app)?));
            let outcome: Result<_, Error> = cluster.run_with(&executor, &app, both);
            assert!(cluster.stats().processes.iter().all(|it| it.bytes_sent > 100_000));
            outcome.unwrap()
        });
        let ((paths, sums), alone) = (shared.unwrap(), executor.run_sum(&app).unwrap());
        assert!(other.is_none() && paths.values() == executor.run_paths(&app).unwrap().values());
        let apart: f64 = sums.values().iter().zip(alone.values()).map(|(a, b)| (a - b).abs()).sum();
        assert!(sums.converged() && apart < 1e-8 * alone.total(), "{app:?}: {apart}");
    }
}

#[test]
fn a_cycle_that_improves_for_ever_ends_every_member() {
    let edges = [(1, 2, 1.0), (2, 3, -3.0), (3, 2, 2.0)];
    let (graph, _) =
        dgraph_build::Builder::new().build_edges_into(edges, dgraph_build::InMemory).unwrap();
    let (executor, app) = (Executor::new(&graph), Walks(graph.vertex(1).unwrap(), Flow::Forward));
    for outcome in
        two_members(["", ""], |it| it.run_with(&executor, &app, |app, it| it.run_paths(app)))
    {
        assert!(outcome.unwrap_err().to_string().contains("improves a path for ever"));
    }
}

#[test]
fn members_whose_options_differ_all_refuse_and_say_where() {
    let builder = dgraph_build::Builder::new();
    let (graph, _) = builder.build_edges_into([(1, 2), (2, 3)], dgraph_build::InMemory).unwrap();
    let executor = Executor::new(&graph);
    let app = |last: u64, flow| Marked { ids: (10..50_000).chain([last]).collect(), flow };
    let same = app(2, Flow::Forward);
    let refuse = |outcomes: [Result<Option<_>, Error>; 2], expected: &str| {
        for error in outcomes.map(|it| it.map(|_| ()).unwrap_err()) {
            let text = error.to_string();
            assert!(
                matches!(error, Error::Cluster { fault: ClusterFault::Mismatch, .. }),
                "{text}"
            );
            assert!(text.contains(expected) && text.len() < 500, "{text}");
        }
    };
    let [first, second] = two_members(["", ""], |it| it.run_compared(&executor, &same).unwrap());
    assert!(first.unwrap()[graph.vertex(2).unwrap()] && second.is_none());

    let own_ids = |it: &Cluster| it.run_compared(&executor, &app(it.rank() as u64, Flow::Forward));
    refuse(two_members(["", ""], own_ids), "49999, 1]");
    let own_flow =
        |it: &Cluster| it.run(&executor, &app(2, [Flow::Forward, Flow::Both][it.rank()]));
    refuse(two_members(["", ""], own_flow), "Marked Both");
    let own_cap =
        |it: &Cluster| it.run(&executor.clone().max_iterations(5 + it.rank() as u64), &same);
    refuse(two_members(["", ""], own_cap), "cap on iterations");
    refuse(two_members(["a", "b"], |it| it.run(&executor, &same)), "another job");
}
