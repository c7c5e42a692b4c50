mod check;
mod degree;
mod peel;
mod vertex;

use dgraph_core::{Executor, Mode, Run, SccDagApp, Schedule, Session};

pub use self::degree::Degree;
use crate::shared::outcome::padded;
use crate::{Method, Result};

/// The k-core: the largest set of vertices that each have degree k or more within the set.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # dgraph_build::Builder::new().build_edges([(1, 2, 4.0), (2, 3, 1.5), (3, 1, 1.0), (3, 4, 2.0)], &dir)?;
/// # use dgraph_core::{Executor, Graph};
/// let graph = Graph::open(&dir)?;
/// let core = dgraph_apps::KCore::new(2).degree(dgraph_apps::Degree::Undirected);
/// let members = core.run(&Executor::new(&graph))?;
/// assert!(members[graph.vertex(3)?] && !members[graph.vertex(4)?]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct KCore {
    k: u32,
    degree: Degree,
    method: Method,
}

impl KCore {
    /// The `k`-core by in-degree.
    pub fn new(k: u32) -> Self {
        Self { k, degree: Degree::In, method: Method::Auto }
    }

    /// Sets which edges count.
    pub fn degree(mut self, degree: Degree) -> Self {
        self.degree = degree;
        self
    }

    /// Picks [`Method::Auto`] or [`Method::Vertex`].
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Whether each vertex is in the core.
    pub fn run(&self, executor: &Executor<'_>) -> Result<Run<bool>> {
        let Self { k, degree, method } = *self;
        match method.on(executor)? {
            Method::Auto => sooner(executor, degree, &vertex::Stays { k, degree }, |it| {
                peel::members(it, degree, k)
            }),
            Method::Vertex => {
                Ok(padded(executor, executor.run_distributed(&vertex::Stays { k, degree })?, false))
            }
            other => Err(other.unsupported("k-core", "auto or vertex")),
        }
    }

    /// Compares `members` with a plain serial computation, or fails with
    /// [`Error::Check`](crate::Error::Check).
    pub fn check(&self, executor: &Executor<'_>, members: &[bool]) -> Result<()> {
        check::compare(executor, self.degree, members, Some(self.k), |number| number >= self.k)
    }
}

/// The core number of each vertex: the largest k whose [`KCore`] holds it.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # dgraph_build::Builder::new().build_edges([(1, 2, 4.0), (2, 3, 1.5), (3, 1, 1.0), (3, 4, 2.0)], &dir)?;
/// # use dgraph_core::{Executor, Graph};
/// let graph = Graph::open(&dir)?;
/// let numbers = dgraph_apps::CoreNumbers::new().run(&Executor::new(&graph))?;
/// assert_eq!(numbers.values(), [1, 1, 1, 1]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct CoreNumbers {
    degree: Degree,
    method: Method,
}

impl CoreNumbers {
    /// Core numbers by in-degree.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets which edges count.
    pub fn degree(mut self, degree: Degree) -> Self {
        self.degree = degree;
        self
    }

    /// Picks [`Method::Auto`] or [`Method::Vertex`].
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// The core number of each vertex.
    pub fn run(&self, executor: &Executor<'_>) -> Result<Run<u32>> {
        match self.method.on(executor)? {
            Method::Auto => {
                let degree = self.degree;
                sooner(executor, degree, &vertex::HIndex { degree }, |it| peel::numbers(it, degree))
            }
            Method::Vertex => Ok(padded(
                executor,
                executor.run_distributed(&vertex::HIndex { degree: self.degree })?,
                0,
            )),
            other => Err(other.unsupported("k-core", "auto or vertex")),
        }
    }

    /// Compares `numbers` with a plain serial computation, or fails with
    /// [`Error::Check`](crate::Error::Check).
    pub fn check(&self, executor: &Executor<'_>, numbers: &[u32]) -> Result<()> {
        check::compare(executor, self.degree, numbers, None, |number| number)
    }
}

/// Runs `app` if the SCCs are so small that it takes about one pass in their order. Otherwise, or if
/// memory is short, it is sooner done to `peel`.
fn sooner<A: SccDagApp>(
    executor: &Executor<'_>,
    degree: Degree,
    app: &A,
    peel: impl FnOnce(&Session<'_>) -> Result<Run<A::Value>> + Send,
) -> Result<Run<A::Value>> {
    if degree != Degree::Undirected && executor.graph().largest_scc() <= 16 {
        let free =
            executor.clone().mode(Mode::Async).schedule(Schedule::Scc).max_iterations(u64::MAX);
        match free.run(app) {
            Err(dgraph_core::Error::Memory { .. }) => {}
            run => return Ok(run?),
        }
    }
    executor.session(peel)
}
