//! Walking the plan with an app.
//!
//! Threads get disjoint slices of the values to write and a shared slice to read, so the borrow
//! checker rules out races, whatever the width of a value.

use std::cell::Cell;
use std::ops::Range;

use rayon::prelude::*;

use super::app::{Topology, Vertex, Window};
use super::plan::{Batch, Plan, Stage};
use super::session::Session;
use super::sweep::{Region, Sweeper};
use super::updater::{Context, Updater};
use crate::{Flow, Mode, Result, SccDagApp, Schedule};

pub fn solve<A: SccDagApp>(
    session: &Session<'_>,
    app: &A,
    mode: Mode,
    schedule: Schedule,
) -> Result<Vec<A::Value>> {
    let topology = &Topology::load(session.store)?;
    let context = &Context { app, flow: app.flow(), mode, session, topology };
    let count = session.vertices();
    let mut values = crate::sys::alloc::filled(count as usize, |number| {
        app.init(Vertex { number: number as u32, topology, edges_scanned: &Cell::new(0) })
    });
    if schedule == Schedule::Flat || context.flow == Flow::Both {
        solve_together(context, &mut values, 0..count)?;
        session.advance(count as usize)?;
        return Ok(values);
    }
    let plan = Plan::load(session.store)?;
    session.walk(&plan, context.flow, |stage| match stage {
        Stage::Large(scc) => solve_together(context, &mut values, scc.vertices.clone()),
        Stage::Batches(batches) => {
            let range = stage.vertices();
            let (before, rest) = values.split_at_mut(range.start as usize);
            let (mut own, after) = rest.split_at_mut(range.len());
            let upstream = match context.flow {
                Flow::Backward => Window { first: range.end, values: &*after },
                _ => Window { first: 0, values: &*before },
            };
            let slices = batches.iter().filter_map(|it| own.split_off_mut(..it.vertices.len()));
            let slices: Vec<_> = slices.collect();
            batches.par_iter().zip(slices).try_for_each(|(batch, values)| {
                solve_batch(context, &plan, batch, values, upstream)
            })
        }
    })?;
    Ok(values)
}

/// The part of `values`, which starts at vertex `first`, that the SCC `vertices` may read.
fn up_to<'v, T>(
    flow: Flow,
    values: &'v mut [T],
    first: u32,
    vertices: &Range<u32>,
) -> (u32, &'v mut [T]) {
    match flow {
        Flow::Backward => (vertices.start, &mut values[(vertices.start - first) as usize..]),
        _ => (first, &mut values[..(vertices.end - first) as usize]),
    }
}

/// Solves `vertices` as one, with all threads.
fn solve_together<A: SccDagApp>(
    context: &Context<'_, A>,
    values: &mut [A::Value],
    vertices: Range<u32>,
) -> Result<()> {
    let (first, values) = up_to(context.flow, values, 0, &vertices);
    let mut sweeper = Sweeper::new(Updater::new(context), true);
    sweeper.converge(Region { vertices, first, values, upstream: Window::EMPTY })?;
    sweeper.updater.finish()
}

/// Solves the SCCs of `batch` one by one, on this thread.
fn solve_batch<A: SccDagApp>(
    context: &Context<'_, A>,
    plan: &Plan<'_>,
    batch: &Batch,
    values: &mut [A::Value],
    upstream: Window<'_, A::Value>,
) -> Result<()> {
    let once = context.app.settles_in_one_update() && context.session.max_iterations > 0;
    let mut sweeper = Sweeper::new(Updater::new(context), false);
    for step in 0..batch.sccs.len() as u32 {
        let scc = match context.flow {
            Flow::Backward => batch.sccs.end - 1 - step,
            _ => batch.sccs.start + step,
        };
        let vertices = plan.vertices(scc..scc + 1);
        let (first, values) = up_to(context.flow, values, batch.vertices.start, &vertices);
        if once && !plan.is_cyclic(scc) {
            let update = sweeper.updater.update(vertices.start, Window { first, values }, upstream);
            values[(vertices.start - first) as usize] = update.value;
        } else {
            sweeper.converge(Region { vertices, first, values, upstream })?;
        }
    }
    context.session.count_iterations(once.into());
    sweeper.updater.finish()
}
