//! The store and the executor of DGraph.
//!
//! A [`Graph`] is a directed graph, on disk or in memory, ordered by strongly connected component (SCC).
//! An [`Executor`] runs an [`SccDagApp`] over it: each SCC is solved once, after everything
//! upstream of it, and independent SCCs are solved side by side.

mod engine;
mod error;
mod flow;
mod graph;
mod id;
mod memory;
mod message;
mod store;
mod sys;
mod varint;

pub use engine::app::{SccDagApp, Update, Values, Vertex};
pub use engine::control::{CancelToken, Progress};
pub use engine::run::Run;
pub use engine::{Executor, Mode, Schedule};
pub use error::{ClusterFault, Error, Result};
pub use flow::Flow;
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
pub use store::format::Side;
pub use store::lists::{Edges, Neighbors};
pub use store::pager::Reservation;

/// What the sibling crates share. It is no part of the API and changes without notice.
#[doc(hidden)]
pub mod internal {
    pub use crate::engine::control::{Control, keep_threads_awake};
    pub use crate::engine::link::Link;
    pub use crate::engine::session::Session;
    pub use crate::engine::team::{Codec, Readers, Team};
    pub use crate::memory::{Size, available_memory};
    pub use crate::store::column::Column;
    pub use crate::store::decoded::Decoded;
    pub use crate::store::encoded::EncodedLists;
    pub use crate::store::format::{Facts, IdKind, Side, WeightFacts};
    pub use crate::store::gather::Gathered;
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
