//! The measurements in memory, and their targets.

use crate::bench::Bench;
use crate::graphs::Subject;
use crate::peers::{DELTAS, Kernel, compare, convert, run_peer};
use crate::process::{Result, Sample, interleave, run, run_kernel};
use crate::table::{self, MB, at_least, at_most, figure, megabytes};

/// GAP's time over ours, at the least: the mean of first runs, and the mean and the least of
/// repeated ones.
fn targets(kernel: Kernel) -> [f64; 3] {
    match kernel {
        Kernel::Pagerank => [2.0, 3.0, 1.5],
        Kernel::Bfs | Kernel::Sssp => [1.0, 1.5, 1.0],
        Kernel::Components => [1.5, 2.5, 1.2],
    }
}

fn geometric_mean(ratios: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = ratios.len() as f64;
    (ratios.map(f64::ln).sum::<f64>() / count).exp()
}

pub fn ours(bench: &Bench, subject: &Subject, kernel: Kernel, more: &str) -> Result<Sample> {
    run_kernel(&mut bench.dgraph(
        &format!("{} {more}", kernel.words(subject)),
        &[&subject.store(kernel == Kernel::Sssp)],
    ))
}

pub fn peer(bench: &Bench, subjects: &[Subject]) -> Result<()> {
    let has_gap = bench.options.gap.is_some();
    let title = if has_gap { "Against GAP" } else { "Against the `graph` crate" };
    table::start(
        title,
        &[
            "Kernel",
            "Graph",
            "First s",
            "Repeated s",
            "Peer s",
            "Ratio, first",
            "Ratio, repeated",
            "Target",
            "Edges scanned, M",
            "DGraph MB",
            "Peer MB",
        ],
    );
    for kernel in Kernel::ALL.into_iter().filter(|&kernel| has_gap || kernel != Kernel::Bfs) {
        let mut ratios = Vec::new();
        for subject in subjects {
            let checked = ours(bench, subject, kernel, "--repeat 4 --check --top 100")?;
            let mut delta = DELTAS[0];
            if kernel == Kernel::Sssp {
                let tries =
                    interleave(1, DELTAS.len(), |at| run_peer(bench, subject, kernel, DELTAS[at]))?;
                delta = tries
                    .iter()
                    .zip(DELTAS)
                    .min_by(|a, b| a.0.seconds.total_cmp(&b.0.seconds))
                    .map_or(delta, |it| it.1);
            }
            let sides = interleave(subject.runs, 3, |side| match side {
                0 => ours(bench, subject, kernel, ""),
                1 => ours(bench, subject, kernel, "--repeat 6")
                    .map(|it| Sample { seconds: it.field("repeat_seconds"), ..it }),
                _ => run_peer(bench, subject, kernel, delta),
            })?;
            let (first, us, them) = (&sides[0], &sides[1], &sides[2]);
            compare(kernel, &checked, them)?;
            let ratio = [first, us].map(|it| them.seconds / it.seconds);
            ratios.extend(subject.standard.then_some(ratio));
            table::row(&[
                kernel.name(),
                &subject.name,
                &figure(first.seconds),
                &figure(us.seconds),
                &figure(them.seconds),
                &figure(ratio[0]),
                &figure(ratio[1]),
                &at_least(ratio[1], (has_gap && subject.standard).then(|| targets(kernel)[2])),
                &figure(us.field("edges_scanned") / 1e6),
                &megabytes(us.peak_bytes),
                &megabytes(them.peak_bytes),
            ]);
        }
        if !ratios.is_empty() {
            let [first, repeated] = [0, 1].map(|at| {
                let mean = geometric_mean(ratios.iter().map(|it| it[at]));
                format!("{} {}", figure(mean), at_least(mean, has_gap.then(|| targets(kernel)[at])))
            });
            table::row(&[kernel.name(), "geometric mean", "", "", "", &first, &repeated]);
        }
    }
    Ok(())
}

pub fn build(bench: &Bench, subjects: &[Subject]) -> Result<()> {
    let columns = [
        "Graph",
        "Vertices, M",
        "Edges, M",
        "DGraph s",
        "GAP s",
        "Ratio",
        "Target",
        "Peak MB",
        "Target",
        "Bytes an edge",
        "Target",
    ];
    table::start("Building, from text", &columns);
    let mut ratios = Vec::new();
    for subject in subjects {
        let gap = bench.options.gap.as_deref();
        let sides = interleave(subject.runs, 1 + gap.iter().len(), |side| {
            match gap.filter(|_| side == 1) {
                Some(gap) => convert(bench, gap, subject, false),
                None => {
                    run(&mut bench.dgraph("build", &[&subject.edges(false), &subject.store(false)]))
                }
            }
        })?;
        let (us, theirs) = (&sides[0], sides.get(1).map(|them| them.seconds));
        let (vertices, edges) = (us.field("vertices"), us.field("edges"));
        let (ratio, size) = (theirs.map(|theirs| theirs / us.seconds), us.field("bytes") / edges);
        ratios.extend(ratio.filter(|_| subject.standard));
        let allowed = subject.standard.then(|| ((24.0 * edges + 64.0 * vertices) / MB).floor());
        table::row(&[
            &subject.name,
            &figure(vertices / 1e6),
            &figure(edges / 1e6),
            &figure(us.seconds),
            &theirs.map(figure).unwrap_or_default(),
            &ratio.map(figure).unwrap_or_default(),
            &ratio
                .map(|ratio| at_least(ratio, subject.standard.then_some(1.0)))
                .unwrap_or_default(),
            &megabytes(us.peak_bytes),
            &at_most(us.peak_bytes as f64 / MB, allowed),
            &figure(size),
            &at_most(size, (subject.name == "cnr").then_some(4.5)),
        ]);
    }
    if !ratios.is_empty() {
        let mean = geometric_mean(ratios.into_iter());
        table::row(&["geometric mean", "", "", "", "", &figure(mean), &at_least(mean, Some(1.5))]);
    }
    Ok(())
}

pub fn threads(bench: &Bench, subjects: &[Subject]) -> Result<()> {
    let title = format!("The time of one thread over that of {}", bench.options.threads);
    contrast(bench, subjects, &title, &Kernel::ALL.map(|kernel| (kernel, "--threads 1", "")))
}

pub fn schedule(bench: &Bench, subjects: &[Subject]) -> Result<()> {
    let (flat, by_scc) = ("--method vertex --schedule flat", "--method vertex --schedule scc");
    let rows = [
        (Kernel::Pagerank, flat, by_scc),
        (Kernel::Bfs, flat, by_scc),
        (Kernel::Pagerank, "--method power", ""),
        (Kernel::Bfs, "--method top-down", ""),
    ];
    contrast(bench, subjects, "The time of the plain way over that of the better", &rows)
}

/// For each kernel and two sets of flags, the first's time over the second's on each graph.
fn contrast(
    bench: &Bench,
    subjects: &[Subject],
    title: &str,
    rows: &[(Kernel, &str, &str)],
) -> Result<()> {
    let names = subjects.iter().map(|subject| subject.name.as_str());
    table::start(
        title,
        &["Kernel", "Slower", "Faster"].into_iter().chain(names).collect::<Vec<_>>(),
    );
    for &(kernel, first, second) in rows {
        let show = |flags: &str| {
            if flags.is_empty() { "default".to_owned() } else { format!("`{flags}`") }
        };
        let mut cells = vec![kernel.name().to_owned(), show(first), show(second)];
        for subject in subjects {
            let sides = interleave(bench.few_runs(), 2, |side| {
                ours(bench, subject, kernel, [first, second][side])
            })?;
            cells.push(figure(sides[0].seconds / sides[1].seconds));
        }
        table::row(&cells);
    }
    Ok(())
}
