mod kernel;
mod vertex;

use dgraph_core::internal::Session;
use dgraph_core::{Executor, Run, VertexId, message};

use self::kernel::Switch;
use crate::paths::Distances;
use crate::weights::Costs;
use crate::{Error, Method, Parents, Result};

/// Breadth-first search: the fewest out-edges from a root to each vertex.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # dgraph_build::Builder::new().build_edges([(1, 2, 4.0), (2, 3, 1.5), (3, 1, 1.0), (3, 4, 2.0)], &dir)?;
/// # use dgraph_core::{Executor, Graph};
/// let graph = Graph::open(&dir)?;
/// let (bfs, executor) = (dgraph_apps::Bfs::new(graph.vertex(1)?), Executor::new(&graph));
/// let hops = bfs.run(&executor)?;
/// assert_eq!(hops[graph.vertex(4)?], 3);
/// let parents = bfs.parents(&executor, hops.values())?;
/// assert_eq!(parents.parent(graph.vertex(4)?), Some(graph.vertex(3)?));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Bfs {
    root: VertexId,
    method: Method,
    switch: Switch,
}

impl Bfs {
    /// The value of a vertex that the root does not reach.
    pub const UNREACHED: u32 = u32::MAX;

    /// A search from `root`.
    pub fn new(root: VertexId) -> Self {
        Self {
            root,
            method: Method::Auto,
            switch: Switch { alpha: 12.0, beta: 24.0, sampled: true },
        }
    }

    /// Picks [`Method::Auto`], [`Method::TopDown`] or [`Method::Vertex`].
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Turns bottom-up when the frontier has over 1 / `alpha` of the unexplored edges.
    /// The default is 12. Unless this or `beta` is set, a sample must also show that it pays.
    pub fn alpha(mut self, alpha: f64) -> Self {
        self.switch = Switch { alpha, sampled: false, ..self.switch };
        self
    }

    /// Turns top-down again when the frontier shrinks below 1 / `beta` of the vertices.
    /// The default is 24.
    pub fn beta(mut self, beta: f64) -> Self {
        self.switch = Switch { beta, sampled: false, ..self.switch };
        self
    }

    /// The hops to each vertex, or [`Bfs::UNREACHED`].
    pub fn run(&self, executor: &Executor<'_>) -> Result<Run<u32>> {
        let root = executor.graph().own(self.root)?;
        if !(self.switch.alpha > 0.0 && self.switch.beta > 0.0) {
            return Err(Error::options(message!("`alpha` and `beta` must be above 0")));
        }
        let switch = match self.method.on(executor)? {
            Method::Auto => Some(self.switch),
            Method::TopDown => None,
            Method::Vertex => return Ok(executor.run_shared(&vertex::Hops { root: self.root })?),
            other => return Err(other.unsupported("BFS", "auto, top-down or vertex")),
        };
        Session::run(executor, 21, |session| kernel::search(session, root, switch))
    }

    /// A tree of shortest paths for `hops`, the values of a run.
    pub fn parents(&self, executor: &Executor<'_>, hops: &[u32]) -> Result<Parents> {
        self.distances(hops).parents(executor, &Costs::Unit)
    }

    /// Proves `hops` right, edge by edge, or fails with [`Error::Check`].
    pub fn check(&self, executor: &Executor<'_>, hops: &[u32]) -> Result<()> {
        self.distances(hops).check(executor, &Costs::Unit)
    }

    fn distances<'a>(&self, values: &'a [u32]) -> Distances<'a, u32> {
        let as_f64 = |hops| if hops == Self::UNREACHED { f64::INFINITY } else { f64::from(hops) };
        Distances { root: self.root, values, as_f64 }
    }
}
