//! One varint at a time, on any processor.

use std::mem::MaybeUninit;

/// The most bytes, and so the most neighbours, that one call decodes.
pub const BLOCK: usize = 256;

/// Room for a block, and for the whole vectors that are stored past its end.
pub type Buffer = [MaybeUninit<u32>; BLOCK + 16];

/// Where decoding stands within one list.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cursor {
    /// The neighbour decoded last, or the list's owner before the first.
    pub previous: u32,
    pub at_start: bool,
}

impl Cursor {
    #[inline(always)]
    pub fn new(owner: u32) -> Self {
        Self { previous: owner, at_start: true }
    }

    /// Encodes `neighbor`, which is not below the one before. Returns a little-endian word that
    /// starts with its bytes, and their count. Lengths vary at random, so nothing branches on them.
    #[inline(always)]
    pub fn encode(&mut self, neighbor: u32) -> (u64, usize) {
        let gap = neighbor.wrapping_sub(self.previous);
        let code = if self.at_start { (gap << 1) ^ ((gap as i32 >> 31) as u32) } else { gap };
        *self = Self { previous: neighbor, at_start: false };
        let code = u64::from(code);
        let pairs = (code & 0x3fff) | ((code & 0xfff_c000) << 2) | ((code >> 28) << 32);
        let groups = pairs + (pairs & 0x3f80_3f80);
        let more = (code | 1).ilog2() as usize * 37 / 256;
        (groups | (0x8080_8080 >> (32 - 8 * more)), more + 1)
    }

    /// Decodes the varint at the low end of `word`: the neighbour, and the bytes it took.
    /// It has no branch, as lengths are too mixed to predict.
    #[inline(always)]
    pub fn step(&mut self, word: u64) -> (u32, usize) {
        let ends = (!word & 0x8080_8080) | 0x80_0000_0000;
        let word = word & (ends ^ (ends - 1));
        let pairs = (word & 0x7f_007f_007f) | ((word >> 1) & 0x3f80_3f80);
        let code = ((pairs & 0x3fff) | ((pairs >> 2) & 0xfff_c000) | ((pairs >> 32) << 28)) as u32;
        let gap = if self.at_start { unzigzag(code) } else { code };
        *self = Self { previous: self.previous.wrapping_add(gap), at_start: false };
        (self.previous, ends.trailing_zeros() as usize / 8 + 1)
    }
}

/// The difference from its owner that the first varint of a list stands for.
#[inline(always)]
pub fn unzigzag(code: u32) -> u32 {
    (code >> 1) ^ (code & 1).wrapping_neg()
}

/// The eight bytes at `at`, or zero when they are not all there.
#[inline(always)]
pub fn word_at(data: &[u8], at: usize) -> u64 {
    match data.get(at..at.wrapping_add(8)).and_then(|bytes| bytes.try_into().ok()) {
        Some(bytes) => u64::from_le_bytes(bytes),
        None => 0,
    }
}

pub fn portable<'b>(
    data: &[u8],
    len: usize,
    cursor: &mut Cursor,
    limit: u32,
    buffer: &'b mut Buffer,
) -> (&'b [u32], usize) {
    let mut at = 0;
    let neighbors = std::iter::from_fn(|| {
        let mut moved = *cursor;
        let (neighbor, taken) = moved.step(word_at(data, at));
        (at + taken <= len).then(|| {
            (*cursor, at) = (moved, at + taken);
            neighbor.min(limit)
        })
    });
    (crate::sys::alloc::fill_prefix(buffer, neighbors), at)
}
