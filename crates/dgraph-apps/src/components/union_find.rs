//! A union-find that threads share without locks.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// A union hangs a root from a lower one, so no race can form a cycle.
#[derive(Clone, Copy)]
pub struct UnionFind<'a>(pub &'a [AtomicU32]);

impl UnionFind<'_> {
    #[inline(always)]
    pub fn parent(self, vertex: u32) -> u32 {
        self.0[vertex as usize].load(Relaxed)
    }

    /// The root of the set of `vertex`: its least member, if all sets began as single vertices.
    /// Halves the path on the way.
    #[inline(always)]
    pub fn find(self, mut vertex: u32) -> u32 {
        loop {
            let parent = self.parent(vertex);
            let above = self.parent(parent);
            if above == parent {
                return parent;
            }
            self.0[vertex as usize].store(above, Relaxed);
            vertex = above;
        }
    }

    /// Points `vertex` at its root, and returns that. No union or find may run meanwhile: halving
    /// could put an older ancestor back.
    #[inline(always)]
    pub fn flatten(self, vertex: u32) -> u32 {
        let mut root = self.parent(vertex);
        while root != self.parent(root) {
            root = self.parent(root);
        }
        self.0[vertex as usize].store(root, Relaxed);
        root
    }

    #[inline(always)]
    pub fn union(self, mut a: u32, mut b: u32) {
        loop {
            (a, b) = (self.find(a), self.find(b));
            let (low, high) = (a.min(b), a.max(b));
            if a == b || self.0[high as usize].compare_exchange(high, low, Relaxed, Relaxed).is_ok()
            {
                return;
            }
        }
    }
}
