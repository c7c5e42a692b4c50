//! Vertices that wait by cost. A ring holds the near buckets and a heap whatever lies beyond, so no
//! spread of costs can blow it up.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::search::Search;
use super::values::Algebra;
use crate::engine::rounds::keep_from;

const RING: u64 = 256;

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

/// Which bucket a cost falls in, and which is the first.
#[derive(Clone, Copy)]
pub struct Scale {
    pub origin: f64,
    pub per_width: f64,
    pub current: u64,
}

impl Scale {
    /// The place in the ring for `cost`, unless it lies beyond.
    #[inline(always)]
    fn place(&self, cost: f64) -> Option<usize> {
        let bucket = (((cost - self.origin) * self.per_width) as i64).max(self.current as i64);
        ((bucket as u64) < self.current + RING).then_some(bucket as usize % RING as usize)
    }
}

#[derive(Default)]
pub struct Ring {
    buckets: Vec<Vec<Entry>>,
    in_ring: usize,
    far: BinaryHeap<Reverse<(Key, u32)>>,
    /// How many entries were left when the replaced ones were last dropped.
    live: usize,
}

impl Ring {
    /// Makes room for the buckets, which the heap alone does not need.
    pub fn open(&mut self) {
        self.buckets.resize_with(RING as usize, Vec::new);
    }

    pub fn has_near(&self) -> bool {
        self.in_ring > 0
    }

    pub fn len_of(&self, bucket: u64) -> usize {
        self.buckets[(bucket % RING) as usize].len()
    }

    /// Some of the vertices in `bucket`.
    pub fn sample(&self, bucket: u64) -> impl Iterator<Item = u32> {
        let entries = &self.buckets[(bucket % RING) as usize];
        entries.iter().step_by(entries.len() / 8 + 1).map(|it| it.vertex)
    }

    pub fn push_far(&mut self, vertex: u32, cost: f64) {
        self.far.push(Reverse((Key::of(cost), vertex)));
    }

    pub fn cheapest_far(&self) -> Option<f64> {
        self.far.peek().map(|it| it.0.0.cost())
    }

    /// The cheapest vertex in the heap that has not been replaced.
    pub fn pop_far(&mut self, search: &Search<'_, impl Algebra>) -> Option<u32> {
        let mut all = std::iter::from_fn(|| self.far.pop());
        all.find(|Reverse((key, it))| *key == Key::of(search.cost(*it))).map(|it| it.0.1)
    }

    /// Moves into the ring what has come within its reach.
    pub fn draw_near(&mut self, scale: &Scale) {
        while let Some(&Reverse((key, vertex))) = self.far.peek()
            && scale.place(key.cost()).is_some()
        {
            self.far.pop();
            self.file(vertex, key.cost(), scale);
        }
    }

    #[inline(always)]
    pub fn file(&mut self, vertex: u32, cost: f64, scale: &Scale) {
        let Some(place) = scale.place(cost) else { return self.push_far(vertex, cost) };
        self.buckets[place].push(Entry { vertex, tag: tag(cost) });
        self.in_ring += 1;
    }

    /// Empties `buckets` into `frontier`, without the entries that have been replaced.
    pub fn take(
        &mut self,
        search: &Search<'_, impl Algebra>,
        buckets: Range<u64>,
        frontier: &mut Vec<u32>,
    ) {
        frontier.clear();
        for at in buckets {
            let bucket = &mut self.buckets[(at % RING) as usize];
            self.in_ring -= bucket.len();
            keep_from(bucket, 0, |it| it.tag == tag(search.cost(it.vertex)));
            frontier.extend(bucket.drain(..).map(|it| it.vertex));
            bucket.shrink_to(1 << 12);
        }
    }

    /// Empties it, and shows `visit` the vertices that were not replaced.
    pub fn drain(&mut self, search: &Search<'_, impl Algebra>, visit: impl FnMut(u32)) {
        let near = self.buckets.iter_mut().flat_map(std::mem::take);
        let near = near.filter(|it| it.tag == tag(search.cost(it.vertex))).map(|it| it.vertex);
        let far = self.far.drain().filter(|Reverse((key, it))| *key == Key::of(search.cost(*it)));
        near.chain(far.map(|it| it.0.1)).for_each(visit);
        self.in_ring = 0;
    }

    /// Drops the entries that have been replaced, if they may be over `most`.
    pub fn trim(&mut self, search: &Search<'_, impl Algebra>, most: usize) {
        let len = self.in_ring + self.far.len();
        self.live = self.live.min(len);
        if len <= self.live + most {
            return;
        }
        for bucket in &mut self.buckets {
            bucket.retain(|entry| entry.tag == tag(search.cost(entry.vertex)));
            bucket.shrink_to_fit();
        }
        self.in_ring = self.buckets.iter().map(Vec::len).sum();
        self.far.retain(|&Reverse((key, vertex))| key == Key::of(search.cost(vertex)));
        self.live = self.in_ring + self.far.len();
    }
}
