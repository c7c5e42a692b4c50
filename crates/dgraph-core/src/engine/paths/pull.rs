//! A path app on a cluster. Sweeps are what processes can share, so each vertex pulls its offers.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::engine::partition::Codec;
use crate::engine::session::Session;
use crate::engine::sweeps;
use crate::flow::Side;
use crate::store::plan::Plan;
use crate::sys::alloc::repeated;
use crate::{
    Edge, Flow, Mode, PathApp, Result, SccDagApp, Schedule, Update, Values, Vertex, VertexId,
};

/// The value of each vertex before any walk, and the range from the first source to the last.
pub fn first_values<A: PathApp>(
    session: &Session<'_>,
    app: &A,
) -> Result<(Vec<A::Value>, Range<u32>)> {
    let mut values = repeated(session.vertices() as usize, app.unreached());
    let (mut first, mut end) = (u32::MAX, 0);
    for (source, value) in app.sources() {
        let source = session.graph().own(source)?;
        if app.is_better(value, values[source as usize]) {
            values[source as usize] = value;
            (first, end) = (first.min(source), end.max(source + 1));
        }
    }
    Ok((values, first..end))
}

/// The values, unless an edge on a cycle improves one. Sweeps cannot tell whether that goes on for
/// ever, so every process then gets `None`.
pub fn solve<A: PathApp>(
    session: &Session<'_>,
    app: &A,
    mode: Mode,
    schedule: Schedule,
) -> Result<Option<Vec<A::Value>>> {
    let _room = session.reserve_per_vertex(sweeps::bytes_per_vertex::<A::Value>())?;
    let (mut values, _) = first_values(session, app)?;
    let mut sources: Vec<_> = app.sources().iter().map(|it| (it.0, values[it.0.index()])).collect();
    sources.sort_unstable_by_key(|source| source.0);
    let pull = Pull { app, sources, plan: Plan::load(session.store)?, improves: false.into() };
    sweeps::solve(session, &pull, (mode, schedule), None, Some(Codec::default()), &mut values)?;
    let own = vec![u8::from(pull.improves.into_inner())];
    let all = session.transport.map(|it| it.exchange(vec![own; it.size()])).transpose()?;
    Ok(all.iter().flatten().all(|it| it[..] == [0]).then_some(values))
}

struct Pull<'a, A: PathApp> {
    app: &'a A,
    /// Ascending.
    sources: Vec<(VertexId, A::Value)>,
    plan: Plan<'a>,
    improves: AtomicBool,
}

impl<A: PathApp> SccDagApp for Pull<'_, A> {
    type Value = A::Value;

    fn init(&self, vertex: Vertex<'_>) -> A::Value {
        let found = self.sources.binary_search_by_key(&vertex.id(), |source| source.0);
        found.map_or_else(|_| self.app.unreached(), |at| self.sources[at].1)
    }

    #[inline]
    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, A::Value>) -> Update<A::Value> {
        let (Self { app, plan, .. }, to) = (self, vertex.id().0);
        let old = values.get(vertex.id());
        let take = |best, (from, weight): (VertexId, f64), side| {
            let value = values.get(from);
            if !app.is_better(value, app.unreached()) {
                return best;
            }
            let offer =
                app.extend(value, Edge::new(from.0, to, weight).reversed(side == Side::Out));
            if !app.is_better(offer, best) {
                return best;
            }
            let is_on_cycle = || app.flow() == Flow::Both || plan.scc_of(from.0) == plan.scc_of(to);
            if app.is_better(offer, value) && is_on_cycle() {
                self.improves.store(true, Relaxed);
                return best;
            }
            offer
        };
        let new = app.flow().inputs().iter().fold(old, |best, side| {
            match app.is_weighted() {
                true => vertex.edges(*side),
                false => vertex.neighbors(*side).all_weighing(1.0),
            }
            .fold(best, |best, edge| take(best, edge, *side))
        });
        Update::new(new, !app.is_better(new, old))
    }

    fn flow(&self) -> Flow {
        self.app.flow()
    }

    fn settles_in_one_update(&self) -> bool {
        true
    }
}
