//! Edges that come from outside a store. `pagerank` and `components` can run on them, with a
//! store that has their vertices and no edges.

use dgraph_core::internal::Session;

use crate::Result;

/// Takes edges a batch at a time, on any thread.
pub type Visit<'a> = dyn Fn(&[[u32; 2]]) + Sync + 'a;

/// Edges that can only be read from end to end.
pub trait EdgeScan: Sync {
    /// Gives `visit` at least the edges at one end of each `active` vertex: all, if all are.
    /// Returns how many it gave.
    fn scan(&self, active: &(dyn Fn(u32) -> bool + Sync), visit: &Visit<'_>) -> Result<u64>;
}

/// One pass over the edges of the `active` vertices, counted in `session`.
pub(crate) fn pass(
    session: &Session<'_>,
    edges: &dyn EdgeScan,
    active: impl Fn(u32) -> bool + Sync,
    visit: &Visit<'_>,
) -> Result<u64> {
    let count = edges.scan(&|vertex| session.checkpoint().is_ok() && active(vertex), visit)?;
    session.count_edges(count);
    session.advance(0)?;
    Ok(count)
}
