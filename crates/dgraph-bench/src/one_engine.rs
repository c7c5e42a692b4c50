//! What users' own apps get from the engine, and their targets.

use std::path::Path;
use std::process::Command;

use crate::bench::Bench;
use crate::graphs::Subject;
use crate::peers::Kernel;
use crate::process::{Result, Sample, interleave, run, run_kernel};
use crate::suites::ours;
use crate::table::{self, at_least, at_most, figure};
use crate::user_crate;

const FIRST_APPS: &str = "crates/dgraph-bench/src/bin/first_apps.rs";
/// Times that differ by less than this many seconds count as equal.
const LEAST_GAP: f64 = 1e-3;

/// The time of the first side over that of the second.
fn ratio(sides: &[Sample]) -> f64 {
    let (first, second) = (sides[0].seconds, sides[1].seconds);
    if (first - second).abs() < LEAST_GAP { 1.0 } else { first / second }
}

fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|it| it.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

/// Prints a row of `ratio` on each graph for each of `rows`, and returns the ratios by row.
fn matrix<R>(
    title: &str,
    subjects: &[Subject],
    rows: &[(&str, R)],
    ratio: impl Fn(&R, &Subject) -> Result<f64>,
) -> Result<Vec<Vec<f64>>> {
    let names = subjects.iter().map(|subject| subject.name.as_str());
    table::start(title, &[""].into_iter().chain(names).chain(["Mean"]).collect::<Vec<_>>());
    let measure = |(name, row): &(&str, R)| {
        let ratios = subjects.iter().map(|it| ratio(row, it)).collect::<Result<Vec<_>>>()?;
        let figures: Vec<_> =
            ratios.iter().chain([&geometric_mean(&ratios)]).map(|&it| figure(it)).collect();
        table::row(&[*name].into_iter().chain(figures.iter().map(|it| &**it)).collect::<Vec<_>>());
        Ok(ratios)
    };
    rows.iter().map(measure).collect()
}

fn most(ratios: &[f64]) -> f64 {
    ratios.iter().copied().fold(0.0, f64::max)
}

fn program(bench: &Bench, folder: &Path, name: &str) -> Command {
    let mut command = Command::new(folder.join(name));
    command.env("RAYON_NUM_THREADS", bench.options.threads.to_string());
    command
}

/// The first release's apps on the engine of `baseline`, and on this one.
pub fn unchanged_apps(bench: &Bench, subjects: &[Subject], baseline: &Path) -> Result<()> {
    let work = &bench.options.work;
    let folders = [
        user_crate::build(&work.join("user-baseline"), baseline, &[FIRST_APPS])?,
        user_crate::build(&work.join("user"), &user_crate::this_checkout(), &[FIRST_APPS])?,
    ];
    let rows = ["depth", "dead_ends", "landmarks", "pagerank", "sssp", "labels"].map(|it| (it, it));
    let title = "Unchanged apps: the baseline's time over ours";
    let ratios = matrix(title, subjects, &rows, |&app, subject| {
        let store = subject.store(matches!(app, "dead_ends" | "sssp"));
        let sides = interleave(subject.runs, 2, |side| {
            let mut command = program(bench, &folders[side], "first_apps");
            run_kernel(command.arg(app).arg(&store).arg(subject.root.to_string()))
        })?;
        let [old, new] = [0, 1].map(|side| sides[side].field("digest"));
        match (old - new).abs() <= if app == "pagerank" { 2e-6 * old } else { 0.0 } {
            true => Ok(ratio(&sides)),
            false => Err(format!("the answers of {app} on {} differ", subject.name).into()),
        }
    })?
    .concat();
    let (mean, least) = (geometric_mean(&ratios), ratios.iter().copied().fold(f64::MAX, f64::min));
    println!("\nMean {}: {}", figure(mean), at_least(mean, Some(2.0)));
    println!("Least {}: {}", figure(least), at_least(least, Some(1.0)));
    Ok(())
}

/// The bundled vertex apps against the default methods.
pub fn vertex_methods(bench: &Bench, subjects: &[Subject]) -> Result<()> {
    let rows = [Kernel::Pagerank, Kernel::Bfs, Kernel::Sssp].map(|it| (it.name(), it));
    let title = "The time of `--method vertex` over that of the default";
    let ratios = matrix(title, subjects, &rows, |&kernel, subject| {
        ours(bench, subject, kernel, "--method vertex --check")?;
        let run = |side| ours(bench, subject, kernel, ["--method vertex", ""][side]);
        Ok(ratio(&interleave(subject.runs, 2, run)?))
    })?;
    let mean = most(&ratios.iter().map(|it| geometric_mean(it)).collect::<Vec<_>>());
    println!("\nHighest mean {}: {}", figure(mean), at_most(mean, Some(3.0)));
    let most = most(&ratios.concat());
    println!("Most {}: {}", figure(most), at_most(most, Some(6.0)));
    Ok(())
}

/// The examples against the bundled algorithms of the same shape.
pub fn examples(bench: &Bench, subjects: &[Subject]) -> Result<()> {
    let (dir, checkout) = (bench.options.work.join("user"), user_crate::this_checkout());
    let folder =
        user_crate::build(&dir, &checkout, &["examples/widest_path.rs", "examples/katz.rs"])?;
    let rows = [
        ("`widest_path` over `sssp`", ("widest_path", Kernel::Sssp)),
        ("`katz` over `pagerank`, for an edge scanned", ("katz", Kernel::Pagerank)),
    ];
    let ratios = matrix("The examples' time", subjects, &rows, |&(name, kernel), subject| {
        let example = || {
            let mut command = program(bench, &folder, name);
            command.arg(subject.store(kernel == Kernel::Sssp));
            let sample =
                run(command.args((kernel == Kernel::Sssp).then(|| subject.root.to_string())))?;
            Ok(Sample { seconds: sample.after("edges in")?, ..sample })
        };
        let run = |side| if side == 0 { example() } else { ours(bench, subject, kernel, "") };
        let mut sides = interleave(subject.runs, 2, run)?;
        if kernel == Kernel::Pagerank {
            sides[1].seconds *= sides[0].after("scanned")? / sides[1].field("edges_scanned");
        }
        Ok(ratio(&sides))
    })?;
    let most = most(&ratios.concat());
    println!("\nMost {}: {}", figure(most), at_most(most, Some(1.5)));
    Ok(())
}

/// Every default method and the build, against those of `baseline`.
pub fn defaults(bench: &Bench, subjects: &[Subject], baseline: &Path) -> Result<()> {
    let old = Bench { dgraph: user_crate::build_dgraph(baseline)?, options: bench.options.clone() };
    let jobs = ["pagerank", "bfs", "sssp", "k-core", "k-core --numbers", "components", "build"];
    let title = "Default methods: our time over the baseline's";
    let ratios = matrix(title, subjects, &jobs.map(|it| (it, it)), |&job, subject| {
        let (store, root) = (subject.store(job == "sssp"), subject.root);
        let sides = interleave(subject.runs, 2, |side| {
            let bench = [bench, &old][side];
            match job {
                "build" => run(&mut bench.dgraph(job, &[&subject.edges(false), &store])),
                "bfs" | "sssp" => {
                    run_kernel(&mut bench.dgraph(&format!("{job} --root {root}"), &[&store]))
                }
                _ => run_kernel(&mut bench.dgraph(job, &[&store])),
            }
        })?;
        Ok(ratio(&sides))
    })?;
    let most = most(&ratios.concat());
    println!("\nMost {}: {}", figure(most), at_most(most, Some(1.1)));
    Ok(())
}
