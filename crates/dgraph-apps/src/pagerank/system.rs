//! The linear system of one SCC, solved by Gauss-Seidel sweeps.
//!
//! What flows in from upstream is summed once. If memory allows, the edges inside the SCC are
//! decoded once too, into the layout of `block`.
//!
//! At the solution an SCC loses as much rank as it takes in. Scaling its values to that balance
//! after each sweep removes the slowest mode of the error. The scale is kept as one factor, and
//! applied to the values only at the end.

use std::ops::Range;

use dgraph_core::internal::Readers;
use rayon::prelude::*;

use super::block::{self, Block, Scratch, Totals};
use super::kernel::Context;
use crate::Result;

/// An SCC that takes in less rank than this gets none: its shares could underflow.
const NEGLIGIBLE: f64 = 1e-40;

/// Keeps its buffers from one SCC to the next.
#[derive(Default)]
pub struct System {
    blocks: Vec<Block>,
    scratch: Scratch,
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
        // The totals over all processes, once they have traded the shares that they wrote.
        let combine = |totals: Totals| -> Result<Totals> {
            let Some(team) = team else { return Ok(totals) };
            let notes = context.publish(
                team,
                Readers::Now,
                own.clone(),
                [totals.change, totals.loss, totals.rank],
            )?;
            block::sum_groups(shares, &scc, session.vertices());
            Ok(notes.into_iter().fold(Totals::default(), |sum, [change, loss, rank]| {
                sum + Totals { change, loss, rank }
            }))
        };
        let edges: u64 = own.clone().map(|vertex| u64::from(ins.degree(vertex))).sum();
        // Setting up also holds three copies of a list on each thread.
        let lists = 24
            * u64::from(session.store.facts().max_degree[0])
            * rayon::current_num_threads() as u64;
        // Long lists with no runs of ids in them gain nothing from the layout.
        let is_scattered = edges >= 16 * own.len() as u64 && ins.work(own.clone()) > edges / 4 * 5;
        let wanted = !model.is_weighted() && !is_scattered && edges < 1 << 32;
        let room = (wanted && all_threads)
            .then(|| session.store.reserve(4 * edges + 16 * own.len() as u64 + lists));
        let decoded = wanted && !matches!(room, Some(Err(_)));
        let pieces = ins.split(own.clone(), block::WORK);
        self.blocks.resize_with(pieces.len(), Block::default);
        let align = |bound: u32| {
            if bound == own.end {
                bound
            } else {
                (bound / block::GROUP * block::GROUP).max(own.start)
            }
        };
        self.blocks
            .iter_mut()
            .zip(pieces)
            .for_each(|(block, it)| block.vertices = align(it.start)..align(it.end));
        let start = match &mut self.blocks[..] {
            [only] => only.set_up(context, &scc, decoded, &mut self.scratch),
            blocks => {
                let set_up = |scratch: &mut _, block: &mut Block| {
                    block.set_up(context, &scc, decoded, scratch)
                };
                blocks
                    .par_iter_mut()
                    .map_init(Scratch::default, set_up)
                    .reduce(Totals::default, |a, b| a + b)
            }
        };
        let start = combine(start)?;
        let inflow = start.rank;
        if inflow < NEGLIGIBLE {
            self.sum(|block| block.rescale(shares, 0.0));
            return Ok(2.0 * inflow);
        }

        let (mut scale, mut rescaling, mut setbacks) = (inflow / start.loss, true, 0);
        let (mut sweeps, mut residual, mut best) = (0, f64::INFINITY, (f64::INFINITY, 0));
        while sweeps < session.max_iterations {
            sweeps += 1;
            let totals = self.sum(|block| match decoded {
                true => {
                    let totals = block.sweep_decoded(shares, model.damping, 1.0 / scale);
                    block::sum_groups(shares, &block.vertices, session.vertices());
                    totals
                }
                false => block.sweep_stored(context, &scc, 1.0 / scale),
            });
            let totals = combine(totals)?;
            let (bound, loss) = (model.damping * totals.change * scale, totals.loss * scale);
            let signed = ((inflow - loss).abs() + 1e-11 * inflow).min(bound);
            let before = std::mem::replace(&mut residual, bound + signed);
            if residual <= model.allowed_residual() * (inflow + model.damping * totals.rank * scale)
            {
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
        self.sum(|block| block.rescale(shares, scale));
        session.count_edges(edges * (sweeps + 2));
        session.count_iterations(sweeps);
        Ok(residual)
    }

    fn sum(&self, work: impl Fn(&Block) -> Totals + Sync + Send) -> Totals {
        match &self.blocks[..] {
            [only] => work(only),
            blocks => blocks.par_iter().map(work).reduce(Totals::default, |a, b| a + b),
        }
    }
}
