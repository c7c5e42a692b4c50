//! Shortest paths in SCC order.
//!
//! When an SCC's turn comes, every way into it is known. A vertex on no cycle just passes its
//! distance on, so a DAG takes one pass in the order its lists lie. A larger SCC is solved by
//! `buckets`, or by `negative` if the graph has negative weights.

use std::ops::Range;

use dgraph_core::Flow;
use dgraph_core::internal::{
    Batch, Decoded, Lists, Plan, Session, Side, Stage, Store, as_atomic, filled, prefetch,
};
use rayon::prelude::*;

use super::buckets::{self, Buckets};
use super::negative;
use super::slot::Slot;
use crate::weights::Costs;
use crate::{Error, Result};

/// How many entries ahead a distance is prefetched.
const AHEAD: usize = 48;

/// What all threads of a search share.
pub struct Search<'a, S> {
    pub session: &'a Session<'a>,
    pub outs: Lists<'a>,
    pub costs: &'a Costs,
    pub distances: &'a [S],
    /// The width of a bucket, unless weights are negative.
    width: Option<f64>,
}

impl<S: Slot> Search<'_, S> {
    #[inline(always)]
    pub fn distance(&self, vertex: u32) -> f64 {
        self.distances[vertex as usize].get()
    }

    /// Lowers the distance of `vertex` to `offer`, and says whether that was lower.
    #[inline(always)]
    pub fn lower<const SHARED: bool>(&self, vertex: u32, offer: f64) -> bool {
        self.distances[vertex as usize].lower::<SHARED>(offer)
    }

    fn solve_batch<const SHARED: bool>(
        &self,
        plan: &Plan<'_>,
        batch: &Batch,
        (buckets, decoded): &mut (Buckets, Decoded),
    ) -> Result<()> {
        let mut edges = 0;

        for scc in batch.sccs.clone() {
            let vertices = plan.vertices(scc..scc + 1);
            if plan.is_cyclic(scc) {
                self.solve_scc::<SHARED>(vertices, buckets)?;
                continue;
            }
            let distance = self.distance(vertices.start);
            if distance != f64::INFINITY {
                let (vertex, outs) = (vertices.start, &self.outs);
                let relax = |target, cost| _ = self.lower::<SHARED>(target, distance + cost);
                if decoded.list(outs, vertex, batch.vertices.end).is_some() {
                    let entries = decoded.entries_from(decoded.place_of(vertex).start);
                    let mut ahead = entries[AHEAD..].iter();
                    let targets = &entries[..decoded.place_of(vertex).len()];
                    self.costs.zip(outs, vertex, targets, |target, cost| {
                        ahead.next().inspect(|&&it| prefetch(self.distances, it as usize));
                        relax(target, cost);
                    });
                } else {
                    self.costs.for_each(outs, vertex, relax);
                }
                edges += u64::from(self.outs.degree(vertices.start));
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
    let count = session.vertices() as usize;
    let heaviest = match (costs, session.store.facts().weights) {
        (Costs::Stored, Some(weights)) if weights.format.is_unsigned() => weights.max,
        (Costs::Stored, _) => f64::INFINITY,
        (Costs::Unit, _) => 1.0,
        (Costs::Hashed(_), _) => 99.0,
    };
    if heaviest * (count as f64) < f64::from(u32::MAX) {
        let mut narrow = filled(count, |_| u32::MAX);
        let slots = as_atomic(&mut narrow);
        search_in(session, root, costs, slots)?;
        return Ok(filled(count, |vertex| slots[vertex].get()));
    }
    let mut distances = filled(count, |_| f64::INFINITY);
    search_in(session, root, costs, as_atomic(&mut distances)).map(|()| distances)
}

fn search_in<S: Slot>(
    session: &Session<'_>,
    root: u32,
    costs: &Costs,
    distances: &[S],
) -> Result<()> {
    let store = session.store;
    let (plan, outs) = (Plan::load(store)?, store.lists(Side::Out)?);
    let width = (!has_negative(store, costs)).then(|| buckets::pick_width(store, &outs, costs));
    let search = Search { session, outs, costs, distances, width };
    search.lower::<false>(root, 0.0);
    session.count_iterations(1);
    let mut buffers = Default::default();
    session.walk(&plan.stages(Flow::Forward), |stage| match stage {
        _ if stage.vertices().end <= root => Ok(()),
        Stage::Batches(batches) if batches.len() > 4 && rayon::current_num_threads() > 1 => {
            batches.par_iter().try_for_each_init(Default::default, |buffers, batch| {
                search.solve_batch::<true>(&plan, batch, buffers)
            })
        }
        Stage::Batches(batches) => batches
            .iter()
            .try_for_each(|batch| search.solve_batch::<false>(&plan, batch, &mut buffers)),
        Stage::Large(scc) => search.solve_scc::<false>(scc.vertices.clone(), &mut buffers.0),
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
    Ok(())
}

pub fn has_negative(store: &Store, costs: &Costs) -> bool {
    matches!(costs, Costs::Stored) && store.facts().weights.is_some_and(|weights| weights.min < 0.0)
}

pub fn may_overflow(store: &Store, costs: &Costs) -> bool {
    let longest = store.facts().weights.map_or(0.0, |it| it.max.max(-it.min))
        * f64::from(store.facts().vertices);
    matches!(costs, Costs::Stored) && longest >= f64::MAX / 2.0
}
