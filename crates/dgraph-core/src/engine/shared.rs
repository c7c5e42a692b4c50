//! Values that all threads read and write.

use crate::VertexId;
use crate::sys::cells::AtomicCell;

/// The values of a [`State`](crate::State), open to all threads. None is ever seen half written.
///
/// One number is as fast as an atomic with relaxed ordering. A wider value takes a lock to write.
pub struct Shared<'a, T> {
    cells: &'a [AtomicCell<T>],
    /// Whether no other thread is at work, so that an update needs no locked instruction.
    is_alone: bool,
}

impl<'a, T: Copy> Shared<'a, T> {
    #[inline(always)]
    pub(crate) fn new(values: &'a mut [T]) -> Self {
        Self { cells: AtomicCell::from_mut(values), is_alone: false }
    }

    #[inline(always)]
    pub(crate) fn alone(self, is_alone: bool) -> Self {
        Self { is_alone, ..self }
    }

    /// The value of `vertex`.
    #[inline(always)]
    pub fn get(self, vertex: VertexId) -> T {
        self.cells[vertex.index()].get()
    }

    /// Overwrites the value of `vertex`.
    #[inline(always)]
    pub fn set(self, vertex: VertexId, value: T) {
        self.cells[vertex.index()].set(value);
    }

    /// Replaces the value of `vertex` with what `change` makes of it, in one step, and returns the
    /// value that was replaced. `None` leaves it as it is.
    ///
    /// If another thread comes between, `change` is called again, so it should have no effects.
    #[inline(always)]
    pub fn update(self, vertex: VertexId, mut change: impl FnMut(T) -> Option<T>) -> Option<T> {
        let cell = &self.cells[vertex.index()];
        if !self.is_alone {
            return cell.update(change);
        }
        let old = cell.get();
        let new = change(old);
        // Writing in any case saves a branch that cannot be predicted.
        cell.set(std::hint::select_unpredictable(new.is_some(), new.unwrap_or(old), old));
        new.map(|_| old)
    }

    /// Starts loading the value of `vertex` into the cache.
    #[inline(always)]
    pub(crate) fn prefetch(self, vertex: u32) {
        crate::sys::prefetch(self.cells, vertex as usize);
    }
}

impl<T> Clone for Shared<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Shared<'_, T> {}

impl<T> std::fmt::Debug for Shared<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Shared").finish_non_exhaustive()
    }
}
