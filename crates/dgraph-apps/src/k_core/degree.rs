use dgraph_core::{Flow, Neighbors, VertexId};

/// Which edges count toward the degree of a vertex.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Degree {
    /// Its in-edges, duplicates and loops included.
    #[default]
    In,
    /// Its out-edges, duplicates and loops included.
    Out,
    /// Its distinct neighbours either way, other than itself.
    Undirected,
}

impl Degree {
    /// The way in which the loss of a vertex is felt.
    pub(super) fn flow(self) -> Flow {
        match self {
            Self::In => Flow::Forward,
            Self::Out => Flow::Backward,
            Self::Undirected => Flow::Both,
        }
    }
}

/// Calls `visit` once with each vertex in the ascending lists `ins` and `outs`, except `own`.
#[inline]
pub fn for_each_distinct(
    own: VertexId,
    ins: Neighbors<'_>,
    mut outs: Neighbors<'_>,
    mut visit: impl FnMut(VertexId),
) {
    let mut last = own;
    let mut offer = |vertex| {
        if std::mem::replace(&mut last, vertex) != vertex && vertex != own {
            visit(vertex);
        }
    };
    let mut next_out = outs.next();
    ins.for_each(|source| {
        while let Some(target) = next_out.filter(|&target| target <= source) {
            offer(target);
            next_out = outs.next();
        }
        offer(source);
    });
    next_out.into_iter().chain(outs).for_each(offer);
}
