use dgraph_core::{Executor, SccDagApp, Update, Values, Vertex};

use super::model::Model;
use super::{PageRank, Ranks};
use crate::Result;

/// A vertex holds its rank divided by its out-degree: what it gives to each edge. Dangling rank
/// is dropped, which only scales the result.
struct Share<'a> {
    model: &'a Model<'a>,
    /// A vertex has converged when its rank moves by less than this part of itself,
    relative: f64,
    /// plus this much.
    absolute: f64,
}

impl SccDagApp for Share<'_> {
    type Value = f64;

    fn init(&self, vertex: Vertex<'_>) -> f64 {
        let number = vertex.id().raw();
        self.model.teleport(number) / self.model.divisor(number)
    }

    #[inline(always)]
    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, f64>) -> Update<f64> {
        let (model, number) = (self.model, vertex.id().raw());
        let inflow: f64 = match model.is_weighted() {
            true => vertex.in_edges().map(|(u, weight)| weight * values.get(u)).sum(),
            false => vertex.in_neighbors().map(|u| values.get(u)).sum(),
        };
        let rank = (1.0 - model.damping) * model.teleport(number) + model.damping * inflow;
        let divisor = model.divisor(number);
        let change = (rank - values.get(vertex.id()) * divisor).abs();
        Update::new(rank / divisor, change <= self.relative * rank + self.absolute)
    }

    fn settles_in_one_update(&self) -> bool {
        true
    }
}

/// The last sweep of each SCC changes the ranks by at most `part` of their sum, which leaves a
/// residual of d times that. `kernel` shows how a residual bounds the error.
pub fn solve(settings: &PageRank, executor: &Executor<'_>) -> Result<Ranks> {
    let (store, count) = (executor.graph().store(), executor.graph().vertex_count());
    let _model = store.reserve((count * settings.model_bytes()) as u64)?;
    let model = &Model::new(settings, store)?;
    let d = model.damping;
    // A plain sum rounds once for each term, and a smaller change could be noise for ever.
    let noise = f64::EPSILON * (f64::from(store.facts().max_degree[0]) + 16.0) / (1.0 - d);
    let rounding = model.rounding + noise;
    let part =
        ((model.tolerance - rounding) * (1.0 - d) / (2.0 * d) * 0.999).clamp(noise, noise.max(1.0));
    let app =
        Share { model, relative: 0.9 * part, absolute: 0.1 * part * (1.0 - d) / count as f64 };
    let run = executor.run_shared(&app)?.map_values(|mut shares| {
        model.normalize(&mut shares);
        shares
    });
    let error_bound = match run.converged() {
        _ if count == 0 => 0.0,
        true => 2.0 * d * part / (1.0 - d) + rounding,
        false => 2.0,
    };
    Ok(Ranks::new(run.and_converged(error_bound <= model.tolerance), error_bound))
}
