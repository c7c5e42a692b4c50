//! Bellman-Ford: a vertex takes the shortest way in that its in-neighbours offer.

use dgraph_core::{
    Executor, Flow, Run, SccDagApp, Session, Update, Values, Vertex, VertexId, accurate_sum,
};

use crate::error::name;
use crate::paths::{Scope, unreached_from};
use crate::shared::outcome::padded;
use crate::shared::weights::Costs;
use crate::{Error, Result};

pub fn solve(
    executor: &Executor<'_>,
    session: &Session<'_>,
    scope: &Scope,
    costs: &Costs<'_>,
) -> Result<Run<f64>> {
    if !costs.may_be_negative(session.graph()) {
        let beyond = scope.beyond();
        let run = match scope.flow {
            Flow::Forward => executor.run_distributed(&Distance::<true> { scope, beyond, costs }),
            _ => executor.run_distributed(&Distance::<false> { scope, beyond, costs }),
        };
        return Ok(padded(executor, unreached_from(run?, beyond, f64::INFINITY), 0.0));
    }
    // A vertex cannot see that it is on a negative cycle, so the sweeps pause ever less often for
    // a look at the parents.
    let mut run = executor.clone().max_iterations(0).run(&Traced(scope))?;
    let mut sweeps = 0u64;
    loop {
        let more = sweeps.max(16).min(session.max_iterations() - sweeps);
        run = executor.clone().max_iterations(more).run_from(&Traced(scope), run.into_values())?;
        session.count_edges(run.edges_scanned());
        session.count_iterations(sweeps + run.iterations());
        reject_cycle(session, scope.flow, &run)?;
        sweeps += more;
        if run.converged() || sweeps == session.max_iterations() {
            let distances = session.state(|vertex| run[vertex].distance)?;
            return Ok(session.finish(distances).and_converged(run.converged()));
        }
    }
}

/// It runs faster where the compiler knows the flow to be `FORWARD`.
struct Distance<'a, const FORWARD: bool> {
    scope: &'a Scope,
    beyond: f64,
    costs: &'a Costs<'a>,
}

impl<const FORWARD: bool> SccDagApp for Distance<'_, FORWARD> {
    type Value = f64;

    fn init(&self, vertex: Vertex<'_>) -> f64 {
        if self.scope.has_root(vertex.id()) { 0.0 } else { self.beyond }
    }

    #[inline(always)]
    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, f64>) -> Update<f64> {
        let old = values.get(vertex.id());
        let mut new = old;
        for &side in self.flow().inputs() {
            let edges = self.costs.apply(vertex.id(), vertex.edges(side));
            let offers = edges.map(|(u, cost)| values.get(u) + cost);
            new = offers.fold(new, |best, offer| if offer < best { offer } else { best });
        }
        Update::new(new, new == old)
    }

    fn settles_in_one_update(&self) -> bool {
        true
    }

    #[inline(always)]
    fn flow(&self) -> Flow {
        if FORWARD { Flow::Forward } else { self.scope.flow }
    }

    fn priority(&self, distance: f64) -> Option<f64> {
        Some(if distance == self.beyond { f64::INFINITY } else { distance })
    }
}

/// The best way in so far, where weights may be negative.
#[derive(Clone, Copy, PartialEq)]
struct Way {
    distance: f64,
    /// The distance with everything rounded up. Ways are compared by this, or a cycle such as 0.1,
    /// 0.2, -0.3 could shorten a path for ever by rounding alone.
    bound: f64,
    /// The last edge: its source and its weight.
    last: Option<(VertexId, f64)>,
}

struct Traced<'a>(&'a Scope);

impl SccDagApp for Traced<'_> {
    type Value = Way;

    fn init(&self, vertex: Vertex<'_>) -> Way {
        let distance = if self.0.has_root(vertex.id()) { 0.0 } else { f64::INFINITY };
        Way { distance, bound: distance, last: None }
    }

    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, Way>) -> Update<Way> {
        let old = values.get(vertex.id());
        let edges = self.flow().inputs().iter().flat_map(|&side| vertex.edges(side));
        let new = edges.fold(old, |best, (parent, weight)| {
            let (way, last) = (values.get(parent), Some((parent, weight)));
            let most = if weight.fract() == 0.0 { weight } else { weight.next_up() };
            let sum = way.bound + most;
            let bound =
                if accurate_sum([way.bound, most, -sum]) > 0.0 { sum.next_up() } else { sum };
            // The parent's distance may have moved without moving this bound.
            let is_better = bound < best.bound || bound == best.bound && last == best.last;
            if is_better { Way { distance: way.distance + weight, bound, last } } else { best }
        });
        Update::new(new, new == old)
    }

    fn flow(&self) -> Flow {
        self.0.flow
    }

    fn settles_in_one_update(&self) -> bool {
        true
    }
}

/// Fails if following the parents leads round a cycle, which only a negative one can make them do.
fn reject_cycle(session: &Session<'_>, flow: Flow, ways: &Run<Way>) -> Result<()> {
    let (graph, parent) = (session.graph(), |&it: &VertexId| ways[it].last.map(|last| last.0));
    // The vertex from which each was first come upon.
    let mut seen_from = session.state(|_| None)?;
    for start in graph.vertex_ids() {
        let mut upward = std::iter::successors(Some(start), parent);
        let seen = upward.find(|&it| {
            let was_seen = seen_from[it].is_some();
            seen_from[it].get_or_insert(start);
            was_seen
        });
        let Some(first) = seen.filter(|&it| seen_from[it] == Some(start)) else { continue };
        let round = std::iter::successors(Some(first), |it| parent(it).filter(|&it| it != first));
        let (mut cycle, order): (Vec<_>, _) = (round.collect(), graph.id_order()?);
        if flow != Flow::Backward {
            cycle.reverse();
        }
        let smallest = (0..cycle.len()).min_by_key(|&at| order.ordinal(cycle[at])).unwrap_or(0);
        cycle.rotate_left(smallest);
        let weight = accurate_sum(cycle.iter().filter_map(|&it| ways[it].last).map(|last| last.1));
        let cycle = cycle.into_iter().map(|it| name(graph, it)).collect();
        return Err(Error::NegativeCycle { cycle, weight });
    }
    Ok(())
}
