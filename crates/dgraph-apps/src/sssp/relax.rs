//! Relaxing the out-edges of a frontier.
//!
//! A thin frontier touches a new cache line for each vertex, and is gone before a second thread
//! can help. So a thread follows its own finds at once, up to the round's horizon, while their
//! surroundings are in its cache. This is bucket fusion (Zhang and others, CGO 2020).

use std::cell::RefCell;
use std::ops::Range;

use dgraph_core::internal::{Gathered, prefetch};

use super::kernel::Search;
use super::slot::Slot;
use crate::frontier::{Expand, keep_from, ones};
use crate::weights::Costs;

/// The vertices whose finds are followed together.
const PATCH: usize = 128;
/// Finds with more edges than this, or after more steps, wait for a round that can share them out.
const MOST_EDGES: u64 = 1 << 11;
const MOST_STEPS: u32 = 64;
/// So do all, once this many wait to be filed. That bounds their memory.
const MOST_FOUND: usize = 1 << 14;

pub struct Relax<'a, S> {
    pub search: &'a Search<'a, S>,
    /// Vertices beyond it are lowered, but wait for their own turn.
    pub scc: Range<u32>,
    /// A vertex found nearer than this may be expanded within the round.
    pub horizon: Option<f64>,
}

type Found = (u32, f64);

impl<S: Slot> Expand for Relax<'_, S> {
    type Found = Found;

    fn growth(&self) -> u64 {
        if self.horizon.is_some() { 4 } else { 1 }
    }

    fn expand<const SHARED: bool>(&self, vertices: &[u32], found: &mut Vec<Found>) -> u64 {
        thread_local!(static BUFFERS: RefCell<(Vec<f64>, Vec<u32>)> = RefCell::default());
        let (search, outs) = (self.search, &self.search.outs);
        let weighted = matches!(search.costs, Costs::Stored);
        BUFFERS.with_borrow_mut(|(offers, near)| {
            let mut step = |vertices: &[u32], found: &mut Vec<Found>| {
                outs.gather_edges(vertices, weighted, &mut |lists| {
                    self.relax::<SHARED>(lists, offers, found)
                })
            };
            let Some(horizon) = self.horizon else { return step(vertices, found) };
            let mut edges = 0;
            for (at, patch) in vertices.chunks(PATCH).enumerate() {
                for &next in vertices.iter().skip((at + 1) * PATCH).take(PATCH) {
                    outs.prefetch_index(next);
                }
                let mut start = found.len();
                edges += step(patch, found);
                for _ in 0..MOST_STEPS {
                    let near = self.take_near(found, start, horizon, near);
                    let work: u64 = near.iter().map(|&it| u64::from(outs.degree(it))).sum();
                    if near.is_empty() || work > MOST_EDGES || found.len() > MOST_FOUND {
                        found.extend(near.iter().map(|&it| (it, search.distance(it))));
                        break;
                    }
                    start = found.len();
                    edges += step(near, found);
                }
            }
            edges
        })
    }
}

impl<S: Slot> Relax<'_, S> {
    /// Lowers the far ends of `lists`, and adds those of the SCC to `found`.
    fn relax<const SHARED: bool>(
        &self,
        lists: Gathered<'_>,
        offers: &mut Vec<f64>,
        found: &mut Vec<Found>,
    ) {
        let (&Search { ref outs, costs, distances, .. }, scc) = (self.search, self.scc.clone());
        lists.neighbors.iter().for_each(|&it| prefetch(distances, it as usize));
        costs.add_to(outs, lists, |it| distances[it as usize].get(), offers);
        // Testing many offers before taking any lets their cache misses overlap.
        let before = found.len();
        for (targets, offers) in lists.neighbors.chunks(64).zip(offers.chunks(64)) {
            let better = targets.iter().zip(offers).rev().fold(0, |bits, (&target, &offer)| {
                2 * bits + u64::from(distances[target as usize].is_above(offer))
            });
            found.extend(ones(better).map(|at| (targets[at as usize], offers[at as usize])));
        }
        if self.horizon.is_some() {
            // Most of them are expanded next.
            found[before..].iter().for_each(|&(target, _)| outs.prefetch_index(target));
        }
        keep_from(found, before, |(target, offer)| {
            distances[target as usize].lower_likely::<SHARED>(offer)
                & (target.wrapping_sub(scc.start) < scc.len() as u32)
        });
    }

    /// Of the finds from `start` on, moves those within the `horizon` to `near`. It drops those
    /// that have been bettered: whoever did that holds a find of its own.
    fn take_near<'n>(
        &self,
        found: &mut Vec<Found>,
        start: usize,
        horizon: f64,
        near: &'n mut Vec<u32>,
    ) -> &'n [u32] {
        let mut count = 0;
        near.resize(near.len().max(found.len() - start), 0);
        keep_from(found, start, |(vertex, distance)| {
            let is_best = distance == self.search.distance(vertex);
            near[count] = vertex;
            count += usize::from(is_best & (distance < horizon));
            is_best & (distance >= horizon)
        });
        &near[..count]
    }
}
