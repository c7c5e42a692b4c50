//! Shortest paths as a [`PathApp`].

use dgraph_core::{Edge, Executor, Flow, PathApp, Run, VertexId, accurate_sum};

use crate::paths::{Scope, unreached_from};
use crate::shared::weights::Costs;
use crate::{Error, Result};

pub fn solve(executor: &Executor<'_>, scope: &Scope, costs: &Costs<'_>) -> Result<Run<f64>> {
    let graph = executor.graph();
    let heaviest = graph.weights().map_or(1.0, |it| if it.whole { it.max } else { f64::INFINITY });
    // Narrow values cost a pass to widen them, which few updates in the cache do not repay.
    let is_light = graph.vertex_count() < 1 << 18 && graph.largest_scc() < 1 << 12;
    let fill = |run| unreached_from(run, scope.beyond(), f64::INFINITY);
    let run = match costs {
        Costs::Hashed(_) => executor
            .run_paths(&Shortest::new(scope, |it: Edge| costs.of(it.from(), it.to(), 1.0)))
            .map(fill),
        _ if is_light || heaviest * graph.vertex_count() as f64 >= f64::from(u32::MAX) => {
            executor.run_paths(&Shortest::new(scope, Edge::weight)).map(fill)
        }
        _ => {
            let beyond = scope.whole_beyond();
            let run = executor.run_paths(&ShortestWhole { scope, beyond })?;
            let widen = |it| if run[it] == beyond { f64::INFINITY } else { run[it].into() };
            let distances = executor.session(|session| session.state(widen).map(Vec::from))?;
            Ok(run.map_values(|_| distances))
        }
    };
    run.map_err(|error| match error {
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

impl<F: Fn(Edge) -> f64 + Sync> PathApp for Shortest<'_, F> {
    type Value = f64;

    fn sources(&self) -> Vec<(VertexId, f64)> {
        self.scope.roots.iter().map(|&root| (root, 0.0)).collect()
    }

    fn unreached(&self) -> f64 {
        self.beyond
    }

    fn extend(&self, distance: f64, edge: Edge) -> f64 {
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

    fn extend(&self, distance: u32, edge: Edge) -> u32 {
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
