//! GraphML, GEXF and node-link JSON.

use std::path::{Path, PathBuf};

use dgraph_build::{Builder, InMemory, ReadOptions, Report, Result};

struct Read {
    /// Sorted, as `a>b` or `a>b=2`.
    edges: String,
    said: String,
    report: Report,
}

fn read_with(bytes: impl AsRef<[u8]>, builder: Builder) -> Result<Read> {
    let dir = tempfile::tempdir().unwrap();
    let file = dir.path().join("g.txt");
    std::fs::write(&file, bytes).unwrap();
    let (graph, report) = builder.build_files_into([file], InMemory)?;
    let mut edges = Vec::new();
    graph.for_each_edge(|from, to, weight| {
        let weight = if weight == 1.0 { String::new() } else { format!("={weight}") };
        edges.push(format!("{}>{}{weight}", graph.label(from).unwrap(), graph.label(to).unwrap()));
    })?;
    edges.sort();
    Ok(Read { edges: edges.join(" "), said: report.inputs[0].decisions.join(", "), report })
}

fn with(text: &str, options: ReadOptions) -> Read {
    read_with(text, Builder::new().read_options(options)).unwrap()
}

#[track_caller]
fn reads(bytes: impl AsRef<[u8]>, edges: &str) -> Read {
    let read = read_with(bytes, Builder::new()).unwrap();
    assert_eq!(read.edges, edges);
    assert_eq!(read.report.warnings, [""; 0]);
    read
}

#[track_caller]
fn warns(text: &str, edges: &str, warning: &str) {
    let read = with(text, ReadOptions::new());
    assert_eq!(read.edges, edges);
    assert!(read.report.warnings.concat().contains(warning), "{:?}", read.report.warnings);
}

#[track_caller]
fn refused(bytes: impl AsRef<[u8]>, words: &str) {
    let error = read_with(bytes, Builder::new()).err().expect("an error").to_string();
    assert!(error.contains(words) && error.len() < 500, "{error}");
}

fn graphml(keys: &str, body: &str) -> String {
    format!("<graphml>{keys}\n<graph edgedefault='directed'>\n{body}</graph></graphml>")
}

const EDGE: &str = "<edge source='a' target='b'/>";

#[test]
fn graphml_directions_and_nested_graphs() {
    let body = "<edge source='a' target='b' directed='false'/><node id='a'/>
        <node id='b'><port name='p'/><graph edgedefault='undirected'><node id='c'/><node id='d'/>
        <edge source='c' target='d'/><edge source='c' target='c'/></graph></node>
        <edge source='a' target='d'><data key='x'><node id='no'/></data></edge><node id='lone'/>";
    let read = reads(graphml("", body), "a>b a>d b>a c>c c>d d>c");
    assert_eq!(read.report.vertices, 5);
    assert!(read.said.contains("1 directed and 3 undirected") && read.said.contains("nested"));
}

#[test]
fn graphml_weights() {
    let keys = "<key id='i' for='edge' attr.name='weight' attr.type='long'/>
        <key id='f' for='edge' attr.name='weight'><default>7</default></key>
        <key id='t' for='edge' attr.name='Toll'/><key id='n' for='node' attr.name='weight'/>";
    let body = "<edge source='a' target='b'><data key='i'> 2 </data><data key='t'>9</data></edge>
        <edge source='b' target='c'><data key='f'><![CDATA[0.5]]></data></edge>
        <edge source='c' target='d'/>";
    let text = graphml(keys, body);
    reads(&text, "a>b=2 b>c=0.5 c>d=7");
    let columns = |names: &str| ReadOptions::new().columns(names.split(','));
    let read = with(&text, columns("source,target,toll"));
    assert_eq!(read.edges, "a>b=9 b>c c>d");
    assert!(read.said.contains("`Toll` (2 missing"), "{}", read.said);
    assert_eq!(with(&text, columns("source,target")).edges, "a>b b>c c>d");
    for names in ["source,target,none", "target,source", "toll"] {
        assert!(read_with(&text, Builder::new().read_options(columns(names))).is_err());
    }
    let text = text.replace(" 2 ", "two");
    refused(&text, "line 5: the weight `two`");
    assert_eq!(read_with(text, Builder::new().unweighted(true)).unwrap().edges, "a>b b>c c>d");
}

#[test]
fn labels_name_the_vertices_if_they_can() {
    let text = |one: &str, other: &str| {
        let node = |id, label| format!("<node id='{id}'><data key='l'>{label}</data></node>");
        let body = node("a", one) + &node("b", other) + EDGE;
        graphml("<key id='l' for='node' attr.name='label'/>", &body)
    };
    assert!(reads(text("R&amp;D", "&#233;"), "R&D>é").said.contains("by their labels"));
    assert!(reads(text("x", "x"), "a>b").said.contains("labels repeat"));
    assert!(reads(text("x", ""), "a>b").said.contains("no label"));
    assert_eq!(with(&text("x", "y"), ReadOptions::new().labels(false)).edges, "a>b");
    assert_eq!(with(&text("x", ""), ReadOptions::new().labels(true)).edges, "x>b");
    let merged = with(&text("x", "x"), ReadOptions::new().labels(true));
    assert_eq!((&*merged.edges, merged.report.warnings.len()), ("x>x", 1));
    let drawn =
        text("<y:S><y:NodeLabel>p<y:M/></y:NodeLabel></y:S>", "<y:NodeLabel>q</y:NodeLabel>");
    reads(drawn.replace("attr.name='label'", "yfiles.type='nodegraphics'"), "p>q");
    warns(&graphml("", &format!("<node id='a'/>{EDGE}")), "a>b", "no node has");
    warns(&graphml("", "<node id='a'/><node id='a'/>"), "", "several nodes");
}

#[test]
fn xml_encodings() {
    let text = |label| {
        format!("<?xml version='1.0' encoding='{label}'?>")
            + &graphml("", "<edge source='é' target='b'/>")
    };
    let latin = |label| text(label).chars().map(|it| it as u8).collect::<Vec<_>>();
    reads(latin("ISO-8859-1"), "é>b");
    reads(text("utf-16"), "é>b");
    reads(text("UTF-16").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(), "é>b");
    refused(latin("UTF-8"), "`encoding`");
    refused(text("klingon"), "klingon");
}

#[test]
fn bad_xml_is_refused() {
    let plain = graphml("", EDGE);
    reads(format!("<!DOCTYPE graphml SYSTEM 'absent.dtd'>{plain}"), "a>b");
    for entities in ["<!ENTITY a 'x'><!ENTITY b '&a;&a;'>", "<!ENTITY a SYSTEM 'absent.txt'>"] {
        refused(format!("<!DOCTYPE graphml [{entities}]>{plain}"), "entities");
    }
    for (body, words) in [
        ("<node id='&a;'/>", "line 3: the XML is malformed"),
        ("<node id='a'></edge>", "malformed"),
        ("<node/>", "has no id"),
        ("<edge source='a'/>", "has no target"),
        ("<edge source='a' target='b' directed='maybe'/>", "`maybe`"),
        ("<hyperedge/>", "hyperedges"),
        ("<node id='a'><locator/></node>", "another file"),
        (&"<node id='a'><graph>".repeat(100_000), "500 deep"),
        (&"<x>".repeat(100_000), "500 deep"),
        (&"x".repeat(17 << 20), "16 MiB"),
    ] {
        refused(graphml("", body), words);
    }
    let attributes: String = (0..100_000).map(|it| format!(" a{it}=''")).collect();
    refused(graphml("", &format!("<node{attributes}/>")), "has no id");
    refused(plain.repeat(2), "second document");
    refused("<?xml version='1.0'?><svg/>", "XML other than");
    for end in "<graphml>".len()..plain.len() {
        refused(&plain[..end], "whole copy");
    }
}

#[test]
fn gexf() {
    let text = |graph: &str, edges: &str| {
        format!(
            "<gexf><graph {graph}><attributes class='edge'><attribute id='0' title='toll'/>
            </attributes><nodes><node id='0' label='a'><nodes><node id='1' label='b'/></nodes>
            </node></nodes><edges>{edges}</edges></graph></gexf>"
        )
    };
    let edge = |more: &str, values: &str| {
        format!("<edge source='0' target='1' {more}><attvalues>{values}</attvalues></edge>")
    };
    let directed = "defaultedgetype='directed'";
    reads(text("", &edge("weight='2'", "")), "a>b=2 b>a=2");
    reads(text("", &edge("type='directed'", "")), "a>b");
    reads(text(directed, &edge("type='mutual'", "")), "a>b b>a");
    let tolled = text(directed, &edge("weight='2'", "<attvalue for='0' value='5'/>"));
    reads(&tolled, "a>b=2");
    let toll = ReadOptions::new().columns(["source", "target", "toll"]);
    assert_eq!(with(&tolled, toll).edges, "a>b=5");
    let spells = "<attvalue for='weight' value='3'/><attvalue for='weight' value='4'/>";
    warns(&text(directed, &edge("", spells)), "a>b=4", "several weights");
    warns(&text(directed, &edge("type='friend'", "")), "a>b", "`friend` is no direction");
    let titled = "<gexf><graph defaultedgetype='directed'><attributes class='edge'>\
        <attribute id='0' title='Weight'/></attributes><edge source='a' target='b' weight='5'/></graph></gexf>";
    reads(titled, "a>b=5");
}

/// JSON with `'` for its quotes.
fn json(nodes: &str, links: &str) -> String {
    format!("{{'links': [{links}],\n'nodes': [{nodes}], 'directed': true}}").replace('\'', "\"")
}

#[test]
fn json_ends_are_ids_names_or_positions() {
    let (numbers, names) = ("{'source': 0, 'target': 1}", "{'source': 'a', 'target': 'b'}");
    reads(json("{'id': 'a'}, {'id': 'b'}", names), "a>b");
    reads(json("{'id': 1}, {'id': 0}", numbers), "0>1");
    reads(json("{'id': 1, 'name': 'a'}, {'id': 0, 'name': 'b'}", numbers), "b>a");
    reads(json("{'name': 'b'}, {'name': 'a'}", names), "a>b");
    reads(json("{'id': 7, 'name': 'b'}, {'id': 8, 'name': 'a'}", names), "a>b");
    assert!(reads(json("{'name': 'b'}, {'name': 'a'}", numbers), "b>a").said.contains("positions"));
    reads(json("{'id': 'b'}, {'id': 'a'}", numbers), "b>a");
    reads(json("'b', 'a'", numbers), "b>a");
    reads(json("{}, {}", numbers), "0>1");
    reads(json("", names), "a>b");
    reads(json("", "{'from': {'id': 'a'}, 'to': [0, 1]}"), "a>[0,1]");
    warns(&json("{'id': 1}, {'id': 2}", numbers), "1>2", "positions");
    warns(&json("{'id': '1'}, {'id': '0'}", numbers), "1>0", "positions");
    warns(&json("{'name': 'a'}", numbers), "0>1", "no node has");
    reads(r#"{"graph": {"directed": true}, "edges": [[1, 2]]}"#, "1>2 2>1");
}

#[test]
fn json_weights_and_faults() {
    let links = |one: &str, other: &str| {
        json("", &format!("{{'source':1,'target':2,{one}}},{{'source':2,'target':3,{other}}}"))
    };
    reads(links("'value':2,'weight':3", "'weight':null"), "1>2=3 2>3");
    reads(links("'kind':2", "'weight':'0.5'"), "1>2 2>3=0.5");
    reads(links("'dist_km':2", "'dist_km':3"), "1>2=2 2>3=3");
    warns(&links("'value':2", "'weight':3"), "1>2=2 2>3", "later edges");
    let picked = ReadOptions::new().columns(["target", "source", "x"]);
    assert_eq!(with(&links("'x':2", "'x':3"), picked).edges, "2>1=2 3>2=3");
    refused(links("'weight':2", "'weight':[]"), "not a number");
    refused(json("", "{'source': 1}"), "line 1: column");
    refused(json("", "{'source': 1, 'target': 1e30}"), "lost digits");
    refused(json("{'id': 'a'}, {}", "['a', 'a']"), "number 2 has no id");
    refused(json("", &"[".repeat(100_000)), "recursion");
    refused(json(&format!("'{}'", "x".repeat(5 << 20)), ""), "4 MiB");
    refused(r#"{"links": [], "edges": []}"#, "second list");
    refused(r#"{"links": [[1, 2]"#, "whole copy");
    refused(r#"{"nodes": [1]}"#, "no list");
}

#[test]
fn edges_wait_on_disk_when_memory_is_short() {
    let links: Vec<_> = (0..150_000).map(|it| format!("[{},{}]", it % 997, it % 991)).collect();
    let text = json("", &links.join(","));
    let tight = read_with(&text, Builder::new().memory(16 << 20).threads(1)).unwrap();
    assert!(tight.report.out_of_core);
    assert!(tight.edges == with(&text, ReadOptions::new()).edges);
}

#[test]
#[ignore = "needs DGRAPH_TEST_DATA"]
fn public_samples_with_data() {
    let dir = PathBuf::from(std::env::var_os("DGRAPH_TEST_DATA").unwrap()).join("formats");
    let index = std::fs::read_to_string(dir.join("index-more.tsv")).unwrap();
    let rows = index.lines().map(|line| line.split('\t').collect::<Vec<_>>());
    let is_ours =
        |file| ["graphml", "gexf", "json"].iter().any(|it| Path::new(file).starts_with(it));
    let rows: Vec<_> = rows.filter(|row| is_ours(row[0])).collect();
    assert!(rows.len() >= 16);
    for row in rows {
        let (_, report) = Builder::new().build_files_into([dir.join(row[0])], InMemory).unwrap();
        println!("{}: {}", row[0], report.inputs[0].decisions.join(", "));
        assert_eq!(
            [report.vertices.to_string(), report.edges.to_string()],
            row[1..3],
            "{}",
            row[0]
        );
        assert_eq!(report.warnings, [""; 0]);
    }
}

#[test]
fn json_as_gephi_and_python_write_it() {
    let gephi = "{'options':{'type':'directed'},'nodes':[{'key':'p','attributes':{'label':'A'}},\
        {'key':'q','attributes':{'label':'B'}}],'edges':[{'source':'p','target':'q',\
        'attributes':{'weight':5}},{'source':'p','target':'q','undirected':true}]}";
    reads(gephi.replace('\'', "\""), "A>B A>B=5 B>A");
    let link = "{'source':1,'target':2}";
    reads(json("{'Id':1,'label':'A'},{'Id':2,'label':'B'},{'Id':3,'label':'C'}", link), "A>B");
    reads(json("{'name':2},{'name':0},{'name':1}", link), "1>2");
    let named = "{'name':'a','label':'A'},{'name':'b','label':'B'}";
    reads(json(named, "{'source':'a','target':'b','value':'friend'}"), "A>B");
    reads(json("", "{'x':NaN,'source':'NaN','target':'I','y':Infinity,'weight':2}"), "NaN>I=2");
    refused(json("", "{'x':None,'source':1,'target':2}"), "not node-link JSON");
}

#[test]
fn graphml_keys_count_only_where_they_are_used() {
    let keys = "<key id='l' attr.name='label'/><key id='n' for='node' attr.name='name'/>\
        <key id='w' for='edge' attr.name='weight'/><key id='k' for='edge' attr.name='length'/>";
    let nodes =
        "<node id='a'><data key='n'>A</data></node><node id='b'><data key='n'>B</data></node>";
    let edge = |key| {
        format!("{nodes}<edge source='a' target='b'><data key='{key}'>0x1.8p+1</data></edge>")
    };
    reads(graphml(keys, &edge("w")), "A>B=3");
    warns(&graphml(keys, &edge("k")), "A>B", "can pick `length`");
}
