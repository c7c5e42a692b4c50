//! Graphs of ordinary degree under the least budget that each command accepts.

use wait4::Wait4;

use crate::safety::{alone, excess_code};
use crate::support::Sandbox;

/// The MiB that the first refusal of `line` asks for.
fn asked(sandbox: &Sandbox, line: &str) -> u64 {
    let refusal = sandbox.run(&format!("{line} --memory 9M")).stderr;
    let rest = refusal.split_once("needs at least ").unwrap_or_else(|| panic!("{refusal}")).1;
    rest.split_once("M;").unwrap().0.parse().unwrap()
}

#[test]
fn the_first_refusal_names_a_budget_that_is_enough() {
    let sandbox = Sandbox::new();
    sandbox.ok("dgraph generate grid g.txt --width 560 --weighted");
    sandbox.ok("dgraph build g.txt g");
    for command in [
        "pagerank",
        "pagerank --check --top 3000",
        "pagerank --weighted --personalize 7 --check",
        "bfs --check",
        "bfs --to 9000 --nearest --reached -o hops.tsv",
        "sssp --check",
        "sssp --hash-weights",
        "sssp --parents -o distances.tsv",
        "k-core -k 2 --check",
        "k-core --numbers --degree undirected --check",
        "components --check",
    ] {
        let line = format!("dgraph {command} g --threads 2");
        sandbox.ok(&format!("{line} --memory {}M", asked(&sandbox, &line)));
    }
}

#[test]
#[ignore = "slow unless optimised"]
fn a_grid_is_not_read_over_and_over() {
    alone("budget::a_grid_is_not_read_over_and_over", || {
        let sandbox = Sandbox::new();
        sandbox.ok("dgraph generate grid g.txt --width 2000 --weighted");
        let excess = excess_code(&sandbox);
        let built = sandbox.json("dgraph build g.txt g");
        let [vertices, bytes] = ["vertices", "bytes"].map(|key| built[key].as_u64().unwrap());
        for (command, bytes_per_vertex) in [
            ("pagerank --tolerance 1e-2", 24),
            ("sssp --root 2001000", 24),
            ("bfs --root 2001000", 16),
            ("k-core -k 2", 16),
            ("components", 16),
        ] {
            let line = format!("dgraph {command} g --threads 2");
            let mib = asked(&sandbox, &line);
            assert!(mib << 20 <= (32 << 20) + bytes_per_vertex * vertices, "{command}: {mib}M");
            let mut tight = sandbox.command(&format!("{line} tight --memory {mib}M --json"));
            tight.stdout(std::fs::File::create(sandbox.path("run.json")).unwrap());
            #[allow(clippy::zombie_processes, reason = "wait4 reaps it")]
            let usage = tight.spawn().unwrap().wait4().unwrap();
            assert!(
                usage.status.success() && usage.rusage.maxrss <= (mib << 20) + excess,
                "{command}: {usage:?}"
            );
            let run: serde_json::Value = serde_json::from_slice(&sandbox.read("run.json")).unwrap();
            assert!(run["bytes_read"].as_u64().unwrap() <= 10 * bytes, "{command}: {run}");
            sandbox.ok(&format!("{line} free"));
        }
        for file in sandbox.list("free").into_iter().filter(|it| !it.contains("pagerank")) {
            let [free, tight] = ["free", "tight"].map(|dir| sandbox.read(&format!("{dir}/{file}")));
            assert!(free == tight, "{file}");
        }
    });
}
