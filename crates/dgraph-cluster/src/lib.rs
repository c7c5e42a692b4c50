//! Runs DGraph apps on several machines, on timely dataflow.
//!
//! Every process opens the same store and runs the same program. Traffic is not encrypted.
//!
//! ```
//! # use dgraph_core::*;
//! # struct InDegree;
//! # impl SccDagApp for InDegree {
//! #     type Value = usize;
//! #     fn init(&self, _: Vertex<'_>) -> usize { 0 }
//! #     fn update(&self, it: Vertex<'_>, _: &Values<'_, usize>) -> Update<usize> { Update::new(it.in_degree(), true) }
//! # }
//! # let dir = tempfile::tempdir()?;
//! # dgraph_build::Builder::new().build_edges([(1, 2), (3, 2)], &dir)?;
//! use dgraph_cluster::Config;
//!
//! let graph = Graph::open(&dir)?;
//! // Each process passes the same hosts, and its own place among them.
//! let cluster = Config::new(["127.0.0.1:7100"], 0).connect()?;
//! if let Some(run) = cluster.run(&Executor::new(&graph), &InDegree)? {
//!     assert_eq!(run[graph.vertex(2)?], 2);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// `mesh` connects the processes, `handshake` admits them, `watch` notices a lost one,
// `agreement` compares what they are about to run, and `dataflow` carries the executor's rounds.
mod agreement;
mod cluster;
mod config;
mod dataflow;
mod handshake;
mod mesh;
mod watch;

pub use cluster::{Cluster, ProcessStats, Stats};
pub use config::Config;
pub use dgraph_core::{ClusterFault, Error, Result};
