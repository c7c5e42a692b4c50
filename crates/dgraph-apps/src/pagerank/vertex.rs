use dgraph_core::{Executor, Flow, Run, SccDagApp, Update, Values, Vertex, accurate_sum};

use super::model::{Model, divided, longest};
use crate::Result;
use crate::shared::outcome::padded;

/// A vertex holds its rank divided by its out-degree: what it gives to each edge. Dangling rank
/// is dropped, which only scales the result.
struct Contribution<'a> {
    model: &'a Model<'a>,
    /// A vertex has converged when its rank moves by less than this part of itself,
    relative: f64,
    /// plus this much.
    absolute: f64,
}

impl SccDagApp for Contribution<'_> {
    type Value = f64;

    fn init(&self, vertex: Vertex<'_>) -> f64 {
        let id = vertex.id();
        self.model.teleport(id) / self.model.divisor(id)
    }

    #[inline(always)]
    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, f64>) -> Update<f64> {
        let (model, id) = (self.model, vertex.id());
        let mut inflow = 0.0;
        for &side in model.flow.inputs() {
            inflow += match model.is_weighted {
                true => vertex.edges(side).map(|(u, weight)| weight * values.get(u)).sum(),
                false => vertex.neighbors(side).sum_by(|u| values.get(u)),
            };
        }
        // Extrapolation can overshoot to below zero, which no rank is.
        let rank =
            (1.0 - model.damping) * model.teleport(id) + model.damping * f64::max(inflow, 0.0);
        let divisor = model.divisor(id);
        let change = (rank - values.get(vertex.id()) * divisor).abs();
        Update::new(rank / divisor, change <= self.relative * rank + self.absolute)
    }

    fn flow(&self) -> Flow {
        self.model.flow
    }

    fn settles_in_one_update(&self) -> bool {
        true
    }

    fn extrapolated<'v>(&self, value: &'v mut f64) -> Option<&'v mut f64> {
        Some(value)
    }
}

/// The last sweep of each SCC changes the ranks by at most `part` of their sum, which leaves a
/// residual of d times that. `model` shows how a residual bounds the error.
pub fn solve(executor: &Executor<'_>, model: Model<'_>) -> Result<(Run<f64>, f64)> {
    let (graph, model, d) = (executor.graph(), &model, model.damping);
    // A plain sum rounds once for each term, and a smaller change could be noise for ever.
    let roundings = longest(graph, model.flow.inputs()) + 16.0;
    let (noise, rounding) = (f64::EPSILON * roundings / (1.0 - d), model.rounding(roundings + 8.0));
    let part =
        ((model.tolerance - rounding) * (1.0 - d) / (2.0 * d) * 0.999).clamp(noise, noise.max(1.0));
    let absolute = 0.1 * part * (1.0 - d) / graph.vertex_count() as f64;
    let run = executor.run_distributed(&Contribution { model, relative: 0.9 * part, absolute })?;
    let run = run.map_values(|mut values| {
        values
            .iter_mut()
            .zip(graph.vertex_ids())
            .for_each(|(value, it)| *value *= model.divisor(it));
        values
    });
    let error_bound = if run.converged() { 2.0 * d * part / (1.0 - d) + rounding } else { 2.0 };
    let total = accurate_sum(run.values().iter().copied());
    Ok((padded(executor, divided(run, total), 0.0), error_bound))
}
