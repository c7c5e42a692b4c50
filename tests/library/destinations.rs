//! Graphs that have no folder: in memory, in temporary files, and streamed.

use std::fs;
use std::sync::Mutex;

use dgraph_apps::PageRank;
use dgraph_build::{Builder, Error as BuildError, InMemory, Temporary};
use dgraph_core::internal::{IdTable, StoreWriter, WeightFormat};
use dgraph_core::{EdgeScan, Error, Executor, Graph, Mode};
use tempfile::tempdir;

use crate::builder::files;
use crate::graphs::{case, cases};

#[test]
fn a_graph_with_no_folder_saves_the_bytes_of_a_build() {
    for case in cases().iter().filter(|it| !it.is_large() || it.name == "giant") {
        for shape in [case.shape.clone(), case.weigh(|u, v| u as f64 + 0.1 * v as f64)] {
            let [built, saved, temp] = [(); 3].map(|()| tempdir().unwrap());
            let edges = shape.write(&Builder::new(), &built).edges;
            let builder = Builder::new().temp_dir(temp.path());
            let (in_memory, report) = shape.write(&builder, InMemory);
            assert_eq!(report.edges, edges);

            let ids =
                IdTable::Names { bytes: shape.ids.concat().into(), ends: vec![0; shape.len()] };
            let format = shape.weighted.then_some(WeightFormat::F64);
            assert!(in_memory.store_bytes() <= StoreWriter::most_bytes(&ids, edges, format));

            let temporary = shape.write(&builder.starve(1 << 18), Temporary).0;
            for graph in [in_memory, temporary, Graph::open(&built).unwrap()] {
                graph.verify().unwrap();
                graph.save(&saved).unwrap();
                assert!(files(saved.path()) == files(built.path()), "{}", shape.name);
            }
            assert!(files(temp.path()).is_empty());
        }
    }
}

#[test]
fn a_graph_in_memory_gives_the_answers_of_a_store_and_counts_against_the_budget() {
    let case = case("giant");
    let (graph, _) = case.write(&Builder::new(), InMemory);
    let app = PageRank::new().method(dgraph_apps::Method::Vertex).tolerance(1e-3);
    let run = |graph| app.run(&Executor::new(graph).mode(Mode::Sync)).unwrap().into_run();
    assert!(run(&graph).values() == run(&case.graph).values());

    let bytes = graph.store_bytes();
    let graph = graph.with_memory(bytes + 10);
    assert!(!graph.is_paging() && graph.reserve(10).is_ok());
    assert!(matches!(graph.reserve(11), Err(Error::Memory { .. })));

    let edges = || (0..1_500_000u32).map(|it| (it % 1000, it % 997, 0.1));
    let builder = Builder::new().threads(1).memory(16 << 20);
    assert!(builder.build_edges_into(edges(), Temporary).unwrap().1.out_of_core);
    let Err(BuildError::Core(Error::Memory { needed, .. })) =
        builder.build_edges_into(edges(), InMemory)
    else {
        panic!("the graph cannot fit");
    };
    let (graph, _) = builder.memory(needed).build_edges_into(edges(), InMemory).unwrap();
    assert!(graph.store_bytes() < needed);
}

#[test]
fn a_graph_saves_onto_its_own_folder_but_never_with_damage() {
    let [dir, other] = [(); 2].map(|()| tempdir().unwrap());
    Builder::new().build_edges([(1, 2), (2, 3)], &dir).unwrap();
    let before = files(dir.path());
    Graph::open(&dir).unwrap().save(&dir).unwrap();
    assert_eq!(files(dir.path()), before);

    Builder::new().build_edges([(7, 8)], &other).unwrap();
    let path = other.path().join("bor_pg_vtxs_out.bin");
    let mut bytes = fs::read(&path).unwrap();
    bytes[56] ^= 1;
    fs::write(&path, bytes).unwrap();
    assert!(matches!(Graph::open(&other).unwrap().save(&dir), Err(Error::Damaged { .. })));
    assert_eq!(files(dir.path()), before);
}

#[test]
fn no_edges_replace_a_store_only_when_asked() {
    let (dir, none) = (tempdir().unwrap(), [(0u8, 0u8); 0]);
    for _ in 0..2 {
        let report = Builder::new().build_edges(none, &dir).unwrap();
        assert_eq!(report.warnings, ["the graph has no vertex"]);
    }
    assert!(Builder::new().build_with_vertices([1], none, &dir).unwrap().warnings.is_empty());
    let error = Builder::new().build_edges(none, &dir).unwrap_err();
    assert!(error.to_string().ends_with("`allow_empty`"), "{error}");
    assert_eq!(Graph::open(&dir).unwrap().vertex_count(), 1);
    Builder::new().allow_empty(true).build_edges(none, &dir).unwrap();
    assert_eq!(Graph::open(&dir).unwrap().vertex_count(), 0);
}

#[test]
fn streamed_edges_join_the_vertices_of_their_graph_and_report_damage_as_such() {
    let dir = tempdir().unwrap();
    let path = dir.path().join("g.badj");
    let write = |last: u32| {
        fs::write(&path, [3, 0, 3, 0, 2, 1, 2, 0, 1, last].map(u32::to_le_bytes).concat()).unwrap();
    };
    write(0);
    let (graph, edges) = Builder::new().stream(&path).unwrap();
    graph.verify().unwrap();
    let found = Mutex::new(Vec::new());
    let scan = || edges.scan(&|_| true, &|batch| found.lock().unwrap().extend_from_slice(batch));
    assert_eq!((scan().unwrap(), edges.edge_count(), edges.bytes_read()), (3, 3, 40));
    let vertex = |id: u64| graph.vertex(id).unwrap().index() as u32;
    assert_eq!(*found.lock().unwrap(), [[0, 1], [0, 2], [2, 0]].map(|edge| edge.map(vertex)));

    write(9);
    let error = scan().unwrap_err();
    assert!(matches!(error, Error::Scan { .. }) && error.to_string().contains("g.badj"), "{error}");
    assert!(matches!(Builder::new().dedup(true).stream(&path), Err(BuildError::Options { .. })));
}

#[test]
fn a_feed_keeps_the_types_of_its_ids_in_memory_or_out_of_it() {
    use dgraph_build::{Feed, WhereItFits};
    use dgraph_core::Label;

    let chain = |feed: &mut Feed<'_, '_>| {
        let mut all = (-9000..9000).flat_map(|it| [it; 30]);
        all.try_for_each(|it| feed.edge(Label::signed(3 * it), Label::signed(3 * it + 3), None))
    };
    let stores = [Builder::new(), Builder::new().memory(8 << 20).threads(1)].map(|builder| {
        let (graph, dir) = (builder.build_with(chain, WhereItFits).unwrap().0, tempdir().unwrap());
        let labels: Vec<_> = graph.vertices().unwrap().map(|it| it.1).collect();
        assert_eq!(labels, Vec::from_iter((-9000..=9000).map(|it| Label::signed(3 * it))));
        let targets = graph.out_neighbors(graph.vertex("-3").unwrap()).unwrap();
        assert_eq!(targets, [graph.vertex(0).unwrap(); 30]);
        graph.save(&dir).unwrap();
        Builder::new().rebuild(dir.path()).unwrap();
        (Graph::open(&dir).unwrap().store().fingerprint(), graph.store().fingerprint())
    });
    assert!(stores[0] == stores[1] && stores[0].0 == stores[0].1);

    let pair = |from, to| Builder::new().build_with(|it| it.edge(from, to, None), WhereItFits);
    assert!(pair(Label::Name("7"), Label::Name("8")).unwrap().0.has_names());
    assert!(pair(Label::Name("7"), Label::Number(8)).is_err());
    let (graph, _) = pair(Label::Negative(5), Label::Number(8)).unwrap();
    assert_eq!(graph.vertex(Label::Negative(5)).unwrap(), graph.vertex(5).unwrap());
    assert!(pair(Label::Negative(-1), Label::Number(u64::MAX)).is_err());
    let own =
        Builder::new().build_with(|_| Err(Box::<dyn std::error::Error>::from("own")), InMemory);
    assert_eq!(own.unwrap_err().to_string(), "own");
}
