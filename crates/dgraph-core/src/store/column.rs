//! Arrays of unsigned numbers, each as few bytes wide as the largest needs.

use rayon::prelude::*;

use super::section::Section;
use crate::Result;
use crate::varint::word_at;

/// A column. An entry of a damaged block is any number, and `Store::check` then fails.
#[derive(Clone, Copy)]
pub struct Column<'a> {
    section: Section<'a>,
    mask: u64,
    len: usize,
}

/// The bytes that `max` needs.
pub fn width_of(max: u64) -> usize {
    (max | 1).ilog2() as usize / 8 + 1
}

fn mask_of(width: usize) -> u64 {
    u64::MAX >> (64 - 8 * width)
}

impl<'a> Column<'a> {
    /// A column whose blocks are checked as they are read.
    pub(super) fn new(section: Section<'a>) -> Self {
        Self { section, mask: mask_of(section.width), len: section.len / section.width }
    }

    /// A column whose checksums have all held.
    pub(super) fn load(section: Section<'a>) -> Result<Self> {
        section.verify()?;
        Ok(Self::new(if section.can_pin() { section.pinned() } else { section }))
    }

    /// Whichever is faster. All threads check a whole column sooner than one checks most of it.
    pub(super) fn open(section: Section<'a>) -> Result<Self> {
        if section.can_pin() { Self::load(section) } else { Ok(Self::new(section)) }
    }

    /// The entry at `index`, which should be below the length.
    #[inline(always)]
    pub fn get(&self, index: usize) -> u64 {
        let at = index.wrapping_mul(self.section.width);
        self.section.touch(at);
        word_at(self.section.data, at) & self.mask
    }

    /// The bytes of an entry.
    #[inline(always)]
    pub(super) fn width(&self) -> usize {
        self.section.width
    }

    /// The entry of `vertex`, in a column of 32-bit numbers.
    #[inline(always)]
    pub fn at(&self, vertex: u32) -> u32 {
        self.get(vertex as usize) as u32
    }

    /// Starts loading the entry of `vertex` into the cache.
    #[inline(always)]
    pub fn prefetch(&self, vertex: u32) {
        crate::sys::prefetch(self.section.data, vertex as usize * self.section.width);
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// In a column that [`partitions`](Self::partitions), the range that holds `item`.
    pub(crate) fn range_of(&self, item: u32, flag_bits: u32) -> u32 {
        let (mut low, mut high) = (0, self.len - 1);
        while high - low > 1 {
            let middle = low + (high - low) / 2;
            if self.get(middle) >> flag_bits <= item.into() { low = middle } else { high = middle }
        }
        low as u32
    }

    /// Whether the entries, less their `flag_bits` low bits, climb from 0 to `end` without a tie.
    pub(crate) fn partitions(&self, end: u32, flag_bits: u32) -> bool {
        const PIECE: usize = 1 << 16;
        let entry = |index: usize| self.get(index) >> flag_bits;
        self.len > 0
            && entry(0) == 0
            && entry(self.len - 1) == u64::from(end)
            && (0..self.len.div_ceil(PIECE)).into_par_iter().all(|piece| {
                let indices = (piece * PIECE).max(1)..self.len.min((piece + 1) * PIECE);
                indices
                    .fold(
                        (true, entry((piece * PIECE).saturating_sub(1))),
                        |(climbs, before), index| (climbs & (before < entry(index)), entry(index)),
                    )
                    .0
            })
    }
}

impl Section<'_> {
    /// One entry of a column, checking only its block. Damage reads as zero.
    #[inline]
    pub fn entry(&self, index: usize) -> u64 {
        let at = index * self.width;
        if self.admit(at..at + self.width) {
            word_at(self.data, at) & mask_of(self.width)
        } else {
            0
        }
    }
}
