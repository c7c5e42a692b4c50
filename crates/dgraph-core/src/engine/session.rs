//! What every run has, whether an app or a kernel does the work.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use super::Executor;
use super::control::Control;
use super::link::Link;
use super::run::Run;
use crate::store::Store;
use crate::store::plan::Stage;
use crate::{Error, Result};

/// One run in progress: its store, its limits and its counters.
pub struct Session<'a> {
    /// The graph.
    pub store: &'a Store,
    /// The most sweeps allowed to one SCC.
    pub max_iterations: u64,
    pub(super) link: Option<&'a dyn Link>,
    control: &'a Control,
    done: AtomicU64,
    edges_scanned: AtomicU64,
    iterations: AtomicU64,
    capped: AtomicBool,
}

impl<'a> Session<'a> {
    /// Runs `kernel` on the executor's threads with `bytes_per_vertex` of the budget set aside.
    /// Its values count only if nothing it read was damaged.
    pub fn run<T: Send, E: From<Error> + Send>(
        executor: &'a Executor<'_>,
        bytes_per_vertex: usize,
        kernel: impl FnOnce(&Self) -> Result<Vec<T>, E> + Send,
    ) -> Result<Run<T>, E> {
        let store = executor.graph.store();
        let session = Self {
            store,
            max_iterations: executor.max_iterations,
            link: executor.link.as_deref(),
            control: &executor.control,
            done: AtomicU64::new(0),
            edges_scanned: AtomicU64::new(0),
            iterations: AtomicU64::new(0),
            capped: AtomicBool::new(false),
        };
        let read_before = store.bytes_read();
        let values = executor.control.install(|| {
            let _state =
                store.reserve(u64::from(store.facts().vertices) * bytes_per_vertex as u64)?;
            session.checkpoint()?;
            kernel(&session)
        })?;
        // Damage comes first: it may be the cause of the kernel's own error.
        store.check()?;
        Ok(Run {
            values: values?,
            iterations: session.iterations.into_inner(),
            edges_scanned: session.edges_scanned.into_inner(),
            bytes_read: store.bytes_read() - read_before,
            converged: !session.capped.into_inner(),
        })
    }

    /// The vertex count.
    #[inline]
    pub fn vertices(&self) -> u32 {
        self.store.facts().vertices
    }

    /// Hands each of `stages` to `solve`, and reports progress.
    pub fn walk<E: From<Error>>(
        &self,
        stages: &[Stage],
        mut solve: impl FnMut(&Stage) -> Result<(), E>,
    ) -> Result<(), E> {
        for stage in stages {
            solve(stage)?;
            self.advance(stage.vertices().len())?;
        }
        Ok(())
    }

    /// Fails if the run was cancelled or has met damage.
    #[inline]
    pub fn checkpoint(&self) -> Result<()> {
        self.control.check()?;
        self.link.map_or(Ok(()), Link::check)?;
        self.store.check()
    }

    /// Reports that `vertices` more have their final value. Also a checkpoint.
    #[inline]
    pub fn advance(&self, vertices: usize) -> Result<()> {
        if self.control.progress.is_some() {
            let total = u64::from(self.vertices());
            let done = self.done.fetch_add(vertices as u64, Relaxed) + vertices as u64;
            self.control.report("solving", done.min(total), Some(total))?;
        }
        self.checkpoint()
    }

    /// Adds to the edges scanned.
    #[inline]
    pub fn count_edges(&self, edges: u64) {
        self.edges_scanned.fetch_add(edges, Relaxed);
    }

    /// Records that some part of the graph took `iterations`. The run reports the most.
    #[inline]
    pub fn count_iterations(&self, iterations: u64) {
        if iterations > self.iterations.load(Relaxed) {
            self.iterations.fetch_max(iterations, Relaxed);
        }
    }

    /// Takes the edges scanned, and tells the iterations and whether a cap was hit.
    pub(super) fn take_counters(&self) -> (u64, u64, bool) {
        (
            self.edges_scanned.swap(0, Relaxed),
            self.iterations.load(Relaxed),
            self.capped.load(Relaxed),
        )
    }

    pub(super) fn add_counters(&self, (edges, iterations, capped): (u64, u64, bool)) {
        self.count_edges(edges);
        self.count_iterations(iterations);
        self.capped.fetch_or(capped, Relaxed);
    }

    /// Records that a cap stopped the run short of convergence.
    pub fn mark_capped(&self) {
        self.capped.store(true, Relaxed);
    }
}
