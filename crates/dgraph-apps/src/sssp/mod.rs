mod paths;
mod vertex;

use dgraph_core::{Executor, Flow, Run, Session, VertexId, WeightSummary, message};

use crate::paths::{Distances, Scope};
use crate::shared::weights::{Costs, reject, require_finite};
use crate::{Error, Method, Parents, Result};

/// For each vertex: the hashed weights, a search that holds an SCC whole, as a negative weight makes
/// it, and the vertex method at its most.
const HASH_BYTES: usize = 1;
const WHOLE_BYTES: usize = 49;
const VERTEX_BYTES: usize = 96;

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
    scope: Scope,
    method: Method,
    hash_weights: bool,
}

impl Sssp {
    /// A search from `root` with the stored weights, or 1 for each edge if there are none.
    pub fn new(root: VertexId) -> Self {
        Self::from_roots([root])
    }

    /// A search from the nearest of `roots`.
    pub fn from_roots(roots: impl IntoIterator<Item = VertexId>) -> Self {
        Self { scope: Scope::new(roots), method: Method::Auto, hash_weights: false }
    }

    /// Sets which way paths follow the edges.
    pub fn flow(mut self, flow: Flow) -> Self {
        self.scope.flow = flow;
        self
    }

    /// Stops at `distance`, and leaves what is further unreached. No weight may then be negative.
    pub fn max_distance(mut self, distance: f64) -> Self {
        self.scope.limit = distance;
        self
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
        self.scope.validate(executor.graph())?;
        if !matches!(self.method, Method::Auto | Method::Vertex) {
            return Err(self.method.unsupported("SSSP", "auto or vertex"));
        }
        // Every process of a cluster must meet a negative cycle itself, to name it.
        let (graph, mut method) = (executor.graph(), self.method);
        if !self.hash_weights && Costs::Stored.may_be_negative(graph) {
            method = method.on(executor)?;
        }
        if method == Method::Auto
            && !self.hash_weights
            && graph.weight_summary().is_none_or(is_harmless)
        {
            return paths::solve(executor, &self.scope, &Costs::Stored);
        }
        if self.hash_weights || Costs::Stored.may_be_negative(graph) {
            let enough = if method == Method::Auto { WHOLE_BYTES } else { VERTEX_BYTES };
            let least = match (self.hash_weights, method) {
                (true, _) => HASH_BYTES,
                (_, Method::Auto) => WHOLE_BYTES,
                _ => 0,
            };
            // The engine names only its own step, and a first refusal must name all.
            executor.session(|it| {
                it.require_per_vertex(least).or_else(|_| it.require_per_vertex(enough + HASH_BYTES))
            })?;
        }
        self.with_costs(executor, |session, costs| {
            if self.scope.limit.is_finite() && costs.may_be_negative(session.graph()) {
                let remedy = "a path could come back from beyond the limit, so drop `max_distance`";
                reject(session, |_, _, weight| weight < 0.0, remedy)?;
            }
            let run = match method {
                Method::Auto => paths::solve(executor, &self.scope, costs)?,
                _ => vertex::solve(executor, session, &self.scope, costs)?,
            };
            if run.converged() && matches!(costs, Costs::Stored) {
                reject_lost_weights(session, &self.scope, &run)?;
            }
            Ok(run)
        })
    }

    /// A tree of shortest paths for `distances`, the values of a run.
    pub fn parents(&self, executor: &Executor<'_>, distances: &[f64]) -> Result<Parents> {
        self.with_costs(executor, |_, costs| self.distances(distances).parents(executor, costs))
    }

    /// Proves `distances` right, edge by edge, or fails with [`Error::Check`].
    pub fn check(&self, executor: &Executor<'_>, distances: &[f64]) -> Result<()> {
        self.with_costs(executor, |_, costs| self.distances(distances).check(executor, costs))
    }

    fn with_costs<T: Send>(
        &self,
        executor: &Executor<'_>,
        work: impl FnOnce(&Session<'_>, &Costs<'_>) -> Result<T> + Send,
    ) -> Result<T> {
        executor.session(|session| match self.hash_weights {
            false => require_finite(session).and_then(|()| work(session, &Costs::Stored)),
            true if !session.graph().has_names() && !session.graph().has_negative_ids() => work(session, &Costs::hashed(session)?),
            true => Err(Error::options(message!(
                "`hash_weights` needs numeric ids, and this graph has names or negative ones; drop it"
            ))),
        })
    }

    fn distances<'a>(&'a self, values: &'a [f64]) -> Distances<'a, f64> {
        Distances { scope: &self.scope, values, as_f64: |distance| distance }
    }
}

/// Whether no path of any graph can lose or overflow such weights.
fn is_harmless(weights: WeightSummary) -> bool {
    weights.non_finite == 0 && weights.min >= 0.0 && weights.max < 1e290
}

/// Fails if a weight is too large for a sum to hold, or too small to show in one.
fn reject_lost_weights(session: &Session<'_>, scope: &Scope, distances: &Run<f64>) -> Result<()> {
    let graph = session.graph();
    let Some(weights) = graph.weight_summary() else { return Ok(()) };
    let reject = |is_bad: &(dyn Fn(VertexId, VertexId, f64) -> bool + Sync), remedy| {
        let either_way = |source, target, weight| {
            scope.flow != Flow::Backward && is_bad(source, target, weight)
                || scope.flow != Flow::Forward && is_bad(target, source, weight)
        };
        reject(session, either_way, remedy)
    };
    if weights.min < 0.0 {
        let sccs = graph.sccs()?;
        let vanishes = |from, to, weight: f64| {
            let distance: f64 = distances[from];
            weight < 0.0
                && distance.is_finite()
                && distance + weight == distance
                && (scope.flow == Flow::Both || sccs.of(from) == sccs.of(to))
        };
        let remedy = "it vanishes beside the distance, which could hide a negative cycle, so narrow \
                      the range of the weights";
        reject(&vanishes, remedy)?;
    }
    let longest = weights.max.max(-weights.min) * graph.vertex_count() as f64;
    if longest >= f64::MAX / 2.0 && scope.limit.is_infinite() {
        let overflows = |from, to, weight: f64| {
            distances[from].is_finite()
                && (distances[from] + weight).is_infinite()
                && distances[to].is_infinite()
        };
        reject(&overflows, "the distance through it is beyond f64, so scale the weights down")?;
    }
    Ok(())
}
