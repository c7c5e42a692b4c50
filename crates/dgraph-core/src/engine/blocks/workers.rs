//! Tasks that each need much scratch, such as whole searches.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use crate::engine::control::keep_threads_awake;
use crate::engine::session::Session;
use crate::sys::fork;
use crate::{Error, Reservation, Result};

/// The rows that a thread makes at a time, and that are held together.
const CHUNK: usize = 256;

/// The scratch of each thread that the budget has room for, from [`Session::workers`].
///
/// In the end, iterate over it for the scratch of each, such as its part of a result.
#[derive(Debug)]
pub struct Workers<'s, S> {
    session: &'s Session<'s>,
    /// Never empty.
    all: Vec<Apart<S>>,
}

/// Keeps what threads write out of each other's cache lines.
#[derive(Debug)]
#[repr(align(128))]
struct Apart<S>(S);

impl<'s> Session<'s> {
    /// Calls `init` for each thread, up to `most` times. It stops at the first that fails for
    /// want of memory, so a tight budget costs only time. One it must make.
    pub fn workers<S: Send>(
        &'s self,
        most: usize,
        mut init: impl FnMut() -> Result<S>,
    ) -> Result<Workers<'s, S>> {
        let mut all = vec![Apart(init()?)];
        while all.len() < most.min(rayon::current_num_threads()) {
            match init() {
                Err(Error::Memory { .. }) => break,
                own => all.push(Apart(own?)),
            }
        }
        Ok(Workers { session: self, all })
    }
}

impl<'s, S: Send> Workers<'s, S> {
    /// Calls `visit` with each number below `tasks`, side by side. Tasks are started in ascending
    /// order, none after one has failed, and are reported as the progress of `stage`.
    pub fn for_each(
        &mut self,
        stage: &'static str,
        tasks: usize,
        visit: impl Fn(&mut S, usize) -> Result<()> + Sync,
    ) -> Result<()> {
        let (session, taken) = (self.session, AtomicUsize::new(0));
        let work = |Apart(own): &mut Apart<S>| {
            while let task = taken.fetch_add(1, Relaxed)
                && task < tasks
            {
                session.report(stage, task as u64, Some(tasks as u64))?;
                visit(own, task).inspect_err(|_| taken.store(tasks, Relaxed))?;
            }
            Ok(())
        };
        if tasks <= 1 || self.all.len() == 1 {
            return work(&mut self.all[0]);
        }
        keep_threads_awake();
        fork::try_map(self.all.iter_mut(), |_, own| work(own)).map(drop)
    }

    /// Makes `count` lists side by side. `fill` gets the number of one, and appends its entries to
    /// a vector that may hold those of others.
    ///
    /// # Errors
    /// [`Error::Memory`] names a budget that holds them all.
    pub fn rows<T: Copy + Send + Sync>(
        &mut self,
        stage: &'static str,
        count: usize,
        fill: impl Fn(&mut S, usize, &mut Vec<T>) + Sync,
    ) -> Result<Rows<'s, T>> {
        let (graph, refused) = (self.session.graph(), AtomicU64::new(0));
        let places = count.div_ceil(CHUNK);
        let _room = graph.reserve((places * size_of::<OnceLock<Chunk<'_, T>>>()) as u64)?;
        let chunks: Vec<_> = (0..places).map(|_| OnceLock::new()).collect();
        let usual = AtomicUsize::new(0);
        self.for_each(stage, places, |own, at| {
            let mut entries = Vec::with_capacity(usual.load(Relaxed));
            let mut starts = Box::new([0; CHUNK + 1]);
            for (row, end) in (at * CHUNK..count).zip(&mut starts[1..]) {
                fill(own, row, &mut entries);
                *end = entries.len() as u32;
            }
            usual.store(entries.len() + entries.len() / 2, Relaxed);
            let bytes = match u32::try_from(entries.len()) {
                Ok(_) => (size_of_val(&entries[..]) + size_of_val(&*starts)) as u64,
                Err(_) => 1 << 56,
            };
            match graph.reserve(bytes) {
                Ok(_room) => _ = chunks[at].set(Chunk { starts, entries: entries.into(), _room }),
                Err(_) => _ = refused.fetch_add(bytes, Relaxed),
            }
            Ok(())
        })?;
        match refused.into_inner() {
            0 => Ok(Rows(chunks.into_iter().filter_map(OnceLock::into_inner).collect())),
            bytes => graph.reserve(bytes).and(Err(Error::memory(bytes, graph.store().budget()))),
        }
    }
}

impl<S> IntoIterator for Workers<'_, S> {
    type Item = S;
    type IntoIter = std::vec::IntoIter<S>;

    fn into_iter(self) -> Self::IntoIter {
        Vec::from_iter(self.all.into_iter().map(|it| it.0)).into_iter()
    }
}

/// Lists of your own that count against the budget, such as the edges of a smaller graph. They come
/// from [`Workers::rows`].
#[derive(Debug)]
pub struct Rows<'s, T>(Vec<Chunk<'s, T>>);

#[derive(Debug)]
struct Chunk<'s, T> {
    starts: Box<[u32; CHUNK + 1]>,
    entries: Box<[T]>,
    _room: Reservation<'s>,
}

impl<T> Rows<'_, T> {
    /// The list that has the number `row`, which must be below their count.
    #[inline(always)]
    pub fn get(&self, row: usize) -> &[T] {
        let (Chunk { starts, entries, .. }, at) = (&self.0[row / CHUNK], row % CHUNK);
        &entries[starts[at] as usize..starts[at + 1] as usize]
    }
}
