//! One serial power step that pushes along out-edges, where every method pulls along in-edges.

use dgraph_core::{Executor, Flow, accurate_sum};

use super::model::{Model, Settings, longest};
use crate::method::inspect;
use crate::{Error, Result};

pub fn verify(
    settings: &Settings,
    iterations: Option<u64>,
    executor: &Executor<'_>,
    ranks: &[f64],
    error_bound: f64,
) -> Result<()> {
    let vectors = if iterations.is_some() { 16 } else { 8 };
    inspect(executor, ranks, vectors, |session| {
        let (graph, all) = (session.graph(), session.graph().vertex_ids().iter());
        let outs = settings.flow.outputs().iter().map(|&side| graph.adjacency(side));
        let (model, outs) = (Model::new(settings, session)?, outs.collect::<Result<Vec<_>, _>>()?);
        let d = settings.damping;
        let edges = |from| {
            outs.iter()
                .flat_map(move |it| it.edges(from))
                .map(|(to, weight)| (to, if settings.weighted { weight } else { 1.0 }))
        };
        let step = |ranks: &[f64]| {
            let (mut next, mut dangling) = (vec![0.0; ranks.len()], 0.0);
            for (from, rank) in all.clone().zip(ranks) {
                match edges(from).map(|(_, weight)| weight).sum::<f64>() {
                    0.0 => dangling += rank,
                    total => edges(from)
                        .for_each(|(to, weight)| next[to.index()] += d * rank * (weight / total)),
                }
            }
            all.clone()
                .zip(&mut next)
                .for_each(|(it, rank)| *rank += (1.0 - d + d * dangling) * model.teleport(it));
            session.checkpoint().map(|()| next)
        };
        let distance =
            |other: &[f64]| accurate_sum(ranks.iter().zip(other).map(|(a, b)| (a - b).abs()));
        // This check rounds too, at most once for each vertex or edge of a sum.
        let terms = ranks.len() as f64 + 2.0 * longest(graph, Flow::Both.inputs()) + 64.0;
        let slack = f64::EPSILON * terms / (1.0 - d) + graph.edge_count() as f64 * 1e-17;
        let (found, allowed) = match iterations {
            Some(steps) => {
                let uniform = vec![1.0 / ranks.len() as f64; ranks.len()];
                (distance(&(0..steps).try_fold(uniform, |it, _| step(&it))?), slack)
            }
            None => ((distance(&step(ranks)?) / (1.0 - d)).clamp(0.0, 2.0), error_bound + slack),
        };
        match found <= allowed {
            true => Ok(()),
            false => Err(Error::check(format!(
                "the ranks may be off by {found:e} in all, where {allowed:e} was promised"
            ))),
        }
    })
}
