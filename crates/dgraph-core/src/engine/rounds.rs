//! Expanding a set of vertices, which searches and peeling do round after round.

use std::ops::Range;

use rayon::prelude::*;

use super::bitmap::{insert, ones};
use super::control::keep_threads_awake;
use super::session::Session;
use crate::store::lists::Lists;

/// A round of less work than this is done before a second thread could help.
pub const SHARED_FROM: u64 = 1 << 12;
/// The most work that a thread takes at a time.
const PIECE: u64 = 1 << 14;

/// Reorders frontiers so that their lists are read in the order they lie.
#[derive(Default)]
pub struct Sorter {
    /// All clear between calls.
    marks: Vec<u64>,
}

impl Sorter {
    /// Sorts `frontier`, which lies within `all`, if it is dense enough for that to pay, or if
    /// `always`, as when the lists are being paged. Repeats may be dropped.
    pub fn arrange(&mut self, frontier: &mut Vec<u32>, all: &Range<u32>, always: bool) {
        let words = all.len().div_ceil(64);
        if frontier.len() < (words / 4).max(256) {
            if always {
                frontier.sort_unstable();
            }
            return;
        }
        if frontier.is_sorted() {
            return;
        }
        self.marks.resize(self.marks.len().max(words), 0);
        frontier.drain(..).for_each(|vertex| insert(&mut self.marks, vertex - all.start));
        for (at, word) in self.marks[..words].iter_mut().enumerate() {
            frontier.extend(ones(std::mem::take(word)).map(|bit| all.start + 64 * at as u32 + bit));
        }
    }
}

/// Drops the `items` from `start` on that fail `test`, with no branch on its outcome.
#[inline(always)]
pub fn keep_from<T: Copy>(items: &mut Vec<T>, start: usize, mut test: impl FnMut(T) -> bool) {
    let (tail, mut kept) = (&mut items[start..], 0);
    for at in 0..tail.len() {
        let item = tail[at];
        tail[kept] = item;
        kept += usize::from(test(item));
    }
    items.truncate(start + kept);
}

/// The edges of `vertex` on all `sides`.
#[inline(always)]
pub fn degree(sides: &[Lists<'_>], vertex: u32) -> u64 {
    sides.iter().map(|lists| u64::from(lists.degree(vertex))).sum()
}

/// What a round does with each vertex.
pub trait Expand: Sync {
    /// Expands `vertices` into `found`, and returns the edges scanned. Unless `SHARED`, no other
    /// thread is at work, so an update needs no locked instruction.
    fn expand<const SHARED: bool>(&self, vertices: &[u32], found: &mut Vec<u32>) -> u64;
}

/// Expands `frontier` into `found`, on all threads if it is worth that. Returns the edges scanned.
pub fn expand<E: Expand>(
    session: &Session<'_>,
    lists: &Lists<'_>,
    round: &E,
    frontier: &[u32],
    found: &mut Vec<u32>,
) -> u64 {
    let facts = session.store.facts();
    let (len, threads) = (frontier.len() as u64, rayon::current_num_threads() as u64);
    // A few vertices may be hubs, and are measured. Many are taken to be average.
    let work = match len {
        _ if threads == 1 => 0,
        ..256 => frontier.iter().map(|&vertex| lists.work(vertex..vertex + 1) + 4).sum(),
        _ => len * (facts.edges / u64::from(facts.vertices) + 5),
    };
    let edges = if work < SHARED_FROM {
        round.expand::<false>(frontier, found)
    } else {
        keep_threads_awake();
        let piece = len.div_ceil((work / PIECE).max(threads)) as usize;
        let add = |(mut edges, mut found): (u64, Vec<_>), vertices| {
            edges += round.expand::<true>(vertices, &mut found);
            (edges, found)
        };
        let parts: Vec<_> =
            frontier.par_chunks(piece).with_max_len(4).fold(Default::default, add).collect();
        parts.iter().for_each(|(_, part)| found.extend_from_slice(part));
        parts.iter().map(|(edges, _)| edges).sum()
    };
    session.count_edges(edges);
    edges
}
