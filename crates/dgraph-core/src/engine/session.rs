//! What every run has, whichever solver does the work.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, OnceLock};

use super::control::Control;
use super::run::Run;
use super::transport::Transport;
use crate::store::kept::KeptSide;
use crate::store::lists::Lists;
use crate::store::plan::Stage;
use crate::store::{Store, unpacked};
use crate::{Adjacency, Error, Graph, Reservation, Result, Side};

/// A side is unpacked once runs have scanned one part in this many of its edges.
const KEEP_AFTER: u64 = 64;

/// One run in progress, from [`Executor::session`](crate::Executor::session): the building blocks
/// for an algorithm that fits no app trait.
///
/// The blocks use the executor's threads, count their memory against the graph's budget, report
/// progress, and fail once the run is cancelled or meets damage.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # dgraph_build::Builder::new().build_edges([(1, 2), (2, 3), (3, 1), (3, 4)], &dir)?;
/// use dgraph_core::{Error, Executor, Graph, Side};
///
/// let graph = Graph::open(&dir)?;
/// let two_step_walks = Executor::new(&graph).session(|session| {
///     let outs = graph.adjacency(Side::Out)?;
///     let walks = session.state(|it| outs.neighbors(it).map(|to| outs.degree(to)).sum::<usize>())?;
///     Ok::<_, Error>(session.finish(walks))
/// })?;
/// assert_eq!(two_step_walks[graph.vertex(2)?], 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Session<'s> {
    graph: &'s Graph,
    pub(super) store: &'s Store,
    pub(super) transport: Option<&'s dyn Transport>,
    control: &'s Control,
    max_iterations: u64,
    read_before: u64,
    done: AtomicU64,
    edges_scanned: AtomicU64,
    iterations: AtomicU64,
    unconverged: AtomicBool,
    /// By side, whether this run reads it, and its unpacked lists if it has them.
    reads: [AtomicBool; 2],
    kept: [OnceLock<Arc<KeptSide>>; 2],
}

impl<'s> Session<'s> {
    pub(super) fn new(
        graph: &'s Graph,
        control: &'s Control,
        max_iterations: u64,
        transport: Option<&'s dyn Transport>,
    ) -> Self {
        let (done, edges_scanned, iterations, unconverged) = Default::default();
        let (store, read_before) = (graph.store(), graph.store().bytes_read());
        Self {
            graph,
            store,
            transport,
            control,
            max_iterations,
            read_before,
            done,
            edges_scanned,
            iterations,
            unconverged,
            reads: Default::default(),
            kept: Default::default(),
        }
    }

    /// The graph that it runs over.
    #[inline]
    pub fn graph(&self) -> &'s Graph {
        self.graph
    }

    /// Like [`Graph::adjacency`], and faster where the graph keeps its lists unpacked. It starts to
    /// once earlier runs have read enough of them, if the budget has ample room. Those
    /// lists stay until this run ends, so call [`require_per_vertex`](Self::require_per_vertex) first.
    pub fn adjacency(&self, side: Side) -> Result<Adjacency<'_>> {
        self.lists(side, false).map(Adjacency)
    }

    /// The same for an algorithm that reads each list many times. They are unpacked now, if the
    /// budget has ample room.
    pub fn unpacked(&self, side: Side) -> Result<Adjacency<'_>> {
        self.lists(side, true).map(Adjacency)
    }

    /// Runs `work` with the widest vector and bit-counting instructions that DGraph uses on this
    /// processor. That holds for what is inlined into it, so mark it `#[inline(always)]`.
    #[inline(always)]
    pub fn vectorized<T>(&self, work: impl FnOnce() -> T) -> T {
        self.store.decoder.widen(work)
    }

    /// The lists of each of `sides`. If `at_once`, this run alone makes unpacking them pay.
    pub(super) fn sides(&self, sides: &[Side], at_once: bool) -> Result<Vec<Lists<'_>>> {
        sides.iter().map(|&side| self.lists(side, at_once)).collect()
    }

    pub(super) fn lists(&self, side: Side, at_once: bool) -> Result<Lists<'_>> {
        let (store, own) = (self.store, &self.kept[side as usize]);
        let (lists, vertices, edges) = (store.lists(side)?, self.vertices(), store.facts().edges);
        let unpack = || {
            let bytes = unpacked::bytes(vertices.into(), edges);
            let is_due = at_once || store.kept.count(side, 0) > edges / KEEP_AFTER;
            let make =
                || unpacked::unpack(&lists, 0..vertices, edges, || self.checkpoint().is_ok());
            let fits = edges <= u32::MAX.into() && store.can_keep(bytes);
            (is_due && fits).then(|| store.kept.insert(side, bytes, make))?
        };
        self.reads[side as usize].store(true, Relaxed);
        if own.get().is_none()
            && let Some(kept) = store.kept.get(side).or_else(unpack)
        {
            own.get_or_init(|| kept);
        }
        Ok(own.get().map_or(lists, |kept| lists.unpacked(kept.arrays.held())))
    }

    /// Tells the graph how much this run has read.
    pub(super) fn close(&self) {
        for side in [Side::In, Side::Out] {
            if self.reads[side as usize].load(Relaxed) {
                self.store.kept.count(side, self.edges_scanned.load(Relaxed));
            }
        }
    }

    /// The executor's cap on sweeps, or `u64::MAX`.
    #[inline]
    pub fn max_iterations(&self) -> u64 {
        self.max_iterations
    }

    /// Sets `bytes` for each vertex aside from the budget, for memory that you allocate yourself.
    pub fn reserve_per_vertex(&self, bytes: usize) -> Result<Reservation<'s>> {
        self.store.reserve(u64::from(self.vertices()) * bytes as u64)
    }

    /// Fails unless the budget has room for `bytes` for each vertex. Call it first with all that
    /// you will need, so that the error comes at once and names a budget that is enough.
    pub fn require_per_vertex(&self, bytes: usize) -> Result<()> {
        self.reserve_per_vertex(bytes).map(drop)
    }

    /// Fails if the run was cancelled or has met damage. A long loop of your own should call it.
    #[inline]
    pub fn checkpoint(&self) -> Result<()> {
        self.control.check()?;
        self.transport.map_or(Ok(()), Transport::check)?;
        self.store.check()
    }

    /// Reports that `vertices` more have their final value. Also a checkpoint.
    #[inline]
    pub fn advance(&self, vertices: usize) -> Result<()> {
        if self.control.progress.is_some() {
            let total = u64::from(self.vertices());
            let done = self.done.fetch_add(vertices as u64, Relaxed) + vertices as u64;
            self.control.report("solving", done.min(total), Some(total))?;
        }
        self.checkpoint()
    }

    /// Reports progress in units of your own. Also a checkpoint.
    #[inline]
    pub fn report(&self, stage: &'static str, done: u64, total: Option<u64>) -> Result<()> {
        self.control.report(stage, done, total)?;
        self.checkpoint()
    }

    /// Adds to [`Run::edges_scanned`].
    #[inline]
    pub fn count_edges(&self, edges: u64) {
        self.edges_scanned.fetch_add(edges, Relaxed);
    }

    pub(super) fn edges_scanned(&self) -> u64 {
        self.edges_scanned.load(Relaxed)
    }

    /// Records that some part of the graph took `iterations`. [`Run::iterations`] is the most.
    #[inline]
    pub fn count_iterations(&self, iterations: u64) {
        if iterations > self.iterations.load(Relaxed) {
            self.iterations.fetch_max(iterations, Relaxed);
        }
    }

    /// Makes [`Run::converged`] false.
    pub fn mark_unconverged(&self) {
        self.unconverged.store(true, Relaxed);
    }

    /// The run that has `values` and the counters so far.
    pub fn finish<T>(&self, values: impl Into<Vec<T>>) -> Run<T> {
        Run {
            values: values.into(),
            iterations: self.iterations.load(Relaxed),
            edges_scanned: self.edges_scanned.load(Relaxed),
            bytes_read: self.store.bytes_read() - self.read_before,
            converged: !self.unconverged.load(Relaxed),
        }
    }

    #[inline]
    pub(super) fn vertices(&self) -> u32 {
        self.store.facts().vertices
    }

    /// Hands each of `stages` to `solve`, and reports progress.
    pub(super) fn walk<E: From<Error>>(
        &self,
        stages: &[Stage],
        mut solve: impl FnMut(&Stage) -> Result<(), E>,
    ) -> Result<(), E> {
        for stage in stages {
            solve(stage)?;
            self.advance(stage.vertices().len())?;
        }
        Ok(())
    }

    /// Takes the edges scanned, and tells the iterations and whether the run is unconverged.
    pub(super) fn take_counters(&self) -> (u64, u64, bool) {
        (
            self.edges_scanned.swap(0, Relaxed),
            self.iterations.load(Relaxed),
            self.unconverged.load(Relaxed),
        )
    }

    pub(super) fn add_counters(&self, (edges, iterations, unconverged): (u64, u64, bool)) {
        self.count_edges(edges);
        self.count_iterations(iterations);
        self.unconverged.fetch_or(unconverged, Relaxed);
    }
}

impl std::fmt::Debug for Session<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Session").field("graph", self.graph).finish_non_exhaustive()
    }
}
