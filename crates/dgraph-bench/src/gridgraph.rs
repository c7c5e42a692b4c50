//! GridGraph, the peer out of core.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use dgraph_core::Graph;

use crate::cache::Cache;
use crate::jobs::Generated;
use crate::process::{Result, Sample, run};
use crate::table::{self, figure, megabytes};

/// The vertices in one of its partitions, by default.
const PARTITION: u64 = 1 << 20;
/// Its PageRank has no test of accuracy, so it takes as many steps as ours, or else these.
const STEPS: f64 = 10.0;

/// Runs the `programs` of GridGraph on `graph`, with their files in `dir`, and prints them beside
/// those of our cold runs that were not refused.
pub fn compare(
    programs: &Path,
    graph: &Generated,
    dir: &Path,
    budget_mb: u64,
    ours: &[(&str, Sample)],
) -> Result<()> {
    let ours = |job: &str| ours.iter().find(|it| it.0 == job).map(|it| &it.1);
    let (edges, grid) = (dir.join("edges.bin"), dir.join("grid"));
    let written = run(Command::new(std::env::current_exe()?)
        .arg("grid-edges")
        .args([graph.store, &edges])
        .arg(graph.root.to_string()))?;
    let [vertices, root] = ["vertices", "root"].map(|key| written.field(key) as u64);
    let unit_mb = memory_unit(programs)?;
    let memory = budget_mb.div_ceil(unit_mb);

    let columns = [
        "Job",
        "DGraph s",
        "Peak MB",
        "MB from disk",
        "GridGraph s",
        "Peak MB",
        "MB from disk",
        "Ratio",
    ];
    let title = format!("Against GridGraph within {}M, whole processes, cold", memory * unit_mb);
    table::start(&title, &columns);
    // It would remove the folder through a shell, without quoting the path.
    if grid.exists() {
        fs::remove_dir_all(&grid)?;
    }
    let mut preprocess = Command::new(programs.join("preprocess"));
    preprocess.arg("-i").arg(&edges).arg("-o").arg(&grid);
    preprocess.args(format!("-t 0 -v {vertices} -p {}", (vertices / PARTITION).max(1)).split(' '));
    let built = Cache::Cold.run(&edges, &mut preprocess, run)?;
    row("build, with no budget; GridGraph's from binary", ours("build"), &built, 1.0);

    let theirs = |program: &str, argument: Option<u64>| {
        let mut command = Command::new(programs.join(program));
        command.arg(&grid).args(argument.into_iter().chain([memory]).map(|it| it.to_string()));
        Cache::Cold.run(&grid, &mut command, run)
    };
    let steps = ours("pagerank").map_or(STEPS, |it| it.field("iterations"));
    let pagerank = theirs("pagerank", Some(steps as u64))?;
    row(&format!("pagerank, for each of {steps} iterations"), ours("pagerank"), &pagerank, steps);
    let bfs = theirs("bfs", Some(root))?;
    let reached = bfs.after("discovered")?;
    if ours("bfs").is_some_and(|it| it.field("reached") != reached) {
        return Err(format!("the answers of bfs differ: GridGraph reaches {reached}").into());
    }
    row("bfs", ours("bfs"), &bfs, 1.0);
    // Its labels only move along the edges, so it finds other components than ours.
    row("components; GridGraph's one way only", ours("components"), &theirs("wcc", None)?, 1.0);
    Ok(())
}

/// The MB in a unit of its memory argument, as its usage states: GB, unless it was built for MB.
fn memory_unit(programs: &Path) -> Result<u64> {
    let program = programs.join("pagerank");
    let usage = Command::new(&program).output().map_err(|it| format!("{program:?}: {it}"))?.stderr;
    Ok(if String::from_utf8_lossy(&usage).contains("in MB") { 1 } else { 1024 })
}

/// Prints both sides, with the seconds and the reads divided by `steps`.
fn row(job: &str, ours: Option<&Sample>, theirs: &Sample, steps: f64) {
    let cells = |it: &Sample| {
        let read = (it.disk_bytes as f64 / steps) as u64;
        [figure(it.process_seconds / steps), megabytes(it.peak_bytes), megabytes(read)]
    };
    let ratio = ours.map(|it| figure(theirs.process_seconds / it.process_seconds));
    let ours = ours.map(cells).unwrap_or_default();
    table::row(
        &[&[job.to_owned()][..], &ours, &cells(theirs), &[ratio.unwrap_or_default()]].concat(),
    );
}

/// Writes the edges of `store` as its input: pairs of 32-bit numbers, with no unused ones. Prints
/// how many there are, and the number of `root`.
pub fn write_edges(store: &Path, edges: &Path, root: u64) -> Result<()> {
    let graph = Graph::open(store)?;
    let order = graph.id_order()?;
    let (mut file, mut written) = (BufWriter::new(File::create(edges)?), Ok(()));
    graph.for_each_edge(|from, to, _| {
        if written.is_ok() {
            written =
                file.write_all([from, to].map(|it| order.ordinal(it).to_ne_bytes()).as_flattened());
        }
    })?;
    written.and_then(|()| file.flush())?;
    let root = order.ordinal(graph.vertex(root)?);
    println!("{}", serde_json::json!({ "vertices": graph.vertex_count(), "root": root }));
    Ok(())
}
