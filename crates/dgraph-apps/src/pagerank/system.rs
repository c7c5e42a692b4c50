//! The linear system of one SCC, solved by Gauss-Seidel sweeps.
//!
//! What flows in from upstream is summed once. The edges inside the SCC are compiled into a
//! `circuit` once too, unless they are weighted, gain nothing from it, or would not fit in memory.
//!
//! At the solution an SCC loses as much rank as it takes in. Scaling its values to that balance
//! after each sweep removes the slowest mode of the error. The scale is kept as one factor, and
//! applied to the values only at the end.

use std::ops::Range;

use dgraph_core::internal::Readers;
use rayon::prelude::*;

use super::block::{Block, Scratch};
use super::circuit::{Circuit, MOST_VERTICES};
use super::course::Course;
use super::kernel::Context;
use super::rows::Totals;
use super::shares::GROUP;
use crate::Result;

/// An SCC that takes in less rank than this gets none: its shares could underflow.
const NEGLIGIBLE: f64 = 1e-40;

/// Bounds on the work of a block. The larger it is, the more of its sources it sees fresh.
const BLOCK_WORK: Range<u64> = 1 << 15..1 << 17;
const BLOCKS_PER_THREAD: u64 = 8;

/// Keeps its buffers from one SCC to the next.
#[derive(Default)]
pub struct System {
    blocks: Vec<Block>,
}

impl System {
    /// Solves the SCC `scc`, and returns the bound on the residual that it leaves.
    pub fn solve(
        &mut self,
        context: &Context<'_>,
        scc: Range<u32>,
        all_threads: bool,
    ) -> Result<f64> {
        let Context { session, model, ins, shares, .. } = context;
        let team = context.team.filter(|_| all_threads);
        let own = team.map_or(scc.clone(), |team| team.own(&scc));
        let edges: u64 = own.clone().map(|vertex| u64::from(ins.degree(vertex))).sum();
        // Long lists with no runs of ids in them gain nothing from a circuit.
        let is_scattered = edges >= 16 * own.len() as u64 && ins.work(own.clone()) > edges / 4 * 5;
        let wanted = context.may_compile && !is_scattered;
        // Compiling also holds several copies of a list on each thread.
        let lists = 48 * u64::from(session.store.facts().max_degree[0]);
        let bytes =
            Circuit::bytes(own.len() as u64, edges) + lists * rayon::current_num_threads() as u64;
        let room = (wanted && all_threads).then(|| session.store.reserve(bytes));
        let compiled = wanted && !matches!(room, Some(Err(_)));
        // The totals over all processes, once they have traded the shares that they wrote.
        let combine = |totals: Totals| -> Result<Totals> {
            let Some(team) = team else { return Ok(totals) };
            let note = [totals.change, totals.loss, totals.rank];
            let notes = context.publish(team, Readers::Now, own.clone(), note)?;
            if compiled {
                shares.sum_groups(scc.start..own.start.next_multiple_of(GROUP).min(scc.end));
                shares.sum_groups((own.end / GROUP * GROUP).max(scc.start)..scc.end);
            }
            Ok(notes.into_iter().fold(Totals::default(), |sum, [change, loss, rank]| {
                sum + Totals { change, loss, rank }
            }))
        };
        self.cut(context, own.clone(), all_threads);
        let start =
            self.sum(context, |block, scratch| block.set_up(context, &scc, compiled, scratch));
        let start = combine(start)?;
        let inflow = start.rank;
        if inflow < NEGLIGIBLE {
            self.sum(context, |block, _| block.rescale(context, 0.0));
            return Ok(2.0 * inflow);
        }

        let mut scale = inflow / start.loss;
        let mut course = Course::new(model.damping, session.max_iterations);
        while course.begin_sweep() {
            let totals = match (compiled, course.is_measured()) {
                (true, true) => self.sweep_compiled::<true>(context, 1.0 / scale),
                (true, false) => self.sweep_compiled::<false>(context, 1.0 / scale),
                (false, _) => self.sum(context, |block, scratch| {
                    block.sweep_stored(context, &scc, 1.0 / scale, scratch)
                }),
            };
            let totals = combine(totals)?;
            let loss = totals.loss * scale;
            if course.is_measured() {
                let bound = model.damping * totals.change * scale;
                let signed = ((inflow - loss).abs() + 1e-11 * inflow).min(bound);
                if course.ends_at(bound + signed, model.allowed_residual() * totals.rank * scale) {
                    break;
                }
            }
            if all_threads {
                session.advance(0)?
            } else {
                session.checkpoint()?
            }
            if course.rescales() {
                scale *= inflow / loss;
            }
        }
        self.sum(context, |block, _| block.rescale(context, scale));
        session.count_edges(edges * (course.sweeps + 2));
        session.count_iterations(course.sweeps);
        Ok(course.residual)
    }

    /// Cuts `vertices` into blocks that start at whole groups.
    fn cut(&mut self, context: &Context<'_>, vertices: Range<u32>, all_threads: bool) {
        let count =
            if all_threads { BLOCKS_PER_THREAD * rayon::current_num_threads() as u64 } else { 1 };
        let work =
            (context.ins.work(vertices.clone()) / count).clamp(BLOCK_WORK.start, BLOCK_WORK.end);
        let (mut start, mut count) = (vertices.start, 0);
        while start < vertices.end {
            let most = start..vertices.end.min(start.saturating_add(MOST_VERTICES - GROUP));
            let end = context.ins.piece(most, work).end;
            let end = end.checked_next_multiple_of(GROUP).unwrap_or(end).min(vertices.end);
            if count == self.blocks.len() {
                self.blocks.push(Block::default());
            }
            self.blocks[count].vertices = start..end;
            (start, count) = (end, count + 1);
        }
        self.blocks.truncate(count);
    }

    /// Pairs each block with one far from it, so that neighbours still follow one another.
    fn sweep_compiled<const MEASURED: bool>(
        &self,
        context: &Context<'_>,
        inverse_scale: f64,
    ) -> Totals {
        let (first, second) = self.blocks.split_at(self.blocks.len().div_ceil(2));
        let none = Block::default();
        let sweep = |at: usize| {
            let other = second.get(at).unwrap_or(&none);
            first[at].sweep_compiled::<MEASURED>(
                other,
                context,
                inverse_scale,
                &mut context.scratch(),
            )
        };
        match first.len() {
            1 => sweep(0),
            pairs => (0..pairs).into_par_iter().map(sweep).reduce(Totals::default, |a, b| a + b),
        }
    }

    fn sum(
        &mut self,
        context: &Context<'_>,
        work: impl Fn(&mut Block, &mut Scratch) -> Totals + Sync,
    ) -> Totals {
        let work = |block: &mut Block| work(block, &mut context.scratch());
        match &mut self.blocks[..] {
            [only] => work(only),
            blocks => blocks.par_iter_mut().map(work).reduce(Totals::default, |a, b| a + b),
        }
    }
}
