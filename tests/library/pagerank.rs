use dgraph_apps::{Error, Method, PageRank};
use fastrand::Rng;

use crate::graphs::{Case, Shape, case, cases, check_discerns, nonempty, same};
use crate::naive;

const METHODS: [Method; 4] = [Method::Auto, Method::Vertex, Method::Power, Method::FixedPoint];
/// What rounding may cost the reference itself.
const ROUNDING: f64 = 1e-12;

fn l1(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum()
}

fn compare(case: &Case, settings: PageRank, damping: f64, tolerance: f64, teleport: &[f64]) {
    let steps = (1e-15f64.ln() / damping.ln()) as usize + 2;
    let expected = naive::pagerank(case, damping, teleport, steps);
    let settings = settings.damping(damping).tolerance(tolerance);
    for (method, executor, what) in case.ways(&METHODS) {
        let ranks = settings.clone().method(method).run(&executor).expect(&what);
        let (error, bound) = (l1(&case.by_id(&ranks), &expected), ranks.error_bound());
        assert!(error <= bound + ROUNDING, "{what}: off by {error:e}, promised {bound:e}");
        assert!(ranks.converged() && bound <= tolerance, "{what}: bound {bound:e}");
        settings.check(&executor, ranks.values(), bound).expect(&what);
    }
}

#[test]
fn ranks_are_within_their_bound() {
    for case in cases() {
        compare(case, PageRank::new(), 0.85, 1e-6, &vec![1.0; case.len()]);
    }
}

/// Pages of a site, which share runs of in-links and differ in a few, in `n` vertices of one SCC.
fn crawl(n: usize, rng: &mut Rng) -> Vec<(usize, usize)> {
    let mut edges: Vec<_> = (0..n).map(|it| (it, (it + 1) % n)).collect();
    let mut sources = Vec::new();
    for to in 0..n {
        if rng.usize(..40) == 0 {
            let first =
                if rng.bool() { rng.usize(..n) } else { to.saturating_sub(rng.usize(..20)) };
            sources = (first..n.min(first + rng.usize(..20))).collect();
        }
        match rng.usize(..8) {
            0 => sources.push(rng.usize(..n)),
            1 => sources.push((to + rng.usize(..3)) % n),
            2 | 3 if !sources.is_empty() => _ = sources.swap_remove(rng.usize(..sources.len())),
            _ => {}
        }
        edges.extend(sources.iter().map(|&from| (from, to)));
    }
    edges
}

#[test]
fn sums_that_are_shared_split_or_fetched_from_afar_are_right() {
    let rng = &mut Rng::with_seed(5);
    let n = 70_000;
    let ring = || (0..n).map(|it| (it, (it + 1) % n));
    // Lists of every length around the sizes at which sums are split, from near and far.
    let lens = (1..40).chain(250..262).chain([511, 512, 513, 1025, 5000, n]);
    let hubs =
        lens.flat_map(|len| (0..len).flat_map(move |it| [(it, len % n), (it * 13 % n, n - len)]));
    let scattered: Vec<_> = (0..3 * n).map(|it| (rng.usize(..n), it / 3)).collect();
    for shape in [
        Shape::new("small crawl", 900, crawl(900, rng)),
        Shape::new("crawl", n, crawl(n, rng)),
        Shape::new("hubs", n, ring().chain(hubs)),
        Shape::new("more sources than slots", n, ring().chain(scattered)),
    ] {
        let case = shape.build();
        let expected = naive::pagerank(&case, 0.5, &vec![1.0; case.len()], 52);
        for (_, executor, what) in case.ways(&[Method::Auto]) {
            let ranks = PageRank::new().damping(0.5).tolerance(1e-10).run(&executor).expect(&what);
            let (error, bound) = (l1(&case.by_id(&ranks), &expected), ranks.error_bound());
            assert!(ranks.converged(), "{what}: bound {bound:e}");
            assert!(error <= bound + ROUNDING, "{what}: off by {error:e}, promised {bound:e}");
        }
    }
}

#[test]
fn any_damping_and_tolerance_hold() {
    for case in cases().iter().filter(|it| it.len() < 100) {
        for (damping, tolerance) in [(0.0, 1e-6), (0.5, 1e-10), (0.85, 1e-2), (0.99, 1e-7)] {
            compare(case, PageRank::new(), damping, tolerance, &vec![1.0; case.len()]);
        }
    }
}

#[test]
fn weights_steer_the_rank() {
    let mut rng = Rng::with_seed(4);
    for case in cases() {
        let case = case.weigh(|_, _| [0.0, 1.0, 3.0, rng.f64()][rng.usize(..4)]).build();
        compare(&case, PageRank::new().weighted(true), 0.6, 1e-6, &vec![1.0; case.len()]);
    }
}

#[test]
fn personalised_rank_returns_to_its_sources() {
    for case in nonempty() {
        let mut teleport = vec![0.0; case.len()];
        let sources = [(0, 2.0), (case.len() / 2, 0.5)];
        sources.iter().for_each(|&(at, weight)| teleport[at] += weight);
        let settings = PageRank::new().personalize(sources.map(|(at, it)| (case.at[at], it)));
        compare(case, settings, 0.7, 1e-6, &teleport);
    }
}

#[test]
fn iterations_are_exactly_that_many_power_steps() {
    for case in cases() {
        for steps in [0, 1, 5] {
            let expected = naive::pagerank(case, 0.85, &vec![1.0; case.len()], steps);
            let settings = PageRank::new().iterations(steps as u64);
            for (method, executor, what) in case.ways(&[Method::Auto, Method::FixedPoint]) {
                let ranks = settings.clone().method(method).run(&executor).expect(&what);
                let error = l1(&case.by_id(&ranks), &expected);
                assert!(error < 1e-11, "{what}: off by {error:e} after {steps}");
                settings.check(&executor, ranks.values(), ranks.error_bound()).expect(&what);
            }
        }
    }
}

#[test]
fn a_capped_run_says_so_and_keeps_an_honest_bound() {
    let case = case("giant");
    let expected = naive::pagerank(case, 0.85, &vec![1.0; case.len()], 200);
    for (method, executor, what) in case.ways(&METHODS) {
        let settings = PageRank::new().method(method).tolerance(1e-10);
        let ranks = settings.run(&executor.max_iterations(5)).unwrap();
        let (error, bound) = (l1(&case.by_id(&ranks), &expected), ranks.error_bound());
        assert!(!ranks.converged() && 1e-10 < error && error <= bound, "{what}: {error} {bound}");
        // Any vector is within 2, which is all that unfinished vertex sweeps can promise.
        assert!(
            if method == Method::Vertex { bound == 2.0 } else { bound < 0.1 },
            "{what}: {bound}"
        );
    }
}

/// Rings, rings of layers, and either with a few tails and chords: their walks stay periodic, or
/// nearly so.
fn periodic(seed: u64) -> Shape {
    let mut rng = Rng::with_seed(seed);
    let (period, width, tails) = (rng.usize(2..24), rng.usize(1..4), rng.usize(..4));
    let core = period * width;
    let mut ids: Vec<_> = (0..core + tails).collect();
    rng.shuffle(&mut ids);
    let mut edges = Vec::new();
    for from in 0..core {
        let next = (from / width + 1) % period * width;
        edges.push((from, next + from % width));
        edges.extend(rng.bool().then(|| (from, next + rng.usize(..width))));
    }
    for tail in core..core + tails {
        let inner = rng.usize(..core);
        edges.push(if rng.u8(..4) == 0 { (inner, tail) } else { (tail, inner) });
    }
    edges.extend((rng.u8(..4) == 0).then(|| (rng.usize(..core), rng.usize(..core))));
    let edges = edges.into_iter().map(|(u, v)| (ids[u], ids[v]));
    Shape::new(&format!("periodic {seed}"), core + tails, edges)
}

#[test]
fn high_damping_on_periodic_graphs_matches_a_direct_solve() {
    for seed in 0..200 {
        let (mut rng, shape) = (Rng::with_seed(seed), periodic(seed));
        let case = if seed % 4 == 0 { shape.weigh(|_, _| 0.1 + rng.f64()) } else { shape }.build();
        let (mut outflow, mut teleport) = (vec![0.0; case.len()], vec![1.0; case.len()]);
        case.edges.iter().for_each(|&(from, _, weight)| outflow[from] += weight);
        if seed % 3 == 0 {
            teleport[1..].fill(0.0);
        }
        let sources = case.at.iter().copied().zip(teleport.clone());
        let settings = PageRank::new().weighted(true).personalize(sources);
        for damping in [0.9, 0.99, 0.999, 0.9999] {
            let gains = case.edges.iter().map(|&(u, v, it)| (u, v, damping * it / outflow[u]));
            let solution = naive::solve(gains, teleport.clone());
            let expected: Vec<_> =
                solution.iter().map(|it| it / solution.iter().sum::<f64>()).collect();
            // The others take a hundred thousand steps at the highest damping.
            let methods = if damping < 0.999 || seed < 4 { &METHODS[..] } else { &METHODS[..1] };
            for &method in methods {
                let what = format!("{}, {method:?} at {damping}", case.name);
                let settings = settings.clone().damping(damping).method(method);
                let ranks = settings.run(&case.executor()).expect(&what);
                let (error, bound) = (l1(&case.by_id(&ranks), &expected), ranks.error_bound());
                assert!(error <= bound + 1e-10, "{what}: off by {error:e}, promised {bound:e}");
                assert!(ranks.converged() && bound <= 1e-6, "{what}: bound {bound:e}");
            }
        }
    }
}

#[test]
fn a_ring_with_a_tail_spreads_its_rank_evenly_at_high_damping() {
    let edges = [(0, 2), (1, 0), (2, 3), (3, 4), (4, 6), (5, 1), (6, 5), (7, 1)];
    let case = Shape::new("ring with a tail", 8, edges).build();
    let ranks = PageRank::new().damping(0.999).run(&case.executor()).unwrap();
    assert!(ranks.converged() && (ranks[case.at[5]] - 0.1428).abs() < 5e-5, "{ranks:?}");
}

#[test]
fn fixed_point_is_bit_identical() {
    let (case, settings) = (case("giant"), PageRank::new().method(Method::FixedPoint));
    let run = |threads| settings.run(&case.executor().threads(threads)).unwrap();
    same(run(5).values(), run(1).values(), "fixed point");
}

#[test]
fn the_check_rejects_wrong_ranks() {
    for case in cases() {
        for settings in [PageRank::new(), PageRank::new().iterations(3)] {
            let ranks = settings.run(&case.executor()).unwrap();
            let check = |it: &[f64]| settings.check(&case.executor(), it, ranks.error_bound());
            check_discerns(ranks.values(), |it| vec![it + 1e-4, f64::NAN], check, &case.name);
        }
    }
}

#[test]
fn known_answers_match() {
    let ranks = |shape: Shape, expected: &[f64]| {
        let case = shape.build();
        let found = PageRank::new().weighted(case.weighted).run(&case.executor()).unwrap();
        assert!(l1(&case.by_id(&found), expected) < 3e-6, "{}: {found:?}", case.name);
    };
    let isolated = Shape::new("isolated", 4, [(0, 1), (0, 2), (1, 2)]);
    ranks(isolated, &[0.164982, 0.235100, 0.434935, 0.164982]);
    let dangling = Shape::new("dangling", 4, [(0, 1), (0, 2), (1, 2), (3, 2)]);
    ranks(dangling, &[0.144692, 0.206186, 0.504431, 0.144692]);
    let edges = vec![(0, 1, 3.0), (0, 2, 1.0), (1, 0, 2.0), (2, 0, 0.0)];
    let zero = Shape { edges, weighted: true, ..Shape::new("zero out-weight", 3, []) };
    ranks(zero, &[0.426390, 0.377413, 0.196197]);
}

#[test]
fn unusable_weights_and_settings_are_errors() {
    for weight in [-1.0, f64::NAN, f64::INFINITY] {
        let case = Shape::new("edge", 2, [(0, 1)]).weigh(|_, _| weight).build();
        let result = PageRank::new().weighted(true).run(&case.executor());
        assert!(matches!(result, Err(Error::Weight { .. })), "{weight}: {result:?}");
        assert!(PageRank::new().run(&case.executor()).unwrap().converged());
    }
    let new = PageRank::new;
    for bad in
        [new().damping(1.0), new().damping(f64::NAN), new().tolerance(-1.0), new().personalize([])]
    {
        let result = bad.run(&case("loops").executor());
        assert!(matches!(result, Err(Error::Options { .. })), "{bad:?}: {result:?}");
    }
}

#[test]
fn a_long_list_in_a_deep_dag_is_summed() {
    let edges = (1..40_000).map(|it| (it - 1, it)).chain((15_000..20_000).map(|it| (it, 20_000)));
    let case = Shape::new("chain with a hub", 40_000, edges).build();
    compare(&case, PageRank::new(), 0.85, 1e-6, &vec![1.0; case.len()]);
}
