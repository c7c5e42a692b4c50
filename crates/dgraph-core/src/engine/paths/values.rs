//! What a search needs to know of its values, and how it reaches them.

use crate::{Flow, PathApp, Shared, Step, VertexId};

/// What a search needs to know of its values. [`PathApp`] explains the methods.
pub trait Algebra: Sync {
    type Value: Copy + Send + Sync;

    /// The value before any walk. `None` if `extend` gives the `current` value of the target in
    /// place of a worse offer, so that a search cannot start over.
    fn unreached(&self) -> Option<Self::Value>;
    /// What `edge` makes of `value`, and whether that is better than `current`.
    fn extend(&self, value: Self::Value, edge: Step, current: Self::Value) -> (Self::Value, bool);
    fn is_reached(&self, value: Self::Value) -> bool;
    fn cost(&self, value: Self::Value) -> f64;
    fn is_better(&self, value: Self::Value, other: Self::Value) -> bool;
    fn flow(&self) -> Flow;
    fn is_weighted(&self) -> bool;
    fn improves_forever(&self, weights: &[f64]) -> bool;

    fn is_local(&self) -> bool {
        false
    }

    /// Where the value of `vertex` lies.
    #[inline(always)]
    fn slot(&self, vertex: u32) -> u32 {
        vertex
    }
}

impl<A: PathApp> Algebra for A {
    type Value = A::Value;

    fn unreached(&self) -> Option<A::Value> {
        Some(PathApp::unreached(self))
    }

    #[inline(always)]
    fn extend(&self, value: A::Value, edge: Step, current: A::Value) -> (A::Value, bool) {
        let offer = PathApp::extend(self, value, edge);
        (offer, PathApp::is_better(self, offer, current))
    }

    #[inline(always)]
    fn is_reached(&self, value: A::Value) -> bool {
        PathApp::is_better(self, value, PathApp::unreached(self))
    }

    #[inline(always)]
    fn cost(&self, value: A::Value) -> f64 {
        PathApp::cost(self, value)
    }

    #[inline(always)]
    fn is_better(&self, value: A::Value, other: A::Value) -> bool {
        PathApp::is_better(self, value, other)
    }

    fn flow(&self) -> Flow {
        PathApp::flow(self)
    }

    fn is_weighted(&self) -> bool {
        PathApp::is_weighted(self)
    }

    fn improves_forever(&self, weights: &[f64]) -> bool {
        PathApp::improves_forever(self, weights)
    }

    fn is_local(&self) -> bool {
        PathApp::is_local(self)
    }
}

/// The values of a search, by vertex.
pub struct Values<'a, A: Algebra> {
    algebra: &'a A,
    cells: Shared<'a, A::Value>,
}

impl<'a, A: Algebra> Values<'a, A> {
    pub fn new(algebra: &'a A, values: &'a mut [A::Value]) -> Self {
        Self { algebra, cells: Shared::new(values) }
    }

    #[inline(always)]
    fn slot(self, vertex: VertexId) -> VertexId {
        VertexId(self.algebra.slot(vertex.0))
    }

    #[inline(always)]
    pub fn get(self, vertex: VertexId) -> A::Value {
        self.cells.get(self.slot(vertex))
    }

    pub fn set(self, vertex: VertexId, value: A::Value) {
        self.cells.set(self.slot(vertex), value);
    }

    #[inline(always)]
    pub fn prefetch(self, vertex: u32) {
        self.cells.prefetch(self.algebra.slot(vertex));
    }

    /// Gives `offer` to `vertex` if it is better, and says whether it was. Unless `SHARED`, no
    /// other thread is at work.
    #[inline(always)]
    pub fn take<const SHARED: bool>(self, vertex: u32, offer: A::Value) -> bool {
        let better = |old| self.algebra.is_better(offer, old).then_some(offer);
        self.cells.alone(!SHARED).update(self.slot(VertexId(vertex)), better).is_some()
    }
}

impl<A: Algebra> Clone for Values<'_, A> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A: Algebra> Copy for Values<'_, A> {}
