//! The libraries, compared with naive references on awkward and seeded random graphs.

mod builder;
mod executor;
mod fuzzing;
mod graphs;
mod naive;
mod pagerank;
mod search;
mod structure;
