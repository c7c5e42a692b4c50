//! The libraries, compared with naive references on awkward and seeded random graphs.

mod builder;
mod destinations;
mod executor;
mod fuzzing;
mod graphs;
mod imports;
mod messages;
mod naive;
mod out_of_core;
mod output;
mod pagerank;
mod public_api;
mod released;
mod search;
mod structure;
mod vertex_weights;
