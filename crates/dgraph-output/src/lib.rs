//! What leaves DGraph: tables of results, exported graphs, and the report page.
//!
//! A [`Table`] holds named, typed [`Column`]s with a value for each vertex. An [`Export`] writes
//! the graph itself, and a [`Report`] draws it. Bytes go to an [`Output`]: a stream, or a file that
//! appears whole and never replaces an input.
//!
//! ```
//! use dgraph_output::{Cell, Column, Output, Table, TableFormat, Values};
//!
//! # let dir = tempfile::tempdir()?;
//! # dgraph_build::Builder::new().build_edges([(1, 2), (1, 3), (2, 3)], &dir)?;
//! let graph = dgraph_core::Graph::open(&dir)?;
//! let degrees = |side| {
//!     let lists = graph.adjacency(side)?;
//!     let degrees = graph.vertex_ids().iter().map(|it| lists.degree(it) as u32);
//!     Ok::<_, dgraph_core::Error>(Values::U32(degrees.collect()))
//! };
//! let table = Table::new(Column::new("cited", degrees(dgraph_core::Side::In)?))
//!     .with(Column::new("cites", degrees(dgraph_core::Side::Out)?));
//! assert_eq!(table.main().top(&graph, 1)?, [(graph.vertex(3)?, Cell::Unsigned(2))]);
//!
//! let mut bytes = Vec::new();
//! table.write(&graph, TableFormat::Csv, Output::stream(&mut bytes))?;
//! assert_eq!(bytes, b"id,cited,cites\n1,0,2\n2,1,1\n3,2,0\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cell;
mod error;
mod export;
mod output;
mod report;
mod table;
#[doc(hidden)]
pub mod text;
mod top;
mod unfinished;
mod view;
mod write;

pub use cell::Cell;
pub use error::{Error, Result};
pub use export::format::GraphFormat;
pub use export::{Export, Exported};
pub use output::{Output, Writer};
pub use report::Report;
pub use report::survey::BowTie;
pub use table::{Column, Table, Values};
pub use write::TableFormat;
