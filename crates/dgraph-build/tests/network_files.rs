//! The formats of network tools that are neither XML nor JSON.

use std::fs;
use std::path::{Path, PathBuf};

use dgraph_build::{Builder, Format, InMemory, ReadOptions, Report, Separator};
use dgraph_core::Graph;

fn build(paths: &[PathBuf], options: ReadOptions) -> Result<(Graph, Report), String> {
    let builder = Builder::new().memory(256 << 20).threads(1).read_options(options);
    builder.build_files_into(paths, InMemory).map_err(|error| error.to_string())
}

/// The sorted edges, as `a>b` or `a>b:weight`, and the vertices that have none.
fn items(graph: &Graph) -> Vec<String> {
    let (mut items, name) = (Vec::new(), |vertex| graph.label(vertex).unwrap());
    let add = |from, to, weight| {
        let weight = if weight == 1.0 { String::new() } else { format!(":{weight}") };
        items.push(format!("{}>{}{weight}", name(from), name(to)));
    };
    graph.for_each_edge(add).unwrap();
    let is_lone = |&it: &_| graph.in_degree(it).unwrap() + graph.out_degree(it).unwrap() == 0;
    items.extend(graph.vertex_ids().into_iter().filter(is_lone).map(|it| name(it).to_string()));
    items.sort();
    items
}

/// Writes `files` and reads the first `named`. Gives the items and any warnings, or the error.
fn outcome(files: &[(&str, &[u8])], named: usize, options: ReadOptions) -> String {
    let dir = tempfile::tempdir().unwrap();
    let paths: Vec<_> = files.iter().map(|file| dir.path().join(file.0)).collect();
    paths.iter().zip(files).for_each(|(path, file)| fs::write(path, file.1).unwrap());
    match build(&paths[..named], options) {
        Ok((graph, report)) => [items(&graph), report.warnings].concat().join(" "),
        Err(error) => format!("error: {error}"),
    }
}

fn read_with(name: &str, text: impl AsRef<[u8]>, options: ReadOptions) -> String {
    outcome(&[(name, text.as_ref())], 1, options)
}

fn read(name: &str, text: impl AsRef<[u8]>) -> String {
    read_with(name, text, ReadOptions::new())
}

#[track_caller]
fn assert_says(outcome: String, part: &str) {
    assert!(outcome.contains(part), "{part:?} is not in {outcome:?}");
}

/// Packs the digits of `bits`, highest first.
fn packed(bits: &str) -> Vec<u8> {
    let bits = bits.replace(' ', "");
    let byte = |it| u8::from_str_radix(&format!("{:0<8}", str::from_utf8(it).unwrap()), 2).unwrap();
    bits.as_bytes().chunks(8).map(byte).collect()
}

const PROPERTIES: &str = "graphclass=it.unimi.dsi.webgraph.BVGraph\nnodes=3\narcs=5\nwindowsize=1\nminintervallength=2\n";
/// Vertex 0 has an interval of three, 1 copies two of them, and 2 has no edge.
const LISTS: &str = "00100 1 010 1 010  011 01 010 011  1";

fn read_bv(more_properties: &str, graph: &[u8]) -> String {
    let properties = format!("{PROPERTIES}{more_properties}");
    outcome(&[("g.graph", graph), ("g.properties", properties.as_bytes())], 1, ReadOptions::new())
}

#[test]
fn either_file_of_a_bv_graph_or_both_may_be_named() {
    let graph = packed(LISTS);
    assert_eq!(graph, b"\x25\x53\x53\x80");
    let mut files = [("g.x.graph", &graph[..]), ("g.x.properties", PROPERTIES.as_bytes())];
    for _ in 0..2 {
        for named in [1, 2] {
            assert_eq!(outcome(&files, named, ReadOptions::new()), "0>0 0>1 0>2 1>0 1>1");
        }
        files.reverse();
    }
    assert_says(read("g.properties", PROPERTIES), "g.graph)");
    assert_says(read("g.graph", b"\x9a\x03\xf1\x05"), "g.properties)");
}

#[test]
fn bv_flags_choose_the_codes() {
    let plain = "arcs=2\nwindowsize=0\nminintervallength=0\n";
    for (flags, bits) in [
        ("", "011 100 1010 1 1"),
        ("zetak=1", "011 1 010 1 1"),
        ("compressionflags=OUTDEGREES_DELTA | RESIDUALS_GAMMA | OFFSETS_DELTA", "0101 1 010 1 1"),
        ("compressionflags=RESIDUALS_ZETA2", "011 10 110 1 1"),
    ] {
        assert_eq!(read_bv(&format!("{plain}{flags}"), &packed(bits)), "0>0 0>2 1", "{flags}");
    }
}

#[test]
fn bv_graphs_that_are_damaged_or_of_another_kind_are_refused() {
    let graph = packed(LISTS);
    for (properties, problem) in [
        ("arcs=6", "declare 6 edges, but there are 5"),
        ("arcs=4", "vertex 1 has a degree beyond"),
        ("nodes=99999999999", "declares 99999999999 vertices"),
        ("nodes=30", "cut short"),
        ("windowsize=99999999", "only 0 to 65536"),
        ("endianness=little", "endianness"),
        ("compressionflags=RESIDUALS_GOLOMB", "RESIDUALS_GOLOMB"),
        ("graphclass=it.unimi.dsi.webgraph.EFGraph", "only a BVGraph"),
    ] {
        assert_says(read_bv(properties, &graph), problem);
    }
    assert_says(read_bv("", &graph[..2]), "vertex 1 is cut short");
    assert_says(read_bv("", &[&graph[..], &[0, 1]].concat()), "goes on after");
    assert_says(read_bv("", &packed("010 01")), "outside the window");
    assert_says(read_bv("", &packed("010 1 1 1010")), "is no vertex");
    let (properties, mut rng) = ("nodes=40\narcs=400\nwindowsize=3", fastrand::Rng::with_seed(1));
    for _ in 0..500 {
        let noise: Vec<_> = (0..rng.usize(..60)).map(|_| rng.u8(..) | rng.u8(..)).collect();
        assert_says(read_bv(properties, &noise), "at byte");
    }
}

#[test]
fn sif_has_an_edge_to_each_target() {
    assert_eq!(read("g.sif", "a binds b  c\r\n\r\nd\re x a"), "a>b a>c d e>a");
    assert_eq!(read("g.sif", "x y\na b\tinteracts with\tc d\t\n"), "a b>c d x y");
    assert_eq!(read("g.txt", "a pp b\nb pd c d\n"), "a>b b>c b>d");
    assert_eq!(read("g.sif", "source\tinteraction\ttarget\na\t-1\tb\n"), "a>b");
    let columns = ReadOptions::new().columns(["1", "3", "4"]).header(false);
    assert_eq!(read_with("g.sif", "a pp b 0.5\n", columns), "a>b:0.5");
    let blanks = ReadOptions::new().separator(Separator::Blank);
    assert_eq!(read_with("g.sif", "a pp b\nc\tpp\td\n", blanks), "a>b c>d");
}

#[test]
fn doubtful_sif_is_spoken_of() {
    assert_says(read("g.sif", "a pp b\nc d\n"), "line 2: the interaction `d` has no target");
    assert_says(read("g.sif", "a pp b 0.5\n"), "SIF has no weights");
    assert_says(read("g.sif", "a pp b\nc\tpp\td\n"), "line 1 is read as one name");
    assert_says(read("g.sif", "A\tINTERACTION_TYPE\tB\tSOURCE\n"), "more columns than SIF");
    assert_says(read("g.sif", "a pp b\n".repeat(160_000) + "a b\tpp\tc"), "line 160001");
    assert_says(read("g.sif", b"caf\xe9 pp b\n"), "Windows-1252");
    assert_says(read("g.sif", b"caf\xe9 pp caf\xc3\xa9\n"), "one encoding");
    assert_says(read("g.sif", "a".repeat(17 << 20)), "the line is longer");
}

fn read_gml(body: &str) -> String {
    read("g.txt", format!("Version 1 Creator \"a [ b\"\ngraph\n[\n{body}\n]\n"))
}

#[test]
fn gml_is_read_in_any_order() {
    let nodes = "node [ id 1 label \"K&ouml;ln &#38; A&T\" ] node [ name \"b\" id 2 g [ id 9 ] ]";
    let edge = "edge [ target +02 value 7 weight 2.5 g [ weight 3 ] source 1 ] # ]\n";
    assert_eq!(read_gml(&format!("{edge} {nodes} directed 1")), "Köln & A&T>b:2.5");
    let edges = "edge[source 1 target 2 directed 1]edge[source \"2\" target 3 value \"x\"]";
    assert_eq!(read_gml(edges), "1>2 2>3 3>2");
    let text = format!("graph [ {nodes} edge [ source 1 target 2 km 4 ] ]");
    let options = ReadOptions::new().labels(false).columns(["source", "target", "km"]);
    assert_eq!(read_with("g", text, options), "1>2:4 2>1:4");
    let (deep, long) = ("a [".repeat(100_000) + &"]".repeat(100_000), "x".repeat(2 << 20));
    assert_eq!(read_gml(&format!("node [ id 1 {deep} picture \"{long}\" ]")), "1");
    assert_says(read_gml(&format!("node [ id \"{long}\" ]")), "longer than");
}

#[test]
fn faulty_gml_is_refused_with_its_line() {
    for (body, problem) in [
        ("\r\n\redge [ source 1 ]", "line 6: the edge has no `target`"),
        ("node [ id 1", "ends inside a list"),
        ("node [ id 1 node [ id 2 ] ]", "cannot be nested"),
        ("node [ label \"a ]\n", "line 4: a quote is never closed"),
        ("node [ id 1 id 2 ]", "given twice"),
        ("] graph [", "second graph"),
        ("] node [ id 1", "outside the graph"),
        ("directed 2", "0 or 1"),
        ("directed node [ id 1 ]", "has no value"),
        ("edge [ source 1 target 2 weight 1,5 ]", "`1,5`"),
        ("edge [ source 1 target 2 weight 1 weight 2 ]", "two weights"),
    ] {
        assert_says(read_gml(body), problem);
    }
}

#[test]
fn pajek_has_pairs_lists_and_matrices() {
    for (text, expected) in [
        ("*Vertices 4\r*Arcs\r1 2 0.5 c Red\r*Edges\r2 3 w 7", "1>2:0.5 2>3 3>2 4"),
        ("Title\n*vertices 2\n1 \"a \"b\"\" 0.1\n2 c\n% x\n*arcs :1 \"r\"\n2: 1 2", "a \"b\">c"),
        ("*Vertices 3\n1 a\n*Arcslist\n1 2 -3\n*Edgeslist\n3 2", "1>2 1>3 2>3 3>2"),
        ("*Vertices 2\n*Matrix\n0 2.5\n1\n0.0", "1>2:2.5 2>1"),
        ("*Vertices 3 1\n*Matrix\n0 4", "1>3:4 2 3>1:4"),
        ("*Vertices 2\n0 a\n1 b\n*Arcs\n0 1", "a>b"),
        ("*Network n\n*Vertices 2\n*Arcs\n1 2\n*Partition p\n*Vertices 2\n7\n7", "1>2"),
        ("*Arcs\n5 7", "5>7"),
    ] {
        assert_eq!(read("g.net", text), expected);
    }
    for (text, problem) in [
        ("*Vertices 2\r\n*Arcs\r\n1 3", "line 3: the vertex 3 is not among"),
        ("*Vertices 2\n*Arcs\n1 2 0,5", "`0,5` is not a weight"),
        ("*Vertices 2\n*Matrix\n0 1 1", "fewer cells"),
        ("*Vertices 2\n*Matrix\n0 1 1 0 1", "more cells"),
        ("*Vertices 4000000000\n", "header declares"),
        ("*Vertices 1\n*Arcs\n*Network b", "second network"),
        ("*Vertices 1\n*Links", "`*Links`"),
        ("*Vertices 2\n1\n2", "no section of edges"),
    ] {
        assert_says(read("g.net", text), problem);
    }
}

#[test]
fn gdf_has_quotes_types_and_defaults() {
    let nodes = "nodedef>name VARCHAR,size DECIMAL(9,2),label VARCHAR\na,1,'O'Hare, IL'\n\"b\",,\"x \"\"y\"\"\"\n";
    let edges =
        "edgedef> node1,node2,weight DOUBLE default 3,directed BOOLEAN\na, b ,,true\nb,b,0.5\n";
    assert_eq!(read("g", format!("{nodes}{edges}")), "O'Hare, IL>x \"y\":3 x \"y\">x \"y\":0.5");
    assert_eq!(read("g", "edgedef>node1,node2,value VARCHAR\na,b,x"), "a>b b>a");
    let options = ReadOptions::new().columns(["node2", "1", "n"]);
    assert_eq!(read_with("g", "edgedef>node1,node2,n INT,directed\na,b,4,1", options), "b>a:4");
    for (row, problem) in [
        ("a", "line 2: `node2` is empty"),
        ("a,b,heavy", "`heavy`"),
        ("a,b,1,maybe", "true or false"),
        ("a,b,1,true,x", "more cells"),
        ("'a,b", "never closed"),
    ] {
        assert_says(read("g", format!("edgedef>node1,node2,weight,directed\n{row}")), problem);
    }
}

#[test]
fn a_cut_or_changed_file_is_read_or_refused_without_a_panic() {
    let samples: [(Format, Vec<u8>); _] = [
        (Format::Gml, "Creator \"x\" graph [ directed 1 # c\n node [ id 1 label \"&auml;\" g [ x 1 ] ] edge [ source 1 target 01 value 2.5 ] ]".into()),
        (Format::Pajek, "*Vertices 3 1\n1 \"a b\"\n2 c\n*Arcs :1\n1 2 .5\n*Edgeslist\n1 2 -3\n*Matrix\n0 2\n".into()),
        (Format::Gdf, "nodedef>name,label VARCHAR(9)\na,'x,''y'\nedgedef>node1,node2,weight DOUBLE default 2,directed\na,\"a\",,true\n".into()),
        (Format::Sif, "a\tpp\tb c\té\r\nd\n7\tpd\ta\n".into()),
    ];
    for (format, sample) in samples {
        let builder = Builder::new().memory(8 << 20).threads(1);
        let builder = builder.read_options(ReadOptions::new().format(format));
        builder.parse_only(&sample).unwrap();
        for at in 0..sample.len() {
            let _ = builder.parse_only(&sample[..at]);
            for byte in *b"\"'\n 0,*[\xe9" {
                let _ = builder.parse_only(&[&sample[..at], &[byte], &sample[at + 1..]].concat());
            }
        }
    }
}

fn data() -> PathBuf {
    std::env::var_os("DGRAPH_TEST_DATA").expect("DGRAPH_TEST_DATA names the test data").into()
}

#[test]
#[ignore = "needs DGRAPH_TEST_DATA"]
fn public_samples_have_their_counts_with_data() {
    let index = fs::read_to_string(data().join("formats/index-more.tsv")).unwrap();
    for format in ["bv", "sif", "gml", "pajek", "gdf"] {
        let rows = index.lines().map(|row| row.split('\t').collect::<Vec<_>>());
        let rows: Vec<_> = rows.filter(|row| Path::new(row[0]).starts_with(format)).collect();
        assert!(!rows.is_empty(), "{format}");
        for row in rows {
            let path = data().join("formats").join(row[0]);
            let (_, report) = build(&[path], ReadOptions::new()).unwrap();
            println!("{}: {}", row[0], report.inputs[0].decisions.join(", "));
            let counts = [report.vertices.to_string(), report.edges.to_string()];
            assert_eq!(counts, row[1..3], "{}", row[0]);
            assert_eq!(report.inputs[0].format.to_string(), format);
            assert_eq!(report.warnings, [""; 0], "{}", row[0]);
        }
    }
}

#[test]
#[ignore = "needs DGRAPH_TEST_DATA"]
fn bv_graphs_have_the_edges_of_their_badj_copies_with_data() {
    for name in ["harvard500", "wb-cs.stanford"] {
        let [bv, badj] = [format!("formats/bv/{name}.properties"), format!("graphs/{name}.badj")]
            .map(|path| items(&build(&[data().join(path)], ReadOptions::new()).unwrap().0));
        assert!(bv == badj, "{name}");
    }
}

#[test]
fn gml_as_gephi_writes_it() {
    let text = "graph\n[\nCreator \"Gephi\"\ndirected 1\nnode\n[\nid Ann van Dam\nlabel \"The \"Big\" One\"\n]\n\
        node\n[\nid Ann de Wit\nlabel \"B\"\n]\nedge\n[\nsource Ann van Dam\ntarget Ann de Wit\nvalue 5.0\ncost \"9\"\n]\n]";
    assert_eq!(read("g.gml", text), "The \"Big\" One>B:5");
}

#[test]
fn konect_is_read_by_its_handbook() {
    assert_eq!(read("out.g", "% asym positive\n% 2 4 4\n1 2 2 99\n2 3 1 99\n"), "1>2 1>2 2>3 4");
    assert_eq!(read("out.g", "% bip unweighted\n% 1 2 1\n1 1\n"), "L1>R1 L2 R1>L1");
    assert_says(
        read("out.g", "% asym unweighted\n% 5 6 6\n1 2\n"),
        "declares 5 edges, and there are 1",
    );
    assert_says(read("out.g", "% asym positive\n1 2 99999999999\n"), "error:");
    let picked = ReadOptions::new().columns(["1", "2", "3"]);
    assert_eq!(read_with("out.g", "% asym positive\n1 2 2\n", picked), "1>2:2");
}
