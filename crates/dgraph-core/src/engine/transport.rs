//! What the executor needs of a cluster. `dgraph-cluster` provides it.

use crate::Result;

/// The connection of this process to the others of its run.
pub trait Transport: Send + Sync + std::fmt::Debug {
    /// This process's number, from 0.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn size(&self) -> usize;

    /// Starts a round with a message for each process. It does not wait.
    fn send(&self, messages: Vec<Vec<u8>>) -> Result<()>;

    /// Ends the oldest round, and returns the message from each process.
    fn receive(&self) -> Result<Vec<Vec<u8>>>;

    /// Fails if a process has been lost.
    fn check(&self) -> Result<()>;

    /// Records the edges that this process scanned in a run.
    fn count_edges(&self, edges: u64);
}
