//! The store and the executor of DGraph.
//!
//! A [`Graph`] is a directed graph, on disk or in memory, ordered by strongly connected component (SCC).
//! An [`Executor`] runs an [`SccDagApp`] over it: each SCC is solved once, after everything
//! upstream of it, and independent SCCs are solved side by side.
//!
//! Two shapes of algorithm take fewer lines and run faster still: the best walk to each vertex is a
//! [`PathApp`], and a sum over all walks is a [`SumApp`]. For what fits none of the three, a
//! [`Session`] has safe building blocks.

mod app;
mod engine;
mod error;
mod flow;
mod graph;
mod id;
mod memory;
mod message;
mod store;
mod summation;
mod sys;
mod varint;

pub use app::path::{PathApp, Step};
pub use app::scc_dag::{SccDagApp, Update, Values};
pub use app::sum::SumApp;
pub use app::vertex::Vertex;
pub use engine::blocks::breadth_first::{BreadthFirst, Steering};
pub use engine::blocks::frontier::{Frontier, Next};
pub use engine::blocks::state::State;
pub use engine::blocks::workers::{Rows, Workers};
pub use engine::control::{CancelToken, Progress};
pub use engine::executor::Executor;
pub use engine::run::{Run, Sums};
pub use engine::session::Session;
pub use engine::settings::{Mode, Schedule};
pub use engine::shared::Shared;
pub use error::{ClusterFault, Error, Result};
pub use flow::{Flow, Side};
pub use graph::adjacency::Adjacency;
pub use graph::files::is_store_file;
pub use graph::id_order::IdOrder;
pub use graph::scan::EdgeScan;
pub use graph::sccs::{Scc, Sccs};
pub use graph::{Graph, WeightSummary};
pub use id::{Label, VertexId, VertexIter, Vertices};
pub use message::{Message, Setting};
/// The version of petgraph that [`Graph::to_petgraph`] and [`Graph::condensation`] use.
pub use petgraph;
pub use store::lists::{Edges, Neighbors};
pub use store::pager::Reservation;
pub use summation::accurate_sum;

/// What the sibling crates share. It is no part of the API and changes without notice.
#[doc(hidden)]
pub mod internal {
    pub use crate::engine::control::{Control, keep_threads_awake};
    pub use crate::engine::transport::Transport;
    pub use crate::memory::{Size, available_memory};
    pub use crate::store::encoded::EncodedLists;
    pub use crate::store::format::{Facts, IdKind, WeightFacts};
    pub use crate::store::lists::Lists;
    pub use crate::store::medium::Medium;
    pub use crate::store::pager::Reservation;
    pub use crate::store::plan::{Batch, Plan, Stage};
    pub use crate::store::staging::Staging;
    pub use crate::store::weights::WeightFormat;
    pub use crate::store::writer::{IdTable, ListsWriter, Order, StoreWriter, Written};
    pub use crate::store::{Store, reseal};
    pub use crate::sys::alloc::{as_atomic, filled, release_freed_memory, zeroed};
    pub use crate::sys::cpu::spread_thread;
    pub use crate::sys::io::{read_at, write_at};
    pub use crate::sys::prefetch;
}
