mod check;
mod model;
mod power;
mod vertex;

use dgraph_core::{EdgeScan, Executor, Flow, Run, Session, VertexId, message};

use self::model::{Model, Settings};
pub use self::power::Norm;
use self::power::{Fixed, Stop};
use crate::shared::outcome::holds_run;
use crate::{Error, Method, Result};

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
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct PageRank {
    settings: Settings,
    iterations: Option<u64>,
    method: Method,
    norm: Norm,
}

impl PageRank {
    /// Damping 0.85, tolerance 1e-6, no weights, and a uniform teleport vector.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the chance of following an edge, from 0 up to but not including 1.
    pub fn damping(mut self, damping: f64) -> Self {
        self.settings.damping = damping;
        self
    }

    /// Sets the L1 distance to the true vector that the result is proven to be within. If
    /// rounding leaves no proof for one so small, the run ends unconverged at the best it can do.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.settings.tolerance = tolerance;
        self
    }

    /// Spreads rank in proportion to the weights, which must not be negative.
    pub fn weighted(mut self, yes: bool) -> Self {
        self.settings.weighted = yes;
        self
    }

    /// Sets which way rank follows the edges. With [`Flow::Both`], each edge counts once each way.
    pub fn flow(mut self, flow: Flow) -> Self {
        self.settings.flow = flow;
        self
    }

    /// Teleports only to these vertices, in proportion to their weights.
    pub fn personalize(mut self, weights: impl IntoIterator<Item = (VertexId, f64)>) -> Self {
        self.settings.teleport = Some(weights.into_iter().collect());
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
        let power = matches!(self.method, Method::Power | Method::FixedPoint);
        if self.norm != Norm::L1 && !power {
            return Err(Error::options(message!(
                "`norm` is the stopping rule of `method=power`; add that, or drop `norm`"
            )));
        }
        let stop = self.stop();
        match (self.method, self.iterations) {
            (Method::Auto, None) => {
                // The solver names its own needs, unless the model comes before it.
                let bytes = if self.settings.bytes_per_vertex() > 0 { 22 } else { 0 };
                self.solve(executor, bytes, |_, model| model.solve(executor))
            }
            (Method::Vertex, None) => {
                self.solve(executor, 32, |_, model| vertex::solve(executor, model))
            }
            (Method::Vertex, _) => Err(Error::options(message!(
                "`iterations` counts power steps; drop `method=vertex`"
            ))),
            (Method::Auto | Method::Power, _) => self.solve(executor, 16, |it, model| {
                power::over_store::<f64>(executor, it, model, stop)
            }),
            (Method::FixedPoint, _) => self.solve(executor, 16, |it, model| {
                power::over_store::<Fixed>(executor, it, model, stop)
            }),
            (other, _) => Err(other.unsupported("PageRank", "auto, vertex, power or fixed-point")),
        }
    }

    /// The same by power steps without weights, over `edges` in place of those of the executor's
    /// graph.
    pub fn run_streamed(&self, executor: &Executor<'_>, edges: &dyn EdgeScan) -> Result<Ranks> {
        let is_plain = !self.settings.weighted && self.settings.flow == Flow::Forward;
        if !is_plain || !matches!(self.method, Method::Auto | Method::Power) {
            return Err(Error::options(message!(
                "`stream` runs unweighted power steps along the edges; drop `weighted`, `direction` and \
                 `method`, or `stream`"
            )));
        }
        self.solve(executor, 32, |session, model| {
            power::over_scan(session, model, edges, self.stop())
        })
    }

    /// Puts `ranks` into the equation, and fails with [`Error::Check`] unless they satisfy it as
    /// closely as `error_bound` promises. With [`iterations`](Self::iterations), repeats the steps.
    pub fn check(&self, executor: &Executor<'_>, ranks: &[f64], error_bound: f64) -> Result<()> {
        check::verify(&self.settings, self.iterations, executor, ranks, error_bound)
    }

    fn stop(&self) -> Stop {
        self.iterations.map_or(Stop::Within(self.norm), Stop::After)
    }

    /// Runs a `method` that takes `bytes_per_vertex`, and gives ranks and a bound on their error.
    fn solve(
        &self,
        executor: &Executor<'_>,
        bytes_per_vertex: usize,
        method: impl for<'s> FnOnce(&'s Session<'s>, Model<'s>) -> Result<(Run<f64>, f64)> + Send,
    ) -> Result<Ranks> {
        let (run, error_bound) = executor.session(|session| {
            if bytes_per_vertex > 0 {
                session.require_per_vertex(bytes_per_vertex + self.settings.bytes_per_vertex())?;
            }
            method(session, Model::new(&self.settings, session)?)
        })?;
        // No two distributions are further apart than 2.
        let error_bound = if run.values().is_empty() { 0.0 } else { error_bound.min(2.0) };
        let is_proven =
            self.stop() != Stop::Within(Norm::L1) || error_bound <= self.settings.tolerance;
        Ok(Ranks { run: run.and_converged(is_proven), error_bound })
    }
}

/// The outcome of [`PageRank::run`]: a [`Run`], to which it dereferences, and a proof.
#[derive(Clone, Debug)]
pub struct Ranks {
    run: Run<f64>,
    error_bound: f64,
}

impl Ranks {
    /// A proven bound on the L1 distance to the true vector, rounding included.
    pub fn error_bound(&self) -> f64 {
        self.error_bound
    }
}

holds_run!(Ranks, f64);
