//! The libraries, compared with naive references on awkward and seeded random graphs.

mod analyses;
mod blocks;
mod build_budget;
mod builder;
mod centrality;
mod communities;
mod dependencies;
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
mod paths;
mod public_api;
mod released;
mod repeats;
mod scopes;
mod search;
mod structure;
mod sums;
mod vertex_weights;
