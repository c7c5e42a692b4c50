//! Decoding the lists of scattered vertices, such as a frontier, many at once.
//!
//! Their bytes are copied end to end and decoded as consecutive lists are. The caller gets one flat
//! array of edges, so no branch of its loop depends on the length of a list.

use std::cell::Cell;

use super::decoded::{Decoded, STRETCH};
use super::lists::Lists;
use super::weights::WeightFormat;
use crate::sys::prefetch;

/// Fewer lists are decoded sooner one by one.
const FEWEST: usize = 4;
/// The most lists at once. What is prefetched for them must stay in the cache.
const MOST: usize = 128;
/// Bytes are copied, and weights read, in pieces of these sizes, so that most lists take one.
const COPY: usize = 32;
const LANES: usize = 8;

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

    /// The same. If `weighted`, it fetches meanwhile what [`Self::add_weights`] will read.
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
                if let (count @ 1.., len) = scratch.copy(self, vertices) {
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
            edges += self.neighbors(*first).fold_blocks(0, |skipped, neighbors| {
                visit(Gathered {
                    owners: &[*first],
                    ends: &[neighbors.len() as u32],
                    neighbors,
                    skipped,
                });
                skipped + neighbors.len()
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
        self.starts.prefetch(vertex);
        self.degrees.prefetch(vertex);
        if let Some(weights) = &self.weights {
            weights.prefetch_first(vertex);
        }
    }

    /// Fills `sums` with the weight of each edge of `lists` plus the `base` of its owner, and
    /// perhaps more. Without stored weights, or if not `weighted`, a weight is 1.
    #[inline(always)]
    pub fn add_weights(
        &self,
        lists: Gathered<'_>,
        weighted: bool,
        base: impl Fn(u32) -> f64,
        sums: &mut Vec<f64>,
    ) {
        sums.resize(sums.len().max(lists.neighbors.len() + LANES), 0.0);
        let (sums, weights) = (&mut sums[..], self.weights.as_ref().filter(|_| weighted));
        self.widen(
            #[inline(always)]
            || {
                let mut start = 0;
                for (&owner, &end) in lists.owners.iter().zip(lists.ends) {
                    let (base, edges) = (base(owner), start..end as usize);
                    start = edges.end;
                    let Some(weights) = weights else {
                        in_lanes(&mut sums[edges.start..], edges.len(), |_| [base + 1.0; LANES]);
                        continue;
                    };
                    let (bytes, sums) = (&weights.bytes, &mut sums[edges.start..]);
                    let first = weights.first(owner).wrapping_add(lists.skipped * bytes.width);
                    if !bytes.admit(first..first.wrapping_add(edges.len() * bytes.width)) {
                        sums[..edges.len()].fill(f64::INFINITY);
                    } else if weights.format == WeightFormat::U8 {
                        let eight =
                            |at| crate::varint::word_at(bytes.data, first + at).to_le_bytes();
                        in_lanes(sums, edges.len(), |at| eight(at).map(|it| base + f64::from(it)));
                    } else {
                        for (at, sum) in sums[..edges.len()].iter_mut().enumerate() {
                            *sum = base + weights.format.read(bytes.data, first + at * bytes.width);
                        }
                    }
                }
            },
        );
    }
}

/// Starts loading `len` bytes, which may lie across two cache lines.
#[inline(always)]
fn prefetch_piece(data: &[u8], at: usize, len: usize) {
    prefetch(data, at);
    prefetch(data, at.wrapping_add(len - 1));
}

/// Writes at least `len` of `values`, and at most `LANES` more.
#[inline(always)]
fn in_lanes(values: &mut [f64], len: usize, lanes_at: impl Fn(usize) -> [f64; LANES]) {
    let mut at = 0;
    loop {
        values[at..at + LANES].copy_from_slice(&lanes_at(at));
        at += LANES;
        if at >= len {
            return;
        }
    }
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
            let [at, end] = [0, 1].map(|next| lists.starts.get(vertex as usize + next) as usize);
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
