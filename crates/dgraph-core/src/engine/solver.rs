//! Walking the plan with an app.
//!
//! Threads get disjoint slices of the values to write and a shared slice to read, so the borrow
//! checker rules out races, whatever the width of a value.

use std::ops::Range;

use rayon::prelude::*;

use super::app::{Reader, Topology, Vertex, Window};
use super::peers::Peers;
use super::session::Session;
use super::sweep::{Region, Sweeper};
use super::team::{Codec, Readers, Team};
use super::updater::{Context, Updater};
use crate::store::plan::{Batch, Plan, Stage};
use crate::{Flow, Mode, Result, SccDagApp, Schedule};

pub fn solve<A: SccDagApp>(
    session: &Session<'_>,
    app: &A,
    mode: Mode,
    schedule: Schedule,
    codec: Option<Codec<A::Value>>,
) -> Result<Vec<A::Value>> {
    let topology = &Topology::load(session.store)?;
    let context = &Context { app, flow: app.flow(), mode, session, topology };
    let count = session.vertices();
    let init = |number| app.init(Vertex { number, topology, reader: &Reader::default() });
    let mut values = crate::sys::alloc::filled(count as usize, |number| init(number as u32));
    let plan = Plan::load(session.store)?;
    let stages = match schedule == Schedule::Flat || context.flow == Flow::Both {
        true if count > 0 => {
            vec![Stage::Large(Batch { sccs: 0..session.store.facts().sccs, vertices: 0..count })]
        }
        _ => plan.stages(context.flow),
    };
    let team = codec
        .as_ref()
        .map_or(Ok(None), |_| Team::form::<A::Value>(session, &stages, context.flow))?;
    let shared = team.as_ref().zip(codec.as_ref());
    session.walk(&stages, |stage| -> Result<()> {
        let own = team.as_ref().map_or(stage.vertices(), |team| team.own(&stage.vertices()));
        match stage {
            Stage::Large(scc) => {
                let peers =
                    shared.map(|(team, codec)| Peers::new(team, codec, &values, &scc.vertices));
                solve_together(context, &mut values, scc.vertices.clone(), peers)?;
            }
            Stage::Batches(batches) => {
                let batches: Vec<_> =
                    batches.iter().filter(|batch| batch.is_within(&own)).collect();
                solve_side_by_side(context, &plan, &mut values, stage.vertices(), &batches)?;
            }
        }
        let Some((team, codec)) = shared else { return Ok(()) };
        let mut scratch = Vec::new();
        let solved = own.map(|vertex| (vertex, values[vertex as usize]));
        let changed: Vec<_> = solved
            .filter(|(vertex, value)| !codec.same(value, &init(*vertex), &mut scratch))
            .collect();
        team.publish(codec, Readers::Later, changed.iter().copied(), &(), |vertex, value| {
            values[vertex as usize] = value
        })
        .map(drop)
    })?;
    if let Some((team, codec)) = shared {
        team.gather(codec, &mut values, ())?;
    }
    Ok(values)
}

/// Solves consecutive `batches` of the stage that has the vertices `stage`.
fn solve_side_by_side<A: SccDagApp>(
    context: &Context<'_, A>,
    plan: &Plan<'_>,
    values: &mut [A::Value],
    stage: Range<u32>,
    batches: &[&Batch],
) -> Result<()> {
    let (before, rest) = values.split_at_mut(stage.start as usize);
    let (own, after) = rest.split_at_mut(stage.len());
    let upstream = match context.flow {
        Flow::Backward => Window { first: stage.end, values: &*after },
        _ => Window { first: 0, values: &*before },
    };
    let mut own =
        &mut own[batches.first().map_or(0, |first| first.vertices.start - stage.start) as usize..];
    let slices: Vec<_> =
        batches.iter().filter_map(|it| own.split_off_mut(..it.vertices.len())).collect();
    batches
        .par_iter()
        .zip(slices)
        .try_for_each(|(batch, values)| solve_batch(context, plan, batch, values, upstream))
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
    peers: Option<Peers<'_, A::Value>>,
) -> Result<()> {
    let (first, values) = up_to(context.flow, values, 0, &vertices);
    let mut sweeper = Sweeper::new(Updater::new(context, vertices.clone()), true);
    sweeper.converge(Region { vertices, first, values, upstream: Window::EMPTY }, peers)?;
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
    let mut sweeper = Sweeper::new(Updater::new(context, batch.vertices.clone()), false);
    for step in 0..batch.sccs.len() as u32 {
        let scc = match context.flow {
            Flow::Backward => batch.sccs.end - 1 - step,
            _ => batch.sccs.start + step,
        };
        let vertices = plan.vertices(scc..scc + 1);
        let (first, values) = up_to(context.flow, values, batch.vertices.start, &vertices);
        if once && !plan.is_cyclic(scc) {
            sweeper.updater.look_ahead(vertices.start);
            let update = sweeper.updater.update(vertices.start, Window { first, values }, upstream);
            values[(vertices.start - first) as usize] = update.value;
        } else {
            sweeper.converge(Region { vertices, first, values, upstream }, None)?;
        }
    }
    context.session.count_iterations(once.into());
    sweeper.updater.finish()
}
