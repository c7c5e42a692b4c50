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

        let (mut scale, mut rescaling, mut setbacks) = (inflow / start.loss, true, 0);
        let (mut sweeps, mut residual, mut best) = (0, f64::INFINITY, (f64::INFINITY, 0));
        while sweeps < session.max_iterations {
            sweeps += 1;
            let totals = match compiled {
                true => self.sweep_compiled(context, 1.0 / scale),
                false => self.sum(context, |block, scratch| {
                    block.sweep_stored(context, &scc, 1.0 / scale, scratch)
                }),
            };
            let totals = combine(totals)?;
            let (bound, loss) = (model.damping * totals.change * scale, totals.loss * scale);
            let signed = ((inflow - loss).abs() + 1e-11 * inflow).min(bound);
            let before = std::mem::replace(&mut residual, bound + signed);
            if residual <= model.allowed_residual() * totals.rank * scale {
                break;
            }
            best = if residual < best.0 { (residual, sweeps) } else { best };
            if !rescaling && sweeps > best.1 + 100 {
                // Only rounding is left. The caller sees that the bound was not met.
                break;
            }
            if all_threads {
                session.advance(0)?
            } else {
                session.checkpoint()?
            }
            // Plain sweeps gain a factor of the damping at the least.
            setbacks += u32::from(residual > model.damping * before);
            rescaling &= setbacks < 3;
            if rescaling && sweeps < session.max_iterations {
                scale *= inflow / loss;
            }
        }
        self.sum(context, |block, _| block.rescale(context, scale));
        session.count_edges(edges * (sweeps + 2));
        session.count_iterations(sweeps);
        Ok(residual)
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
    fn sweep_compiled(&self, context: &Context<'_>, inverse_scale: f64) -> Totals {
        let (first, second) = self.blocks.split_at(self.blocks.len().div_ceil(2));
        let none = Block::default();
        let sweep = |at: usize| {
            let other = second.get(at).unwrap_or(&none);
            first[at].sweep_compiled(other, context, inverse_scale, &mut context.scratch())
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
