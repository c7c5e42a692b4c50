//! Kills, failed writes, damage and tight limits.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use wait4::Wait4;

use crate::support::{ALGORITHMS, ANALYSES, OPTIMISED, Outcome, STORE_FILES, Sandbox, l1_distance};

/// Too little memory for the edges of `new.txt`.
const BUILD: &str = "dgraph build new.txt g --memory 16M --threads 2";

/// A small graph from `g.txt` in `g` and in `old`, and a larger one from `new.txt` in `new`.
fn with_old_and_new(degree: u32) -> Sandbox {
    let sandbox = Sandbox::with_graph("0 1 / 1 2 / 2 0 / 2 3");
    sandbox.ok("dgraph build g.txt old");
    sandbox.ok(&format!("dgraph generate kron new.txt --scale 13 --degree {degree}"));
    sandbox.ok("dgraph build new.txt new");
    sandbox
}

#[track_caller]
fn assert_holds(sandbox: &Sandbox, like: &str) {
    assert_eq!(sandbox.list("g"), STORE_FILES);
    assert!(sandbox.contents("g") == sandbox.contents(like), "g is not the {like} graph");
}

fn spawn(sandbox: &Sandbox, line: &str) -> Child {
    let mut command = sandbox.command(line);
    command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

/// The child is not reaped yet, so its id is still its own.
fn signal(child: &Child, name: &str) {
    let kill = format!("kill -{name} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

fn limited(sandbox: &Sandbox, limit: &str, line: &str) -> Outcome {
    let inner = sandbox.command(line);
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("ulimit {limit} && exec \"$0\" \"$@\"")]);
    Outcome::of(
        shell.arg(inner.get_program()).args(inner.get_args()).current_dir(sandbox.path(".")),
    )
}

fn stop_builds_with(name: &str) {
    let sandbox = with_old_and_new(150);
    let (before, started) = (sandbox.list("."), Instant::now());
    sandbox.ok(BUILD);
    let (whole, mut stopped) = (started.elapsed(), 0);
    for step in 0..16 {
        sandbox.ok("dgraph build g.txt g");
        assert_holds(&sandbox, "old");
        let mut child = spawn(&sandbox, BUILD);
        sleep(whole * step / 14);
        signal(&child, name);
        let status = child.wait().unwrap();
        assert!(matches!(status.code(), None | Some(0 | 130)), "{status}");
        stopped += u32::from(!status.success());
        if status.signal().is_none() {
            assert_eq!(sandbox.list("g"), STORE_FILES, "{status}");
        }
        sandbox.ok("dgraph verify g");
        let holds = |like: &str| {
            STORE_FILES
                .iter()
                .all(|it| sandbox.read(&format!("g/{it}")) == sandbox.read(&format!("{like}/{it}")))
        };
        assert!(holds("new") || !status.success() && holds("old"), "step {step}: {status}");
    }
    assert!(stopped > 0);
    sandbox.ok(BUILD);
    assert_holds(&sandbox, "new");
    assert_eq!(sandbox.list("."), before);
}

#[test]
fn a_killed_build_leaves_the_old_graph_or_the_new() {
    stop_builds_with("KILL");
}

#[test]
fn an_interrupted_build_leaves_the_old_graph_or_the_new() {
    stop_builds_with("INT");
}

#[test]
fn a_swap_cut_short_is_seen_through() {
    let sandbox = with_old_and_new(1);
    let expected = sandbox.table("dgraph components new").rows;
    for moved in 0..=STORE_FILES.len() {
        let cut_short = || {
            fs::create_dir(sandbox.path("g/.dgraph-ready")).unwrap();
            for (at, name) in STORE_FILES.iter().enumerate() {
                let dir = if at < moved { "g" } else { "g/.dgraph-ready" };
                sandbox.write(&format!("{dir}/{name}"), sandbox.read(&format!("new/{name}")));
            }
        };
        cut_short();
        // While the folder is locked, a reader must take the files where they lie.
        let lock = File::open(sandbox.path("g")).unwrap();
        lock.lock().unwrap();
        assert!(sandbox.table("dgraph components g").rows == expected, "{moved} moved");
        lock.unlock().unwrap();
        sandbox.ok("dgraph verify g");
        assert_holds(&sandbox, "new");

        sandbox.ok("dgraph build g.txt g");
        cut_short();
        sandbox.run("dgraph build absent.txt g").exits(1);
        assert_holds(&sandbox, "new");
        sandbox.ok("dgraph build g.txt g");
        assert_holds(&sandbox, "old");
    }
}

#[test]
fn two_builds_do_not_interleave() {
    let sandbox = with_old_and_new(20);
    let mut first = spawn(&sandbox, "dgraph build - g");
    // More than a pipe holds, so the build is under way once this is written.
    first.stdin.as_mut().unwrap().write_all(&sandbox.read("new.txt")).unwrap();
    sandbox.run("dgraph build g.txt g").exits(1).says("another build");
    assert_eq!(sandbox.json("dgraph bfs g")["vertices"], 4);
    assert!(first.wait().unwrap().success());
    assert_holds(&sandbox, "new");
}

#[test]
fn a_failed_write_keeps_the_old_graph() {
    let sandbox = with_old_and_new(150);
    let before = sandbox.list(".");
    for blocks in [0, 1, 40, 400] {
        for line in [
            BUILD,
            &format!("{BUILD} --temp-dir ."),
            "dgraph build new.txt g",
            "dgraph build new.txt fresh",
        ] {
            limited(&sandbox, &format!("-f {blocks}"), line).exits(1).says("cannot write");
            assert_holds(&sandbox, "old");
            assert_eq!(sandbox.list("."), before);
        }
    }
}

#[test]
fn an_out_of_core_build_needs_few_open_files() {
    let sandbox = with_old_and_new(300);
    // Failing for want of a temporary folder shows that this build spills.
    sandbox.run(&format!("{BUILD} --temp-dir absent")).exits(1).says("absent");
    limited(&sandbox, "-n 64", BUILD).exits(0);
    assert_holds(&sandbox, "new");
}

#[test]
fn value_files_are_whole_or_absent() {
    let sandbox = with_old_and_new(8);
    fs::create_dir(sandbox.path("out")).unwrap();
    for target in ["out", "-o out/ranks.tsv", "-o out/ranks.parquet"] {
        for earlier in [false, true] {
            if earlier {
                sandbox.ok(&format!("dgraph pagerank old {target}"));
            }
            let before = sandbox.contents("out");
            limited(&sandbox, "-f 4", &format!("dgraph pagerank new {target}"))
                .exits(1)
                .says("cannot write");
            assert_eq!(sandbox.contents("out"), before, "{target}");
        }
    }

    // Threads that share an SCC change the last digits from run to run.
    let (line, started) = ("dgraph pagerank new --threads 1 -o ranks.tsv", Instant::now());
    sandbox.ok(line);
    let (whole, expected) =
        (started.elapsed().max(Duration::from_millis(5)), sandbox.read("ranks.tsv"));
    for step in 0..20 {
        let _ = fs::remove_file(sandbox.path("ranks.tsv"));
        let mut child = spawn(&sandbox, line);
        sleep(whole * step / 16);
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(fs::read(sandbox.path("ranks.tsv")).ok().is_none_or(|it| it == expected));
    }
}

/// Flips each of the `places` of each file in turn. A run must fail or be right.
fn flip(sandbox: &Sandbox, places: impl Fn(&[u8]) -> Vec<usize>) {
    let lines = ALGORITHMS.map(|it| format!("dgraph {it} g --threads 1 --output -"));
    let answers = lines.each_ref().map(|line| sandbox.ok(line).stdout);
    for name in STORE_FILES {
        let path = format!("g/{name}");
        let sound = sandbox.read(&path);
        for (turn, at) in places(&sound).into_iter().enumerate() {
            let mut bytes = sound.clone();
            bytes[at] ^= 1 << (turn % 8);
            sandbox.write(&path, bytes);
            let verdict = sandbox.run("dgraph verify g");
            assert!(
                verdict.code == Some(1) && verdict.stderr.contains(name),
                "{name}, byte {at}: {verdict:?}"
            );
            // Opening checks the header and the manifest, whatever the algorithm.
            let in_body = (56..manifest_at(&sound)).contains(&at);
            for (line, answer) in lines.iter().zip(&answers).take(if in_body { 5 } else { 1 }) {
                let run = sandbox.run(line);
                let (right, failed) = (run.stdout == *answer, run.stdout.is_empty());
                assert!(
                    run.code == Some(0) && right || run.code == Some(1) && failed,
                    "{name}, byte {at}, {line}: {}",
                    run.stderr
                );
            }
        }
        sandbox.write(&path, sound);
    }
    sandbox.ok("dgraph verify g");
}

fn manifest_at(file: &[u8]) -> usize {
    u64::from_le_bytes(file[40..48].try_into().unwrap()) as usize
}

#[test]
fn a_flip_in_any_part_of_a_file_is_noticed() {
    let sandbox = Sandbox::with_graph("a b 2 / b c 0.5 / c a 1 / c d 7 / e d 3");
    flip(&sandbox, |file| {
        let (header, body) = ([0, 8, 12, 16, 24, 40, 48, 52], 56..manifest_at(file));
        let tail = (body.end..file.len()).step_by(13).chain([file.len() - 1]);
        header.into_iter().chain(body).chain(tail).collect()
    });
}

#[test]
fn a_flip_in_a_later_block_is_noticed() {
    let sandbox = Sandbox::new();
    sandbox.ok("dgraph generate kron g.txt --scale 12 --degree 40 --weighted");
    sandbox.ok("dgraph build g.txt g");
    flip(&sandbox, |file| (56..manifest_at(file)).rev().step_by(40_000).collect());
}

/// A child's peak starts from its parent's, which the other tests here inflate. So `test` runs
/// again, alone in a fresh process. It runs the optimised `dgraph`, whose code `--memory` allows
/// for. Unoptimised, the code alone takes 17 to 21 MB, as the kernel has cached it.
pub fn alone(test: &str, body: impl FnOnce()) {
    if std::env::var_os(OPTIMISED).is_some() {
        return body();
    }
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args("build --release --locked --bin dgraph --message-format json".split(' '));
    let binary = Outcome::of(&mut cargo).exits(0).stdout.lines().find_map(|line| {
        let message: serde_json::Value = serde_json::from_str(line).unwrap();
        message["executable"].as_str().map(str::to_owned)
    });
    let mut again = Command::new(std::env::current_exe().unwrap());
    again.args([test, "--exact", "--ignored", "--nocapture"]).env(OPTIMISED, binary.unwrap());
    Outcome::of(&mut again).exits(0).prints("1 passed");
}

/// What the program takes with no graph to speak of, beyond the 8 MiB that it sets aside for itself.
/// That is next to nothing, but under its least budget a command has none to spare.
pub fn excess_code(sandbox: &Sandbox) -> u64 {
    sandbox.write("tiny.txt", "1 2\n2 1\n");
    sandbox.ok("dgraph build tiny.txt tiny");
    #[allow(clippy::zombie_processes, reason = "wait4 reaps it")]
    let usage = sandbox.command("dgraph pagerank tiny -q --threads 2").spawn().unwrap().wait4();
    usage.unwrap().rusage.maxrss.saturating_sub(8 << 20)
}

/// Builds `g.txt` and runs every algorithm within `mib`, and compares with runs that have no limit.
fn stays_within(sandbox: &Sandbox, mib: u64, format: &str) {
    let mut over = Vec::new();
    let mut measure = |line: &str| {
        let mut command = sandbox.command(&format!("dgraph {line} --memory {mib}M --threads 2 -q"));
        #[allow(clippy::zombie_processes, reason = "wait4 reaps it")]
        let usage = command.spawn().unwrap().wait4().unwrap();
        if !usage.status.success() || usage.rusage.maxrss > mib << 20 {
            over.push(format!("{line}: {}, peak {}K", usage.status, usage.rusage.maxrss >> 10));
        }
    };
    measure(&format!("build g.txt g --format {format}"));
    ALGORITHMS.iter().for_each(|name| measure(&format!("{name} g {name}")));
    assert!(over.is_empty(), "under {mib}M: {over:#?}");
    for name in ALGORITHMS {
        sandbox.ok(&format!("dgraph {name} g free --check"));
        let file = &sandbox.list(name)[0];
        let paths = [name, "free"].map(|dir| format!("{dir}/{file}"));
        if name == "pagerank" {
            let [found, expected] = paths.map(|path| sandbox.array(&path, f64::from_le_bytes));
            assert!(l1_distance(&found, &expected) <= 2e-6);
        } else {
            assert!(sandbox.read(&paths[0]) == sandbox.read(&paths[1]), "{name}");
        }
    }
}

#[test]
#[ignore = "slow unless optimised"]
fn fifty_million_neighbours_on_one_line_stay_within_memory() {
    alone("safety::fifty_million_neighbours_on_one_line_stay_within_memory", || {
        let sandbox = Sandbox::new();
        let mut out = BufWriter::new(File::create(sandbox.path("g.txt")).unwrap());
        write!(out, "0").unwrap();
        (0..50_000_000u64).for_each(|it| write!(out, " {}", it * 7919 % 1_100_000).unwrap());
        writeln!(out).unwrap();
        out.flush().unwrap();
        stays_within(&sandbox, 128, "adj");
        assert_eq!(sandbox.json("dgraph bfs g")["edges"], 50_000_000);
    });
}

#[test]
#[ignore = "slow unless optimised"]
fn a_kronecker_graph_stays_within_memory() {
    alone("safety::a_kronecker_graph_stays_within_memory", || {
        let sandbox = Sandbox::new();
        sandbox.ok("dgraph generate kron g.txt --scale 17 --degree 128 --weighted");
        stays_within(&sandbox, 40, "edges");
        assert!(sandbox.contents("g").values().map(Vec::len).sum::<usize>() > 40 << 20);
    });
}

#[test]
#[ignore = "slow unless optimised"]
fn each_analysis_stays_within_the_budget_that_it_asks_for() {
    alone("safety::each_analysis_stays_within_the_budget_that_it_asks_for", || {
        let sandbox = Sandbox::new();
        sandbox.ok("dgraph generate kron g.txt --scale 17 --degree 40 --weighted");
        sandbox.ok("dgraph build g.txt g");
        let excess = excess_code(&sandbox);
        let sampled = [
            "betweenness --samples 4",
            "closeness --samples 600",
            "closeness --samples 4 --weighted",
        ];
        let refusal = sandbox.run("dgraph communities g --memory 9M").stderr;
        let named = refusal.split("needs at least ").nth(1).unwrap().split(';').next().unwrap();
        sandbox.ok(&format!("dgraph communities g --memory {named}"));
        let whole = ANALYSES.into_iter().filter(|it| !it.ends_with("ness"));
        for command in whole.chain(sampled) {
            let line =
                |memory: &str| format!("dgraph {command} g --threads 2 --top 0 --memory {memory}");
            // Each refusal covers the steps up to its own.
            let mut memory = "9M".to_owned();
            for _ in 0..6 {
                let refusal = sandbox.run(&line(&memory)).stderr;
                let Some((_, rest)) = refusal.split_once("needs at least ") else { break };
                memory = rest.split(';').next().unwrap().to_owned();
            }
            #[allow(clippy::zombie_processes, reason = "wait4 reaps it")]
            let usage = sandbox
                .command(&line(&memory))
                .args(["-q", "tight"])
                .spawn()
                .unwrap()
                .wait4()
                .unwrap();
            let allowed = memory.trim_end_matches('M').parse::<u64>().unwrap() << 20;
            assert!(
                usage.status.success() && usage.rusage.maxrss <= allowed + excess,
                "{command} in {memory}: {usage:?}"
            );
            sandbox.ok(&format!("{} free", line("4G")));
        }
        for file in sandbox.list("free").into_iter().filter(|it| !it.contains("ness")) {
            let paths = ["free", "tight"].map(|dir| format!("{dir}/{file}"));
            // An unpacked list is summed whole, and a packed one by blocks. Katz also sweeps in another order.
            let is_same = if file.contains("katz") || file.contains("hits") {
                let [free, tight] = paths.map(|path| sandbox.array(&path, f64::from_le_bytes));
                let most = if file.contains("hits") { 1e-12 } else { 1e-6 };
                free.len() == tight.len()
                    && free.iter().zip(tight).all(|(a, b)| (a - b).abs() < most)
            } else {
                sandbox.read(&paths[0]) == sandbox.read(&paths[1])
            };
            assert!(is_same, "{file}");
        }
    });
}

#[test]
fn output_that_a_killed_run_left_is_removed_by_the_next() {
    let sandbox = Sandbox::with_graph("1 2");
    sandbox.write(".dgraph-output-dead", "half");
    sandbox.write(".dgraph-output-live", "half");
    let writer = std::fs::File::open(sandbox.path(".dgraph-output-live")).unwrap();
    writer.lock().unwrap();
    sandbox.ok("dgraph bfs g -o hops.tsv");
    assert_eq!(sandbox.list("."), [".dgraph-output-live", "g", "g.txt", "hops.tsv"]);
}

#[test]
#[ignore = "slow unless optimised"]
fn ever_better_offers_stay_within_memory() {
    alone("safety::ever_better_offers_stay_within_memory", || {
        let sandbox = Sandbox::new();
        let mut out = BufWriter::new(File::create(sandbox.path("g.txt")).unwrap());
        for from in 1..=1400 {
            writeln!(out, "0 {from} 1\n{} 0 1", 1400 + from).unwrap();
            (1401..=2800).for_each(|to| writeln!(out, "{from} {to} {}", 2800 - from).unwrap());
        }
        out.flush().unwrap();
        stays_within(&sandbox, 28, "edges");
    });
}

#[test]
fn a_long_summary_counts_against_the_budget() {
    let sandbox = Sandbox::new();
    sandbox.ok("dgraph generate grid g.txt --width 200");
    sandbox.ok("dgraph build g.txt g");
    for line in ["pagerank g", "report g g.html"] {
        let line = format!("dgraph {line} --memory 32M --threads 2");
        sandbox.ok(&line);
        sandbox.run(&format!("{line} --top 40000")).exits(1).says("needs at least");
    }
    sandbox.run("dgraph bfs g --memory 128").exits(1).says("takes a unit");
}

#[test]
fn a_run_on_a_file_leaves_nothing_behind_even_if_it_is_killed() {
    let sandbox = Sandbox::new();
    sandbox.ok("dgraph generate kron g.txt --scale 13 --degree 100");
    fs::create_dir(sandbox.path("temp")).unwrap();
    let mut run = spawn(&sandbox, "dgraph pagerank g.txt --temp-dir temp --memory 16M --threads 2");
    // What never has a name cannot be left. Only Linux makes a file without naming it for a moment.
    while run.try_wait().unwrap().is_none() {
        assert!(sandbox.list("temp").is_empty() || !cfg!(target_os = "linux"));
        sleep(Duration::from_millis(1));
    }
    assert!(run.wait().unwrap().success());
    let mut waiting = spawn(&sandbox, "dgraph bfs - --temp-dir temp");
    waiting.stdin.as_mut().unwrap().write_all(&sandbox.read("g.txt")).unwrap();
    waiting.kill().unwrap();
    waiting.wait().unwrap();
    assert!(sandbox.list("temp").is_empty());
    sandbox.run("dgraph bfs g.txt --temp-dir absent").exits(1).says("absent");
    sandbox.run("dgraph build g.txt g --temp-dir absent").exits(1).says("absent");
}

#[test]
fn an_input_with_no_vertex_replaces_a_store_only_when_asked() {
    let sandbox = Sandbox::with_graph("1 2 / 2 3");
    sandbox.ok("dgraph build g.txt old");
    let inputs = [
        ("empty.txt", ""),
        ("comment.txt", "# nothing\n\n"),
        ("header.csv", "source,target\n"),
        ("none.dot", "digraph {}"),
        ("none.mtx", "%%MatrixMarket matrix coordinate pattern general\n0 0 0\n"),
    ];
    inputs.iter().for_each(|(name, text)| sandbox.write(name, text));
    // Standard input is empty too.
    for input in inputs.map(|it| it.0).into_iter().chain(["-"]) {
        let name = if input == "-" { "standard input" } else { input };
        for program in ["dgraph build", "build_normal"] {
            sandbox.run(&format!("{program} {input} g")).exits(1).says(name).says("--allow-empty");
            assert_holds(&sandbox, "old");
        }
        let warning = format!("{name} holds no vertex");
        for rest in ["new -q", "g.txt g"] {
            sandbox.ok(&format!("dgraph build {input} {rest}")).says(&warning);
        }
        sandbox.ok(&format!("dgraph components {input}")).says(&warning);
    }
    assert!(!sandbox.ok("dgraph build g.txt g").stderr.contains("warning"));
    assert_eq!(sandbox.json("dgraph build - g --allow-empty")["vertices"], 0);
    assert_holds(&sandbox, "new");
}

#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_memory_is_heeded_and_a_failed_allocation_is_an_error() {
    let sandbox = with_old_and_new(600);
    for limit in ["-v 100000", "-d 50000"] {
        sandbox.ok("dgraph build g.txt g");
        // A budget beyond the limit is taken at its word.
        let line = "dgraph build new.txt new.txt new.txt g --threads 2 --memory 8G";
        limited(&sandbox, limit, line).exits(1).says("out of memory").says("--memory");
        assert_eq!(sandbox.json("dgraph info g")["edges"], 4);

        let built = limited(&sandbox, limit, "dgraph build new.txt g --threads 2 --json");
        assert_eq!(built.exits(0).json()["out_of_core"], true);
        assert_holds(&sandbox, "new");
        limited(&sandbox, limit, "dgraph pagerank g --threads 2").exits(0);
    }
}
