//! The benchmark. It makes the graphs, runs DGraph and a peer in turn, checks that they agree,
//! and prints medians beside the targets. `doc/performance.md` gives the method.

mod graphs;
mod memory;
mod peers;
mod process;
mod suites;
mod table;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use clap::{Parser, ValueEnum};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

#[derive(Parser)]
#[command(
    after_help = "Example:\n  cargo run --release -p dgraph-bench -- --gap ../gapbs --crawl cnr-2000.adj.gz"
)]
struct Options {
    /// The folder of GAP's built binaries [default: compare with the `graph` crate]
    #[arg(long, value_name = "DIR")]
    gap: Option<PathBuf>,
    /// A web crawl such as cnr-2000. It is measured as `cnr`, and ten linked copies as `web`
    #[arg(long, value_name = "FILE")]
    crawl: Option<PathBuf>,
    /// A further graph file to measure
    #[arg(long, value_name = "FILE")]
    graph: Vec<PathBuf>,
    /// Measure only the graphs with these names
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    only: Vec<String>,
    /// What to measure
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "peer,build,threads,schedule,cluster,budget"
    )]
    suites: Vec<Suite>,
    /// How often each side runs
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// The threads of each side
    #[arg(long, default_value_t = 2)]
    threads: usize,
    /// Halve the generated graphs this many times, for a quick look; targets then do not apply
    #[arg(long, default_value_t = 0, value_parser = clap::value_parser!(u32).range(..=14))]
    shrink: u32,
    /// Where the graphs are kept between runs
    #[arg(long, value_name = "DIR", default_value = "target/bench")]
    work: PathBuf,
    /// The binary to measure [default: built by cargo]
    #[arg(long, value_name = "FILE")]
    dgraph: Option<PathBuf>,
    #[command(subcommand)]
    child: Option<Child>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Suite {
    /// The kernels against the peer
    Peer,
    /// The build against GAP's converter, and the size of the store
    Build,
    /// One thread against all
    Threads,
    /// The SCC schedule against the flat one, and the tuned methods against the plain
    Schedule,
    /// Two and four processes against one
    Cluster,
    /// A dense graph under a tight memory budget against none
    Budget,
    /// The time for an edge, from 30 to 300 million edges
    Growth,
    /// A billion edges, which takes 20 GB of disk
    Billion,
}

/// Work that takes much memory runs in a process of its own. A child's peak memory starts from
/// its parent's, so the parent has to stay small.
#[derive(clap::Subcommand)]
enum Child {
    #[command(hide = true)]
    Prepare { input: PathBuf, dir: PathBuf, copies: u64 },
    #[command(hide = true)]
    Crate { kernel: peers::Kernel, edges: PathBuf, root: u32, delta: u32 },
}

/// The settings of one run of the benchmark.
struct Bench {
    options: Options,
    dgraph: PathBuf,
}

impl Bench {
    /// `dgraph` with `words` and the benchmark's threads.
    fn dgraph(&self, words: &str, paths: &[&Path]) -> Command {
        let mut command = Command::new(&self.dgraph);
        command.args(words.split_whitespace()).args(paths).args(["--json", "--quiet"]);
        if !words.contains("--threads") {
            command.args(["--threads", &self.options.threads.to_string()]);
        }
        command
    }
}

fn main() -> ExitCode {
    match run(Options::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(options: Options) -> Result<()> {
    match &options.child {
        Some(Child::Prepare { input, dir, copies }) => return graphs::prepare(input, dir, *copies),
        Some(Child::Crate { kernel, edges, root, delta }) => {
            return peers::run_crate(*kernel, edges, *root, *delta);
        }
        None => {}
    }
    let dgraph = options.dgraph.clone().map_or_else(build_dgraph, Ok)?;
    let bench = Bench { options, dgraph };
    let makes_its_own =
        |suite: &Suite| matches!(suite, Suite::Budget | Suite::Growth | Suite::Billion);
    let graphs = if bench.options.suites.iter().all(makes_its_own) {
        Vec::new()
    } else {
        graphs::all(&bench)?
    };
    for suite in &bench.options.suites {
        match suite {
            Suite::Peer => suites::peer(&bench, &graphs)?,
            Suite::Build => suites::build(&bench, &graphs)?,
            Suite::Threads => suites::threads(&bench, &graphs)?,
            Suite::Cluster => suites::cluster(&bench, &graphs)?,
            Suite::Budget => memory::budget(&bench)?,
            Suite::Growth => memory::growth(&bench)?,
            Suite::Billion => memory::billion(&bench)?,
            Suite::Schedule => suites::schedule(&bench, &graphs)?,
        }
    }
    Ok(())
}

fn build_dgraph() -> Result<PathBuf> {
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.current_dir(env!("CARGO_MANIFEST_DIR"));
    cargo.args("build --release --package dgraph --bin dgraph --message-format json".split(' '));
    let messages = process::run(&mut cargo)?.output;
    let executable = |line| {
        Some(serde_json::from_str::<serde_json::Value>(line).ok()?["executable"].as_str()?.into())
    };
    Ok(messages.lines().find_map(executable).ok_or("cargo built no dgraph binary")?)
}
