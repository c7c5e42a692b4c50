use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::path::Path;

use dgraph_build::Builder;
use dgraph_core::{CancelToken, Error, Graph};
use fastrand::Rng;
use petgraph::graph::{DiGraph, UnGraph};
use petgraph::visit::EdgeRef;
use tempfile::tempdir;

use crate::graphs::{Case, Edge, case, cases, same};

pub fn files(dir: &Path) -> BTreeMap<OsString, Vec<u8>> {
    let entries = fs::read_dir(dir).unwrap().map(Result::unwrap);
    entries.map(|it| (it.file_name(), fs::read(it.path()).unwrap())).collect()
}

fn sorted(mut edges: Vec<Edge>) -> Vec<Edge> {
    edges.sort_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)));
    edges
}

fn stored(case: &Case) -> Vec<Edge> {
    case.graph.verify().expect(&case.name);
    let mut edges = Vec::new();
    let visit = |from, to, weight| edges.push((case.position(from), case.position(to), weight));
    case.graph.for_each_edge(visit).unwrap();
    assert_eq!(edges.len() as u64, case.graph.edge_count());
    sorted(edges)
}

#[test]
fn edges_and_ids_come_back() {
    for case in cases() {
        same(&stored(case), &sorted(case.edges.clone()), &case.name);
        for (id, &vertex) in case.ids.iter().zip(&case.at) {
            assert_eq!(case.graph.vertex(id).unwrap(), vertex, "{}", case.name);
        }
        let unknown = case.graph.vertex(999_999).unwrap_err();
        assert!(matches!(&unknown, Error::UnknownVertex { id, .. } if id == "999999"));
    }
    assert!(case("sparse ids").graph.store_bytes() < 10_000);
}

#[test]
fn the_bytes_depend_on_neither_threads_nor_memory() {
    let mut rng = Rng::with_seed(10);
    for name in ["empty", "names", "duplicates", "hub", "wide levels", "giant"] {
        for shape in [case(name).shape.clone(), case(name).weigh(|_, _| rng.f64())] {
            let build = |builder: Builder| {
                let dir = tempdir().unwrap();
                shape.write(&builder, dir.path());
                files(dir.path())
            };
            let serial = build(Builder::new().threads(1));
            assert_eq!(serial.len(), 11);
            for builder in [2, 5].map(|it| Builder::new().threads(it)) {
                assert!(build(builder) == serial, "{name}");
            }
            assert!(build(Builder::new().starve(1 << 18)) == serial, "{name}, starved");
        }
    }
}

#[test]
fn the_edge_options_combine() {
    let mut rng = Rng::with_seed(11);
    for name in ["one loop", "loops", "duplicates", "clique", "names", "seed 5"] {
        let shape = case(name).weigh(|_, _| f64::from(rng.i8(-4..5)));
        for options in 0..8 {
            let [undirected, dedup, no_loops] = [1, 2, 4].map(|bit| options & bit != 0);
            let mut edges = shape.edges.clone();
            let proper = shape.edges.iter().filter(|it| undirected && it.0 != it.1);
            edges.extend(proper.map(|&(from, to, weight)| (to, from, weight)));
            edges.retain(|it| !no_loops || it.0 != it.1);
            let mut edges = sorted(edges);
            edges.dedup_by(|a, b| dedup && (a.0, a.1) == (b.0, b.1));
            let builder =
                Builder::new().undirected(undirected).dedup(dedup).drop_self_loops(no_loops);
            same(
                &stored(&shape.clone().build_with(&builder)),
                &edges,
                &format!("{name} {builder:?}"),
            );
        }
    }
}

#[test]
fn loops_and_duplicates_are_counted() {
    let (dir, shape) = (tempdir().unwrap(), case("loops"));
    let kept = shape.write(&Builder::new(), dir.path());
    assert_eq!((kept.edges, kept.self_loops, kept.duplicate_edges), (6, 4, 1));
    let unique = shape.write(&Builder::new().dedup(true), dir.path());
    assert_eq!((unique.edges, unique.duplicate_edges, unique.removed_duplicates), (5, 0, 1));
    let proper = shape.write(&Builder::new().drop_self_loops(true), dir.path());
    assert_eq!((proper.vertices, proper.self_loops, proper.removed_self_loops), (4, 0, 4));
}

#[test]
fn dense_ids_fill_the_gaps() {
    for (dense, expected) in [(false, vec![2, 5]), (true, (0..=5).collect())] {
        let dir = tempdir().unwrap();
        Builder::new().dense_ids(dense).build_edges([(5, 2)], dir.path()).unwrap();
        let graph = Graph::open(dir.path()).unwrap();
        let ids: Vec<_> = graph.vertices().unwrap().map(|it| it.1.as_number().unwrap()).collect();
        assert_eq!(ids, expected);
    }
}

#[test]
fn weights_come_back_exactly() {
    // Each is tried among small integers, where it alone decides how weights are stored.
    let limits = [8, 16, 24, 32, 53].map(|bits| (1u64 << bits) as f64);
    let near = limits.into_iter().flat_map(|it| [it - 1.0, it, it + 1.0, -it]);
    for odd in near.chain([0.0, -1.0, 0.5, 0.1, 5e-324, f64::MAX, f64::MIN]) {
        let case =
            case("clique").weigh(|from, to| if from == to { odd } else { to as f64 }).build();
        same(&stored(&case), &sorted(case.edges.clone()), &format!("{odd:e}"));
    }
}

#[test]
fn petgraph_goes_in_and_comes_out() {
    let round_trip = |dir: &Path| {
        let graph = Graph::open(dir).unwrap();
        let copy = graph.to_petgraph().unwrap();
        let id = |node| dgraph_core::Label::as_number(copy[node]).unwrap() as usize;
        let edges =
            copy.edge_references().map(|it| (id(it.source()), id(it.target()), *it.weight()));
        (copy.node_count(), sorted(edges.collect()))
    };
    let (dir, edges) = (tempdir().unwrap(), [(0, 3, 0.1), (3, 3, 2.0)]);
    let directed = DiGraph::<(), f64>::from_edges(edges);
    Builder::new().build_petgraph(&directed, |&it| Some(it), dir.path()).unwrap();
    assert_eq!(round_trip(dir.path()), (4, vec![(0, 3, 0.1), (3, 3, 2.0)]));
    let undirected = UnGraph::<(), f64>::from_edges(edges);
    Builder::new().build_petgraph(&undirected, |_| None, dir.path()).unwrap();
    assert_eq!(round_trip(dir.path()), (4, vec![(0, 3, 1.0), (3, 0, 1.0), (3, 3, 1.0)]));
}

#[test]
fn a_build_touches_only_the_store_and_only_if_it_succeeds() {
    let (dir, others) = (tempdir().unwrap(), ["notes.txt", ".hidden", "pagerank_value.bin"]);
    others.iter().for_each(|name| fs::write(dir.path().join(name), name).unwrap());
    case("ring").write(&Builder::new(), dir.path());
    let open = Graph::open(dir.path()).unwrap();
    case("names").write(&Builder::new(), dir.path());
    open.verify().unwrap();
    let before = files(dir.path());
    assert_eq!(before.len(), 11 + others.len());
    others.iter().for_each(|name| assert_eq!(before[&OsString::from(name)], name.as_bytes()));

    let token = CancelToken::new();
    let builder = Builder::new().cancel_with(token.clone()).on_progress(move |_| token.cancel());
    let result = builder.build_edges([(1, 2)], dir.path());
    assert!(matches!(result, Err(dgraph_build::Error::Core(Error::Cancelled))), "{result:?}");
    assert!(files(dir.path()) == before);
}

#[test]
fn only_a_higher_format_version_is_called_newer() {
    let dir = tempdir().unwrap();
    Builder::new().build_edges([(1, 2)], &dir).unwrap();
    let open_as = |version: u32| {
        for (name, mut bytes) in files(dir.path()) {
            bytes[8..12].copy_from_slice(&version.to_le_bytes());
            dgraph_core::internal::reseal(&mut bytes).unwrap();
            fs::write(dir.path().join(name), bytes).unwrap();
        }
        Graph::open(&dir)
    };
    assert_eq!(files(dir.path()).into_iter().next().unwrap().1[8..12], 1u32.to_le_bytes());
    assert!(matches!(open_as(3), Err(Error::NewerFormat { found: 3, .. })));
    let older = open_as(0).unwrap_err();
    assert!(matches!(older, Error::Damaged { .. }) && older.to_string().contains("version 0"));
    assert_eq!(open_as(1).unwrap().edge_count(), 1);
}
