use dgraph_core::{SccDagApp, Update, Values, Vertex, VertexId};

use crate::weights::Costs;

/// Bellman-Ford: a vertex takes the shortest way in that its in-neighbours offer.
pub struct Distance<'a> {
    pub root: VertexId,
    pub costs: &'a Costs,
    /// Where weights are negative, what no distance may fall below. Otherwise a cycle such as
    /// 0.1, 0.2, -0.3 could shorten a path for ever by rounding alone.
    pub floor: Option<&'a [f64]>,
}

impl SccDagApp for Distance<'_> {
    type Value = f64;

    fn init(&self, vertex: Vertex<'_>) -> f64 {
        if vertex.id() == self.root { 0.0 } else { f64::INFINITY }
    }

    #[inline(always)]
    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, f64>) -> Update<f64> {
        let old = values.get(vertex.id());
        let offers =
            self.costs.apply(vertex.id(), vertex.in_edges()).map(|(u, cost)| values.get(u) + cost);
        let best = offers.fold(old, |best, offer| if offer < best { offer } else { best });
        let new = self.floor.map_or(best, |floor| best.max(floor[vertex.id().index()]));
        Update::new(new, new == old)
    }

    fn settles_in_one_update(&self) -> bool {
        true
    }
}
