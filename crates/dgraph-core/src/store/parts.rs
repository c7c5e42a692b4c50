//! Cutting vertices into ranges whose lists fit in memory. To finish one before the next is read
//! saves reading all of them for every small step.

use std::ops::Range;

use super::Store;
use super::lists::Lists;
use super::resident::WINDOW;

/// The vertices of a part of a starved store.
const STARVED: u32 = 700;

/// What working on a part takes.
#[derive(Clone, Copy)]
pub struct Needs<'a> {
    pub sides: &'a [Lists<'a>],
    pub is_weighted: bool,
    pub bytes_per_vertex: u64,
    /// How much of those bytes is reserved already.
    pub reserved: u64,
}

impl Needs<'_> {
    /// The bytes of the files that hold the lists of `vertices`.
    pub fn footprint(&self, vertices: Range<u32>) -> u64 {
        self.sides.iter().map(|it| it.footprint(vertices.clone(), self.is_weighted)).sum()
    }

    /// What is left to reserve for `vertices`.
    pub fn more_for(&self, vertices: &Range<u32>) -> u64 {
        (self.bytes_per_vertex * vertices.len() as u64).saturating_sub(self.reserved)
    }
}

impl Store {
    /// As few consecutive parts of `vertices` as the budget allows.
    pub(crate) fn parts(&self, vertices: Range<u32>, needs: Needs<'_>) -> Vec<Range<u32>> {
        let (room, mapped) = (self.room(), self.pageable());
        // A part starts and ends in the middle of a window of each section.
        let sections = needs.sides.len() * if needs.is_weighted { 5 } else { 3 };
        let cut_off = ((3 * sections / 2 + rayon::current_num_threads()) * WINDOW) as u64;
        let fits = |part: Range<u32>| {
            if self.starved {
                return part.len() <= STARVED as usize;
            }
            let Some(left) = room.checked_sub(needs.more_for(&part)) else { return false };
            left >= mapped
                || left >= self.least()
                    && needs.footprint(part) <= left.saturating_sub(cut_off).max(left / 3)
        };
        let (mut parts, mut start) = (Vec::new(), vertices.start);
        while start < vertices.end {
            let (mut low, mut high) = (start + 1, vertices.end);
            if fits(start..high) {
                low = high;
            }
            // Each probe reads the index, so it stops when it is near enough.
            while high - low > (low - start) / 16 {
                let middle = high - (high - low) / 2;
                if fits(start..middle) { low = middle } else { high = middle - 1 }
            }
            parts.push(start..low);
            start = low;
        }
        parts
    }
}
