//! A union-find that threads share without locks.

use dgraph_core::{Shared, VertexId};

/// A union hangs a root from a lower one, so no race can form a cycle.
#[derive(Clone, Copy)]
pub struct UnionFind<'a>(pub Shared<'a, VertexId>);

impl UnionFind<'_> {
    #[inline(always)]
    pub fn parent(self, vertex: VertexId) -> VertexId {
        self.0.get(vertex)
    }

    /// The root of the set of `vertex`. Halves the path on the way.
    #[inline(always)]
    pub fn find(self, mut vertex: VertexId) -> VertexId {
        loop {
            let parent = self.parent(vertex);
            let above = self.parent(parent);
            if above == parent {
                return parent;
            }
            self.0.set(vertex, above);
            vertex = above;
        }
    }

    /// Points `vertex` at its root, and returns that. No union or find may run meanwhile: halving
    /// could put an older ancestor back.
    #[inline(always)]
    pub fn flatten(self, vertex: VertexId) -> VertexId {
        // Most trees are shallow, so two steps with no test save a branch that cannot be predicted.
        let mut root = self.parent(self.parent(self.parent(vertex)));
        while root != self.parent(root) {
            root = self.parent(root);
        }
        self.0.set(vertex, root);
        root
    }

    #[inline(always)]
    pub fn union(self, mut a: VertexId, mut b: VertexId) {
        loop {
            (a, b) = (self.find(a), self.find(b));
            let (low, high) = (a.min(b), a.max(b));
            if a == b || self.0.update(high, |it| (it == high).then_some(low)).is_some() {
                return;
            }
        }
    }
}
