//! The options that the algorithms share.

use std::path::{Path, PathBuf};

use dgraph_apps::Method;
use dgraph_core::Flow;
use dgraph_output::TableFormat;

use super::cluster::ClusterArgs;
use crate::args::{Common, Reading};
use crate::console::{Console, printable};
use crate::failure::{Failure, Result};
use crate::output::file::is_standard;

#[derive(clap::Args)]
pub struct Input {
    /// A built folder, or a graph file to build first
    pub data: PathBuf,
    /// A folder for the values as a bare binary array; it may be DATA
    pub value_dir: Option<PathBuf>,
    /// Set by the commands that have `--stream`.
    #[arg(skip)]
    pub stream: bool,
    /// What else the command may read, which no output may replace.
    #[arg(skip)]
    pub other_files: Vec<PathBuf>,
}

impl Input {
    /// Warns if VALUE_DIR looks like what a user means to come after it, or like a table's name.
    pub(super) fn warn_if_misplaced(&self, console: &Console) {
        let Some(dir) = self.value_dir.as_deref().filter(|&dir| dir != self.data) else { return };
        if dir.to_str().is_some_and(|it| it.parse::<u64>().is_ok()) {
            warn_of_value_dir(dir, "the numbers come after it, or take their flags", console);
        } else if is_standard(dir) || dir.extension().is_some() && TableFormat::of(dir).is_ok() {
            warn_of_value_dir(dir, "a table takes --output", console);
        }
    }
}

/// Says how the second argument was understood, and with `hint` how to mean something else.
pub fn warn_of_value_dir(dir: &Path, hint: &str, console: &Console) {
    let dir = printable(dir.display());
    console.warn(&format!("`{dir}` is taken as VALUE_DIR, the folder for the value file; {hint}"));
}

#[derive(clap::Args)]
pub struct JobArgs {
    /// How many vertices to show [default: 10]
    #[arg(long, value_name = "N", help_heading = "Results")]
    pub top: Option<usize>,
    /// Show evenly spaced vertices, not the highest
    #[arg(long, help_heading = "Results")]
    pub(super) sample: bool,
    /// Show the lowest values, not the highest
    #[arg(long, help_heading = "Results", conflicts_with = "sample")]
    pub(super) lowest: bool,
    /// Write every value to FILE (.tsv, .csv, .jsonl, .parquet, .dot, .graphml), or with `-` to standard output
    #[arg(long, short, value_name = "FILE", help_heading = "Results")]
    pub output: Option<PathBuf>,
    /// Verify the answer by an independent method
    #[arg(long, help_heading = "Results")]
    pub(super) check: bool,
    /// When an update sees the others, under --method vertex [default: async]
    #[arg(long, help_heading = "Method")]
    pub(super) mode: Option<ModeArg>,
    /// The order of work, under --method vertex [default: scc]
    #[arg(long, help_heading = "Method")]
    pub(super) schedule: Option<ScheduleArg>,
    /// Leave an SCC after N sweeps, and exit with 3 if it had not converged
    #[arg(long, value_name = "N", help_heading = "Method")]
    pub(super) max_iterations: Option<u64>,
    /// Solve N times on the open graph, and also report the median time of all runs but the first
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(2..), help_heading = "Method")]
    pub(super) repeat: Option<u32>,
    #[command(flatten)]
    pub(super) cluster: ClusterArgs,
    #[command(flatten)]
    pub(super) reading: Reading,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum ModeArg {
    Async,
    Sync,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum ScheduleArg {
    Scc,
    Flat,
}

/// Which way edges are followed.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Direction {
    Out,
    In,
    Both,
}

impl From<Direction> for Flow {
    fn from(direction: Direction) -> Self {
        match direction {
            Direction::Out => Self::Forward,
            Direction::In => Self::Backward,
            Direction::Both => Self::Both,
        }
    }
}

/// An algorithm that has no `--method vertex`, and which of the shared options it heeds.
#[derive(Clone, Copy)]
pub struct Plain {
    pub name: &'static str,
    pub has_cap: bool,
    pub has_cluster: bool,
    /// Why it has no check, if it has none.
    pub unchecked: Option<&'static str>,
}

impl Plain {
    pub const fn new(name: &'static str) -> Self {
        Self { name, has_cap: false, has_cluster: false, unchecked: None }
    }

    /// Leaves what it does not heed out of the help.
    pub fn hide(self) -> impl Fn(clap::Arg) -> clap::Arg {
        move |arg| {
            let is_hidden = match arg.get_id().as_str() {
                "mode" | "schedule" => true,
                "max_iterations" => !self.has_cap,
                "check" => self.unchecked.is_some(),
                _ => arg.get_help_heading() == Some("Cluster") && !self.has_cluster,
            };
            arg.hide(is_hidden)
        }
    }

    /// Fails if `args` ask for any of that.
    pub(super) fn admit(self, args: &JobArgs) -> Result<()> {
        let problem = match self.unchecked {
            Some(why) if args.check => format!("has no --check: {why}"),
            _ if args.cluster.is_wanted() && !self.has_cluster => {
                "does not run on a cluster; drop --hosts or --processes".to_owned()
            }
            _ if args.mode.is_some() || args.schedule.is_some() => {
                "has no --mode and no --schedule; drop them".to_owned()
            }
            _ if args.max_iterations.is_some() && !self.has_cap => {
                "has no --max-iterations; drop it".to_owned()
            }
            _ => return Ok(()),
        };
        Err(Failure::usage(format!("{} {problem}", self.name)))
    }
}

/// The methods of an algorithm that has no third.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum BasicMethod {
    Auto,
    Vertex,
}

impl From<BasicMethod> for Method {
    fn from(method: BasicMethod) -> Self {
        match method {
            BasicMethod::Auto => Self::Auto,
            BasicMethod::Vertex => Self::Vertex,
        }
    }
}

impl JobArgs {
    /// Warns about the shared flags that change nothing in this run.
    pub(super) fn warn_ignored(&self, stream: bool, console: &Console) {
        let is_piped = self.output.as_deref().is_some_and(is_standard);
        if is_piped || self.common.quiet && !self.common.json {
            console.ignore(
                &[
                    ("--top", self.top.is_some()),
                    ("--sample", self.sample),
                    ("--lowest", self.lowest),
                ],
                "the summary lists no vertices under --quiet or --output -",
            );
        }
        if stream {
            console.ignore(
                &[("--mode", self.mode.is_some()), ("--schedule", self.schedule.is_some())],
                "--stream takes the edges in the order of their file",
            );
            // Of the formats that can be streamed, this heeds the most.
            self.reading.warn_unheeded([dgraph_build::Format::GraphAr], console);
        }
    }

    /// How many vertices the summary shows.
    pub fn top(&self) -> usize {
        self.top.unwrap_or(10)
    }
}
