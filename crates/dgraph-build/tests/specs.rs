//! GraphAr, Parquet and DOT as their own libraries write and read them.

use std::fs::{self, File};
use std::panic::{self, PanicHookInfo};
use std::path::Path;
use std::sync::Arc;

use dgraph_build::{Builder, InMemory};
use parquet::column::writer::ColumnWriter;
use parquet::data_type::ByteArray;
use parquet::file::metadata::KeyValue;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use tempfile::{TempDir, tempdir};

/// The sorted edges of `path` as `from>to:weight`, or the error.
fn read(path: &Path) -> String {
    let graph = match Builder::new().build_files_into([path], InMemory) {
        Ok((graph, _)) => graph,
        Err(error) => return error.to_string(),
    };
    let (mut edges, id) = (Vec::new(), |vertex| graph.label(vertex).unwrap());
    graph
        .for_each_edge(|a, b, weight| edges.push(format!("{}>{}:{weight}", id(a), id(b))))
        .unwrap();
    edges.sort();
    edges.join(" ")
}

fn put(dir: &TempDir, name: &str, bytes: impl AsRef<[u8]>) {
    let path = dir.path().join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, bytes).unwrap();
}

const VERTEX: &str = "type: p\nchunk_size: 3\nproperty_groups:\n- file_type: csv\n  properties:\n  - {name: bio, data_type: string}\n  - {name: id, data_type: string, is_primary: true}\n";
const EDGE: &str = "src_type: p\nedge_type: e\ndst_type: p\nadj_lists:\n- {ordered: true, aligned_by: src, file_type: csv}\nproperty_groups:\n- file_type: csv\n  properties: [{name: weight, data_type: int}]\n";
const KEYS: &str = "p/bio_id/chunk0";
const WEIGHTS: &str = "p_e_p/ordered_by_source/weight/part0/chunk0";

/// Reads a path of three vertices, described as Spark does, with `changes` to its files.
fn graphar(changes: &[(&str, &str)]) -> String {
    let dir = tempdir().unwrap();
    put(&dir, "g.graph.yml", "vertices: [p.yml]\nedges: [e.yml]\nversion: gar/v1\n");
    put(&dir, "p/vertex_count", 3u64.to_le_bytes());
    let ends = "_graphArSrcIndex,_graphArDstIndex\n0,1\n1,2\n";
    put(&dir, "p_e_p/ordered_by_source/adj_list/part0/chunk0", ends);
    let usual = [
        ("p.yml", VERTEX),
        ("e.yml", EDGE),
        (KEYS, "bio,id\n,a\n,b\n,c\n"),
        (WEIGHTS, "weight\n5\n7\n"),
    ];
    usual.iter().chain(changes).for_each(|(name, text)| put(&dir, name, text));
    read(&dir.path().join("g.graph.yml"))
}

#[test]
fn graphar_from_spark_is_directed_and_has_int_weights() {
    assert_eq!(graphar(&[]), "a>b:5 b>c:7");
    let undirected = format!("directed: false\n{EDGE}");
    assert_eq!(graphar(&[("e.yml", &undirected)]), "a>b:5 b>a:5 b>c:7 c>b:7");
}

#[test]
fn graphar_csv_is_unescaped_as_its_writer_escaped_it() {
    let read = |lines: &[&str]| graphar(&[(KEYS, &(lines.join("\n") + "\n"))]);
    let spark = ["bio,id", r#""say \",x","a\"""#, r#""two"#, r#"\"lines\\",b\"#, r#""","c,\\""#];
    assert_eq!(read(&spark), r#"a">b\:5 b\>c,\:7"#);
    let arrow = [r#""bio","id""#, r#","a\\""#, r#","b""#, r#","c""#];
    assert_eq!(read(&arrow), r"a\\>b:5 b>c:7");
    let pandas = ["bio,id", r#""x,\",a"#, r#","b\""""#, ",c"];
    assert_eq!(read(&pandas), r#"a>b\":5 b\">c:7"#);
}

#[test]
fn graphar_null_weights_in_csv_are_one() {
    for (text, expected) in [
        ("\"weight\"\n\n7\n", "a>b:1 b>c:7"),
        ("weight\r\n5\r\n\r\n", "a>b:5 b>c:1"),
        ("weight\n\"\"\n7\n", "a>b:1 b>c:7"),
        ("weight\n5\n7\n\n", "a>b:5 b>c:7"),
        ("weight\n5\n\n7\n", "not as many"),
        ("weight\n5\n", "not as many"),
    ] {
        let found = graphar(&[(WEIGHTS, text)]);
        assert!(found.contains(expected), "{text:?}: {found}");
    }
}

#[test]
fn graphar_with_two_primary_keys_is_refused() {
    let two = VERTEX.replace("string}", "string, is_primary: true}");
    let found = graphar(&[("p.yml", &two)]);
    assert!(found.contains("both `bio` and `id` as primary keys"), "{found}");
}

/// A folder with `g.parquet`, whose columns hold byte strings.
fn parquet(fields: &str, columns: &[&[&[u8]]]) -> TempDir {
    let fields: String = fields.split("; ").map(|field| format!("required {field};")).collect();
    indexed_parquet(&fields, columns, &[])
}

/// The same with a whole schema, and the columns that pandas would call the `index`.
fn indexed_parquet(fields: &str, columns: &[&[&[u8]]], index: &[&str]) -> TempDir {
    let dir = tempdir().unwrap();
    let schema = Arc::new(parse_message_type(&format!("message m {{ {fields} }}")).unwrap());
    let file = File::create(dir.path().join("g.parquet")).unwrap();
    let mut writer = SerializedFileWriter::new(file, schema, Arc::default()).unwrap();
    let about = format!(r#"{{"index_columns": {index:?}}}"#);
    writer.append_key_value_metadata(KeyValue::new("pandas".into(), about));
    let mut group = writer.next_row_group().unwrap();
    for cells in columns {
        let cells = cells.iter().map(|cell| ByteArray::from(cell.to_vec()));
        let mut column = group.next_column().unwrap().unwrap();
        match column.untyped() {
            ColumnWriter::ByteArrayColumnWriter(it) => {
                it.write_batch(&cells.collect::<Vec<_>>(), None, None)
            }
            ColumnWriter::FixedLenByteArrayColumnWriter(it) => {
                it.write_batch(&cells.map(Into::into).collect::<Vec<_>>(), None, None)
            }
            _ => unreachable!(),
        }
        .unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    writer.close().unwrap();
    dir
}

#[test]
fn parquet_columns_get_the_roles_that_their_author_sees() {
    let [x, y, sizes, keys]: [&[&[u8]]; 4] =
        [&[b"1", b"2", b"1"], &[b"2", b"3", b"3"], &[b"3", b"1", b"1"], &[b"70", b"50", b"90"]];
    let plain = |names: &str| -> String {
        names.split(' ').map(|it| format!("required binary {it};")).collect()
    };
    let nested = plain("n") + "required group link {" + &plain("to from") + "}";
    let raw: &[&[u8]] = &[b"\xff", b"\xfe", b"\xfd"];
    let (weighted, bare) = ("1>2:3 1>3:1 2>3:1", "1>2:1 1>3:1 2>3:1");
    for (fields, columns, index, expected) in [
        (plain("z p q"), [sizes, x, y], &["p", "q"][..], weighted),
        (plain("src dst link"), [x, y, keys], &["link"], bare),
        (nested, [sizes, y, x], &[], weighted),
        (plain("digest p q"), [raw, x, y], &[], bare),
    ] {
        let dir = indexed_parquet(&fields, &columns, index);
        assert_eq!(read(&dir.path().join("g.parquet")), expected, "{fields}");
    }
}

#[test]
fn parquet_float16_is_a_weight() {
    let dir = parquet(
        "binary src; binary dst; fixed_len_byte_array(2) weight (FLOAT16)",
        &[
            &[b"a", b"b", b"c", b"d"],
            &[b"b", b"c", b"d", b"a"],
            &[b"\x00\x3e", b"\xff\xfb", b"\x01\x00", b"\x00\x7c"],
        ],
    );
    let expected = format!("a>b:1.5 b>c:-65504 c>d:{} d>a:inf", 1.0 / f64::from(1 << 24));
    assert_eq!(read(&dir.path().join("g.parquet")), expected);
}

#[test]
fn parquet_binary_ids_are_refused_by_type() {
    for (kind, expected) in [("fixed_len_byte_array(2)", "fixed-length"), ("binary", "not UTF-8")] {
        let dir = parquet(&format!("{kind} src; {kind} dst"), &[&[b"\xff\x01"], &[b"\xff\x02"]]);
        let found = read(&dir.path().join("g.parquet"));
        assert!(found.contains("`src`") && found.contains(expected), "{found}");
        assert!(!found.contains("damaged"), "{found}");
    }
}

#[test]
fn parquet_page_checksums_are_checked() {
    // The crate writes none, so this is from pyarrow's `write_page_checksum`.
    let (dir, mut bytes) = (tempdir().unwrap(), include_bytes!("checksums.parquet").to_vec());
    put(&dir, "g.parquet", &bytes);
    assert_eq!(read(&dir.path().join("g.parquet")), "here>there:1");
    let at = bytes.windows(5).position(|it| it == b"there").unwrap();
    bytes[at] = b'w';
    put(&dir, "g.parquet", &bytes);
    let found = read(&dir.path().join("g.parquet"));
    assert!(found.contains("checksum"), "{found}");
}

#[test]
fn parquet_leaves_the_panic_hook_alone() {
    // In a process of its own, where no other test has read Parquet before.
    if std::env::var_os("DGRAPH_TEST_ALONE").is_none() {
        let mut again = std::process::Command::new(std::env::current_exe().unwrap());
        let outcome = again.arg("the_panic_hook").env("DGRAPH_TEST_ALONE", "1").output().unwrap();
        return assert!(outcome.status.success(), "{outcome:?}");
    }
    let usual = panic::take_hook();
    let hook = Box::new(move |info: &PanicHookInfo<'_>| usual(info));
    let ours = (&raw const *hook).addr();
    panic::set_hook(hook);
    let dir = parquet("binary src; binary dst", &[&[b"a"], &[b"b"]]);
    assert_eq!(read(&dir.path().join("g.parquet")), "a>b:1");
    let hook = panic::take_hook();
    assert_eq!((&raw const *hook).addr(), ours);
}

#[test]
fn dot_is_read_as_graphviz_reads_it() {
    for (text, expected) in [
        (r#"digraph { edge [weight=5] a -> b [weight=""] b -> c }"#, "a>b:1 b>c:5"),
        (r#"digraph { edge [weight=5] { edge [weight=""] a -> b } b -> c }"#, "a>b:1 b>c:5"),
        (r#"strict digraph { a -> b [weight=3] a -> b [weight=""] }"#, "a>b:1"),
        ("digraph { a -> b };\ndigraph { b -> c };\n", "a>b:1 b>c:1"),
        (r#"digraph { <a>+<b> -> "c" + <d> -> <e> + "f" }"#, "ab>cd:1 cd>ef:1"),
        (r#"digraph { a -> b [dgraph_weight="2000000000"] }"#, "a>b:2000000000"),
    ] {
        let dir = tempdir().unwrap();
        put(&dir, "g.dot", text);
        assert_eq!(read(&dir.path().join("g.dot")), expected, "{text}");
    }
}
