//! Arrays of unsigned numbers, each as few bytes wide as the largest needs.

use rayon::prelude::*;

use super::pager::Section;
use crate::Result;
use crate::varint::word_at;

/// A column whose checksums have all held.
#[derive(Clone, Copy, Default)]
pub struct Column<'a> {
    data: &'a [u8],
    width: usize,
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
    pub(super) fn load(section: Section<'a>) -> Result<Self> {
        section.admit_all()?;
        let Section { data, width, len, .. } = section;
        Ok(Self { data, width, mask: mask_of(width), len: len / width })
    }

    /// The entry at `index`, which should be below the length.
    #[inline(always)]
    pub fn get(&self, index: usize) -> u64 {
        word_at(self.data, index.wrapping_mul(self.width)) & self.mask
    }

    /// The entry of `vertex`, in a column of 32-bit numbers.
    #[inline(always)]
    pub fn at(&self, vertex: u32) -> u32 {
        self.get(vertex as usize) as u32
    }

    /// Starts loading the entry of `vertex` into the cache.
    #[inline(always)]
    pub fn prefetch(&self, vertex: u32) {
        crate::sys::prefetch(self.data, vertex as usize * self.width);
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
