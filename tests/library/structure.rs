//! Cores, components, SCCs and levels.

use std::collections::BTreeMap;

use dgraph_apps::{Components, CoreNumbers, Degree, KCore, Method};
use petgraph::visit::EdgeRef;

use crate::graphs::{cases, check_discerns, same};
use crate::naive;

const METHODS: [Method; 2] = [Method::Auto, Method::Vertex];

fn compare_cores(degree: Degree) {
    for case in cases() {
        let (expected, plain) = (naive::core_numbers(case, degree), case.executor());
        let numbers = CoreNumbers::new().degree(degree);
        for (method, executor, what) in case.ways(&METHODS) {
            let run = numbers.clone().method(method).run(&executor).expect(&what);
            same(&case.by_id(&run), &expected, &what);
        }
        let found = numbers.run(&plain).unwrap().into_values();
        check_discerns(
            &found,
            |it| vec![it + 1, it / 2],
            |it| numbers.check(&plain, it),
            &case.name,
        );

        // The largest core is the last to have members, and the next one unravels furthest.
        let top = expected.iter().copied().max().unwrap_or(0);
        for k in if case.is_large() { vec![top] } else { vec![0, 2, top, top + 1] } {
            let (core, what) = (KCore::new(k).degree(degree), format!("{}, k {k}", case.name));
            let members: Vec<_> = expected.iter().map(|&it| it >= k).collect();
            for (method, executor, what) in case.ways(&METHODS) {
                let run = core.clone().method(method).run(&executor).expect(&what);
                same(&case.by_id(&run), &members, &format!("{what}, k {k}"));
            }
            let found = core.run(&plain).unwrap().into_values();
            check_discerns(&found, |it| vec![!it], |it| core.check(&plain, it), &what);
        }
    }
}

#[test]
fn cores_by_in_degree() {
    compare_cores(Degree::In);
}

#[test]
fn cores_by_out_degree() {
    compare_cores(Degree::Out);
}

#[test]
fn cores_by_undirected_degree() {
    compare_cores(Degree::Undirected);
}

#[test]
fn components_are_labelled_by_their_smallest_id() {
    for case in cases() {
        let weak = (
            Components::weak(),
            &METHODS[..],
            naive::least_reaching(case, dgraph_core::Flow::Both),
        );
        let strong = (Components::strong(), &METHODS[..1], naive::sccs(case));
        for (components, methods, expected) in [weak, strong] {
            let expected: Vec<_> = expected.iter().map(|&it| case.at[it]).collect();
            for (method, executor, what) in case.ways(methods) {
                let run = components.clone().method(method).run(&executor).expect(&what);
                same(&case.by_id(&run), &expected, &what);
            }
            let found = components.run(&case.executor()).unwrap().into_values();
            let check = |it: &[_]| components.check(&case.executor(), it);
            check_discerns(
                &found,
                |_| vec![case.at[0], case.at[case.len() - 1]],
                check,
                &case.name,
            );
            // Consistent wrong answers: everything split, and everything merged.
            let mut split = case.at.clone();
            split.sort();
            for wrong in [split, found.iter().map(|_| case.at[0]).collect()] {
                assert_eq!(check(&wrong).is_ok(), wrong == found, "{}", case.name);
            }
        }
    }
}

#[test]
fn sccs_levels_and_the_condensation_match_petgraph() {
    for case in cases() {
        let (scc, graph, name) = (naive::sccs(case), &case.graph, &case.name);
        let (mut members, mut links) = (BTreeMap::<_, Vec<_>>::new(), BTreeMap::new());
        scc.iter().enumerate().for_each(|(at, &it)| members.entry(it).or_default().push(at));
        for &(from, to, _) in case.edges.iter().filter(|it| scc[it.0] != scc[it.1]) {
            *links.entry((scc[from], scc[to])).or_insert(0) += 1;
        }
        let descents: Vec<_> = links.keys().map(|&(from, to)| (from, to, -1.0)).collect();
        let levels = -naive::least(vec![-1; case.len()], &descents).into_iter().min().unwrap_or(0);
        let largest = members.values().map(Vec::len).max().unwrap_or(0);
        let counts = (graph.scc_count(), graph.largest_scc(), graph.level_count());
        assert_eq!(counts, (members.len(), largest, levels as usize), "{name}");

        let dag = graph.condensation().unwrap();
        assert_eq!((dag.node_count(), dag.edge_count()), (members.len(), links.len()), "{name}");
        for node in dag.node_weights() {
            let mut found: Vec<_> = node.iter().map(|&it| case.position(it)).collect();
            found.sort_unstable();
            same(&found, &members[&found[0]], name);
        }
        for edge in dag.edge_references() {
            assert!(edge.source() < edge.target(), "{name}: not in topological order");
            let [from, to] =
                [edge.source(), edge.target()].map(|it| scc[case.position(dag[it][0])]);
            assert_eq!(links.get(&(from, to)), Some(edge.weight()), "{name}");
        }
    }
}
