//! The building blocks of a [`Session`](crate::Session).

pub mod breadth_first;
pub mod frontier;
mod hops;
mod passes;
pub mod state;
pub mod workers;
