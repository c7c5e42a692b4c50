//! Between the order of the store and that of the ids.

use crate::store::Store;
use crate::store::column::Column;
use crate::{Result, VertexId};

/// The ascending order of the ids, from [`Graph::id_order`](crate::Graph::id_order). It breaks ties
/// by id without reading a name.
#[derive(Clone, Copy)]
pub struct IdOrder<'g> {
    store: &'g Store,
    ordinals: Column<'g>,
}

impl<'g> IdOrder<'g> {
    pub(super) fn load(store: &'g Store) -> Result<Self> {
        Ok(Self { store, ordinals: store.ordinals()? })
    }

    /// How many vertices have a smaller id than `vertex`.
    #[inline(always)]
    pub fn ordinal(&self, vertex: VertexId) -> u32 {
        self.ordinals.at(vertex.0)
    }

    /// The vertex that has `ordinal`. If that entry is damaged,
    /// [`Graph::ensure_undamaged`](crate::Graph::ensure_undamaged) fails from then on.
    ///
    /// # Panics
    /// If `ordinal` is not below the vertex count.
    #[inline]
    pub fn vertex(&self, ordinal: u32) -> VertexId {
        assert!(ordinal < self.store.facts().vertices, "no vertex has that ordinal");
        VertexId(self.store.vertex_at(ordinal))
    }
}

impl std::fmt::Debug for IdOrder<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("IdOrder").finish_non_exhaustive()
    }
}
