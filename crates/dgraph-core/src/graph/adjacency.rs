//! The lists of one side, for code that reads many of them.

use crate::store::lists::Lists;
use crate::sys::alloc::as_vertices;
use crate::{Edges, Neighbors, VertexId};

/// The in-lists or the out-lists of all vertices, from [`Graph::adjacency`](crate::Graph::adjacency).
///
/// Reading a list cannot fail: a damaged one reads as nonsense, and
/// [`Graph::ensure_undamaged`](crate::Graph::ensure_undamaged) fails from then on. A run makes that check for you.
///
/// Its methods panic if the vertex is beyond this graph's last.
#[derive(Clone, Copy)]
pub struct Adjacency<'g>(pub(crate) Lists<'g>);

impl Adjacency<'_> {
    /// The number of edges in the list of `vertex`.
    #[inline(always)]
    pub fn degree(&self, vertex: VertexId) -> usize {
        self.0.degree(self.number(vertex)) as usize
    }

    /// The far ends of the edges of `vertex`.
    #[inline(always)]
    pub fn neighbors(&self, vertex: VertexId) -> Neighbors<'_> {
        self.0.neighbors(self.number(vertex))
    }

    /// The same as a slice. Unless the lists are [unpacked](crate::Session::unpacked), it is decoded
    /// into `buffer`.
    #[inline(always)]
    pub fn list<'a>(&'a self, vertex: VertexId, buffer: &'a mut Vec<VertexId>) -> &'a [VertexId] {
        if let Some(list) = self.0.held().and_then(|held| held.get(vertex.0)) {
            return as_vertices(list);
        }
        buffer.clear();
        let add = |(), block: &[u32]| buffer.extend_from_slice(as_vertices(block));
        self.neighbors(vertex).fold_blocks((), add);
        buffer
    }

    /// Starts loading the lists of the vertices a little way into `queue`. Call it before each
    /// vertex of a queue, with those that follow.
    #[inline(always)]
    pub fn prefetch(&self, queue: &[VertexId]) {
        queue.get(12).inspect(|far| self.0.prefetch_index(far.0));
        queue.get(6).inspect(|near| self.0.prefetch_list(near.0, false));
    }

    /// The first of [`neighbors`](Self::neighbors), found sooner.
    #[inline(always)]
    pub fn first(&self, vertex: VertexId) -> Option<VertexId> {
        self.0.first(self.number(vertex)).map(VertexId)
    }

    /// The far end and the weight of each edge of `vertex`.
    #[inline(always)]
    pub fn edges(&self, vertex: VertexId) -> Edges<'_> {
        self.0.edges(self.number(vertex))
    }

    #[inline(always)]
    fn number(&self, vertex: VertexId) -> u32 {
        assert!(vertex.index() < self.0.len(), "the vertex is of another graph");
        vertex.0
    }
}

impl std::fmt::Debug for Adjacency<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Adjacency").finish_non_exhaustive()
    }
}
