//! The vertices that have yet to pass their value on, and are in no bucket.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::engine::bitmap::{insert_shared, ones};

const LEVELS: usize = 4;

/// A bit for each vertex, and on each further level a bit for each word that has any. So a few
/// are found without a look at the rest.
pub struct Waiting([Vec<AtomicU64>; LEVELS]);

impl Waiting {
    /// For the vertices below `end`.
    pub fn new(end: u32) -> Self {
        let words =
            |level: usize| (0..=end >> (6 * level + 6)).map(|_| AtomicU64::new(0)).collect();
        Self(std::array::from_fn(words))
    }

    #[inline]
    pub fn insert(&self, vertex: u32) {
        (0..).zip(&self.0).for_each(|(level, words)| insert_shared(words, vertex >> (6 * level)));
    }

    pub fn is_empty(&self) -> bool {
        self.0[LEVELS - 1].iter().all(|it| it.load(Relaxed) == 0)
    }

    /// Takes out those of `vertices`, in ascending order. No thread may insert meanwhile.
    pub fn take(&self, vertices: &Range<u32>) -> Vec<u32> {
        let mut taken = Vec::new();
        (0..self.0[LEVELS - 1].len() as u32)
            .for_each(|at| _ = self.drain(LEVELS - 1, at, vertices, &mut taken));
        taken
    }

    /// Takes those below one word, and says whether that leaves it empty.
    fn drain(&self, level: usize, at: u32, vertices: &Range<u32>, taken: &mut Vec<u32>) -> bool {
        let word = &self.0[level][at as usize];
        let mut left = word.load(Relaxed);
        for item in ones(left).map(|bit| 64 * at + bit) {
            let is_within =
                item << (6 * level) < vertices.end && item >= vertices.start >> (6 * level);
            taken.extend((is_within && level == 0).then_some(item));
            if is_within && (level == 0 || self.drain(level - 1, item, vertices, taken)) {
                left &= !(1 << (item % 64));
            }
        }
        word.store(left, Relaxed);
        left == 0
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_vertex_is_taken_once_and_with_its_range() {
        let (end, all) = (20_000_001, [0, 63, 64, 4095, 4096, 262_144, 16_777_216, 20_000_000]);
        for cut in all.into_iter().chain([1, 65, 300_000, end]) {
            let waiting = super::Waiting::new(end);
            all.iter().chain(&all).for_each(|&it| waiting.insert(it));
            let (low, high) = all.split_at(all.partition_point(|&it| it < cut));
            assert_eq!(waiting.take(&(cut..cut)), []);
            assert_eq!(waiting.take(&(cut..end)), high);
            assert_eq!(waiting.is_empty(), low.is_empty());
            assert_eq!(waiting.take(&(0..end)), low);
            assert!(waiting.is_empty());
        }
    }
}
