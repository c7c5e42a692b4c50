//! Showing an [`SccDagApp`] one edge at a time, so that values can be pushed along the edges.

use std::cell::Cell;

use super::paths::search::Search;
use super::paths::values::Algebra;
use super::paths::walk;
use super::session::Session;
use crate::app::scc_dag::Window;
use crate::app::vertex::{Reader, Topology};
use crate::store::held::Held;
use crate::sys::fork;
use crate::{Flow, Result, SccDagApp, Side, Step, Update, Values};

/// Solves `app` as paths, if it has a priority, and then tells whether `values` are final.
pub fn solve<A: SccDagApp>(
    session: &Session<'_>,
    app: &A,
    values: &mut [A::Value],
) -> Result<Option<bool>> {
    if values.first().is_none_or(|&value| app.priority(value).is_none()) {
        return Ok(None);
    }
    let Ok(_room) = session.store.reserve(walk::least_bytes(session, app.flow())) else {
        return Ok(None);
    };
    session.count_iterations(1);
    let push = Push::new(session, app)?;
    let is_reached = |value: &A::Value| push.is_reached(*value);
    let span = |piece: usize, values: &[A::Value]| {
        let ends = [values.iter().position(is_reached)?, values.iter().rposition(is_reached)?];
        Some(ends.map(|at| (piece * PIECE + at) as u32))
    };
    let spans = fork::map(values.chunks(PIECE), span).into_iter().flatten();
    let Some([first, last]) = spans.reduce(|a, b| [a[0], b[1]]) else { return Ok(Some(true)) };
    let start = values[first as usize];
    walk::solve(Search::new(session, &push, values, start)?, first..last + 1, None, true).map(Some)
}

const PIECE: usize = 1 << 14;

pub struct Push<'a, A> {
    app: &'a A,
    topology: Topology<'a>,
}

impl<'a, A: SccDagApp> Push<'a, A> {
    pub fn new(session: &Session<'a>, app: &'a A) -> Result<Self> {
        Ok(Self { app, topology: Topology::load(session.store)? })
    }

    /// Updates the far end of `edge`, which has `current`, as if that were its only edge and the
    /// near end had `value`. Once the app is inlined, nothing is left of these lists and windows.
    #[inline(always)]
    pub fn update(&self, value: A::Value, edge: Step, current: A::Value) -> Update<A::Value> {
        let (from, to) = ([edge.from().0], edge.to().0);
        let mut reader = Reader { weight: Some(edge.weight()), ..Reader::new(&self.topology) };
        let flow = self.app.flow();
        for &side in flow.inputs() {
            let has_it = flow != Flow::Both || edge.is_reversed() == (side == Side::Out);
            let starts = if has_it { &[0, 1] } else { &[0, 0] };
            reader.held[side as usize] = Held { first: to, starts, entries: &from };
        }
        let values = Values {
            cells: Window::EMPTY,
            local: Window { first: to, values: &[current] },
            shared: Window { first: from[0], values: &[value] },
            far: None,
            stand_in: &current,
            misread: &Cell::new(None),
            forbidden: &[],
        };
        self.app.update(reader.vertex(to), &values)
    }
}

impl<A: SccDagApp> Algebra for Push<'_, A> {
    type Value = A::Value;

    fn unreached(&self) -> Option<A::Value> {
        None
    }

    #[inline(always)]
    fn extend(&self, value: A::Value, edge: Step, current: A::Value) -> (A::Value, bool) {
        let update = self.update(value, edge, current);
        (update.value, !update.converged)
    }

    #[inline(always)]
    fn is_reached(&self, value: A::Value) -> bool {
        self.cost(value) < f64::INFINITY
    }

    #[inline(always)]
    fn cost(&self, value: A::Value) -> f64 {
        self.app.priority(value).unwrap_or(f64::INFINITY)
    }

    #[inline(always)]
    fn is_better(&self, value: A::Value, other: A::Value) -> bool {
        self.cost(value) < self.cost(other)
    }

    fn flow(&self) -> Flow {
        self.app.flow()
    }

    fn is_weighted(&self) -> bool {
        true
    }

    fn improves_forever(&self, _: &[f64]) -> bool {
        true
    }
}
