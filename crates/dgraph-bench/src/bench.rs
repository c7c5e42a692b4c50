//! What is to be measured, and how.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use clap::{Parser, ValueEnum};

/// Set to 1, it makes `dgraph` drop from the page cache the pages of the store that it lets go of.
pub const EVICT: &str = "DGRAPH_EVICT";

#[derive(Clone, Parser)]
#[command(
    after_help = "Example:\n  cargo run --release -p dgraph-bench -- --gap ../gapbs --real ../graphs"
)]
pub struct Options {
    /// The folder of GAP's built binaries [default: compare with the `graph` crate]
    #[arg(long, value_name = "DIR")]
    pub gap: Option<PathBuf>,
    /// The folder of GridGraph's built binaries, for the suite `disk` to compare with
    #[arg(long, value_name = "DIR")]
    pub gridgraph: Option<PathBuf>,
    /// A folder that holds the real graphs, under the names in doc/performance.md
    #[arg(long, value_name = "DIR")]
    pub real: Option<PathBuf>,
    /// A web crawl to take for cnr-2000. It is measured as `cnr`, and ten linked copies as `web`
    #[arg(long, value_name = "FILE")]
    pub crawl: Option<PathBuf>,
    /// A checkout of an earlier release, for the suites `unchanged` and `defaults`
    #[arg(long, value_name = "DIR")]
    pub baseline: Option<PathBuf>,
    /// A further graph file to measure
    #[arg(long, value_name = "FILE")]
    pub graph: Vec<PathBuf>,
    /// Measure only the graphs with these names
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub only: Vec<String>,
    /// What to measure
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "peer,build,vertex,examples,threads,schedule,cluster,budget,lean"
    )]
    pub suites: Vec<Suite>,
    /// How often each side runs; three times as often on a small graph
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    pub runs: u32,
    /// The threads of each side
    #[arg(long, default_value_t = 2)]
    pub threads: usize,
    /// Halve the generated graphs this many times, for a quick look; targets then do not apply
    #[arg(long, default_value_t = 0, value_parser = clap::value_parser!(u32).range(..=14))]
    pub shrink: u32,
    /// Where the graphs are kept between runs
    #[arg(long, value_name = "DIR", default_value = "target/bench")]
    pub work: PathBuf,
    /// The binary to measure [default: built by cargo]
    #[arg(long, value_name = "FILE")]
    pub dgraph: Option<PathBuf>,
    #[command(subcommand)]
    pub child: Option<Child>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Suite {
    /// The kernels against the peer
    Peer,
    /// The build against GAP's converter, and the size of the store
    Build,
    /// `--method vertex` against the default methods
    Vertex,
    /// The examples, as a user's own crate, against the bundled algorithms
    Examples,
    /// The first release's apps on this engine against the baseline's
    Unchanged,
    /// The default methods and the build against the baseline's
    Defaults,
    /// One thread against all
    Threads,
    /// The SCC schedule against the flat one, and the tuned methods against the plain
    Schedule,
    /// Two and four processes against one
    Cluster,
    /// A dense graph under a tight memory budget against none
    Budget,
    /// Sparse graphs within a few bytes a vertex against no budget, from a warm and a cold cache
    Lean,
    /// A graph whose lists are far above the budget, against the speed of the disk
    Disk,
    /// The time for an edge, from 30 to 300 million edges
    Growth,
    /// A billion edges on 50 million vertices, which takes 20 GB of disk
    Billion,
}

/// Work that takes much memory runs in a process of its own. A child's peak memory starts from
/// its parent's, so the parent has to stay small.
#[derive(Clone, clap::Subcommand)]
pub enum Child {
    #[command(hide = true)]
    Prepare { input: PathBuf, dir: PathBuf, copies: u64 },
    #[command(hide = true)]
    Crate { kernel: String, edges: PathBuf, root: u32, delta: u32 },
    #[command(hide = true)]
    GridEdges { store: PathBuf, edges: PathBuf, root: u64 },
}

/// The settings of one run of the benchmark.
pub struct Bench {
    pub options: Options,
    pub dgraph: PathBuf,
}

impl Bench {
    /// `dgraph` with `words` and the benchmark's threads.
    pub fn dgraph(&self, words: &str, paths: &[&Path]) -> Command {
        let mut command = Command::new(&self.dgraph);
        command.args(words.split_whitespace()).args(paths).args(["--json", "--quiet"]);
        command.env_remove(EVICT).stderr(Stdio::piped());
        if !words.contains("--threads") {
            command.args(["--threads", &self.options.threads.to_string()]);
        }
        command
    }

    /// How often each side runs in the suites whose runs are long.
    pub fn few_runs(&self) -> u32 {
        self.options.runs.min(3)
    }

    /// `target`, unless the graphs are shrunk.
    pub fn at_full_size(&self, target: f64) -> Option<f64> {
        (self.options.shrink == 0).then_some(target)
    }
}
