//! A value for each vertex.

use std::ops::{Deref, DerefMut, Index, IndexMut};

use crate::engine::session::Session;
use crate::sys::alloc::filled;
use crate::{Reservation, Result, Shared, VertexId};

/// A value for each vertex that counts against the memory budget, from [`Session::state`].
///
/// Index it with a [`VertexId`]. It is also a slice, in the order of [`VertexId::index`].
#[derive(Debug)]
pub struct State<'s, T> {
    values: Vec<T>,
    _room: Reservation<'s>,
}

impl<'s> Session<'s> {
    /// The value of `init` for each vertex, computed in parallel.
    pub fn state<T: Send>(&self, init: impl Fn(VertexId) -> T + Sync) -> Result<State<'s, T>> {
        let _room = self.reserve_per_vertex(size_of::<T>())?;
        let values = filled(
            self.vertices() as usize,
            #[inline(always)]
            |vertex| init(VertexId(vertex as u32)),
        );
        self.checkpoint().map(|()| State { values, _room })
    }
}

impl<T: Copy> State<'_, T> {
    /// A view through which all threads read and write any vertex's value.
    #[inline]
    pub fn shared(&mut self) -> Shared<'_, T> {
        Shared::new(&mut self.values)
    }
}

impl<T> From<State<'_, T>> for Vec<T> {
    fn from(state: State<'_, T>) -> Self {
        state.values
    }
}

impl<T> Deref for State<'_, T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.values
    }
}

impl<T> DerefMut for State<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.values
    }
}

impl<T> Index<VertexId> for State<'_, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, vertex: VertexId) -> &T {
        &self.values[vertex.index()]
    }
}

impl<T> IndexMut<VertexId> for State<'_, T> {
    #[inline(always)]
    fn index_mut(&mut self, vertex: VertexId) -> &mut T {
        &mut self.values[vertex.index()]
    }
}
