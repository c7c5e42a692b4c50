//! Communities and triangles, against their definitions.

use std::collections::{BTreeMap, BTreeSet};

use dgraph_apps::{Clustering, Communities, Components, Error, Triangles};
use dgraph_core::{Flow, VertexId};
use fastrand::Rng;

use crate::graphs::{Case, Shape, THREADS, case, cases, check_discerns, close, same};
use crate::naive;

#[test]
fn triangles_and_clustering_count_the_edges_among_neighbours() {
    for case in cases() {
        let edges: BTreeSet<_> =
            case.edges.iter().map(|it| (it.0, it.1)).filter(|it| it.0 != it.1).collect();
        let mut around = vec![BTreeSet::new(); case.len()];
        edges
            .iter()
            .flat_map(|&(u, v)| [(u, v), (v, u)])
            .for_each(|(u, v)| _ = around[u].insert(v));
        let (mut triangles, mut links) = (vec![0; case.len()], vec![0.0; case.len()]);
        for &(u, v) in &edges {
            for &third in around[u].intersection(&around[v]) {
                links[third] += 1.0 / (around[third].len() * (around[third].len() - 1)) as f64;
                triangles[third] += u64::from(u < v || !edges.contains(&(v, u)));
            }
        }
        let executor = case.executor().threads(3);
        let (counts, shares) =
            (Triangles::new().run(&executor).unwrap(), Clustering::new().run(&executor).unwrap());
        same(&case.by_id(&counts), &triangles, &case.name);
        close(&case.by_id(&shares), &links, &case.name);
        if !case.is_large() {
            check_discerns(
                counts.values(),
                |it| vec![it + 1],
                |it| Triangles::new().check(&executor, it),
                &case.name,
            );
            check_discerns(
                shares.values(),
                |it| vec![it + 0.1],
                |it| Clustering::new().check(&executor, it),
                &case.name,
            );
        }
    }
}

fn positions(case: &Case, labels: &[VertexId]) -> Vec<usize> {
    case.at.iter().map(|it| case.position(labels[it.index()])).collect()
}

fn modularity(shape: &Shape, labels: &[usize], resolution: f64) -> f64 {
    let (total, mut ends) =
        (shape.edges.iter().map(|it| it.2).sum::<f64>(), vec![[0.0; 3]; shape.len()]);
    for &(u, v, weight) in shape.edges.iter().filter(|it| it.2 > 0.0) {
        ends[labels[u]][0] += weight / total;
        ends[labels[v]][1] += weight / total;
        ends[labels[v]][2] += if labels[u] == labels[v] { weight / total } else { 0.0 };
    }
    ends.iter().map(|[starting, ending, inside]| inside - resolution * starting * ending).sum()
}

#[test]
fn leiden_gives_connected_communities_and_their_modularity() {
    let mut rng = Rng::with_seed(8);
    let weighted = Vec::from_iter(
        cases().iter().map(|it| it.weigh(|_, _| f64::from(rng.u8(..4)) / 8.0).build()),
    );
    for (case, resolution) in
        cases().iter().chain(&weighted).zip([1.0, 0.3, 2.5].into_iter().cycle())
    {
        let racing = Communities::leiden().weighted(true).resolution(resolution);
        let seeded =
            THREADS.map(|it| racing.clone().seed(5).run(&case.executor().threads(it)).unwrap());
        seeded.iter().for_each(|it| same(it.values(), seeded[0].values(), &case.name));
        for found in [&seeded[0], &racing.run(&case.executor().threads(3)).unwrap()] {
            let (labels, mut inside) = (positions(case, found.values()), case.shape.clone());
            inside.edges.retain(|it| labels[it.0] == labels[it.1] && it.2 > 0.0);
            same(&labels, &naive::least_reaching(&inside, Flow::Both), &case.name);
            close(&[found.modularity()], &[modularity(case, &labels, resolution)], &case.name);
            assert_eq!(found.count(), BTreeSet::from_iter(&labels).len());
            let alone = modularity(case, &Vec::from_iter(0..case.len()), resolution);
            assert!(found.modularity() >= alone - 1e-12, "{}", case.name);
            racing.check(&case.executor(), found.values()).unwrap();
        }
    }
    let (path, app) = (case("path down"), Communities::leiden());
    let split: Vec<_> =
        path.graph.vertex_ids().iter().map(|it| path.at[path.position(it) % 2]).collect();
    assert!(matches!(app.check(&path.executor(), &split), Err(Error::Check { .. })));
    assert!(matches!(app.resolution(-1.0).run(&path.executor()), Err(Error::Options { .. })));
}

#[test]
fn leiden_finds_planted_groups_and_at_resolution_0_the_components() {
    let (mut rng, size, n) = (Rng::with_seed(9), 200, 6000);
    let target = |from: usize| {
        if rng.f64() < 0.8 { from / size * size + rng.usize(..size) } else { rng.usize(..n) }
    };
    let sources = (0..12 * n).map(|it| it % n);
    let planted = Shape::new("planted", n, sources.clone().zip(sources.map(target))).build();
    for app in [Communities::leiden(), Communities::leiden().seed(2)] {
        let found = app.run(&planted.executor().threads(2)).unwrap();
        same(
            &positions(&planted, found.values()),
            &Vec::from_iter((0..n).map(|it| it / size * size)),
            "planted",
        );
    }
    for case in cases() {
        let found = Communities::leiden().resolution(0.0).run(&case.executor()).unwrap();
        same(
            found.values(),
            Components::weak().run(&case.executor()).unwrap().values(),
            &case.name,
        );
    }
}

#[test]
fn label_propagation_takes_the_commonest_label_in_step() {
    for case in cases() {
        let mut labels: Vec<_> = (0..case.len()).collect();
        for _ in 0..3 {
            let mut counts = vec![BTreeMap::new(); case.len()];
            case.along(Flow::Both)
                .iter()
                .for_each(|it| *counts[it.1].entry(labels[it.0]).or_insert(0) += 1);
            for (label, counts) in labels.iter_mut().zip(counts) {
                *label = counts.into_iter().rev().max_by_key(|it| it.1).map_or(*label, |it| it.0);
            }
        }
        let (app, executor) = (Communities::label_propagation().iterations(3), case.executor());
        let found = app.run(&executor).unwrap();
        same(&positions(case, found.values()), &labels, &case.name);
        close(&[found.modularity()], &[modularity(case, &labels, 1.0)], &case.name);
        assert_eq!(found.count(), BTreeSet::from_iter(&labels).len());
        if !case.is_large() {
            check_discerns(
                found.values(),
                |_| vec![case.at[0]],
                |it| app.check(&executor, it),
                &case.name,
            );
        }
    }
}
