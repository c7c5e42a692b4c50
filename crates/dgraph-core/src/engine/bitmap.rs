//! Sets of vertices, one bit each.

/// The places of the set bits of `word`.
#[inline(always)]
pub fn ones(mut word: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros());
        word &= word.wrapping_sub(1);
        bit
    })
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
pub fn insert(words: &mut [u64], item: u32) {
    words[item as usize / 64] |= 1 << (item % 64);
}
