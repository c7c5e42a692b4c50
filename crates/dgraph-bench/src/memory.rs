//! The measurements out of core, and their targets.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::bench::Bench;
use crate::jobs::{ALGORITHMS, Generated, agree, same_stores};
use crate::process::{Result, Sample, interleave, run, run_kernel};
use crate::table::{self, MB, at_least, at_most, figure, megabytes};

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
        let peak = at_most(tight.peak_bytes as f64 / MB, Some(128.0));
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
    same_stores(&stores[0], &stores[1])?;
    let mut graph = Generated::new(bench, &stores[0]);
    for name in ALGORITHMS {
        let free = graph.solve(name, "")?;
        let sides = interleave(bench.few_runs(), 2, |side| {
            run_kernel(&mut graph.command(name, flags[side]))
        })?;
        agree(name, &sides[0], &free)?;
        row(name, &sides);
    }
    Ok(std::fs::remove_dir_all(dir)?)
}

fn read(sample: &Sample) -> String {
    sample.json()["bytes_read"].as_u64().map(megabytes).unwrap_or_default()
}

/// Generates a Kronecker graph straight into `build`.
fn build_piped(
    bench: &Bench,
    scale: u32,
    degree: u32,
    flags: &str,
    store: &Path,
) -> Result<Sample> {
    let words =
        format!("generate kron - --scale {} --degree {degree}", scale - bench.options.shrink);
    let mut generator =
        Command::new(&bench.dgraph).args(words.split(' ')).stdout(Stdio::piped()).spawn()?;
    let built = run(bench
        .dgraph(&format!("build {flags} -"), &[store])
        .stdin(generator.stdout.take().ok_or("no pipe")?));
    // A build that fails takes the generator with it, so its error comes first.
    let (generated, built) = (generator.wait()?, built?);
    if generated.success() { Ok(built) } else { Err("the generator failed".into()) }
}

/// How the time for an edge grows with ten times the edges.
pub fn growth(bench: &Bench) -> Result<()> {
    let (store, flags) = (bench.options.work.join("piped"), "--memory 1G");
    let measure = |scale, degree| -> Result<Vec<Sample>> {
        let mut samples = vec![build_piped(bench, scale, degree, flags, &store)?];
        let mut graph = Generated::new(bench, &store);
        for name in ALGORITHMS {
            samples.push(graph.solve(name, flags)?);
        }
        std::fs::remove_dir_all(&store)?;
        Ok(samples)
    };
    let [small, large] = [measure(20, 29)?, measure(23, 36)?];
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

/// A billion edges on 50 million vertices, under 2G.
pub fn billion(bench: &Bench) -> Result<()> {
    let (store, flags) = (bench.options.work.join("piped"), "--memory 2G");
    let columns = ["Job", "Seconds", "Whole process, s", "Peak MB", "Target", "MB read"];
    let cells = |sample: &Sample| {
        vec![
            figure(sample.seconds),
            figure(sample.process_seconds),
            megabytes(sample.peak_bytes),
            at_most(sample.peak_bytes as f64 / MB, bench.at_full_size(2048.0)),
            read(sample),
        ]
    };
    table::start("Kronecker, scale 27, under `--memory 2G`, with `--check`", &columns);
    let build = |flags| build_piped(bench, 27, 8, flags, &store);
    let mut built = None;
    let timed = build(flags).map(|it| Sample { seconds: it.field("seconds"), ..it });
    table::row_or_miss(&["build"], timed.map(|it| cells(built.insert(it))))?;
    // After a refusal the algorithms still need a store.
    let built = built.map_or_else(|| build(""), Ok)?;
    let [vertices, edges, bytes] = ["vertices", "edges", "bytes"].map(|key| built.field(key));
    if edges < 1e9 / f64::from(1 << bench.options.shrink) {
        return Err(format!("the graph has only {edges} edges").into());
    }
    let mut graph = Generated::new(bench, &store);
    for name in ALGORITHMS {
        let free = graph.solve(name, "")?;
        let tight = run_kernel(&mut graph.command(name, &format!("{flags} --check")));
        table::row_or_miss(
            &[name],
            tight.and_then(|it| agree(name, &it, &free).map(|()| cells(&it))),
        )?;
    }
    println!("\n{edges} edges, in a store of {} MB", megabytes(bytes as u64));
    let millions = vertices / 1e6;
    println!("Vertices, M: {} {}", figure(millions), at_least(millions, bench.at_full_size(50.0)));
    Ok(std::fs::remove_dir_all(store)?)
}
