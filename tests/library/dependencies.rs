//! Cycles, order, reach and longest paths, against their definitions.

use dgraph_apps::{Cycles, Error, LongestPath, Order, Reach};
use dgraph_core::Flow;
use fastrand::Rng;

use crate::graphs::{Case, FLOWS, Shape, THREADS, case, cases, check_discerns, same, small};
use crate::naive;

const ONE_WAY: [Flow; 2] = [Flow::Forward, Flow::Backward];

/// Of the shortest cycles through `start`, the first by ids.
fn first_shortest_cycle(case: &Case, start: usize) -> Vec<usize> {
    let back = naive::distances(&case.followed(Flow::Backward), start).unwrap();
    let next = |&from: &usize| {
        let targets = case.edges.iter().filter(|it| it.0 == from).map(|it| it.1);
        targets.min_by_key(|&to| (back[to] as u64, to)).filter(|&to| to != start)
    };
    std::iter::successors(Some(start), next).collect()
}

#[test]
fn cycles_are_the_sccs_with_an_edge_inside() {
    for case in cases() {
        let (sccs, mut is_cyclic) = (naive::sccs(case), vec![false; case.len()]);
        case.edges.iter().for_each(|it| is_cyclic[sccs[it.0]] |= sccs[it.0] == sccs[it.1]);
        let expected: Vec<_> = sccs.iter().map(|&it| is_cyclic[it].then(|| case.at[it])).collect();
        let (app, executor) = (Cycles::new(), case.executor().threads(3));
        let found = app.run(&executor).unwrap();
        same(&case.by_id(&found), &expected, &case.name);
        app.check(&executor, &found).unwrap();
        let keys =
            found.sccs().iter().map(|it| (!it.members().len(), case.position(it.component())));
        assert!(keys.is_sorted(), "{}", case.name);
        assert_eq!(found.sccs().len(), is_cyclic.iter().filter(|&&it| it).count());
        for scc in found.sccs().iter().take(4) {
            let last = scc.members().iter().next_back().unwrap();
            let through = app.clone().through(last).run(&executor).unwrap();
            assert_eq!(through.sccs().len(), 1);
            assert_eq!(app.check(&executor, &through).is_ok(), found.sccs().len() == 1);
            for (cycle, start) in
                [(scc.cycle(), scc.component()), (through.sccs()[0].cycle(), last)]
            {
                let cycle: Vec<_> = cycle.iter().map(|&it| case.position(it)).collect();
                assert_eq!(
                    cycle,
                    first_shortest_cycle(case, case.position(start)),
                    "{}",
                    case.name
                );
            }
        }
    }
}

/// The heaviest path to each vertex, where the edges within an SCC are free and go both ways.
fn longest(shape: &Shape, flow: Flow) -> Vec<f64> {
    let sccs = naive::sccs(shape);
    let between = shape.along(flow).into_iter().map(|(u, v, weight)| (sccs[u], sccs[v], weight));
    let edges: Vec<_> = between.filter(|it| it.0 != it.1).collect();
    let longer = |from: f64, weight, old| Some(from + weight).filter(|&it| it > old);
    let lengths = naive::best(&edges, vec![0.0; shape.len()], longer);
    sccs.iter().map(|&it| lengths[it]).collect()
}

#[test]
fn the_order_is_by_level_then_scc_then_id() {
    for (case, flow) in cases().iter().flat_map(|it| ONE_WAY.map(|flow| (it, flow))) {
        let (levels, sccs) = (longest(case, flow), naive::sccs(case));
        let mut expected: Vec<_> = (0..case.len()).collect();
        expected.sort_by_key(|&it| (levels[it] as u32, sccs[it]));
        let (app, executor) = (Order::new().flow(flow), case.executor());
        let found = app.run(&executor).unwrap();
        same(&Vec::from_iter(case.by_id(&found).into_iter().map(f64::from)), &levels, &case.name);
        same(
            &Vec::from_iter(found.sequence().iter().map(|&it| case.position(it))),
            &expected,
            &case.name,
        );
        app.check(&executor, &found).unwrap();
    }
    let executor = case("path").executor();
    let forward = Order::new().run(&executor).unwrap();
    assert!(matches!(
        Order::new().flow(Flow::Backward).check(&executor, &forward),
        Err(Error::Check { .. })
    ));
    assert!(matches!(Order::new().flow(Flow::Both).run(&executor), Err(Error::Options { .. })));
}

#[test]
fn longest_paths_take_any_weights() {
    let mut rng = Rng::with_seed(1);
    for (shape, flow) in cases().iter().flat_map(|it| ONE_WAY.map(|flow| (it, flow))) {
        let case = shape.weigh(|_, _| f64::from(rng.i8(-3..9)) / 2.0).build();
        let (app, executor) = (LongestPath::new().flow(flow).condense(true), case.executor());
        same(&case.by_id(&app.run(&executor).unwrap()), &longest(shape, flow), &case.name);

        let (app, expected, sccs) = (app.weighted(true), longest(&case, flow), naive::sccs(&case));
        let (found, edges) = (app.run(&executor).unwrap(), case.along(flow));
        same(&case.by_id(&found), &expected, &case.name);
        let heaviest = |pair: &[_]| {
            let joins = |it: &&(_, _, _)| [it.0, it.1].map(|end: usize| case.at[sccs[end]]) == pair;
            edges.iter().filter(joins).map(|it| it.2).reduce(f64::max).unwrap()
        };
        let length = found.path().windows(2).map(heaviest).sum::<f64>();
        assert_eq!(length, expected.iter().copied().fold(0.0, f64::max), "{}", case.name);
        check_discerns(
            found.values(),
            |it| vec![it + 0.5, it - 0.5],
            |it| app.check(&executor, it),
            &case.name,
        );

        let has_cycle = case.edges.iter().any(|it| sccs[it.0] == sccs[it.1]);
        match app.condense(false).run(&executor) {
            Err(Error::Cyclic { cycle, .. }) => {
                let has_edge = |(a, b)| {
                    case.edges.iter().any(|it| (&case.ids[it.0], &case.ids[it.1]) == (a, b))
                };
                assert!(
                    cycle.iter().zip(cycle.iter().cycle().skip(1)).all(has_edge)
                        && !cycle.is_empty()
                );
            }
            other => assert!(other.is_ok() && !has_cycle, "{}", case.name),
        }
    }
}

#[test]
fn reach_counts_what_a_search_finds() {
    for (case, flow) in small().flat_map(|it| FLOWS.map(|flow| (it, flow))) {
        let others = |row: &Vec<f64>| row.iter().filter(|it| it.is_finite()).count() as u32 - 1;
        let expected: Vec<_> =
            naive::all_distances(&case.followed(flow)).iter().map(others).collect();
        let app = Reach::new().flow(flow);
        for threads in THREADS {
            same(
                &case.by_id(&app.run(&case.executor().threads(threads)).unwrap()),
                &expected,
                &case.name,
            );
        }
    }
}

#[test]
fn reach_adds_up_over_passes_and_its_estimates_keep_their_error() {
    // Rings of 1 to 7 vertices, each of which leads to the next.
    let starts: Vec<usize> =
        (0..=3000).scan(0, |at, ring| Some(std::mem::replace(at, *at + ring % 7 + 1))).collect();
    let ring = |ends: &[usize]| {
        Vec::from_iter((ends[0]..ends[1]).map(|it| (it, it + 1)).chain([(ends[1] - 1, ends[0])]))
    };
    let n = starts[3000] + 1;
    let chain = Shape::new("chain", n, starts.windows(2).flat_map(ring)).build();
    let expected: Vec<_> = (0..n)
        .map(|it| (n - 1 - starts[starts.partition_point(|&at| at <= it) - 1]) as u32)
        .collect();
    same(&chain.by_id(&Reach::new().run(&chain.executor()).unwrap()), &expected, "chain");

    for (case, flow) in [&chain, case("wide levels"), case("giant")]
        .into_iter()
        .flat_map(|it| ONE_WAY.map(|flow| (it, flow)))
    {
        let (exact, executor) = (Reach::new().flow(flow), case.executor());
        let rough = exact.clone().approximate(true);
        let [counts, estimates] =
            [&exact, &rough].map(|it| it.run(&executor).unwrap().into_values());
        let errors = counts
            .iter()
            .zip(&estimates)
            .map(|(&a, &b)| f64::from(a.abs_diff(b)) / f64::from(a + 8));
        assert!(
            errors.clone().sum::<f64>() / (counts.len() as f64) < 2.0 * rough.standard_error(),
            "{}",
            case.name
        );
        assert!(errors.fold(0.0, f64::max) < 6.0 * rough.standard_error(), "{}", case.name);
        same(rough.run(&executor.clone().threads(1)).unwrap().values(), &estimates, &case.name);
        for (app, values) in [(&exact, &counts), (&rough, &estimates)] {
            app.check(&executor, values).unwrap();
            let wrong: Vec<_> = values.iter().map(|it| 2 * it + 3).collect();
            assert!(matches!(app.check(&executor, &wrong), Err(Error::Check { .. })));
        }
    }
}
