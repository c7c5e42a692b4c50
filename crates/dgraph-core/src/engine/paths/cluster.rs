//! A search on a cluster. A process makes its offers to its own copies of the ghosts, and sends
//! the best of them to their owners.

use std::ops::Range;

use super::parts::Standing;
use super::search::Search;
use super::values::Algebra;
use super::waiting::Waiting;
use super::walk::{self, Peers};
use crate::engine::partition::Partition;
use crate::engine::partition::codec::Serde;
use crate::engine::partition::ghosts::Ghosts;
use crate::engine::partition::slots::Slots;
use crate::engine::session::Session;
use crate::store::plan::Plan;
use crate::sys::alloc::repeated;
use crate::{Flow, PathApp, Result, Step};

/// The values on process 0, and none on the others. If an edge improves a value in an SCC that they
/// share, all get `None`.
pub fn solve<A: PathApp>(session: &Session<'_>, app: &A) -> Result<Option<Vec<A::Value>>> {
    let (store, flow, value_bytes) = (session.store, app.flow(), size_of::<A::Value>() as u64);
    let (stages, sides) = (Plan::load(store)?.stages(flow), store.sides(flow.outputs())?);
    let Some(partition) = &Partition::form(session, &stages, flow, &sides)? else {
        return Ok(None);
    };
    let ghosts = Ghosts::find(partition, &sides)?;
    let ((slots, _table), messages) =
        (ghosts.slots()?, partition.message_bytes::<A::Value>(2 * ghosts.count()));
    drop(ghosts);
    let gathered = if partition.gathers_apart(&slots) { session.vertices() } else { 0 };
    let held = value_bytes * (u64::from(slots.len) + u64::from(gathered)) + messages;
    let _room = store.reserve(held + walk::least_bytes(session, flow))?;

    // One more slot serves the vertices that are not held.
    let mut values = repeated(slots.len as usize + 1, app.unreached());
    let sources =
        walk::place_sources(session, app, &mut values, |it| slots.holds(it).then(|| slots.of(it)))?;
    if let Some((sources, start)) = sources {
        let algebra = Slotted { app, slots: &slots };
        let mut search = Search::new(session, &algebra, &mut values, start)?;
        search.sampled = partition.own().max_by_key(Range::len).unwrap_or(0..0);
        if !walk::solve(search, sources, Some(partition), true)? {
            return Ok(None);
        }
    }
    let blank = || repeated(gathered as usize, app.unreached());
    partition.gather_array(&Serde, (&slots, values), blank).map(Some)
}

impl<'s, A: PathApp> Peers<Slotted<'s, A>> for Partition<'_> {
    fn partition(&self) -> &Partition<'_> {
        self
    }

    fn enter(&self, search: &Search<'_, Slotted<'s, A>>, phase: Range<u32>) -> Result<()> {
        let offers = |process| {
            let ghosts = search.algebra.slots.within(self.part_at(phase.start, process));
            ghosts.map(|it| (it, search.value(it))).filter(|it| search.algebra.is_reached(it.1))
        };
        let take = |_, vertex, offer| _ = search.take::<false>(vertex, offer);
        self.round(&Serde, offers, &(), take).map(drop)
    }

    fn trade(
        &self,
        search: &Search<'_, Slotted<'s, A>>,
        scc: &Range<u32>,
        waiting: &Waiting,
        standing: Standing,
    ) -> Result<Standing> {
        let offers = |process| {
            let ghosts = waiting.take(&self.part_at(scc.start, process));
            ghosts.into_iter().map(|it| (it, search.value(it)))
        };
        let all = self.round(&Serde, offers, &standing, |_, vertex, offer| {
            if scc.contains(&vertex) && search.take::<false>(vertex, offer) {
                waiting.insert(vertex);
            }
        })?;
        Ok(all.into_iter().fold(standing, Standing::max))
    }
}

/// An app whose values lie in `slots`.
struct Slotted<'a, A> {
    app: &'a A,
    slots: &'a Slots,
}

impl<A: PathApp> Algebra for Slotted<'_, A> {
    type Value = A::Value;

    fn unreached(&self) -> Option<A::Value> {
        Algebra::unreached(self.app)
    }

    #[inline(always)]
    fn extend(&self, value: A::Value, edge: Step, current: A::Value) -> (A::Value, bool) {
        Algebra::extend(self.app, value, edge, current)
    }

    #[inline(always)]
    fn is_reached(&self, value: A::Value) -> bool {
        self.app.is_reached(value)
    }

    #[inline(always)]
    fn cost(&self, value: A::Value) -> f64 {
        PathApp::cost(self.app, value)
    }

    #[inline(always)]
    fn is_better(&self, value: A::Value, other: A::Value) -> bool {
        PathApp::is_better(self.app, value, other)
    }

    fn flow(&self) -> Flow {
        PathApp::flow(self.app)
    }

    fn is_weighted(&self) -> bool {
        PathApp::is_weighted(self.app)
    }

    fn improves_forever(&self, weights: &[f64]) -> bool {
        PathApp::improves_forever(self.app, weights)
    }

    #[inline(always)]
    fn slot(&self, vertex: u32) -> u32 {
        self.slots.of(vertex)
    }
}
