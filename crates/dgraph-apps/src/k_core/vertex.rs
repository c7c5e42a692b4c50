use dgraph_core::{Flow, SccDagApp, Update, Values, Vertex, VertexId};

use super::degree::{Degree, for_each_distinct};

impl Degree {
    /// Calls `visit` with each neighbour that counts toward the degree of `vertex`.
    #[inline]
    fn for_each(self, vertex: Vertex<'_>, visit: impl FnMut(VertexId)) {
        match self {
            Self::In => vertex.in_neighbors().for_each(visit),
            Self::Out => vertex.out_neighbors().for_each(visit),
            Self::Undirected => {
                for_each_distinct(vertex.id(), vertex.in_neighbors(), vertex.out_neighbors(), visit)
            }
        }
    }

    /// At least the degree of `vertex`, without reading a list.
    fn upper_bound(self, vertex: Vertex<'_>) -> u32 {
        let degree = match self {
            Self::In => vertex.in_degree(),
            Self::Out => vertex.out_degree(),
            Self::Undirected => vertex.in_degree() + vertex.out_degree(),
        };
        degree.try_into().unwrap_or(u32::MAX)
    }
}

/// A vertex stays while at least `k` of its neighbours do.
pub struct Stays {
    pub k: u32,
    pub degree: Degree,
}

impl SccDagApp for Stays {
    type Value = bool;

    fn init(&self, vertex: Vertex<'_>) -> bool {
        self.degree.upper_bound(vertex) >= self.k
    }

    #[inline(always)]
    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, bool>) -> Update<bool> {
        if !values.get(vertex.id()) {
            return Update::new(false, true);
        }
        let mut staying = 0;
        self.degree.for_each(vertex, |u| staying += u32::from(values.get(u)));
        Update::new(staying >= self.k, staying >= self.k)
    }

    fn flow(&self) -> Flow {
        self.degree.flow()
    }

    fn settles_in_one_update(&self) -> bool {
        true
    }
}

/// A core number is the largest h for which h neighbours have a core number of h or more.
pub struct HIndex {
    pub degree: Degree,
}

impl SccDagApp for HIndex {
    type Value = u32;

    fn init(&self, vertex: Vertex<'_>) -> u32 {
        self.degree.upper_bound(vertex)
    }

    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, u32>) -> Update<u32> {
        let old = values.get(vertex.id());
        let holds = |h: u32| {
            let mut high = 0;
            self.degree.for_each(vertex, |u| high += u32::from(values.get(u) >= h));
            high >= h
        };
        if holds(old) {
            return Update::new(old, true);
        }
        let (mut holding, mut failing) = (0, old);
        while failing - holding > 1 {
            let middle = holding + (failing - holding) / 2;
            if holds(middle) { holding = middle } else { failing = middle }
        }
        Update::new(holding, false)
    }

    fn flow(&self) -> Flow {
        self.degree.flow()
    }

    fn settles_in_one_update(&self) -> bool {
        true
    }
}
