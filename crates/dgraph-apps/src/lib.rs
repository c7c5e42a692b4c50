//! The algorithms that come with DGraph.

// Each algorithm is a folder: its settings, its plain `SccDagApp` in `vertex`, its tuned kernels,
// and a `check` that works another way.
mod bfs;
mod components;
mod error;
mod frontier;
mod k_core;
mod method;
mod pagerank;
mod paths;
mod scan;
mod sssp;
mod weights;

pub use bfs::Bfs;
pub use components::Components;
pub use error::{Error, Result};
pub use k_core::{CoreNumbers, Degree, KCore};
pub use method::Method;
pub use pagerank::{Norm, PageRank, Ranks};
pub use paths::Parents;
#[doc(hidden)]
pub use scan::{EdgeScan, Visit};
pub use sssp::Sssp;
