//! What several algorithms have in common.

pub mod dijkstra;
pub mod outcome;
pub mod sample;
pub mod ways;
pub mod weights;
