//! A user's [`SumApp`].

use dgraph_apps::Method;
use dgraph_core::{Error, Flow, SumApp, Vertex};
use fastrand::Rng;

use crate::graphs::{Case, Edge, FLOWS, Shape, case, cases, ring};
use crate::naive;

/// Any terms, by position.
pub struct Linear<'a> {
    case: &'a Case,
    constants: Vec<f64>,
    factors: Vec<f64>,
    flow: Flow,
    is_weighted: bool,
}

impl SumApp for Linear<'_> {
    fn constant(&self, vertex: Vertex<'_>) -> f64 {
        self.constants[self.case.position(vertex.id())]
    }

    fn factor(&self, from: Vertex<'_>) -> f64 {
        self.factors[self.case.position(from.id())]
    }

    fn flow(&self) -> Flow {
        self.flow
    }

    fn is_weighted(&self) -> bool {
        self.is_weighted
    }
}

impl<'a> Linear<'a> {
    fn uniform(case: &'a Case, factor: f64) -> Self {
        let [constants, factors] = [1.0, factor].map(|it| vec![it; case.len()]);
        Self { case, constants, factors, flow: Flow::Forward, is_weighted: true }
    }

    /// Each vertex passes on at most 0.9 of its value. Some terms are zero, and if `signed` some
    /// are negative.
    pub fn random(case: &'a Case, flow: Flow, is_weighted: bool, signed: bool) -> Self {
        let mut app = Self { flow, is_weighted, ..Self::uniform(case, 0.0) };
        let (mut rng, mut outflow) = (Rng::with_seed(12), vec![1e-3; case.len()]);
        app.edges().iter().for_each(|&(from, _, weight)| outflow[from] += weight.abs());
        let mut draw = || match rng.u8(..8) {
            0 if signed => -rng.f64(),
            1 if signed => 0.0,
            _ => 1.0 - rng.f64().powi(3),
        };
        app.constants.fill_with(|| draw() * f64::from(u8::from(draw() > 0.9)));
        app.factors = outflow.iter().map(|sum| 0.9 * draw() / sum.max(0.5)).collect();
        app
    }

    fn edges(&self) -> Vec<Edge> {
        let weigh = |(u, v, weight)| (u, v, if self.is_weighted { weight } else { 1.0 });
        self.case.along(self.flow).into_iter().map(weigh).collect()
    }

    /// How far `values` are from solving the equations, as [`dgraph_core::Sums::residual`] counts.
    pub fn residual(&self, values: &[f64]) -> f64 {
        let mut off: Vec<_> = self.constants.iter().zip(values).map(|(c, x)| c - x).collect();
        self.edges().iter().for_each(|&(u, v, it)| off[v] += it * self.factors[u] * values[u]);
        off.iter().map(|it| it.abs()).sum::<f64>() + off.iter().sum::<f64>().abs()
    }
}

#[test]
fn the_residual_is_bounded_for_any_terms_flow_and_weights() {
    let mut rng = Rng::with_seed(13);
    for (case, signed) in cases().iter().flat_map(|it| [(it, false), (it, true)]) {
        let lowest = if signed { -2 } else { 0 };
        let case = case.weigh(|_, _| f64::from(rng.i8(lowest..9)) / 4.0).build();
        for (flow, is_weighted) in FLOWS.into_iter().flat_map(|it| [(it, true), (it, false)]) {
            let app = Linear::random(&case, flow, is_weighted, signed);
            for (_, executor, what) in case.ways(&[Method::Auto]) {
                let what = format!("{what}, {flow:?}, weights {is_weighted}, signs {signed}");
                let sums = executor.run_sum(&app).expect(&what);
                let (found, bound) = (app.residual(&case.by_id(&sums)), sums.residual());
                let total: f64 = sums.values().iter().map(|it| it.abs()).sum();
                assert!((total - sums.total()).abs() <= 1e-12 * total, "{what}");
                assert!(found <= bound + 1e-14 * total, "{what}: {found:e} over {bound:e}");
                assert!(sums.converged() && bound <= 1e-9 * total, "{what}: {bound:e}");
            }
        }
    }
}

#[test]
fn katz_converges_below_the_spectral_radius_and_fails_above() {
    // The radius of a star with edges both ways is the root of its leaves, far below its degree.
    let star = Shape::new("star", 101, (1..101).flat_map(|it| [(0, it), (it, 0)])).build();
    let circle = ring(40).build();
    for (case, radius) in [(&star, 10.0), (&circle, 1.0), (case("clique"), 20.0)] {
        for part in [0.5, 0.95, 0.999] {
            let app = Linear::uniform(case, part / radius);
            let terms = case.edges.iter().map(|&(u, v, _)| (u, v, part / radius));
            let expected = naive::solve(terms, app.constants.clone());
            let sums = case.executor().run_sum(&app).unwrap();
            for (found, expected) in case.by_id(&sums).iter().zip(expected) {
                assert!((found / expected - 1.0).abs() < 1e-4, "{} {part}: {found}", case.name);
            }
        }
        for part in [1.0, 1.001, 1.5, 1e6, -1e6, f64::NAN] {
            let result = case.executor().run_sum(&Linear::uniform(case, part / radius));
            assert!(matches!(result, Err(Error::Diverges { .. })), "{} {part}", case.name);
        }
    }
}

#[test]
fn only_a_cycle_that_something_flows_into_diverges() {
    let case = Shape::new("two loops", 5, [(0, 1), (1, 1), (2, 3), (3, 2), (3, 4)]).build();
    let run = |constants: [f64; 5]| {
        case.executor()
            .run_sum(&Linear { constants: constants.into(), ..Linear::uniform(&case, 2.0) })
    };
    assert_eq!(case.by_id(&run([0.0, 0.0, 0.0, 0.0, 3.0]).unwrap()), [0.0, 0.0, 0.0, 0.0, 3.0]);
    for (constants, within) in [([1.0, 0.0, 0.0, 0.0, 0.0], "1"), ([0.0, 0.0, 0.0, 1.0, 0.0], "23")]
    {
        let result = run(constants);
        assert!(matches!(&result, Err(Error::Diverges { vertex, .. }) if within.contains(vertex)));
    }
}

#[test]
fn a_vertex_that_sends_nothing_may_have_any_factor() {
    let case = Shape::new("fork", 3, [(0, 1), (0, 2)]).build();
    let app = Linear { factors: vec![0.5, f64::INFINITY, f64::NAN], ..Linear::uniform(&case, 0.0) };
    assert_eq!(case.by_id(&case.executor().run_sum(&app).unwrap()), [1.0, 1.5, 1.5]);
}

#[test]
fn a_long_ring_converges_though_half_of_it_gains() {
    let case = ring(2000).build();
    let (mut app, mut next) = (Linear::uniform(&case, 0.9), vec![0; 2000]);
    case.edges.iter().for_each(|it| next[it.0] = it.1);
    std::iter::successors(Some(0), |&it| Some(next[it]))
        .take(1000)
        .for_each(|it| app.factors[it] = 1.01);
    for flow in [Flow::Forward, Flow::Backward] {
        app.flow = flow;
        let sums = case.executor().run_sum(&app).unwrap();
        assert!(app.residual(&case.by_id(&sums)) <= 1e-9 * sums.total(), "{flow:?}");
    }
}

#[test]
fn a_capped_sum_keeps_an_honest_residual() {
    let case = case("giant");
    let app = Linear::random(case, Flow::Forward, false, false);
    for sweeps in 1..5 {
        let sums = case.executor().max_iterations(sweeps).run_sum(&app).unwrap();
        assert!(!sums.converged() && sums.residual() < sums.total(), "{sweeps}");
        assert!(app.residual(&case.by_id(&sums)) <= sums.residual(), "{sweeps}");
    }
}
