//! Running an app: `plan` orders the SCCs, `solver` walks that order, `sweep` brings one SCC to
//! convergence, and `updater` calls the app for one vertex. On a cluster, `team` shares the plan
//! out among processes and `peers` keeps an app's values in step over a `link`.

pub mod app;
pub mod control;
pub mod link;
mod peers;
pub mod run;
pub mod session;
mod solver;
mod sweep;
pub mod team;
mod updater;

use std::sync::Arc;

use self::control::Control;
use self::link::Link;
use self::session::Session;
use self::team::Codec;
use crate::{CancelToken, Graph, Progress, Result, Run, SccDagApp};

/// When an update sees the values that others wrote in the same sweep.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// At once, which takes fewer sweeps. Where threads share an SCC, each sees its own writes
    /// at once and the others' whenever they have all finished a block.
    #[default]
    Async,
    /// In the next sweep. The result is bit-identical at any thread count.
    Sync,
}

/// The order in which vertices are solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Schedule {
    /// SCC by SCC, each once, upstream first.
    #[default]
    Scc,
    /// The whole graph as one, for comparison.
    Flat,
}

/// Runs an [`SccDagApp`] over a graph, and holds the settings for that.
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
    link: Option<Arc<dyn Link>>,
}

impl<'g> Executor<'g> {
    /// An executor for `graph`: asynchronous, SCC by SCC, on all cores, with no cap.
    pub fn new(graph: &'g Graph) -> Self {
        let (control, mode, schedule) = Default::default();
        Self { graph, control, mode, schedule, max_iterations: u64::MAX, link: None }
    }

    /// Uses `threads` threads. The default, 0, uses the current rayon pool.
    pub fn threads(mut self, threads: usize) -> Self {
        self.control.threads = threads;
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

    /// Like [`run`](Self::run), but with the other processes if there is a link to any.
    #[doc(hidden)]
    pub fn run_shared<A>(&self, app: &A) -> Result<Run<A::Value>>
    where
        A: SccDagApp<Value: serde::Serialize + serde::de::DeserializeOwned>,
    {
        self.solve(app, Some(Codec::default()))
    }

    #[doc(hidden)]
    pub fn linked(self, link: Arc<dyn Link>) -> Self {
        Self { link: Some(link), ..self }
    }

    #[doc(hidden)]
    pub fn is_linked(&self) -> bool {
        self.link.is_some()
    }

    /// The settings that processes must agree on.
    #[doc(hidden)]
    pub fn describe(&self) -> String {
        format!("{:?} {:?} {}", self.mode, self.schedule, self.max_iterations)
    }

    fn solve<A: SccDagApp>(
        &self,
        app: &A,
        codec: Option<Codec<A::Value>>,
    ) -> Result<Run<A::Value>> {
        // The values and their next sweep, and the lists of unsettled and of active vertices.
        let bytes_per_vertex = 2 * size_of::<A::Value>() + 16;
        Session::run(self, bytes_per_vertex, |session| {
            solver::solve(session, app, self.mode, self.schedule, codec)
        })
    }
}
