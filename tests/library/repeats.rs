//! What an open graph keeps between runs, and the shapes that the engine is tuned for.

use dgraph_apps::{Bfs, Components, Method, PageRank, Sssp};
use dgraph_build::{Builder, InMemory};
use dgraph_core::{Executor, Flow, Side};
use fastrand::Rng;

use crate::graphs::{Edge, Shape, case, same};
use crate::naive;
use crate::sums::Linear;

/// Chains of five between the crossings of a grid, both ways, under ids that tell nothing.
pub fn streets(side: usize) -> Shape {
    let (mut edges, mut n) = (Vec::new(), side * side);
    for (at, step) in (0..side * side).flat_map(|it| [(it, 1), (it, side)]) {
        if at + step < side * side && (step == side || (at + 1) % side != 0) {
            let chain: Vec<_> = [at].into_iter().chain(n..n + 4).chain([at + step]).collect();
            edges.extend(chain.windows(2).flat_map(|it| [(it[0], it[1]), (it[1], it[0])]));
            n += 4;
        }
    }
    Shape::new("streets", n, edges).shuffled()
}

/// Groups of forty in which most links are returned, with a few links between them and some loops.
fn circles() -> Shape {
    let (mut rng, n, mut edges) = (Rng::with_seed(6), 8000, Vec::new());
    for from in 0..n {
        for to in std::iter::repeat_with(|| from / 40 * 40 + rng.usize(..40)).take(10) {
            edges.extend([(from, to), (to, from)]);
        }
        edges.push((from, (from + 41) % n));
    }
    Shape::new("circles", n, edges).shuffled()
}

#[test]
fn runs_over_kept_lists_give_the_same_answers() {
    let mut rng = Rng::with_seed(7);
    let shapes = [&case("giant").shape, &case("wide levels").shape, &streets(50)];
    for (shape, (most, unit)) in shapes.into_iter().zip([(200, 0.1), (200, 1.0), (60_000, 1.0)]) {
        let case = shape.weigh(|_, _| f64::from(rng.u32(1..most)) * unit).build();
        let (root, executor) = (case.at[0], case.executor().threads(3));
        let distances = naive::distances(&case, 0).unwrap();
        let answers = |method| {
            let (bfs, sssp) = (Bfs::new(root).method(method), Sssp::new(root).method(method));
            same(&case.by_id(&sssp.run(&executor).unwrap()), &distances, &case.name);
            let (pagerank, components) = (PageRank::new(), Components::weak().method(method));
            let ranks = pagerank.run(&executor).unwrap();
            pagerank.check(&executor, ranks.values(), ranks.error_bound()).unwrap();
            (
                case.by_id(&bfs.run(&executor).unwrap()),
                case.by_id(&components.run(&executor).unwrap()),
            )
        };
        let first = answers(Method::Auto);
        assert!(
            first == answers(Method::Auto) && first == answers(Method::Vertex),
            "{}",
            case.name
        );
        assert!(case.graph.store().kept_bytes() > 8 * case.graph.edge_count(), "{}", case.name);
    }
}

#[test]
fn kept_lists_give_way_to_the_budget() {
    const BUDGET: u64 = 64 << 20;
    let graph = case("giant").write(&Builder::new(), InMemory).0.with_memory(BUDGET);
    let search = || Bfs::new(graph.vertex(0).unwrap()).run(&Executor::new(&graph)).unwrap();
    let first = search();
    assert_eq!(graph.store().kept_bytes(), 0);
    search();
    assert!(graph.store().kept_bytes() > 4 * graph.edge_count());
    let _nearly_all = graph.reserve(BUDGET - graph.store_bytes() - (200 << 10)).unwrap();
    for _ in 0..3 {
        assert_eq!(search().values(), first.values());
        assert_eq!(graph.store().kept_bytes(), 0);
    }
}

#[test]
fn a_run_that_needs_most_of_the_budget_can_be_repeated() {
    const BUDGET: u64 = 64 << 20;
    let graph = case("giant").write(&Builder::new(), InMemory).0.with_memory(BUDGET);
    for _ in 0..3 {
        let outcome = Executor::new(&graph).session(|session| {
            let _lists = session.adjacency(Side::Out)?;
            session.count_edges(graph.edge_count());
            graph.reserve(BUDGET - graph.store_bytes()).map(drop)
        });
        outcome.unwrap();
    }
}

#[test]
fn a_search_that_reaches_little_reads_little() {
    let case = case("wide levels").shape.clone().build();
    let root =
        (12_000..case.len()).find(|&it| case.graph.level(case.at[it]).unwrap() == 2).unwrap();
    let run = Sssp::new(case.at[root]).run(&case.executor()).unwrap();
    same(&case.by_id(&run), &naive::distances(&case, root).unwrap(), "distances");
    assert!(run.edges_scanned() < 100 && case.graph.store().kept_bytes() == 0);
}

#[test]
fn streets_are_stored_chain_by_chain() {
    let case = streets(40).build();
    let is_near = |it: &&Edge| case.at[it.0].index().abs_diff(case.at[it.1].index()) == 1;
    assert!(4 * case.edges.iter().filter(is_near).count() > 3 * case.edges.len());
}

#[test]
fn over_relaxed_sweeps_are_fewer_and_keep_their_bound() {
    for case in [streets(70).build(), circles().build()] {
        for threads in [1, 3] {
            let executor = case.executor().threads(threads);
            for damping in [0.85, 0.99] {
                let plain = PageRank::new().damping(damping);
                for pagerank in [plain.clone(), plain.personalize([(case.at[0], 1.0)])] {
                    let ranks = pagerank.run(&executor).unwrap();
                    assert!(ranks.converged() && ranks.values().iter().all(|&it| it >= 0.0));
                    pagerank.check(&executor, ranks.values(), ranks.error_bound()).unwrap();
                }
            }
            // A run that is cut short still has to tell the truth.
            let app = Linear::random(&case, Flow::Forward, false, false);
            for cap in [2, 3, 7] {
                let sums = executor.clone().max_iterations(cap).run_sum(&app).unwrap();
                assert!(app.residual(&case.by_id(&sums)) <= sums.residual(), "{} {cap}", case.name);
            }
        }
        // Plain sweeps take over thirty.
        let sweeps = PageRank::new().run(&case.executor().threads(1)).unwrap().iterations();
        assert!(sweeps <= 26, "{}: {sweeps}", case.name);
    }
}
