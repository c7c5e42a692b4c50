use dgraph_core::internal::Store;
use dgraph_core::{Flow, SccDagApp, Update, Values, Vertex};

/// Label propagation: a vertex takes the least label around it. Labels are the ranks of the ids.
pub struct LeastRank<'a> {
    pub store: &'a Store,
}

impl SccDagApp for LeastRank<'_> {
    type Value = u32;

    fn init(&self, vertex: Vertex<'_>) -> u32 {
        self.store.rank_of(vertex.id().raw())
    }

    #[inline]
    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, u32>) -> Update<u32> {
        let old = values.get(vertex.id());
        let new = vertex
            .in_neighbors()
            .chain(vertex.out_neighbors())
            .map(|u| values.get(u))
            .fold(old, u32::min);
        Update::new(new, new == old)
    }

    fn flow(&self) -> Flow {
        Flow::Both
    }
}
