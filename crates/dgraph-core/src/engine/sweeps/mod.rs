//! Walking the plan with an [`SccDagApp`].

mod cache;
mod extrapolation;
mod halo;
mod seeds;
mod sweep;
mod sweeper;
mod updater;
mod view;
mod waking;

use std::cell::Cell;
use std::ops::Range;

use rayon::prelude::*;

use self::cache::Cache;
use self::halo::Halo;
use self::seeds::News;
use self::sweeper::Sweeper;
use self::updater::{Context, Updater};
use self::view::View;
use super::partition::{Codec, Partition, Readers};
use super::session::Session;
use crate::app::scc_dag::Window;
use crate::app::vertex::{Reader, Topology};
use crate::store::plan::{Batch, Piece, Plan, Stage};
use crate::sys::alloc::filled;
use crate::{Flow, Mode, Result, SccDagApp, Schedule, VertexId};

/// Values that take no more than this stay in the cache.
const CACHED_BYTES: usize = 1 << 20;

/// The values and their next sweep, and the lists of unsettled and of active vertices.
pub const fn bytes_per_vertex<T>() -> usize {
    2 * size_of::<T>() + 16
}

pub fn first_values<A: SccDagApp>(session: &Session<'_>, app: &A) -> Result<Vec<A::Value>> {
    let topology = &Topology::load(session.store)?;
    let init = |number| app.init(Reader::new(topology).vertex(number as u32));
    Ok(filled(session.vertices() as usize, init))
}

/// With a `codec`, the run is shared with the other processes. With that or `seeds`, `values` are the
/// first ones.
pub fn solve<A: SccDagApp>(
    session: &Session<'_>,
    app: &A,
    (mode, schedule): (Mode, Schedule),
    seeds: Option<Vec<VertexId>>,
    codec: Option<Codec<A::Value>>,
    values: &mut [A::Value],
) -> Result<()> {
    let (mut topology, flow) = (Topology::load(session.store)?, app.flow());
    for &side in flow.inputs() {
        topology = topology.with(side, session.lists(side, false)?);
    }
    let topology = &topology;
    let news = seeds.map(|seeds| News::new(session, flow, seeds)).transpose()?;
    let Some(&stand_in) = values.first() else { return Ok(()) };
    // Gaps of one byte lead to values nearby.
    let (outs, edges) = (session.store.sides(flow.outputs())?, session.store.facts().edges);
    let bytes = outs[0].work(0..session.vertices()) - u64::from(session.vertices());
    let is_scattered = size_of_val(values) > CACHED_BYTES && 4 * bytes > 7 * edges;
    let context =
        &Context { app, flow, mode, session, topology, news, outs, is_scattered, stand_in };
    let plan = Plan::load(session.store)?;
    let stages = plan.stages(if schedule == Schedule::Flat { Flow::Both } else { flow });
    let partition = match codec {
        Some(_) => Partition::form::<A::Value>(session, &stages, flow)?,
        None => None,
    };
    let shared = partition.as_ref().zip(codec.as_ref());
    session.walk(&stages, |stage| -> Result<()> {
        let own = partition.as_ref().map_or(stage.vertices(), |it| it.own(&stage.vertices()));
        match stage {
            Stage::Large(Batch { vertices: scc, .. }) => {
                let halo =
                    shared.map(|(partition, codec)| Halo::new(partition, codec, values, scc));
                let mut sweeper = Sweeper::new(Updater::new(context, scc.clone()), true);
                let all = &mut View::new(0, values, Window::EMPTY);
                sweeper.converge(scc.clone(), &mut all.up_to(flow, scc), halo)?;
                sweeper.updater.finish()?;
            }
            Stage::Batches(batches) => {
                let batches: Vec<_> = batches.iter().filter(|it| it.is_within(&own)).collect();
                solve_side_by_side(context, &plan, values, stage.vertices(), &batches)?;
            }
        }
        let Some((partition, codec)) = shared else { return Ok(()) };
        let (mut scratch, reader) = (Vec::new(), Reader::new(topology));
        let solved = own.map(|vertex| (vertex, values[vertex as usize]));
        let is_new = |(vertex, value): &(u32, A::Value)| {
            !codec.same(value, &app.init(reader.vertex(*vertex)), &mut scratch)
        };
        let changed: Vec<_> = solved.filter(is_new).collect();
        let set = |vertex, value| values[vertex as usize] = value;
        partition.publish(codec, Readers::Later, changed.iter().copied(), &(), set).map(drop)
    })?;
    let Some((partition, codec)) = shared else { return Ok(()) };
    let cells = Cell::from_mut(values).as_slice_of_cells();
    let (get, set) = (|it| cells[it as usize].get(), |it, value| cells[it as usize].set(value));
    partition.gather(codec, get, set, ()).map(drop)
}

/// Solves consecutive `batches` of the stage that has the vertices `stage`.
fn solve_side_by_side<A: SccDagApp>(
    context: &Context<'_, A>,
    plan: &Plan<'_>,
    values: &mut [A::Value],
    stage: Range<u32>,
    batches: &[&Batch],
) -> Result<()> {
    let backward = context.flow == Flow::Backward;
    let mut all = View::new(0, values, Window::EMPTY);
    if let [batch] = batches
        && batch.vertices == stage
    {
        return solve_batch(context, plan, batch, all.open());
    }
    if View::<A::Value>::IS_ATOMIC {
        let all = all.open();
        return batches.par_iter().try_for_each(|it| solve_batch(context, plan, it, all.lend()));
    }
    let (before, rest) = values.split_at_mut(stage.start as usize);
    let (own, after) = rest.split_at_mut(stage.len());
    let shared = match backward {
        true => Window { first: stage.end, values: &*after },
        false => Window { first: 0, values: &*before },
    };
    let skipped = batches.first().map_or(0, |first| first.vertices.start - stage.start);
    let mut own = &mut own[skipped as usize..];
    let view = |batch: &&Batch| {
        let values = own.split_off_mut(..batch.vertices.len())?;
        Some(View::new(batch.vertices.start, values, shared))
    };
    let views: Vec<_> = batches.iter().filter_map(view).collect();
    batches
        .par_iter()
        .zip(views)
        .try_for_each(|(batch, view)| solve_batch(context, plan, batch, view))
}

/// Solves the SCCs of `batch` one by one, on this thread.
fn solve_batch<A: SccDagApp>(
    context: &Context<'_, A>,
    plan: &Plan<'_>,
    batch: &Batch,
    mut view: View<'_, A::Value>,
) -> Result<()> {
    let mut sweeper = Sweeper::new(Updater::new(context, batch.vertices.clone()), false);
    for piece in plan.pieces(batch, context.flow) {
        match piece {
            Piece::Acyclic(vertices) => solve_acyclic(&mut sweeper.updater, vertices, &mut view),
            Piece::Cyclic(scc) => {
                sweeper.converge(scc.clone(), &mut view.up_to(context.flow, &scc), None)?;
            }
        }
    }
    sweeper.updater.finish()
}

/// Updates each of `vertices` until it converges. Its inputs are final by then.
#[inline(never)]
fn solve_acyclic<A: SccDagApp>(
    updater: &mut Updater<'_, A>,
    vertices: Range<u32>,
    view: &mut View<'_, A::Value>,
) {
    let &Context { app, session, ref news, .. } = updater.context;
    let (flow, cap, mut most) = (app.flow(), session.max_iterations(), 0);
    if cap == 0 {
        return session.mark_unconverged();
    }
    let mut view = view.open();
    updater.pass(
        vertices,
        &Cache::default(),
        view.lookout(),
        #[inline(always)]
        |caller, vertex| {
            if news.as_ref().is_some_and(|news| !news.has_reached(vertex)) {
                return;
            }
            let (mut view, mut updates) = (view.up_to(flow, &(vertex..vertex + 1)), 0);
            let converged = loop {
                let update = caller.update(vertex, &view);
                view.set(vertex, update.value);
                updates += 1;
                if app.settles_in_one_update() || update.converged {
                    break update.converged;
                }
                if updates == cap || updates % 8 == 0 && session.checkpoint().is_err() {
                    session.mark_unconverged();
                    break false;
                }
            };
            most = most.max(updates);
            if let Some(news) = news.as_ref().filter(|_| updates > 1 || !converged) {
                news.spread(vertex..vertex + 1);
            }
        },
    );
    session.count_iterations(most);
}
