//! The measurements of several processes over loopback, and their targets.

use std::fs;
use std::net::{Ipv4Addr, TcpListener};

use crate::bench::Bench;
use crate::graphs::Subject;
use crate::jobs::agree;
use crate::peers::Kernel;
use crate::process::{Result, Running, Sample, interleave};
use crate::suites::ours;
use crate::table::{self, MB, at_least, at_most, figure, megabytes};

pub fn cluster(bench: &Bench, subjects: &[Subject]) -> Result<()> {
    pagerank(bench, subjects)?;
    peaks(bench, subjects)?;
    searches(bench, subjects)
}

fn pagerank(bench: &Bench, subjects: &[Subject]) -> Result<()> {
    let columns = [
        "Graph",
        "1 thread, s",
        "2 processes, s",
        "Speed-up",
        "Target",
        "Rounds",
        "MB sent by 2",
        "MB sent by 4",
        "Largest share of edges among 4",
        "Target",
    ];
    table::start("PageRank on processes of one thread, over loopback", &columns);
    for subject in subjects {
        let [one, two] = against_two(bench, subject, Kernel::Pagerank, 1)?;
        let four = ours(bench, subject, Kernel::Pagerank, "--processes 4 --threads 1 --check")?;
        let share = each(&four, "edges_scanned").into_iter().fold(f64::NAN, f64::max)
            / four.field("edges_scanned");
        let gain = one.seconds / two.seconds;
        table::row(&[
            subject.name.clone(),
            figure(one.seconds),
            figure(two.seconds),
            figure(gain),
            at_least(gain, subject.target(&["web", "road"], 1.3)),
            two.field("rounds").to_string(),
            sent(&two),
            sent(&four),
            figure(share),
            at_most(share, subject.target(&["kron", "web"], 0.35)),
        ]);
    }
    Ok(())
}

fn peaks(bench: &Bench, subjects: &[Subject]) -> Result<()> {
    let columns = [
        "Graph",
        "Alone, MB",
        "Process 0, MB",
        "Ratio",
        "Target",
        "Largest other, MB",
        "Ratio",
        "Target",
    ];
    table::start("PageRank's peak memory in each of four processes of one thread", &columns);
    for subject in subjects {
        let alone = ours(bench, subject, Kernel::Pagerank, "--threads 1")?;
        let four = by_rank(bench, subject, 4)?;
        agree("pagerank", &four[0], &alone)?;
        let mut cells = vec![subject.name.clone(), megabytes(alone.peak_bytes)];
        for peak in [four[0].peak_bytes, four[1..].iter().map(|it| it.peak_bytes).fold(0, u64::max)]
        {
            let ratio = peak as f64 / alone.peak_bytes as f64;
            let target = subject.target(&["web", "road"], 0.5);
            cells.extend([megabytes(peak), figure(ratio), at_most(ratio, target)]);
        }
        table::row(&cells);
    }
    Ok(())
}

fn searches(bench: &Bench, subjects: &[Subject]) -> Result<()> {
    let columns = [
        "Kernel",
        "Graph",
        "2 threads, s",
        "2 processes, s",
        "Ratio",
        "Target",
        "Rounds",
        "MB sent",
    ];
    table::start("Searches on two processes of one thread, over loopback", &columns);
    for kernel in [Kernel::Bfs, Kernel::Sssp] {
        for subject in subjects {
            let [one, two] = against_two(bench, subject, kernel, 2)?;
            let ratio = two.seconds / one.seconds;
            table::row(&[
                kernel.name(),
                &subject.name,
                &figure(one.seconds),
                &figure(two.seconds),
                &figure(ratio),
                &at_most(ratio, subject.target(&["web", "kron"], 3.0)),
                &two.field("rounds").to_string(),
                &sent(&two),
            ]);
        }
    }
    Ok(())
}

/// Runs `kernel` on one process of `threads`, and on two processes of one thread.
fn against_two(
    bench: &Bench,
    subject: &Subject,
    kernel: Kernel,
    threads: u32,
) -> Result<[Sample; 2]> {
    let flags = [&format!("--threads {threads}"), "--processes 2 --threads 1"];
    let sides = interleave(bench.few_runs(), 2, |side| ours(bench, subject, kernel, flags[side]))?;
    agree(kernel.name(), &sides[1], &sides[0])?;
    Ok([0, 1].map(|side| sides[side].clone()))
}

/// Runs PageRank on `count` processes that are our own children, so that each one's peak is known.
fn by_rank(bench: &Bench, subject: &Subject, count: usize) -> Result<Vec<Sample>> {
    let hosts = subject.path("hosts");
    fs::write(&hosts, free_addresses(count)?)?;
    let start = |rank| {
        let words = format!("pagerank --threads 1 --rank {rank} --hosts");
        Running::start(&mut bench.dgraph(&words, &[&hosts, &subject.store(false)]))
    };
    let started: Vec<_> = (0..count).map(start).collect();
    // All are waited for, even if one fails.
    let ended: Vec<_> = started.into_iter().map(|process| process?.finish()).collect();
    fs::remove_file(hosts)?;
    ended.into_iter().collect()
}

/// A line for each of `count` different ports on loopback that nothing listens on.
fn free_addresses(count: usize) -> std::io::Result<String> {
    let bind = |_| TcpListener::bind((Ipv4Addr::LOCALHOST, 0));
    let listeners = (0..count).map(bind).collect::<std::io::Result<Vec<_>>>()?;
    listeners.iter().map(|it| Ok(format!("{}\n", it.local_addr()?))).collect()
}

/// The figure `key` of each process.
fn each(sample: &Sample, key: &str) -> Vec<f64> {
    let json = sample.json();
    json["processes"].as_array().into_iter().flatten().filter_map(|it| it[key].as_f64()).collect()
}

fn sent(sample: &Sample) -> String {
    figure(each(sample, "bytes_sent").iter().sum::<f64>() / MB)
}
