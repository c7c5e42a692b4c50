//! Sets of vertices, one bit each.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The places of the set bits of `word`.
#[inline(always)]
pub fn ones(mut word: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros());
        word &= word.wrapping_sub(1);
        bit
    })
}

/// The words that hold the bits of `items`, each with those bits.
#[inline]
pub fn masks(items: Range<u32>) -> impl Iterator<Item = (usize, u64)> {
    let (start, end) = (items.start as usize, items.end as usize);
    let below =
        |limit: usize, at: usize| !u64::MAX.unbounded_shl(limit.saturating_sub(64 * at) as u32);
    (start / 64..end.div_ceil(64)).map(move |at| (at, below(end, at) & !below(start, at)))
}

/// Those of `items` whose bit is set, in the bitmap that `word` reads.
#[inline]
pub fn ones_within(word: impl Fn(usize) -> u64, items: Range<u32>) -> impl Iterator<Item = u32> {
    masks(items)
        .flat_map(move |(at, mask)| ones(word(at) & mask).map(move |bit| 64 * at as u32 + bit))
}

/// The word that holds the bit of `item`, and that bit.
#[inline(always)]
pub fn place(item: u32) -> (usize, u64) {
    (item as usize / 64, 1 << (item % 64))
}

#[inline(always)]
pub fn contains(words: &[u64], item: u32) -> bool {
    words[item as usize / 64] >> (item % 64) & 1 == 1
}

#[inline(always)]
pub fn insert_shared(words: &[AtomicU64], item: u32) {
    let (word, bit) = place(item);
    if words[word].load(Relaxed) & bit == 0 {
        words[word].fetch_or(bit, Relaxed);
    }
}

#[inline(always)]
pub fn insert(words: &mut [u64], item: u32) {
    words[item as usize / 64] |= 1 << (item % 64);
}
