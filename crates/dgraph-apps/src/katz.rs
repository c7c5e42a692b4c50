//! Katz centrality, scaled to a length of 1.
//!
//! The equations are a [`SumApp`]. They have a solution while alpha is below 1 / λ, where λ is the
//! largest eigenvalue of the graph. For any positive x, no eigenvalue is above the most that a step
//! along the edges multiplies an entry by (Collatz and Wielandt), and power steps tighten that bound.

use dgraph_core::{
    Executor, Flow, Run, Session, State, SumApp, Vertex, VertexId, Vertices, accurate_sum, message,
};
use rayon::prelude::*;

use crate::method::{inspect, require_above_zero};
use crate::shared::outcome::holds_run;
use crate::shared::ways::Ways;
use crate::shared::weights::require_not_negative;
use crate::{Error, Result};

/// Katz centrality: x = 1 + alpha times the sum of x over the in-edges, scaled to an L2 norm of 1.
/// This is NetworkX's answer.
///
/// ```
/// # let (graph, _) = dgraph_build::Builder::new().build_edges_into([(1, 2)], dgraph_build::InMemory)?;
/// let scores = dgraph_apps::Katz::new().alpha(1.0 / 3.0).run(&dgraph_core::Executor::new(&graph))?;
/// assert!((scores[graph.vertex(2)?] - 0.8).abs() < 1e-12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Katz {
    alpha: Option<f64>,
    tolerance: f64,
    flow: Flow,
    weighted: bool,
}

impl Default for Katz {
    fn default() -> Self {
        Self { alpha: None, tolerance: 1e-9, flow: Flow::Forward, weighted: false }
    }
}

impl Katz {
    /// Without weights, and with an alpha of at most half the limit at which the sum diverges.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets what each edge of a walk multiplies its worth by.
    pub fn alpha(mut self, alpha: f64) -> Self {
        self.alpha = Some(alpha);
        self
    }

    /// Sets how far the equations may be off in all, as a part of the sum of the scores. The default
    /// is 1e-9.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = tolerance;
        self
    }

    /// Sets which way walks follow the edges.
    pub fn flow(mut self, flow: Flow) -> Self {
        self.flow = flow;
        self
    }

    /// Multiplies by the weights too, which must not be negative.
    pub fn weighted(mut self, yes: bool) -> Self {
        self.weighted = yes;
        self
    }

    /// The score of each vertex.
    ///
    /// # Errors
    /// [`Error::Diverges`] gives the limit that alpha must stay below.
    pub fn run(&self, executor: &Executor<'_>) -> Result<KatzScores> {
        require_above_zero("`tolerance`", self.tolerance)?;
        require_above_zero("`alpha`", self.alpha.unwrap_or(1.0))?;
        let alpha = executor.session(|session| {
            session.require_per_vertex(24)?;
            if self.weighted {
                require_not_negative(session)?;
            }
            self.alpha.map_or_else(|| self.safe_alpha(session), Ok)
        })?;
        let sums = match executor.run_sum(&Walks(self, alpha)) {
            Err(dgraph_core::Error::Diverges { .. }) => {
                return Err(executor.session(|session| self.divergence(session, alpha))?);
            }
            sums => sums?,
        };
        let share = 1.0 / sums.total();
        let run = sums.into_run().map_values(|mut scores| {
            let squares = |part: &[f64]| part.iter().map(|it| (it * share).powi(2)).sum();
            let parts: Vec<f64> = scores.par_chunks(1 << 12).map(squares).collect();
            let scale = share / accurate_sum(parts).sqrt();
            scores.par_chunks_mut(1 << 14).for_each(|it| it.iter_mut().for_each(|it| *it *= scale));
            scores
        });
        Ok(KatzScores { run, alpha })
    }

    /// Pushes `scores` along the edges, and fails with [`Error::Check`] unless they satisfy the
    /// equations for `alpha` within the tolerance.
    pub fn check(&self, executor: &Executor<'_>, scores: &[f64], alpha: f64) -> Result<()> {
        inspect(executor, scores, 8, |session| {
            let (graph, mut own) = (session.graph(), session.state(|it| scores[it.index()])?);
            let outs = Ways::new(session, self.flow.outputs(), self.weighted)?;
            for (from, score) in graph.vertex_ids().iter().zip(scores) {
                session.checkpoint()?;
                outs.for_each(from, |to, weight| own[to] -= alpha * weight * score);
            }
            // What is left should be the same for all: 1, scaled.
            let mean = accurate_sum(own.iter().copied()) / own.len() as f64;
            let off = accurate_sum(own.iter().map(|it| (it - mean).abs()));
            let rounding = f64::EPSILON * (graph.edge_count() + 64) as f64;
            let allowed = (2.0 * self.tolerance + rounding) * accurate_sum(scores.iter().copied());
            let squares = accurate_sum(scores.iter().map(|it| it * it));
            match scores.is_empty() || off <= allowed && (squares - 1.0).abs() < 1e-9 {
                true => Ok(()),
                false => Err(Error::check(format!(
                    "the equations are off by {off:e}, and the squares sum to {squares}"
                ))),
            }
        })
    }

    /// Half of what a few steps prove, cut to two digits. The bound covers the edges between SCCs
    /// too, so that no score overflows in a deep DAG.
    fn safe_alpha(&self, session: &Session<'_>) -> Result<f64> {
        let all = session.graph().vertex_ids();
        let bound = self.bound(session, 6, |_| all)?;
        Ok(if bound == 0.0 { 0.5 } else { cut((0.5 / bound).min(1e300), 2) })
    }

    fn divergence(&self, session: &Session<'_>, alpha: f64) -> Result<Error> {
        let (graph, all) = (session.graph(), session.graph().vertex_ids());
        let mut sccs: State<'_, Vertices> = session.state(|_| all)?;
        for members in
            graph.sccs()?.iter().map(|it| it.members()).filter(|_| self.flow != Flow::Both)
        {
            (*sccs)[members.indices()].fill(members);
        }
        // Beyond 400 steps an entry could vanish.
        let steps = (3_000_000_000 / (graph.edge_count() + 1)).clamp(40, 400);
        let limit = 1.0 / self.bound(session, steps, |it| sccs[it])?;
        Ok(match alpha < 0.99 * limit {
            true => Error::options(message!("the scores outgrow f64; lower `alpha`")),
            false => Error::Diverges { alpha, limit: cut(limit, 4) },
        })
    }

    /// A bound on the largest eigenvalue of the edges into each vertex from those `within` its part.
    fn bound(
        &self,
        session: &Session<'_>,
        steps: u64,
        within: impl Fn(VertexId) -> Vertices + Sync,
    ) -> Result<f64> {
        let ins = Ways::unpacked(session, self.flow.inputs(), self.weighted)?;
        let (mut old, mut new) = (session.state(|_| 1.0)?, session.state(|_| 0.0)?);
        let mut bound = f64::INFINITY;
        for step in 1..=steps {
            let most = session.update(&mut new, |block, new| {
                block.iter().zip(new).fold(0.0, |most: f64, (vertex, new)| {
                    let part = within(vertex);
                    *new = ins.sum(vertex, |it| if part.contains(it) { old[it] } else { 0.0 });
                    most.max(*new / old[vertex])
                })
            })?;
            bound = bound.min(most.into_iter().fold(0.0, f64::max));
            if bound == 0.0 {
                break;
            }
            // Keeping a part of the old entries keeps all above 0, and damps a periodic graph.
            session.update(&mut old, |block, old| {
                block
                    .iter()
                    .zip(old)
                    .for_each(|(it, old)| *old = 0.2 * *old + 0.8 * new[it] / bound);
            })?;
            session.report("bounding alpha", step, Some(steps))?;
        }
        Ok(bound)
    }
}

/// `number` with only so many leading `digits`, and no larger.
fn cut(number: f64, digits: usize) -> f64 {
    let text = format!("{number:.12e}");
    let parts = text.split_once('e').map(|(all, power)| format!("{}e{power}", &all[..=digits]));
    parts.and_then(|it| it.parse().ok()).unwrap_or(number)
}

/// With its alpha.
struct Walks<'a>(&'a Katz, f64);

impl SumApp for Walks<'_> {
    fn constant(&self, _: Vertex<'_>) -> f64 {
        1.0
    }

    fn factor(&self, _: Vertex<'_>) -> f64 {
        self.1
    }

    fn flow(&self) -> Flow {
        self.0.flow
    }

    fn is_weighted(&self) -> bool {
        self.0.weighted
    }

    fn tolerance(&self) -> f64 {
        self.0.tolerance
    }
}

/// The outcome of [`Katz::run`]: a [`Run`], to which it dereferences, and its alpha.
#[derive(Clone, Debug)]
pub struct KatzScores {
    run: Run<f64>,
    alpha: f64,
}

holds_run!(KatzScores, f64);

impl KatzScores {
    /// The alpha that was given or picked.
    pub fn alpha(&self) -> f64 {
        self.alpha
    }
}
