use dgraph_core::{Executor, Message, Session, message};

use crate::{Error, Result};

/// How an algorithm is computed. The methods of one algorithm give the same answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// The fastest there is.
    #[default]
    Auto,
    /// As a plain [`SccDagApp`](dgraph_core::SccDagApp), which follows the executor's mode and
    /// schedule. For components, that is label propagation.
    Vertex,
    /// For BFS: always from the frontier outward.
    TopDown,
    /// For PageRank: the textbook power iteration over the whole graph.
    Power,
    /// For PageRank: power iteration in integers, bit-identical on every machine.
    FixedPoint,
}

impl Method {
    /// For an algorithm whose vertex app is the method that the processes of a cluster share.
    pub(crate) fn on(self, executor: &Executor<'_>) -> Result<Self> {
        match self {
            _ if !executor.is_distributed() => Ok(self),
            Self::Auto | Self::Vertex => Ok(Self::Vertex),
            _ => Err(Error::options(message!(
                "on a cluster the methods are auto and vertex; drop `method`"
            ))),
        }
    }

    pub(crate) fn unsupported(self, algorithm: &'static str, others: &str) -> Error {
        Error::options(
            Message::new(algorithm, &[]) + format!(" has no method {self:?}; use {others}"),
        )
    }
}

/// Runs the algorithm `name`, which takes at least `bytes_per_vertex` and cannot be shared out among
/// processes.
pub fn alone<R: Send>(
    executor: &Executor<'_>,
    name: &str,
    bytes_per_vertex: usize,
    work: impl for<'s> FnOnce(&'s Session<'s>) -> Result<R> + Send,
) -> Result<R> {
    if executor.is_distributed() {
        return Err(Error::options(format!("{name} does not run on a cluster; use one process")));
    }
    executor.session(|session| {
        // Most read the order of the ids at random, so that has to stay in memory too.
        session.require_per_vertex(bytes_per_vertex + 8)?;
        work(session)
    })
}

/// Fails unless `value` is finite and above 0. `setting` is a template for a [`Message`].
pub fn require_above_zero(setting: &'static str, value: f64) -> Result<()> {
    let problem = || Message::new(setting, &[]) + format!(" must be a number above 0, not {value}");
    if value > 0.0 && value.is_finite() { Ok(()) } else { Err(Error::options(problem())) }
}

/// Runs `work` within the executor's threads and budget. `values` is the answer that it looks at,
/// which takes memory too.
pub fn inspect<T, R: Send>(
    executor: &Executor<'_>,
    values: &[T],
    bytes_per_vertex: usize,
    work: impl for<'s> FnOnce(&'s Session<'s>) -> Result<R> + Send,
) -> Result<R> {
    let (found, expected) = (values.len(), executor.graph().vertex_count());
    if found != expected {
        return Err(Error::check(format!("there are {found} values for {expected} vertices")));
    }
    executor.session(|session| {
        let _room = session.reserve_per_vertex(size_of::<T>() + bytes_per_vertex)?;
        work(session)
    })
}
