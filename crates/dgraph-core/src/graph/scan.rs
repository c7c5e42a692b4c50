//! Edges that are kept outside a store.

use crate::Result;

/// Edges that can only be read from end to end, such as those of a file that was never built.
///
/// They run between the vertices of some [`Graph`](crate::Graph), which needs no edges of its own.
/// An edge is `[source, target]`, each the [`VertexId::index`](crate::VertexId::index) of its end.
pub trait EdgeScan: Sync {
    /// Gives `visit` batches of edges, from any threads of the current rayon pool, and returns
    /// how many it gave. It may leave out an edge only if `wanted` rejects one of its ends.
    fn scan(
        &self,
        wanted: &(dyn Fn(u32) -> bool + Sync),
        visit: &(dyn Fn(&[[u32; 2]]) + Sync),
    ) -> Result<u64>;
}
