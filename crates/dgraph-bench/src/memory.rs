//! The measurements out of core, and their targets.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::bench::Bench;
use crate::process::{Result, Sample, interleave, run, run_kernel};
use crate::table::{self, at_most, figure, megabytes};

const ALGORITHMS: [&str; 5] = ["pagerank", "bfs", "sssp", "k-core", "components"];

/// Runs `algorithm`. A search starts from `root`, and SSSP has weights.
fn algorithm(bench: &Bench, name: &str, root: &str, store: &Path, flags: &str) -> Result<Sample> {
    let own = match name {
        "bfs" => format!("--root {root}"),
        "sssp" => format!("--root {root} --hash-weights"),
        _ => String::new(),
    };
    run_kernel(&mut bench.dgraph(&format!("{name} {own} {flags}"), &[store]))
}

/// The vertex of highest PageRank, which in these graphs reaches most.
fn hub(pagerank: &Sample) -> String {
    pagerank.json()["top"][0]["id"].to_string()
}

/// A dense Kronecker graph with and without a budget far below its size.
pub fn budget(bench: &Bench) -> Result<()> {
    let (dir, shrink) = (bench.options.work.join("dense"), bench.options.shrink);
    let (edges, stores, flags) =
        (dir.join("edges.el"), [dir.join("tight"), dir.join("free")], ["--memory 128M", ""]);
    std::fs::create_dir_all(&dir)?;
    run(&mut bench
        .dgraph(&format!("generate kron --scale {} --degree 160", 20 - shrink), &[&edges]))?;
    let columns =
        ["Job", "Within 128M, s", "Free, s", "Ratio", "Target", "Peak MB", "Target", "MB read"];
    table::start("Kronecker, scale 20, 160 edges a vertex, under `--memory 128M`", &columns);
    let row = |job: &str, sides: &[Sample]| {
        let (tight, ratio) = (&sides[0], sides[0].seconds / sides[1].seconds);
        let target = match job {
            "build" => at_most(ratio, Some(4.0)),
            "bfs" | "components" if ratio > 3.0 => {
                format!("seconds {}", at_most(tight.seconds, Some(5.0)))
            }
            _ => at_most(ratio, Some(3.0)),
        };
        let peak = at_most(tight.peak_bytes as f64 / 1048576.0, Some(128.0));
        let times = [tight.seconds, sides[1].seconds, ratio].map(figure);
        table::row(&[
            job,
            &times[0],
            &times[1],
            &times[2],
            &target,
            &megabytes(tight.peak_bytes),
            &peak,
            &read(tight),
        ]);
    };
    row(
        "build",
        &interleave(1, 2, |side| {
            run(&mut bench.dgraph(&format!("build {}", flags[side]), &[&edges, &stores[side]]))
        })?,
    );
    let [tight, free] = stores
        .each_ref()
        .map(|store| dgraph_core::Graph::open(store).map(|it| it.store().fingerprint()));
    if tight? != free? {
        return Err("the stores built with and without a budget differ".into());
    }
    let mut root = String::new();
    for name in ALGORITHMS {
        let sides = interleave(bench.options.runs.min(3), 2, |side| {
            algorithm(bench, name, &root, &stores[0], flags[side])
        })?;
        let [tight, free] = [0, 1].map(|side| sides[side].json());
        let is_near = |at: usize| {
            (tight["top"][at]["value"].as_f64().zip(free["top"][at]["value"].as_f64()))
                .is_some_and(|(a, b)| (a - b).abs() <= 2e-6)
        };
        let same =
            ["top", "reached", "core_size", "components"].iter().all(|key| tight[key] == free[key]);
        if !(same || name == "pagerank" && (0..10).all(is_near)) {
            return Err(format!("the answers of {name} differ:\n{tight}\n{free}").into());
        }
        if name == "pagerank" {
            root = hub(&sides[0]);
        }
        row(name, &sides);
    }
    Ok(std::fs::remove_dir_all(dir)?)
}

fn read(sample: &Sample) -> String {
    sample.json()["bytes_read"].as_u64().map(megabytes).unwrap_or_default()
}

/// Generates a Kronecker graph straight into `build`, and runs `algorithms` on it, all under
/// `memory`. The build comes first in the result.
fn piped(
    bench: &Bench,
    scale: u32,
    degree: u32,
    memory: &str,
    algorithms: &[&str],
) -> Result<Vec<Sample>> {
    let (store, flags) = (bench.options.work.join("piped"), format!("--memory {memory}"));
    let words =
        format!("generate kron - --scale {} --degree {degree}", scale - bench.options.shrink);
    let mut generator =
        Command::new(&bench.dgraph).args(words.split(' ')).stdout(Stdio::piped()).spawn()?;
    let built = run(bench
        .dgraph(&format!("build {flags} -"), &[&store])
        .stdin(generator.stdout.take().ok_or("no pipe")?));
    if !generator.wait()?.success() {
        return Err("the generator failed".into());
    }
    let mut samples = vec![built?];
    for name in algorithms {
        let root = samples.get(1).map(hub).unwrap_or_default();
        samples.push(algorithm(bench, name, &root, &store, &flags)?);
    }
    std::fs::remove_dir_all(store)?;
    Ok(samples)
}

/// How the time for an edge grows with ten times the edges.
pub fn growth(bench: &Bench) -> Result<()> {
    let [small, large] =
        [piped(bench, 20, 29, "1G", &ALGORITHMS)?, piped(bench, 23, 36, "1G", &ALGORITHMS)?];
    table::start(
        "Nanoseconds an edge under `--memory 1G`",
        &["Job", "30M edges", "302M edges", "Ratio", "Target"],
    );
    for (at, job) in ["build"].into_iter().chain(ALGORITHMS).enumerate() {
        let [small, large] =
            [&small, &large].map(|samples| 1e9 * samples[at].seconds / samples[0].field("edges"));
        table::row(&[
            job,
            &figure(small),
            &figure(large),
            &figure(large / small),
            &at_most(large / small, Some(2.0)),
        ]);
    }
    Ok(())
}

/// A billion edges, under 2G.
pub fn billion(bench: &Bench) -> Result<()> {
    let samples = piped(bench, 23, 120, "2G", &ALGORITHMS)?;
    let [vertices, edges, bytes] = ["vertices", "edges", "bytes"].map(|key| samples[0].field(key));
    let title = format!(
        "{vertices} vertices and {edges} edges, a store of {} MB, under `--memory 2G`",
        megabytes(bytes as u64)
    );
    table::start(&title, &["Job", "Seconds", "Peak MB", "Target", "MB read"]);
    for (job, sample) in ["build"].into_iter().chain(ALGORITHMS).zip(&samples) {
        let peak = at_most(sample.peak_bytes as f64 / 1048576.0, Some(2048.0));
        table::row(&[
            job,
            &figure(sample.seconds),
            &megabytes(sample.peak_bytes),
            &peak,
            &read(sample),
        ]);
    }
    Ok(())
}
