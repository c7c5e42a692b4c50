//! The benchmark. It makes the graphs, runs DGraph and a peer in turn, checks that they agree,
//! and prints medians beside the targets. `doc/performance.md` gives the method.

mod bench;
mod cache;
mod cluster;
mod disk;
mod graphs;
mod gridgraph;
mod jobs;
mod lean;
mod memory;
mod one_engine;
mod peers;
mod process;
mod suites;
mod table;
mod user_crate;

use std::process::ExitCode;

use clap::{Parser, ValueEnum};

use crate::bench::{Bench, Child, Options, Suite};
use crate::process::Result;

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
            return peers::run_crate(peers::Kernel::from_str(kernel, false)?, edges, *root, *delta);
        }
        Some(Child::GridEdges { store, edges, root }) => {
            return gridgraph::write_edges(store, edges, *root);
        }
        None => {}
    }
    let dgraph = match &options.dgraph {
        Some(given) => given.clone(),
        None => user_crate::build_dgraph(&user_crate::this_checkout())?,
    };
    let bench = Bench { options, dgraph };
    let makes_its_own = |suite: &Suite| {
        matches!(suite, Suite::Budget | Suite::Disk | Suite::Growth | Suite::Billion)
    };
    let graphs = if bench.options.suites.iter().all(makes_its_own) {
        Vec::new()
    } else {
        graphs::all(&bench)?
    };
    let baseline = || bench.options.baseline.as_deref().ok_or("this suite needs --baseline");
    for suite in &bench.options.suites {
        match suite {
            Suite::Peer => suites::peer(&bench, &graphs)?,
            Suite::Build => suites::build(&bench, &graphs)?,
            Suite::Vertex => one_engine::vertex_methods(&bench, &graphs)?,
            Suite::Examples => one_engine::examples(&bench, &graphs)?,
            Suite::Unchanged => one_engine::unchanged_apps(&bench, &graphs, baseline()?)?,
            Suite::Defaults => one_engine::defaults(&bench, &graphs, baseline()?)?,
            Suite::Threads => suites::threads(&bench, &graphs)?,
            Suite::Cluster => cluster::cluster(&bench, &graphs)?,
            Suite::Budget => memory::budget(&bench)?,
            Suite::Lean => lean::lean(&bench, &graphs)?,
            Suite::Disk => disk::disk(&bench)?,
            Suite::Growth => memory::growth(&bench)?,
            Suite::Billion => memory::billion(&bench)?,
            Suite::Schedule => suites::schedule(&bench, &graphs)?,
        }
    }
    Ok(())
}
