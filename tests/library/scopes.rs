//! Searches from several roots, in any direction and up to a limit; and PageRank in any direction.

use dgraph_apps::{Bfs, Error, Method, PageRank, Sssp};
use dgraph_core::Flow;
use fastrand::Rng;

use crate::graphs::{FLOWS, Shape, case, close, nonempty, same, small};
use crate::naive;

/// From the nearest of `roots`, by way of one more vertex that leads to them all.
fn distances(shape: &Shape, roots: &[usize], limit: f64) -> Option<Vec<f64>> {
    let (mut more, n) = (shape.clone(), shape.len());
    more.ids.push(String::new());
    more.edges.extend(roots.iter().map(|&it| (n, it, 0.0)));
    let all = naive::distances(&more, n)?;
    Some(all[..n].iter().map(|&it| if it <= limit { it } else { f64::INFINITY }).collect())
}

#[test]
fn searches_keep_to_their_roots_direction_and_limit() {
    let mut rng = Rng::with_seed(10);
    for (plain, at) in nonempty().zip(0..) {
        let case = plain.weigh(|_, _| f64::from(rng.u8(..6)) / [1.0, 4.0][at % 2]).build();
        for (flow, limit) in
            FLOWS.into_iter().flat_map(|flow| [0.0, 2.0, 5.5, f64::INFINITY].map(|it| (flow, it)))
        {
            let roots: Vec<_> = (0..rng.usize(1..4)).map(|_| rng.usize(..case.len())).collect();
            let handles = Vec::from_iter(roots.iter().map(|&it| case.at[it]));
            let hops = distances(&plain.followed(flow), &roots, limit).unwrap();
            let lengths = distances(&case.followed(flow), &roots, limit).unwrap();
            let (executor, what) = (case.executor(), &format!("{} {flow:?} {limit}", case.name));
            for method in [Method::Auto, Method::Vertex] {
                let bfs = Bfs::from_roots(handles.clone())
                    .flow(flow)
                    .max_distance(limit as u32)
                    .method(method);
                let found = bfs.run(&executor).unwrap();
                same(&case.by_id(&found), &Vec::from_iter(hops.iter().map(|&it| it as u32)), what);
                bfs.check(&executor, found.values()).unwrap();

                let sssp =
                    Sssp::from_roots(handles.clone()).flow(flow).max_distance(limit).method(method);
                let found = sssp.run(&executor).unwrap();
                same(&case.by_id(&found), &lengths, what);
                sssp.check(&executor, found.values()).unwrap();
                let is_cut = lengths.iter().any(|&it| it.is_finite() && it > 1.0);
                assert_eq!(
                    sssp.clone().max_distance(1.0).check(&executor, found.values()).is_err(),
                    is_cut
                        || limit < 1.0
                            && lengths != distances(&case.followed(flow), &roots, 1.0).unwrap()
                );

                let tree = sssp.parents(&executor, found.values()).unwrap();
                for (vertex, root) in
                    case.graph.vertex_ids().iter().zip(tree.nearest_roots()).take(300)
                {
                    assert_eq!(root, tree.path_to(vertex).map(|it| it[0]), "{what}");
                    assert_eq!(
                        root.is_some_and(|it| handles.contains(&it)),
                        found[vertex].is_finite()
                    );
                }
            }
        }
    }
}

#[test]
fn negative_weights_follow_the_direction_and_take_no_limit() {
    let mut rng = Rng::with_seed(11);
    for plain in small().filter(|it| it.len() > 1) {
        let case = plain.weigh(|_, _| rng.i8(-1..12).into()).build();
        let (roots, executor) = ([0, case.len() - 1], case.executor());
        for (flow, method) in
            FLOWS.into_iter().flat_map(|flow| [(flow, Method::Auto), (flow, Method::Vertex)])
        {
            let app = Sssp::from_roots(roots.map(|it| case.at[it])).flow(flow).method(method);
            match (app.run(&executor), distances(&case.followed(flow), &roots, f64::INFINITY)) {
                (Ok(found), Some(expected)) => {
                    same(&case.by_id(&found), &expected, &case.name);
                    app.check(&executor, found.values()).unwrap();
                }
                (Err(Error::NegativeCycle { weight, .. }), None) => assert!(weight < 0.0),
                (found, _) => panic!("{} {flow:?} {method:?}: {found:?}", case.name),
            }
            let is_refused =
                matches!(app.max_distance(9.0).run(&executor), Err(Error::Weight { .. }));
            assert_eq!(is_refused, case.edges.iter().any(|it| it.2 < 0.0));
        }
    }
    assert!(matches!(
        Bfs::from_roots([]).run(&case("path").executor()),
        Err(Error::Options { .. })
    ));
}

#[test]
fn a_limited_search_scans_only_what_it_visits() {
    let case = case("giant").weigh(|u, v| ((u + v) % 9 + 1) as f64).build();
    let root = case.graph.sccs().unwrap().largest().unwrap().members().iter().nth(3000).unwrap();
    let (executor, few) = (case.executor(), case.graph.edge_count() / 100);
    assert!(Sssp::new(root).max_distance(2.0).run(&executor).unwrap().edges_scanned() < few);
    assert!(Bfs::new(root).max_distance(1).run(&executor).unwrap().edges_scanned() < few);
    assert_eq!(case.graph.store().kept_bytes(), 0);
}

#[test]
fn pagerank_follows_the_direction() {
    for (plain, flow) in small().flat_map(|it| [(it, Flow::Backward), (it, Flow::Both)]) {
        let case = plain.weigh(|u, v| ((u + 2 * v) % 4) as f64).build();
        for (shape, weighted) in [(&plain.shape, false), (&case.shape, true)] {
            let expected =
                naive::pagerank(&shape.followed(flow), 0.85, &vec![1.0; case.len()], 200);
            for method in [Method::Auto, Method::Vertex, Method::Power, Method::FixedPoint] {
                let app =
                    PageRank::new().flow(flow).weighted(weighted).tolerance(1e-9).method(method);
                let found = app.run(&case.executor()).unwrap();
                close(
                    &case.by_id(&found),
                    &expected,
                    &format!("{} {flow:?} {method:?}", case.name),
                );
                app.check(&case.executor(), found.values(), found.error_bound()).unwrap();
            }
        }
    }
}
