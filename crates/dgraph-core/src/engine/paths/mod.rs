//! Best paths in SCC order.
//!
//! When an SCC's turn comes, every way into it is known. A vertex on no cycle just passes its
//! value on, so a DAG takes one pass in the order its lists lie. A larger SCC is solved by
//! `buckets`, or by `improving` once an edge in it is found to improve a value.

mod buckets;
mod improving;
pub mod pull;
mod relax;
pub mod search;

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;

use self::buckets::Buckets;
use self::search::{Algebra, Search};
use super::session::Session;
use crate::flow::directed;
use crate::store::decoded::Decoded;
use crate::store::plan::{Batch, Piece, Plan, Stage};
use crate::{Edge, Flow, PathApp, Result, VertexId};

/// How many entries ahead a value is prefetched.
const AHEAD: usize = 48;

/// What a search takes beside its values: the buckets and a frontier, or the tree of `improving`.
pub const BYTES_PER_VERTEX: usize = 40;

pub fn solve_app<A: PathApp>(session: &Session<'_>, app: &A) -> Result<Vec<A::Value>> {
    let _room = session.reserve_per_vertex(size_of::<A::Value>() + BYTES_PER_VERTEX)?;
    let (mut values, sources) = pull::first_values(session, app)?;
    solve(session, app, &mut values, sources)?;
    Ok(values)
}

/// Improves `values` until no edge offers a better one. The first and the last of `sources` are
/// reached, and no vertex outside them is.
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
    let walk = Walk { search, plan: Plan::load(session.store)?, stopped: AtomicBool::new(false) };
    let is_before_sources = |stage: &Stage| match flow {
        Flow::Backward => stage.vertices().start >= sources.end,
        _ => stage.vertices().end <= sources.start,
    };
    let mut buffers = Default::default();
    session.walk(&walk.plan.stages(flow), |stage| match stage {
        _ if is_before_sources(stage) || walk.stopped.load(Relaxed) => Ok(()),
        Stage::Batches(batches) if batches.len() > 4 && rayon::current_num_threads() > 1 => batches
            .par_iter()
            .try_for_each_init(Default::default, |own, batch| walk.solve_batch::<true>(batch, own)),
        Stage::Batches(batches) => {
            batches.iter().try_for_each(|batch| walk.solve_batch::<false>(batch, &mut buffers))
        }
        Stage::Large(scc) => walk.solve_scc::<false>(scc.vertices.clone(), &mut buffers),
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
    fn solve_batch<const SHARED: bool>(
        &self,
        batch: &Batch,
        buffers: &mut Buffers<A::Value>,
    ) -> Result<()> {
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
        for vertex in directed(vertices, backward) {
            let value = search.value(vertex);
            if !search.algebra.is_reached(value) {
                continue;
            }
            let offer = |edge: Edge| {
                let edge = edge.reversed(backward);
                if let Some(offer) = search.better_offer(value, edge) {
                    search.take::<SHARED>(edge.to().0, offer);
                }
            };
            edges += u64::from(outs.degree(vertex));
            if decoded.list(outs, vertex, &batch.vertices, backward).is_none() {
                search.edges(vertex).for_each(offer);
                continue;
            }
            let place = decoded.place_of(vertex);
            let entries = decoded.entries_from(place.start);
            let (targets, mut ahead) = (&entries[..place.len()], entries[AHEAD..].iter());
            let mut offer = |edge| {
                ahead.next().inspect(|&&it| values.prefetch(it));
                offer(edge);
            };
            if !search.is_weighted {
                targets.iter().for_each(|&to| offer(Edge::light(vertex, to, 1)));
            } else if let Some(weights) = outs.light_weights(vertex, targets.len()) {
                let edges = targets.iter().zip(weights);
                edges.for_each(|(&to, &weight)| offer(Edge::light(vertex, to, weight)));
            } else {
                let edges = outs.with_weights(vertex, outs.replay(targets));
                edges.for_each(|(to, weight)| offer(Edge::new(vertex, to.0, weight)));
            }
        }
        edges
    }
}
