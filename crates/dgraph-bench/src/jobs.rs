//! The algorithms that run under a budget or on a cluster, and whether two runs of one agree.

use std::path::Path;
use std::process::Command;

use dgraph_core::Graph;

use crate::bench::Bench;
use crate::process::{Result, Sample, run_kernel};

pub const ALGORITHMS: [&str; 5] = ["pagerank", "bfs", "sssp", "k-core", "components"];

/// The arguments that run the algorithm `name`. A search starts from `root`.
pub fn words(name: &str, root: u64) -> String {
    match name {
        "bfs" | "sssp" => format!("{name} --root {root}"),
        _ => name.to_owned(),
    }
}

/// The store of a generated graph without weights.
pub struct Generated<'a> {
    pub bench: &'a Bench,
    pub store: &'a Path,
    /// Once PageRank is solved, its highest vertex, which in these graphs reaches most.
    pub root: u64,
}

impl<'a> Generated<'a> {
    pub fn new(bench: &'a Bench, store: &'a Path) -> Self {
        Self { bench, store, root: 0 }
    }

    /// The command of the algorithm `name`. SSSP gets weights.
    pub fn command(&self, name: &str, flags: &str) -> Command {
        let weights = if name == "sssp" { "--hash-weights" } else { "" };
        self.bench.dgraph(&format!("{} {weights} {flags}", words(name, self.root)), &[self.store])
    }

    /// Runs the algorithm `name`, and learns the root from PageRank.
    pub fn solve(&mut self, name: &str, flags: &str) -> Result<Sample> {
        let sample = run_kernel(&mut self.command(name, flags))?;
        if name == "pagerank" {
            self.root = sample.json()["top"][0]["id"].as_u64().ok_or("no highest vertex")?;
        }
        Ok(sample)
    }
}

/// Fails unless two runs of the algorithm `name` print the same answer.
pub fn agree(name: &str, first: &Sample, second: &Sample) -> Result<()> {
    let [first, second] = [first, second].map(Sample::json);
    let is_near = |at: usize| {
        (first["top"][at]["value"].as_f64().zip(second["top"][at]["value"].as_f64()))
            .is_some_and(|(a, b)| (a - b).abs() <= 2e-6)
    };
    let keys = ["top", "reached", "core_size", "components"];
    let same = first["top"].is_array() && keys.iter().all(|key| first[key] == second[key]);
    match same || name == "pagerank" && (0..10).all(is_near) {
        true => Ok(()),
        false => Err(format!("the answers of {name} differ:\n{first}\n{second}").into()),
    }
}

/// Fails unless a build under a budget wrote the same store as one without.
pub fn same_stores(tight: &Path, free: &Path) -> Result<()> {
    let fingerprint = |store| Graph::open(store).map(|it| it.store().fingerprint());
    match fingerprint(tight)? == fingerprint(free)? {
        true => Ok(()),
        false => Err("the stores built with and without a budget differ".into()),
    }
}
