//! The algorithms that come with DGraph.

// Each has its settings, its method, and a check that works another way. All are written with what
// `dgraph_core` offers to any user.
mod betweenness;
mod bfs;
mod closeness;
mod communities;
mod components;
mod cycles;
mod error;
mod hits;
mod k_core;
mod katz;
mod longest_path;
mod method;
mod order;
mod pagerank;
mod paths;
mod reach;
mod shared;
mod sssp;
mod triangles;

pub use betweenness::Betweenness;
pub use bfs::Bfs;
pub use closeness::Closeness;
pub use communities::{Communities, Grouping};
pub use components::Components;
pub use cycles::{Cycles, CyclicScc, CyclicSccs};
pub use error::{Error, Result};
pub use hits::{Hits, HitsScore};
pub use k_core::{CoreNumbers, Degree, KCore};
pub use katz::{Katz, KatzScores};
pub use longest_path::{Lengths, LongestPath};
pub use method::Method;
pub use order::{Levels, Order};
pub use pagerank::{Norm, PageRank, Ranks};
pub use paths::Parents;
pub use reach::Reach;
pub use sssp::Sssp;
pub use triangles::{Clustering, Triangles};
