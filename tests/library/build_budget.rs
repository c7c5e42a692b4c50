//! What a build needs of the budget, and what it says when that is too small.

use std::fmt::Write;
use std::fs;

use dgraph_build::{Builder, Error, Feed, Ids, InMemory, ReadOptions, Temporary, WhereItFits};
use dgraph_core::{Graph, Label};
use tempfile::tempdir;

const VERTICES: u64 = 200_000;
/// What two threads need for a graph with no vertex.
const BASE: u64 = 5 << 20;

fn edges<T>(id: impl Fn(u64) -> T) -> impl Iterator<Item = (T, T)> {
    (0..VERTICES).map(move |it| (id(it), id((it * 7 + 1) % VERTICES)))
}

fn scattered(vertex: u64) -> u64 {
    vertex.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Checks that `build` is refused, before it can start and halfway, with a budget of at most
/// `most` bytes a vertex in which it gives the same store as with no limit.
fn is_refused_once(most: u64, build: impl Fn(Builder) -> Result<Graph, Error>) {
    let expected = build(Builder::new()).unwrap().store().fingerprint();
    let within = |bytes| build(Builder::new().threads(2).memory(bytes));
    let needs = [1000, BASE + 13 * VERTICES].map(|bytes| match within(bytes) {
        Err(Error::Core(dgraph_core::Error::Memory { needed, budget, .. })) if budget == bytes => {
            assert!(needed <= BASE + most * VERTICES, "{bytes} bytes: it asks for {needed}");
            needed
        }
        other => panic!("{bytes} bytes: {other:?}"),
    });
    let graph = within(needs[0].min(needs[1])).unwrap();
    assert_eq!(graph.vertex_count() as u64, VERTICES);
    assert_eq!(graph.store().fingerprint(), expected);
}

fn file_is_refused_once(most: u64, name: &str, text: String) {
    let dir = tempdir().unwrap();
    let path = dir.path().join(name);
    fs::write(&path, text).unwrap();
    is_refused_once(most, |it| Ok(it.build_files_into([&path], Temporary)?.0));
}

#[test]
fn a_refused_build_names_a_budget_that_suffices() {
    let dir = tempdir().unwrap();
    let build = |bytes| Builder::new().threads(2).memory(bytes).build_edges(edges(|it| it), &dir);
    let Err(Error::Core(dgraph_core::Error::Memory { needed, .. })) = build(1000) else {
        panic!("not refused");
    };
    assert!(needed <= BASE + 31 * VERTICES && build(needed - 1).is_err());
    assert_eq!(fs::read_dir(&dir).unwrap().count(), 0);
    assert_eq!(build(needed).unwrap().vertices as u64, VERTICES);
}

#[test]
fn one_refusal_is_enough_for_any_numbers() {
    is_refused_once(31, |it| Ok(it.build_edges_into(edges(|it| it + 9), Temporary)?.0));
    is_refused_once(34, |it| Ok(it.build_edges_into(edges(|it| 3 * it), Temporary)?.0));
    is_refused_once(37, |it| Ok(it.build_edges_into(edges(scattered), Temporary)?.0));
    let signed = |feed: &mut Feed<'_, '_>| {
        edges(|it| Label::signed(it as i64 - 99)).try_for_each(|it| feed.edge(it.0, it.1, None))
    };
    is_refused_once(37, |it| Ok(it.build_with(signed, Temporary)?.0));
}

#[test]
fn one_refusal_is_enough_for_names() {
    // The names that come last are the longest.
    let name =
        |it: u64| format!("v{it:0width$}", width = if it < VERTICES - 50 { 7 } else { 20_000 });
    let names: Vec<_> = (0..VERTICES).map(name).collect();
    let pairs: Vec<_> = edges(|it| &*names[it as usize]).collect();
    is_refused_once(100, |it| Ok(it.build_edges_into(pairs.iter().copied(), Temporary)?.0));
    let row = |at: usize| (Label::Name(pairs[at].0), Label::Name(pairs[at].1), None);
    is_refused_once(100, |it| Ok(it.build_with(|feed| feed.edges(pairs.len(), row), Temporary)?.0));
}

#[test]
fn one_refusal_is_enough_for_numbers_that_become_names() {
    let id = |it: u64| if it % 9 == 8 { format!("v{it}") } else { (it << 20).to_string() };
    let text = edges(id).map(|(from, to)| format!("{from} {to}\n")).collect();
    file_is_refused_once(100, "g.txt", text);
    is_refused_once(90, |builder| {
        let builder = builder.read_options(ReadOptions::new().ids(Ids::Name));
        Ok(builder.build_edges_into(edges(|it| it), Temporary)?.0)
    });
}

#[test]
fn one_refusal_is_enough_for_declared_vertices() {
    let header = "%%MatrixMarket matrix coordinate pattern general";
    file_is_refused_once(31, "g.mtx", format!("{header}\n{VERTICES} {VERTICES} 1\n1 2\n"));
    let mut text = "graph [\n".to_owned();
    (0..VERTICES).for_each(|it| writeln!(text, "node [ id {it} label \"v{it}\" ]").unwrap());
    file_is_refused_once(120, "g.gml", text + "edge [ source 1 target 2 ]\n]\n");
}

#[test]
fn one_refusal_is_enough_for_a_graph_in_memory() {
    let weighted = || edges(scattered).map(|(from, to)| (from, to, 0.1));
    is_refused_once(110, |it| Ok(it.build_edges_into(weighted(), InMemory)?.0));

    let build = |bytes| Builder::new().memory(bytes).build_edges_into([(1, 2)], WhereItFits);
    let Err(Error::Core(dgraph_core::Error::Memory { needed, .. })) = build(1000) else {
        panic!("not refused");
    };
    assert_eq!(build(needed).unwrap().0.edge_count(), 1);
}
