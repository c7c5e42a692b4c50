//! Archives, folders of parts, workbooks and JSON lines.

use std::fs;
use std::io::{Cursor, Write};
use std::path::Path;

use dgraph_build::{Builder, InMemory, ReadOptions, Report, holds_parts};

/// `1 2\n2 3\n`, packed with xz.
const XZ: &[u8] =
    b"\xfd\x37\x7a\x58\x5a\x00\x00\x04\xe6\xd6\xb4\x46\x02\x00\x21\x01\x16\x00\x00\x00\x74\x2f\xe5\
    \xa3\x01\x00\x07\x31\x20\x32\x0a\x32\x20\x33\x0a\x00\xc4\xa4\x91\x6d\xde\x89\x43\x3e\x00\x01\
    \x20\x08\xbb\x19\xd9\xbb\x1f\xb6\xf3\x7d\x01\x00\x00\x00\x00\x04\x59\x5a";
/// A comment line of 1 MiB, packed with xz.
const XZ_COMMENT: &[u8] =
    b"\xfd\x37\x7a\x58\x5a\x00\x00\x04\xe6\xd6\xb4\x46\x02\x00\x21\x01\x10\x00\x00\x00\xa8\x70\x8e\
    \x86\xf0\x00\x02\x00\xdc\x5d\x00\x11\x88\x33\xff\xdf\xff\x51\xd6\xaf\x90\x1c\x1b\x4c\xaa\x3d\
    \x7b\x28\xe4\x7a\x74\xbc\xe5\xa8\x4a\x63\x09\x53\xdf\x64\xdf\x76\x85\x42\x21\xb7\x7f\xc9\x94\
    \xb6\x40\xd1\x05\x9f\xd7\xde\xe3\xb8\x7a\x1e\x5e\x24\x5a\xfe\x8c\x78\x18\xd5\xbb\x29\xb9\xd6\
    \x9f\xf6\x85\xde\x4e\x22\x39\xc0\x42\x1f\xb9\xed\xa0\x2c\x0c\x6f\x1f\xab\x4f\xaf\x9d\xb6\x1c\
    \xcb\xfe\x19\x73\x11\x3d\xa0\x7e\x48\xf4\xd0\x74\x56\x83\x9c\x04\x6e\xcc\xbd\xd9\xe8\x8a\xad\
    \x97\x2d\xff\x2e\xeb\x9a\x1d\xba\xce\xb1\x27\x18\x5c\x59\x86\xe9\x66\x52\x58\xbe\xe9\x76\xac\
    \x59\xe4\xe5\x5b\x05\x08\xf9\xc7\xda\xad\xfc\xfb\x52\x2b\x74\xcd\x1e\x5b\x20\x42\xf9\xdd\x53\
    \x3d\xf8\x29\x64\x09\x3b\x80\xcb\x2a\x6c\xdf\xb5\x3b\xf0\xc4\xbd\x2e\x5f\xaa\x0f\x3e\x4b\x66\
    \x42\x90\x13\x0e\xff\x10\x93\xf8\x71\x78\x59\xf8\x0b\xcd\xff\x95\x28\x46\x0f\xa9\xfc\x7c\xde\
    \xfb\x9a\x30\x2e\x56\xc0\x8f\x85\xf3\x83\x81\xc0\x65\xc3\xe6\xec\x77\x30\x6a\x00\x00\x00\xab\
    \x62\x17\x01\xe4\x36\x36\xfe\x00\x01\xf8\x01\x83\x80\x40\x00\x49\x2b\x54\xe9\xb1\xc4\x67\xfb\
    \x02\x00\x00\x00\x00\x04\x59\x5a";

type Outcome = Result<(String, Report), String>;

/// The sorted edges as `from>to=weight`, or the error.
fn read(path: &Path, options: ReadOptions) -> Outcome {
    let built = Builder::new().read_options(options).build_files_into([path], InMemory);
    let ((graph, report), mut edges) = (built.map_err(|it| it.to_string())?, Vec::new());
    let label = |vertex| graph.label(vertex).unwrap();
    let visit = |from, to, weight| {
        let weight = if graph.is_weighted() { format!("={weight}") } else { String::new() };
        edges.push(format!("{}>{}{weight}", label(from), label(to)));
    };
    graph.for_each_edge(visit).unwrap();
    edges.sort();
    Ok((edges.join(" "), report))
}

fn file_with(name: &str, bytes: impl AsRef<[u8]>, options: ReadOptions) -> Outcome {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join(name), bytes).unwrap();
    let outcome = read(&dir.path().join(name), options);
    assert_eq!(dir.path().read_dir().unwrap().count(), 1);
    outcome
}

fn file(name: &str, bytes: impl AsRef<[u8]>) -> Outcome {
    file_with(name, bytes, ReadOptions::new())
}

fn folder(files: &[(&str, &str)]) -> Outcome {
    let dir = tempfile::tempdir().unwrap();
    for (name, text) in files {
        fs::create_dir_all(dir.path().join(name).parent().unwrap()).unwrap();
        fs::write(dir.path().join(name), text).unwrap();
    }
    read(dir.path(), ReadOptions::new())
}

#[track_caller]
fn gives(outcome: Outcome, edges: &str) -> Report {
    let (found, report) = outcome.unwrap();
    assert_eq!((&*found, &report.warnings[..]), (edges, &[][..]));
    report
}

#[track_caller]
fn fails(outcome: Outcome, text: &str) {
    let error = outcome.unwrap_err();
    assert!(error.contains(text), "{error}");
}

#[track_caller]
fn warns(outcome: Outcome, text: &str) {
    let warnings = outcome.unwrap().1.warnings.join("\n");
    assert!(warnings.contains(text), "{warnings}");
}

fn zip(files: &[(&str, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes.as_ref()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn tar(files: &[(&str, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut tar = tar::Builder::new(Vec::new());
    for (name, bytes) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.as_ref().len() as u64);
        tar.append_data(&mut header, name, bytes.as_ref()).unwrap();
    }
    tar.into_inner().unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A workbook whose sheets are given as lines of cells between `|`.
fn xlsx(sheets: &[(&str, &str)]) -> Vec<u8> {
    const TYPES: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let (mut files, mut list, mut links) = (Vec::new(), String::new(), String::new());
    for (at, (name, text)) in sheets.iter().enumerate() {
        let mut rows = String::new();
        for (line, row) in text.lines().zip(1..).filter(|it| !it.0.is_empty()) {
            rows += &format!("<row r=\"{row}\">");
            for (cell, column) in line.split('|').zip('A'..).filter(|it| !it.0.is_empty()) {
                rows += &match cell.parse::<f64>() {
                    Ok(_) => format!("<c r=\"{column}{row}\"><v>{cell}</v></c>"),
                    _ if cell.starts_with('=') => {
                        format!("<c r=\"{column}{row}\"><f>{cell}</f></c>")
                    }
                    _ => {
                        format!("<c r=\"{column}{row}\" t=\"inlineStr\"><is><t>{cell}</t></is></c>")
                    }
                };
            }
            rows += "</row>";
        }
        let merged = if *name == "merged" {
            r#"<mergeCells><mergeCell ref="B2:B3"/></mergeCells>"#
        } else {
            ""
        };
        let sheet = format!("<worksheet><sheetData>{rows}</sheetData>{merged}</worksheet>");
        files.push((format!("xl/worksheets/s{at}.xml"), sheet));
        list += &format!("<sheet name=\"{name}\" sheetId=\"{at}\" r:id=\"r{at}\"/>");
        links += &format!(
            "<Relationship Id=\"r{at}\" Type=\"{TYPES}/worksheet\" Target=\"worksheets/s{at}.xml\"/>"
        );
    }
    let root = format!(
        "<Relationship Id=\"r\" Type=\"{TYPES}/officeDocument\" Target=\"xl/workbook.xml\"/>"
    );
    let book = format!("<workbook xmlns:r=\"{TYPES}\"><sheets>{list}</sheets></workbook>");
    files.push(("xl/workbook.xml".into(), book));
    for (name, links) in [("_rels/.rels", root), ("xl/_rels/workbook.xml.rels", links)] {
        files.push((name.into(), format!("<Relationships>{links}</Relationships>")));
    }
    zip(&files.iter().map(|it| (&*it.0, &it.1)).collect::<Vec<_>>())
}

#[test]
fn xz_is_unpacked() {
    gives(file("g.xz", XZ), "1>2 2>3");
    gives(file("g", XZ.repeat(2)), "1>2 1>2 2>3 2>3");
    for len in 6..XZ.len() {
        fails(file("g.xz", &XZ[..len]), "cut short");
    }
}

#[test]
fn archives_give_their_one_graph() {
    let mtx = "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n";
    for files in [
        &[("readme.html", "<html>"), ("g.edges", "1 2\n"), ("g.node_labels", "1 7\n")][..],
        &[
            ("g/meta.g", "a: b"),
            ("g/out.g", "% asym\n1 2\n"),
            ("g/ent.g.name", "x"),
            ("g/README.g", ""),
        ],
        &[("g/g_coord.mtx", "x"), ("g/g.mtx", mtx), ("g/g_nodename.txt", "x")],
        &[("__MACOSX/._citation.csv", "x"), ("citation.csv", "1,2\n"), ("LICENSE.txt", "x")],
    ] {
        for bytes in [zip(files), tar(files), gzip(&tar(files)), gzip(&zip(files))] {
            gives(file("download", bytes), "1>2");
        }
    }
    gives(file("g.zip", zip(&[("../../g.txt.xz", XZ)])), "1>2 2>3");
    let graphalytics = tar(&[("g.e", "1 2\n"), ("g-BFS", "1 0\n"), ("g.v", "1\n2\n3\n")]);
    assert_eq!(gives(file("g.tar", graphalytics), "1>2").vertices, 3);
}

#[test]
fn a_member_is_named_where_there_is_a_choice() {
    fails(file("g", zip(&[("out.csv", "1,2\n"), ("rel.csv", "2,3\n")])), "several of its files");
    let files = [("d/a.txt", "1 2\n"), ("d/b.txt", "3 4\n"), ("d/c.csv", "1,2\n,3\n")];
    let member = |name| ReadOptions::new().member(name);
    for bytes in [zip(&files), tar(&files)] {
        fails(file("g", &bytes), "`member`: `d/a.txt`, `d/b.txt`");
        gives(file_with("g", &bytes, member("b.txt")), "3>4");
        gives(file_with("g", &bytes, member("d/a.txt")), "1>2");
        fails(file_with("g", &bytes, member("z")), "no file `z`");
        fails(file_with("g", &bytes, member("c.csv")), "c.csv, line 2");
        fails(file("g", zip(&[("inner", &bytes)])), "inside an archive");
    }
    warns(file_with("g", "1 2\n", member("a")), "`member` is ignored");
}

#[test]
fn damaged_archives_are_refused() {
    let files = [("a.txt", "1 2\n")];
    for len in [300, 514, 1024] {
        fails(file("g", &tar(&files)[..len]), "whole copy");
    }
    let (packed, zipped) = (gzip(&tar(&files)), zip(&files));
    fails(file("g", &packed[..packed.len() - 3]), "whole copy");
    fails(file("g", &zipped[..zipped.len() - 30]), "whole copy");
    // No change of one byte may panic, or give another graph.
    for (bytes, step) in [(zipped, 1), (xlsx(&[("s", "1|2")]), 7)] {
        for at in (4..bytes.len()).step_by(step) {
            let mut bytes = bytes.clone();
            bytes[at] ^= 0x55;
            assert!(file("g", bytes).ok().is_none_or(|it| it.0 == "1>2"), "byte {at}");
        }
    }
}

#[test]
fn bombs_are_refused() {
    fails(file("g.xz", XZ_COMMENT.repeat(10_000)), "archive bomb");
    let mut header = tar::Header::new_gnu();
    header.set_size(1 << 40);
    header.set_cksum();
    fails(file("g.tgz", gzip(header.as_bytes())), "archive bomb");
    let mut bytes = zip(&[("a.txt", "1 2\n")]);
    let entry = bytes.windows(4).position(|it| it == b"PK\x01\x02").unwrap();
    bytes[entry + 27] = 0x7f;
    fails(file("g.zip", bytes), "archive bomb");
}

#[test]
fn parts_are_one_table() {
    let markers = [("_SUCCESS", ""), (".part-0.csv.crc", "x"), ("part-2.csv", "")];
    let parts = [("part-0.csv", "dst,src\nb,a\n"), ("part-1.csv", "dst,src\r\nc,b")];
    gives(folder(&[&markers[..], &parts].concat()), "a>b b>c");
    gives(folder(&[("part-0", "1 2"), ("part-1", "2 3\n")]), "1>2 2>3");
    let json = [("0.json", "{\"src\":1,\"dst\":2}\n"), ("1.json", "{\"dst\":3,\"src\":2}\n")];
    gives(folder(&json), "1>2 2>3");
    let hive =
        [("src=a%2Fb/data_0.csv", "dst,weight\nc,2\n"), ("src=c/data_0.csv", "dst,weight\nd,3\n")];
    gives(folder(&hive), "a/b>c=2 c>d=3");
    gives(folder(&[("shard=7/0.csv", "src,dst\na,b\n")]), "a>b");
    warns(
        folder(&[("parent=r/0.csv", "child\na\nb\n"), ("parent=a/0.csv", "child\nc\n")]),
        "the other way",
    );
    gives(folder(&[("part-0.csv", "src,dst\n\"d\\\",e\",f\n")]), "d\",e>f");
}

#[test]
fn parts_that_differ_are_refused() {
    for (first, second, text) in [
        ("src,dst\n1,2\n", "dst,src\n1,2\n", "other columns"),
        ("src,dst\na,b\n", "dst,src\nb,c\n", "other columns"),
        ("u,v\n1,2\n", "3,4\n", "other columns"),
        ("a,b\nb,c\n", "a,b\n", "`header`"),
        ("1,2\n", "1,2,3\n", "other columns"),
        ("1 2\n", "3,4\n", "other columns"),
        ("#from,to\n1,2\n", "#to,from\n3,4\n", "other columns"),
        ("1 2\n", "% sym\n3 4\n", "a graph of its own"),
        ("1 2\n", "3 4\n0 1\n1 2\n2 0\n0 2\n", "a graph of its own"),
        ("0,1\n1,2\n", "0,1\n2,3\n", "`header`"),
        ("1,2\n", "{\"src\":1,\"dst\":2}\n", "this part is jsonl"),
        ("src,dst\n1,2\n2,3\n", "src,dst\n3,4\n,5\n", "p1.csv, line 3: "),
    ] {
        fails(folder(&[("p0.csv", first), ("p1.csv", second)]), text);
    }
    fails(folder(&[("edges.csv", "1,2\n"), ("nodes.csv", "1,2\n")]), "name the graph files");
    fails(folder(&[("p0.csv", "1,2\n"), ("_delta_log/0.json", "")]), "plain Parquet");
    fails(
        folder(&[("p0.csv", "1,2\n"), ("_committed_1", r#"{"removed":["p0.csv"]}"#)]),
        "still count",
    );
    fails(folder(&[("k=1/p0.csv", "1,2\n")]), "with a header");
}

#[test]
fn a_store_holds_no_parts() {
    let dir = tempfile::tempdir().unwrap();
    assert!(!holds_parts(dir.path()));
    fs::write(dir.path().join("part-0.csv"), "1,2\n").unwrap();
    assert!(holds_parts(dir.path()));
    Builder::new().build_edges([(1u64, 2u64)], &dir).unwrap();
    assert!(!holds_parts(dir.path()));
    fails(read(dir.path(), ReadOptions::new()), "a built graph");
}

#[test]
fn a_workbook_gives_its_one_table() {
    let edges = ("Edges", "\n|to|from|cost\n|#b|a, \"x\"|0.5\n\n|c|#b|2");
    let expected = "#b>c=2 a, \"x\">#b=0.5";
    let book = xlsx(&[("Notes", "About this"), edges, ("Empty", "")]);
    let decisions = gives(file("g", &book), expected).inputs.remove(0).decisions.join(", ");
    assert!(decisions.contains("sheet `Edges`") && decisions.contains("row 2"), "{decisions}");
    gives(file("g.zip", zip(&[("g.xlsx", book)])), expected);
    let two = xlsx(&[("Nodes", "id|name\n1|a"), edges]);
    fails(file("g", &two), "`sheet`: `Nodes`, `Edges`");
    gives(file_with("g", &two, ReadOptions::new().sheet("edges")), expected);
    fails(file_with("g", &two, ReadOptions::new().sheet("x")), "no sheet `x`");
    fails(file("g", xlsx(&[("s", "\nfrom|to\na&#10;b|c\n\n|d")])), "row 5: ");
    warns(file("g", xlsx(&[("s", "from|to\n1|1234567890123456789")])), "row 2 has a number");
    warns(file("g", xlsx(&[("s", "from|to|cost\na|b|=2*3")])), "row 2 has a formula");
    warns(file("g", xlsx(&[("merged", "from|to\na|b\nc")])), "merged from row 2");
}

#[test]
fn json_lines_are_a_table() {
    warns(file("g", "{\"id\":1,\"next\":[2,3]}\n{\"id\":2,\"next\":[3]}\n"), "holds lists");
    let late = "{\"src\":1,\"dst\":2}\n".repeat(12_000) + "{\"src\":1,\"dst\":2,\"score\":5}\n";
    warns(file("g", late), "`score` on line 12001");
    let lines = "{\"to\":2,\"from\":1}\n\n{\"from\":2,\"weight\":0.5,\"to\":18446744073709551615,\"tags\":[1,2]}";
    gives(file("g", lines), "1>2=1 2>18446744073709551615=0.5");
    let nested = "{\"a\":{\"id\":\"#x\"},\"b\":{\"id\":\"y,\\\"\"}}\n";
    gives(file_with("g.jsonl", nested, ReadOptions::new().columns(["b.id", "a.id"])), "y,\">#x");
    let first = "{\"src\":1,\"dst\":2}\n";
    for (line, text) in [
        ("{\"dst\":3}", "line 3: "),
        ("{\"src\":3", "line 3: this is no JSON object"),
        ("{\"src\":3,\"dst\":28446744073709551615}", "line 3: `dst` is an integer beyond"),
    ] {
        fails(file("g", format!("{first}\n{line}\n")), text);
    }
    let many = first.repeat(60_000);
    warns(file("g", format!("{many}{{\"src\":\"x\",\"dst\":2}}")), "line 60001");
    warns(file("g", format!("{many}{{\"src\":1,\"dst\":2,\"w\":2}}")), "`w` on line 60001");
    // The reader stops while the writer has more to give.
    fails(file("g", format!("{first}{{\"dst\":3}}\n{}", many.repeat(2))), "line 2: ");
}

#[test]
#[ignore = "needs DGRAPH_TEST_DATA"]
fn packed_tables_with_data() {
    let tables = Path::new(&std::env::var_os("DGRAPH_TEST_DATA").unwrap()).join("tables");
    let triangle = "70>81=0.5 70>92=4 81>92=1.5";
    for (name, edges) in [
        ("parts", "1>2 2>3 3>4"),
        ("partitioned", triangle),
        ("download.zip", triangle),
        ("download.tar.xz", "1>2=0.5 1>3=4 2>3=1.5"),
        ("workbook.xlsx", triangle),
    ] {
        gives(read(&tables.join(name), ReadOptions::new()), edges);
    }
}
