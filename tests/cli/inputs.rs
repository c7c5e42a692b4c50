//! What the readers make of files as people and other tools write them.

use std::fs::File;
use std::io::Write;

use crate::support::{Outcome, Sandbox, Table, assert_same};

/// The graph in `g` as sorted items: `from>to`, `from>to:weight`, or a vertex with no edge.
fn items(sandbox: &Sandbox) -> Vec<String> {
    sandbox.ok("dgraph export g out.tsv");
    let table = Table::parse(str::from_utf8(&sandbox.read("out.tsv")).unwrap());
    let item = |row: &Vec<String>| match &row[..] {
        [from, to, ..] if to.is_empty() => from.clone(),
        [from, to] => format!("{from}>{to}"),
        [from, to, weight] => format!("{from}>{to}:{}", weight.parse::<f64>().unwrap()),
        _ => panic!("{row:?} is no edge"),
    };
    sorted(table.rows.iter().map(item))
}

fn sorted(items: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    let mut items: Vec<String> = items.into_iter().map(Into::into).collect();
    items.sort();
    items
}

/// Builds `bytes` into `g`. `file` is their name, and any flags after it.
fn build(file: &str, bytes: impl AsRef<[u8]>) -> (Sandbox, Outcome) {
    let (sandbox, bytes) = (Sandbox::new(), bytes.as_ref());
    // Shown if the test fails.
    println!("{file}: {}", bytes[..bytes.len().min(120)].escape_ascii());
    sandbox.write(file.split(' ').next().unwrap(), bytes);
    let outcome = sandbox.run(&format!("dgraph build {file} g"));
    (sandbox, outcome)
}

/// `expected` holds [`items`] in any order, parted by `, `.
#[track_caller]
pub fn assert_reads(file: &str, bytes: impl AsRef<[u8]>, expected: &str) -> Outcome {
    let (sandbox, outcome) = build(file, bytes);
    let outcome = outcome.exits(0);
    assert_eq!(items(&sandbox), sorted(expected.split(", ")), "{file}");
    outcome
}

#[track_caller]
pub fn assert_refused(file: &str, bytes: impl AsRef<[u8]>, cause: &str) {
    let (sandbox, outcome) = build(file, bytes);
    outcome.exits(1).says(file.split(' ').next().unwrap()).says(cause);
    assert_eq!(sandbox.run("dgraph info g").code, Some(1), "{file} left a graph");
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// The ways to save `clean` that change nothing in any format.
fn resaved(clean: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{clean}");
    vec![
        clean.into(),
        clean.trim_end().into(),
        clean.replace('\n', "\r\n").into(),
        clean.replace('\n', "\r").into(),
        clean.replace('\n', "  \n").into(),
        format!("\n\n{}", clean.replace('\n', "\n\n")).into(),
        // Windows-1252 has the first 256 code points' letters.
        clean.chars().map(|c| u8::try_from(c).unwrap()).collect(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
        marked.into(),
    ]
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    for (file, clean, expected) in [
        ("g.csv", "source,target,weight\nZoë,Al B,0.5\nAl B,Zoé,2\n", "Zoë>Al B:0.5, Al B>Zoé:2"),
        ("g.tsv", "Köln\tSão Paulo\nSão Paulo\tÅs\n", "Köln>São Paulo, São Paulo>Ås"),
        ("g.txt", "# three\n1 2\n2 30\n30 1\n", "1>2, 2>30, 30>1"),
        ("g.txt", "1 2 0.5\n2 3 -4\n", "1>2:0.5, 2>3:-4"),
        ("g.txt", "digraph {\né -> b // c\nb -> é\n}\n", "é>b, b>é"),
        ("g.txt", "p sp 2 1\na 1 2 7\n", "1>2:7"),
        ("g.txt", "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 7\n", "1>2:7"),
    ] {
        for bytes in resaved(clean) {
            assert_reads(file, bytes, expected);
        }
    }
}

#[test]
fn a_table_reads_the_same_however_it_is_laid_out() {
    for text in [
        "SOURCE,Target,Weight\na,b,0.5\nb,c,1500.25\n",
        "source;target;weight\na;b;0,5\nb;c;1500,25\n",
        "source;target;weight\na;b;0,5\nb;c;1.500,25\n",
        "source;target;weight\na;b;0,5\nb;c;1\u{a0}500,25\n",
        "source,target,weight\na,b,0.5\nb,c,\"1,500.25\"\n",
        "sep=;\nsource;target;weight\na;b;0.5\nb;c;1500.25\n",
        "Roads,,\n,,\nfrom,to,cost\na,b,0.5\n,,\nb,c,1500.25\n",
        "Our road map\nsource target weight\na b 0.5\nb c 1500.25\n",
        "source , target , weight,\n a , b , 0.5,\n b , c , 1500.25,\n",
        "\"source\",\"target\",\"weight\"\n\"a\",\"b\",\"0.5\"\n\"b\",\"c\",\"1500.25\"\n",
        "weight,kind,dst,src\n0.5,x,b,a\n1500.25,y,c,b\n",
        ",source,target,weight\n0,a,b,0.5\n1,b,c,1500.25\n",
        "#target,source,weight\nb,a,0.5\nc,b,1500.25\n",
        "```csv\nsource,target,weight\na,b,0.5\nb,c,1500.25\n```\n",
        "one|other|km\na|b|0.5\nb|c|1500.25\n",
        "a\tb\t5e-1\nb\tc\t1500.25\n",
        "a b {'weight': 0.5}\nb c {'kind': 'road', 'weight': np.float64(1500.25)}\n",
    ] {
        assert_reads("g.txt", text, "a>b:0.5, b>c:1500.25");
    }
}

#[test]
fn the_rules_for_text() {
    for (file, text, expected) in [
        ("g.txt", "1 2\n3\n", "1>2, 3"),
        ("g.adj", "1 2 3\n2 3 1\n", "1>2, 1>3, 2>3, 2>1"),
        ("g.adj", "a\t\nb\tc\n", "a, b>c"),
        ("g.csv", "from,to\n1,5,6\n2,6,7\n3,7,5\n", "5>6, 6>7, 7>5"),
        ("g.wel", "1 2 3\n2 3 1\n", "1>2:3, 2>3:1"),
        ("g.txt", "1 2 x\n2 3 y\n", "1>2, 2>3"),
        ("g.txt", "1 2 7\n1 3\n2 3 8\n3 1 9\n", "1>2:7, 1>3:1, 2>3:8, 3>1:9"),
        ("g.txt", "1 2 3 4\n2 3\n5\n", "1>2, 1>3, 1>4, 2>3, 5"),
        ("g.txt", "1 2 {}\n2 3 {}\n", "1>2, 2>3"),
        ("g.csv", "1.0,2.0\n2.0,12.0\n", "1>2, 2>12"),
        ("g.csv", "left,right\n1,2\n", "1>2"),
        ("g.txt", "7 007\n007 oak\n", "7>007, 007>oak"),
        ("g.txt", "#nodes 9\n1 2\n%3 4\n", "1>2"),
        ("g.csv", "#rust,#go\n#go,c\n", "#rust>#go, #go>c"),
        ("g.tsv", "# links\n%C3%89ire\tDublin\n", "%C3%89ire>Dublin"),
        ("g.csv", "from,to\n\"Ng,Al\",b\n", "Ng,Al>b"),
        ("g.txt --format adj", "1 2 3\n2 3 1\n", "1>2, 1>3, 2>3, 2>1"),
        ("g.txt --unweighted", "1 2 0.5\n", "1>2"),
        ("g.txt --ids int", "7 007\n", "7>7"),
        ("g.csv --no-header", "from,to\na,b\n", "from>to, a>b"),
        ("g.csv --header", "u,v\na,b\n", "a>b"),
        ("g.csv --columns z,x", "x,y,z\n1,2,3\n", "3>1"),
        ("g.csv --decimal comma", "1;2;1,500\n", "1>2:1.5"),
    ] {
        assert_reads(file, text, expected);
    }
}

#[test]
fn a_guessed_code_page_is_said_and_can_be_named() {
    assert_reads("g.txt", b"\xc4\xe0 b\n", "Äà>b").says("--encoding");
    assert_reads("g.txt --encoding windows-1251", b"\xc4\xe0 b\n", "Да>b");
    assert_refused("g.txt", b"\xc3\xa9 a\n\xe9 b\n", "--encoding");
}

#[test]
fn unclear_text_is_refused_with_its_cause() {
    for (text, cause) in [
        ("1 2 3\n2 3 4\n3 1 5\n", "--format"),
        ("a b 3\nb c 4\nc a 5\n", "--format"),
        ("Cities\t\na\tb\nb\tc\n", "title"),
        ("1;2;1.500\n2;3;2.250\n", "--decimal"),
        ("source,target,weight\n1,2,0,5\n2,3,1,5\n", "holds a comma"),
        ("source,target\nNg, Al,b\nb,c\n", "holds a comma"),
        ("1,2,0.5\n2,3,1,500.5\n1,3,2.5\n", "line 2"),
        ("a b\nb c # a note\nc a\n", "line 2"),
        ("from,to,weight\na,b,0.5\nb,c,#DIV/0!\n", "line 3"),
        ("from,to,weight\na,b,0.5\nTotal,,0.5\nb,c,1\n", "line 3"),
        ("from,to\na,b\n\"c,d\ne,f\n", "line 3"),
    ] {
        assert_refused("g.txt", text, cause);
    }
    assert_refused("g.txt", "1 2\n".repeat(300_000) + "1 2 3\n", "line 300001");
}

fn mtx(kind: &str, body: &str) -> String {
    format!("%%MatrixMarket matrix coordinate {kind}\n% a comment\n{body}")
}

#[test]
fn matrix_market() {
    for (kind, body, expected) in [
        ("pattern general", "3 3 1\n2 1\n", "2>1, 3"),
        ("real symmetric", "2 2 2\n1 1 4\n2 1 1.5D0\n", "1>1:4, 2>1:1.5, 1>2:1.5"),
        ("Integer Skew-Symmetric", "2 2 1\n2 1 3\n", "2>1:3, 1>2:-3"),
    ] {
        assert_reads("g.mtx", mtx(kind, body), expected);
    }
    for (kind, body, cause) in [
        ("complex general", "1 1 1\n1 1 0 1\n", "complex"),
        ("real general", "2 3 1\n1 1 1\n", "square"),
        ("pattern general", "2 2 1\n0 1\n", "line 4"),
    ] {
        assert_refused("g.mtx", mtx(kind, body), cause);
    }
}

#[test]
fn dimacs_metis_and_konect() {
    for (file, text, expected) in [
        ("g.txt", "c roads\np sp 3 1\na 1 2 5\n", "1>2:5, 3"),
        ("g.txt", "a 0 1 5\na 1 0 6\n", "0>1:5, 1>0:6"),
        ("g.col", "p edge 2 1\ne 1 2\n", "1>2, 2>1"),
        ("g.graph", "% c\n3 1\n3\n\n1\n", "1>3, 3>1, 2"),
        ("g.graph", "2 1 1\n2 7\n1 7\n", "1>2:7, 2>1:7"),
        ("g.metis", "2 1 011 2\n8 9 2 7\n8 9 1 7\n", "1>2:7, 2>1:7"),
        ("g.graph", "1 2\n2 3\n3 1\n", "1>2, 2>3, 3>1"),
        ("out.g", "% asym posweighted\n% 1 2 2\n1 2 3 1700000000\n", "1>2:3"),
        ("out.g", "% sym unweighted\n1 2\n", "1>2, 2>1"),
        ("out.g", "% bip unweighted\n1 1\n", "L1>R1, R1>L1"),
    ] {
        assert_reads(file, text, expected);
    }
    assert_refused("g.gr", "p sp 2 1\na 1 3 5\n", "line 2");
    assert_refused("g.metis", "3 1\n2\n3\n\n", "only one of its ends");
}

#[test]
fn dot_grammar() {
    for (text, expected) in [
        ("DiGraph G { a -> b -> c; d }", "a>b, b>c, d"),
        ("graph { a -- b }", "a>b, b>a"),
        ("digraph { a -> b; a -> b }", "a>b, a>b"),
        ("strict graph { a -- b; b -- a }", "a>b, b>a"),
        ("digraph { {a b} -> subgraph s { c -> d } }", "a>c, a>d, b>c, b>d, c>d"),
        ("digraph { a:p:n -> b:sw [label=<<b>x -- y</b>>][color=red] }", "a>b"),
        ("/* x -> y */ digraph {\n# 1 \"f\"\nrankdir=LR; node [shape=box] a -> b // c\n}", "a>b"),
        ("digraph { \"a \" + \"b\" -> \"no\\\nde\" -> -1.5 }", "a b>node, node>-1.5"),
        (
            "digraph { {edge [weight=2] a -> b} b -> c; c -> a [weight=\"3\"] }",
            "a>b:2, b>c:1, c>a:3",
        ),
        ("digraph { a -> b [weight=5e-1] }", "a>b:0.5"),
    ] {
        assert_reads("g.txt", text, expected);
    }
    for (text, cause) in [
        ("digraph {\na -- b }", "line 2"),
        ("digraph { a -> b", "the end of the file"),
        ("digraph { a -> \"b }", "string"),
    ] {
        assert_refused("g.dot", text, cause);
    }
}

fn binary(header: &[u64], body: &[u32]) -> Vec<u8> {
    let header = header.iter().flat_map(|it| it.to_le_bytes());
    header.chain(body.iter().flat_map(|it| it.to_le_bytes())).collect()
}

#[test]
fn badj_and_badjblk() {
    const END: u32 = u32::MAX;
    let plain = binary(&[4, 3], &[2, 1, 2, 0, 1, 0, 0]);
    let blocked = binary(&[4, 3, 2, 48, 68], &[0, 2, 2, 1, 2, 0, END, 1, 0, 0, END]);
    for (file, bytes) in [("g.badj", plain), ("g.badjblk", blocked)] {
        assert_reads(file, &bytes, "0>1, 0>2, 2>0, 3");
        assert_reads("unnamed", &bytes, "0>1, 0>2, 2>0, 3");
        assert_refused(file, &bytes[..bytes.len() - 4], "ends before");
        assert_refused(file, [&bytes[..], &[0]].concat(), "goes on");
    }
    assert_refused("g.badj", binary(&[1, 1], &[1, 5]), "neighbour 5");
}

fn packings(text: &str) -> [(&'static str, Vec<u8>); 3] {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(text.as_bytes()).and(bzip2.write_all(text.as_bytes())).unwrap();
    [
        ("g.gz", gzip.finish().unwrap()),
        ("g.zst", zstd::encode_all(text.as_bytes(), 1).unwrap()),
        ("g.bz2", bzip2.finish().unwrap()),
    ]
}

#[test]
fn every_member_of_a_packed_file_is_read() {
    for ((file, first), (_, second)) in packings("1 2\n2 ").into_iter().zip(packings("3\n")) {
        let both = [first, second].concat();
        assert_reads(file, &both, "1>2, 2>3");
        assert_reads("unnamed", &both, "1>2, 2>3");
    }
}

#[test]
fn a_packed_file_cut_short_is_an_error() {
    // The larger one is cut beyond the sample that detection reads.
    for edges in [10, 120_000] {
        let text: String = (0..edges).map(|from| format!("{from} {}\n", from + 1)).collect();
        for (file, bytes) in packings(&text) {
            for len in [bytes.len() / 2, bytes.len() - 1] {
                assert_refused(file, &bytes[..len], "cut short");
            }
        }
    }
}

#[test]
fn standard_input_is_unpacked_and_detected() {
    let sandbox = Sandbox::new();
    let [(_, packed), ..] = packings("digraph { a -> b }");
    for bytes in [packed, b"from,to\na,b\n".into()] {
        sandbox.write("piped", bytes);
        let piped = File::open(sandbox.path("piped")).unwrap();
        Outcome::of(sandbox.command("dgraph build - g").stdin(piped)).exits(0);
        assert_eq!(items(&sandbox), ["a>b"]);
    }
}

#[test]
fn several_inputs_make_one_graph() {
    let sandbox = Sandbox::new();
    sandbox.write("a.dot", "graph { 1 -- x }");
    sandbox.write("b.csv", "to,from,weight\n1,2,0.5\n");
    sandbox.write("c.e", "2 3\n");
    sandbox.write("c.v", "2\n3\n4\n");
    sandbox.ok("dgraph build a.dot b.csv c.e g");
    assert_eq!(items(&sandbox), ["1>x:1", "2>1:0.5", "2>3:1", "4", "x>1:1"]);
}

#[test]
fn other_formats_are_refused_by_name() {
    for (file, bytes, name) in [
        ("g.txt", &b"<?xml version=\"1.0\"?>\n<svg></svg>\n"[..], "XML"),
        ("g.txt", b"{\"rows\": [1, 2]}\n", "JSON"),
        ("g.csv", b"PK\x03\x04\x14\0\0\0", "xlsx"),
        ("g.graph", b"\x9a\x03\xf1\x05\x80\x11\xc2", "WebGraph"),
    ] {
        assert_refused(file, bytes, name);
    }
}

#[test]
fn a_folder_of_parts_goes_where_a_file_does() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("parts")).unwrap();
    sandbox.write("parts/part-0.csv", "u,v\n1,2\n");
    sandbox.write("parts/part-1.csv", "u,v\n2,3\n");
    sandbox.ok("dgraph info parts --columns v,u").says("2 part files");
    sandbox.ok("dgraph build parts g --sheet s").says("--sheet is ignored");
    sandbox.ok("dgraph info g");
}

#[test]
fn names_and_nesting_have_limits() {
    let name = "n".repeat(1 << 20);
    for (file, before, after) in [("g.csv", "from,to\na,", "\n"), ("g.dot", "digraph { a -> ", "}")]
    {
        let (sandbox, outcome) = build(file, format!("{before}{name}{after}"));
        outcome.exits(0);
        assert!(items(&sandbox) == [format!("a>{name}")], "{file}");
        assert_refused(file, format!("{before}{name}n{after}"), "longer than 1048576");
    }
    let nested =
        |depth| format!("digraph {{ {} a -> b {} }}", "{".repeat(depth), "}".repeat(depth));
    assert_reads("g.dot", nested(500), "a>b");
    assert_refused("g.dot", nested(501), "500 deep");
    assert_refused("g.dot", nested(1_000_000), "500 deep");
}

#[test]
fn a_header_is_not_taken_at_its_word() {
    for (file, bytes) in [
        ("g.mtx", mtx("pattern general", "2 2 900000000000\n1 2\n").into_bytes()),
        ("g.mtx --memory 1G", mtx("pattern general", "4000000000 4000000000 0\n").into()),
        ("g.gr", "p sp 2 900000000000\na 1 2 1\n".into()),
        ("g.gr", "p sp 900000000000 1\na 1 2 1\n".into()),
        ("g.metis", "2 900000000000\n2\n1\n".into()),
        ("g.metis --memory 1G", "4000000000 1\n2\n1\n".into()),
        ("g.badj --memory 1G", binary(&[4_000_000_000, 1], &[1, 0])),
        ("g.badj", binary(&[1, 1 << 40], &[u32::MAX, 0])),
        ("g.badjblk", binary(&[4_000_000_000, 1, 4_000_000_000], &[0; 8])),
    ] {
        assert_refused(file, bytes, "header declares");
    }
}

#[test]
fn records_survive_chunk_borders() {
    // Over 2 MiB of records, each with line ends and a separator inside its quotes.
    let count = 70_000;
    let row = |at| format!("{at},{},\"a,\r\n\"\"b\"\"\n9,9,9,9\",{at}\r\n", at + 1);
    let text = format!("source,target,note,weight\r\n{}", (0..count).map(row).collect::<String>());
    let (sandbox, outcome) = build("g.csv", &text);
    outcome.exits(0);
    let expected = sorted((0..count).map(|at| format!("{at}>{}:{at}", at + 1)));
    assert_same(&items(&sandbox), &expected, "edges");
    assert_refused("g.csv", text + "1,2,x,heavy\r\n", &format!("line {}:", 3 * count + 2));
}

#[test]
fn an_adjacency_line_may_span_many_chunks() {
    let targets = 1_000_000..1_600_000;
    let list: String = targets.clone().map(|to| format!(" {to}")).collect();
    let (sandbox, outcome) = build("g.txt", format!("1 2 3\n7{list}\n8\n"));
    outcome.exits(0);
    let others = ["1>2", "1>3", "8"].map(String::from);
    assert_same(
        &items(&sandbox),
        &sorted(targets.map(|to| format!("7>{to}")).chain(others)),
        "edges",
    );
}

#[test]
fn under_a_header_a_row_with_only_a_source_is_a_vertex() {
    for row in ["3", "3,", "3,,", "\"3\""] {
        assert_reads("g.csv", format!("source,target,weight\n1,2,1\n{row}\n"), "1>2:1, 3");
    }
    assert_reads("g.tsv", "from\tto\tcost\na\tb\t2\nNew York\n", "a>b:2, New York");
    assert_reads("g.csv", "weight,source,target\n5,1,2\n,3\n", "1>2:5, 3");
    for row in ["3,,1", ",3", "3;4;1", "3 4 1"] {
        assert_refused("g.csv", format!("source,target,weight\n1,2,1\n{row}\n"), "line 3");
    }
}

#[test]
fn a_record_may_have_4_mib_and_no_more() {
    // The long record comes both within the sample and after it.
    for before in [1, 300_000] {
        let file = |record: &str| {
            format!("source,target,note\r\n{}{record}\r\n5,6,z\r\n", "1,2,y\r\n".repeat(before))
        };
        let record = |len: usize| format!("3,4,{}", "x".repeat(len - 4));
        assert_reads("g.csv --dedup", file(&record(4 << 20)), "1>2, 3>4, 5>6");
        let line = format!("line {}: ", before + 2);
        for len in [(4 << 20) + 1, 5 << 20, 20 << 20] {
            assert_refused("g.csv", file(&record(len)), &format!("{line}the record is longer"));
        }
        assert_refused("g.csv", file(&format!("3,4,\"{}\"", "x\n".repeat(5 << 19))), &line);
    }
    let name = "x".repeat(9 << 20);
    assert_refused("g.adj", format!("1 2 3\n2 3\n4 5 {name}\n"), "line 3: a name is longer");
}

#[test]
fn a_dot_name_is_refused_as_soon_as_it_passes_1_mib() {
    let most = "x".repeat(1 << 20);
    build("g.dot", format!("digraph {{\n\"{most}\" -> b }}")).1.exits(0);
    assert_reads("g.dot", format!("digraph {{ a -> b [label=\"{most}{most}\"] }}"), "a>b");
    // None of these names ends, so a reader that went on would complain of the end of the file.
    for start in ["\"x", "<x", "x", "a -> \"x\n", "a:\"x", "subgraph \"x", "a [\"x"] {
        assert_refused("g.dot", format!("digraph {{\n{start}{most}"), "line 2: the name");
    }
    let keyed = format!("digraph {{\na -> b [key=\"{most}1\"] }}");
    assert_refused("g.dot", keyed, "line 2: the value");
}
