//! The options that the five algorithms share.

use std::path::PathBuf;

use dgraph_apps::Method;

use super::cluster::ClusterArgs;
use crate::args::{Common, Reading};

#[derive(clap::Args)]
pub struct Input {
    /// A built folder, or a graph file to build first
    pub data: PathBuf,
    /// A folder for the values as a bare binary array; it may be DATA
    pub value_dir: Option<PathBuf>,
    /// Set by the commands that have `--stream`.
    #[arg(skip)]
    pub stream: bool,
}

#[derive(clap::Args)]
pub struct JobArgs {
    /// How many vertices to show [default: 10]
    #[arg(long, value_name = "N", help_heading = "Results")]
    pub top: Option<usize>,
    /// Show evenly spaced vertices, not the highest
    #[arg(long, help_heading = "Results")]
    pub(super) sample: bool,
    /// Write every value to FILE (.tsv, .csv, .jsonl, .parquet, .dot), or with `-` to standard output
    #[arg(long, short, value_name = "FILE", help_heading = "Results")]
    pub(super) output: Option<PathBuf>,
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
    /// How many vertices the summary shows.
    pub fn top(&self) -> usize {
        self.top.unwrap_or(10)
    }
}
