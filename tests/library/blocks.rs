//! The building blocks of a session, and what a graph answers by itself.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use dgraph_apps::Method;
use dgraph_core::{Error, Executor, Flow, Graph, Side, Steering, VertexId};

use crate::graphs::{FLOWS, Shape, case, cases, nonempty, same};
use crate::naive;

#[test]
fn passes_visit_each_vertex_once() {
    for case in cases() {
        let mut degrees = vec![0; case.len()];
        case.edges.iter().for_each(|it| degrees[it.1] += 2);
        for (_, executor, what) in case.ways(&[Method::Auto]) {
            let run = executor.session(|session| {
                let (outs, mut counts) = (case.graph.adjacency(Side::Out)?, session.state(|_| 0)?);
                let shared = counts.shared();
                let seen = session.fold(usize::default, |seen, block| {
                    *seen += block.len();
                    for to in block.iter().flat_map(|it| outs.neighbors(it)) {
                        shared.update(to, |count| Some(count + 1));
                    }
                })?;
                assert_eq!(seen.iter().sum::<usize>(), case.len(), "{what}");
                let blocks = session.update(&mut counts, |block, counts| {
                    counts.iter_mut().for_each(|count| *count *= 2);
                    block.indices()
                })?;
                assert!(blocks.into_iter().flatten().eq(0..case.len()), "{what}");
                Ok::<_, Error>(session.finish(counts))
            });
            same(&case.by_id(&run.unwrap()), &degrees, &what);
        }
    }
}

#[test]
fn sccs_come_after_all_that_lie_upstream() {
    for case in cases() {
        for (flow, side) in [(Flow::Forward, Side::In), (Flow::Backward, Side::Out)] {
            let (inputs, visits) = (case.graph.adjacency(side).unwrap(), AtomicUsize::new(0));
            let walked = case.executor().threads(3).session(|session| {
                let mut state = session.state(|_| false)?;
                let done = state.shared();
                session.for_each_scc(
                    flow,
                    || (),
                    |(), scc| {
                        scc.members().iter().for_each(|it| done.set(it, true));
                        let mut sources = scc.members().iter().flat_map(|it| inputs.neighbors(it));
                        assert!(sources.all(|it| done.get(it)), "{}", case.name);
                        visits.fetch_add(1, Relaxed);
                    },
                )?;
                Ok::<_, Error>(state.iter().all(|&it| it))
            });
            assert_eq!((walked.unwrap(), visits.into_inner()), (true, case.graph.scc_count()));
        }
    }
}

#[test]
fn both_frontiers_find_the_layers_in_every_flow() {
    let eager = Steering::thresholds(1e9, 1e9);
    for (case, flow) in nonempty().flat_map(|case| FLOWS.map(|flow| (case, flow))) {
        let (roots, mut first) = ([0, case.len() / 2, 0], vec![u32::MAX; case.len()]);
        roots.iter().for_each(|&root| first[root] = 0);
        let better = |hops: u32, _, old| Some(hops.saturating_add(1)).filter(|&it| it < old);
        let expected = naive::best(&case.along(flow), first.clone(), better);
        let sides = [(Side::Out, Flow::Backward), (Side::In, Flow::Forward)];
        let sides = sides.iter().filter(|it| it.1 != flow).map(|it| case.graph.adjacency(it.0));
        let (sides, roots) =
            (sides.collect::<Result<Vec<_>, _>>().unwrap(), roots.map(|it| case.at[it]));
        for (_, executor, what) in case.ways(&[Method::Auto]) {
            for steering in [None, Some(Steering::Auto), Some(Steering::TopDown), Some(eager)] {
                let run = executor.session(|session| {
                    let (mut hops, mut depth) = (session.state(|it| first[case.position(it)])?, 1);
                    if let Some(steering) = steering {
                        let mut search = session.breadth_first(flow, roots)?.steering(steering);
                        while search.advance(&mut hops, |_| depth)? {
                            assert!(search.layer().all(|it| hops[it] == depth));
                            depth += 1;
                        }
                        return Ok(session.finish(hops));
                    }
                    let mut frontier = session.frontier(flow)?;
                    frontier.extend(roots);
                    while !frontier.is_empty() {
                        frontier.follow(&mut hops, |from, to, hops| {
                            let further = hops.get(from) + 1;
                            hops.update(to, |old| (old == u32::MAX).then_some(further)).is_some()
                        })?;
                        depth += 1;
                        frontier.expand(&mut hops, |vertex, hops, next| {
                            let claim = |old| (old == u32::MAX).then_some(depth);
                            let around = sides.iter().flat_map(|it| it.neighbors(vertex));
                            around
                                .filter(|&it| hops.update(it, claim).is_some())
                                .for_each(|it| next.push(it));
                        })?;
                        depth += 1;
                    }
                    Ok::<_, Error>(session.finish(hops))
                });
                same(
                    &case.by_id(&run.unwrap()),
                    &expected,
                    &format!("{what} {flow:?} {steering:?}"),
                );
            }
        }
    }
}

#[test]
fn state_counts_against_the_budget_while_it_lives() {
    let dir = tempfile::tempdir().unwrap();
    Shape::new("no edges", 100_000, []).write(&dgraph_build::Builder::new(), dir.path());
    let graph = Graph::open(&dir).unwrap().with_memory(100 << 20);
    let outcome = Executor::new(&graph).session(|session| {
        let wide = || session.state(|_| [0u8; 600]);
        let first = wide()?;
        assert!(matches!(wide(), Err(Error::Memory { .. })));
        drop(first);
        wide().map(drop)
    });
    outcome.unwrap();
}

#[test]
fn a_graph_answers_for_any_vertex() {
    for case in cases().iter().map(|it| it.weigh(|u, v| (u % 7 + v % 3) as f64).build()) {
        let (graph, mut lists) = (&case.graph, vec![[vec![], vec![]]; case.len()]);
        for &(u, v, weight) in &case.edges {
            lists[v][0].push((case.at[u], weight));
            lists[u][1].push((case.at[v], weight));
        }
        let labels = naive::sccs(&case);
        let between = case.edges.iter().map(|it| (labels[it.0], labels[it.1], 0.0));
        let between: Vec<_> = between.filter(|it| it.0 != it.1).collect();
        let deeper = |level: usize, _, old| Some(level + 1).filter(|&it| it > old);
        let levels = naive::best(&between, vec![0; case.len()], deeper);
        for ((&vertex, [mut ins, mut outs]), &label) in case.at.iter().zip(lists).zip(&labels) {
            [&mut ins, &mut outs].into_iter().for_each(|list| list.sort_by_key(|it| it.0));
            let ends = |list: &[(VertexId, f64)]| list.iter().map(|it| it.0).collect::<Vec<_>>();
            assert_eq!(graph.in_neighbors(vertex).unwrap(), ends(&ins));
            assert_eq!(graph.out_neighbors(vertex).unwrap(), ends(&outs));
            assert_eq!(graph.in_degree(vertex).unwrap(), ins.len());
            assert_eq!(graph.out_degree(vertex).unwrap(), outs.len());
            assert_eq!(
                (graph.in_edges(vertex).unwrap(), graph.out_edges(vertex).unwrap()),
                (ins, outs)
            );
            assert_eq!(graph.level(vertex).unwrap(), levels[label], "{}", case.name);
            let scc = graph.scc(vertex).unwrap();
            assert!(scc.members().contains(vertex) && scc == graph.scc(case.at[label]).unwrap());
        }
        let roots = labels.iter().enumerate().filter(|(at, label)| at == *label).count();
        assert_eq!(graph.sccs().unwrap().iter().len(), roots);
    }
    let foreign = case("hub").graph.vertex_ids().iter().next_back().unwrap();
    assert!(matches!(case("loops").graph.out_edges(foreign), Err(Error::UnknownVertex { .. })));
}
