//! The start of a search, while it has met few vertices and no cycle. Those wait in a bitmap, so a
//! search that visits little never looks at the values of the rest.

use std::ops::Range;

use super::search::Search;
use super::values::Algebra;
use crate::Result;
use crate::engine::bitmap::{insert, place};
use crate::store::plan::Plan;

/// Past one edge for this many vertices, a pass over all of them costs less.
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
    let (outs, mut waiting) = (&search.sides[0], vec![0; facts.vertices as usize / 64 + 1]);
    let (mut first, mut last) = (u32::MAX, 0);
    for source in sources.filter(|&it| algebra.is_reached(search.value(it))) {
        insert(&mut waiting, source);
        (first, last) = (first.min(source), last.max(source));
    }
    let (most, mut edges) = ((u64::from(facts.vertices) / SPARSE).min(1 << 15), 0);
    let (mut at, mut left) = (place(first).0, 0..0);
    while at <= place(last).0 {
        if waiting[at] == 0 {
            at += 1;
            continue;
        }
        let vertex = 64 * at as u32 + waiting[at].trailing_zeros();
        if edges + u64::from(outs.degree(vertex)) > most
            || plan.is_some_and(|plan| plan.is_cyclic(plan.scc_of(vertex)))
        {
            left = vertex..last + 1;
            break;
        }
        waiting[at] &= waiting[at] - 1;
        edges += search.for_each_offer(vertex, search.value(vertex), |target, offer| {
            outs.prefetch_index(target);
            insert(&mut waiting, target);
            last = last.max(target);
            search.take::<false>(target, offer);
        });
    }
    session.count_edges(edges);
    Ok(left)
}
