//! Solving one stage of the plan.

use std::ops::Range;

use super::cache::Cache;
use super::halo::Halo;
use super::seeds::News;
use super::sweeper::Sweeper;
use super::updater::{Context, Updater};
use super::view::View;
use crate::app::scc_dag::Window;
use crate::app::vertex::Topology;
use crate::engine::session::Session;
use crate::store::plan::{Batch, Piece, Plan, Stage};
use crate::sys::fork;
use crate::{Flow, Mode, Result, SccDagApp, Schedule};

/// Values that take no more than this stay in the cache.
const CACHED_BYTES: usize = 1 << 20;

/// The values and their next sweep, and the lists of unsettled and of active vertices.
pub const fn bytes_per_vertex<T>() -> usize {
    2 * size_of::<T>() + 16
}

/// The stages of a run, and the lists that it reads.
pub struct Walk<'a> {
    pub topology: Topology<'a>,
    pub plan: Plan<'a>,
    pub stages: Vec<Stage>,
}

impl<'a> Walk<'a> {
    pub fn new(session: &'a Session<'a>, flow: Flow, schedule: Schedule) -> Result<Self> {
        let (mut topology, plan) = (Topology::load(session.store)?, Plan::load(session.store)?);
        for &side in flow.inputs() {
            topology = topology.with(side, session.lists(side, false)?);
        }
        let stages = plan.stages(if schedule == Schedule::Flat { Flow::Both } else { flow });
        Ok(Self { topology, plan, stages })
    }

    pub fn context<A: SccDagApp>(
        &'a self,
        session: &'a Session<'a>,
        app: &'a A,
        mode: Mode,
        news: Option<News<'a>>,
        stand_in: A::Value,
    ) -> Result<Context<'a, A>> {
        let (flow, count, topology) = (app.flow(), session.vertices(), &self.topology);
        // Gaps of one byte lead to values nearby.
        let (outs, edges) = (session.store.sides(flow.outputs())?, session.store.facts().edges);
        let bytes = outs[0].work(0..count) - u64::from(count);
        let is_scattered =
            count as usize * size_of::<A::Value>() > CACHED_BYTES && 4 * bytes > 7 * edges;
        Ok(Context { app, flow, mode, session, topology, news, outs, is_scattered, stand_in })
    }
}

/// Solves the vertices `own` of `stage`, which lie in `view`. With a `halo`, the rest are of the same SCC.
pub fn solve<A: SccDagApp>(
    context: &Context<'_, A>,
    plan: &Plan<'_>,
    stage: &Stage,
    own: Range<u32>,
    mut view: View<'_, A::Value>,
    halo: Option<Halo<'_, A::Value>>,
) -> Result<()> {
    let (all, end) = (stage.vertices(), view.first + view.values.len() as u32);
    let in_view = all.start.max(view.first)..all.end.min(end);
    match stage {
        _ if own.is_empty() && halo.is_none() => Ok(()),
        Stage::Large(_) => {
            let mut sweeper = Sweeper::new(Updater::new(context, own), true);
            sweeper.converge(all, &mut view.up_to(context.flow, &in_view), halo)?;
            sweeper.updater.finish()
        }
        Stage::Batches(batches) => {
            let batches: Vec<_> = batches.iter().filter(|it| it.is_within(&own)).collect();
            solve_side_by_side(context, plan, view, in_view, &batches)
        }
    }
}

/// Solves consecutive `batches` of the stage of which `all` has the vertices `stage`.
fn solve_side_by_side<A: SccDagApp>(
    context: &Context<'_, A>,
    plan: &Plan<'_>,
    mut all: View<'_, A::Value>,
    stage: Range<u32>,
    batches: &[&Batch],
) -> Result<()> {
    let backward = context.flow == Flow::Backward;
    if let [batch] = batches
        && batch.vertices == stage
    {
        return solve_batch(context, plan, batch, all.open());
    }
    if View::<A::Value>::IS_ATOMIC {
        let all = all.open();
        return fork::try_for_each_run(batches.len(), &|run| {
            batches[run].iter().try_for_each(|it| solve_batch(context, plan, it, all.lend()))
        });
    }
    let (before, rest) = all.values.split_at_mut((stage.start - all.first) as usize);
    let (own, after) = rest.split_at_mut(stage.len());
    let shared = match backward {
        true => Window { first: stage.end, values: &*after },
        false => Window { first: all.first, values: &*before },
    };
    let skipped = batches.first().map_or(0, |first| first.vertices.start - stage.start);
    let mut own = &mut own[skipped as usize..];
    let view = |batch: &&Batch| {
        let values = own.split_off_mut(..batch.vertices.len())?;
        Some(View { shared, far: all.far, ..View::of(batch.vertices.start, values) })
    };
    let views = batches.iter().filter_map(view);
    fork::try_map(views, |at, view| solve_batch(context, plan, batches[at], view)).map(drop)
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
