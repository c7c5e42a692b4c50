//! The way in: settings, and one method for each kind of app.

use std::sync::{Arc, OnceLock};

use rayon::ThreadPool;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::control::Control;
use super::partition::codec::Codec;
use super::session::Session;
use super::transport::Transport;
use super::{paths, push, scanned, sums, sweeps};
use crate::{
    CancelToken, EdgeScan, Error, Graph, Mode, PathApp, Progress, Result, Run, SccDagApp, Schedule,
    SumApp, Sums,
};

/// Runs apps over a graph, and holds the settings and the threads for that.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # dgraph_build::Builder::new().build_edges([(1, 2, 4.0), (2, 3, 1.5), (3, 1, 1.0), (3, 4, 2.0)], &dir)?;
/// use dgraph_core::{Executor, Graph, Mode, SccDagApp, Update, Values, Vertex};
///
/// /// The largest id from which a vertex can be reached.
/// struct Highest;
///
/// impl SccDagApp for Highest {
///     type Value = u64;
///
///     fn init(&self, vertex: Vertex<'_>) -> u64 {
///         vertex.label().as_number().unwrap_or(0)
///     }
///
///     fn update(&self, vertex: Vertex<'_>, values: &Values<'_, u64>) -> Update<u64> {
///         let old = values.get(vertex.id());
///         let new = vertex.in_neighbors().map(|u| values.get(u)).fold(old, u64::max);
///         Update::new(new, new == old)
///     }
/// }
///
/// let graph = Graph::open(&dir)?;
/// let run = Executor::new(&graph).threads(2).mode(Mode::Sync).run(&Highest)?;
/// assert_eq!(run[graph.vertex(1)?], 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Executor<'g> {
    graph: &'g Graph,
    control: Control,
    mode: Mode,
    schedule: Schedule,
    max_iterations: u64,
    transport: Option<Arc<dyn Transport>>,
    pool: Arc<OnceLock<ThreadPool>>,
}

impl<'g> Executor<'g> {
    /// An executor for `graph`: asynchronous, SCC by SCC, on all cores, with no cap.
    pub fn new(graph: &'g Graph) -> Self {
        let (control, mode, schedule, pool) = Default::default();
        Self { graph, control, mode, schedule, max_iterations: u64::MAX, transport: None, pool }
    }

    /// Uses `threads` threads. The default, 0, uses the current rayon pool. They start with the
    /// first run, and end when the executor and its clones are dropped.
    pub fn threads(mut self, threads: usize) -> Self {
        (self.control.threads, self.pool) = (threads, Arc::default());
        self
    }

    /// Sets when updates see each other.
    pub fn mode(mut self, mode: Mode) -> Self {
        self.mode = mode;
        self
    }

    /// Sets the order of work.
    pub fn schedule(mut self, schedule: Schedule) -> Self {
        self.schedule = schedule;
        self
    }

    /// Leaves an SCC after `sweeps` sweeps, converged or not. [`Run::converged`] tells.
    pub fn max_iterations(mut self, sweeps: u64) -> Self {
        self.max_iterations = sweeps;
        self
    }

    /// Calls `report` as the run advances: often, and from any thread, so keep it quick.
    pub fn on_progress(mut self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.control.progress = Some(Arc::new(report));
        self
    }

    /// Lets `token` stop the run.
    pub fn cancel_with(mut self, token: CancelToken) -> Self {
        self.control.cancel = token;
        self
    }

    /// The graph that it runs over.
    pub fn graph(&self) -> &'g Graph {
        self.graph
    }

    /// Runs `app` to convergence.
    ///
    /// # Errors
    /// The store is damaged, the values do not fit the memory budget, the app read against its
    /// flow, or the run was cancelled.
    pub fn run<A: SccDagApp>(&self, app: &A) -> Result<Run<A::Value>> {
        self.solve(app, None)
    }

    /// Like [`run`](Self::run), from the values of an earlier run in place of the app's `init`.
    ///
    /// # Panics
    /// If there is not one value for each vertex.
    pub fn run_from<A: SccDagApp>(&self, app: &A, values: Vec<A::Value>) -> Result<Run<A::Value>> {
        assert_eq!(values.len(), self.graph.vertex_count(), "the values are of another graph");
        self.solve(app, Some(values))
    }

    /// Like [`run`](Self::run), and shared with the other processes if the executor
    /// [`is_distributed`](Self::is_distributed). Only the values of process 0 then mean anything.
    pub fn run_distributed<A>(&self, app: &A) -> Result<Run<A::Value>>
    where
        A: SccDagApp<Value: Serialize + DeserializeOwned>,
    {
        if !self.is_distributed() {
            return self.run(app);
        }
        let (settings, codec) = ((self.mode, self.schedule), &Codec::default());
        self.session(|it| Ok(it.finish(sweeps::cluster::solve(it, app, settings, codec)?)))
    }

    /// Runs `app` over `edges` in place of those of the graph, one pass after another.
    ///
    /// `update` is shown one edge at a time, of weight 1. So it must take the best of the vertex's
    /// own value and one offer from each edge, and converge exactly when it keeps its own.
    pub fn run_streamed<A: SccDagApp>(
        &self,
        app: &A,
        edges: &dyn EdgeScan,
    ) -> Result<Run<A::Value>> {
        self.session(|session| Ok(session.finish(scanned::solve(session, app, edges)?)))
    }

    /// Finds the best value that any walk from the sources of `app` gives to each vertex.
    ///
    /// Mode, schedule and cap do not count. On a cluster, only the values of process 0 mean
    /// anything.
    ///
    /// # Errors
    /// [`Error::ImprovingCycle`], [`Error::UnknownVertex`] for a source of another graph, and
    /// those of [`run`](Self::run).
    pub fn run_paths<A: PathApp>(&self, app: &A) -> Result<Run<A::Value>> {
        let solve = |session: &Session<'_>| Ok(session.finish(paths::solve(session, app)?));
        // A search that visits little is over before a thread of the pool has woken.
        match self.control.threads {
            0 => self.within_session(|session| session.checkpoint().map(|()| solve(session))),
            _ => self.session(solve),
        }
    }

    /// Solves the equations of `app`. Mode and schedule do not count. On a cluster, only the values
    /// and the total of process 0 mean anything.
    ///
    /// # Errors
    /// [`Error::Diverges`], and those of [`run`](Self::run).
    pub fn run_sum<A: SumApp>(&self, app: &A) -> Result<Sums> {
        self.session(|session| sums::solve_app(session, app))
    }

    /// Runs `work` on the executor's threads, and gives it the building blocks of a [`Session`].
    /// What it returns counts only if nothing it read was damaged.
    pub fn session<T: Send, E: From<Error> + Send>(
        &self,
        work: impl FnOnce(&Session<'_>) -> Result<T, E> + Send,
    ) -> Result<T, E> {
        self.within_session(|session| {
            self.control.install_in(&self.pool, || {
                session.checkpoint()?;
                work(session)
            })
        })
    }

    /// Runs `work` on this thread. Its outer error is that of not getting started.
    fn within_session<T, E: From<Error>>(
        &self,
        work: impl FnOnce(&Session<'_>) -> Result<Result<T, E>>,
    ) -> Result<T, E> {
        let transport = self.transport.as_deref();
        let session = Session::new(self.graph, &self.control, self.max_iterations, transport);
        let outcome = work(&session)?;
        session.close();
        // Damage comes first: it may be the cause of the work's own error.
        self.graph.ensure_undamaged()?;
        outcome
    }

    /// Whether a cluster has joined this executor to those of other processes.
    pub fn is_distributed(&self) -> bool {
        self.transport.is_some()
    }

    #[doc(hidden)]
    pub fn linked(self, transport: Arc<dyn Transport>) -> Self {
        self.graph.store().share();
        // In a shared pool, a thread that waits for its peers could bury another member's work.
        let threads = Some(self.control.threads).filter(|&it| it > 0);
        Self { transport: Some(transport), ..self }
            .threads(threads.unwrap_or_else(rayon::current_num_threads))
    }

    /// The settings that processes must agree on.
    #[doc(hidden)]
    pub fn describe(&self) -> String {
        format!("{:?} {:?} {}", self.mode, self.schedule, self.max_iterations)
    }

    fn solve<A: SccDagApp>(
        &self,
        app: &A,
        earlier: Option<Vec<A::Value>>,
    ) -> Result<Run<A::Value>> {
        let Self { mode, schedule, max_iterations, .. } = *self;
        let is_free = (mode, schedule, max_iterations) == (Mode::Async, Schedule::Scc, u64::MAX);
        self.session(|session| {
            let _room = session.reserve_per_vertex(sweeps::bytes_per_vertex::<A::Value>())?;
            let is_fresh = earlier.is_none();
            let mut values = earlier.map_or_else(|| sweeps::first_values(session, app), Ok)?;
            let pushed = match is_free {
                true => push::solve(session, app, &mut values)?,
                false => None,
            };
            if pushed != Some(true) {
                // Seeds tell where the first values are out of date, and no others.
                let seeds = app.seeds().filter(|_| is_fresh && pushed.is_none());
                sweeps::solve(session, app, (mode, schedule), seeds, &mut values)?;
            }
            Ok(session.finish(values))
        })
    }
}
