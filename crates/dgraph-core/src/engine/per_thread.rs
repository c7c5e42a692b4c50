//! Buffers that each thread of the pool keeps for a whole run.

use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard};

pub struct PerThread<T>(Vec<Mutex<T>>);

impl<T: Default> Default for PerThread<T> {
    fn default() -> Self {
        Self((0..rayon::current_num_threads()).map(|_| Mutex::default()).collect())
    }
}

impl<T: Default> PerThread<T> {
    /// Shows `visit` those that are not in use.
    pub fn for_each(&self, mut visit: impl FnMut(&mut T)) {
        self.0.iter().filter_map(|it| it.try_lock().ok()).for_each(|mut it| visit(&mut it));
    }

    /// This thread's own. If an app forks while that is held, a task that the thread takes up
    /// meanwhile gets a fresh one.
    pub fn get(&self) -> Buffer<'_, T> {
        let own = self.0.get(rayon::current_thread_index().unwrap_or(0));
        own.and_then(|it| it.try_lock().ok())
            .map_or_else(|| Buffer::Fresh(Box::default()), Buffer::Own)
    }
}

pub enum Buffer<'a, T> {
    Own(MutexGuard<'a, T>),
    Fresh(Box<T>),
}

impl<T> Deref for Buffer<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        match self {
            Self::Own(own) => own,
            Self::Fresh(fresh) => fresh,
        }
    }
}

impl<T> DerefMut for Buffer<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        match self {
            Self::Own(own) => own,
            Self::Fresh(fresh) => fresh,
        }
    }
}
