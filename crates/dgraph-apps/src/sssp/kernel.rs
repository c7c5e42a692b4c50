//! Shortest paths in SCC order.
//!
//! When an SCC's turn comes, every way into it is known. A vertex on no cycle just passes its
//! distance on, so a DAG takes one pass in the order its lists lie. A larger SCC is solved by
//! `buckets`, or by `negative` if the graph has negative weights.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use dgraph_core::Flow;
use dgraph_core::internal::{Batch, Lists, Plan, Session, Side, Stage, Store, as_atomic, filled};
use rayon::prelude::*;

use super::buckets::{self, Buckets};
use super::negative;
use crate::weights::Costs;
use crate::{Error, Result};

/// What all threads of a search share.
pub struct Search<'a> {
    pub session: &'a Session<'a>,
    pub outs: Lists<'a>,
    pub costs: &'a Costs,
    /// The bits of each `f64`.
    pub distances: &'a [AtomicU64],
    /// The width of a bucket, unless weights are negative.
    width: Option<f64>,
}

impl Search<'_> {
    #[inline(always)]
    pub fn distance(&self, vertex: u32) -> f64 {
        f64::from_bits(self.distances[vertex as usize].load(Relaxed))
    }

    /// Lowers the distance of `vertex` to `offer`, and says whether that was lower.
    #[inline(always)]
    pub fn lower<const SHARED: bool>(&self, vertex: u32, offer: f64) -> bool {
        let slot = &self.distances[vertex as usize];
        let lowered = |old| (offer < f64::from_bits(old)).then_some(offer.to_bits());
        match SHARED {
            true => slot.fetch_update(Relaxed, Relaxed, lowered).is_ok(),
            false => lowered(slot.load(Relaxed)).map(|new| slot.store(new, Relaxed)).is_some(),
        }
    }

    fn solve_batch<const SHARED: bool>(&self, plan: &Plan<'_>, batch: &Batch) -> Result<()> {
        let (mut buckets, mut edges) = (Buckets::default(), 0);
        for scc in batch.sccs.clone() {
            let vertices = plan.vertices(scc..scc + 1);
            if plan.is_cyclic(scc) {
                self.solve_scc::<SHARED>(vertices, &mut buckets)?;
                continue;
            }
            let distance = self.distance(vertices.start);
            if distance != f64::INFINITY {
                self.costs.for_each(&self.outs, vertices.start, |target, cost| {
                    edges += 1;
                    if SHARED {
                        self.lower::<true>(target, distance + cost);
                    } else {
                        // With no branch to mispredict, the cache misses overlap.
                        let (old, offer) = (self.distance(target), distance + cost);
                        let least = if offer < old { offer } else { old };
                        self.distances[target as usize].store(least.to_bits(), Relaxed);
                    }
                });
            }
        }
        self.session.count_edges(edges);
        Ok(())
    }

    fn solve_scc<const SHARED: bool>(
        &self,
        vertices: Range<u32>,
        buckets: &mut Buckets,
    ) -> Result<()> {
        match self.width {
            Some(width) => buckets.solve::<SHARED>(self, vertices, width),
            None => negative::solve(self, vertices),
        }
    }
}

pub fn search(session: &Session<'_>, root: u32, costs: &Costs) -> Result<Vec<f64>> {
    let store = session.store;
    let (plan, outs) = (Plan::load(store)?, store.lists(Side::Out)?);
    let mut distances = filled(session.vertices() as usize, |_| f64::INFINITY);
    distances[root as usize] = 0.0;
    let width = (!has_negative(store, costs)).then(|| buckets::pick_width(store, &outs, costs));
    let search = Search { session, outs, costs, distances: as_atomic(&mut distances), width };
    session.count_iterations(1);
    session.walk(&plan, Flow::Forward, |stage| match stage {
        _ if stage.vertices().end <= root => Ok(()),
        Stage::Batches(batches) if batches.len() > 4 && rayon::current_num_threads() > 1 => {
            batches.par_iter().try_for_each(|batch| search.solve_batch::<true>(&plan, batch))
        }
        Stage::Batches(batches) => {
            batches.iter().try_for_each(|batch| search.solve_batch::<false>(&plan, batch))
        }
        Stage::Large(scc) => {
            search.solve_scc::<false>(scc.vertices.clone(), &mut Buckets::default())
        }
    })?;
    if may_overflow(store, costs) {
        for from in (0..session.vertices()).filter(|&it| search.distance(it).is_finite()) {
            let overflows = |to: u32, cost: f64| {
                (search.distance(from) + cost).is_infinite() && search.distance(to).is_infinite()
            };
            if let Some((to, weight)) =
                outs.edges(from).find(|&(to, cost)| overflows(to.raw(), cost))
            {
                let remedy = "the distance through it is beyond f64, so scale the weights down";
                return Err(Error::weight(store, from, to.raw(), weight, remedy));
            }
        }
    }
    Ok(distances)
}

pub fn has_negative(store: &Store, costs: &Costs) -> bool {
    matches!(costs, Costs::Stored) && store.facts().weights.is_some_and(|weights| weights.min < 0.0)
}

pub fn may_overflow(store: &Store, costs: &Costs) -> bool {
    let longest = store.facts().weights.map_or(0.0, |it| it.max.max(-it.min))
        * f64::from(store.facts().vertices);
    matches!(costs, Costs::Stored) && longest >= f64::MAX / 2.0
}
