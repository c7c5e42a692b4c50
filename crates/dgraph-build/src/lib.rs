//! Builds the store of DGraph from graph files, from edges in memory, or from a petgraph graph.

// Edges move one way: `input` reads them, `sink` gathers them in a `spool`, `ids` numbers their
// ends, `scc` orders the vertices, and `pipeline` has `sort` group them into the store's lists.
mod batch;
mod builder;
mod census;
mod dedup;
mod destination;
mod edges;
mod error;
mod estimate;
mod feed;
mod generate;
mod ids;
mod input;
mod names;
mod options;
mod pipeline;
mod report;
mod scc;
mod sink;
mod sort;
mod spool;
mod streamed;
mod workspace;

pub use builder::Builder;
pub use destination::{Destination, InMemory, Temporary, WhereItFits};
pub use edges::{Edge, Endpoint};
pub use error::{Error, Result};
pub use feed::Feed;
pub use generate::Generator;
#[doc(hidden)]
pub use input::is_panic_caught;
#[doc(hidden)]
pub use input::pack::folder::holds_parts;
#[doc(hidden)]
pub use input::roles::{Roles, assign as find_roles};
pub use input::stream::EdgeStream;
pub use input::vertex_lists::{read_vertex_weights, read_vertices};
pub use options::{Comments, Decimal, Format, Ids, ReadOptions, Separator};
pub use report::{InputReport, Report};
pub use streamed::StreamedEdges;
