//! `dgraph export`, and the formats of `--output`.

use std::process::Command;

use crate::support::{Outcome, Sandbox, Table};

const EXTENSIONS: [&str; 12] = [
    "tsv", "csv", "txt", "el", "wel", "adj", "dot", "graphml", "mtx", "parquet", "badj", "badjblk",
];

/// Quotes, backslashes, a tab, other scripts, markers, a formula, and a vertex with no edge.
const AWKWARD: &str = "source,target,weight\n\"say \"\"hi\"\"\",back\\slash,0.1\nback\\slash,\"tab\there\",2\n\
    \"tab\there\",Москва,1e300\nМосква,東京,3\n東京,\"#tag\",4\n\"#tag\",=1+1,5\n=1+1,end\\,6\nend\\,\"a, b\",7\nalone,,\n";

/// The sorted edges and lone vertices of a store, with its ids taken through `mapping`.
fn graph(sandbox: &Sandbox, dir: &str, mapping: Option<&str>, weights: bool) -> Vec<Vec<String>> {
    let graph = dgraph_core::Graph::open(sandbox.path(dir)).unwrap();
    let mapping =
        mapping.map(|file| Table::parse(&String::from_utf8(sandbox.read(file)).unwrap()).rows);
    let id = |vertex| {
        let id = graph.label(vertex).unwrap().to_string();
        let original = mapping
            .as_ref()
            .map(|rows| rows.iter().find(|row| row[0] == id).unwrap()[1..].join("\t"));
        let unquote = |it: String| {
            it.strip_prefix('"').map_or(it.clone(), |it| it[..it.len() - 1].replace("\"\"", "\""))
        };
        original.map_or(id.clone(), unquote)
    };
    let mut all: Vec<_> = graph.vertices().unwrap().map(|(vertex, _)| vec![id(vertex)]).collect();
    graph
        .for_each_edge(|from, to, weight| {
            all.push(vec![id(from), id(to), format!("{:?}", weights.then_some(weight))])
        })
        .unwrap();
    all.sort();
    all
}

#[test]
fn export_then_build_gives_the_same_graph() {
    let inputs = [
        ("g.adj", "0 1 1 2\n1 1\n2 0\n3\n"),
        ("g.wel", "1 2 5\n2 3 7\n3 1 9\n"),
        ("g.csv", "from,to,weight\n7,18446744073709551615,-0.25\n7,7,9007199254740992\n12,,\n"),
        ("g.csv", AWKWARD),
        ("g.el", "from to\nfrom to\n"),
        ("g.el", ""),
    ];
    for (name, text) in inputs {
        let sandbox = Sandbox::new();
        sandbox.write(name, text);
        let flags = if text.starts_with("from to") { "--no-header" } else { "" };
        let weighted = sandbox.json(&format!("dgraph build {name} g {flags}"))["weighted"] == true;
        for extension in EXTENSIONS {
            let export = sandbox.ok(&format!("dgraph export g out.{extension} --json"));
            let keeps_weights = !["adj", "badj", "badjblk"].contains(&extension);
            assert_eq!(export.stderr.contains("holds no weights"), weighted && !keeps_weights);
            let json = export.json();
            assert_eq!(export.stderr.contains("renumbered"), json["mapping"].is_string());
            sandbox.ok(&format!("dgraph build out.{extension} again"));
            let again = graph(&sandbox, "again", json["mapping"].as_str(), keeps_weights);
            assert_eq!(again, graph(&sandbox, "g", None, keeps_weights), "{text} as {extension}");
        }
    }
}

#[test]
fn parts_and_the_condensation() {
    let sandbox = Sandbox::with_graph("1 2 / 2 3 / 3 1 / 3 4 / 2 4 / 4 5 / 5 4 / 8 9");
    let lines = |flags: &str| {
        sandbox.ok(&format!("dgraph export g - {flags}")).stdout.trim_end().replace('\n', " / ")
    };
    assert_eq!(lines("--largest-scc"), "1 2 / 2 3 / 3 1");
    assert_eq!(lines("--largest-wcc"), "1 2 / 2 3 / 2 4 / 3 1 / 3 4 / 4 5 / 5 4");
    assert_eq!(lines("--k-core 2 --degree undirected"), "1 2 / 2 3 / 2 4 / 3 1 / 3 4");
    assert_eq!(lines("--condensation"), "1 4 / 8 9");
    sandbox.run("dgraph export g out.xlsx").exits(2).says("--format");
}

#[test]
fn badjblk_blocks_hold_whole_records() {
    let sandbox = Sandbox::with_graph("0 1 / 0 2 / 1 2 / 2 0");
    sandbox.ok("dgraph export g out.badjblk --block-size 16");
    let end = u32::MAX;
    let expected = [3, 0, 4, 0, 2, 0, 48, 0, 64, 0, 0, 1, 2, 1, 2, end, 1, 2, 1, 0, end];
    assert_eq!(sandbox.array("out.badjblk", u32::from_le_bytes), expected);
    sandbox.run("dgraph export g out.badjblk --block-size 8").exits(1).says("--block-size");
    assert_eq!(sandbox.array("out.badjblk", u32::from_le_bytes), expected);
    assert_eq!(sandbox.list("."), ["g", "g.txt", "out.badjblk"]);
}

#[test]
fn results_keep_names_as_text() {
    let sandbox = Sandbox::new();
    sandbox.write("g.csv", AWKWARD);
    let written = |name: &str| {
        sandbox.ok(&format!("dgraph bfs g.csv --root #tag --parents -o {name}"));
        String::from_utf8(sandbox.read(name)).unwrap()
    };
    assert!(
        written("r.csv")
            .starts_with("id,hops,parent\n\"#tag\",0,\n\"'=1+1\",1,\"#tag\"\n\"a, b\",3,end\\\n")
    );
    assert!(written("r.tsv").contains("\n\"say \"\"hi\"\"\"\tinf\t\n\"tab\there\"\tinf\t\n"));
    let rows: Vec<serde_json::Value> =
        written("r.jsonl").lines().map(|it| serde_json::from_str(it).unwrap()).collect();
    assert_eq!(rows[1], serde_json::json!({"id": "=1+1", "hops": 1, "parent": "#tag"}));
    assert_eq!(rows[7], serde_json::json!({"id": "tab\there", "hops": null, "parent": null}));
    assert!(written("r.dot").contains("\"=1+1\" [hops=1, parent=\"#tag\"];"));
    let graphml = written("r.graphml");
    assert!(graphml.contains(r#"<key id="d0" for="node" attr.name="hops" attr.type="long"/>"#));
    assert!(graphml.contains(r##"<node id="=1+1"><data key="d0">1</data><data key="d1">#tag<"##));
    assert!(graphml.contains(r#"<node id="tab&#9;here"></node>"#));
    sandbox.run("dgraph bfs g.csv -o r.xlsx").exits(2).says(".parquet");
    sandbox.run("dgraph bfs g.csv -o nowhere/r.tsv").exits(1).says("nowhere");
}

/// A sandbox whose `out.dot` has weights and a name that Graphviz cannot take as they are.
fn with_awkward_dot() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("g.csv", "from,to,weight\na,%b,1e9\na,c,1e9\nc,%b,1e9\na,%b,1e9\n");
    sandbox.ok("dgraph build g.csv g");
    sandbox.ok("dgraph export g out.dot").says("dgraph_weight").says("renumbered");
    sandbox
}

#[test]
fn dot_keeps_what_graphviz_cannot_take_out_of_its_way() {
    let sandbox = with_awkward_dot();
    sandbox.ok("dgraph pagerank g -o r.dot").says("dgraph_weight").says("numbered");
    for text in ["out.dot", "r.dot"].map(|it| String::from_utf8(sandbox.read(it)).unwrap()) {
        assert!(text.contains("label=\"%b\"") && !text.contains("[weight"), "{text}");
    }
    assert_eq!(sandbox.json("dgraph build out.dot again")["weighted"], true);
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_lays_out_large_weights_and_shows_every_name() {
    let sandbox = with_awkward_dot();
    let mut dot = Command::new("dot");
    let drawn = Outcome::of(dot.arg("-Tplain").arg(sandbox.path("out.dot"))).exits(0);
    assert!(drawn.stdout.contains("%b") && drawn.stderr.is_empty(), "{drawn:?}");
}

#[test]
#[ignore = "needs Graphviz, and Python with pyarrow"]
fn graphviz_and_pyarrow_read_what_we_write() {
    let sandbox = Sandbox::new();
    sandbox.write("g.csv", AWKWARD);
    sandbox.ok("dgraph build g.csv g");
    let names: Vec<_> = graph(&sandbox, "g", None, false)
        .into_iter()
        .filter(|it| it.len() == 1)
        .flatten()
        .collect();
    let tool = |words: &[&str]| {
        Outcome::of(Command::new(words[0]).args(&words[1..]).current_dir(sandbox.path(".")))
            .exits(0)
    };
    sandbox.ok("dgraph pagerank g -o r.dot");
    assert_eq!(
        tool(&["gvpr", "N { print($.name) }", "r.dot"]).stdout.lines().collect::<Vec<_>>(),
        names
    );
    sandbox.ok("dgraph bfs g --root 東京 -o r.parquet");
    let script = "import json, pyarrow.parquet as pq; print(json.dumps(pq.read_table('r.parquet').to_pydict()))";
    let table = tool(&["python3", "-c", script]).json();
    assert_eq!(
        table,
        serde_json::json!({"id": names, "hops": [1, 2, 4, null, null, 3, null, null, null, 0]})
    );
}

#[test]
#[ignore = "needs DGRAPH_TEST_DATA"]
fn with_data_our_badjblk_is_that_of_badjgraph() {
    let graphs =
        std::path::PathBuf::from(std::env::var_os("DGRAPH_TEST_DATA").expect("DGRAPH_TEST_DATA"))
            .join("graphs");
    let sandbox = Sandbox::new();
    sandbox.write("g.badj", std::fs::read(graphs.join("wb-cs.stanford.badj")).unwrap());
    sandbox.ok("dgraph export g.badj out.badjblk");
    assert!(
        sandbox.read("out.badjblk")
            == std::fs::read(graphs.join("wb-cs.stanford.badjblk")).unwrap()
    );
}
