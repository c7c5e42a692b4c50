//! Graphs of ordinary degree within a few bytes a vertex, and their targets.

use std::fs;

use dgraph_core::Graph;

use crate::bench::Bench;
use crate::cache::Cache;
use crate::graphs::Subject;
use crate::jobs::{agree, same_stores, words};
use crate::process::{Result, Sample, interleave, run, run_kernel};
use crate::table::{self, MB, at_most, figure, megabytes};

const GRAPHS: [&str; 2] = ["web", "road"];
/// What every budget starts from.
const BASE: u64 = 32 << 20;
/// The jobs, and the bytes that each may add for a vertex.
const JOBS: [(&str, u64); 6] = [
    ("build", 32),
    ("pagerank", 24),
    ("sssp", 24),
    ("bfs", 16),
    ("k-core", 16),
    ("components", 16),
];
/// The cache of each side, and whether it has the budget.
const SIDES: [(Cache, bool); 4] =
    [(Cache::Warm, true), (Cache::Warm, false), (Cache::Evicting, true), (Cache::Cold, false)];

pub fn lean(bench: &Bench, subjects: &[Subject]) -> Result<()> {
    let columns = [
        "Graph",
        "Job",
        "Budget MB",
        "Peak MB",
        "Target",
        "Warm s",
        "Over free",
        "Target",
        "Cold s",
        "Over free",
        "Target",
        "MB from disk",
        "Over the store",
        "Target",
    ];
    table::start("Within 32 MB and 16 to 32 bytes a vertex", &columns);
    let is_named = |subject: &Subject| GRAPHS.contains(&&*subject.name);
    let takes_all = !subjects.iter().any(is_named);
    for subject in subjects.iter().filter(|it| takes_all || is_named(it)) {
        let vertices = Graph::open(subject.store(false))?.vertex_count() as u64;
        for (job, bytes) in JOBS {
            let budget = BASE + bytes * vertices;
            let head = [&subject.name, job, &megabytes(budget)];
            table::row_or_miss(&head, measure(bench, subject, job, budget))?;
        }
    }
    Ok(())
}

/// The cells of one job.
fn measure(bench: &Bench, subject: &Subject, job: &str, budget: u64) -> Result<Vec<String>> {
    let (is_build, store, mut peak) = (job == "build", subject.store(job == "sssp"), 0);
    let sides = interleave(if is_build { 1 } else { bench.few_runs() }, SIDES.len(), |side| {
        let (cache, is_tight) = SIDES[side];
        let flags = if is_tight { format!("--memory {budget}") } else { String::new() };
        let sample = if is_build {
            build(bench, subject, cache, &flags)?
        } else {
            let words = format!("{} {flags}", words(job, subject.root.into()));
            cache.run(&store, &mut bench.dgraph(&words, &[&store]), run_kernel)?
        };
        peak = peak.max(if is_tight { sample.peak_bytes } else { 0 });
        Ok(sample)
    })?;
    let limit = |value, target| at_most(value, subject.target(&GRAPHS, target));
    let mut cells = vec![megabytes(peak), limit(peak as f64 / MB, budget as f64 / MB)];
    for (tight, free) in [(&sides[0], &sides[1]), (&sides[2], &sides[3])] {
        if !is_build {
            agree(job, tight, free)?;
        }
        let ratio = tight.seconds / free.seconds;
        cells.extend([figure(tight.seconds), figure(ratio), limit(ratio, 4.0)]);
    }
    cells.push(megabytes(sides[2].disk_bytes));
    if !is_build {
        let times = sides[2].disk_bytes as f64 / Graph::open(&store)?.store_bytes() as f64;
        cells.extend([figure(times), limit(times, 10.0)]);
    }
    Ok(cells)
}

/// Builds `subject` once more, and fails unless that gives the same store.
fn build(bench: &Bench, subject: &Subject, cache: Cache, flags: &str) -> Result<Sample> {
    let (edges, store) = (subject.edges(false), subject.path("lean"));
    let sample =
        cache.run(&edges, &mut bench.dgraph(&format!("build {flags}"), &[&edges, &store]), run)?;
    same_stores(&store, &subject.store(false))?;
    fs::remove_dir_all(store)?;
    Ok(sample)
}
