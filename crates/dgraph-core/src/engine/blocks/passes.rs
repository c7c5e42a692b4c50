//! Parallel passes over all vertices, SCCs or edges.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::state::State;
use crate::engine::session::Session;
use crate::flow::directed;
use crate::store::plan::{Batch, Plan, Stage};
use crate::sys::fork;
use crate::{EdgeScan, Flow, Result, Scc, Vertices};

/// The vertices and edges of an average block.
const BLOCK_WORK: u64 = 1 << 15;

impl Session<'_> {
    /// Shows every vertex to `visit`, a block at a time, on all threads. Blocks are started in
    /// ascending order.
    ///
    /// Each thread makes one value with `init`, for its buffers and its part of a result. Those
    /// are returned for you to combine.
    pub fn fold<S: Send>(
        &self,
        init: impl Fn() -> S + Sync,
        visit: impl Fn(&mut S, Vertices) + Sync,
    ) -> Result<Vec<S>> {
        let (count, taken) = (self.block_count(), AtomicUsize::new(0));
        let work = |_, _| {
            let mut own = init();
            while let block = taken.fetch_add(1, Relaxed)
                && block < count
            {
                self.checkpoint()?;
                visit(&mut own, self.block(block));
            }
            Ok(own)
        };
        fork::try_map(0..rayon::current_num_threads().min(count.max(1)), work)
    }

    /// Shows `update` each block of vertices with its part of `state`, on all threads.
    ///
    /// Returns what it gave for each block, in order. Blocks depend on the graph alone, so a sum
    /// of those is the same at any thread count.
    pub fn update<T: Send, R: Send>(
        &self,
        state: &mut State<'_, T>,
        update: impl Fn(Vertices, &mut [T]) -> R + Sync,
    ) -> Result<Vec<R>> {
        let visit = |at, part| self.checkpoint().map(|()| update(self.block(at), part));
        fork::try_map(state.chunks_mut(self.block_len()), visit)
    }

    /// Shows every SCC to `visit`, after all that lie upstream of it in `flow`, and independent
    /// ones side by side. For [`Flow::Both`] they come in no order.
    ///
    /// `init` makes the buffers that a thread keeps for a run of SCCs.
    pub fn for_each_scc<S>(
        &self,
        flow: Flow,
        init: impl Fn() -> S + Sync,
        visit: impl Fn(&mut S, Scc) + Sync,
    ) -> Result<()> {
        let (plan, backward) = (Plan::load(self.store)?, flow == Flow::Backward);
        let solve = |own: &mut S, batch: &Batch| {
            directed(batch.sccs.clone(), backward).for_each(|it| visit(own, Scc::of(&plan, it)));
            self.checkpoint()
        };
        let stages = plan.stages(if backward { flow } else { Flow::Forward });
        self.walk(&stages, |stage| match stage {
            Stage::Large(scc) => solve(&mut init(), scc),
            Stage::Batches(batches) => fork::try_for_each_run(batches.len(), &|run| {
                let mut own = init();
                batches[run].iter().try_for_each(|it| solve(&mut own, it))
            }),
        })
    }

    /// One pass of [`EdgeScan::scan`], counted in this run. Returns how many edges it gave.
    pub fn scan(
        &self,
        edges: &dyn EdgeScan,
        wanted: impl Fn(u32) -> bool + Sync,
        visit: impl Fn(&[[u32; 2]]) + Sync,
    ) -> Result<u64> {
        let count = edges.scan(&|vertex| self.checkpoint().is_ok() && wanted(vertex), &visit)?;
        self.count_edges(count);
        self.advance(0).map(|()| count)
    }

    fn block_len(&self) -> usize {
        let degree = self.store.facts().edges / u64::from(self.vertices()).max(1);
        (BLOCK_WORK / (degree + 4)).max(1).next_power_of_two() as usize
    }

    fn block_count(&self) -> usize {
        (self.vertices() as usize).div_ceil(self.block_len())
    }

    fn block(&self, at: usize) -> Vertices {
        let bound = |at: usize| (at * self.block_len()).min(self.vertices() as usize) as u32;
        (bound(at)..bound(at + 1)).into()
    }
}
