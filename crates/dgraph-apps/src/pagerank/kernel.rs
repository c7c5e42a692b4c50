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
use std::sync::{Mutex, MutexGuard, PoisonError};

use dgraph_core::Flow;
use dgraph_core::internal::{
    Batch, Codec, Lists, Plan, Readers, Session, Side, Stage, Team, zeroed,
};
use rayon::prelude::*;

use super::block::Scratch;
use super::model::Model;
use super::shares::Shares;
use super::system::System;
use super::{Solution, acyclic};
use crate::Result;

/// What all threads of a run share.
pub struct Context<'a> {
    pub session: &'a Session<'a>,
    pub model: &'a Model<'a>,
    pub ins: Lists<'a>,
    pub outs: Lists<'a>,
    pub shares: Shares<'a>,
    /// The other processes, on a cluster.
    pub team: Option<&'a Team<'a>>,
    /// Whether the budget has room for each thread to compile circuits.
    pub may_compile: bool,
    scratch: Vec<Mutex<Scratch>>,
}

impl Context<'_> {
    /// This thread's buffers. Nothing may fork while they are held.
    pub fn scratch(&self) -> MutexGuard<'_, Scratch> {
        let own = &self.scratch[rayon::current_thread_index().unwrap_or(0)];
        own.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Sends the shares of `own` to their `readers`, and `note` to all. A share starts as zero,
    /// and one that is still zero has not changed.
    pub fn publish(
        &self,
        team: &Team<'_>,
        readers: Readers,
        own: Range<u32>,
        note: [f64; 3],
    ) -> Result<Vec<[f64; 3]>> {
        let changed =
            own.map(|vertex| (vertex, self.shares.get(vertex))).filter(|&(_, share)| share != 0.0);
        let set = |vertex, share| self.shares.set(vertex, share);
        Ok(team.publish(&Codec::default(), readers, changed, &note, set)?)
    }
}

pub fn solve(session: &Session<'_>, model: &Model<'_>) -> Result<Solution> {
    let (store, count) = (session.store, session.vertices() as usize);
    let (plan, ins, outs) = (Plan::load(store)?, store.lists(Side::In)?, store.lists(Side::Out)?);
    let mut ranks = zeroed::<f64>(Shares::len_for(session.vertices()));
    let stages = plan.stages(Flow::Forward);
    let team = Team::form::<f64>(session, &stages, Flow::Forward)?;
    let shares = Shares::new(&mut ranks, session.vertices());
    let scratch = (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect();
    let room = store.reserve(Scratch::bytes(store.facts()));
    let may_compile = room.is_ok() && !model.is_weighted();
    let context =
        Context { session, model, ins, outs, shares, team: team.as_ref(), may_compile, scratch };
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
    drop(context);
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
    let (mut system, mut residual, mut edges) = (System::default(), 0.0, 0);
    let mut solve_acyclic = |vertices: Range<u32>| {
        edges += vertices.clone().map(|it| u64::from(context.ins.degree(it))).sum::<u64>();
        acyclic::solve(context, vertices);
    };
    let mut solved = batch.vertices.start;
    for scc in batch.sccs.clone().filter(|&scc| plan.is_cyclic(scc)) {
        let vertices = plan.vertices(scc..scc + 1);
        solve_acyclic(std::mem::replace(&mut solved, vertices.end)..vertices.start);
        if vertices.len() > 1 {
            residual += system.solve(context, vertices, false)?;
        } else {
            acyclic::solve_looped(context, vertices.start);
            context.session.count_edges(context.ins.degree(vertices.start).into());
        }
    }
    solve_acyclic(solved..batch.vertices.end);
    context.session.count_edges(edges);
    context.session.count_iterations(1);
    Ok(residual)
}
