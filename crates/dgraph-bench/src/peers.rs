//! The programs to compare with: GAP, or the `graph` crate made to report as GAP does.

use std::path::Path;
use std::process::Command;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use graph::prelude::*;

use crate::bench::Bench;
use crate::graphs::Subject;
use crate::process::{Result, Sample, run};

/// The change of a sweep at which the peers stop. It bounds their error by about 1e-6.
const TOLERANCE: f64 = 1.7e-7;
/// The bucket widths tried for the peer's SSSP. The fastest counts.
pub const DELTAS: [u32; 5] = [2, 32, 512, 8192, 65536];

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Kernel {
    Pagerank,
    Bfs,
    Sssp,
    Components,
}

impl Kernel {
    pub const ALL: [Self; 4] = [Self::Pagerank, Self::Bfs, Self::Sssp, Self::Components];

    pub fn name(self) -> &'static str {
        ["pagerank", "bfs", "sssp", "components"][self as usize]
    }

    /// The arguments of `dgraph` that run it on `subject`.
    pub fn words(self, subject: &Subject) -> String {
        match self {
            Self::Bfs | Self::Sssp => format!("{} --root {}", self.name(), subject.root),
            _ => self.name().to_owned(),
        }
    }
}

fn gap_program(bench: &Bench, dir: &Path, name: &str) -> Command {
    let mut command = Command::new(dir.join(name));
    command.env("OMP_NUM_THREADS", bench.options.threads.to_string());
    command
}

/// Runs GAP's converter, from text to its binary format.
pub fn convert(bench: &Bench, gap: &Path, subject: &Subject, weighted: bool) -> Result<Sample> {
    let mut converter = gap_program(bench, gap, "converter");
    converter.arg("-f").arg(subject.edges(weighted)).args(weighted.then_some("-w"));
    let sample = run(converter.arg("-b").arg(converted(subject, weighted)))?;
    // Not in its time, but also not in that of whatever runs next.
    std::fs::File::open(converted(subject, weighted))?.sync_all()?;
    Ok(sample)
}

fn converted(subject: &Subject, weighted: bool) -> std::path::PathBuf {
    subject.path(if weighted { "gap.wsg" } else { "gap.sg" })
}

/// Runs the peer's `kernel` once, timed by its own clock.
pub fn run_peer(bench: &Bench, subject: &Subject, kernel: Kernel, delta: u32) -> Result<Sample> {
    let (weighted, root) = (kernel == Kernel::Sssp, subject.root);
    let mut command = match &bench.options.gap {
        Some(gap) => {
            if !converted(subject, weighted).exists() {
                convert(bench, gap, subject, weighted)?;
            }
            // Only its first trial pays for starting threads, which a long one does not show.
            let trials = if subject.is_small { 5 } else { 1 };
            let (name, flags) = match kernel {
                Kernel::Pagerank => ("pr", format!("-n {trials} -t {TOLERANCE:e} -i 1000")),
                Kernel::Bfs => ("bfs", format!("-n 5 -r {root}")),
                Kernel::Sssp => ("sssp", format!("-n {trials} -r {root} -d {delta}")),
                Kernel::Components => ("cc", "-n 5".to_owned()),
            };
            let mut command = gap_program(bench, gap, name);
            command.arg("-a").args(flags.split(' ')).arg("-f").arg(converted(subject, weighted));
            command
        }
        None => {
            let mut command = Command::new(std::env::current_exe()?);
            command.env("RAYON_NUM_THREADS", bench.options.threads.to_string());
            command
                .args(["crate", kernel.name()])
                .arg(subject.edges(weighted))
                .args([root, delta].map(|it| it.to_string()));
            command
        }
    };
    let sample = run(&mut command)?;
    Ok(Sample { seconds: sample.after("Average Time:")?, ..sample })
}

/// Fails unless what the peer prints of its answer fits ours, which `--check` has proven.
pub fn compare(kernel: Kernel, ours: &Sample, theirs: &Sample) -> Result<()> {
    let agree = match kernel {
        Kernel::Bfs => ours.field("reached") == theirs.after("BFS Tree has")?,
        Kernel::Sssp => ours.field("reached") == theirs.after("SSSP Tree reaches")?,
        Kernel::Components => ours.field("components") == theirs.after("There are")?,
        // The peers drop dangling rank, which scales all their ranks alike.
        Kernel::Pagerank => {
            let json = ours.json();
            let ours = |id: u64| {
                json["top"].as_array()?.iter().find(|it| it["id"] == id)?["value"].as_f64()
            };
            let pair = |line: &str| {
                let (id, rank) = line.split_once(':')?;
                Some((id.parse().ok()?, rank.parse::<f64>().ok()?))
            };
            let scales: Vec<_> = theirs
                .output
                .lines()
                .filter_map(pair)
                .map(|(id, rank)| ours(id).map(|it| it / rank))
                .collect();
            !scales.is_empty()
                && scales
                    .iter()
                    .all(|it| it.zip(scales[0]).is_some_and(|(a, b)| (a / b - 1.0).abs() < 2e-3))
        }
    };
    match agree {
        true => Ok(()),
        false => Err(format!(
            "the answers of {} differ:\n{}\n{}",
            kernel.name(),
            ours.output,
            theirs.output
        )
        .into()),
    }
}

/// Runs a kernel of the `graph` crate, which has no BFS.
pub fn run_crate(kernel: Kernel, edges: &Path, root: u32, delta: u32) -> Result<()> {
    fn timed<T>(work: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let result = work();
        println!("Average Time: {}", started.elapsed().as_secs_f64());
        result
    }
    let builder = GraphBuilder::new().csr_layout(CsrLayout::Sorted);
    if kernel == Kernel::Sssp {
        let graph: DirectedCsrGraph<u32, (), f32> =
            builder.file_format(EdgeListInput::default()).path(edges).build()?;
        let distances =
            timed(|| delta_stepping(&graph, DeltaSteppingConfig::new(root as usize, delta as f32)));
        println!(
            "SSSP Tree reaches {}",
            distances.iter().filter(|it| it.load(Relaxed) < f32::MAX).count()
        );
        return Ok(());
    }
    let graph: DirectedCsrGraph<u32> =
        builder.file_format(EdgeListInput::default()).path(edges).build()?;
    if kernel == Kernel::Components {
        let mut labels = timed(|| wcc_afforest(&graph, WccConfig::default())).to_vec();
        labels.sort_unstable();
        labels.dedup();
        println!("There are {}", labels.len());
        return Ok(());
    }
    let (ranks, ..) = timed(|| page_rank(&graph, PageRankConfig::new(1000, TOLERANCE, 0.85)));
    let mut order: Vec<usize> = (0..ranks.len()).collect();
    order.sort_unstable_by(|&a, &b| ranks[b].total_cmp(&ranks[a]));
    order.iter().take(5).for_each(|&id| println!("{id}:{}", ranks[id]));
    Ok(())
}
