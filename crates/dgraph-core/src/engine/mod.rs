//! Running apps. `executor` hands each kind to its solver: `sweeps`, `paths` or `sums`. All stand
//! on a `session`, as do the building `blocks` that users get, and on a cluster divide the work by a
//! `partition`.

mod bitmap;
pub mod blocks;
pub mod control;
pub mod executor;
mod partition;
mod paths;
mod per_thread;
mod push;
mod rounds;
pub mod run;
mod scanned;
pub mod session;
pub mod settings;
pub mod shared;
mod sums;
mod sweeps;
pub mod transport;
