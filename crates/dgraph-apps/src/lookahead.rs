//! Decoding short lists a little ahead of their use.
//!
//! A short list ends before the processor has many of its cache misses under way. Decoding a few
//! dozen at once, and reading what they point to in one tight loop, overlaps the misses.

use std::ops::Range;

use dgraph_core::internal::Lists;

/// The entries decoded ahead. A longer list overlaps its own misses.
const ENTRIES: usize = 512;

pub struct Lookahead<'a> {
    lists: &'a Lists<'a>,
    end: u32,
    /// The vertex of the first list held, and where each starts and the last ends.
    first: u32,
    starts: Vec<usize>,
    entries: Vec<u32>,
}

impl<'a> Lookahead<'a> {
    /// For a walk up through `vertices`.
    pub fn new(lists: &'a Lists<'a>, vertices: Range<u32>) -> Self {
        Self {
            lists,
            end: vertices.end,
            first: vertices.start,
            starts: Vec::new(),
            entries: Vec::new(),
        }
    }

    /// The list of `vertex`, unless it is long, after `read` has brought its neighbours' values into the cache.
    #[inline(always)]
    pub fn list(&mut self, vertex: u32, read: impl Fn(u32) -> f64) -> Option<&[u32]> {
        if (vertex - self.first) as usize + 1 >= self.starts.len() {
            self.refill(vertex, read);
        }
        let at = (vertex - self.first) as usize;
        Some(&self.entries[self.starts[at]..*self.starts.get(at + 1)?])
    }

    fn refill(&mut self, vertex: u32, read: impl Fn(u32) -> f64) {
        self.first = vertex;
        self.entries.clear();
        self.starts.clear();
        self.starts.push(0);
        for vertex in (vertex..self.end).take(ENTRIES / 4) {
            let before = self.entries.len();
            if before + self.lists.degree(vertex) as usize > ENTRIES {
                break;
            }
            self.lists.append(vertex, &mut self.entries);
            self.starts.push(self.entries.len());
        }
        std::hint::black_box(
            self.entries.iter().fold(0, |all, &other| all | read(other).to_bits()),
        );
    }
}
