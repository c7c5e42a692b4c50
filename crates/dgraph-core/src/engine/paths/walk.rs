//! Passing values on through the stages of the plan.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::buckets::Buckets;
use super::improving;
use super::parts::{self, Standing, Trade};
use super::search::Search;
use super::values::Algebra;
use super::waiting::Waiting;
use crate::engine::partition::{Partition, Share};
use crate::engine::session::Session;
use crate::flow::directed;
use crate::store::decoded::Decoded;
use crate::store::parts::Needs;
use crate::store::plan::{Batch, MOST_IN_BATCH, Piece, Plan, Stage};
use crate::sys::fork;
use crate::{Flow, PathApp, Result, VertexId};

/// How many entries ahead a value is prefetched.
const AHEAD: usize = 48;

/// Up to this much work, the first search unpacks the lists. Beyond it, fresh memory costs more
/// than one search gains.
const UNPACKED_AT_ONCE: u64 = 1 << 24;

/// What a vertex takes while its SCC is searched: buckets and a frontier, or the tree of `improving`.
const BYTES_PER_MEMBER: u64 = 40;

/// The first vertex to the last that has a value to pass on, and the value of some source.
pub type Sources<T> = (Range<u32>, T);

/// The other processes of a cluster.
pub trait Peers<A: Algebra>: Sync {
    fn partition(&self) -> &Partition<'_>;

    /// A round that brings the offers of earlier phases to the vertices of `phase`.
    fn enter(&self, search: &Search<'_, A>, phase: Range<u32>) -> Result<()>;

    /// The [`Trade`] of `scc`.
    fn trade(
        &self,
        search: &Search<'_, A>,
        scc: &Range<u32>,
        waiting: &Waiting,
        standing: Standing,
    ) -> Result<Standing>;
}

/// What [`solve`] counts on beside the values: a small SCC on each thread, and a bit for each vertex.
/// A larger SCC reserves more, or is cut to fit.
pub fn least_bytes(session: &Session<'_>, flow: Flow) -> u64 {
    BYTES_PER_MEMBER * least_members(session, flow) + u64::from(session.vertices()) / 7
}

fn least_members(session: &Session<'_>, flow: Flow) -> u64 {
    let facts = session.store.facts();
    let largest = if flow == Flow::Both { facts.vertices } else { facts.largest_scc };
    let each = MOST_IN_BATCH.min(largest.into());
    (each * rayon::current_num_threads() as u64).min(facts.vertices.into())
}

/// Gives each source of `app` its value, if it has a `slot` in `values`.
pub fn place_sources<A: PathApp>(
    session: &Session<'_>,
    app: &A,
    values: &mut [A::Value],
    slot: impl Fn(u32) -> Option<u32>,
) -> Result<Option<Sources<A::Value>>> {
    let mut sources: Option<Sources<A::Value>> = None;
    for (source, value) in app.sources() {
        let source = session.graph().own(source)?;
        if app.is_reached(value) {
            let (all, _) = sources.get_or_insert((source..source, value));
            *all = all.start.min(source)..all.end.max(source + 1);
        }
        let own = slot(source).map(|it| &mut values[it as usize]);
        own.into_iter()
            .filter(|own| PathApp::is_better(app, value, **own))
            .for_each(|own| *own = value);
    }
    Ok(sources)
}

/// Improves the values until no edge offers a better one. No vertex outside `sources` has one to pass on.
///
/// Returns false if it met an edge that improves a value and had to stop: in an SCC that it `may_cut`
/// into parts and did, in one that it shares, or with an algebra that hides offers.
pub fn solve<A: Algebra>(
    search: Search<'_, A>,
    sources: Range<u32>,
    peers: Option<&dyn Peers<A>>,
    may_cut: bool,
) -> Result<bool> {
    let (session, flow) = (search.session, search.algebra.flow());
    session.count_iterations(1);
    let plan = Plan::load(session.store)?;
    let mut walk = Walk { search, plan, stopped: AtomicBool::new(false) };
    let is_before_sources = |vertices: &Range<u32>| match flow {
        Flow::Backward => vertices.start >= sources.end,
        _ => vertices.end <= sources.start,
    };
    let (mut buffers, mut has_begun) = (Default::default(), false);
    session.walk(&plan.stages(flow), |stage| {
        if is_before_sources(&stage.vertices()) || walk.stopped.load(Relaxed) {
            return Ok(());
        }
        let Share { own, is_shared, opens, .. } = Share::of(peers.map(Peers::partition), stage);
        if let Some((peers, phase)) = peers.zip(opens).filter(|_| has_begun) {
            peers.enter(&walk.search, phase)?;
        }
        has_begun = true;
        let is_own = |batch: &&Batch| batch.is_within(&own);
        match stage {
            Stage::Batches(all) if all.len() > 4 && rayon::current_num_threads() > 1 => {
                fork::try_for_each_run(all.len(), &|run| {
                    let (mut batches, own) =
                        (all[run].iter().filter(is_own), &mut Default::default());
                    batches.try_for_each(|it| walk.solve_batch::<true>(it, own))
                })
            }
            Stage::Batches(all) => all
                .iter()
                .filter(is_own)
                .try_for_each(|it| walk.solve_batch::<false>(it, &mut buffers)),
            Stage::Large(_) if !is_shared && !walk.reaches(own.clone()) => Ok(()),
            Stage::Large(Batch { vertices: scc, .. }) => {
                if peers.is_none() {
                    walk.unpack_for(scc)?;
                }
                // On a cluster, a process that stops alone would leave the others waiting.
                let may_cut = may_cut && (is_shared || peers.is_none());
                walk.solve_large(scc, own, peers.filter(|_| is_shared), may_cut)
            }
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

    /// All lists of `scc` will be read, and they are decoded sooner in order than one by one.
    fn unpack_for(&mut self, scc: &Range<u32>) -> Result<()> {
        let Search { session, algebra, sides, .. } = &mut self.search;
        let (own, all) = (sides[0].work(scc.clone()), sides[0].work(0..session.vertices()));
        if all <= (4 * own).min(UNPACKED_AT_ONCE) && !algebra.is_local() {
            *sides = session.sides(algebra.flow().outputs(), true)?;
        }
        Ok(())
    }

    /// Solves the part `own` of `scc`. The rest is for the `peers`.
    fn solve_large(
        &self,
        scc: &Range<u32>,
        own: Range<u32>,
        peers: Option<&dyn Peers<A>>,
        may_cut: bool,
    ) -> Result<()> {
        let search @ &Search { session, is_weighted, ref sides, .. } = &self.search;
        let reserved = BYTES_PER_MEMBER * least_members(session, search.algebra.flow());
        let needs = Needs { sides, is_weighted, bytes_per_vertex: BYTES_PER_MEMBER, reserved };
        let parts = if may_cut { session.store.parts(own, needs) } else { vec![own] };
        let buffers = &mut Buffers::default();
        if peers.is_none() && parts.len() == 1 {
            let _room = session.store.reserve(needs.more_for(scc))?;
            return self.solve_scc::<false>(scc.clone(), buffers);
        }
        let trade =
            peers.map(|it| move |waiting: &Waiting, own| it.trade(search, scc, waiting, own));
        let trade = trade.as_ref().map(|it| it as &Trade<'_>);
        let is_done = parts::solve(search, scc, (&parts, needs), &mut buffers.0, trade)?;
        self.stopped.store(!is_done, Relaxed);
        Ok(())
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
            || buckets.solve::<SHARED>(search, scc.clone(), None, entries.iter().map(|it| it.0))?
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
