//! PageRank, SCC by SCC.
//!
//! Dangling rank would tie every vertex to every other. But it returns along the teleport vector
//! v, so it only scales the solution: we solve y = v + d P y with it dropped, and normalise once.
//! Then rank flows only along edges, and a vertex on no cycle is exact after one visit.
//!
//! If y leaves the residual r, the normalised vector is within (|r| + |sum of r|) / ((1 - d) |y|)
//! of the true one, in the L1 norm. Residuals add up over SCCs, so each gets a part of the
//! tolerance in proportion to its rank.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use dgraph_core::Flow;
use dgraph_core::internal::{
    Batch, Codec, Lists, Plan, Readers, Session, Side, Stage, Team, as_atomic, zeroed,
};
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
    /// The other processes, on a cluster.
    pub team: Option<&'a Team<'a>>,
}

impl Context<'_> {
    /// Sends the shares of `own` to their `readers`, and `note` to all. A share starts as zero,
    /// and one that is still zero has not changed.
    pub fn publish(
        &self,
        team: &Team<'_>,
        readers: Readers,
        own: Range<u32>,
        note: [f64; 3],
    ) -> Result<Vec<[f64; 3]>> {
        let changed = own
            .map(|vertex| (vertex, load(self.shares, vertex)))
            .filter(|&(_, share)| share != 0.0);
        let set =
            |vertex: u32, share: f64| self.shares[vertex as usize].store(share.to_bits(), Relaxed);
        Ok(team.publish(&Codec::default(), readers, changed, &note, set)?)
    }
}

#[inline(always)]
pub fn load(shares: &[AtomicU64], vertex: u32) -> f64 {
    f64::from_bits(shares[vertex as usize].load(Relaxed))
}

pub fn solve(session: &Session<'_>, model: &Model<'_>) -> Result<Solution> {
    let (store, count) = (session.store, session.vertices() as usize);
    let (plan, ins, outs) = (Plan::load(store)?, store.lists(Side::In)?, store.lists(Side::Out)?);
    let mut ranks = zeroed::<f64>(count + 2 + count / GROUP as usize);
    let stages = plan.stages(Flow::Forward);
    let team = Team::form::<f64>(session, &stages, Flow::Forward)?;
    let context =
        Context { session, model, ins, outs, shares: as_atomic(&mut ranks), team: team.as_ref() };
    let mut residual = 0.0;
    session.walk(&stages, |stage| -> Result<()> {
        let own = context.team.map_or(stage.vertices(), |team| team.own(&stage.vertices()));
        residual += match stage {
            Stage::Large(scc) => {
                // All processes learn the residual of an SCC that they share. One counts it.
                let residual = System::default().solve(&context, scc.vertices.clone(), true)?;
                if context.team.is_none_or(Team::leads) { residual } else { 0.0 }
            }
            Stage::Batches(batches) => {
                let batches = batches.par_iter().filter(|batch| batch.is_within(&own));
                batches.map(|batch| solve_batch(&context, &plan, batch)).sum::<Result<f64>>()?
            }
        };
        context
            .team
            .map_or(Ok(()), |team| context.publish(team, Readers::Later, own, [0.0; 3]).map(drop))
    })?;
    ranks.truncate(count);
    if let Some(team) = &team {
        residual = team.gather(&Codec::default(), &mut ranks, residual)?.iter().sum();
    }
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
