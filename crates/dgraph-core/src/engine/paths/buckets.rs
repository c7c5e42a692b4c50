//! Delta-stepping within one SCC (Meyer and Sanders, 2003).
//!
//! Vertices wait in buckets by cost, and the cheapest bucket is expanded as a whole. A ring holds
//! the near buckets and a heap whatever lies beyond, so no spread of costs can blow it up.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::relax::Relax;
use super::search::{Algebra, Search};
use crate::Result;
use crate::engine::rounds::{Expand, Sorter, degree, expand, keep_from};

const RING: u64 = 256;
/// A round takes further buckets until it has this much work, enough to share out.
const FULL_ROUND: u64 = 1 << 16;
/// Beyond this many, too much of the work would be done again.
const MOST_MERGED: u64 = 12;
/// An SCC this small is solved sooner by the heap alone.
const HEAP_ONLY: usize = 256;
/// The fewest edges that are relaxed before their finds are filed.
const LEAST_SLICE: u64 = 1 << 15;

/// A vertex in a bucket. If its cost no longer has this `tag`, a cheaper entry has replaced it.
#[derive(Clone, Copy)]
struct Entry {
    vertex: u32,
    tag: u32,
}

#[inline(always)]
fn tag(cost: f64) -> u32 {
    (cost.to_bits() ^ cost.to_bits() >> 32) as u32
}

/// The bits of a cost, rearranged to sort as it does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key(i64);

impl Key {
    #[inline(always)]
    fn flip(bits: i64) -> i64 {
        bits ^ (bits >> 63 & i64::MAX)
    }

    #[inline(always)]
    fn of(cost: f64) -> Self {
        Self(Self::flip(cost.to_bits() as i64))
    }

    #[inline(always)]
    fn cost(self) -> f64 {
        f64::from_bits(Self::flip(self.0) as u64)
    }
}

/// The buckets, kept from one SCC to the next.
#[derive(Default)]
pub struct Buckets {
    ring: Vec<Vec<Entry>>,
    in_ring: usize,
    far: BinaryHeap<Reverse<(Key, u32)>>,
    sorter: Sorter,
}

impl Buckets {
    /// Settles the SCC `vertices`, of which some are `reached`, and relaxes the edges that leave it.
    /// If `SHARED`, other threads are at work on other SCCs.
    ///
    /// Buckets cannot cope with an edge that improves a value. It stops at the first of those, and
    /// returns false.
    pub fn solve<const SHARED: bool>(
        &mut self,
        search: &Search<'_, impl Algebra>,
        vertices: Range<u32>,
        reached: impl Iterator<Item = u32>,
    ) -> Result<bool> {
        self.far.extend(reached.map(|vertex| Reverse((Key::of(search.cost(vertex)), vertex))));
        let improves = AtomicBool::new(false);
        let mut round = Relax { search, scc: vertices.clone(), horizon: None, improves };
        if vertices.len() <= HEAP_ONLY {
            self.dijkstra::<SHARED>(&round);
        } else {
            self.step::<SHARED>(&mut round)?;
        }
        if *round.improves.get_mut() {
            *self = Self::default();
        }
        Ok(!round.improves.into_inner())
    }

    fn step<const SHARED: bool>(&mut self, round: &mut Relax<'_, impl Algebra>) -> Result<()> {
        self.ring.resize_with(RING as usize, Vec::new);
        let (search, vertices) = (round.search, round.scc.clone());
        let (session, outs, width) = (search.session, &search.sides[0], search.spacing.width);
        let (mut frontier, mut found, mut rounds) = (Vec::new(), Vec::new(), 0);
        // Out of core a round costs a pass over the file, so it should be fuller.
        let paging = session.store.is_paging();
        let full = FULL_ROUND.max(if paging { outs.work(vertices.clone()) / 64 } else { 0 });
        // Buckets count from `origin`, which moves up whenever the ring runs empty.
        let (mut origin, mut current, per_width) = (0.0, 0, 1.0 / width);
        while !round.improves.load(Relaxed) {
            if self.in_ring == 0 {
                let Some(&Reverse((cheapest, _))) = self.far.peek() else { break };
                (origin, current) = (cheapest.cost(), 0);
            }
            let bucket_of = |cost: f64| ((cost - origin) * per_width) as u64;
            while let Some(&Reverse((key, vertex))) = self.far.peek()
                && bucket_of(key.cost()) < current + RING
            {
                self.far.pop();
                self.file(vertex, key.cost(), bucket_of(key.cost()), current);
            }
            if self.ring[(current % RING) as usize].is_empty() {
                current += 1;
                continue;
            }
            let (end, work) = self.take(search, current, full, &mut frontier);
            let is_thin = !paging && work <= 2 * full;
            round.horizon = is_thin.then_some(origin + end as f64 * width);
            self.sorter.arrange(&mut frontier, &vertices, paging || is_thin);
            let mut rest = &frontier[..];
            while let Some(slice) = next_slice(search, &mut rest, vertices.len()) {
                if SHARED {
                    session.count_edges(round.expand::<true>(slice, &mut found));
                } else {
                    expand(session, outs, &*round, slice, &mut found);
                }
                for (vertex, value) in found.drain(..) {
                    let cost = search.algebra.cost(value);
                    self.file(vertex, cost, bucket_of(cost), current);
                }
                if self.in_ring + self.far.len() > 2 * vertices.len() {
                    self.drop_replaced(search);
                }
            }
            rounds += 1;
            session.advance(0)?;
        }
        session.count_iterations(rounds);
        Ok(())
    }

    /// Moves buckets from `first` on into `frontier` until its work is `full`. Returns the next
    /// bucket, and an estimate of that work.
    fn take(
        &mut self,
        search: &Search<'_, impl Algebra>,
        first: u64,
        full: u64,
        frontier: &mut Vec<u32>,
    ) -> (u64, u64) {
        let (mut end, mut work) = (first, 0);
        frontier.clear();
        let most = if search.spacing.has_ties { 1 } else { MOST_MERGED };
        while end < first + most && work < full {
            let bucket = &mut self.ring[(end % RING) as usize];
            self.in_ring -= bucket.len();
            keep_from(bucket, 0, |it| it.tag == tag(search.cost(it.vertex)));
            let stride = bucket.len() / 32 + 1;
            let sample = bucket.iter().step_by(stride).map(|it| degree(&search.sides, it.vertex));
            work += sample.map(|degree| degree + 4).sum::<u64>() * stride as u64;
            frontier.extend(bucket.drain(..).map(|it| it.vertex));
            bucket.shrink_to(1 << 12);
            end += 1;
        }
        (end, work)
    }

    #[inline(always)]
    fn file(&mut self, vertex: u32, cost: f64, bucket: u64, current: u64) {
        if bucket < current + RING {
            self.ring[(bucket.max(current) % RING) as usize].push(Entry { vertex, tag: tag(cost) });
            self.in_ring += 1;
        } else {
            self.far.push(Reverse((Key::of(cost), vertex)));
        }
    }

    fn drop_replaced(&mut self, search: &Search<'_, impl Algebra>) {
        for bucket in &mut self.ring {
            bucket.retain(|entry| entry.tag == tag(search.cost(entry.vertex)));
            bucket.shrink_to_fit();
        }
        self.in_ring = self.ring.iter().map(Vec::len).sum();
        self.far.retain(|&Reverse((key, vertex))| key == Key::of(search.cost(vertex)));
    }

    fn dijkstra<const SHARED: bool>(&mut self, round: &Relax<'_, impl Algebra>) {
        let (Relax { search, scc, improves, .. }, mut edges) = (round, 0);
        while let Some(Reverse((key, vertex))) = self.far.pop().filter(|_| !improves.load(Relaxed))
        {
            let (algebra, value) = (search.algebra, search.value(vertex));
            if key != Key::of(algebra.cost(value)) {
                continue;
            }
            search.edges(vertex).for_each(|edge| {
                let (target, is_inside) = (edge.to().0, scc.contains(&edge.to().0));
                edges += 1;
                let Some(offer) = search.better_offer(value, edge) else { return };
                if is_inside && algebra.is_better(offer, value) {
                    improves.store(true, Relaxed);
                } else if search.take::<SHARED>(target, offer) && is_inside {
                    self.far.push(Reverse((Key::of(algebra.cost(offer)), target)));
                }
            });
        }
        search.session.count_edges(edges);
    }
}

/// Splits off the vertices to expand before their finds are filed. Any edge may make a find, so
/// the memory for those is bound by taking fewer edges than the SCC has `members`.
fn next_slice<'a>(
    search: &Search<'_, impl Algebra>,
    frontier: &mut &'a [u32],
    members: usize,
) -> Option<&'a [u32]> {
    let (most, mut edges) = (LEAST_SLICE.max(members as u64 / 4), 0);
    let last = frontier.iter().position(|&vertex| {
        edges += degree(&search.sides, vertex);
        edges >= most
    });
    frontier.split_off(..last.map_or(frontier.len(), |at| at + 1)).filter(|it| !it.is_empty())
}
