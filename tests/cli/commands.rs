//! Arguments, output and exit codes.

use std::io::Write;

use serde_json::Value;

use crate::support::{ALGORITHMS, ANALYSES, Outcome, STORE_FILES, Sandbox, Table, assert_close};

/// A triangle with a tail, and 10 upstream of it, so that id, text and store order all differ.
const GRAPH: &str = "1 2 0.5 / 2 3 1.5 / 3 1 1 / 1 3 4 / 3 4 2 / 10 1 1";

fn top_ids(run: &Value) -> Vec<u64> {
    run["top"].as_array().unwrap().iter().map(|it| it["id"].as_u64().unwrap()).collect()
}

#[test]
fn every_way_to_build_gives_the_same_eleven_files() {
    for lines in [GRAPH, "9 3 4 5 / 3 9 / 4 / 7", "oak elm / elm oak / elm elm / ash oak / ash oak"]
    {
        let sandbox = Sandbox::with_graph(lines);
        assert_eq!(sandbox.list("g"), STORE_FILES);
        sandbox.ok("build_normal g.txt steps");
        sandbox.run("pagerank steps").exits(1).says("build_scc_dag");
        sandbox.ok("build_scc_dag steps");
        sandbox.ok("dgraph build g.txt one --threads 1");
        sandbox.ok("dgraph build g.txt five --threads 5");
        let input = std::fs::File::open(sandbox.path("g.txt")).unwrap();
        Outcome::of(sandbox.command("dgraph build - piped").stdin(input)).exits(0);
        let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        packed.write_all(lines.replace(" / ", "\r\n").as_bytes()).unwrap();
        sandbox.write("g.txt.gz", packed.finish().unwrap());
        sandbox.ok("dgraph build g.txt.gz packed");
        for dir in ["steps", "one", "five", "piped", "packed"] {
            assert!(sandbox.contents(dir) == sandbox.contents("g"), "{dir} differs for {lines}");
        }
    }
}

#[test]
fn a_build_leaves_other_files_alone() {
    let sandbox = Sandbox::with_graph(GRAPH);
    sandbox.write("g/notes.bin", "mine");
    sandbox.write("g/next.txt", "1 2\n");
    assert_eq!(sandbox.json("dgraph build g/next.txt g")["edges"], 1);
    assert_eq!(sandbox.read("g/notes.bin"), b"mine");
    assert_eq!(sandbox.list("g").len(), STORE_FILES.len() + 2);
}

#[test]
fn build_options_change_the_counts() {
    let sandbox = Sandbox::with_input("1 2 / 1 2 / 2 2 / 2 5");
    for (option, counts) in [
        ("", [3, 4]),
        ("--dedup", [3, 3]),
        ("--drop-self-loops", [3, 3]),
        ("--undirected", [3, 7]),
        ("--dense-ids", [6, 4]),
        ("g.txt", [3, 8]),
    ] {
        let built = sandbox.json(&format!("dgraph build g.txt {option} g"));
        assert_eq!([&built["vertices"], &built["edges"]], counts, "{option}");
    }
}

#[test]
fn positional_forms_and_stand_alone_binaries_match_the_options() {
    let sandbox = Sandbox::with_graph(GRAPH);
    for (short, long) in [
        ("pagerank g v 1 2", "pagerank g --threads 1 --top 2"),
        ("bfs g v 3 2", "bfs g --root 3 --top 2"),
        ("sssp g v 3 2", "sssp g --root 3 --top 2"),
        ("k-core g v 1 2", "k-core g -k 1 --top 2"),
    ] {
        let expected = sandbox.json(&format!("dgraph {long}"));
        assert_eq!(top_ids(&expected).len(), 2);
        for line in [short, long, &format!("dgraph {short}")] {
            assert_eq!(sandbox.json(line)["top"], expected["top"], "{line}");
        }
    }
}

#[test]
fn value_files_are_bare_arrays_in_id_order() {
    let sandbox = Sandbox::with_graph(GRAPH);
    let ranks = sandbox.table("pagerank g g").floats();
    assert_eq!(sandbox.array("g/pagerank_value.bin", f64::from_le_bytes), ranks);
    sandbox.ok("bfs g g");
    assert_eq!(sandbox.array("g/bfs_value.bin", i32::from_le_bytes), [0, 1, 1, 2, 2147483646]);
    sandbox.ok("sssp g g");
    assert_eq!(
        sandbox.array("g/sssp_value.bin", f64::from_le_bytes),
        [0.0, 0.5, 2.0, 4.0, f64::INFINITY]
    );
    sandbox.ok("k-core g g 1");
    assert_eq!(sandbox.read("g/k_core_value.bin"), [1, 1, 1, 1, 0]);
    sandbox.ok("k-core g g --numbers --degree undirected");
    assert_eq!(sandbox.array("g/k_core_value.bin", u32::from_le_bytes), [2, 2, 2, 1, 1]);
    sandbox.ok("dgraph verify g");
}

#[test]
fn data_may_be_a_file_and_nothing_is_written_unasked() {
    let sandbox = Sandbox::with_graph(GRAPH);
    for algorithm in ALGORITHMS {
        let [built, direct] =
            ["g", "g.txt"].map(|data| sandbox.table(&format!("dgraph {algorithm} {data}")));
        assert_eq!(built.column("id"), ["1", "2", "3", "4", "10"]);
        assert_eq!(built.rows, direct.rows);
    }
    assert_eq!(sandbox.list("."), ["g", "g.txt"]);
    assert_eq!(sandbox.list("g"), STORE_FILES);
}

#[test]
fn tsv_has_a_header_and_a_row_for_each_vertex() {
    let sandbox = Sandbox::with_graph(GRAPH);
    let expected = "id\tdistance\n1\t0\n2\t0.5\n3\t2\n4\t4\n10\tinf\n";
    assert_eq!(sandbox.ok("sssp g --output -").stdout, expected);
    let quiet = sandbox.ok("sssp g --output x.tsv --quiet");
    assert_eq!([quiet.stdout, quiet.stderr], ["", ""]);
    assert_eq!(sandbox.read("x.tsv"), expected.as_bytes());
}

#[test]
fn json_has_the_documented_keys() {
    let sandbox = Sandbox::with_graph(GRAPH);
    for algorithm in ALGORITHMS {
        let run = sandbox.json(&format!("dgraph {algorithm} g.txt --check"));
        assert_eq!([&run["vertices"], &run["edges"]], [5, 6]);
        assert_eq!([&run["converged"], &run["checked"]], [true, true]);
        assert!(
            run["seconds"].is_f64() && run["edges_scanned"].is_u64() && run["top"].is_array(),
            "{run}"
        );
    }
    assert!(sandbox.json("pagerank g --tolerance 1e-9")["error_bound"].as_f64().unwrap() <= 1e-9);
    assert_eq!(sandbox.json("k-core g -k 1")["core_size"], 4);
    assert_eq!(sandbox.json("dgraph components g --strong")["components"], 3);
    let bytes = sandbox.contents("g").values().map(Vec::len).sum();
    for line in ["dgraph build g.txt g", "dgraph info g", "dgraph verify g"] {
        let info = sandbox.json(line);
        let counts =
            ["vertices", "edges", "sccs", "largest_scc", "levels", "bytes"].map(|key| &info[key]);
        assert_eq!(counts, [5, 6, 3, 3, 3, bytes], "{line}");
    }
}

#[test]
fn the_top_is_finite_values_with_ties_by_id() {
    assert_eq!(top_ids(&Sandbox::with_graph(GRAPH).json("bfs g")), [4, 2, 3, 1]);
}

#[test]
fn sample_shows_evenly_spaced_vertices() {
    let path: Vec<_> = (0..99).map(|at| format!("{at} {}", at + 1)).collect();
    let sandbox = Sandbox::with_graph(&path.join(" / "));
    assert_eq!(top_ids(&sandbox.json("bfs g --sample --top 4")), [0, 25, 50, 75]);
    assert_eq!(top_ids(&sandbox.json("bfs g")), (90..100).rev().collect::<Vec<_>>());
}

#[test]
fn parents_and_paths() {
    let sandbox = Sandbox::with_graph(GRAPH);
    assert_eq!(sandbox.table("bfs g --parents").column("parent"), ["", "1", "1", "3", ""]);
    assert_eq!(sandbox.table("sssp g --parents").column("parent"), ["", "1", "2", "3", ""]);
    sandbox.ok("bfs g --to 4").prints("1 3 4");
    sandbox.ok("sssp g --to 4").prints("1 2 3 4");
    sandbox.ok("bfs g --to 10").prints("no path");
    sandbox.run("bfs g --to 77").exits(1).says("`77`");
}

#[test]
fn hash_weights_are_the_sum_of_the_ids_mod_100() {
    let sandbox = Sandbox::with_graph("1 60 / 60 70");
    assert_eq!(sandbox.table("sssp g --hash-weights").values(), ["0", "61", "91"]);
}

#[test]
fn personalize_takes_ids_or_a_file() {
    // With only loops, the ranks are the teleport vector.
    let sandbox = Sandbox::with_graph("1 1 / 2 2 / 3 3");
    sandbox.write("seeds.tsv", "id\tweight\n1\t3\n3\t1\n");
    assert_close(&sandbox.table("pagerank g --personalize 1,3").floats(), &[0.5, 0.0, 0.5]);
    assert_close(&sandbox.table("pagerank g --personalize seeds.tsv").floats(), &[0.75, 0.0, 0.25]);
    sandbox.run("pagerank g --personalize 1,8").exits(1).says("`8`");
    sandbox.write("bad.tsv", "1\t3\n3\t-1\n");
    sandbox.run("pagerank g --personalize bad.tsv").exits(1).says("bad.tsv, line 2");
}

#[test]
fn failure_exits_with_1() {
    let sandbox = Sandbox::with_graph("11 22 1 / 22 33 -3 / 33 11 1");
    sandbox.run("sssp g").exits(1).says("negative").says("11").says("22").says("33");
    sandbox.run("pagerank absent").exits(1).says("absent");
    sandbox.run("dgraph build absent.txt h").exits(1).says("absent.txt");
    sandbox.run("dgraph info .").exits(1).says("holds no graph");
    sandbox.run("bfs g --output absent/x.tsv").exits(1).says("absent");
}

#[test]
fn wrong_usage_exits_with_2() {
    let sandbox = Sandbox::with_graph(GRAPH);
    for line in [
        "dgraph",
        "dgraph rank g",
        "pagerank",
        "dgraph build g.txt",
        "dgraph build g.txt g.txt",
        "pagerank g --threads 0",
        "pagerank g --damping 1.5",
        "pagerank g --tolerance -1",
        "pagerank g --json --output -",
        "pagerank g --dedup",
        "pagerank g --memory lots",
        "bfs g v 1 --root 2",
        "bfs g --method auto --mode sync",
        "k-core g v five",
    ] {
        let outcome = sandbox.run(line).exits(2);
        assert!(outcome.stdout.is_empty() && !outcome.stderr.is_empty(), "{outcome:?}");
    }
}

#[test]
fn a_cap_exits_with_3_and_still_writes_the_values() {
    let lines: Vec<_> =
        (0..500).map(|at| format!("{at} {} / {at} {}", (at + 1) % 500, at * at % 500)).collect();
    let sandbox = Sandbox::with_graph(&lines.join(" / "));
    for (at, command) in
        ["pagerank", "pagerank --method power", "bfs --mode sync"].into_iter().enumerate()
    {
        let line = format!("{command} g v{at} --max-iterations 1 --output {at}.tsv --json");
        assert_eq!(sandbox.run(&line).exits(3).says("--max-iterations").json()["converged"], false);
        assert_eq!(sandbox.list(&format!("v{at}")).len(), 1);
        let text = String::from_utf8(sandbox.read(&format!("{at}.tsv"))).unwrap();
        assert_eq!(Table::parse(&text).rows.len(), 500);
    }
}

#[test]
fn a_closed_pipe_is_quiet() {
    let sandbox = Sandbox::with_graph(GRAPH);
    for line in
        ["pagerank g", "pagerank g --json", "bfs g --output -", "dgraph info g", "dgraph --help"]
    {
        let (reader, mut writer) = std::io::pipe().unwrap();
        drop(reader);
        // A process that another test is starting may hold the pipe open for a moment.
        while writer.write(b"x").is_ok() {}
        let stderr = Outcome::of(sandbox.command(line).stdout(writer)).exits(0).stderr;
        assert_eq!(stderr, "", "{line}");
    }
}

#[test]
fn help_has_an_example_for_each_command() {
    let sandbox = Sandbox::new();
    let help = sandbox.ok("dgraph --help").prints("Example:").stdout;
    let listed =
        help.lines().skip_while(|line| *line != "Graphs:").take_while(|line| *line != "Options:");
    let listed = listed.filter(|line| line.starts_with("  "));
    let commands: Vec<_> = listed
        .filter_map(|line| line.split(' ').nth(2))
        .filter(|it| !["", "help"].contains(it))
        .collect();
    assert!(ALGORITHMS.iter().chain(&["build", "info", "verify"]).all(|it| commands.contains(it)));
    assert!(ANALYSES.iter().all(|it| commands.iter().any(|command| it.starts_with(command))));
    for command in commands {
        sandbox
            .ok(&format!("dgraph {command} --help"))
            .prints(&format!("Example:\n  dgraph {command} "));
    }
    for binary in ["build_normal", "build_scc_dag", "pagerank", "bfs", "sssp", "k-core"] {
        sandbox
            .ok(&format!("{binary} --help"))
            .prints(&format!("Usage: {binary} "))
            .prints("Example:");
    }
}

#[test]
fn repeat_gives_the_same_answer_and_the_time_of_the_later_runs() {
    let sandbox = Sandbox::with_graph(GRAPH);
    for command in ["pagerank g", "bfs g", "sssp g", "k-core g --numbers", "components g"] {
        let once = sandbox.json(&format!("dgraph {command}"));
        let thrice = sandbox.json(&format!("dgraph {command} --repeat 3 --check"));
        assert_eq!(once["top"], thrice["top"]);
        assert!(once["repeat_seconds"].is_null() && thrice["repeat_seconds"].as_f64() > Some(0.0));
    }
    assert!(sandbox.json("dgraph pagerank g --repeat 2 --processes 2")["repeat_seconds"].is_f64());
    sandbox.run("dgraph bfs g --repeat 1").exits(2);
}
