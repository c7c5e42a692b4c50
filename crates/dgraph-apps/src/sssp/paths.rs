//! Shortest paths as a [`PathApp`].

use dgraph_core::{Executor, Flow, PathApp, Run, Step, VertexId, accurate_sum};

use crate::paths::{Scope, unreached_from};
use crate::shared::outcome::padded;
use crate::shared::weights::Costs;
use crate::{Error, Result};

pub fn solve(executor: &Executor<'_>, scope: &Scope, costs: &Costs<'_>) -> Result<Run<f64>> {
    let graph = executor.graph();
    let heaviest =
        graph.weight_summary().map_or(1.0, |it| if it.whole { it.max } else { f64::INFINITY });
    // Narrow values cost a pass to widen them, which few updates in the cache do not repay.
    let is_light = graph.vertex_count() < 1 << 18 && graph.largest_scc() < 1 << 12;
    let count = graph.vertex_count();
    // The processes of a cluster must choose alike, whatever their budgets.
    let can_widen = executor.is_distributed() || graph.reserve(12 * count as u64).is_ok();
    let fill = |run| unreached_from(run, scope.beyond(), f64::INFINITY);
    let run = match costs {
        Costs::Hashed(_) => executor
            .run_paths(&Shortest::new(scope, |it: Step| costs.of(it.from(), it.to(), 1.0)))
            .map(fill),
        _ if is_light || !can_widen || heaviest * count as f64 >= f64::from(u32::MAX) => {
            executor.run_paths(&Shortest::new(scope, Step::weight)).map(fill)
        }
        _ => {
            let beyond = scope.whole_beyond();
            let run = executor.run_paths(&ShortestWhole { scope, beyond })?;
            if run.values().is_empty() {
                return Ok(padded(executor, run.map_values(|_| Vec::new()), 0.0));
            }
            let _room = graph.reserve(4 * count as u64)?;
            let widen = |it| if run[it] == beyond { f64::INFINITY } else { run[it].into() };
            let distances = executor.session(|session| session.state(widen).map(Vec::from))?;
            Ok(run.map_values(|_| distances))
        }
    };
    run.map(|run| padded(executor, run, 0.0)).map_err(|error| match error {
        dgraph_core::Error::ImprovingCycle { cycle, weights, .. } => {
            Error::NegativeCycle { cycle, weight: accurate_sum(weights) }
        }
        other => other.into(),
    })
}

struct Shortest<'a, F> {
    scope: &'a Scope,
    beyond: f64,
    length: F,
}

impl<'a, F> Shortest<'a, F> {
    fn new(scope: &'a Scope, length: F) -> Self {
        Self { scope, beyond: scope.beyond(), length }
    }
}

impl<F: Fn(Step) -> f64 + Sync> PathApp for Shortest<'_, F> {
    type Value = f64;

    fn sources(&self) -> Vec<(VertexId, f64)> {
        self.scope.roots.iter().map(|&root| (root, 0.0)).collect()
    }

    fn unreached(&self) -> f64 {
        self.beyond
    }

    fn extend(&self, distance: f64, edge: Step) -> f64 {
        distance + (self.length)(edge)
    }

    fn cost(&self, distance: f64) -> f64 {
        distance
    }

    fn flow(&self) -> Flow {
        self.scope.flow
    }

    fn is_local(&self) -> bool {
        self.scope.limit.is_finite()
    }

    fn improves_forever(&self, weights: &[f64]) -> bool {
        // A decimal such as 0.1 was rounded when it was read. A whole number was not.
        let rounded = weights.iter().filter(|weight| weight.fract() != 0.0);
        let noise: f64 = rounded.map(|weight| weight.abs() * (f64::EPSILON / 2.0)).sum();
        accurate_sum(weights.iter().copied()) < -noise
    }
}

/// The same where every distance fits 32 bits. A search is bound by cache misses, so the narrower
/// the better.
struct ShortestWhole<'a> {
    scope: &'a Scope,
    beyond: u32,
}

impl PathApp for ShortestWhole<'_> {
    type Value = u32;

    fn sources(&self) -> Vec<(VertexId, u32)> {
        self.scope.roots.iter().map(|&root| (root, 0)).collect()
    }

    fn unreached(&self) -> u32 {
        self.beyond
    }

    fn extend(&self, distance: u32, edge: Step) -> u32 {
        distance.saturating_add(edge.whole_weight())
    }

    fn cost(&self, distance: u32) -> f64 {
        distance.into()
    }

    fn is_better(&self, distance: u32, other: u32) -> bool {
        distance < other
    }

    fn flow(&self) -> Flow {
        self.scope.flow
    }

    fn is_local(&self) -> bool {
        self.scope.limit.is_finite()
    }
}
