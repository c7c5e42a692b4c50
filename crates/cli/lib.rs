//! The command line of DGraph, shared by its binaries. To use DGraph from Rust, depend on
//! `dgraph-core`, `dgraph-build`, `dgraph-apps` and `dgraph-output`: nothing here is an API.

mod allocator;
mod args;
mod commands;
mod console;
mod failure;
mod job;
mod output;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};

#[doc(hidden)]
pub use crate::args::{memory_size, thread_count};
use crate::commands::Command;

/// Fast, exact analytics on large directed graphs.
#[derive(Parser)]
#[command(name = "dgraph", version, propagate_version = true, max_term_width = 100)]
#[command(after_help = "Example:\n  dgraph build edges.csv graph\n  dgraph pagerank graph")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

/// Runs `dgraph`.
#[doc(hidden)]
pub fn main() -> ExitCode {
    main_within(Vec::new(), std::env::args_os().skip(1).collect()).into()
}

/// Runs `dgraph` with `arguments`, inside a program that the words of `launcher` start again.
#[doc(hidden)]
pub fn main_within(launcher: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
    allocator::heed_address_limit();
    failure::hush_caught_panics();
    if !launcher.is_empty() {
        job::RELAUNCH.get_or_init(|| [&launcher[..], &arguments].concat());
    }
    let words = [OsString::from("dgraph")].into_iter().chain(arguments);
    run(&commands::with_groups(Cli::command()).get_matches_from(words))
}

/// Runs the subcommand `name` as a program of its own.
#[doc(hidden)]
pub fn main_of(name: &'static str) -> ExitCode {
    allocator::heed_address_limit();
    failure::hush_caught_panics();
    let Some(command) = Cli::command().find_subcommand(name).cloned() else {
        return ExitCode::FAILURE;
    };
    let alone = clap::Command::new(name)
        .multicall(true)
        .subcommand(command.version(env!("CARGO_PKG_VERSION")));
    let matches = alone
        .get_matches_from([OsString::from(name)].into_iter().chain(std::env::args_os().skip(1)));
    run(&matches).into()
}

fn run(matches: &clap::ArgMatches) -> u8 {
    failure::finish(Command::from_arg_matches(matches).unwrap_or_else(|error| error.exit()).run())
}
