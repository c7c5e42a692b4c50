//! The values that a thread sees.
//!
//! Threads share values of one word as atomics. Wider ones they never share: each gets a slice to
//! write and another to read, so the borrow checker rules out races.

use std::ops::Range;

use crate::Flow;
use crate::app::scc_dag::{Far, Window};
use crate::sys::cells::AtomicCell;
use crate::sys::prefetch_at;

/// Where the value of vertex 0 would lie, to prefetch by.
#[derive(Clone, Copy)]
pub struct Lookout<T>(*const T);

impl<T> Lookout<T> {
    #[inline(always)]
    pub fn prefetch(&self, vertex: u32) {
        let value = self.0.wrapping_add(vertex as usize);
        prefetch_at(value);
        if size_of::<T>() > 16 {
            prefetch_at(value.wrapping_add(1).wrapping_byte_sub(1));
        }
    }
}

pub struct View<'a, T> {
    /// The vertex at which `values` or `cells` start. One of the two is empty.
    pub first: u32,
    /// Those that it may write. They hide the same vertices in `shared`.
    pub values: &'a mut [T],
    pub cells: &'a [AtomicCell<T>],
    pub shared: Window<'a, T>,
    pub far: Option<Far<'a, T>>,
}

impl<'a, T: Copy> View<'a, T> {
    pub const IS_ATOMIC: bool = AtomicCell::<T>::IS_ONE_WORD;

    /// A view of nothing but `values`.
    pub fn of(first: u32, values: &'a mut [T]) -> Self {
        Self { first, values, cells: &[], shared: Window::EMPTY, far: None }
    }

    /// The view that updates go through: of `cells` if the values can be atomic.
    #[inline(always)]
    pub fn open(&mut self) -> View<'_, T> {
        let Self { first, cells, shared, far, .. } = *self;
        match Self::IS_ATOMIC && cells.is_empty() {
            true => View {
                first,
                values: &mut [],
                cells: AtomicCell::from_mut(self.values),
                shared,
                far,
            },
            false => View { first, values: self.values, cells, shared, far },
        }
    }

    /// An open view for another thread, which can write only what is atomic.
    #[inline(always)]
    pub fn lend(&self) -> View<'_, T> {
        View {
            first: self.first,
            values: &mut [],
            cells: self.cells,
            shared: self.local(),
            far: self.far,
        }
    }

    /// The part that the SCC `vertices` may read.
    #[inline(always)]
    pub fn up_to(&mut self, flow: Flow, vertices: &Range<u32>) -> View<'_, T> {
        let len = self.values.len().max(self.cells.len());
        let (first, part) = match flow {
            Flow::Backward => (vertices.start, (vertices.start - self.first) as usize..len),
            _ => (self.first, 0..(vertices.end - self.first) as usize),
        };
        let values = self.values.get_mut(part.clone()).unwrap_or_default();
        View {
            first,
            values,
            cells: self.cells.get(part).unwrap_or_default(),
            shared: self.shared,
            far: self.far,
        }
    }

    /// For an open view.
    #[inline(always)]
    pub fn set(&mut self, vertex: u32, value: T) {
        let at = (vertex - self.first) as usize;
        if Self::IS_ATOMIC { self.cells[at].set(value) } else { self.values[at] = value }
    }

    #[inline(always)]
    pub fn local(&self) -> Window<'_, T> {
        Window { first: self.first, values: self.values }
    }

    #[inline(always)]
    pub fn lookout(&self) -> Lookout<T> {
        let (first, start) = match (self.cells, self.shared.values) {
            ([_, ..], _) => (self.first, self.cells.as_ptr().cast()),
            (_, [_, ..]) => (self.shared.first, self.shared.values.as_ptr()),
            _ => (self.first, self.values.as_ptr()),
        };
        Lookout(start.wrapping_sub(first as usize))
    }

    /// Lends `work` the values of `vertices`, which no other thread is at.
    pub fn with_slice<R>(&mut self, vertices: &Range<u32>, work: impl FnOnce(&mut [T]) -> R) -> R {
        let part = (vertices.start - self.first) as usize..(vertices.end - self.first) as usize;
        if self.cells.is_empty() {
            return work(&mut self.values[part]);
        }
        let mut copy: Vec<T> = self.cells[part.clone()].iter().map(AtomicCell::get).collect();
        let outcome = work(&mut copy);
        self.cells[part].iter().zip(copy).for_each(|(cell, value)| cell.set(value));
        outcome
    }
}
