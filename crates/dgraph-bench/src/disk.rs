//! A graph of ordinary degree whose lists are far above the budget, against the disk's own speed.

use std::fs;
use std::path::{Path, PathBuf};

use crate::bench::Bench;
use crate::cache::{self, Cache, disk_speed};
use crate::gridgraph;
use crate::jobs::{ALGORITHMS, Generated, agree};
use crate::process::{Result, Sample, interleave, run, run_kernel};
use crate::table::{self, MB, at_least, at_most, figure, megabytes};

const BUDGET_MB: u64 = 160;
/// A run is bound by the disk if a cold one takes this many times as long as a warm one.
const DISK_BOUND: f64 = 1.5;

pub fn disk(bench: &Bench) -> Result<()> {
    let dir = bench.options.work.join("disk");
    let (edges, store) = (dir.join("edges.el"), dir.join("store"));
    fs::create_dir_all(&dir)?;
    let words = format!("generate kron --scale {} --degree 16", 23 - bench.options.shrink);
    run(&mut bench.dgraph(&words, &[&edges]))?;
    let built = Cache::Cold.run(&edges, &mut bench.dgraph("build", &[&edges, &store]), run)?;
    fs::remove_file(edges)?;
    let shape = shape(bench, &built, &store)?;

    let columns = [
        "Job",
        "Cold s",
        "Warm s",
        "Ratio",
        "Peak MB",
        "Target",
        "MB from disk",
        "MB/s",
        "The disk's MB/s, before and after",
        "Share",
        "Target",
    ];
    table::start(
        &format!("Kronecker, scale 23, from disk under `--memory {BUDGET_MB}M`"),
        &columns,
    );
    let (mut graph, mut cold_runs) = (Generated::new(bench, &store), vec![("build", built)]);
    for name in ALGORITHMS {
        let free = graph.solve(name, "")?;
        let cells = measure(&graph, name, &free).map(|(cold, cells)| {
            cold_runs.push((name, cold));
            cells
        });
        table::row_or_miss(&[name], cells)?;
    }
    println!("\n{shape}");
    if let Some((_, pagerank)) = cold_runs.iter().find(|it| it.0 == "pagerank") {
        sweeps(bench, pagerank, &store)?;
    }
    if let Some(programs) = &bench.options.gridgraph {
        gridgraph::compare(programs, &graph, &dir, BUDGET_MB, &cold_runs)?;
    }
    Ok(fs::remove_dir_all(dir)?)
}

/// The files of `store` with `part` in their names.
fn files(store: &Path, part: &str) -> Result<Vec<PathBuf>> {
    let mut files = cache::files(store)?;
    files.retain(|it| it.file_name().is_some_and(|name| name.to_string_lossy().contains(part)));
    if files.is_empty() { Err(format!("no `{part}` in {store:?}").into()) } else { Ok(files) }
}

/// The MB of those files.
fn size(store: &Path, part: &str) -> Result<f64> {
    files(store, part)?.iter().map(|file| Ok(file.metadata()?.len() as f64 / MB)).sum()
}

/// Describes the graph, and fails unless it is sparse and its lists are twice the budget.
fn shape(bench: &Bench, built: &Sample, store: &Path) -> Result<String> {
    let [vertices, edges] = ["vertices", "edges"].map(|key| built.field(key));
    let over_budget = |part| size(store, part).map(|size| size / BUDGET_MB as f64);
    let (degree, lists) = (edges / vertices, over_budget("bor_pg_vtxs_")?);
    let text = format!(
        "{vertices} vertices of degree {}. The lists are {} times the budget, the in-lists alone {}.",
        figure(degree),
        figure(lists),
        figure(over_budget("bor_pg_vtxs_in")?),
    );
    match degree <= 30.0 && bench.at_full_size(2.0).is_none_or(|least| lists >= least) {
        true => Ok(text),
        false => Err(format!("the graph is too dense or too small: {text}").into()),
    }
}

/// The median cold run of the algorithm `name`, and the cells of its row.
fn measure(graph: &Generated, name: &str, free: &Sample) -> Result<(Sample, Vec<String>)> {
    let (bench, lists, mut peak) = (graph.bench, files(graph.store, "bor_pg_vtxs_")?, 0);
    let before = disk_speed(&lists)?;
    let sides = interleave(bench.few_runs(), 2, |side| {
        let mut command = graph.command(name, &format!("--memory {BUDGET_MB}M"));
        let sample =
            [Cache::Evicting, Cache::Warm][side].run(graph.store, &mut command, run_kernel)?;
        peak = peak.max(sample.peak_bytes);
        agree(name, &sample, free).map(|()| sample)
    })?;
    let after = disk_speed(&lists)?;
    let (cold, warm) = (&sides[0], &sides[1]);
    // The bytes are those of the whole process, so the time has to be too.
    let speed = cold.disk_bytes as f64 / cold.process_seconds;
    let (ratio, share) = (cold.seconds / warm.seconds, speed / before.midpoint(after));
    let cells = vec![
        figure(cold.seconds),
        figure(warm.seconds),
        figure(ratio),
        megabytes(peak),
        at_most(peak as f64 / MB, bench.at_full_size(BUDGET_MB as f64)),
        megabytes(cold.disk_bytes),
        figure(speed / MB),
        format!("{}, {}", figure(before / MB), figure(after / MB)),
        figure(share),
        at_least(share, bench.at_full_size(0.7).filter(|_| ratio >= DISK_BOUND)),
    ];
    Ok((cold.clone(), cells))
}

/// Prints what PageRank reads in a sweep. It may read the out-side once, and make one more pass.
fn sweeps(bench: &Bench, pagerank: &Sample, store: &Path) -> Result<()> {
    let (passes, in_side) = (pagerank.field("iterations") + 1.0, size(store, "_in.")?);
    let each = (pagerank.disk_bytes as f64 / MB - size(store, "_out.")?).max(0.0) / passes;
    println!(
        "PageRank reads {} MB in each of {passes} passes, over {} MB of in-side files: {} {}",
        figure(each),
        figure(in_side),
        figure(each / in_side),
        at_most(each / in_side, bench.at_full_size(1.0)),
    );
    Ok(())
}
