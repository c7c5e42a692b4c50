//! Parquet tables and GraphAr graphs.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use parquet::column::writer::ColumnWriter;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::support::{Outcome, Sandbox};

/// A sandbox with `g.parquet`. Each of `columns` lists its cells, with `_` for null.
fn with_table(fields: &str, columns: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    let fields: String = fields.split("; ").map(|field| format!("optional {field};")).collect();
    let schema = Arc::new(parse_message_type(&format!("message m {{ {fields} }}")).unwrap());
    let file = File::create(sandbox.path("g.parquet")).unwrap();
    let mut writer = SerializedFileWriter::new(file, schema, Arc::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    for cells in columns {
        let levels: Vec<_> = cells.split(' ').map(|cell| i16::from(cell != "_")).collect();
        let (levels, cells) = (Some(&levels[..]), cells.split(' ').filter(|&cell| cell != "_"));
        let mut column = group.next_column().unwrap().unwrap();
        match column.untyped() {
            ColumnWriter::Int64ColumnWriter(it) => it.write_batch(
                &cells.map(|cell| cell.parse().unwrap()).collect::<Vec<_>>(),
                levels,
                None,
            ),
            ColumnWriter::DoubleColumnWriter(it) => it.write_batch(
                &cells.map(|cell| cell.parse().unwrap()).collect::<Vec<_>>(),
                levels,
                None,
            ),
            ColumnWriter::ByteArrayColumnWriter(it) => {
                it.write_batch(&cells.map(Into::into).collect::<Vec<_>>(), levels, None)
            }
            _ => unreachable!(),
        }
        .unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    writer.close().unwrap();
    sandbox
}

/// `id=distance` from `root` for each vertex of `input`, sorted.
#[track_caller]
fn distances(sandbox: &Sandbox, input: &str, root: &str) -> String {
    sandbox.ok(&format!("dgraph build {input} g"));
    let rows = sandbox.table(&format!("dgraph sssp g --root {root}")).rows;
    let mut rows: Vec<_> = rows
        .iter()
        .map(|row| format!("{}={}", row[0], row[1].parse().unwrap_or(f64::INFINITY)))
        .collect();
    rows.sort();
    rows.join(" ")
}

#[test]
fn parquet_columns_go_by_name_and_nulls_have_meanings() {
    let sandbox = with_table(
        "int64 Weight (DECIMAL(9,2)); binary dst (STRING); binary src (STRING)",
        &["250 _ _", "b c _", "a b z"],
    );
    assert_eq!(distances(&sandbox, "g.parquet", "a"), "a=0 b=2.5 c=3.5 z=inf");
    sandbox.run("dgraph build g.parquet g --columns dst,src").exits(1).says("row 3").says("null");
    sandbox.run("dgraph build g.parquet g --columns 1,9").exits(1).says("--columns");
}

#[test]
fn parquet_ids_are_exact() {
    let sandbox = with_table(
        "int64 __index_level_0__; double a; int64 b (INTEGER(64,false))",
        &["7", "1", "-1"],
    );
    assert_eq!(distances(&sandbox, "g.parquet", "1"), "18446744073709551615=1 1=0");
    let sandbox = with_table("int64 a; int64 b; double c", &["1", "-1", "0.5"]);
    assert_eq!(distances(&sandbox, "g.parquet", "1"), "-1=0.5 1=0");
    sandbox.run("dgraph build g.parquet g --columns a,c").exits(1).says("row 1").says("0.5");
}

#[test]
fn parquet_may_be_packed_or_piped() {
    let sandbox = with_table("int64 a; int64 b", &["1 2", "2 3"]);
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(&sandbox.read("g.parquet")).unwrap();
    sandbox.write("g.gz", packed.finish().unwrap());
    assert_eq!(distances(&sandbox, "g.gz", "1"), "1=0 2=1 3=2");
    let input = File::open(sandbox.path("g.parquet")).unwrap();
    let built = Outcome::of(sandbox.command("dgraph build - h --json").stdin(input)).exits(0);
    assert_eq!(built.json()["edges"], 2);
}

#[test]
fn damaged_parquet_never_panics() {
    let sandbox = with_table("int64 a; binary b (STRING)", &["1 2 3", "x _ y"]);
    let sound = sandbox.read("g.parquet");
    sandbox.write("bad.parquet", &sound[..sound.len() - 9]);
    sandbox.run("dgraph build bad.parquet g").exits(1).says("bad.parquet");
    for at in (4..sound.len()).step_by(3) {
        let mut bytes = sound.clone();
        bytes[at] ^= 0x55;
        sandbox.write("bad.parquet", bytes);
        let outcome = sandbox.run("dgraph build bad.parquet g");
        assert!(matches!(outcome.code, Some(0 | 1)), "byte {at}: {outcome:?}");
        assert!(!outcome.stderr.contains("panicked"), "byte {at}: {outcome:?}");
    }
}

fn put(sandbox: &Sandbox, name: &str, bytes: impl AsRef<[u8]>) {
    fs::create_dir_all(sandbox.path(name).parent().unwrap()).unwrap();
    sandbox.write(name, bytes);
}

const KNOWS: &str = "data/p_knows_p/ordered_by_source";

/// People who know people, in CSV under default prefixes, and like tags, in JSON under others.
fn with_archive() -> Sandbox {
    let sandbox = Sandbox::new();
    let put = |name: &str, text: &str| put(&sandbox, name, text);
    put("g.graph.yml", "prefix: data/\nvertices: [p.yml, t.yml]\nedges: [knows.yml, likes.yml]\n");
    put(
        "p.yml",
        "type: p\nchunk_size: 2\nproperty_groups:\n- file_type: csv\n  properties:\n  - {name: bio, data_type: string}\n  - {name: id, data_type: string, is_primary: true}\n",
    );
    put("t.yml", "label: t\nchunk_size: 2\nprefix: tags/\n");
    put(
        "knows.yml",
        "src_type: p\nedge_type: knows\ndst_type: p\ndirected: true\nadj_lists:\n- {ordered: true, aligned_by: src, file_type: csv}\nproperty_groups:\n- file_type: json\n  properties: [{name: weight, data_type: double}]\n",
    );
    put(
        "likes.yml",
        "src_type: p\nedge_type: likes\ndst_type: t\ndirected: false\nprefix: e/\nadj_lists:\n- {ordered: false, aligned_by: dst, file_type: json, prefix: coo/}\n",
    );
    put("data/p/bio_id/chunk0", "bio,id\n\"two,\nlines\",a\n,b\n");
    put("data/p/bio_id/chunk1", "bio,id\nx,c\ny,0\n");
    put(
        &format!("{KNOWS}/adj_list/part0/chunk0"),
        "\"_graphArSrcIndex\",\"_graphArDstIndex\"\n0,1\n1,2\n",
    );
    put(&format!("{KNOWS}/weight/part0/chunk0"), "{\"weight\":0.5}\n{}\n");
    put("data/e/coo/adj_list/part0/chunk0", "{\"_graphArSrcIndex\":3,\"_graphArDstIndex\":0}\n");
    sandbox.write("data/p/vertex_count", 4u64.to_le_bytes());
    sandbox.write(&format!("{KNOWS}/edge_count0"), 2u64.to_le_bytes());
    self::put(&sandbox, "data/tags/vertex_count", 1u64.to_le_bytes());
    sandbox
}

#[test]
fn graphar_reads_the_edge_type_that_is_picked() {
    let sandbox = with_archive();
    sandbox
        .run("dgraph build g.graph.yml g")
        .exits(1)
        .says("--edge-type")
        .says("p_knows_p, p_likes_t");
    assert_eq!(distances(&sandbox, "g.graph.yml --edge-type knows", "a"), "0=inf a=0 b=0.5 c=1.5");
    assert_eq!(
        distances(&sandbox, "g.graph.yml --edge-type p_likes_t", "t:0"),
        "p:0=1 p:a=inf p:b=inf p:c=inf t:0=0"
    );
}

#[test]
fn graphar_files_must_agree() {
    let chunk = format!("{KNOWS}/adj_list/part0/chunk0");
    let cases: [(&str, &[u8], &str); 8] = [
        (&format!("{KNOWS}/edge_count0"), &3u64.to_le_bytes(), "declares 3 edges"),
        (&format!("{KNOWS}/edge_count1"), &1u64.to_le_bytes(), "declares 1 edges"),
        (&format!("{KNOWS}/weight/part0/chunk0"), b"{}\n", "not as many"),
        (&chunk, b"_graphArSrcIndex,_graphArDstIndex\n0,1\n1,4\n", "row 2"),
        (&chunk, b"_graphArSrcIndex,_graphArDstIndex\n0,1\n2,1\n", "another part"),
        ("data/p/vertex_count", &(1u64 << 60).to_le_bytes(), "vertex_count"),
        ("data/p/bio_id/chunk1", b"bio,id\nx,c\ny,a\n", "primary key `a`"),
        ("p.yml", b"type: p\nchunk_size: 0\n", "p.yml"),
    ];
    for (name, bytes, message) in cases {
        let sandbox = with_archive();
        sandbox.write(name, bytes);
        sandbox.run("dgraph build g.graph.yml g --edge-type knows").exits(1).says(message);
    }
}

#[test]
#[ignore = "needs DGRAPH_TEST_DATA"]
fn with_data_graphar_samples_agree_in_every_chunk_format() {
    let data = PathBuf::from(std::env::var_os("DGRAPH_TEST_DATA").expect("DGRAPH_TEST_DATA"));
    for name in ["parquet/ldbc_sample", "csv/ldbc_sample", "json/LdbcSample", "orc/ldbc_sample"] {
        let (sandbox, path) =
            (Sandbox::new(), data.join(format!("graphar/ldbc_sample/{name}.graph.yml")));
        let outcome = Outcome::of(sandbox.command("dgraph build").arg(path).args(["g", "--json"]));
        if name.starts_with("orc") && !cfg!(feature = "orc") {
            outcome.exits(1).says("feature `orc`");
        } else {
            let built = outcome.exits(0).json();
            // Spark wrote that one, so it lacks the `directed: false` of the others.
            let edges = if name.starts_with("json") { 6626 } else { 13252 };
            assert_eq!([&built["vertices"], &built["edges"]], [903, edges], "{name}");
        }
    }
}
