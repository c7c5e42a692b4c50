//! The algorithms that come with DGraph.

// Each has its settings, its default method, a plain `SccDagApp`, and a check that works another
// way. All are written with what `dgraph_core` offers to any user.
mod bfs;
mod components;
mod error;
mod k_core;
mod method;
mod pagerank;
mod paths;
mod sssp;
mod weights;

pub use bfs::Bfs;
pub use components::Components;
pub use error::{Error, Result};
pub use k_core::{CoreNumbers, Degree, KCore};
pub use method::Method;
pub use pagerank::{Norm, PageRank, Ranks};
pub use paths::Parents;
pub use sssp::Sssp;
