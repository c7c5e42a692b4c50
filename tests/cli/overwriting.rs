//! No output takes the place of an input or of a store's file, and none leaves litter.

use std::fs::{self, File};
use std::os::unix::fs::symlink;
use std::process::Stdio;
use std::time::{Duration, Instant};

use crate::support::{ALGORITHMS, Outcome, STORE_FILES, Sandbox};

/// Each way to write a file, with `{}` for its path.
fn writers(data: &str) -> Vec<String> {
    let mut lines = ALGORITHMS.map(|name| format!("dgraph {name} {data} -o {{}}")).to_vec();
    lines.push(format!("dgraph export {data} {{}} --format edges"));
    lines.push(format!("dgraph report {data} {{}}"));
    lines
}

/// Paths that all lead to `file`.
fn spellings(sandbox: &Sandbox, file: &str) -> Vec<String> {
    fs::create_dir(sandbox.path("sub")).unwrap();
    symlink(sandbox.path(file), sandbox.path("soft.tsv")).unwrap();
    symlink("../soft.tsv", sandbox.path("sub/twice.tsv")).unwrap();
    symlink(".", sandbox.path("here")).unwrap();
    fs::hard_link(sandbox.path(file), sandbox.path("hard.tsv")).unwrap();
    let prefixed = ["", "./", "sub/../", "here/"].map(|prefix| format!("{prefix}{file}"));
    let absolute = sandbox.path(file).display().to_string();
    let links = ["soft.tsv", "sub/twice.tsv", "hard.tsv"].map(str::to_owned);
    prefixed.into_iter().chain(links).chain([absolute]).collect()
}

#[test]
fn the_input_is_spared_however_it_is_spelled() {
    let sandbox = Sandbox::with_input("1 2 / 2 3");
    for path in spellings(&sandbox, "g.txt") {
        for line in writers("g.txt") {
            sandbox.run(&line.replace("{}", &path)).exits(2).says("would replace the input g.txt");
        }
        sandbox.run(&format!("dgraph bfs {path} -o g.txt")).exits(2).says("would replace");
    }
    assert_eq!(sandbox.read("g.txt"), b"1 2\n2 3\n");
    sandbox.write("copy.txt", "1 2\n2 3\n");
    sandbox.ok("dgraph bfs g.txt -o copy.txt");
    assert_eq!(sandbox.read("copy.txt"), b"id\thops\n1\t0\n2\t1\n3\t2\n");
}

#[test]
fn the_files_of_any_store_are_spared() {
    let sandbox = Sandbox::with_graph("1 2 / 2 3");
    let before = sandbox.contents("g");
    for name in STORE_FILES {
        sandbox.run(&format!("dgraph report g g/{name}")).exits(2).says("a file of a store");
    }
    for path in spellings(&sandbox, "g/scc_group.bin") {
        let generate = "dgraph generate grid {} --width 2".to_owned();
        for line in [writers("g"), writers("g.txt"), vec![generate]].concat() {
            let outcome = sandbox.run(&line.replace("{}", &path)).exits(2);
            // No table is written as `.bin` in any case.
            if path.ends_with(".tsv") || !line.contains(" -o ") {
                outcome.says("a file of a store");
            }
        }
    }
    assert_eq!(sandbox.contents("g"), before);
    for _ in 0..2 {
        sandbox.ok("dgraph bfs g g -o g/hops.tsv");
    }
}

#[test]
fn every_other_file_that_is_read_is_spared() {
    let sandbox = Sandbox::with_graph("1 2 / 2 3");
    let files = [("seeds.tsv", "1 1\n"), ("hosts.txt", "127.0.0.1:1\n"), ("secret.txt", "word\n")];
    files.iter().for_each(|(name, text)| sandbox.write(name, text));
    let cluster = "--hosts hosts.txt --rank 0 --secret-file secret.txt";
    for (flags, (name, text)) in ["--personalize seeds.tsv", cluster, cluster].iter().zip(files) {
        sandbox.run(&format!("dgraph pagerank g {flags} -o ./{name}")).exits(2).says(name);
        assert_eq!(sandbox.read(name), text.as_bytes());
    }
    let redirected = File::open(sandbox.path("g.txt")).unwrap();
    Outcome::of(sandbox.command("dgraph bfs - -o g.txt").stdin(redirected)).exits(2);
    assert_eq!(sandbox.read("g.txt"), b"1 2\n2 3\n");

    fs::create_dir_all(sandbox.path("gar/vertex")).unwrap();
    sandbox.write("gar/g.graph.yml", "version: gar/v1\n");
    for part in ["gar/person.vertex.yml", "gar/vertex/chunk12", "gar/vertex/vertex_count"] {
        sandbox.write(part, "kept");
        sandbox.run(&format!("dgraph report gar/g.graph.yml {part}")).exits(2).says("the input");
        assert_eq!(sandbox.read(part), b"kept");
    }
}

#[test]
fn side_files_spare_the_input_too() {
    let sandbox = Sandbox::new();
    for (input, line) in [
        ("bfs_value.bin", "dgraph bfs bfs_value.bin ."),
        ("out.mtx.ids.tsv", "dgraph export out.mtx.ids.tsv out.mtx"),
    ] {
        sandbox.write(input, "5 6\n");
        sandbox.run(line).exits(2).says("would replace the input");
        assert_eq!(sandbox.read(input), b"5 6\n");
    }
    assert_eq!(sandbox.list("."), ["bfs_value.bin", "out.mtx.ids.tsv"]);
}

#[test]
fn a_mapping_never_outlives_its_export() {
    let sandbox = Sandbox::with_graph("5 6 / 6 7");
    let renumber = "dgraph export g out --format badj";
    sandbox.ok(renumber);
    let pair = ["out", "out.ids.tsv"].map(|name| sandbox.read(name));
    sandbox.run("dgraph export g out --format badjblk --block-size 1 --largest-scc").exits(1);
    assert_eq!(["out", "out.ids.tsv"].map(|name| sandbox.read(name)), pair);
    sandbox.ok("dgraph export g out");
    assert_eq!(sandbox.list("."), ["g", "g.txt", "out"]);

    sandbox.ok(renumber);
    sandbox.ok("dgraph export out.ids.tsv out --header").says("does not map this export");
    assert_eq!(sandbox.read("out.ids.tsv"), pair[1]);
    sandbox.write("out.ids.tsv", "the user's own notes\n");
    sandbox.ok("dgraph export g out");
    assert_eq!(sandbox.read("out.ids.tsv"), b"the user's own notes\n");
}

#[test]
fn what_a_killed_export_left_is_removed_even_if_it_is_empty() {
    let sandbox = Sandbox::new();
    sandbox.ok("dgraph generate grid g.txt --width 400 --weighted");
    sandbox.ok("dgraph build g.txt g");
    let litter = || sandbox.list(".").iter().any(|name| name.starts_with(".dgraph-output-"));
    let deadline = Instant::now() + Duration::from_secs(120);
    // An export may end before it is seen.
    while !litter() {
        assert!(Instant::now() < deadline);
        let mut export = sandbox.command("dgraph export g out.dot");
        let mut export = export.stdout(Stdio::null()).spawn().unwrap();
        while !litter() && export.try_wait().unwrap().is_none() {}
        export.kill().unwrap();
        export.wait().unwrap();
    }
    sandbox.write(".dgraph-output-empty", "");
    sandbox.ok("dgraph export g out.dot --k-core 9");
    assert_eq!(sandbox.list("."), ["g", "g.txt", "out.dot"]);
}
