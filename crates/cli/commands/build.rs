use std::path::{Path, PathBuf};
use std::time::Instant;

use dgraph_build::Report;

use serde_json::json;

use super::info::describe;
use crate::args::{Common, Reading};
use crate::console::{Console, grouped};
use crate::failure::{Failure, Result};
use crate::job::data::{open_store, tell};

#[derive(clap::Args)]
pub struct Build {
    /// Graph files, plain or packed with gzip, zstd or bzip2 (`-` is standard input), then DIR, the
    /// folder for the store. A store already there is replaced; other files stay
    // One list, because clap allows no option between a list and a positional that follows it.
    #[arg(required = true, value_name = "INPUT")]
    paths: Vec<PathBuf>,
    /// Verify the store once it is written
    #[arg(long)]
    check: bool,
    /// Replace the store even if the input has no vertex
    #[arg(long)]
    allow_empty: bool,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    common: Common,
}

impl Build {
    pub fn run(self, order: bool) -> Result<()> {
        let Some((dir, inputs @ [_, ..])) = self.paths.split_last() else {
            return Err(Failure::usage("give the graph files, then the folder for the store"));
        };
        if dir.is_file() {
            let dir = dir.display();
            return Err(Failure::usage(format!(
                "{dir} is a file, but the last argument is the folder for the store"
            )));
        }
        let (console, started) = (self.common.start()?, Instant::now());
        let builder = self.reading.builder(&self.common, &console).allow_empty(self.allow_empty);
        let report =
            if order { builder } else { builder.skip_ordering() }.build_files(inputs, dir)?;
        tell(&report, &console);
        self.reading.warn_unheeded(report.inputs.iter().map(|it| it.format), &console);
        if order {
            return summarize(&report, dir, self.check, started, &self.common, &console);
        }
        let (vertices, edges, dir) =
            (grouped(report.vertices), grouped(report.edges), dir.display());
        let text = format!("{vertices} vertices, {edges} edges; now run `build_scc_dag {dir}`\n");
        console.outcome(&json!({"vertices": report.vertices, "edges": report.edges}), &text)
    }
}

#[derive(clap::Args)]
pub struct Order {
    /// The folder that `build_normal` wrote
    dir: PathBuf,
    /// Where edges go that do not fit in memory [default: beside the store]
    #[arg(long, value_name = "DIR")]
    temp_dir: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

impl Order {
    pub fn run(self) -> Result<()> {
        let (console, started) = (self.common.start()?, Instant::now());
        let mut reading = Reading::default();
        reading.temp_dir = self.temp_dir;
        let report = reading.builder(&self.common, &console).rebuild(&self.dir)?;
        summarize(&report, &self.dir, false, started, &self.common, &console)
    }
}

fn summarize(
    report: &Report,
    dir: &Path,
    check: bool,
    started: Instant,
    common: &Common,
    console: &Console,
) -> Result<()> {
    let seconds = started.elapsed().as_secs_f64();
    let graph = open_store(dir, common)?;
    if check {
        graph.verify()?;
    }
    let (mut json, mut text) = describe(&graph);
    let removed = [
        ("self_loops", "self-loops", report.removed_self_loops),
        ("duplicates", "duplicates", report.removed_duplicates),
    ];
    for (key, what, count) in removed {
        json[format!("removed_{key}")] = count.into();
        if count > 0 {
            text += &format!("removed          {} {what}\n", grouped(count));
        }
    }
    let input = |it: &dgraph_build::InputReport| json!({"path": it.path.to_string_lossy(), "format": it.format.to_string(), "decisions": it.decisions});
    json["inputs"] = report.inputs.iter().map(input).collect();
    json["out_of_core"] = report.out_of_core.into();
    json["seconds"] = seconds.into();
    let how = if report.out_of_core { ", out of core" } else { "" };
    console.outcome(&json, &format!("built {} in {seconds:.2} s{how}\n{text}", dir.display()))
}
