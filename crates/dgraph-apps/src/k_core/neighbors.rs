use dgraph_core::{Neighbors, VertexId};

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
