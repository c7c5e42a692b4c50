//! Best paths in SCC order.
//!
//! When an SCC's turn comes, every way into it is known. A vertex on no cycle just passes its
//! value on, so a DAG takes one pass in the order its lists lie. A larger SCC is solved by
//! `buckets`, or by `improving` once an edge in it is found to improve a value.

mod buckets;
mod improving;
pub mod pull;
mod relax;
mod ring;
pub mod search;
mod sparse;

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;

use self::buckets::Buckets;
use self::search::{Algebra, Search};
use super::session::Session;
use crate::flow::directed;
use crate::store::decoded::Decoded;
use crate::store::plan::{Batch, Piece, Plan, Stage};
use crate::{Flow, PathApp, Result, VertexId};

/// How many entries ahead a value is prefetched.
const AHEAD: usize = 48;

/// Up to this much work, the first search unpacks the lists. Beyond it, fresh memory costs more
/// than one search gains.
const UNPACKED_AT_ONCE: u64 = 1 << 24;

/// What a search takes beside its values: the buckets and a frontier, or the tree of `improving`.
pub const BYTES_PER_VERTEX: usize = 40;

pub fn solve_app<A: PathApp>(session: &Session<'_>, app: &A) -> Result<Vec<A::Value>> {
    let _room = session.reserve_per_vertex(size_of::<A::Value>() + BYTES_PER_VERTEX)?;
    let (mut values, mut sources) = pull::first_values(session, app)?;
    if app.flow() == Flow::Forward && !sources.is_empty() {
        let starts = app.sources().into_iter().map(|it| it.0.0);
        sources = sparse::search(&Search::new(session, app, &mut values, sources.start)?, starts)?;
    }
    session.count_iterations(1);
    if !sources.is_empty() {
        // From a thread of the pool, forking is cheap.
        rayon::scope(|_| solve(session, app, &mut values, sources))?;
    }
    Ok(values)
}

/// Improves `values` until no edge offers a better one. The first and the last of `sources` are
/// reached, and no vertex outside them has a value to pass on.
///
/// Returns false if it had to stop short, which only an algebra that hides offers can make it.
pub fn solve<A: Algebra>(
    session: &Session<'_>,
    algebra: &A,
    values: &mut [A::Value],
    sources: Range<u32>,
) -> Result<bool> {
    session.count_iterations(1);
    if sources.is_empty() {
        return Ok(true);
    }
    let (search, flow) = (Search::new(session, algebra, values, sources.start)?, algebra.flow());
    let plan = Plan::load(session.store)?;
    let mut walk = Walk { search, plan, stopped: AtomicBool::new(false) };
    let is_before_sources = |stage: &Stage| match flow {
        Flow::Backward => stage.vertices().start >= sources.end,
        _ => stage.vertices().end <= sources.start,
    };
    let mut buffers = Default::default();
    session.walk(&plan.stages(flow), |stage| match stage {
        _ if is_before_sources(stage) || walk.stopped.load(Relaxed) => Ok(()),
        Stage::Batches(batches) if batches.len() > 4 && rayon::current_num_threads() > 1 => batches
            .par_iter()
            .try_for_each_init(Default::default, |own, batch| walk.solve_batch::<true>(batch, own)),
        Stage::Batches(batches) => {
            batches.iter().try_for_each(|batch| walk.solve_batch::<false>(batch, &mut buffers))
        }
        Stage::Large(scc) => {
            // All of its lists will be read, and they are decoded sooner in order than one by one.
            let (vertices, outs) = (scc.vertices.clone(), &walk.search.sides[0]);
            let (own, all) = (outs.work(vertices.clone()), outs.work(0..session.vertices()));
            let is_small = all <= (4 * own).min(UNPACKED_AT_ONCE);
            if is_small && !algebra.is_local() && walk.reaches(vertices.clone()) {
                walk.search.sides = session.sides(flow.outputs(), true)?;
            }
            walk.solve_scc::<false>(vertices, &mut buffers)
        }
    })?;
    Ok(!walk.stopped.into_inner())
}

/// With the values that an SCC had before its turn.
type Buffers<T> = (Buckets, Vec<(u32, T)>, Decoded);

struct Walk<'a, A: Algebra> {
    search: Search<'a, A>,
    plan: Plan<'a>,
    stopped: AtomicBool,
}

impl<A: Algebra> Walk<'_, A> {
    fn reaches(&self, mut vertices: Range<u32>) -> bool {
        vertices.any(|vertex| self.search.algebra.is_reached(self.search.value(vertex)))
    }

    fn solve_batch<const SHARED: bool>(
        &self,
        batch: &Batch,
        buffers: &mut Buffers<A::Value>,
    ) -> Result<()> {
        if !self.reaches(batch.vertices.clone()) {
            return Ok(());
        }
        let mut edges = 0;
        for piece in self.plan.pieces(batch, self.search.algebra.flow()) {
            match piece {
                Piece::Cyclic(vertices) => self.solve_scc::<SHARED>(vertices, buffers)?,
                Piece::Acyclic(vertices) => {
                    edges += self.pass_on::<SHARED>(vertices, batch, &mut buffers.2)
                }
            }
        }
        self.search.session.count_edges(edges);
        Ok(())
    }

    fn solve_scc<const SHARED: bool>(
        &self,
        scc: Range<u32>,
        (buckets, entries, _): &mut Buffers<A::Value>,
    ) -> Result<()> {
        let (search, values) = (&self.search, self.search.values);
        entries.clear();
        let all = scc.clone().map(|vertex| (vertex, search.value(vertex)));
        entries.extend(all.filter(|&(_, value)| search.algebra.is_reached(value)));
        if entries.is_empty()
            || buckets.solve::<SHARED>(search, scc.clone(), entries.iter().map(|it| it.0))?
        {
            return Ok(());
        }
        let Some(unreached) = search.algebra.unreached() else {
            self.stopped.store(true, Relaxed);
            return Ok(());
        };
        // A value without its path could be bettered by going round a cycle that only rounds.
        scc.clone().for_each(|vertex| values.set(VertexId(vertex), unreached));
        entries.iter().for_each(|&(vertex, value)| values.set(VertexId(vertex), value));
        improving::solve(search, scc)
    }

    /// Offers the value of each of `vertices` along its edges, and returns how many those are.
    #[inline]
    fn pass_on<const SHARED: bool>(
        &self,
        vertices: Range<u32>,
        batch: &Batch,
        decoded: &mut Decoded,
    ) -> u64 {
        let (search, mut edges) = (&self.search, 0);
        let (outs, values) = (&search.sides[0], search.values);
        let backward = search.algebra.flow() == Flow::Backward;
        // The last few vertices that were reached. If they lie close, so will the next.
        let mut recent = [vertices.start; 4];
        let mut rest = directed(vertices, backward);
        while let Some(vertex) = rest.find(|&it| search.algebra.is_reached(search.value(it))) {
            let value = search.value(vertex);
            let mut offer = |target, offer| _ = search.take::<SHARED>(target, offer);
            let is_dense = vertex.abs_diff(recent[0]) <= 16;
            recent = [recent[1], recent[2], recent[3], vertex];
            let onward = is_dense.then(|| decoded.onward(outs, vertex, &batch.vertices, backward));
            let Some((entries, len)) = onward.flatten() else {
                edges += search.for_each_offer(vertex, value, offer);
                continue;
            };
            entries[AHEAD..][..len].iter().for_each(|&it| values.prefetch(it));
            search.offer_along((outs, backward), (vertex, value), 0, &entries[..len], &mut offer);
            edges += len as u64;
        }
        edges
    }
}
