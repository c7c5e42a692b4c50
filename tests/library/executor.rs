//! What the executor promises to an app.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use dgraph_apps::{Bfs, Components, CoreNumbers, KCore, Method, PageRank, Sssp};
use dgraph_core::{
    CancelToken, Error, Executor, Flow, Mode, SccDagApp, Schedule, Update, Values, Vertex,
};

use crate::graphs::{Case, FLOWS, SHARED, case, cases, ring, same};
use crate::naive;

/// Spreads the smallest position, in a value of many words that must always agree.
struct Least<'a> {
    case: &'a Case,
    declares: Flow,
    reads: Flow,
    once: bool,
}

impl<'a> Least<'a> {
    fn new(case: &'a Case, flow: Flow) -> Self {
        Self { case, declares: flow, reads: flow, once: true }
    }
}

impl SccDagApp for Least<'_> {
    type Value = [usize; 5];

    fn init(&self, vertex: Vertex<'_>) -> Self::Value {
        [self.case.position(vertex.id()); 5]
    }

    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, Self::Value>) -> Update<Self::Value> {
        let read = |other| {
            let value = values.get(other);
            assert_eq!(value, [value[0]; 5], "torn");
            value[0]
        };
        let old = read(vertex.id());
        let mut new = old;
        if self.reads != Flow::Backward {
            new = vertex.in_neighbors().map(read).fold(new, usize::min);
        }
        if self.reads != Flow::Forward {
            new = vertex.out_neighbors().map(read).fold(new, usize::min);
        }
        Update::new([new; 5], new == old)
    }

    fn flow(&self) -> Flow {
        self.declares
    }

    fn settles_in_one_update(&self) -> bool {
        self.once
    }
}

/// A contraction whose last bits depend on the order of updates. It stops within this much.
struct Average(f64);

impl SccDagApp for Average {
    type Value = f64;

    fn init(&self, _: Vertex<'_>) -> f64 {
        0.0
    }

    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, f64>) -> Update<f64> {
        let sum: f64 = vertex.in_neighbors().map(|it| values.get(it)).sum();
        let new = (vertex.out_degree() as f64).sqrt() + 0.6 * sum / (vertex.in_degree() + 1) as f64;
        Update::new(new, (new - values.get(vertex.id())).abs() < self.0)
    }
}

#[test]
fn wide_values_flow_every_way_untorn() {
    for case in cases() {
        for flow in FLOWS {
            let least = naive::least_reaching(case, flow);
            let expected: Vec<_> = least.into_iter().map(|it| [it; 5]).collect();
            for (way, (_, executor, what)) in case.ways(&[Method::Vertex]).iter().enumerate() {
                let run =
                    executor.run(&Least { once: way % 2 == 0, ..Least::new(case, flow) }).unwrap();
                assert!(
                    run.converged() && run.edges_scanned() >= case.graph.edge_count(),
                    "{what}"
                );
                same(&case.by_id(&run), &expected, &format!("{what}, {flow:?}"));
            }
        }
    }
}

#[test]
fn sync_is_bit_identical_at_any_thread_count() {
    for case in cases() {
        for schedule in [Schedule::Scc, Schedule::Flat] {
            let executor = case.executor().mode(Mode::Sync).schedule(schedule);
            let run = |threads| executor.clone().threads(threads).run(&Average(1e-4)).unwrap();
            let serial = run(1);
            for parallel in [run(2), run(5)] {
                same(parallel.values(), serial.values(), &case.name);
                assert_eq!(parallel.iterations(), serial.iterations(), "{}", case.name);
            }
        }
    }
}

#[test]
fn a_long_ring_takes_linear_work() {
    let case = ring(SHARED / 2).build();
    for (_, executor, what) in case.ways(&[Method::Vertex]) {
        let run = Bfs::new(case.at[0]).method(Method::Vertex).run(&executor).unwrap();
        assert_eq!(run.values().iter().max(), Some(&(case.len() as u32 - 1)), "{what}");
        assert!(run.edges_scanned() < 20 * case.graph.edge_count(), "{what}");
    }
}

#[test]
fn reading_against_the_flow_is_an_error_that_names_the_fix() {
    let mut cases = vec![case("path"), case("wide levels")];
    // Only debug builds look inside an SCC.
    cases.extend(cfg!(debug_assertions).then(|| case("ring")));
    for case in cases {
        for (declares, reads) in [(Flow::Forward, Flow::Backward), (Flow::Backward, Flow::Both)] {
            let error = case.executor().run(&Least { case, declares, reads, once: true }).err();
            let error = error.unwrap_or_else(|| panic!("{} {declares:?}", case.name));
            assert!(
                matches!(error, Error::AgainstFlow { flow, .. } if flow == declares),
                "{error}"
            );
            assert!(error.to_string().contains("Flow::Both"));
        }
    }
}

#[test]
fn a_cap_is_reported_only_when_hit() {
    for case in [case("ring"), case("giant")] {
        for (_, executor, what) in case.ways(&[Method::Vertex]) {
            let capped = executor.clone().max_iterations(3).run(&Average(0.0)).unwrap();
            assert_eq!((capped.converged(), capped.iterations()), (false, 3), "{what}");
            let needed = executor.run(&Average(0.1)).unwrap().iterations();
            assert!(
                executor.max_iterations(needed).run(&Average(0.1)).unwrap().converged(),
                "{what}"
            );
        }
    }
}

#[test]
fn progress_reaches_every_vertex() {
    for case in [case("path"), case("wide levels"), case("giant")] {
        for (_, executor, what) in case.ways(&[Method::Vertex]) {
            let seen = Arc::new(Mutex::new(Vec::new()));
            let log = seen.clone();
            let executor =
                executor.on_progress(move |it| log.lock().unwrap().push((it.done, it.total)));
            executor.run(&Least::new(case, Flow::Forward)).unwrap();
            let all = case.len() as u64;
            assert_eq!(seen.lock().unwrap().iter().max(), Some(&(all, Some(all))), "{what}");
        }
    }
}

#[test]
fn cancelling_stops_an_app_that_never_converges() {
    struct Restless(CancelToken);
    impl SccDagApp for Restless {
        type Value = u32;

        fn init(&self, _: Vertex<'_>) -> u32 {
            0
        }

        fn update(&self, vertex: Vertex<'_>, values: &Values<'_, u32>) -> Update<u32> {
            let sweeps = values.get(vertex.id());
            assert!(sweeps < 1000, "the run goes on");
            if sweeps == 3 {
                self.0.cancel();
            }
            Update::new(sweeps + 1, false)
        }
    }
    for case in [case("one loop"), case("wide levels"), &ring(SHARED / 2).build()] {
        for (_, executor, what) in case.ways(&[Method::Vertex]) {
            let token = CancelToken::new();
            let result = executor.cancel_with(token.clone()).run(&Restless(token));
            assert!(matches!(result, Err(Error::Cancelled)), "{what}");
        }
    }
}

#[test]
fn every_algorithm_stops_when_cancelled_under_way() {
    let case = case("giant");
    let root = case.at[0];
    type Algorithm<'a> = &'a dyn Fn(&Executor<'_>) -> Option<dgraph_apps::Error>;
    for method in [Method::Auto, Method::Vertex] {
        let algorithms: [Algorithm<'_>; 6] = [
            &|it| PageRank::new().method(method).run(it).err(),
            &|it| Bfs::new(root).method(method).run(it).err(),
            &|it| Sssp::new(root).method(method).run(it).err(),
            &|it| KCore::new(12).method(method).run(it).err(),
            &|it| CoreNumbers::new().method(method).run(it).err(),
            &|it| Components::weak().method(method).run(it).err(),
        ];
        for (at, run) in algorithms.iter().enumerate() {
            // The first report of progress cancels, and is the last.
            let (token, reports) = (CancelToken::new(), Arc::new(AtomicUsize::new(0)));
            let (executor, count) =
                (case.executor().threads(1).cancel_with(token.clone()), reports.clone());
            let error = run(&executor.on_progress(move |_| {
                count.fetch_add(1, Relaxed);
                token.cancel();
            }));
            let what = format!("algorithm {at}, {method:?}: {error:?}");
            assert!(matches!(error, Some(dgraph_apps::Error::Core(Error::Cancelled))), "{what}");
            assert_eq!(reports.load(Relaxed), 1, "{what}");
        }
    }
}
