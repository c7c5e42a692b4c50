//! Tables of several columns, as a program other than the command line makes them.

use dgraph_build::Builder;
use dgraph_core::{CancelToken, Graph, VertexId};
use dgraph_output::{Cell, Column, Error, Export, GraphFormat, Output, Table, TableFormat, Values};
use parquet::file::reader::{FileReader, SerializedFileReader};
use tempfile::TempDir;

/// The path 3 -> 2 -> 1, whose order in the store is not that of its ids.
fn path() -> (TempDir, Graph) {
    let dir = tempfile::tempdir().unwrap();
    Builder::new().build_edges([(3, 2), (2, 1)], &dir).unwrap();
    let graph = Graph::open(&dir).unwrap();
    (dir, graph)
}

/// `values`, which are in the order of the ids, in that of the store.
fn stored<T: Copy>(graph: &Graph, values: &[T]) -> Vec<T> {
    let order = graph.id_order().unwrap();
    graph.vertex_ids().iter().map(|it| values[order.ordinal(it) as usize]).collect()
}

fn every_type(graph: &Graph) -> Table {
    let parents = [graph.vertex(2).unwrap(), graph.vertex(3).unwrap(), Values::NO_VERTEX];
    Table::new(Column::new("score", Values::F64(stored(graph, &[0.5, f64::INFINITY, -2.0]))))
        .with(Column::new("level", Values::U32(stored(graph, &[u32::MAX, 1, 0]))))
        .with(Column::new("paths", Values::U64(stored(graph, &[u64::MAX - 1, u64::MAX, 0]))))
        .with(Column::new("hops", Values::Hops(stored(graph, &[u32::MAX, 1, 0]))))
        .with(Column::new("edge", Values::Flags(stored(graph, &[true, false, true]))))
        .with(Column::new("parent", Values::Vertices(stored(graph, &parents))))
}

#[test]
fn every_type_of_column_is_written_in_every_format() {
    let (dir, graph) = path();
    let (table, file) = (every_type(&graph), dir.path().join("table"));
    let lines = |format| {
        assert_eq!(table.write(&graph, format, Output::file(&file)).unwrap(), []);
        std::fs::read_to_string(&file).unwrap().lines().map(str::to_owned).collect::<Vec<_>>()
    };
    let csv = [
        "id,score,level,paths,hops,edge,parent",
        "1,0.5,4294967295,18446744073709551614,inf,1,2",
        "2,inf,1,18446744073709551615,1,0,3",
        "3,-2,0,0,0,1,",
    ];
    assert_eq!(lines(TableFormat::Csv), csv);
    assert_eq!(lines(TableFormat::Tsv), csv.map(|line| line.replace(',', "\t")));
    assert_eq!(
        lines(TableFormat::JsonLines)[1],
        r#"{"id":2,"score":null,"level":1,"paths":18446744073709551615,"hops":1,"edge":0,"parent":3}"#
    );
    assert_eq!(
        lines(TableFormat::Dot)[3],
        r#"  3 [score="-2", level=0, paths=0, hops=0, "edge"=1];"#
    );

    table.write(&graph, TableFormat::Parquet, Output::file(&file)).unwrap();
    let reader = SerializedFileReader::try_from(&*file).unwrap();
    assert_eq!(
        reader.get_row_iter(None).unwrap().next().unwrap().unwrap().to_string(),
        "{id: 1, score: 0.5, level: 4294967295, paths: 18446744073709551614, hops: null, edge: 1, \
         parent: 2}"
    );

    let mut bytes = Vec::new();
    table.columns()[5].write_array(&graph, Output::stream(&mut bytes)).unwrap();
    assert_eq!(bytes, [2, 3, u64::MAX].map(u64::to_le_bytes).concat());
}

#[test]
fn the_top_is_exact_for_every_type() {
    let (_dir, graph) = path();
    let ids = |column: &Column| -> Vec<_> {
        let top = column.top(&graph, usize::MAX).unwrap();
        top.iter().map(|&(it, _)| graph.label(it).unwrap().as_number().unwrap()).collect()
    };
    let found: Vec<_> = every_type(&graph).columns().iter().map(ids).collect();
    assert_eq!(found, [&[1, 3][..], &[1, 2, 3], &[2, 1, 3], &[2, 3], &[1, 3, 2], &[2, 3]]);
}

#[test]
fn the_top_is_the_start_of_a_full_sort() {
    let (dir, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    Builder::new().build_edges((0..200).map(|it| (it + 1, it)), &dir).unwrap();
    let graph = Graph::open(&dir).unwrap();
    let draw = |_| if rng.u8(..10) == 0 { f64::NAN } else { f64::from(rng.i8(-9..9)) / 4.0 };
    let values: Vec<f64> = (0..201).map(draw).collect();
    let by_id = graph.vertices().unwrap().map(|(it, _)| (it, values[it.index()]));
    let mut sorted: Vec<_> = by_id.filter(|it| !it.1.is_nan()).collect();
    sorted.sort_by(|a, b| b.1.total_cmp(&a.1));
    let column = Column::new("value", Values::F64(values));
    for count in [0, 1, 7, 60, 300] {
        let expected = sorted.iter().take(count).map(|&(it, value)| (it, Cell::Float(value)));
        assert_eq!(column.top(&graph, count).unwrap(), expected.collect::<Vec<_>>());
    }
}

#[test]
fn columns_that_do_not_fit_are_errors() {
    let (_dir, graph) = path();
    let zeros = |name: &str, len| Column::new(name, Values::U32(vec![0; len]));
    let refusal = |table: Table| {
        let written = table.write(&graph, TableFormat::Tsv, Output::stream(std::io::sink()));
        written.unwrap_err().to_string()
    };
    for name in ["", "id", "a", "two words", "1st", "x\"y"] {
        assert!(
            refusal(Table::new(zeros("a", 3)).with(zeros(name, 3))).contains("cannot be named")
        );
    }
    let foreign = Column::new("parent", Values::Vertices(vec![VertexId::new(3); 3]));
    for (column, problem) in [(zeros("a", 2), "2 values for 3"), (foreign, "another graph")] {
        assert!(column.top(&graph, 1).unwrap_err().to_string().contains(problem));
        assert!(column.sample(&graph, 1).is_err());
        assert!(refusal(Table::new(column)).contains(problem));
    }
    assert!(zeros("a", 3).cell(&graph, VertexId::new(3)).is_err());
}

#[test]
fn a_refused_or_cancelled_write_leaves_the_file_alone() {
    let (dir, graph) = path();
    let (file, token) = (dir.path().join("edges.txt"), CancelToken::new());
    std::fs::write(&file, "kept").unwrap();
    let export =
        |output| Export::new(&graph).unwrap().write(GraphFormat::Edges, output).unwrap_err();
    let spared = export(Output::file(&file).sparing([&file]));
    assert!(matches!(spared, Error::Overwrite { input: Some(_), .. }));
    let in_store = export(Output::file(dir.path().join("scc_group.bin")));
    assert!(matches!(in_store, Error::Overwrite { input: None, .. }));
    token.cancel();
    let cancelled = export(Output::file(&file).cancel_with(token));
    assert!(matches!(cancelled, Error::Core(dgraph_core::Error::Cancelled)));
    assert_eq!(std::fs::read(&file).unwrap(), b"kept");
    assert_eq!(std::fs::read_dir(&dir).unwrap().count(), 12);
}

#[test]
fn writers_in_one_folder_leave_each_other_alone() {
    let dir = tempfile::tempdir().unwrap();
    std::thread::scope(|scope| {
        for name in ["a", "b", "c", "d"] {
            let file = dir.path().join(name);
            scope.spawn(move || {
                (0..50).for_each(|_| Output::file(&file).write(|_| Ok(())).unwrap())
            });
        }
    });
    assert_eq!(std::fs::read_dir(&dir).unwrap().count(), 4);
}
