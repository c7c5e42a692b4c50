//! Expanding a set of vertices, which BFS, SSSP and peeling all do round after round.

use std::ops::Range;

use dgraph_core::internal::{Lists, Session};
use rayon::prelude::*;

/// A round of less work than this is done sooner than a second thread is woken.
const SHARED_FROM: u64 = 1 << 15;
/// The work that a thread takes at a time.
const PIECE: u64 = 1 << 13;
/// Fewer vertices are measured one by one; more are surely worth sharing.
const MEASURED: usize = 1 << 12;

/// Reorders frontiers so that their lists are read in the order they lie.
#[derive(Default)]
pub struct Sorter {
    /// All clear between calls.
    marks: Vec<u64>,
}

impl Sorter {
    /// Sorts `frontier`, which lies within `all`, if it is dense enough for that to pay, or if
    /// the lists are being paged. Repeats may be dropped.
    pub fn arrange(&mut self, frontier: &mut Vec<u32>, all: &Range<u32>, paging: bool) {
        let words = all.len().div_ceil(64);
        if frontier.len() < (words / 4).max(256) {
            if paging {
                frontier.sort_unstable();
            }
            return;
        }
        self.marks.resize(self.marks.len().max(words), 0);
        for at in frontier.drain(..).map(|vertex| (vertex - all.start) as usize) {
            self.marks[at / 64] |= 1 << (at % 64);
        }
        for (at, word) in self.marks[..words].iter_mut().enumerate() {
            frontier.extend(ones(std::mem::take(word)).map(|bit| all.start + 64 * at as u32 + bit));
        }
    }
}

/// The places of the set bits of `word`.
#[inline(always)]
pub fn ones(mut word: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros());
        word &= word.wrapping_sub(1);
        bit
    })
}

/// What a round does with each vertex.
pub trait Expand: Sync {
    type Found: Send + Copy;

    /// Expands `vertices` into `found`, and returns the edges scanned. Unless `SHARED`, no other
    /// thread is at work, so an update needs no locked instruction.
    fn expand<const SHARED: bool>(&self, vertices: &[u32], found: &mut Vec<Self::Found>) -> u64;
}

/// Expands `frontier` into `found`, on all threads if it is worth that. Returns the edges scanned.
pub fn expand<E: Expand>(
    session: &Session<'_>,
    lists: &Lists<'_>,
    round: &E,
    frontier: &[u32],
    found: &mut Vec<E::Found>,
) -> u64 {
    let facts = session.store.facts();
    let most = u64::from(facts.max_degree[0].max(facts.max_degree[1])) + 1;
    let work = match frontier.len() {
        len if len as u64 * most < SHARED_FROM || rayon::current_num_threads() == 1 => 0,
        len if len > MEASURED => {
            SHARED_FROM.max(len as u64 * (facts.edges / u64::from(facts.vertices) + 1))
        }
        _ => frontier.iter().map(|&vertex| u64::from(lists.degree(vertex)) + 4).sum(),
    };
    let edges = if work < SHARED_FROM {
        round.expand::<false>(frontier, found)
    } else {
        let piece = (frontier.len() as u64 * PIECE / work).max(1) as usize;
        let add = |(mut edges, mut found): (u64, Vec<_>), vertices| {
            edges += round.expand::<true>(vertices, &mut found);
            (edges, found)
        };
        let parts: Vec<_> =
            frontier.par_chunks(piece).with_max_len(16).fold(Default::default, add).collect();
        parts.iter().for_each(|(_, part)| found.extend_from_slice(part));
        parts.iter().map(|(edges, _)| edges).sum()
    };
    session.count_edges(edges);
    edges
}
