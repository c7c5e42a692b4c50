//! The commands for dependencies, centrality and communities, and the options of a search.

use serde_json::json;

use crate::support::{ANALYSES, Sandbox, assert_close};

/// `app` needs `web` and `db`, which need `libc`; `libc` and `libgcc` need each other.
const PACKAGES: &str =
    "app web / app db / web libc / db libc / libc libgcc / libgcc libc / @tool db";

#[test]
fn cycles_lists_members_and_can_fail() {
    let sandbox = Sandbox::with_graph("1 2 / 2 3 / 3 1 / 3 2 / 3 4 / 5 5");
    let found = sandbox.json("dgraph cycles g --check");
    assert_eq!(found["cyclic_sccs"], 2);
    assert_eq!(
        found["cycles"][0],
        json!({"component": 1, "size": 3, "members": [1, 2, 3], "cycle": [1, 2, 3]})
    );
    sandbox.run("dgraph cycles g --fail").exits(1).prints("1 -> 2 -> 3 -> 1").prints("5 -> 5");
    sandbox.ok("dgraph cycles g --through 3").prints("3 -> 2 -> 3");
    sandbox.ok("dgraph cycles g --through 4 --fail").prints("4 is on no cycle");
    sandbox.ok("dgraph cycles g --top 1").prints("1 more");
    assert_eq!(
        sandbox.ok("dgraph cycles g -o -").stdout,
        "id\tcomponent\n1\t1\n2\t1\n3\t1\n5\t5\n"
    );
    Sandbox::with_graph("1 2").ok("dgraph cycles g --fail").prints("no cycle");
}

#[test]
fn order_writes_its_rows_in_order() {
    let sandbox = Sandbox::with_graph(PACKAGES);
    let table = sandbox.table("dgraph order g --direction in --check");
    assert_eq!(table.column("id"), ["libc", "libgcc", "db", "web", "@tool", "app"]);
    assert_eq!(table.column("level"), ["0", "0", "1", "1", "2", "2"]);
    assert_eq!(table.column("component")[..3], ["libc", "libc", "db"]);
    assert_eq!(sandbox.json("dgraph order g --top 1")["top"], json!([{"id": "@tool", "value": 0}]));
    sandbox.run("dgraph order g --direction both").exits(2).says("--direction out");
}

#[test]
fn reach_and_longest_path() {
    let sandbox = Sandbox::with_graph(PACKAGES);
    assert_eq!(sandbox.table("dgraph reach g").values(), ["3", "4", "2", "1", "1", "2"]);
    assert_eq!(
        sandbox.json("dgraph reach g --direction in --top 1")["top"],
        json!([{"id": "libc", "value": 5}])
    );
    assert_eq!(
        sandbox.json("dgraph reach g --lowest --top 1")["top"],
        json!([{"id": "libc", "value": 1}])
    );
    sandbox.ok("dgraph reach g --approximate").prints("standard error of 3.2%");
    sandbox.run("dgraph longest-path g").exits(1).says("libc -> libgcc -> libc").says("--condense");
    let longest = sandbox.json("dgraph longest-path g --condense");
    assert_eq!(
        [&longest["length"], &longest["path"]],
        [&json!(2.0), &json!(["@tool", "db", "libc"])]
    );
}

#[test]
fn centralities_have_the_values_of_networkx() {
    let sandbox = Sandbox::with_graph("1 2 / 1 3 / 2 3 / 3 4 / 4 1");
    assert_close(
        &sandbox.table("dgraph katz g --alpha 0.1").floats(),
        &[0.486556, 0.486118, 0.534730, 0.490935],
    );
    let hits = sandbox.table("dgraph hits g");
    assert_eq!(hits.header, ["id", "hub", "authority"]);
    assert_close(&hits.floats(), &[0.618034, 0.381966, 0.0, 0.0]);
    assert_eq!(sandbox.json("dgraph hits g --authorities")["top"][0]["id"], 3);
    assert_close(&sandbox.table("dgraph betweenness g").floats(), &[3.0, 0.0, 3.0, 3.0]);
    assert_close(&sandbox.table("dgraph closeness g").floats(), &[0.5, 0.5, 0.75, 0.6]);
    assert_eq!(sandbox.table("dgraph closeness g --harmonic").column("harmonic")[2], "2.5");
    assert_eq!(sandbox.json("dgraph triangles g")["triangles"], 2);
    sandbox.run("dgraph katz g --alpha 2").exits(1).says("keep --alpha below 0.819");
    assert_eq!(
        sandbox.json("dgraph katz g --processes 2 --check")["alpha"],
        sandbox.json("dgraph katz g")["alpha"]
    );
}

#[test]
fn each_analysis_takes_the_shared_options_or_says_why_not() {
    for sandbox in [Sandbox::with_graph(PACKAGES), Sandbox::with_graph("# no vertex")] {
        for command in ANALYSES {
            let line = format!("dgraph {command} g values --repeat 2 --memory 64M -o out.parquet");
            assert!(sandbox.json(&line)["repeat_seconds"].is_f64());
            match command {
                "betweenness" => {
                    drop(sandbox.run(&format!("{line} --check")).exits(2).says("has no --check"))
                }
                _ => assert_eq!(sandbox.json(&format!("{line} --check"))["checked"], true),
            }
            sandbox.run(&format!("{line} --mode sync")).exits(2).says("has no --mode");
            if command != "katz" {
                sandbox
                    .run(&format!("{line} --processes 2"))
                    .exits(2)
                    .says("does not run on a cluster");
            }
        }
    }
}

#[test]
fn a_search_takes_several_roots_a_direction_and_a_limit() {
    let sandbox = Sandbox::with_graph("1 2 1.5 / 2 3 1 / 3 4 1 / 5 4 1 / 5 6 9");
    sandbox.write("roots.txt", "# depots\n1\n5\n");
    for roots in
        ["--root 1,5", "--root 5 --root 1", "--roots roots.txt", "--root 1,5 --processes 2"]
    {
        let table = sandbox
            .table(&format!("dgraph sssp g {roots} --nearest --max-distance 2 --reached --check"));
        assert_eq!(
            table.rows,
            [["1", "0", "1"], ["2", "1.5", "1"], ["4", "1", "5"], ["5", "0", "5"]]
        );
    }
    assert_eq!(
        sandbox.ok("dgraph bfs g --root 1 --to 6 --direction both --path-only").stdout,
        "1\n2\n3\n4\n5\n6\n"
    );
    assert_eq!(
        sandbox.run("dgraph bfs g --root 1 --to 6 --path-only").exits(1).says("no path").stdout,
        ""
    );
    assert_eq!(sandbox.json("dgraph bfs g --root 4 --direction in --max-distance 1")["reached"], 3);
    sandbox.run("dgraph bfs g --roots roots.txt -o roots.txt").exits(2);

    sandbox.write("names.tsv", "from\tto\n1,2\t1\n1\t2\nlibssl3\tLibSSH\n");
    assert_eq!(sandbox.json("dgraph bfs names.tsv --root 1,2")["reached"], 3);
    sandbox
        .run("dgraph bfs names.tsv --root libssl")
        .exits(1)
        .says(r#"did you mean "LibSSH" or "libssl3"?"#);
}

#[test]
fn a_column_beyond_the_last_is_not_passed_over() {
    let sandbox = Sandbox::with_graph("1 2 / 2 3 / 3 1");
    sandbox.run("dgraph cycles g.txt --columns 1,6").exits(1).says("beyond the 2");
    sandbox.ok("dgraph cycles g.txt --columns 1,2,6").says("weight beyond the last column");
}

#[test]
fn what_a_search_reached_exports_as_a_subgraph() {
    let sandbox = Sandbox::with_graph(&format!("{PACKAGES} / id db / other id2"));
    for file in ["up.tsv", "up.csv", "up.jsonl"] {
        sandbox.ok(&format!("dgraph bfs g --root db --direction in --reached --parents -o {file}"));
        sandbox.ok(&format!("dgraph export g part.tsv --vertices {file}"));
        assert_eq!(sandbox.read("part.tsv"), b"source\ttarget\n@tool\tdb\napp\tdb\nid\tdb\n");
        sandbox.ok(&format!("dgraph bfs g --root app --max-distance 1 --reached -o {file}"));
        assert_eq!(
            sandbox.json(&format!("dgraph export g part.tsv --vertices {file}"))["vertices"],
            3
        );
    }
    let dot = sandbox.ok("dgraph bfs g --root web --reached -o down.dot");
    assert_eq!(sandbox.json("dgraph info down.dot")["edges"], 3, "{dot:?}");
    sandbox.write("typo.txt", "app\nlibgc\n");
    sandbox
        .run("dgraph export g - --vertices typo.txt")
        .exits(1)
        .says("typo.txt, line 2")
        .says("did you mean");
    for (text, count) in
        [("rank,id\nweb,db\napp,db\n", 1), (",node\n0,db\n", 1), ("db\tname\napp\tx\n", 2)]
    {
        sandbox.write("list.txt", text);
        assert_eq!(sandbox.json("dgraph export g part.tsv --vertices list.txt")["vertices"], count);
    }
    sandbox.write("row.txt", "app,db\n");
    sandbox.run("dgraph bfs g --roots row.txt").exits(1).says("one on each line");
    sandbox.ok("dgraph bfs g --root app --to libc --max-distance 1").prints("no path within");
    for table in [
        "# ranks\n\nname\tid\napp\tdb\n",
        "name\tid\tparent\n\tdb\tapp\n",
        "score,id\n# 0.3,app\n0.2,db\n",
    ] {
        sandbox.write("one.txt", table);
        assert_eq!(
            sandbox.table("dgraph bfs g --roots one.txt --max-distance 0 --reached").rows,
            [["db", "0"]]
        );
    }
    sandbox.write("spaced.txt", "app store\n");
    sandbox.run("dgraph export g - --vertices spaced.txt").exits(1).says("app store");
}
