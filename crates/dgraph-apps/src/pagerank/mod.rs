mod acyclic;
mod block;
mod check;
mod circuit;
mod course;
mod kernel;
mod model;
mod power;
mod rows;
mod shares;
mod streamed;
mod system;
mod vertex;

use std::ops::Deref;

use dgraph_core::internal::Session;
use dgraph_core::{Executor, Run, VertexId, message};

use self::model::Model;
use self::power::{Fixed, Stop};
use crate::{EdgeScan, Error, Method, Result};

/// The norm in which [`Method::Power`] and [`Method::FixedPoint`] measure when to stop.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Norm {
    /// Stop when the L1 error is proven to be within the tolerance.
    #[default]
    L1,
    /// Stop when a step changes the vector by less than the tolerance in the L2 norm. The L1
    /// error can then be far larger; [`Ranks::error_bound`] still bounds it.
    L2,
}

/// PageRank: the vector x that sums to 1 and solves x = d P x + (1 - d + d s) v.
///
/// P spreads each vertex's rank over its out-edges, d is the damping, v is the teleport vector,
/// and s is the rank of the vertices without out-edges. This is igraph's and NetworkX's answer.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # dgraph_build::Builder::new().build_edges([(1, 2, 4.0), (2, 3, 1.5), (3, 1, 1.0), (3, 4, 2.0)], &dir)?;
/// # use dgraph_core::{Executor, Graph};
/// let graph = Graph::open(&dir)?;
/// let ranks = dgraph_apps::PageRank::new().tolerance(1e-9).run(&Executor::new(&graph))?;
/// assert!(ranks.error_bound() <= 1e-9);
/// assert!(ranks[graph.vertex(3)?] > ranks[graph.vertex(4)?]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct PageRank {
    damping: f64,
    tolerance: f64,
    weighted: bool,
    teleport: Option<Vec<(VertexId, f64)>>,
    iterations: Option<u64>,
    method: Method,
    norm: Norm,
}

impl Default for PageRank {
    fn default() -> Self {
        let (method, norm) = Default::default();
        Self {
            damping: 0.85,
            tolerance: 1e-6,
            weighted: false,
            teleport: None,
            iterations: None,
            method,
            norm,
        }
    }
}

impl PageRank {
    /// Damping 0.85, tolerance 1e-6, no weights, and a uniform teleport vector.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the chance of following an edge, from 0 up to but not including 1.
    pub fn damping(mut self, damping: f64) -> Self {
        self.damping = damping;
        self
    }

    /// Sets the L1 distance to the true vector that the result is proven to be within. If
    /// rounding leaves no proof for one so small, the run ends unconverged at the best it can do.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = tolerance;
        self
    }

    /// Spreads rank in proportion to the weights, which must not be negative.
    pub fn weighted(mut self, yes: bool) -> Self {
        self.weighted = yes;
        self
    }

    /// Teleports only to these vertices, in proportion to their weights.
    pub fn personalize(mut self, weights: impl IntoIterator<Item = (VertexId, f64)>) -> Self {
        self.teleport = Some(weights.into_iter().collect());
        self
    }

    /// Takes exactly `steps` power steps from the uniform vector, as LDBC Graphalytics does.
    pub fn iterations(mut self, steps: u64) -> Self {
        self.iterations = Some(steps);
        self
    }

    /// Picks [`Method::Auto`], [`Method::Vertex`], [`Method::Power`] or [`Method::FixedPoint`].
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Sets when the power methods stop.
    pub fn norm(mut self, norm: Norm) -> Self {
        self.norm = norm;
        self
    }

    /// The rank of each vertex.
    ///
    /// # Errors
    /// [`Error::Options`] for a setting out of range, and [`Error::Weight`] for a weight that is
    /// negative or not finite.
    pub fn run(&self, executor: &Executor<'_>) -> Result<Ranks> {
        self.run_over(executor, None)
    }

    /// Runs over `edges`, if given, in place of those in the store.
    #[doc(hidden)]
    pub fn run_over(&self, executor: &Executor<'_>, edges: Option<&dyn EdgeScan>) -> Result<Ranks> {
        let stop = self.iterations.map_or(Stop::Within(self.norm), Stop::After);
        let power = matches!(self.method, Method::Power | Method::FixedPoint);
        if edges.is_some()
            && (self.weighted || !matches!(self.method, Method::Auto | Method::Power))
        {
            return Err(Error::options(message!(
                "`stream` runs unweighted power steps; drop `weighted` and `method`, or `stream`"
            )));
        }
        if self.norm != Norm::L1 && !power && edges.is_none() {
            return Err(Error::options(message!(
                "`norm` is the stopping rule of `method=power`; add that, or drop `norm`"
            )));
        }
        if executor.is_linked() && (power || self.iterations.is_some()) {
            return Err(Error::options(message!(
                "power steps do not run on a cluster; drop `iterations` and `method`"
            )));
        }
        let mut error_bound = 0.0;
        let mut solve =
            |bytes, kernel: &(dyn Fn(&Session<'_>, &Model<'_>) -> Result<Solution> + Sync)| {
                Session::run(executor, bytes + self.model_bytes(), |session| {
                    let solution = kernel(session, &Model::new(self, session.store)?)?;
                    error_bound = solution.error_bound;
                    Ok::<_, Error>(solution.ranks)
                })
            };
        let run = match (self.method, self.iterations, edges) {
            (_, _, Some(edges)) => {
                solve(32, &|it, model| streamed::iterate(it, model, edges, stop))?
            }
            (Method::Auto, None, _) => solve(8 + block::BYTES_PER_VERTEX, &kernel::solve)?,
            (Method::Auto | Method::Power, _, _) => {
                solve(16, &|it, model| power::iterate::<f64>(it, model, stop))?
            }
            (Method::FixedPoint, _, _) => {
                solve(16, &|it, model| power::iterate::<Fixed>(it, model, stop))?
            }
            (Method::Vertex, None, _) => return vertex::solve(self, executor),
            (Method::Vertex, _, _) => {
                return Err(Error::options(message!(
                    "`iterations` counts power steps; drop `method=vertex`"
                )));
            }
            (other, _, _) => {
                return Err(other.unsupported("PageRank", "auto, vertex, power or fixed-point"));
            }
        };
        let proves = matches!(stop, Stop::Within(Norm::L1));
        Ok(Ranks::new(run.and_converged(!proves || error_bound <= self.tolerance), error_bound))
    }

    /// Puts `ranks` into the equation, and fails with [`Error::Check`] unless they satisfy it as
    /// closely as `error_bound` promises. With [`iterations`](Self::iterations), repeats the steps.
    pub fn check(&self, executor: &Executor<'_>, ranks: &[f64], error_bound: f64) -> Result<()> {
        check::verify(self, executor, ranks, error_bound)
    }

    fn model_bytes(&self) -> usize {
        8 * (usize::from(self.weighted) + usize::from(self.teleport.is_some()))
    }
}

/// What a kernel returns.
struct Solution {
    ranks: Vec<f64>,
    error_bound: f64,
}

/// The outcome of [`PageRank::run`]: a [`Run`], to which it dereferences, and a proof.
#[derive(Clone, Debug)]
pub struct Ranks {
    run: Run<f64>,
    error_bound: f64,
}

impl Ranks {
    fn new(run: Run<f64>, error_bound: f64) -> Self {
        // No two distributions are further apart than 2.
        Self { run, error_bound: error_bound.min(2.0) }
    }

    /// A proven bound on the L1 distance to the true vector, rounding included.
    pub fn error_bound(&self) -> f64 {
        self.error_bound
    }

    /// Takes the run.
    pub fn into_run(self) -> Run<f64> {
        self.run
    }
}

impl Deref for Ranks {
    type Target = Run<f64>;

    fn deref(&self) -> &Run<f64> {
        &self.run
    }
}
