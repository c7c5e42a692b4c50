//! Threads, progress and cancellation, for runs and builds alike.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use rayon::ThreadPool;

use crate::sys::fork;
use crate::{Error, Result};

/// Stops a run or a build from another thread. Clones share one flag.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// let token = dgraph_core::CancelToken::new();
/// let builder = dgraph_build::Builder::new().cancel_with(token.clone());
/// token.cancel();
/// assert!(builder.build_edges([(1, 2)], &dir).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct CancelToken(Arc<AtomicBool>);

impl CancelToken {
    /// A token that is not cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes the work that holds this token return [`Error::Cancelled`] soon.
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// Uses a flag that something else sets, such as a signal handler.
impl From<Arc<AtomicBool>> for CancelToken {
    fn from(flag: Arc<AtomicBool>) -> Self {
        Self(flag)
    }
}

/// How far a run or a build has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, in a few words for people to read.
    pub stage: &'static str,
    /// The units done in this stage: vertices, tasks or steps in a run; bytes or edges in a build.
    pub done: u64,
    /// The units in all, if that is known.
    pub total: Option<u64>,
}

/// The settings that steer any long piece of work.
#[derive(Clone, Default)]
pub struct Control {
    /// The thread count; 0 means those of the current rayon pool.
    pub threads: usize,
    /// Checked at every report.
    pub cancel: CancelToken,
    /// Receives every report.
    pub progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
}

impl Control {
    /// Reports progress, and fails if the work was cancelled.
    #[inline]
    pub fn report(&self, stage: &'static str, done: u64, total: Option<u64>) -> Result<()> {
        if let Some(progress) = &self.progress {
            progress(Progress { stage, done, total });
        }
        self.check()
    }

    /// Fails if the work was cancelled.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.cancel.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Runs `work` on a thread of the pool, from where forking is cheap.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> Result<T> {
        self.install_in(&OnceLock::new(), work)
    }

    /// The same, with the threads kept in `pool` for the next time.
    pub(crate) fn install_in<T: Send>(
        &self,
        pool: &OnceLock<ThreadPool>,
        work: impl FnOnce() -> T + Send,
    ) -> Result<T> {
        let threads = self.threads;
        if threads == 0 || pool.get().is_some() {
            return Ok(fork::within(pool.get().filter(|_| threads > 0), work));
        }
        let builder = rayon::ThreadPoolBuilder::new().num_threads(threads);
        match builder.start_handler(crate::sys::cpu::spread_thread).build() {
            Ok(new) => Ok(fork::within(Some(pool.get_or_init(|| new)), work)),
            Err(error) => Err(Error::Threads { threads, reason: error.to_string() }),
        }
    }
}

impl std::fmt::Debug for Control {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Control").field("threads", &self.threads).finish_non_exhaustive()
    }
}

/// Has the pool's other threads look for work for a moment instead of going to sleep. Waking one
/// takes longer than a short round lasts, so call this before each of a series of short rounds.
pub fn keep_threads_awake() {
    const PATIENCE: Duration = Duration::from_micros(150);
    thread_local!(static WATCHING: Arc<()> = Arc::new(()));
    let caller = rayon::current_thread_index();
    WATCHING.with(|watching| {
        for _ in Arc::strong_count(watching)..rayon::current_num_threads() {
            let token = watching.clone();
            rayon::spawn(move || {
                let (_token, mut last_work) = (token, Instant::now());
                while rayon::current_thread_index() != caller && last_work.elapsed() < PATIENCE {
                    match rayon::yield_now() {
                        Some(rayon::Yield::Executed) => last_work = Instant::now(),
                        _ => std::hint::spin_loop(),
                    }
                }
            });
        }
    });
}
