//! Arguments that are accepted, but may not do what their user meant.

use crate::support::Sandbox;

const RING: &str = "1 2 5.0 / 1 3 1.0 / 3 2 1.0 / 2 4 1.0 / 4 5 1.0 / 5 1 1.0";

#[track_caller]
fn assert_silent(sandbox: &Sandbox, line: &str) {
    let stderr = sandbox.ok(line).stderr;
    assert!(!stderr.contains("warning"), "{line}: {stderr}");
}

#[test]
fn a_value_dir_that_looks_like_something_else_gets_a_warning() {
    let sandbox = Sandbox::with_graph(RING);
    sandbox.ok("dgraph sssp g 0 5").says("`0` is taken as VALUE_DIR").prints("the root 5 ");
    assert_eq!(sandbox.list("0"), ["sssp_value.bin"]);
    for line in ["bfs g 3", "pagerank g 3", "k-core g 3", "components g 3"] {
        sandbox.ok(&format!("dgraph {line} -q")).says("`3` is taken as VALUE_DIR");
    }
    sandbox.ok("dgraph pagerank g ranks.csv").says("takes --output");
    assert_silent(&sandbox, "dgraph sssp g ./0 5");
    assert_silent(&sandbox, "dgraph sssp g g 5");

    let sandbox = Sandbox::with_graph("ann bob / bob g");
    sandbox.ok("dgraph bfs g bob").says("`bob` is taken as VALUE_DIR").says("give --root");
    for line in ["bfs g bob --root ann", "bfs g values bob", "bfs g g bob"] {
        assert_silent(&sandbox, &format!("dgraph {line}"));
    }
}

#[test]
fn a_path_without_a_root_says_where_it_starts() {
    let sandbox = Sandbox::with_graph(RING);
    for search in ["bfs", "sssp"] {
        sandbox.ok(&format!("dgraph {search} g --to 4")).says("starts from the smallest id, 1;");
        for rest in ["", "--root 1 --to 4", "values 1 --to 4"] {
            assert_silent(&sandbox, &format!("dgraph {search} g {rest}"));
        }
    }
}

#[test]
fn a_capped_search_does_not_deny_a_path() {
    let sandbox = Sandbox::with_graph(&format!("{RING} / 6 1 1.0"));
    for search in ["bfs", "sssp"] {
        let line = format!("dgraph {search} g --root 1 --mode sync");
        for cap in [1, 2] {
            let capped = sandbox.run(&format!("{line} --max-iterations {cap} --to 4")).exits(3);
            assert!(!capped.prints("the run stopped early").stdout.contains("no path"));
        }
        sandbox.run(&format!("{line} --max-iterations 2 --to 3")).prints("a shorter one may exist");
        sandbox.ok(&format!("{line} --to 6")).prints("no path leads to 6");
        assert!(!sandbox.ok(&format!("{line} --to 4")).stdout.contains("stopped early"));
    }
}

#[test]
fn an_ignored_flag_gets_a_warning() {
    let sandbox = Sandbox::with_graph("0 1 / 1 2 / 2 0");
    for file in ["g.badj", "g.dot", "g.parquet"] {
        sandbox.ok(&format!("dgraph export g {file}"));
    }
    // The flag, a command that ignores it, and one that heeds it.
    for (flag, ignoring, heeding) in [
        ("--alpha 3", "bfs g --method top-down", "bfs g"),
        ("--beta 3", "bfs g --mode sync", "bfs g --method auto"),
        ("--parents", "sssp g", "sssp g -o -"),
        ("--norm l1", "pagerank g", "pagerank g --method power"),
        ("--norm l1", "pagerank g --method vertex", "pagerank g.badj --stream"),
        ("--top 3", "k-core g -o -", "k-core g -o core.tsv"),
        ("--sample", "k-core g -q", "k-core g -q --json"),
        ("--mode sync", "components g.badj --stream", "components g.badj"),
        ("--schedule flat", "components g.badj --stream", "components g"),
        ("--schedule scc", "components g", "bfs g"),
        ("--schedule scc", "k-core g --degree undirected", "k-core g --degree out"),
        ("--temp-dir .", "info g", "info g.txt"),
        ("--block-size 1M", "export g out.badj", "export g out.badjblk"),
        ("--json", "report g -", "report g g.html"),
        ("--separator blank", "info g.dot", "info g.txt"),
        ("--no-header", "pagerank g.badj --stream", "pagerank g.txt"),
        ("--columns 2,1", "bfs g.dot", "bfs g.parquet"),
        ("--encoding utf-8", "info g.parquet", "info g.dot"),
    ] {
        let name = flag.split(' ').next().unwrap();
        sandbox.ok(&format!("dgraph {ignoring} {flag}")).says(name).says("is ignored: ");
        assert_silent(&sandbox, &format!("dgraph {ignoring}"));
        assert_silent(&sandbox, &format!("dgraph {heeding} {flag}"));
    }
    sandbox.ok("dgraph info g.txt --edge-type knows").says("--edge-type is ignored");
    let capped = sandbox.run("dgraph bfs g --mode sync --max-iterations 1 --check");
    capped.exits(3).says("--check is ignored");
}

#[test]
fn export_takes_the_reading_flags() {
    let sandbox = Sandbox::with_graph("1 2 / 1 2 / 2 2");
    let line = "dgraph export g.txt - --undirected --dedup --drop-self-loops";
    assert_eq!(sandbox.ok(line).stdout, "1 2\n2 1\n");
    sandbox.run("dgraph export g - --undirected").exits(2).says("is built already");

    sandbox.write("wide.txt", "1 2 3\n");
    let read_as = |format| format!("dgraph export wide.txt - --input-format {format} --format adj");
    assert_eq!(sandbox.ok(&read_as("adj")).stdout, "1 2 3\n2\n3\n");
    assert_eq!(sandbox.ok(&read_as("edges")).stdout, "1 2\n2\n");
    sandbox.run(&read_as("mtx")).exits(1).says("check --input-format");
    assert_eq!(sandbox.json("dgraph info wide.txt --input-format adj")["edges"], 2);
}
