//! Katz, HITS, betweenness and closeness, against their definitions.

use std::collections::BTreeMap;

use dgraph_apps::{Betweenness, Closeness, Error, Hits, Katz};
use dgraph_core::Flow;
use fastrand::Rng;

use crate::graphs::{Case, FLOWS, Shape, case, cases, check_discerns, close, ring, same, small};
use crate::naive;

/// Each small case without weights and with whole ones from `least` to 3, in each flow.
fn for_each_variant(least: u8, test: impl Fn(&Case, Flow, &str)) {
    let mut rng = Rng::with_seed(6);
    for plain in small() {
        let weighted = plain.weigh(|_, _| rng.u8(least..4).into()).build();
        for (case, flow) in
            [plain, &weighted].into_iter().flat_map(|it| FLOWS.map(|flow| (it, flow)))
        {
            test(case, flow, &format!("{} {flow:?} {}", case.name, case.weighted));
        }
    }
}

#[test]
fn katz_solves_its_equations() {
    for_each_variant(0, |case, flow, what| {
        let (app, executor) =
            (Katz::new().flow(flow).weighted(true).tolerance(1e-12), case.executor());
        let found = app.run(&executor).unwrap();
        let gains =
            case.along(flow).into_iter().map(|(u, v, weight)| (u, v, weight * found.alpha()));
        let scores = naive::solve(gains, vec![1.0; case.len()]);
        assert!(scores.iter().all(|&it| it > 0.999), "{what}: alpha is beyond the limit");
        let norm = scores.iter().map(|it| it * it).sum::<f64>().sqrt();
        close(&case.by_id(&found), &Vec::from_iter(scores.iter().map(|it| it / norm)), what);
        check_discerns(
            found.values(),
            |it| vec![it * 1.01],
            |it| app.check(&executor, it, found.alpha()),
            what,
        );
    });
}

#[test]
fn a_diverging_katz_gives_the_limit() {
    let star = Shape::new("star", 17, (1..17).flat_map(|it| [(0, it), (it, 0)])).build();
    for (case, expected) in
        [(case("clique"), 0.05), (&ring(50).build(), 1.0), (&star, 0.25), (case("loops"), 0.5)]
    {
        let run = |alpha| Katz::new().alpha(alpha).run(&case.executor());
        for alpha in [expected, expected * 1.02, expected * 50.0] {
            let Err(Error::Diverges { limit, .. }) = run(alpha) else {
                panic!("{} at {alpha}", case.name)
            };
            assert!((0.995 * expected..=expected).contains(&limit), "{}: {limit}", case.name);
        }
        assert!(run(expected * 0.98).unwrap().converged());
    }
    // Halfway round, the scores are 1e20 times what they start with.
    let steep = Shape::new("steep", 40, (0..40).map(|it| (it, (it + 1) % 40)));
    let steep = steep.weigh(|from, _| if from < 20 { 10.0 } else { 0.1 }).build();
    let run = |alpha| Katz::new().alpha(alpha).weighted(true).run(&steep.executor());
    assert!([1.001, 1.1, 2.0].into_iter().all(|it| matches!(run(it), Err(Error::Diverges { .. }))));
    assert!(run(0.95).unwrap().converged());
    let error = Katz::new().alpha(1e3).run(&case("path").executor()).unwrap_err();
    assert!(error.to_string().contains("outgrow"), "{error}");
    for alpha in [0.0, -1.0, f64::NAN] {
        assert!(matches!(
            Katz::new().alpha(alpha).run(&star.executor()),
            Err(Error::Options { .. })
        ));
    }
}

#[test]
fn hits_is_where_iterating_from_equal_hubs_leads() {
    let twins = Shape::new("equal stars", 8, [(0, 1), (0, 2), (3, 4), (3, 5), (6, 7)]).build();
    let mut rng = Rng::with_seed(7);
    let weighted =
        Vec::from_iter(small().map(|it| it.weigh(|_, _| f64::from(rng.u8(..5)) * 1e80).build()));
    for case in cases().iter().chain([&twins]).chain(&weighted) {
        let (app, executor) =
            (Hits::new().weighted(true).tolerance(1e-13), case.executor().threads(1));
        let found = app.run(&executor).unwrap();
        assert!(found.converged(), "{}", case.name);
        same(app.run(&executor.clone().threads(3)).unwrap().values(), found.values(), &case.name);
        let spoil = |mut it: dgraph_apps::HitsScore| {
            it.authority += 1e-3;
            vec![it]
        };
        check_discerns(found.values(), spoil, |it| app.check(&executor, it), &case.name);

        let step = |edges: &[_], from: &[f64]| {
            let mut to = vec![0.0; from.len()];
            edges
                .iter()
                .for_each(|&(u, v, weight): &(usize, usize, f64)| to[v] += weight * from[u]);
            let total: f64 = to.iter().sum();
            to.iter()
                .map(|it| if total > 0.0 { it / total } else { 1.0 / to.len() as f64 })
                .collect::<Vec<_>>()
        };
        let (back, mut hubs, mut authorities) =
            (case.along(Flow::Backward), vec![1.0; case.len()], vec![]);
        let mut is_settled = false;
        for _ in 0..30_000_000 / (case.edges.len() + case.len() + 500) {
            authorities = step(&case.edges, &hubs);
            let old = std::mem::replace(&mut hubs, step(&back, &authorities));
            is_settled = old.iter().zip(&hubs).map(|(a, b)| (a - b).abs()).sum::<f64>() < 1e-13;
            if is_settled {
                break;
            }
        }
        assert!(is_settled || case.is_large(), "{}", case.name);
        if is_settled {
            let found = case.by_id(&found);
            close(&Vec::from_iter(found.iter().map(|it| it.hub)), &hubs, &case.name);
            close(&Vec::from_iter(found.iter().map(|it| it.authority)), &authorities, &case.name);
        }
    }
    assert!(!Hits::new().run(&case("giant").executor().max_iterations(1)).unwrap().converged());
}

/// By the definition: the paths from s to v, times those from v to t, over those from s to t.
fn betweenness(shape: &Shape) -> Vec<f64> {
    let (n, distances) = (shape.len(), naive::all_distances(shape));
    let mut lightest = BTreeMap::new();
    for &(u, v, weight) in shape.edges.iter().filter(|it| it.0 != it.1) {
        lightest.entry((u, v)).and_modify(|it| *it = weight.min(*it)).or_insert(weight);
    }
    let count = |(source, distance): (usize, &Vec<f64>)| {
        let tight =
            lightest.iter().filter(|((u, v), weight)| distance[*u] + *weight == distance[*v]);
        let (mut edges, mut paths) = (Vec::from_iter(tight.map(|it| *it.0)), vec![0.0; n]);
        edges.sort_by(|a, b| distance[a.0].total_cmp(&distance[b.0]));
        paths[source] = 1.0;
        edges.into_iter().for_each(|(u, v)| paths[v] += paths[u]);
        paths
    };
    let paths: Vec<_> = distances.iter().enumerate().map(count).collect();
    let through = |v: usize| {
        let pairs = (0..n).flat_map(|s| (0..n).map(move |t| (s, t)));
        let pairs = pairs.filter(|&(s, t)| s != v && t != v && paths[s][t] > 0.0);
        let pairs = pairs.filter(|&(s, t)| distances[s][v] + distances[v][t] == distances[s][t]);
        pairs.map(|(s, t)| paths[s][v] * paths[v][t] / paths[s][t]).sum()
    };
    (0..n).map(through).collect()
}

#[test]
fn betweenness_counts_the_shares_of_paths() {
    for_each_variant(1, |case, flow, what| {
        let (app, expected) =
            (Betweenness::new().flow(flow).weighted(true), betweenness(&case.followed(flow)));
        close(&case.by_id(&app.run(&case.executor().threads(3)).unwrap()), &expected, what);
        close(
            &case.by_id(&app.samples(1000).run(&case.executor().threads(1)).unwrap()),
            &expected,
            what,
        );
    });
    let free = case("path").weigh(|from, _| f64::from(from != 0)).build();
    assert!(matches!(
        Betweenness::new().weighted(true).run(&free.executor()),
        Err(Error::Weight { .. })
    ));
}

#[test]
fn paths_may_be_more_than_a_float_can_count() {
    // Diamonds in a row, with 2 to the power of their count paths from end to end.
    for diamonds in [70, 1100] {
        let edges = (0..diamonds)
            .flat_map(|it| [(0, 1), (0, 2), (1, 3), (2, 3)].map(|(u, v)| (3 * it + u, 3 * it + v)));
        let shape = Shape::new("diamonds", 3 * diamonds + 1, edges);
        let score = |vertex: usize| {
            let (before, after) = ((vertex / 3 * 3) as f64, (3 * diamonds - vertex / 3 * 3) as f64);
            if vertex.is_multiple_of(3) {
                before * after
            } else {
                (before + 1.0) * (after - 2.0) / 2.0
            }
        };
        for case in [shape.weigh(|_, _| 0.5).build(), shape.clone().build()] {
            let found = Betweenness::new().weighted(true).run(&case.executor()).unwrap();
            close(&case.by_id(&found), &Vec::from_iter((0..case.len()).map(score)), "diamonds");
        }
    }
}

#[test]
fn closeness_is_over_the_distances_to_a_vertex() {
    for_each_variant(0, |case, flow, what| {
        let distances = naive::all_distances(&case.followed(flow.reversed()));
        for harmonic in [false, true] {
            let score = |row: &Vec<f64>| {
                let reached = row.iter().filter(|it| it.is_finite());
                let (others, sum) =
                    (reached.clone().count() as f64 - 1.0, reached.clone().sum::<f64>());
                match harmonic {
                    true => reached.filter(|&&it| it > 0.0).map(|it| 1.0 / it).sum(),
                    false if sum > 0.0 => others / sum * others / (row.len() - 1) as f64,
                    false => 0.0,
                }
            };
            let app = Closeness::new().flow(flow).weighted(true).harmonic(harmonic);
            for threads in [1, 3] {
                let found = app.run(&case.executor().threads(threads)).unwrap();
                close(&case.by_id(&found), &Vec::from_iter(distances.iter().map(score)), what);
            }
        }
    });
}

#[test]
fn samples_estimate_the_scores_and_follow_their_seed() {
    let (case, executor) = (case("giant"), case("giant").executor());
    let error = |found: &[f64], exact: &[f64]| {
        found.iter().zip(exact).map(|(a, b)| (a - b).abs()).sum::<f64>() / exact.iter().sum::<f64>()
    };
    for app in [Closeness::new(), Closeness::new().harmonic(true)] {
        let (exact, rough) = (app.run(&executor).unwrap(), app.clone().samples(700).seed(3));
        let estimates = rough.run(&executor).unwrap();
        assert!((1e-4..0.04).contains(&error(estimates.values(), exact.values())));
        for (app, own, other) in [(&app, &exact, &estimates), (&rough, &estimates, &exact)] {
            app.check(&executor, own.values()).unwrap();
            assert!(matches!(app.check(&executor, other.values()), Err(Error::Check { .. })));
        }
    }
    let run = |count, seed, threads| {
        Betweenness::new()
            .samples(count)
            .seed(seed)
            .run(&case.executor().threads(threads))
            .unwrap()
            .into_values()
    };
    close(&run(300, 1, 1), &run(300, 1, 3), "one seed");
    let [few, more] = [run(300, 1, 2), run(900, 2, 2)];
    assert!(
        (few.iter().sum::<f64>() / more.iter().sum::<f64>() - 1.0).abs() < 0.06
            && few != run(300, 2, 2)
    );
    assert!(Betweenness::new().samples(0).run(&executor).is_err());
}
