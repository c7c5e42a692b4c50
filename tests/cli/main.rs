//! The command line, tested as a user runs it. One binary, so that it links once.

mod commands;
mod errors;
mod generate;
mod pitfalls;
mod real_graphs;
mod support;
