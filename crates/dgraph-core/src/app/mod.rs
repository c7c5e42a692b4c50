//! What a user implements, and what the engine shows to it.

pub mod path;
pub mod scc_dag;
pub mod sum;
pub mod vertex;
