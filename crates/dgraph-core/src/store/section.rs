//! The gate to the mapped bytes. It checks each block when it is first read, and has the pager count
//! it as resident.
//!
//! Every read first looks at the state of its block. Only a block that is not ready takes the
//! slow path, so a graph that fits in memory and one that does not run the same code.

use std::ops::Range;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::file::{CHECKED, READY, SectionPlace};
use super::format::{BLOCK_LEN, BLOCK_SHIFT, Kind};
use super::pager::Pager;
use crate::Result;

/// A section whose blocks are admitted as they are read.
#[derive(Clone, Copy)]
pub struct Section<'a> {
    pager: &'a Pager,
    kind: Kind,
    part: u8,
    /// From the section's start to the file's end. Read only what was admitted.
    pub data: &'a [u8],
    pub len: usize,
    pub width: usize,
    states: &'a [AtomicU8],
}

impl<'a> Section<'a> {
    pub fn new(pager: &'a Pager, kind: Kind, part: usize) -> Self {
        let file = pager.file(kind);
        let place = &file.sections[part];
        let data = &file.map.bytes()[place.bytes.start..];
        let (len, width) = (place.bytes.len(), place.width);
        Self { pager, kind, part: part as u8, data, len, width, states: &place.states }
    }

    /// Whether `range` is short and may be read without more ado.
    #[inline(always)]
    pub fn is_ready(&self, range: &Range<usize>) -> bool {
        range.end.wrapping_sub(range.start) <= BLOCK_LEN
            && self.state(range.start) & self.state(range.end) == READY
    }

    #[inline(always)]
    fn state(&self, at: usize) -> u8 {
        self.states.get(at >> BLOCK_SHIFT).map_or(0, |it| it.load(Relaxed))
    }

    /// Makes `range` readable. False means damage, which the store now remembers.
    #[inline(always)]
    pub fn admit(&self, range: Range<usize>) -> bool {
        self.is_ready(&range) || self.admit_blocks(range)
    }

    /// The same for the entry of a column that starts `at` that byte, except that it tells nothing.
    #[inline(always)]
    pub fn touch(&self, at: usize) {
        /// It takes no reference, so that the caller's section can stay in registers.
        #[cold]
        #[inline(never)]
        fn fetch(pager: &Pager, kind: Kind, part: u8, at: usize) {
            let section = Section::new(pager, kind, part.into());
            _ = at < section.len && section.admit_block(at >> BLOCK_SHIFT);
        }
        if self.states.get(at >> BLOCK_SHIFT).is_some_and(|it| it.load(Relaxed) != READY) {
            fetch(self.pager, self.kind, self.part, at);
        }
    }

    /// Whether [`Self::pinned`] may be used.
    pub fn can_pin(&self) -> bool {
        self.pager.reads_whole_columns()
    }

    /// The same section, which has been verified, with nothing left to [`touch`](Self::touch).
    pub fn pinned(self) -> Self {
        Self { states: &[], ..self }
    }

    /// The bytes of `range`, unless they are damaged.
    pub fn read(&self, range: Range<usize>) -> Option<&'a [u8]> {
        self.admit_blocks(range.clone()).then(|| &self.data[range])
    }

    /// Checks the whole section, in parallel, unless that has been done.
    pub fn verify(&self) -> Result<()> {
        let is_verified = &self.place().is_verified;
        if !is_verified.load(Relaxed) {
            let blocks = (0..self.states.len()).into_par_iter().with_min_len(8);
            is_verified.store(blocks.all(|block| self.admit_block(block)), Relaxed);
        }
        self.pager.check()
    }

    /// Records that the section's contents make no sense.
    #[cold]
    pub fn report(&self, problem: &str) {
        self.pager.report(self.kind, problem);
    }

    pub fn is_store_damaged(&self) -> bool {
        self.pager.is_damaged()
    }

    fn place(&self) -> &'a SectionPlace {
        &self.pager.file(self.kind).sections[usize::from(self.part)]
    }

    #[cold]
    fn admit_blocks(&self, range: Range<usize>) -> bool {
        if range.start > range.end || range.end > self.len {
            self.report("its index points outside it");
            return false;
        }
        (range.start >> BLOCK_SHIFT..=range.end >> BLOCK_SHIFT).all(|block| self.admit_block(block))
    }

    fn admit_block(&self, block: usize) -> bool {
        if self.states[block].load(Relaxed) == READY {
            return true;
        }
        // The last entry in a block of a column may end in the next.
        let spills = !matches!(self.kind, Kind::Lists(_)) && !self.width.is_power_of_two();
        let is_sound = self.check_block(block)
            && (!spills || block + 1 == self.states.len() || self.check_block(block + 1));
        if is_sound {
            self.pager.hold(self.kind, self.place().block(block), Some(&self.states[block]));
        }
        is_sound
    }

    fn check_block(&self, block: usize) -> bool {
        let (state, place) = (&self.states[block], self.place());
        let (file, range) = (self.pager.file(self.kind).map.bytes(), place.block(block));
        if state.load(Relaxed) != 0 || range.is_empty() {
            return true;
        }
        if self.pager.is_damaged() {
            return false;
        }
        let all = place.checksums_at..place.checksums_at + 4 * self.len.div_ceil(BLOCK_LEN);
        let checksums = if !self.can_pin() || self.pager.is_paging() {
            self.pager.hold(self.kind, range.clone(), None);
            // They lie at the file's end, which would else have to stay in memory too.
            place.checksums.get_or_init(|| {
                self.pager.hold(self.kind, all.clone(), None);
                file[all].into()
            })
        } else {
            &file[all]
        };
        let is_sound =
            checksums[4 * block..][..4] == crc32fast::hash(&file[range.clone()]).to_le_bytes();
        match is_sound {
            true => _ = state.fetch_or(CHECKED, Relaxed),
            false => {
                self.report(&format!("damaged between bytes {} and {}", range.start, range.end))
            }
        }
        is_sound
    }
}
