//! The command line, tested as a user runs it. One binary, so that it links once.

mod arguments;
mod budget;
mod cluster;
mod columnar;
mod commands;
#[cfg(unix)]
mod docs;
mod errors;
mod export;
mod generate;
mod inputs;
#[cfg(unix)]
mod overwriting;
mod pitfalls;
mod questions;
mod real_graphs;
mod report;
#[cfg(unix)]
mod safety;
mod stream;
mod support;
mod tables;
