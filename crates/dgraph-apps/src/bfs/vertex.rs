use dgraph_core::{SccDagApp, Update, Values, Vertex, VertexId};

/// A vertex is one hop further than its nearest in-neighbour.
pub struct Hops {
    pub root: VertexId,
}

impl SccDagApp for Hops {
    type Value = u32;

    fn init(&self, vertex: Vertex<'_>) -> u32 {
        if vertex.id() == self.root { 0 } else { u32::MAX }
    }

    #[inline(always)]
    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, u32>) -> Update<u32> {
        let old = values.get(vertex.id());
        let nearest = vertex.in_neighbors().map(|u| values.get(u)).fold(u32::MAX, u32::min);
        let new = old.min(nearest.saturating_add(1));
        Update::new(new, new == old)
    }

    fn settles_in_one_update(&self) -> bool {
        true
    }
}
