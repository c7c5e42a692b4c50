//! An app with a value of its own type runs on a cluster unchanged.

use std::net::TcpListener;

use dgraph_cluster::Config;
use dgraph_core::{Executor, Flow, Graph, Mode, SccDagApp, Update, Values, Vertex};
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
