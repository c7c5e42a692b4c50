//! Between `dgraph-output` and the user: paths, and the vertices on the screen.

pub mod file;
pub mod screen;

pub use dgraph_output::text::extension;
