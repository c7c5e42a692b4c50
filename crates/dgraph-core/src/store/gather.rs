//! Decoding the lists of scattered vertices, such as a frontier, many at once.
//!
//! Their bytes are copied end to end and decoded as consecutive lists are. The caller gets one flat
//! array of edges, so no branch of its loop depends on the length of a list.

use std::cell::Cell;
use std::ops::Range;

use super::decoded::{Decoded, STRETCH};
use super::lists::{Lists, Weights};
use super::weights::WeightFormat;
use crate::sys::prefetch;

/// Fewer lists are decoded sooner one by one.
const FEWEST: usize = 4;
/// The most lists at once. What is prefetched for them must stay in the cache.
const MOST: usize = 128;
/// Bytes are copied, and weights read, in pieces of these sizes, so that most lists take one.
const COPY: usize = 32;
const LANES: usize = 16;

/// The lists of some vertices, end to end.
#[derive(Clone, Copy)]
pub struct Gathered<'a> {
    /// The vertices.
    pub owners: &'a [u32],
    /// Where the list of each ends in `neighbors`.
    pub ends: &'a [u32],
    /// The far ends of the edges.
    pub neighbors: &'a [u32],
    /// A long list comes alone and in parts. This many of its edges came before.
    skipped: usize,
}

impl Gathered<'_> {
    /// Each call gives the owner of the next edge. It costs nothing if that is never used.
    #[inline(always)]
    pub fn owner_of_each(self) -> impl FnMut() -> u32 {
        let (mut edge, mut at) = (0, 0);
        move || {
            while self.ends.get(at).is_some_and(|&end| end <= edge) {
                at += 1;
            }
            edge += 1;
            self.owners.get(at).copied().unwrap_or(0)
        }
    }
}

/// The weights of gathered edges.
pub enum GatheredWeights<'a> {
    None,
    Bytes(&'a [u8]),
    Numbers(&'a [f64]),
}

#[derive(Default)]
pub struct EdgeBuffers {
    owners: Vec<u8>,
    bytes: Vec<u8>,
    numbers: Vec<f64>,
}

struct Scratch {
    places: [(usize, usize); MOST],
    bytes: [u8; STRETCH as usize + 2 * COPY],
    decoded: Decoded,
}

thread_local!(static SCRATCH: Cell<Option<Box<Scratch>>> = const { Cell::new(None) });

impl Lists<'_> {
    /// Shows `visit` the lists of `vertices`, in order, and returns their edges.
    pub fn gather(&self, vertices: &[u32], visit: &mut dyn FnMut(Gathered<'_>)) -> u64 {
        self.gather_edges(vertices, false, visit)
    }

    /// The same. If `weighted`, it fetches meanwhile what [`Self::describe_edges`] will read.
    pub fn gather_edges(
        &self,
        mut vertices: &[u32],
        weighted: bool,
        visit: &mut dyn FnMut(Gathered<'_>),
    ) -> u64 {
        let (mut scratch, mut edges) = (None, 0);
        while let Some(first) = vertices.first() {
            if vertices.len() >= FEWEST {
                let scratch: &mut Box<Scratch> = scratch.get_or_insert_with(Scratch::take);
                if self.is_unpacked() {
                    let some = &vertices[..vertices.len().min(MOST)];
                    // Each batch fetches the lists of the next, and the index of the one after.
                    let (first, later) = (edges == 0, &vertices[some.len()..]);
                    let next = &later[..later.len().min(MOST)];
                    let due = if first { &vertices[..some.len() + next.len()] } else { next };
                    due.iter().filter(|_| first).for_each(|&it| self.prefetch_index(it));
                    due.iter().for_each(|&it| self.prefetch_list(it, weighted));
                    later[next.len()..].iter().take(MOST).for_each(|&it| self.prefetch_index(it));
                    if let count @ 1.. = scratch.decoded.copy(&self.held, some) {
                        let owners = vertices.split_off(..count).unwrap_or_default();
                        let (ends, neighbors) = scratch.decoded.all();
                        visit(Gathered { owners, ends, neighbors, skipped: 0 });
                        edges += neighbors.len() as u64;
                        continue;
                    }
                } else if let (count @ 1.., len) = scratch.copy(self, vertices) {
                    let owners = vertices.split_off(..count).unwrap_or_default();
                    self.fetch_while_decoding(owners, vertices, weighted);
                    if scratch.decoded.decode(self, &scratch.bytes, len, owners.iter().copied()) {
                        let (ends, neighbors) = scratch.decoded.all();
                        visit(Gathered { owners, ends, neighbors, skipped: 0 });
                        edges += neighbors.len() as u64;
                    }
                    continue;
                }
            }
            edges += self.neighbors(*first).fold_blocks(0, |skipped, block| {
                block.chunks(STRETCH as usize).fold(skipped, |skipped, neighbors| {
                    let ends = &[neighbors.len() as u32];
                    visit(Gathered { owners: &[*first], ends, neighbors, skipped });
                    skipped + neighbors.len()
                })
            }) as u64;
            vertices = &vertices[1..];
        }
        if scratch.is_some() {
            SCRATCH.set(scratch);
        }
        edges
    }

    /// Starts loading the weights of `owners`, and the index of as many of the `later` vertices.
    #[inline(always)]
    fn fetch_while_decoding(&self, owners: &[u32], later: &[u32], weighted: bool) {
        let next = later.iter().take(owners.len());
        let Some(weights) = self.weights.as_ref().filter(|_| weighted) else {
            return next.for_each(|&it| self.starts.prefetch(it));
        };
        owners.iter().for_each(|&it| prefetch_piece(weights.bytes.data, weights.first(it), LANES));
        next.for_each(|&it| self.prefetch_index(it));
    }

    /// Starts loading where the list of `vertex` and its weights lie.
    #[inline(always)]
    pub fn prefetch_index(&self, vertex: u32) {
        if self.is_unpacked() {
            return prefetch(self.held.starts, vertex as usize);
        }
        self.starts.prefetch(vertex);
        self.degrees.prefetch(vertex);
        if let Some(weights) = &self.weights {
            weights.prefetch_first(vertex);
        }
    }

    /// Starts loading the list of `vertex`, and its weights if `weighted`.
    #[inline(always)]
    pub fn prefetch_list(&self, vertex: u32, weighted: bool) {
        match self.held.starts.get(vertex as usize) {
            Some(&start) => {
                [0, 7].iter().for_each(|it| prefetch(self.held.entries, start as usize + it))
            }
            None => prefetch(self.bytes.data, self.starts.get(vertex as usize) as usize),
        }
        if let Some(weights) = self.weights.as_ref().filter(|_| weighted) {
            prefetch(weights.bytes.data, weights.first(vertex));
        }
    }

    /// For each edge of `lists`, the place of its owner among the owners, and its weight. If not
    /// `weighted`, or if the graph has no weights, they are left out.
    pub fn describe_edges<'b>(
        &self,
        lists: Gathered<'_>,
        weighted: bool,
        EdgeBuffers { owners, bytes: light, numbers }: &'b mut EdgeBuffers,
    ) -> (&'b [u8], GatheredWeights<'b>) {
        let (count, weights) = (lists.neighbors.len(), self.weights.as_ref().filter(|_| weighted));
        let is_light = weights.is_some_and(|it| it.format == WeightFormat::U8);
        if owners.len() < count + LANES {
            owners.resize(count + LANES, 0);
            light.resize(count + LANES, 0);
            numbers.resize(count, 0.0);
        }
        let (owners, light, mut start) = (&mut owners[..], &mut light[..], 0);
        for (place, (&owner, &end)) in (0u8..).zip(lists.owners.iter().zip(lists.ends)) {
            let edges = std::mem::replace(&mut start, end as usize)..end as usize;
            let mut stored: &[u8] = &[];
            if let Some(weights @ Weights { bytes, format, .. }) = weights {
                let first = weights.first(owner).wrapping_add(lists.skipped * bytes.width);
                // After damage they stay as they were, and the run fails.
                if bytes.admit(first..first.wrapping_add(edges.len() * bytes.width)) {
                    stored = bytes.data.get(first..).unwrap_or_default();
                    if !is_light {
                        let numbers = numbers[edges.clone()].iter_mut().enumerate();
                        numbers.for_each(|(at, it)| *it = format.read(stored, at * bytes.width));
                    }
                }
            }
            // What is written past the end is overwritten by the next list.
            let mut at = edges.start;
            loop {
                owners[at..][..LANES].fill(place);
                if is_light {
                    let word = |skip| crate::varint::word_at(stored, at - edges.start + skip);
                    let both = u128::from(word(0)) | u128::from(word(8)) << 64;
                    light[at..][..LANES].copy_from_slice(&both.to_le_bytes());
                }
                at += LANES;
                if at >= edges.end {
                    break;
                }
            }
        }
        let weights = match weights {
            None => GatheredWeights::None,
            Some(_) if is_light => GatheredWeights::Bytes(&light[..count]),
            Some(_) => GatheredWeights::Numbers(&numbers[..count]),
        };
        (&owners[..count], weights)
    }
}

/// Starts loading `len` bytes, which may lie across two cache lines.
#[inline(always)]
fn prefetch_piece(data: &[u8], at: usize, len: usize) {
    prefetch(data, at);
    prefetch(data, at.wrapping_add(len - 1));
}

impl Scratch {
    fn take() -> Box<Self> {
        let new =
            || Box::new(Self { places: [(0, 0); _], bytes: [0; _], decoded: Decoded::default() });
        SCRATCH.take().unwrap_or_else(new)
    }

    /// Copies the lists of as many `vertices` as fit. Returns their count and their bytes.
    fn copy(&mut self, lists: &Lists<'_>, vertices: &[u32]) -> (usize, usize) {
        let (data, mut room, mut count) = (lists.bytes.data, STRETCH as usize, 0);
        for (place, &vertex) in self.places.iter_mut().zip(vertices) {
            let Range { start: at, end } = lists.bytes_of(vertex..vertex + 1);
            let Some(left) = room.checked_sub(end.wrapping_sub(at)) else { break };
            prefetch_piece(data, at, COPY);
            lists.degrees.prefetch(vertex);
            (*place, room, count) = ((at, end), left, count + 1);
        }
        let mut len = 0;
        for (copied, &(start, end)) in self.places[..count].iter().enumerate() {
            if !lists.bytes.admit(start..end) || end + COPY > data.len() {
                return (copied, len);
            }
            let mut at = 0;
            loop {
                self.bytes[len + at..][..COPY].copy_from_slice(&data[start + at..][..COPY]);
                at += COPY;
                if at >= end - start {
                    break;
                }
            }
            len += end - start;
        }
        (count, len)
    }
}
