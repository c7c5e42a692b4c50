//! What each vertex gives to an edge of weight 1: its factor times its value. Threads read and
//! write these side by side.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::engine::partition::slots::Slots;
use crate::summation;
use crate::sys::alloc::as_atomic;
use crate::sys::prefetch;

/// The vertices whose contributions have a sum. Groups start at multiples of it.
pub const GROUP: u32 = 8;
/// How many entries ahead a contribution is prefetched.
const AHEAD: usize = 48;

/// The contribution of each vertex, then a zero that pads lists, then the sum of each group.
#[derive(Clone, Copy)]
pub struct Contributions<'a> {
    bits: &'a [AtomicU64],
    /// The number of vertices. Those from there on stand for the zero and the groups.
    padding: u32,
    /// If only some vertices are held.
    slots: Option<&'a Slots>,
}

impl<'a> Contributions<'a> {
    /// The length of the array for so many `held` vertices.
    pub fn len_for(held: u32) -> usize {
        held as usize + 2 + (held / GROUP) as usize
    }

    pub fn new(zeros: &'a mut [f64], vertices: u32, slots: Option<&'a Slots>) -> Self {
        Self { bits: as_atomic(zeros), padding: vertices, slots: slots.filter(|it| it.is_compact) }
    }

    #[inline(always)]
    fn slot_of(&self, vertex: u32) -> u32 {
        self.slots.map_or(vertex, |slots| slots.of(vertex))
    }

    /// Where the sum of the group that starts at `first` lies. It is held whole, so no other
    /// group starts within `GROUP` slots of it.
    #[inline(always)]
    fn slot_of_group(&self, first: u32) -> usize {
        self.slots.map_or(self.padding, |it| it.len) as usize
            + 1
            + (self.slot_of(first) / GROUP) as usize
    }

    /// Turns vertices and groups into their places, for [`Self::at`].
    pub fn locate(&self, indices: &mut [u32]) {
        for index in indices.iter_mut().filter(|_| self.slots.is_some()) {
            *index = match *index < self.padding {
                true => self.slot_of(*index),
                false => self.slot_of_group(self.first_vertex_of(*index)) as u32,
            };
        }
    }

    #[inline(always)]
    pub fn at(&self, place: u32) -> f64 {
        f64::from_bits(self.bits[place as usize].load(Relaxed))
    }

    #[inline(always)]
    pub fn get(&self, vertex: u32) -> f64 {
        self.at(self.slot_of(vertex))
    }

    #[inline(always)]
    pub fn set(&self, vertex: u32, contribution: f64) {
        self.bits[self.slot_of(vertex) as usize].store(contribution.to_bits(), Relaxed);
    }

    #[inline(always)]
    pub fn sum(&self, vertices: &[u32]) -> f64 {
        match self.slots {
            Some(slots) => summation::in_parts(vertices, |it| self.at(slots.of(it))),
            None => summation::in_parts(vertices, |it| self.at(it)),
        }
    }

    /// The sum over the first `left` of `rest`. Meanwhile it fetches the contributions of later entries, and
    /// it pads to whole eights, so that short lists all take the same branches.
    #[inline(always)]
    pub fn sum_ahead(&self, mut rest: &[u32], mut left: usize) -> f64 {
        if self.slots.is_some() {
            return self.sum(&rest[..left]);
        }
        let mut lanes = [0.0; 8];
        let mut total = 0.0;
        loop {
            let Some(window) = rest.first_chunk::<{ AHEAD + 8 }>() else {
                return total + lanes.iter().sum::<f64>() + self.sum(&rest[..left]);
            };
            window[AHEAD..].iter().for_each(|&it| prefetch(self.bits, it as usize));
            if left <= 8 {
                for (at, lane) in lanes.iter_mut().enumerate() {
                    *lane += self.at(std::hint::select_unpredictable(
                        at < left,
                        window[at],
                        self.padding,
                    ));
                }
                let [a, b, c, d, e, f, g, h] = lanes;
                return total + (((a + b) + (c + d)) + ((e + f) + (g + h)));
            }
            lanes.iter_mut().zip(window).for_each(|(lane, &it)| *lane += self.at(it));
            (rest, left) = (&rest[8..], left - 8);
            if left % 256 < 8 {
                total += std::mem::take(&mut lanes).iter().sum::<f64>();
            }
        }
    }

    /// Copies the contributions from `first` on into `values`.
    #[inline(always)]
    pub fn read(&self, first: u32, values: &mut [f64]) {
        let contributions = &self.bits[self.slot_of(first) as usize..][..values.len()];
        values
            .iter_mut()
            .zip(contributions)
            .for_each(|(to, it)| *to = f64::from_bits(it.load(Relaxed)));
    }

    /// Sets the contributions from `first` on, and the sums of the groups among them.
    #[inline(always)]
    pub fn write(&self, first: u32, values: &[f64]) {
        let contributions = &self.bits[self.slot_of(first) as usize..][..values.len()];
        values.iter().zip(contributions).for_each(|(it, to)| to.store(it.to_bits(), Relaxed));
        let skipped = (first.wrapping_neg() % GROUP) as usize;
        let groups = values.get(skipped..).unwrap_or_default().as_chunks().0;
        if groups.is_empty() {
            return;
        }
        let sums = &self.bits[self.slot_of_group(first + skipped as u32)..];
        for (&[a, b, c, d, e, f, g, h], sum) in groups.iter().zip(sums) {
            sum.store((((a + e) + (c + g)) + ((b + f) + (d + h))).to_bits(), Relaxed);
        }
    }

    /// Renews the sums of the groups within `vertices`.
    pub fn sum_groups(&self, vertices: Range<u32>) {
        for group in vertices.start.div_ceil(GROUP)..vertices.end / GROUP {
            let sum: f64 = (group * GROUP..(group + 1) * GROUP).map(|it| self.get(it)).sum();
            self.bits[self.slot_of_group(group * GROUP)].store(sum.to_bits(), Relaxed);
        }
    }

    /// Whether 32 bits can number the groups too.
    #[inline(always)]
    pub fn has_groups(&self) -> bool {
        self.padding <= u32::MAX / 2
    }

    /// The index of the sum of the group that `vertex` is in.
    #[inline(always)]
    pub fn group_of(&self, vertex: u32) -> u32 {
        self.padding + 1 + vertex / GROUP
    }

    /// The vertex at `index`, or the first of the group there.
    #[inline(always)]
    pub fn first_vertex_of(&self, index: u32) -> u32 {
        if index > self.padding { (index - self.padding - 1) * GROUP } else { index }
    }
}
