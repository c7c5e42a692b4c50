mod buckets;
mod kernel;
mod negative;
mod relax;
mod slot;
mod vertex;

use dgraph_core::internal::Session;
use dgraph_core::{Executor, Run, VertexId, message};

use crate::paths::Distances;
use crate::weights::Costs;
use crate::{Error, Method, Parents, Result};

/// Single-source shortest paths along out-edges. Weights may be negative.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # dgraph_build::Builder::new().build_edges([(1, 2, 4.0), (2, 3, 1.5), (3, 1, 1.0), (3, 4, 2.0)], &dir)?;
/// # use dgraph_core::{Executor, Graph};
/// let graph = Graph::open(&dir)?;
/// let distances = dgraph_apps::Sssp::new(graph.vertex(1)?).run(&Executor::new(&graph))?;
/// assert_eq!(distances[graph.vertex(4)?], 7.5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Sssp {
    root: VertexId,
    method: Method,
    hash_weights: bool,
}

impl Sssp {
    /// A search from `root` with the stored weights, or 1 for each edge if there are none.
    pub fn new(root: VertexId) -> Self {
        Self { root, method: Method::Auto, hash_weights: false }
    }

    /// Picks [`Method::Auto`] or [`Method::Vertex`].
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Weighs each edge by the sum of its ends' ids modulo 100, as the C++ DGraph does.
    pub fn hash_weights(mut self, yes: bool) -> Self {
        self.hash_weights = yes;
        self
    }

    /// The distance to each vertex, infinite if the root does not reach it.
    ///
    /// # Errors
    /// [`Error::NegativeCycle`] if the root reaches one, and [`Error::Weight`] if any weight is
    /// not finite or a distance outgrows `f64`.
    pub fn run(&self, executor: &Executor<'_>) -> Result<Run<f64>> {
        let root = executor.graph().own(self.root)?;
        if !matches!(self.method, Method::Auto | Method::Vertex) {
            return Err(self.method.unsupported("SSSP", "auto or vertex"));
        }
        let costs = self.costs(executor)?;
        let tuned = || Session::run(executor, 48, |session| kernel::search(session, root, &costs));
        if self.method.on(executor)? == Method::Auto {
            return tuned();
        }
        // A vertex cannot see that it is on a negative cycle, or that a sum has overflowed.
        let store = executor.graph().store();
        let may_fail = kernel::has_negative(store, &costs) || kernel::may_overflow(store, &costs);
        let proven = may_fail.then(tuned).transpose()?;
        let floor = proven.as_ref().map(Run::values);
        let _floor = store.reserve(floor.map_or(0, size_of_val) as u64)?;
        Ok(executor.run_shared(&vertex::Distance { root: self.root, costs: &costs, floor })?)
    }

    /// A tree of shortest paths for `distances`, the values of a run.
    pub fn parents(&self, executor: &Executor<'_>, distances: &[f64]) -> Result<Parents> {
        self.distances(distances).parents(executor, &self.costs(executor)?)
    }

    /// Proves `distances` right, edge by edge, or fails with [`Error::Check`].
    pub fn check(&self, executor: &Executor<'_>, distances: &[f64]) -> Result<()> {
        self.distances(distances).check(executor, &self.costs(executor)?)
    }

    fn costs(&self, executor: &Executor<'_>) -> Result<Costs> {
        match (self.hash_weights, executor.graph()) {
            (false, graph) => Costs::stored(graph.store()),
            (true, graph) if !graph.has_names() => Ok(Costs::hashed(graph.store())),
            _ => Err(Error::options(message!(
                "`hash_weights` needs numeric ids, and this graph has names; drop it"
            ))),
        }
    }

    fn distances<'a>(&self, values: &'a [f64]) -> Distances<'a, f64> {
        Distances { root: self.root, values, as_f64: |distance| distance }
    }
}
