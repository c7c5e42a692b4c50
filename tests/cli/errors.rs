//! Bad input and damaged stores get an error that says where, never a panic.

use std::fs;

use crate::support::{ALGORITHMS, ANALYSES, STORE_FILES, Sandbox};

const GRAPH: &str = "1 2 0.5 / 2 3 1.5 / 3 1 1 / 1 3 4 / 3 4 2 / 10 1 1";
/// The same counts as `GRAPH`, so that lengths alone cannot tell the stores apart.
const OTHER: &str = "1 3 0.5 / 3 2 1.5 / 2 1 1 / 1 2 4 / 2 4 2 / 10 1 1";

#[test]
fn a_malformed_line_is_named_by_file_and_line() {
    let cases = [
        ("1 2 0.5", "3 4 heavy", ""),
        ("1 2 0.5", "3", ""),
        ("1 2", "3", "--format edges"),
        ("1,2", ",4", ""),
        ("1,2", "\"3,4", ""),
        ("1 2", "3 \0", ""),
        ("1 2", "3 x", "--ids int"),
        ("1 2", "3 -4", "--ids int"),
        ("1 2", "3 18446744073709551616", "--ids int"),
        ("1 2 3", "3 4 x", "--ids int --format adj"),
    ];
    let sandbox = Sandbox::with_graph(GRAPH);
    let before = sandbox.contents("g");
    for (good, bad, options) in cases {
        // The larger count puts the fault beyond the sample that detection reads.
        for (count, end) in [(20, "\n"), (20, "\r\n"), (400_000, "\n")] {
            let good = format!("{good}{end}");
            sandbox.write(
                "bad.txt",
                format!("# title{end}{end}{}{bad}{end}{good}", good.repeat(count)),
            );
            let outcome = sandbox.run(&format!("dgraph build bad.txt g {options}"));
            assert_eq!(outcome.code, Some(1), "{bad:?} after {count} lines: {outcome:?}");
            outcome.says(&format!("bad.txt, line {}:", count + 3));
            assert!(sandbox.contents("g") == before, "a failed build changed the store");
        }
    }
}

#[test]
fn a_cut_gzip_file_is_an_error() {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    std::io::Write::write_all(&mut packed, b"1 2\n2 3\n").unwrap();
    let (sandbox, packed) = (Sandbox::new(), packed.finish().unwrap());
    sandbox.write("cut.gz", &packed[..packed.len() - 5]);
    sandbox.run("dgraph build cut.gz g").exits(1).says("cut.gz").says("cut short");
}

/// Does `damage` to each file of a sound store in turn, given its path and its bytes.
fn for_each_file(damage: impl Fn(&Sandbox, &str, &[u8]), expect: impl Fn(&Sandbox, &str)) {
    let sandbox = Sandbox::with_graph(GRAPH);
    for (name, bytes) in sandbox.contents("g") {
        let path = format!("g/{name}");
        damage(&sandbox, &path, &bytes);
        expect(&sandbox, &name);
        sandbox.write(&path, bytes);
    }
    sandbox.ok("dgraph verify g");
}

fn is_refused(sandbox: &Sandbox, name: &str) {
    for command in ALGORITHMS.into_iter().chain(["info", "verify"]) {
        sandbox.run(&format!("dgraph {command} g")).exits(1).says(name).says("build");
    }
}

#[test]
fn a_missing_file_is_named() {
    for_each_file(|sandbox, path, _| fs::remove_file(sandbox.path(path)).unwrap(), is_refused);
}

#[test]
fn a_truncated_file_is_named() {
    for kept in [|_| 0, |_| 7, |len| len / 2, |len| len - 1] as [fn(usize) -> usize; 4] {
        for_each_file(
            |sandbox, path, bytes| sandbox.write(path, &bytes[..kept(bytes.len())]),
            is_refused,
        );
    }
}

#[test]
fn a_foreign_file_is_named() {
    let noise = |len| {
        let mut rng = fastrand::Rng::with_seed(1);
        (0..len).map(|_| rng.u8(..)).collect::<Vec<_>>()
    };
    for_each_file(|sandbox, path, bytes| sandbox.write(path, noise(bytes.len())), is_refused);
}

#[test]
fn a_file_from_another_build_is_named() {
    let other = Sandbox::with_graph(OTHER);
    for_each_file(|sandbox, path, _| sandbox.write(path, other.read(path)), is_refused);
}

#[test]
fn one_of_two_swapped_files_is_named() {
    let sandbox = Sandbox::with_graph(GRAPH);
    for (at, first) in STORE_FILES.into_iter().enumerate() {
        for second in &STORE_FILES[..at] {
            let paths = [first, second].map(|name| format!("g/{name}"));
            let swap = || {
                let [a, b] = paths.each_ref().map(|path| sandbox.read(path));
                sandbox.write(&paths[0], b);
                sandbox.write(&paths[1], a);
            };
            swap();
            for line in ["pagerank g", "dgraph verify g"] {
                let error = sandbox.run(line).exits(1).stderr;
                assert!(error.contains(first) || error.contains(second), "{paths:?}: {error}");
            }
            swap();
        }
    }
}

#[test]
fn a_flipped_bit_never_gives_a_wrong_answer() {
    let run =
        |sandbox: &Sandbox, algorithm| sandbox.run(&format!("dgraph {algorithm} g --output -"));
    let sound = Sandbox::with_graph(GRAPH);
    // Threads share the sources of these two, which moves their last digits.
    let steady = ANALYSES.into_iter().filter(|it| !["betweenness", "closeness"].contains(it));
    let all = ALGORITHMS.into_iter().chain(steady).chain(["betweenness --threads 1"]);
    let answers: Vec<_> = all.clone().map(|it| run(&sound, it).exits(0).stdout).collect();
    for quarter in 1..=4 {
        let flip = |sandbox: &Sandbox, path: &str, bytes: &[u8]| {
            let mut flipped = bytes.to_vec();
            flipped[(bytes.len() - 1) * quarter / 4] ^= 1;
            sandbox.write(path, flipped);
        };
        for_each_file(flip, |sandbox, name| {
            sandbox.run("dgraph verify g").exits(1).says(name);
            for (algorithm, answer) in all.clone().zip(&answers) {
                // A run checks only the blocks that it reads.
                match run(sandbox, algorithm) {
                    outcome if outcome.code == Some(0) => assert_eq!(&outcome.stdout, answer),
                    outcome => drop(outcome.exits(1).says(name)),
                }
            }
        });
    }
}
