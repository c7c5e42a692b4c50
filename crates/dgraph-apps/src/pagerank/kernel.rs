//! PageRank, SCC by SCC.
//!
//! Dangling rank would tie every vertex to every other. But it returns along the teleport vector
//! v, so it only scales the solution: we solve y = v + d P y with it dropped, and normalise once.
//! Then rank flows only along edges, and a vertex on no cycle is exact after one visit.
//!
//! If y leaves the residual r, the normalised vector is within (|r| + |sum of r|) / ((1 - d) |y|)
//! of the true one, in the L1 norm. Residuals add up over SCCs, so each gets a part of the
//! tolerance in proportion to its rank.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use dgraph_core::Flow;
use dgraph_core::internal::{Batch, Lists, Plan, Session, Side, Stage, as_atomic, zeroed};
use rayon::prelude::*;

use super::Solution;
use super::block::GROUP;
use super::model::{Model, sum_in_lanes};
use super::system::System;
use crate::Result;
use crate::lookahead::Lookahead;

/// What all threads of a run share.
pub struct Context<'a> {
    pub session: &'a Session<'a>,
    pub model: &'a Model<'a>,
    pub ins: Lists<'a>,
    pub outs: Lists<'a>,
    /// The bits of each vertex's share, then one zero that pads lists, then the groups' sums.
    pub shares: &'a [AtomicU64],
}

#[inline(always)]
pub fn load(shares: &[AtomicU64], vertex: u32) -> f64 {
    f64::from_bits(shares[vertex as usize].load(Relaxed))
}

pub fn solve(session: &Session<'_>, model: &Model<'_>) -> Result<Solution> {
    let (store, count) = (session.store, session.vertices() as usize);
    let (plan, ins, outs) = (Plan::load(store)?, store.lists(Side::In)?, store.lists(Side::Out)?);
    let mut ranks = zeroed::<f64>(count + 2 + count / GROUP as usize);
    let context = Context { session, model, ins, outs, shares: as_atomic(&mut ranks) };
    let mut residual = 0.0;
    session.walk(&plan, Flow::Forward, |stage| -> Result<()> {
        residual += match stage {
            Stage::Large(scc) => System::default().solve(&context, scc.vertices.clone(), true)?,
            Stage::Batches(batches) => batches
                .par_iter()
                .map(|it| solve_batch(&context, &plan, it))
                .sum::<Result<f64>>()?,
        };
        Ok(())
    })?;
    ranks.truncate(count);
    let total = model.normalize(&mut ranks);
    let error_bound = if ranks.is_empty() {
        0.0
    } else {
        residual / (total * (1.0 - model.damping)) + model.rounding
    };
    Ok(Solution { ranks, error_bound })
}

/// Returns the bound on the residual that the batch leaves.
fn solve_batch(context: &Context<'_>, plan: &Plan<'_>, batch: &Batch) -> Result<f64> {
    let Context { session, model, ins, shares, .. } = context;
    let (mut system, mut residual, mut edges) = (System::default(), 0.0, 0);
    let mut ahead = Lookahead::new(ins, batch.vertices.clone());
    for scc in batch.sccs.clone() {
        let vertices = plan.vertices(scc..scc + 1);
        if vertices.len() > 1 {
            residual += system.solve(context, vertices, false)?;
            continue;
        }
        // Its own share is still zero, and its loops are solved in closed form.
        let (vertex, mut loops) = (vertices.start, 0.0);
        if plan.is_cyclic(scc) {
            model.for_each(ins, vertex, |source, weight| {
                loops += if source == vertex { weight } else { 0.0 }
            });
        }
        let inflow = match ahead
            .list(vertex, |it| load(shares, it))
            .filter(|it| it.len() <= 256 && !model.is_weighted())
        {
            Some(sources) => sum_in_lanes(sources, |it| load(shares, it)),
            None => model.inflow(ins, vertex, |it| load(shares, it)),
        };
        let rank = model.teleport(vertex) + model.damping * inflow;
        let share = rank / (model.divisor(vertex) - model.damping * loops);
        shares[vertex as usize].store(share.to_bits(), Relaxed);
        edges += u64::from(ins.degree(vertex));
    }
    session.count_edges(edges);
    session.count_iterations(1);
    Ok(residual)
}
