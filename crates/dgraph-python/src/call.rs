//! Running work without the GIL, while the calling thread heeds Ctrl-C and shows progress.
//!
//! Each call has a pool of threads to itself. So calls from several threads never wait for each other,
//! and a forked child, which has none of its parent's threads, just starts new ones.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use dgraph_core::{CancelToken, Progress};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::ThreadPool;

use crate::error::Result;

const TICK: Duration = Duration::from_millis(50);
/// Shorter work shows no progress.
const QUIET: Duration = Duration::from_secs(1);
const MOST_IDLE: usize = 4;

/// The idle pools, each with the process that started it and the thread count that was asked for. It
/// is locked only under the GIL, so never during a fork.
static IDLE: Mutex<Vec<(u32, usize, ThreadPool)>> = Mutex::new(Vec::new());

/// What the work is steered by.
#[derive(Clone, Default)]
pub struct Steering {
    pub cancel: CancelToken,
    latest: Arc<Mutex<Option<Progress>>>,
}

impl Steering {
    pub fn reporter(&self) -> impl Fn(Progress) + Send + Sync + 'static {
        let latest = self.latest.clone();
        move |progress| drop(latest.try_lock().map(|mut it| *it = Some(progress)))
    }
}

/// The calling thread's side of a call.
pub struct Watch<'py> {
    py: Python<'py>,
    steering: Steering,
    started: Instant,
    bar: Option<Bound<'py, PyAny>>,
}

impl Watch<'_> {
    /// Fails after Ctrl-C.
    pub fn tick(&mut self) -> PyResult<()> {
        self.py.check_signals()?;
        let latest = *lock(&self.steering.latest);
        let Some(progress) = latest.filter(|_| self.started.elapsed() > QUIET) else {
            return Ok(());
        };
        if self.bar.is_none() {
            self.bar = Some(self.py.import("dgraph_scc._progress")?.call_method0("Bar")?);
        }
        let shown = (progress.stage, progress.done, progress.total);
        self.bar.iter().try_for_each(|bar| bar.call_method1("show", shown).map(drop))
    }
}

/// Runs `work` on `threads` threads, or for 0 on one for each core.
pub fn call<T: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(&Steering) -> Result<T> + Send,
) -> PyResult<T> {
    call_beside(py, threads, work, |_| Ok(()))
}

/// The same, while this thread runs `beside`. If that fails, the work is cancelled.
pub fn call_beside<T: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(&Steering) -> Result<T> + Send,
    beside: impl FnOnce(&mut Watch<'_>) -> PyResult<()>,
) -> PyResult<T> {
    let (pool, steering) = (take_pool(threads)?, Steering::default());
    let mut watch = Watch { py, steering: steering.clone(), started: Instant::now(), bar: None };
    let (sender, mut receiver) = mpsc::channel();
    let outcome = pool.in_place_scope(|scope| {
        scope.spawn(|_| drop({ sender }.send(catch_unwind(AssertUnwindSafe(|| work(&steering))))));
        let mut fault = beside(&mut watch).err();
        loop {
            if fault.is_some() {
                steering.cancel.cancel();
            }
            let receiver = &mut receiver;
            match (py.detach(move || receiver.recv_timeout(TICK)), fault.take()) {
                (Err(RecvTimeoutError::Timeout), earlier) => {
                    fault = earlier.or_else(|| watch.tick().err())
                }
                (_, Some(fault)) => break Err(fault),
                (Ok(Ok(outcome)), None) => break outcome.map_err(PyErr::from),
                _ => {
                    break Err(PyRuntimeError::new_err(
                        "DGraph has met a bug of its own; please report it",
                    ));
                }
            }
        }
    });
    let mut idle = lock(&IDLE);
    if idle.len() >= MOST_IDLE {
        idle.remove(0);
    }
    idle.push((std::process::id(), threads, pool));
    drop(idle);
    watch.bar.iter().try_for_each(|bar| bar.call_method0("clear").map(drop))?;
    outcome
}

fn take_pool(threads: usize) -> PyResult<ThreadPool> {
    let mut idle = lock(&IDLE);
    // Dropping a parent's pool would wait on locks that its threads held.
    idle.extract_if(.., |it| it.0 != std::process::id()).for_each(std::mem::forget);
    if let Some(at) = idle.iter().rposition(|it| it.1 == threads) {
        return Ok(idle.remove(at).2);
    }
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads).panic_handler(drop);
    builder.start_handler(dgraph_core::internal::spread_thread).build().map_err(|error| {
        PyRuntimeError::new_err(format!(
            "cannot start the threads ({error}); ask for fewer with threads="
        ))
    })
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
