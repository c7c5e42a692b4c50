//! Decoding the lists of many consecutive vertices at once.
//!
//! A short list costs more to start and to end than to decode. But consecutive lists lie end to
//! end, so their bytes can be summed as one long list. Each then differs from its part of those
//! sums by one constant.

use std::ops::Range;

use super::held::{Held, SLACK};
use super::lists::Lists;
use crate::varint::unzigzag;

/// The most bytes and vertices decoded at once, which keeps the result in the first cache.
pub(super) const STRETCH: u32 = 1 << 12;
/// Lists are shifted in pieces of this many entries, so that most take one.
const LANES: usize = 16;

/// The lists of some consecutive vertices, all from one [`Lists`].
#[derive(Default)]
pub struct Decoded {
    vertices: Range<u32>,
    /// Where each list starts in `entries`, and where the last ends.
    starts: Vec<u32>,
    entries: Vec<u32>,
    /// A zero, then the running sums of the varints.
    sums: Vec<u32>,
}

impl Decoded {
    /// As many of `vertices` as are decoded at once, from the first or if `backward` the last.
    /// They are none if that one's list is too long.
    pub fn stretch(lists: &Lists<'_>, vertices: Range<u32>, backward: bool) -> Range<u32> {
        let taking = |count: u32| match backward {
            true => vertices.end - count..vertices.end,
            false => vertices.start..vertices.start + count,
        };
        let (mut low, mut high) = (0, STRETCH.min(vertices.len() as u32));
        while low < high {
            let middle = (low + high).div_ceil(2);
            if lists.work(taking(middle)) <= STRETCH.into() {
                low = middle
            } else {
                high = middle - 1
            }
        }
        taking(low)
    }

    #[inline(always)]
    pub fn held(&self) -> Held<'_> {
        Held { first: self.vertices.start, starts: &self.starts, entries: &self.entries }
    }

    /// The list of `vertex` unless it is long, for a pass through `walk`.
    #[inline(always)]
    pub fn list<'a>(
        &'a mut self,
        lists: &Lists<'a>,
        vertex: u32,
        walk: &Range<u32>,
        backward: bool,
    ) -> Option<&'a [u32]> {
        self.onward(lists, vertex, walk, backward).map(|(entries, len)| &entries[..len])
    }

    /// The same list with at least [`SLACK`] other vertices after it, and its length.
    #[inline(always)]
    pub fn onward<'a>(
        &'a mut self,
        lists: &Lists<'a>,
        vertex: u32,
        walk: &Range<u32>,
        backward: bool,
    ) -> Option<(&'a [u32], usize)> {
        if lists.is_unpacked() {
            return lists.held.onward(vertex);
        }
        if !self.vertices.contains(&vertex) {
            let ahead = if backward { walk.start..vertex + 1 } else { vertex..walk.end };
            self.load(lists, Self::stretch(lists, ahead, backward));
        }
        self.held().onward(vertex)
    }

    /// Shows `visit` the lists of `vertices` end to end, in pieces, and returns their edges.
    pub fn span(
        &mut self,
        lists: &Lists<'_>,
        mut vertices: Range<u32>,
        visit: impl Fn(&[u32]),
    ) -> u64 {
        let mut edges = 0;
        let mut visit = |(), entries: &[u32]| {
            edges += entries.len() as u64;
            visit(entries);
        };
        while !vertices.is_empty() {
            self.load(lists, Self::stretch(lists, vertices.clone(), false));
            match self.vertices.is_empty() {
                true => lists.neighbors(vertices.start).fold_blocks((), &mut visit),
                false => visit((), self.all().1),
            }
            vertices.start = self.vertices.end.max(vertices.start + 1);
        }
        edges
    }

    /// Decodes a [`stretch`](Self::stretch). Damage leaves nothing held.
    pub fn load(&mut self, lists: &Lists<'_>, vertices: Range<u32>) {
        self.vertices = vertices.start..vertices.start;
        self.starts.clear();
        let bytes = lists.bytes_of(vertices.clone());
        if vertices.is_empty() || !lists.bytes.admit(bytes.clone()) {
            return;
        }
        let data = lists.bytes.data.get(bytes.start..).unwrap_or_default();
        if self.decode(lists, data, bytes.len(), vertices.clone()) {
            self.vertices = vertices;
        }
    }

    /// Decodes the lists of `owners`, which are the first `len` bytes of `data`. False means damage.
    pub(super) fn decode(
        &mut self,
        lists: &Lists<'_>,
        data: &[u8],
        len: usize,
        owners: impl ExactSizeIterator<Item = u32>,
    ) -> bool {
        let room = self.sums.len().max(len + SLACK);
        self.sums.resize(room, 0);
        self.entries.resize(room, 0);
        self.starts.resize(owners.len() + 1, 0);
        let count = lists.decoder.running_sums(data, len, &mut self.sums[1..]);
        let is_sound = lists.widen(
            #[inline(always)]
            || self.shift(lists, owners, count),
        );
        if !is_sound {
            self.starts.clear();
            lists.bytes.report("its lists do not match their degrees");
        }
        is_sound
    }

    /// Copies the unpacked lists of as many `vertices` as fit, and returns how many.
    pub(super) fn copy(&mut self, held: &Held<'_>, vertices: &[u32]) -> usize {
        const PIECE: usize = 8;
        self.entries.resize(self.entries.len().max(STRETCH as usize + SLACK), 0);
        self.starts.resize(vertices.len() + 1, 0);
        let (entries, mut len, mut count) = (&mut self.entries[..], 0, 0);
        for (end, &vertex) in self.starts[1..].iter_mut().zip(vertices) {
            let fits = |it: &(_, usize)| len + it.1 <= STRETCH as usize;
            let Some((list, more)) = held.onward(vertex).filter(fits) else { break };
            // What is written past the end is overwritten by the next list.
            let mut at = 0;
            loop {
                entries[len + at..][..PIECE].copy_from_slice(&list[at..][..PIECE]);
                at += PIECE;
                if at >= more {
                    break;
                }
            }
            (len, count) = (len + more, count + 1);
            *end = len as u32;
        }
        self.starts.truncate(count + 1);
        count
    }

    /// Where each of the lists just decoded ends, and their entries.
    pub(super) fn all(&self) -> (&[u32], &[u32]) {
        (&self.starts[1..], &self.entries[..self.starts[self.starts.len() - 1] as usize])
    }

    /// Turns the sums into lists, and says whether the degrees add up to their `count`.
    #[inline(always)]
    fn shift(
        &mut self,
        lists: &Lists<'_>,
        owners: impl Iterator<Item = u32>,
        count: usize,
    ) -> bool {
        let (sums, entries, last) = (&self.sums[..], &mut self.entries[..], lists.last_vertex);
        let mut at = 0;
        for (end, vertex) in self.starts[1..].iter_mut().zip(owners) {
            let next = at + lists.degree(vertex) as usize;
            if next > count {
                return false;
            }
            let (before, head) = (sums[at], sums[at + 1]);
            let shift = vertex.wrapping_add(unzigzag(head.wrapping_sub(before))).wrapping_sub(head);
            // What is written past the end is overwritten by the next list.
            loop {
                let mut lanes = [0; LANES];
                lanes.copy_from_slice(&sums[at + 1..][..LANES]);
                lanes.iter_mut().for_each(|sum| *sum = sum.wrapping_add(shift).min(last));
                entries[at..][..LANES].copy_from_slice(&lanes);
                at += LANES;
                if at >= next {
                    break;
                }
            }
            (at, *end) = (next, next as u32);
        }
        at == count
    }
}
