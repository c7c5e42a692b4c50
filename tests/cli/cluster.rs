//! Real processes on loopback: their answers, and what happens when one fails.

use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::support::Sandbox;

/// Writes `hosts` with free loopback ports, and returns those.
fn hosts(sandbox: &Sandbox, count: usize) -> Vec<String> {
    let listeners: Vec<_> = (0..count).map(|_| TcpListener::bind("127.0.0.1:0").unwrap()).collect();
    let hosts: Vec<_> = listeners.iter().map(|it| it.local_addr().unwrap().to_string()).collect();
    sandbox.write("hosts", format!("# a cluster\n{}\n", hosts.join("\n")));
    hosts
}

/// Killed when dropped, so that a failed test leaves nothing running.
struct Process(Child);

impl Process {
    fn start(sandbox: &Sandbox, line: &str, variables: &[(&str, &str)]) -> Self {
        let mut command = sandbox.command(&format!("{line} --hosts hosts --threads 1"));
        Self(
            command
                .envs(variables.iter().copied())
                .stdout(Stdio::piped())
                .stderr(Stdio::piped())
                .spawn()
                .unwrap(),
        )
    }

    /// Waits for it, checks its exit code and message, and returns its standard output.
    #[track_caller]
    fn ends(mut self, code: i32, message: &str) -> String {
        let stdout = std::io::read_to_string(self.0.stdout.take().unwrap()).unwrap();
        let stderr = std::io::read_to_string(self.0.stderr.take().unwrap()).unwrap();
        assert_eq!(self.0.wait().unwrap().code(), Some(code), "{stderr}");
        assert!(
            stderr.contains(message) && !stderr.contains("panicked"),
            "no {message:?} in {stderr:?}"
        );
        stdout
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn same_answers(sandbox: &Sandbox, root: &str, counts: &[usize], variants: &[&str]) {
    for variant in variants {
        let line = format!("dgraph {} g", variant.replace("ROOT", root));
        let alone = sandbox.table(&line);
        for count in counts {
            let check = if variant.starts_with("pagerank") { "--check" } else { "" };
            let shared = sandbox.table(&format!("{line} --processes {count} {check}"));
            if variant.starts_with("pagerank") {
                let distance: f64 =
                    alone.floats().iter().zip(shared.floats()).map(|(a, b)| (a - b).abs()).sum();
                assert!(distance <= 2e-6, "{variant} on {count}: {distance}");
            } else {
                assert!(alone.rows == shared.rows, "{variant} on {count}");
            }
        }
    }
}

const FIVE: [&str; 5] =
    ["pagerank", "bfs --root ROOT", "sssp --root ROOT --parents", "k-core", "components"];

#[test]
fn generated_graphs_give_the_single_machine_answers() {
    let sandbox = Sandbox::new();
    let more = [
        "pagerank --weighted --personalize ROOT",
        "pagerank --mode sync",
        "k-core --numbers --degree out",
        "bfs --root ROOT --schedule flat",
    ];
    for (family, counts) in [
        ("kron --scale 14", &[1, 2, 3, 4][..]),
        ("citation --vertices 70000", &[3]),
        ("grid --width 210", &[2]),
    ] {
        sandbox.ok(&format!("dgraph generate {family} g.wel --weighted --seed 5"));
        sandbox.ok("dgraph build g.wel g");
        let edges = String::from_utf8(sandbox.read("g.wel")).unwrap();
        let root = edges.lines().last().unwrap().split(' ').next().unwrap();
        same_answers(&sandbox, root, counts, &FIVE);
        same_answers(&sandbox, root, &counts[counts.len() - 1..], &more);
    }
    same_answers(&Sandbox::with_graph("a a"), "a", &[3], &FIVE);
    same_answers(&Sandbox::with_graph(""), "", &[2], &["pagerank", "k-core", "components"]);
}

#[test]
#[ignore = "needs DGRAPH_TEST_DATA"]
fn real_graphs_give_the_single_machine_answers() {
    let data =
        std::path::PathBuf::from(std::env::var_os("DGRAPH_TEST_DATA").expect("DGRAPH_TEST_DATA"));
    let index = crate::support::Table::parse(
        &std::fs::read_to_string(data.join("expected/index.tsv")).unwrap(),
    );
    for (file, root) in index.column("file").into_iter().zip(index.column("root")) {
        let sandbox = Sandbox::new();
        // Its negative cycles would stop SSSP.
        let mut build = sandbox.command(if file.contains("bitcoin") {
            "dgraph build --unweighted"
        } else {
            "dgraph build"
        });
        crate::support::Outcome::of(build.arg(data.join("graphs").join(file)).arg("g")).exits(0);
        same_answers(&sandbox, root, &[1, 2, 3, 4], &FIVE);
    }
}

#[test]
fn work_is_shared_and_thin_levels_cost_few_rounds() {
    let sandbox = Sandbox::new();
    sandbox.ok("dgraph generate kron g.el --scale 14");
    let run = sandbox.json("dgraph pagerank g.el --processes 4");
    let scanned: Vec<_> = run["processes"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["edges_scanned"].as_f64().unwrap())
        .collect();
    assert_eq!(Some(scanned.iter().sum()), run["edges_scanned"].as_f64());
    assert!(scanned.iter().all(|it| *it < 0.35 * scanned.iter().sum::<f64>()), "{scanned:?}");
    assert!(run["processes"][3]["bytes_sent"].as_u64() > Some(1000));
    sandbox
        .write("path.el", (0..50_000).map(|it| format!("{it} {}\n", it + 1)).collect::<String>());
    assert!(sandbox.json("dgraph bfs path.el --processes 2")["rounds"].as_u64() < Some(10));
}

#[test]
fn strangers_neither_join_nor_end_a_run() {
    let sandbox = Sandbox::with_graph("1 2 / 2 3");
    let hosts = hosts(&sandbox, 2);
    let first =
        Process::start(&sandbox, "dgraph bfs g -o - --rank 0", &[("DGRAPH_SECRET", "right")]);
    let connect = || {
        (0..3000).find_map(|_| {
            TcpStream::connect(&hosts[0])
                .inspect_err(|_| std::thread::sleep(Duration::from_millis(10)))
                .ok()
        })
    };
    let (_silent, mut noisy) = (connect().unwrap(), connect().unwrap());
    noisy.write_all(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
    Process::start(&sandbox, "dgraph bfs g --rank 1 --timeout 1", &[("DGRAPH_SECRET", "wrong")])
        .ends(1, "same secret");
    sandbox.write("secret", "right\n");
    let second =
        Process::start(&sandbox, "dgraph bfs g --secret-file secret", &[("PMI_RANK", "1")]);
    assert_eq!(second.ends(0, ""), "");
    assert_eq!(first.ends(0, ""), "id\thops\n1\t0\n2\t1\n3\t2\n");
}

#[test]
fn processes_must_agree_and_must_come() {
    let sandbox = Sandbox::with_graph("1 2 / 2 3");
    sandbox.write("other.el", "1 2\n3 2\n");
    for (odd, message) in [
        ("pagerank other.el", "another store"),
        ("pagerank g --damping 0.5", "or options"),
        ("k-core g", "or options"),
    ] {
        let hosts = hosts(&sandbox, 3);
        let lines = ["pagerank g -o out.tsv", "pagerank g", odd].into_iter().enumerate();
        let all: Vec<_> = lines
            .map(|(rank, line)| {
                Process::start(&sandbox, &format!("dgraph {line} --rank {rank}"), &[])
            })
            .collect();
        all.into_iter()
            .zip([message, &hosts[2], message])
            .for_each(|(process, message)| drop(process.ends(1, message)));
    }
    let hosts = hosts(&sandbox, 3);
    let present = [0, 2].map(|rank| {
        Process::start(&sandbox, &format!("dgraph bfs g -o out.tsv --rank {rank} --timeout 1"), &[])
    });
    present.into_iter().for_each(|it| drop(it.ends(1, &format!("process 1 ({})", hosts[1]))));
    assert!(!sandbox.path("out.tsv").exists());

    sandbox.run("dgraph bfs g --hosts hosts --rank 3").exits(1).says("no rank 3");
    sandbox.write("hosts", "127.0.0.1:7001\nnode2\n");
    sandbox.run("dgraph bfs g --hosts hosts --rank 0").exits(1).says("hosts, line 2");
}

#[test]
#[cfg(unix)]
fn a_process_that_dies_or_stalls_is_named_by_all() {
    let sandbox = Sandbox::new();
    // In sync mode a value goes round a ring one step a round, which outlasts the test.
    sandbox.write(
        "g.el",
        (0..400_000).map(|it| format!("{it} {}\n", (it + 1) % 400_000)).collect::<String>(),
    );
    sandbox.ok("dgraph build g.el g");
    for signal in ["-KILL", "-STOP"] {
        let hosts = hosts(&sandbox, 3);
        let [first, victim, last] = [0, 1, 2].map(|rank| {
            Process::start(
                &sandbox,
                &format!("dgraph bfs g values --mode sync --rank {rank} --timeout 4"),
                &[],
            )
        });
        std::thread::sleep(Duration::from_millis(1500));
        let kill = format!("kill {signal} {}", victim.0.id());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        let name = format!("process 1 ({})", hosts[1]);
        assert_eq!([first.ends(1, &name), last.ends(1, &name)], ["", ""]);
        assert!(!sandbox.path("values").exists());
    }
}

#[test]
#[ignore = "needs Open MPI"]
fn mpirun_hands_out_the_ranks() {
    let sandbox = Sandbox::with_graph("1 2 / 2 3");
    hosts(&sandbox, 4);
    let mut mpirun = std::process::Command::new("mpirun");
    mpirun.envs([
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_oob_tcp_if_include", "127.0.0.0/8"),
    ]);
    mpirun
        .args(["--oversubscribe", "-n", "4", env!("CARGO_BIN_EXE_dgraph")])
        .args("bfs g --hosts hosts -o -".split(' '));
    assert_eq!(
        crate::support::Outcome::of(mpirun.current_dir(sandbox.path("."))).exits(0).stdout,
        "id\thops\n1\t0\n2\t1\n3\t2\n"
    );
}

#[test]
#[ignore = "needs Open MPI"]
#[cfg(target_os = "linux")]
fn a_process_that_mpirun_has_bound_says_so() {
    let sandbox = Sandbox::with_graph("1 2 / 2 3");
    hosts(&sandbox, 1);
    let warns = |binding: &str| {
        let mut mpirun = std::process::Command::new("mpirun");
        mpirun.env("OMPI_MCA_oob_tcp_if_include", "127.0.0.0/8").current_dir(sandbox.path("."));
        mpirun.args(["--allow-run-as-root", "-n", "1", "--bind-to", binding]);
        mpirun.arg(env!("CARGO_BIN_EXE_dgraph")).args("bfs g --hosts hosts".split(' '));
        crate::support::Outcome::of(&mut mpirun).exits(0).stderr.contains("--bind-to none")
    };
    assert!(!warns("none"));
    assert!(warns("hwthread") || std::thread::available_parallelism().unwrap().get() == 1);
}
