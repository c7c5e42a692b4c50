//! BFS and SSSP.

use dgraph_apps::{Bfs, Error, Method, Parents, Sssp};
use fastrand::Rng;

use crate::graphs::{Case, Shape, case, check_discerns, nonempty, ring, same};
use crate::naive;

const METHODS: [Method; 2] = [Method::Auto, Method::Vertex];

fn compare_parents(case: &Case, shape: &Shape, root: usize, distances: &[f64], found: &Parents) {
    let parents: Vec<_> =
        case.at.iter().map(|&it| found.parent(it).map(|it| case.position(it))).collect();
    same(&parents, &naive::parents(shape, root, distances), &case.name);
    let last = case.len() - 1;
    let ends = found.path_to(case.at[last]).map(|path| (path[0], path[path.len() - 1]));
    assert_eq!(ends, distances[last].is_finite().then_some((case.at[root], case.at[last])));
}

#[test]
fn bfs_counts_hops() {
    for case in nonempty() {
        for root in [0, case.len() - 1] {
            let distances = naive::distances(case, root).unwrap();
            // The cast saturates, so infinity becomes `Bfs::UNREACHED`.
            let expected: Vec<_> = distances.iter().map(|&it| it as u32).collect();
            let (bfs, plain) = (Bfs::new(case.at[root]), case.executor());
            for (method, executor, what) in
                case.ways(&[Method::Auto, Method::TopDown, Method::Vertex])
            {
                let run = bfs.clone().method(method).run(&executor).expect(&what);
                same(&case.by_id(&run), &expected, &what);
            }
            for (alpha, beta) in [(1e9, 1e9), (1e9, 1e-9), (1e-9, 1.0)] {
                let run = bfs.clone().alpha(alpha).beta(beta).run(&plain).unwrap();
                same(&case.by_id(&run), &expected, &format!("{} {alpha} {beta}", case.name));
            }
            let hops = bfs.run(&plain).unwrap().into_values();
            compare_parents(case, case, root, &distances, &bfs.parents(&plain, &hops).unwrap());
            let spoiled = |it: u32| vec![it.wrapping_add(1), it.wrapping_sub(1), Bfs::UNREACHED];
            check_discerns(&hops, spoiled, |it| bfs.check(&plain, it), &case.name);
        }
    }
}

/// Compares `sssp`, rooted at vertex 0 of `case`, with the distances in `shape`.
fn compare(case: &Case, shape: &Shape, sssp: Sssp) {
    let (expected, plain) = (naive::distances(shape, 0).unwrap(), case.executor());
    for (method, executor, what) in case.ways(&METHODS) {
        let run = sssp.clone().method(method).run(&executor).expect(&what);
        same(&case.by_id(&run), &expected, &what);
    }
    let found = sssp.run(&plain).unwrap().into_values();
    compare_parents(case, shape, 0, &expected, &sssp.parents(&plain, &found).unwrap());
    let spoiled = |it: f64| vec![it * 1.01 + 0.3, it - 0.3, 0.0, f64::INFINITY, f64::NAN];
    check_discerns(&found, spoiled, |it| sssp.check(&plain, it), &case.name);
}

fn compare_weighted(mut weight: impl FnMut(usize, usize) -> f64) {
    for case in nonempty() {
        let case = case.weigh(&mut weight).build();
        compare(&case, &case, Sssp::new(case.at[0]));
    }
}

/// Shifting weights by a difference of heights makes some negative, but no cycle.
fn height(vertex: usize) -> f64 {
    (vertex * 7919 % 23) as f64
}

#[test]
fn sssp_without_weights_counts_hops() {
    nonempty().for_each(|case| compare(case, case, Sssp::new(case.at[0])));
}

#[test]
fn sssp_with_zero_weights() {
    let mut rng = Rng::with_seed(5);
    compare_weighted(|_, _| f64::from(rng.u8(..3)));
}

#[test]
fn sssp_with_fractions_and_huge_weights() {
    let mut rng = Rng::with_seed(6);
    compare_weighted(|_, _| rng.f64() * [1e-6, 1.0, 1.0, 4e9][rng.usize(..4)]);
}

#[test]
fn sssp_with_negative_weights() {
    let mut rng = Rng::with_seed(7);
    compare_weighted(|from, to| f64::from(rng.u8(..8)) / 4.0 + height(from) - height(to));
}

#[test]
fn sssp_with_hash_weights() {
    for case in nonempty() {
        let sssp = Sssp::new(case.at[0]).hash_weights(true);
        if case.graph.has_names() {
            assert!(matches!(sssp.run(&case.executor()), Err(Error::Options { .. })));
            continue;
        }
        let id = |at: usize| case.ids[at].parse::<u128>().unwrap();
        compare(case, &case.weigh(|from, to| ((id(from) + id(to)) % 100) as f64), sssp);
    }
}

#[test]
fn a_cycle_that_is_negative_only_by_rounding_is_no_error() {
    let mut rng = Rng::with_seed(9);
    for case in nonempty().filter(|it| !it.is_large()) {
        let tenths = case.weigh(|from, to| f64::from(rng.u8(..2)) + height(from) - height(to));
        let expected = naive::distances(&tenths, 0).unwrap();
        let mut weights = tenths.edges.iter().map(|it| it.2 / 10.0);
        let case = case.weigh(|_, _| weights.next().unwrap()).build();
        for (method, executor, what) in case.ways(&METHODS) {
            let sssp = Sssp::new(case.at[0]).method(method);
            let run = sssp.run(&executor).expect(&what);
            let tenths: Vec<_> =
                case.by_id(&run).iter().map(|it| (it * 1e9).round() / 1e8).collect();
            same(&tenths, &expected, &what);
            sssp.check(&executor, run.values()).expect(&what);
        }
    }
}

fn assert_shows_a_cycle(case: &Case) {
    let mut lightest = std::collections::HashMap::new();
    for &(from, to, weight) in &case.edges {
        let known = lightest.entry((&case.ids[from], &case.ids[to])).or_insert(weight);
        *known = known.min(weight);
    }
    for (method, executor, what) in case.ways(&METHODS) {
        let result = Sssp::new(case.at[0]).method(method).run(&executor);
        let Err(Error::NegativeCycle { cycle, weight, .. }) = result else {
            panic!("{what}: no cycle, but {:?}", result.err());
        };
        let steps = cycle.iter().zip(cycle.iter().cycle().skip(1));
        let sum: f64 = steps.map(|step| *lightest.get(&step).expect(&what)).sum();
        assert!(sum <= weight && weight < 0.0, "{what}: {cycle:?} weighs {sum}, not {weight}");
    }
}

#[test]
fn a_negative_cycle_is_shown_only_if_the_root_reaches_it() {
    let (mut rng, mut cycles) = (Rng::with_seed(8), 0);
    for case in nonempty().filter(|it| !it.is_large()) {
        let case = case.weigh(|_, _| f64::from(rng.i8(-3..8))).build();
        if naive::distances(&case, 0).is_some() {
            compare(&case, &case, Sssp::new(case.at[0]));
        } else {
            assert_shows_a_cycle(&case);
            cycles += 1;
        }
    }
    assert!(cycles >= 5);
    assert_shows_a_cycle(&ring(5000).weigh(|from, _| -f64::from(from == 9)).build());
    assert_shows_a_cycle(&case("giant").weigh(|_, to| if to == 0 { -50.0 } else { 1.0 }).build());
    let apart = Shape::new("apart", 4, [(0, 1), (2, 3), (3, 2), (3, 1)]).weigh(|_, _| -1.0).build();
    compare(&apart, &apart, Sssp::new(apart.at[0]));
}

#[test]
fn weights_and_distances_must_be_finite() {
    for weight in [f64::NAN, f64::INFINITY, f64::MAX, f64::MIN] {
        let case = Shape::new("path", 3, [(0, 1), (1, 2)]).weigh(|_, _| weight).build();
        for (method, executor, what) in case.ways(&METHODS) {
            let result = Sssp::new(case.at[0]).method(method).run(&executor);
            assert!(matches!(result, Err(Error::Weight { .. })), "{what}, {weight:e}: {result:?}");
        }
    }
}

#[test]
fn sssp_with_whole_weights_of_every_width() {
    let mut rng = Rng::with_seed(10);
    for heaviest in [20_000, 14_000_000, 4_000_000_000] {
        let case =
            Shape::new("rings", 300, cycle(0, 300).chain((0..300).map(|it| (it, it * 7 % 300))));
        let case = case.weigh(|_, _| f64::from(rng.u32(heaviest / 2..heaviest))).build();
        compare(&case, &case, Sssp::new(case.at[0]));
    }
}

#[test]
fn sssp_in_rounds_that_are_shared_sliced_or_full_of_stale_finds() {
    let mut rng = Rng::with_seed(11);
    let rings = (0..100).flat_map(|it| cycle(1 + 300 * it, 300).chain([(0, 1 + 300 * it)]));
    let star = (1..40_000).flat_map(|it| [(0, it), (it, 0)]);
    let across = (1..=300).flat_map(|from| (301..=600).map(move |to| (from, to)));
    let layers = across.chain((1..=300).flat_map(|it| [(0, it), (300 + it, 0)]));
    for shape in [
        Shape::new("rings side by side", 30_001, rings).weigh(|_, _| f64::from(rng.u8(1..))),
        Shape::new("star", 40_000, star),
        Shape::new("ever better offers", 601, layers).weigh(|from, _| (600 - from) as f64),
    ] {
        let case = shape.build();
        compare(&case, &case, Sssp::new(case.at[0]));
    }
}

fn cycle(first: usize, len: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..len).map(move |it| (first + it, first + (it + 1) % len))
}
