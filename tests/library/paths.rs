//! A user's [`PathApp`], and an [`SccDagApp`] whose hints say the same.

use dgraph_apps::Method;
use dgraph_core::{Error, Flow, PathApp, SccDagApp, Side, Step, Update, Values, Vertex, VertexId};
use fastrand::Rng;

use crate::graphs::{Case, FLOWS, Shape, case, nonempty, same};
use crate::naive;

/// The widest path from any of some roots.
pub struct Widest(pub Vec<VertexId>, pub Flow);

impl PathApp for Widest {
    type Value = f64;

    fn sources(&self) -> Vec<(VertexId, f64)> {
        self.0.iter().map(|&root| (root, f64::INFINITY)).collect()
    }

    fn unreached(&self) -> f64 {
        0.0
    }

    fn extend(&self, width: f64, edge: Step) -> f64 {
        width.min(edge.weight())
    }

    fn cost(&self, width: f64) -> f64 {
        -width
    }

    fn flow(&self) -> Flow {
        self.1
    }
}

/// The distance to the nearest of some depots, and the first of those that are so near.
struct Nearest {
    depots: Vec<VertexId>,
    flow: Flow,
    is_weighted: bool,
}

impl PathApp for Nearest {
    type Value = (f64, u8);

    fn sources(&self) -> Vec<(VertexId, Self::Value)> {
        self.depots.iter().zip(0..).map(|(&depot, number)| (depot, (0.0, number))).collect()
    }

    fn unreached(&self) -> Self::Value {
        (f64::INFINITY, 0)
    }

    fn extend(&self, (distance, depot): Self::Value, edge: Step) -> Self::Value {
        (distance + edge.weight(), depot)
    }

    fn cost(&self, value: Self::Value) -> f64 {
        value.0
    }

    fn is_better(&self, value: Self::Value, other: Self::Value) -> bool {
        value < other
    }

    fn flow(&self) -> Flow {
        self.flow
    }

    fn is_weighted(&self) -> bool {
        self.is_weighted
    }
}

fn roots(case: &Case) -> [usize; 3] {
    [case.len() / 2, 0, case.len() - 1]
}

/// Zeros, ties, small whole numbers, and a wide spread.
fn weighings(case: &Case) -> [Case; 2] {
    let mut rng = Rng::with_seed(8);
    let whole = case.weigh(|_, _| rng.u8(..6).into());
    [whole, case.weigh(|_, _| f64::from(rng.u16(..)) * [1.0 / 64.0, 1024.0][rng.usize(..2)])]
        .map(Shape::build)
}

#[test]
fn widest_paths_flow_every_way() {
    for case in nonempty().flat_map(weighings) {
        for flow in FLOWS {
            let mut first = vec![0.0; case.len()];
            roots(&case).iter().for_each(|&root| first[root] = f64::INFINITY);
            let better = |width: f64, weight, old| Some(width.min(weight)).filter(|&it| it > old);
            let expected = naive::best(&case.along(flow), first, better);
            let app = Widest(roots(&case).map(|it| case.at[it]).into(), flow);
            for (_, executor, what) in case.ways(&[Method::Auto]) {
                let run = executor.run_paths(&app).expect(&what);
                same(&case.by_id(&run), &expected, &format!("{what}, {flow:?}"));
            }
        }
    }
}

#[test]
fn ties_in_a_wide_value_are_broken_as_the_app_says() {
    for case in nonempty().flat_map(weighings) {
        for (flow, is_weighted) in FLOWS.into_iter().flat_map(|it| [(it, true), (it, false)]) {
            let mut first = vec![(f64::INFINITY, 0); case.len()];
            roots(&case).iter().zip(0..3).rev().for_each(|(&root, it)| first[root] = (0.0, it));
            let better = |(distance, depot): (f64, u8), weight, old| {
                let step = if is_weighted { weight } else { 1.0 };
                Some((distance + step, depot)).filter(|&it| it < old)
            };
            let expected = naive::best(&case.along(flow), first, better);
            let depots = roots(&case).map(|it| case.at[it]).into();
            let app = Nearest { depots, flow, is_weighted };
            for (_, executor, what) in case.ways(&[Method::Auto]) {
                let run = executor.run_paths(&app).expect(&what);
                same(&case.by_id(&run), &expected, &format!("{what}, {flow:?} {is_weighted}"));
            }
        }
    }
}

#[test]
fn a_cycle_that_improves_for_ever_is_named_in_the_order_of_its_edges() {
    let edges = vec![(0, 1, 1.0), (1, 2, 2.0), (2, 3, -7.0), (3, 1, 4.0), (3, 4, 1.0)];
    let case = Shape { edges, weighted: true, ..Shape::new("arbitrage", 5, []) }.build();
    let from = |root: usize, flow| {
        case.executor().run_paths(&Nearest { depots: vec![case.at[root]], flow, is_weighted: true })
    };
    for (root, flow) in [(0, Flow::Forward), (4, Flow::Backward)] {
        let Err(Error::ImprovingCycle { cycle, weights, .. }) = from(root, flow) else {
            panic!("{flow:?}")
        };
        assert_eq!((cycle.join(" "), weights), ("1 2 3".into(), vec![2.0, -7.0, 4.0]));
    }
    assert_eq!(from(4, Flow::Forward).unwrap()[case.at[1]].0, f64::INFINITY);
}

#[test]
fn sources_may_be_none_but_not_of_another_graph() {
    let (small, large) = (case("loops"), case("hub"));
    let run = |roots| small.executor().run_paths(&Widest(roots, Flow::Forward));
    assert_eq!(run(vec![]).unwrap().values(), [0.0; 4]);
    let foreign = large.graph.vertex_ids().iter().next_back().unwrap();
    assert!(matches!(run(vec![foreign]), Err(Error::UnknownVertex { .. })));
}

/// What a step against an edge costs extra.
const TOLL: f64 = 3.0;

/// Bellman-Ford, with whichever hints are switched on.
#[derive(Clone, Copy, Debug)]
struct Hinted {
    root: VertexId,
    flow: Flow,
    has_seeds: bool,
    has_priority: bool,
    once: bool,
}

impl SccDagApp for Hinted {
    type Value = f64;

    fn init(&self, vertex: Vertex<'_>) -> f64 {
        if vertex.id() == self.root { 0.0 } else { f64::INFINITY }
    }

    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, f64>) -> Update<f64> {
        let old = values.get(vertex.id());
        let mut new = old;
        if self.flow != Flow::Backward {
            new = vertex.in_edges().map(|(u, step)| values.get(u) + step).fold(new, f64::min);
        }
        if self.flow != Flow::Forward {
            new =
                vertex.out_edges().map(|(u, step)| values.get(u) + step + TOLL).fold(new, f64::min);
        }
        Update::new(new, new == old)
    }

    fn flow(&self) -> Flow {
        self.flow
    }

    fn settles_in_one_update(&self) -> bool {
        self.once
    }

    fn seeds(&self) -> Option<Vec<VertexId>> {
        self.has_seeds.then(|| vec![self.root])
    }

    fn priority(&self, distance: f64) -> Option<f64> {
        self.has_priority.then_some(distance)
    }
}

impl PathApp for Hinted {
    type Value = f64;

    fn sources(&self) -> Vec<(VertexId, f64)> {
        vec![(self.root, 0.0)]
    }

    fn unreached(&self) -> f64 {
        f64::INFINITY
    }

    fn extend(&self, distance: f64, edge: Step) -> f64 {
        distance + edge.weight() + if edge.is_reversed() { TOLL } else { 0.0 }
    }

    fn cost(&self, distance: f64) -> f64 {
        distance
    }

    fn flow(&self) -> Flow {
        self.flow
    }
}

fn distances(case: &Case, root: usize, flow: Flow) -> Vec<f64> {
    let along = case.edges.iter().copied().filter(|_| flow != Flow::Backward);
    let against = case.edges.iter().map(|&(u, v, weight)| (v, u, weight + TOLL));
    let edges = along.chain(against.filter(|_| flow != Flow::Forward)).collect();
    naive::distances(&Shape { edges, ..case.shape.clone() }, root).unwrap()
}

#[test]
fn hints_do_not_change_the_answer() {
    let mut rng = Rng::with_seed(9);
    for case in nonempty() {
        let case = case.weigh(|_, _| rng.u8(..20).into()).build();
        for flow in FLOWS {
            let root = rng.usize(..case.len());
            let expected = distances(&case, root, flow);
            for (way, (_, executor, what)) in case.ways(&[Method::Vertex]).iter().enumerate() {
                // The first three ways are those that follow a priority.
                let (has_priority, has_seeds) = (way != 1, way != 0);
                let app =
                    Hinted { root: case.at[root], flow, has_seeds, has_priority, once: rng.bool() };
                let run = executor.run(&app).expect(what);
                same(&case.by_id(&run), &expected, &format!("{what}, {app:?}"));
                if way < 3 {
                    same(&case.by_id(&executor.run_paths(&app).expect(what)), &expected, what);
                }
            }
        }
    }
}

#[test]
fn a_priority_copes_with_negative_weights() {
    let mut rng = Rng::with_seed(10);
    for case in nonempty() {
        // Differences of heights cancel on every cycle.
        let heights: Vec<_> = (0..case.len()).map(|_| f64::from(rng.u8(..30))).collect();
        let case = case.weigh(|u, v| f64::from(rng.u8(..9)) + heights[u] - heights[v]).build();
        let (root, flow) = (case.at[0], Flow::Forward);
        let app = Hinted { root, flow, has_seeds: true, has_priority: true, once: true };
        let run = case.executor().run(&app).unwrap();
        same(&case.by_id(&run), &distances(&case, 0, flow), &case.name);
    }
}

#[test]
fn each_hint_spares_the_edges_that_the_root_does_not_reach() {
    let case = case("giant");
    let outs = case.graph.adjacency(Side::Out).unwrap();
    let root = case.at.iter().copied().find(|&it| outs.degree(it) == 0).unwrap();
    let scanned = |has_seeds, has_priority| {
        let app = Hinted { root, flow: Flow::Forward, has_seeds, has_priority, once: true };
        case.executor().run(&app).unwrap().edges_scanned()
    };
    assert!(scanned(false, false) >= case.graph.edge_count());
    assert!(scanned(true, false) < 10 && scanned(false, true) < 10);
}

#[test]
fn a_run_goes_on_from_earlier_values() {
    let mut rng = Rng::with_seed(11);
    // A tail leads to the ring, and has its final values before the cap is reached.
    let ring = (3..300).map(|it| (it, it * 7 % 297 + 3)).chain((3..299).map(|it| (it + 1, it)));
    let shape = Shape::new("ring", 300, [(0, 1), (1, 2), (2, 3), (3, 299)].into_iter().chain(ring));
    let case = shape.weigh(|_, _| rng.u8(1..).into()).build();
    let (root, flow) = (case.at[0], Flow::Forward);
    for hinted in [false, true] {
        let app = Hinted { root, flow, has_seeds: hinted, has_priority: hinted, once: true };
        for (_, executor, what) in case.ways(&[Method::Vertex]) {
            let early = executor.clone().max_iterations(1).run(&app).unwrap();
            assert!(!early.converged(), "{what}");
            let run = executor.run_from(&app, early.into_values()).unwrap();
            same(&case.by_id(&run), &distances(&case, 0, flow), &format!("{what}, {hinted}"));
            assert_eq!(
                executor.run_from(&app, run.values().into()).unwrap().values(),
                run.values()
            );
        }
    }
}
