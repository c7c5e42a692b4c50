//! Delta-stepping within one SCC (Meyer and Sanders, 2003).
//!
//! Vertices wait in buckets by distance, and the nearest bucket is expanded as a whole. A ring
//! holds the near buckets and a heap whatever lies beyond, so no spread of weights can blow it up.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use dgraph_core::internal::{Lists, Store};

use super::kernel::Search;
use super::relax::Relax;
use super::slot::Slot;
use crate::Result;
use crate::frontier::{Expand, Sorter, expand, keep_from};
use crate::weights::Costs;

const RING: u64 = 256;
/// A round takes further buckets until it has this much work, enough to share out.
const FULL_ROUND: u64 = 1 << 16;
/// Beyond this many, too much of the work would be done again.
const MOST_MERGED: u64 = 12;
/// An SCC this small is solved sooner by the heap alone.
const HEAP_ONLY: usize = 256;
/// The fewest edges that are relaxed before their finds are filed.
const LEAST_SLICE: u64 = 1 << 15;

/// Picks the width of a bucket from a sample of the weights, so that about one edge of a
/// vertex is light enough to lead into the same bucket.
pub fn pick_width(store: &Store, outs: &Lists<'_>, costs: &Costs) -> f64 {
    let (vertices, edges) = (store.facts().vertices, store.facts().edges);
    let mut sample = Vec::new();
    for first in (0..vertices).step_by((vertices as usize / 16).max(1)) {
        let nearby = (first..vertices).take(256).map(dgraph_core::VertexId::from_raw);
        let weights =
            nearby.flat_map(|vertex| costs.apply(vertex, outs.edges(vertex.raw())).take(8));
        sample.extend(weights.map(|(_, cost)| cost).filter(|&cost| cost > 0.0).take(64));
    }
    sample.sort_unstable_by(f64::total_cmp);
    let median = sample.get(sample.len() / 2).copied().unwrap_or(1.0);
    let degree = (edges as f64 / f64::from(vertices)).max(1.0);
    (median / degree).max(f64::MIN_POSITIVE)
}

/// A vertex in a bucket. If its distance no longer has this `tag`, a nearer entry has replaced it.
#[derive(Clone, Copy)]
struct Entry {
    vertex: u32,
    tag: u32,
}

#[inline(always)]
fn tag(distance: f64) -> u32 {
    (distance.to_bits() ^ distance.to_bits() >> 32) as u32
}

/// The buckets, kept from one SCC to the next.
#[derive(Default)]
pub struct Buckets {
    ring: Vec<Vec<Entry>>,
    in_ring: usize,
    /// By the bits of the distance, which sort as it does.
    far: BinaryHeap<Reverse<(u64, u32)>>,
    sorter: Sorter,
}

impl Buckets {
    /// Settles the SCC `vertices` and relaxes the edges that leave it. If `SHARED`, other threads
    /// are at work on other SCCs.
    pub fn solve<const SHARED: bool>(
        &mut self,
        search: &Search<'_, impl Slot>,
        vertices: Range<u32>,
        width: f64,
    ) -> Result<()> {
        let reached =
            vertices.clone().map(|it| (search.distance(it), it)).filter(|it| it.0 != f64::INFINITY);
        self.far.extend(reached.map(|(distance, vertex)| Reverse((distance.to_bits(), vertex))));
        let mut round = Relax { search, scc: vertices.clone(), horizon: None };
        if vertices.len() <= HEAP_ONLY {
            self.dijkstra::<SHARED>(&round);
            return Ok(());
        }
        self.ring.resize_with(RING as usize, Vec::new);
        let (session, paging) = (search.session, search.session.store.is_paging());
        let (mut frontier, mut found, mut rounds) = (Vec::new(), Vec::new(), 0);
        // Out of core a round costs a pass over the file, so it should be fuller.
        let full = FULL_ROUND.max(if paging { search.outs.work(vertices.clone()) / 64 } else { 0 });
        // Buckets count from `origin`, which moves up whenever the ring runs empty.
        let (mut origin, mut current, per_width) = (0.0, 0, 1.0 / width);
        loop {
            if self.in_ring == 0 {
                let Some(&Reverse((nearest, _))) = self.far.peek() else { break };
                (origin, current) = (f64::from_bits(nearest), 0);
            }
            let bucket_of = |distance: f64| ((distance - origin) * per_width) as u64;
            while let Some(&Reverse((bits, vertex))) = self.far.peek()
                && bucket_of(f64::from_bits(bits)) < current + RING
            {
                self.far.pop();
                self.file(vertex, f64::from_bits(bits), bucket_of(f64::from_bits(bits)), current);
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
                    expand(session, &search.outs, &round, slice, &mut found);
                }
                for (vertex, distance) in found.drain(..) {
                    self.file(vertex, distance, bucket_of(distance), current);
                }
                if self.in_ring + self.far.len() > 2 * vertices.len() {
                    self.drop_replaced(search);
                }
            }
            rounds += 1;
            session.checkpoint()?;
        }
        session.count_iterations(rounds);
        Ok(())
    }

    /// Moves buckets from `first` on into `frontier` until its work is `full`. Returns the next
    /// bucket, and an estimate of that work.
    fn take(
        &mut self,
        search: &Search<'_, impl Slot>,
        first: u64,
        full: u64,
        frontier: &mut Vec<u32>,
    ) -> (u64, u64) {
        let (mut end, mut work) = (first, 0);
        frontier.clear();
        while end < first + MOST_MERGED && work < full {
            let bucket = &mut self.ring[(end % RING) as usize];
            self.in_ring -= bucket.len();
            keep_from(bucket, 0, |it| it.tag == tag(search.distance(it.vertex)));
            let stride = bucket.len() / 32 + 1;
            let sample = bucket.iter().step_by(stride).map(|it| search.outs.degree(it.vertex));
            work += sample.map(|degree| u64::from(degree) + 4).sum::<u64>() * stride as u64;
            frontier.extend(bucket.drain(..).map(|it| it.vertex));
            bucket.shrink_to(1 << 12);
            end += 1;
        }
        (end, work)
    }

    #[inline(always)]
    fn file(&mut self, vertex: u32, distance: f64, bucket: u64, current: u64) {
        if bucket < current + RING {
            self.ring[(bucket.max(current) % RING) as usize]
                .push(Entry { vertex, tag: tag(distance) });
            self.in_ring += 1;
        } else {
            self.far.push(Reverse((distance.to_bits(), vertex)));
        }
    }

    fn drop_replaced(&mut self, search: &Search<'_, impl Slot>) {
        for bucket in &mut self.ring {
            bucket.retain(|entry| entry.tag == tag(search.distance(entry.vertex)));
            bucket.shrink_to_fit();
        }
        self.in_ring = self.ring.iter().map(Vec::len).sum();
        self.far.retain(|&Reverse((bits, vertex))| bits == search.distance(vertex).to_bits());
    }

    fn dijkstra<const SHARED: bool>(&mut self, round: &Relax<'_, impl Slot>) {
        let (Relax { search, scc, .. }, mut edges) = (round, 0);
        while let Some(Reverse((bits, vertex))) = self.far.pop() {
            let distance = search.distance(vertex);
            if bits == distance.to_bits() {
                search.costs.for_each(&search.outs, vertex, |target, cost| {
                    edges += 1;
                    if search.lower::<SHARED>(target, distance + cost) && scc.contains(&target) {
                        self.far.push(Reverse(((distance + cost).to_bits(), target)));
                    }
                });
            }
        }
        round.search.session.count_edges(edges);
    }
}

/// Splits off the vertices to expand before their finds are filed. Any edge may make a find, so
/// the memory for those is bound by taking fewer edges than the SCC has `members`.
fn next_slice<'a>(
    search: &Search<'_, impl Slot>,
    frontier: &mut &'a [u32],
    members: usize,
) -> Option<&'a [u32]> {
    let (most, mut edges) = (LEAST_SLICE.max(members as u64 / 4), 0);
    let last = frontier.iter().position(|&vertex| {
        edges += u64::from(search.outs.degree(vertex));
        edges >= most
    });
    frontier.split_off(..last.map_or(frontier.len(), |at| at + 1)).filter(|it| !it.is_empty())
}
