//! One serial power step that pushes along out-edges, where every method pulls along in-edges.

use dgraph_core::Executor;
use dgraph_core::internal::Side;

use super::PageRank;
use super::model::{Model, compensated_sum};
use crate::method::inspect;
use crate::{Error, Result};

pub fn verify(
    settings: &PageRank,
    executor: &Executor<'_>,
    ranks: &[f64],
    error_bound: f64,
) -> Result<()> {
    inspect(executor, ranks, 16 + settings.model_bytes(), |session| {
        let (store, all) = (session.store, 0..session.vertices());
        let (model, outs, d) =
            (Model::new(settings, store)?, store.lists(Side::Out)?, settings.damping);
        let edges = |from| {
            outs.edges(from).map(|(to, weight)| (to, if settings.weighted { weight } else { 1.0 }))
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
            |other: &[f64]| compensated_sum(ranks.iter().zip(other).map(|(a, b)| (a - b).abs()));
        // This check rounds too, at most once for each vertex or edge of a sum.
        let facts = store.facts();
        let slack = f64::EPSILON
            * (f64::from(facts.vertices)
                + f64::from(facts.max_degree[0])
                + f64::from(facts.max_degree[1])
                + 64.0)
            / (1.0 - d)
            + facts.edges as f64 * 1e-17;
        let (found, allowed) = match settings.iterations {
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
