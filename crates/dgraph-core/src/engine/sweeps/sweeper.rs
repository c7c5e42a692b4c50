//! Sweeping one SCC until it converges.
//!
//! While much is changing, every sweep is whole. Once little is, a sweep covers only the vertices
//! that have not converged and those that read them, and costs in proportion. A last whole sweep
//! confirms the result.

use std::ops::Range;

use rayon::prelude::*;

use super::cache::Cache;
use super::extrapolation::{Extrapolation, PERIOD, Trail};
use super::halo::{Halo, Next};
use super::sweep::{Active, Swept, sweep};
use super::updater::{Context, Updater};
use super::view::View;
use super::waking::Waker;
use crate::engine::control::keep_threads_awake;
use crate::{Flow, Mode, Result, SccDagApp, Side};

/// Sweeps are partial while the unsettled vertices hold at most one part in this of the work,
/// or on a mesh, where their readers are few, one in three.
const PARTIAL_BELOW: u64 = 8;
/// A sweep of fewer vertices is always whole.
const TINY: usize = 32;
/// Lists are decoded for good once an SCC of this many vertices needs a second sweep.
const CACHE_FROM: usize = 64;
/// A smaller SCC is soon corrected, however a first sweep leaves it.
const MESH_FROM: usize = 1 << 12;
/// A partial sweep of fewer vertices is done before a second thread could help.
const SHARED_FROM: usize = 1 << 10;
/// Bounds on the work of a block, which a thread takes at a time.
const BLOCK_WORK: Range<u64> = 1 << 14..1 << 19;
/// How many blocks a thread should get in a sweep. More make it closer to a serial sweep.
const BLOCKS_PER_THREAD: u64 = 16;

/// Solves SCCs, and keeps its buffers from one to the next.
pub struct Sweeper<'a, A: SccDagApp> {
    pub updater: Updater<'a, A>,
    use_all_threads: bool,
    /// The pieces in which threads share this process's part of the SCC, if they do.
    blocks: Vec<Range<u32>>,
    cache: Cache<'a>,
    swept: Swept<A::Value>,
    /// The vertices of the next sweep, if it is partial.
    woken: Vec<u32>,
    waker: Waker,
}

impl<'a, A: SccDagApp> Sweeper<'a, A> {
    pub fn new(updater: Updater<'a, A>, use_all_threads: bool) -> Self {
        let use_all_threads = use_all_threads && rayon::current_num_threads() > 1;
        let (blocks, cache, swept, woken, waker) = Default::default();
        Self { updater, use_all_threads, blocks, cache, swept, woken, waker }
    }

    /// Solves `scc`, or with a `halo` this process's part of it.
    pub fn converge(
        &mut self,
        scc: Range<u32>,
        view: &mut View<'_, A::Value>,
        mut halo: Option<Halo<'_, A::Value>>,
    ) -> Result<()> {
        let context = self.updater.context;
        let (own, len) = (halo.as_ref().map_or(scc.clone(), |halo| halo.own.clone()), scc.len());
        let (mut sweeps, mut next, mut list) = (0, Next::Whole, Vec::new());
        if let Some(news) = &context.news {
            self.woken.clear();
            self.woken.extend(scc.clone().filter(|&it| news.has_reached(it)));
            if self.woken.is_empty() {
                return Ok(());
            }
            next = Next::Partial;
        }
        self.cut(&own);
        let has_numbers = context.app.extrapolated(&mut { context.stand_in }).is_some()
            && context.mode == Mode::Async
            && halo.is_none();
        let bytes = (len * size_of::<Trail>()) as u64;
        let room = (has_numbers && len > 1 << 12).then(|| context.session.store.reserve(bytes));
        let has_room = !matches!(room, Some(Err(_)));
        let mut extrapolation = (has_numbers && has_room).then(|| Extrapolation::new(len));
        while self.begin_sweep(&mut sweeps)? {
            std::mem::swap(&mut list, &mut self.woken);
            self.woken.clear();
            let is_whole = next != Next::Partial;
            let active = if is_whole { Active::All(own.clone()) } else { Active::Some(&list) };
            if len >= CACHE_FROM && sweeps == 2 {
                self.cache.fill(context.topology, context.flow.inputs(), &own);
            }
            // On a mesh, a first sweep that sees its own writes carries a search far along poor paths,
            // all of which it must then correct. Held back, the search spreads as a thin front.
            let is_held_back = sweeps == 1 && len >= MESH_FROM && is_mesh(context);
            self.sweep(view.open(), &active, context.mode == Mode::Sync || is_held_back)?;
            next = self.wake(&scc, &own);
            if let Some(halo) = &mut halo {
                next = halo.exchange(view, &active, next, &mut self.woken)?;
            }
            if next == Next::Settled && is_whole {
                break;
            }
            let is_due = sweeps % PERIOD == 0 && sweeps < context.session.max_iterations();
            extrapolation.take_if(|it| {
                next != Next::Whole
                    || is_due && !view.with_slice(&scc, |all| it.step(context.app, all))
            });
        }
        self.cache = Cache::default();
        context.session.count_iterations(sweeps);
        context.news.as_ref().inspect(|news| news.spread(scc));
        Ok(())
    }

    /// Counts a sweep, unless the cap is reached. Also a checkpoint.
    #[inline]
    fn begin_sweep(&self, sweeps: &mut u64) -> Result<bool> {
        self.updater.checkpoint()?;
        let session = self.updater.context.session;
        if self.use_all_threads {
            session.advance(0)?;
        }
        if *sweeps == session.max_iterations() {
            session.mark_unconverged();
            return Ok(false);
        }
        *sweeps += 1;
        Ok(true)
    }

    fn cut(&mut self, vertices: &Range<u32>) {
        if self.use_all_threads {
            let context = self.updater.context;
            let lists = context.topology.lists(context.flow.inputs()[0]);
            let count = BLOCKS_PER_THREAD * rayon::current_num_threads() as u64;
            let work =
                (lists.work(vertices.clone()) / count).clamp(BLOCK_WORK.start, BLOCK_WORK.end);
            self.blocks = lists.split(vertices.clone(), work);
        }
    }

    /// The pieces of `active` that threads take side by side, in the order of the flow.
    fn pieces<'l>(&self, active: &Active<'l>) -> Vec<Active<'l>> {
        let mut pieces: Vec<_> = match active {
            Active::All(_) => self.blocks.iter().cloned().map(Active::All).collect(),
            Active::Some(list) if self.use_all_threads && list.len() >= SHARED_FROM => {
                let len = list.len().div_ceil(2 * rayon::current_num_threads()).min(1 << 13);
                list.chunks(len).map(Active::Some).collect()
            }
            Active::Some(_) => Vec::new(),
        };
        if self.updater.context.flow == Flow::Backward {
            pieces.reverse();
        }
        pieces
    }

    /// Threads write atomic values at once. Of wider ones, each sweeps a copy of its block, and the
    /// copies are written back after every few blocks.
    fn sweep(
        &mut self,
        mut view: View<'_, A::Value>,
        active: &Active<'_>,
        is_sync: bool,
    ) -> Result<()> {
        let pieces = self.pieces(active);
        let Self { updater, cache, swept, .. } = self;
        let context = updater.context;
        let write = |view: &mut View<'_, _>, active: &Active<'_>, pending: &mut Vec<_>| {
            active
                .iter(context.flow)
                .zip(pending.drain(..))
                .for_each(|(it, new)| view.set(it, new));
        };
        if pieces.len() < 2 {
            sweep(updater, cache, view.open(), active, is_sync, swept);
            write(&mut view, active, &mut swept.pending);
            return Ok(());
        }
        let is_wide = !View::<A::Value>::IS_ATOMIC;
        let is_deferred = is_sync || is_wide && matches!(active, Active::Some(_));
        let in_round =
            if is_wide && !is_deferred { 2 * rayon::current_num_threads() } else { pieces.len() };
        swept.unsettled.clear();
        for round in pieces.chunks(in_round) {
            let sweep_piece = |piece: &Active<'_>| {
                let block = if let Active::All(block) = piece { block.clone() } else { 0..0 };
                let (mut updater, mut swept) =
                    (Updater::new(context, block.clone()), Swept::default());
                let (mut own, mut copy) = (view.lend(), Vec::new());
                if is_wide && !is_deferred {
                    copy.extend_from_slice(own.shared.part(&block));
                    own = View {
                        shared: own.shared,
                        far: own.far,
                        ..View::of(block.start, &mut copy)
                    };
                }
                sweep(&mut updater, cache, own, piece, is_deferred, &mut swept);
                updater.finish().map(|()| (block, copy, swept))
            };
            keep_threads_awake();
            let done: Vec<_> =
                round.par_iter().with_max_len(1).map(sweep_piece).collect::<Result<_>>()?;
            for (piece, (block, copy, mut more)) in round.iter().zip(done) {
                if !copy.is_empty() {
                    view.with_slice(&block, |values| values.copy_from_slice(&copy));
                }
                write(&mut view, piece, &mut more.pending);
                swept.unsettled.extend(more.unsettled);
            }
        }
        Ok(())
    }

    /// Lists the unsettled vertices and their readers in `woken`, if they are few enough.
    fn wake(&mut self, scc: &Range<u32>, own: &Range<u32>) -> Next {
        let Self { updater, swept: Swept { unsettled, .. }, woken, waker, .. } = self;
        let context = updater.context;
        if unsettled.is_empty() {
            return Next::Settled;
        }
        if scc.len() < TINY
            || hold_more(
                context,
                context.flow.outputs()[0],
                unsettled,
                own,
                if is_mesh(context) { 3 } else { PARTIAL_BELOW },
            )
        {
            return Next::Whole;
        }
        // Even if one update settles them: without them, the readers on a grid are not neighbours,
        // and no value would travel more than one step in a sweep.
        woken.extend_from_slice(unsettled);
        waker.wake(context.session, &context.outs, scc, unsettled, woken);
        match hold_more(context, context.flow.inputs()[0], woken, own, 2) {
            true => Next::Whole,
            false => Next::Partial,
        }
    }
}

/// Whether the graph has no hubs and few edges, as roads have, so that its diameter may be large.
fn is_mesh(context: &Context<'_, impl SccDagApp>) -> bool {
    let graph = context.session.graph();
    graph.max_degree(Side::In) <= 64 && graph.edge_count() <= 8 * graph.vertex_count() as u64
}

/// Whether the lists of `vertices` on `side` are more than one part in `parts` of the work of `all`.
fn hold_more(
    context: &Context<'_, impl SccDagApp>,
    side: Side,
    vertices: &[u32],
    all: &Range<u32>,
    parts: u64,
) -> bool {
    let (lists, longest) = (context.topology.lists(side), context.session.graph().max_degree(side));
    let (limit, mut work) = (lists.work(all.clone()) / parts, 0);
    let is_too_much = |&vertex: &u32| {
        work += lists.work(vertex..vertex + 1);
        work > limit
    };
    2 * vertices.len() > all.len()
        || vertices.len() as u64 * longest as u64 > limit && vertices.iter().any(is_too_much)
}
