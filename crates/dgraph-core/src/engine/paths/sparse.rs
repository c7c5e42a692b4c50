//! The start of a search, while it has met few vertices and no cycle. Those wait in a heap, so a
//! search that visits little never looks at the rest.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::search::Search;
use super::values::Algebra;
use crate::Result;
use crate::store::plan::Plan;

/// Past one edge for this many vertices, a pass over all of them costs less than the heap.
const SPARSE: u64 = 16;

/// Passes values on from `sources`, along a forward flow. Returns the range from the first vertex
/// to the last that has yet to pass its own on.
pub fn search(
    search: &Search<'_, impl Algebra>,
    sources: impl Iterator<Item = u32>,
) -> Result<Range<u32>> {
    let (session, algebra, facts) = (search.session, search.algebra, search.session.store.facts());
    let has_cycles = facts.sccs < facts.vertices || facts.self_loops > 0;
    let plan = has_cycles.then(|| Plan::load(session.store)).transpose()?;
    let is_reached = |&it: &u32| algebra.is_reached(search.value(it));
    let mut waiting: BinaryHeap<_> = sources.filter(is_reached).map(Reverse).collect();
    let (most, mut edges) = ((u64::from(facts.vertices) / SPARSE).min(1 << 15), 0);
    while let Some(&Reverse(vertex)) = waiting.peek()
        && edges + u64::from(search.sides[0].degree(vertex)) <= most
        && plan.is_none_or(|plan| !plan.is_cyclic(plan.scc_of(vertex)))
    {
        waiting.pop();
        edges += search.for_each_offer(vertex, search.value(vertex), |target, offer| {
            waiting.extend((!is_reached(&target)).then_some(Reverse(target)));
            search.take::<false>(target, offer);
        });
    }
    session.count_edges(edges);
    let all = || waiting.iter().map(|it| it.0);
    Ok(all().min().zip(all().max()).map_or(0..0, |(first, last)| first..last + 1))
}
