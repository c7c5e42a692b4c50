//! Where a process keeps its values: those of its own vertices and its ghosts, in their order, with
//! no room for the rest.

use std::ops::Range;

use crate::engine::bitmap::ones_within;

pub struct Slots {
    /// Which of 64 vertices are held, and how many before them.
    words: Vec<(u64, u32)>,
    /// The slots in all.
    pub len: u32,
    /// If false, so many are held that every vertex gets a slot, at its own number.
    pub is_compact: bool,
}

impl Slots {
    /// Of `vertices`, those that have their bit in `held`.
    pub fn new(held: impl Iterator<Item = u64>, vertices: u32) -> Self {
        let mut len = 0;
        let count = |bits: u64| {
            len += bits.count_ones();
            (bits, len - bits.count_ones())
        };
        let words = held.map(count).collect();
        let is_compact = len < vertices / 4 * 3;
        Self { words, len: if is_compact { len } else { vertices }, is_compact }
    }

    /// The slot of `vertex`. For one that is not held it is any, up to `len`.
    #[inline(always)]
    pub fn of(&self, vertex: u32) -> u32 {
        if !self.is_compact {
            return vertex;
        }
        let (bits, before) = self.words[vertex as usize / 64];
        before + (bits & ((1 << (vertex % 64)) - 1)).count_ones()
    }

    pub fn holds(&self, vertex: u32) -> bool {
        self.words[vertex as usize / 64].0 >> (vertex % 64) & 1 == 1
    }

    /// Those of `vertices` that are held.
    pub fn within(&self, vertices: Range<u32>) -> impl Iterator<Item = u32> {
        ones_within(|at| self.words[at].0, vertices)
    }

    /// Whether the eight vertices from `first` on are held. That is a multiple of eight.
    pub fn holds_eight(&self, first: u32) -> bool {
        (self.words[first as usize / 64].0 >> (first % 64)) as u8 == u8::MAX
    }
}
