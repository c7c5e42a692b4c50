//! Relaxing the out-edges of a frontier.
//!
//! A thin frontier touches a new cache line for each vertex, and is gone before a second thread
//! can help. So a thread follows its own finds at once, up to the round's horizon, while their
//! surroundings are in its cache. This is bucket fusion (Zhang and others, CGO 2020).

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::search::{Buffers, Search};
use super::values::Algebra;
use super::waiting::Waiting;
use crate::engine::bitmap::ones;
use crate::engine::rounds::{degree, keep_from};
use crate::store::gather::{EdgeBuffers, Gathered, GatheredWeights};
use crate::store::held::Held;
use crate::store::lists::{Lists, Whole};
use crate::store::weights::WeightFormat;
use crate::sys::prefetch;
use crate::varint::word_at;
use crate::{Flow, Step, VertexId};

/// The vertices whose finds are followed together.
const PATCH: usize = 128;
/// Finds with more edges than this, or after more steps, wait for a round that can share them out.
const MOST_EDGES: u64 = 1 << 11;
const MOST_STEPS: u32 = 64;
/// So do all, once this many wait to be filed. That bounds their memory.
const MOST_FOUND: usize = 1 << 14;

/// The offers that are held before they are listed.
const OFFERS: usize = 256;
/// How many vertices ahead a list is prefetched.
const AHEAD: usize = 12;

/// The turn of one part of an SCC.
pub struct Turn<'a> {
    pub part: Range<u32>,
    pub waiting: &'a Waiting,
    /// It ends after about this many.
    pub edges: u64,
}

pub struct Relax<'a, A: Algebra> {
    pub search: &'a Search<'a, A>,
    /// Vertices beyond it take offers, but wait for their own turn.
    pub scc: Range<u32>,
    /// Those of its vertices that may be expanded.
    pub part: Range<u32>,
    /// The lists, if walks follow one side and that is unpacked.
    pub whole: Option<Whole<'a>>,
    /// Whether the values of the SCC stay in a core's own cache.
    pub is_cached: bool,
    /// A vertex found at a lower cost than this may be expanded within the round.
    pub horizon: Option<f64>,
    /// Set when an edge within the SCC offers more than its own source has. It is not taken.
    pub improves: AtomicBool,
}

type Found<A> = (u32, <A as Algebra>::Value);

impl<A: Algebra> Relax<'_, A> {
    /// The work of a round as a multiple of its frontier's.
    pub fn growth(&self) -> u64 {
        if self.horizon.is_some() { 4 } else { 1 }
    }

    /// Expands `vertices` into `found`, and returns the edges scanned. Unless `SHARED`, no other
    /// thread is at work.
    pub fn expand<const SHARED: bool>(&self, vertices: &[u32], found: &mut Vec<Found<A>>) -> u64 {
        let Search { sides, is_weighted, buffers, .. } = self.search;
        let Buffers { edges: details, bases, near, offers } = &mut *buffers.get();
        let mut step = |vertices: &[u32], found: &mut Vec<Found<A>>| {
            if let Some(whole) = &self.whole {
                let before = found.len();
                let edges = self.offer_whole(whole, vertices, offers, found);
                self.take::<SHARED>(&sides[0], found, before);
                return edges;
            }
            let gather = |way @ (outs, _): (&Lists<'_>, bool)| {
                outs.gather_edges(vertices, *is_weighted, &mut |lists| {
                    self.relax::<SHARED>(way, lists, details, bases, found)
                })
            };
            self.search.ways().map(gather).sum::<u64>()
        };
        let Some(horizon) = self.horizon else { return step(vertices, found) };
        let mut edges = 0;
        for (at, patch) in vertices.chunks(PATCH).enumerate() {
            for &next in vertices.iter().skip((at + 1) * PATCH).take(PATCH) {
                sides[0].prefetch_index(next);
            }
            let mut start = found.len();
            edges += step(patch, found);
            for _ in 0..MOST_STEPS {
                let near = self.take_near(found, start, horizon, near);
                let work: u64 = near.iter().map(|&it| degree(&sides[..1], it)).sum();
                if near.is_empty() || work > MOST_EDGES || found.len() > MOST_FOUND {
                    found.extend(near.iter().map(|&it| (it, self.search.value(it))));
                    break;
                }
                start = found.len();
                edges += step(near, found);
            }
        }
        edges
    }

    /// Makes offers to the far ends of `lists`, and adds those of the SCC that take one to `found`.
    fn relax<const SHARED: bool>(
        &self,
        (outs, is_reversed): (&Lists<'_>, bool),
        lists: Gathered<'_>,
        details: &mut EdgeBuffers,
        bases: &mut Vec<A::Value>,
        found: &mut Vec<Found<A>>,
    ) {
        let (search, before) = (self.search, found.len());
        let values = search.values;
        lists.neighbors.iter().for_each(|&it| values.prefetch(it));
        // A byte can index no further, which saves a check for each edge.
        bases.resize_with(256, || search.value(0));
        bases.iter_mut().zip(lists.owners).for_each(|(base, &it)| *base = search.value(it));
        let bases = bases.first_chunk().expect("it was just sized");
        let (owners, weights) = outs.describe_edges(lists, search.is_weighted, details);
        let light = |from, to, weight| Step::light(from, to, weight).reversed(is_reversed);
        let any = |from, to, weight| Step::new(from, to, weight).reversed(is_reversed);
        match weights {
            GatheredWeights::None => {
                self.offer(lists, bases, owners, owners, |from, to, _| light(from, to, 1), found)
            }
            GatheredWeights::Bytes(it) => self.offer(lists, bases, owners, it, light, found),
            GatheredWeights::Numbers(it) => self.offer(lists, bases, owners, it, any, found),
        }
        self.take::<SHARED>(outs, found, before);
    }

    /// Has the offers in `found` from `before` on taken, and keeps those that a member took.
    #[inline(always)]
    fn take<const SHARED: bool>(&self, outs: &Lists<'_>, found: &mut Vec<Found<A>>, before: usize) {
        let (search, scc) = (self.search, self.scc.clone());
        if self.horizon.is_some() {
            // Most of them are expanded next.
            found[before..].iter().for_each(|&(target, _)| outs.prefetch_index(target));
        }
        keep_from(found, before, |(target, offer)| {
            search.take::<SHARED>(target, offer)
                & (target.wrapping_sub(scc.start) < scc.len() as u32)
        });
    }

    /// Adds to `found` the offers of `vertices` that better what their target has, straight from
    /// the unpacked lists. Returns their edges.
    #[inline(never)]
    fn offer_whole(
        &self,
        &Whole { held, weights }: &Whole<'_>,
        vertices: &[u32],
        offers: &mut Vec<Found<A>>,
        found: &mut Vec<Found<A>>,
    ) -> u64 {
        offers.resize_with(OFFERS, || (0, self.search.value(0)));
        let out = (offers.first_chunk_mut().expect("it was just sized"), found);
        match weights {
            None => self
                .offer_held(held, (&[], 0), vertices, out, |from, to, _| Step::light(from, to, 1)),
            Some((WeightFormat::U8, bytes)) => {
                self.offer_held(held, (bytes, 1), vertices, out, |from, to, at| {
                    Step::light(from, to, bytes[at])
                })
            }
            Some((format, bytes)) => {
                let width = format.width();
                self.offer_held(
                    held,
                    (bytes, width),
                    vertices,
                    out,
                    #[inline(always)]
                    |from, to, at| match format {
                        WeightFormat::U16 => {
                            Step::whole(from, to, word_at(bytes, 2 * at) as u16 as u32)
                        }
                        _ => Step::new(from, to, format.read(bytes, at * width)),
                    },
                )
            }
        }
    }

    /// `edge` makes an edge of its ends and its place among the entries.
    #[inline(always)]
    fn offer_held(
        &self,
        Held { starts, entries, .. }: Held<'_>,
        (weights, width): (&[u8], usize),
        vertices: &[u32],
        (offers, found): (&mut [Found<A>; OFFERS], &mut Vec<Found<A>>),
        edge: impl Fn(u32, u32, usize) -> Step,
    ) -> u64 {
        let &Search { algebra, values, .. } = self.search;
        let (is_reversed, mut edges, mut count) = (algebra.flow() == Flow::Backward, 0, 0);
        let list_of =
            |vertex: u32| starts[vertex as usize] as usize..starts[vertex as usize + 1] as usize;
        let fetch = |vertex: u32| {
            let first = starts[vertex as usize] as usize;
            prefetch(entries, first);
            prefetch(entries, first + 12);
            prefetch(weights, first * width);
        };
        vertices.iter().take(2 * AHEAD).for_each(|&it| prefetch(starts, it as usize));
        vertices.iter().take(AHEAD).for_each(|&it| fetch(it));
        for (at, &vertex) in vertices.iter().enumerate() {
            vertices.get(at + 2 * AHEAD).inspect(|&&it| prefetch(starts, it as usize));
            vertices.get(at + AHEAD).inspect(|&&it| fetch(it));
            if !self.is_cached
                && let Some(&next) = vertices.get(at + 3)
            {
                entries[list_of(next)].iter().take(32).for_each(|&it| values.prefetch(it));
            }
            let (value, Range { mut start, end }) = (values.get(VertexId(vertex)), list_of(vertex));
            edges += (end - start) as u64;
            while start < end {
                let (stop, before) = (end.min(start + OFFERS / 2), count);
                let mut gains = false;
                for (place, &target) in (start..stop).zip(&entries[start..stop]) {
                    let edge = edge(vertex, target, place).reversed(is_reversed);
                    let (offer, is_better) = algebra.extend(value, edge, values.get(edge.to()));
                    // Writing in any case saves a branch that cannot be predicted.
                    offers[count % OFFERS] = (target, offer);
                    count += usize::from(is_better);
                    gains |= is_better & algebra.is_better(offer, value);
                }
                if gains {
                    count = before + self.drop_gains(value, &mut offers[before..count]);
                }
                if count >= OFFERS / 2 {
                    found.extend_from_slice(&offers[..std::mem::take(&mut count)]);
                }
                start = stop;
            }
        }
        found.extend_from_slice(&offers[..count]);
        edges
    }

    /// Drops the `offers` to members that are better than the `value` that they came from, and
    /// returns how many are left.
    #[cold]
    fn drop_gains(&self, value: A::Value, offers: &mut [Found<A>]) -> usize {
        let mut kept = 0;
        for at in 0..offers.len() {
            let (target, offer) = offers[at];
            if self.search.algebra.is_better(offer, value) && self.scc.contains(&target) {
                self.improves.store(true, Relaxed);
            } else {
                (offers[kept], kept) = (offers[at], kept + 1);
            }
        }
        kept
    }

    /// Adds to `found` the offers that better what their target has.
    #[inline(always)]
    fn offer<W: Copy>(
        &self,
        lists: Gathered<'_>,
        bases: &[A::Value; 256],
        owners: &[u8],
        weights: &[W],
        edge: impl Fn(u32, u32, W) -> Step,
        found: &mut Vec<Found<A>>,
    ) {
        let &Search { algebra, values, .. } = self.search;
        let offer = |target: u32, owner: u8, weight: W| {
            let from = lists.owners.get(usize::from(owner)).copied().unwrap_or(0);
            let edge = edge(from, target, weight);
            algebra.extend(bases[usize::from(owner)], edge, values.get(edge.to()))
        };
        let chunks = lists.neighbors.chunks(64).zip(owners.chunks(64)).zip(weights.chunks(64));
        for ((targets, owners), weights) in chunks {
            // Testing many offers before taking any lets their cache misses overlap.
            let edges = targets.iter().zip(owners).zip(weights).rev();
            let better = edges.fold(0, |bits, ((&target, &owner), &weight)| {
                2 * bits + u64::from(offer(target, owner, weight).1)
            });
            for at in ones(better).map(|at| at as usize) {
                let (target, base) = (targets[at], bases[usize::from(owners[at])]);
                let (offer, is_better) = offer(target, owners[at], weights[at]);
                if !(algebra.is_better(offer, base) && self.scc.contains(&target)) {
                    found.push((target, offer));
                } else if is_better {
                    self.improves.store(true, Relaxed);
                }
            }
        }
    }

    /// Of the finds from `start` on, moves those within the `horizon` to `near`. It drops those
    /// that have been bettered: whoever did that holds a find of its own.
    fn take_near<'n>(
        &self,
        found: &mut Vec<Found<A>>,
        start: usize,
        horizon: f64,
        near: &'n mut Vec<u32>,
    ) -> &'n [u32] {
        let (algebra, part, mut count) = (self.search.algebra, self.part.clone(), 0);
        near.resize(near.len().max(found.len() - start), 0);
        keep_from(found, start, |(vertex, value)| {
            let is_best = !algebra.is_better(self.search.value(vertex), value);
            let is_near = (algebra.cost(value) < horizon)
                & (vertex.wrapping_sub(part.start) < part.len() as u32);
            near[count] = vertex;
            count += usize::from(is_best & is_near);
            is_best & !is_near
        });
        &near[..count]
    }
}
