//! Public graphs against answers from scipy, igraph and LDBC Graphalytics.
//! `DGRAPH_TEST_DATA` names the folder with `graphs/`, `expected/`, `formats/` and `graphalytics/`.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::read_to_string;
use std::path::PathBuf;

use crate::support::{Outcome, Sandbox, Table, assert_same, floats, l1_distance};

/// How far the reference ranks may themselves be from the truth.
const REFERENCE_ERROR: f64 = 1e-8;
const METHODS: [&str; 3] = ["", "--method vertex --mode async", "--method vertex --mode sync"];

fn data(path: &str) -> PathBuf {
    let dir = std::env::var_os("DGRAPH_TEST_DATA").expect("set DGRAPH_TEST_DATA to the test data");
    std::path::absolute(dir).unwrap().join(path)
}

/// A graph of the index, built into `g`.
struct Case<'a> {
    sandbox: Sandbox,
    facts: HashMap<&'a str, &'a str>,
    expected: Table,
}

impl Case<'_> {
    fn count(&self, key: &str) -> u64 {
        self.facts[key].parse().unwrap()
    }

    /// Runs `line`, and returns its JSON and its values.
    fn run(&self, line: &str) -> (serde_json::Value, Table) {
        let json = self.sandbox.json(&format!("{line} --check --output out.tsv"));
        let table = Table::parse(str::from_utf8(&self.sandbox.read("out.tsv")).unwrap());
        assert_same(&table.column("id"), &self.expected.column("id"), line);
        (json, table)
    }

    fn assert_column(&self, line: &str, column: &str) -> serde_json::Value {
        let (json, table) = self.run(line);
        assert_same(&table.values(), &self.expected.column(column), line);
        json
    }
}

fn for_each_graph(test: impl Fn(&Case<'_>)) {
    let index = Table::parse(&fs::read_to_string(data("expected/index.tsv")).unwrap());
    let mut tested = 0;
    for row in &index.rows {
        let facts: HashMap<_, _> =
            index.header.iter().zip(row).map(|(key, value)| (&**key, &**value)).collect();
        // Shown if the test fails.
        println!("{}", facts["file"]);
        let sandbox = Sandbox::new();
        Outcome::of(
            sandbox.command("dgraph build").arg(data("graphs").join(facts["file"])).arg("g"),
        )
        .exits(0);
        let packed = File::open(data("expected").join(facts["expected"])).unwrap();
        let expected = Table::parse(&read_to_string(flate2::read::GzDecoder::new(packed)).unwrap());
        test(&Case { sandbox, facts, expected });
        tested += 1;
    }
    assert!(tested > 0, "the index lists no graph");
}

#[test]
#[ignore = "needs DGRAPH_TEST_DATA"]
fn counts_and_components() {
    for_each_graph(|case| {
        let info = case.sandbox.json("dgraph verify g");
        for key in ["vertices", "edges", "sccs", "largest_scc", "levels"] {
            assert_eq!(info[key], case.count(key), "{key}");
        }
        assert_eq!(
            case.assert_column("dgraph components g", "wcc")["components"],
            case.count("wccs")
        );
        assert_eq!(
            case.assert_column("dgraph components g --strong", "scc")["components"],
            case.count("sccs")
        );
    });
}

#[test]
#[ignore = "needs DGRAPH_TEST_DATA"]
fn pagerank_is_within_its_bound() {
    for_each_graph(|case| {
        let expected = floats(&case.expected.column("pagerank"));
        for method in METHODS {
            let (json, table) = case.run(&format!("pagerank g {method}"));
            let (error, bound) =
                (l1_distance(&table.floats(), &expected), json["error_bound"].as_f64().unwrap());
            assert!(
                bound <= 1e-6 && error <= bound + REFERENCE_ERROR,
                "{method}: error {error}, bound {bound}"
            );
        }
    });
}

#[test]
#[ignore = "needs DGRAPH_TEST_DATA"]
fn bfs_and_sssp() {
    for_each_graph(|case| {
        let weighted = case.sandbox.json("dgraph info g")["weighted"] == true;
        for method in METHODS {
            let options = format!("g --root {} {method}", case.facts["root"]);
            case.assert_column(&format!("bfs {options}"), "bfs");
            let sssp = format!("sssp {options}");
            if case.expected.header.iter().any(|it| it == "sssp") {
                case.assert_column(&sssp, "sssp");
            } else if weighted {
                // Only a negative cycle leaves a weighted graph without reference distances.
                case.sandbox.run(&sssp).exits(1).says("negative").says("cycle");
            } else {
                case.assert_column(&sssp, "bfs");
            }
        }
    });
}

#[test]
#[ignore = "needs DGRAPH_TEST_DATA"]
fn cores() {
    for_each_graph(|case| {
        case.assert_column("k-core g --numbers", "in_core");
        case.assert_column("k-core g --numbers --degree undirected", "core");
        let members: Vec<_> = floats(&case.expected.column("in_core"))
            .into_iter()
            .map(|number| f64::from(number >= 5.0))
            .collect();
        for method in METHODS {
            let (json, table) = case.run(&format!("k-core g {method}"));
            assert_same(&table.floats(), &members, method);
            assert_eq!(json["core_size"], case.count("in_5_core"));
        }
    });
}

#[test]
#[ignore = "needs DGRAPH_TEST_DATA"]
fn every_format_is_read_with_no_flags() {
    let index = Table::parse(&fs::read_to_string(data("formats/index.tsv")).unwrap());
    assert!(!index.rows.is_empty(), "the index lists no file");
    for row in &index.rows {
        let (sandbox, file) = (Sandbox::new(), &row[0]);
        let built =
            Outcome::of(sandbox.command("dgraph build").arg(data("formats").join(file)).arg("g"));
        if row[1] == "refused" {
            built.exits(1).says(file);
            continue;
        }
        built.exits(0);
        let info = sandbox.json("dgraph verify g");
        assert_eq!(["vertices", "edges"].map(|key| info[key].to_string()), row[1..3], "{file}");
    }
}

#[test]
#[ignore = "needs DGRAPH_TEST_DATA"]
fn every_table_is_read_as_its_author_means() {
    let index = Table::parse(&fs::read_to_string(data("tables/index.tsv")).unwrap());
    assert!(!index.rows.is_empty(), "the index lists no file");
    for row in &index.rows {
        let (sandbox, file) = (Sandbox::new(), &row[0]);
        let built =
            Outcome::of(sandbox.command("dgraph build").arg(data("tables").join(file)).arg("g"));
        let built = if row[1] == "read" { built.exits(0) } else { built };
        let complaints: String = built
            .stderr
            .lines()
            .filter(|it| it.starts_with("warning") || it.starts_with("error"))
            .collect();
        if row[1] != "read" {
            assert!(complaints.contains(&row[1]), "{file}: {complaints}");
            continue;
        }
        assert_eq!(complaints, "", "{file}");
        let info = sandbox.json("dgraph verify g");
        assert_eq!(["vertices", "edges"].map(|key| info[key].to_string()), row[2..4], "{file}");
        let [root, target, distance] = row[4].split(['>', '=']).collect::<Vec<_>>()[..] else {
            panic!("{file}")
        };
        let table = sandbox.table(&format!("dgraph sssp g --root={root}"));
        let at = table.column("id").iter().position(|it| *it == target).expect(file);
        assert_eq!(table.floats()[at], distance.parse::<f64>().unwrap(), "{file}");
    }
}

/// Runs `command` on the Graphalytics files `inputs`, and compares with the file `output`.
fn assert_graphalytics(command: &str, inputs: &[String], reading: &str, output: &str) {
    let (sandbox, dir) = (Sandbox::new(), data("graphalytics"));
    let inputs = inputs.iter().map(|input| dir.join(input));
    Outcome::of(sandbox.command(&format!("dgraph build {reading}")).args(inputs).arg("g")).exits(0);
    let table = sandbox.table(&format!("dgraph {command} g"));
    let text = fs::read_to_string(dir.join(output)).unwrap().replace("9223372036854775807", "inf");
    let expected: HashMap<_, _> = text.lines().filter_map(|line| line.split_once(' ')).collect();
    assert_eq!(table.rows.len(), expected.len(), "{output}");
    let expected: Vec<_> = table.column("id").into_iter().map(|id| expected[id].trim()).collect();
    if command == "components" {
        let partition = |labels: &[&str]| -> Vec<_> {
            labels.iter().map(|label| labels.iter().position(|it| it == label)).collect()
        };
        return assert_eq!(partition(&table.values()), partition(&expected), "{output}");
    }
    for (found, expected) in table.floats().into_iter().zip(floats(&expected)) {
        let allowed = match command.split(' ').next() {
            Some("communities") => 0.0,
            Some("triangles") => 1e-6,
            _ => 1e-4 * expected,
        };
        let close = expected.is_finite() && (found - expected).abs() <= allowed;
        assert!(found == expected || close, "{output}: {found} is not {expected}");
    }
}

#[test]
#[ignore = "needs DGRAPH_TEST_DATA"]
fn graphalytics() {
    let pair = |stem: &str| ["v", "e"].map(|ending| format!("{stem}.{ending}"));
    for (kind, reading, root) in [("directed", "", 1), ("undirected", "--undirected", 2)] {
        let stem = format!("example/example-{kind}");
        for (command, ending) in [
            (&*format!("bfs --root {root}"), "BFS"),
            (&*format!("sssp --root {root}"), "SSSP"),
            ("pagerank --iterations 2", "PR"),
            ("components", "WCC"),
            ("communities --method label-propagation --iterations 2", "CDLP"),
            ("triangles --clustering", "LCC"),
        ] {
            assert_graphalytics(command, &pair(&stem), reading, &format!("{stem}-{ending}"));
        }
    }
    for (kind, reading, iterations) in [("dir", "", 14), ("undir", "--undirected", 26)] {
        let pagerank = format!("pagerank --iterations {iterations}");
        // The undirected adjacency lists hold both directions already.
        for (dir, command) in [
            ("bfs", "bfs --root 1"),
            ("pr", &pagerank),
            ("wcc", "components"),
            ("cdlp", "communities --method label-propagation --iterations 5"),
            ("lcc", "triangles --clustering"),
        ] {
            assert_graphalytics(
                command,
                &[format!("{dir}/{kind}-input")],
                "",
                &format!("{dir}/{kind}-output"),
            );
        }
        assert_graphalytics(
            "sssp --root 1",
            &pair(&format!("sssp/{kind}-input")),
            reading,
            &format!("sssp/{kind}-output"),
        );
    }
}
