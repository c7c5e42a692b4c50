//! Shortest paths as a [`PathApp`].

use dgraph_core::{Edge, Executor, PathApp, Run, VertexId, accurate_sum};

use crate::weights::Costs;
use crate::{Error, Result};

pub fn solve(executor: &Executor<'_>, root: VertexId, costs: &Costs<'_>) -> Result<Run<f64>> {
    let graph = executor.graph();
    let heaviest = graph.weights().map_or(1.0, |it| if it.whole { it.max } else { f64::INFINITY });
    // Narrow values cost a pass to widen them, which few updates in the cache do not repay.
    let is_light = graph.vertex_count() < 1 << 18 && graph.largest_scc() < 1 << 12;
    let run = match costs {
        Costs::Hashed(_) => {
            executor.run_paths(&Shortest(root, |it: Edge| costs.of(it.from(), it.to(), 1.0)))
        }
        _ if is_light || heaviest * graph.vertex_count() as f64 >= f64::from(u32::MAX) => {
            executor.run_paths(&Shortest(root, Edge::weight))
        }
        _ => {
            let run = executor.run_paths(&ShortestWhole(root))?;
            let widen = |it| if run[it] == u32::MAX { f64::INFINITY } else { run[it].into() };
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

/// From a root, with the length of each edge.
struct Shortest<F>(VertexId, F);

impl<F: Fn(Edge) -> f64 + Sync> PathApp for Shortest<F> {
    type Value = f64;

    fn sources(&self) -> Vec<(VertexId, f64)> {
        vec![(self.0, 0.0)]
    }

    fn unreached(&self) -> f64 {
        f64::INFINITY
    }

    fn extend(&self, distance: f64, edge: Edge) -> f64 {
        distance + self.1(edge)
    }

    fn cost(&self, distance: f64) -> f64 {
        distance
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
struct ShortestWhole(VertexId);

impl PathApp for ShortestWhole {
    type Value = u32;

    fn sources(&self) -> Vec<(VertexId, u32)> {
        vec![(self.0, 0)]
    }

    fn unreached(&self) -> u32 {
        u32::MAX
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
}
