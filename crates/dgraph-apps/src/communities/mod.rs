//! A community for each vertex, by `leiden` or by label `propagation`, and their modularity.

mod check;
mod leiden;
mod level;
mod propagation;

use dgraph_core::{Executor, Flow, Run, Session, Side, VertexId, accurate_sum, message};

use self::leiden::Settings;
use crate::method::{alone, inspect};
use crate::shared::outcome::holds_run;
use crate::shared::ways::Ways;
use crate::shared::weights::require_not_negative;
use crate::{Error, Result};

/// Groups of vertices with more edges among them than chance would give.
///
/// That is measured by directed modularity (Leicht and Newman, 2008): the sum over the communities of
/// the share of the edges that lie within, less the resolution times the shares that start and that
/// end there.
///
/// ```
/// # let edges = [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 4)];
/// # let (graph, _) = dgraph_build::Builder::new().build_edges_into(edges, dgraph_build::InMemory)?;
/// let found = dgraph_apps::Communities::leiden().seed(1).run(&dgraph_core::Executor::new(&graph))?;
/// assert_eq!((found.count(), found[graph.vertex(6)?]), (2, graph.vertex(4)?));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Communities {
    propagates: bool,
    weighted: bool,
    settings: Settings,
}

impl Communities {
    /// Raises the modularity by the Leiden method, in two iterations. Each community is weakly
    /// connected, and is labelled by its member with the smallest id.
    pub fn leiden() -> Self {
        let settings = Settings { resolution: 1.0, seed: None, iterations: 2 };
        Self { propagates: false, weighted: false, settings }
    }

    /// The CDLP of LDBC Graphalytics, in ten iterations. Each vertex starts as its own label, and all
    /// at once take the commonest label at the far ends of their edges, the smallest id on a tie.
    ///
    /// A community need not be connected, nor hold its label. Weights count only in the modularity.
    pub fn label_propagation() -> Self {
        Self { propagates: true, ..Self::leiden() }.iterations(10)
    }

    /// Sets the most iterations. Each starts from the communities of the one before.
    pub fn iterations(mut self, count: u64) -> Self {
        self.settings.iterations = count;
        self
    }

    /// Sets the resolution, 1 by default. A higher one gives smaller communities.
    pub fn resolution(mut self, resolution: f64) -> Self {
        self.settings.resolution = resolution;
        self
    }

    /// Makes Leiden's answer the same in every run and at any thread count. One of its three steps
    /// then runs on one thread. Without a seed, threads race.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = Some(seed);
        self
    }

    /// Counts each edge by its weight, which must not be negative.
    pub fn weighted(mut self, yes: bool) -> Self {
        self.weighted = yes;
        self
    }

    /// The label of each vertex's community.
    pub fn run(&self, executor: &Executor<'_>) -> Result<Grouping> {
        let Settings { resolution, iterations, .. } = self.settings;
        if !(0.0..f64::INFINITY).contains(&resolution) {
            return Err(Error::options(message!(
                "`resolution` must be a number, 0 or more, not {}",
                resolution
            )));
        }
        let bytes = if self.propagates { 24 } else { leiden::BYTES_PER_VERTEX };
        let outcome = alone(executor, "communities", bytes, |session| {
            let unit = if self.weighted { require_not_negative(session)? } else { 1.0 };
            let labels = match self.propagates {
                true => propagation::labels(session, iterations)?,
                false => {
                    let ways = Ways::unpacked(session, Flow::Both.outputs(), self.weighted)?;
                    leiden::labels(session, &ways, unit, self.settings)?
                }
            };
            let (count, modularity) = self.measure(session, &labels)?;
            Ok(Grouping { run: session.finish(labels), count, modularity })
        });
        if !self.propagates
            && matches!(outcome, Err(Error::Core(dgraph_core::Error::Memory { .. })))
        {
            // How many links the levels have differs from run to run, so only the bound is sure to do.
            executor.session(|it| it.graph().reserve(leiden::most_bytes(it.graph())).map(drop))?;
        }
        outcome
    }

    /// Fails with [`Error::Check`] unless each of Leiden's communities is connected and rightly
    /// labelled, or label propagation gives the same `labels` when it is done plainly. Nothing can
    /// prove a modularity the highest.
    pub fn check(&self, executor: &Executor<'_>, labels: &[VertexId]) -> Result<()> {
        inspect(executor, labels, 13, |session| match self.propagates {
            true => check::propagated(session, labels, self.settings.iterations),
            false => {
                crate::components::require_connected(session, labels, &[&[Side::In, Side::Out]])
            }
        })
    }

    /// The count of the communities, and their modularity.
    fn measure(&self, session: &Session<'_>, labels: &[VertexId]) -> Result<(usize, f64)> {
        let [ins, outs] = [Side::In, Side::Out].map(|it| Ways::new(session, &[it], self.weighted));
        let (ins, outs, mut inside) = (ins?, outs?, session.state(|_| ())?);
        let inside = session.update(&mut inside, |block, _| {
            let label = |it: VertexId| labels[it.index()];
            let own = |from| outs.sum(from, |to| f64::from(label(to) == label(from)));
            block.iter().map(own).sum::<f64>()
        })?;
        // The sign tells a community without edges from a label that nobody has.
        let mut ends = session.state(|_| [-0.0; 2])?;
        for (vertex, &label) in session.graph().vertex_ids().iter().zip(labels) {
            let [ending, starting] = ends[label];
            ends[label] = [ending + ins.weight(vertex), starting + outs.weight(vertex)];
        }
        let count = ends.iter().filter(|it| it[0].is_sign_positive()).count();
        let total = accurate_sum(ends.iter().map(|it| it[0]));
        let chance =
            accurate_sum(ends.iter().map(|[ending, starting]| ending / total * (starting / total)));
        let modularity = accurate_sum(inside) / total - self.settings.resolution * chance;
        Ok((count, if total > 0.0 { modularity } else { 0.0 }))
    }
}

/// The outcome of [`Communities::run`]: a [`Run`] of labels, to which it dereferences, and their worth.
#[derive(Clone, Debug)]
pub struct Grouping {
    run: Run<VertexId>,
    count: usize,
    modularity: f64,
}

holds_run!(Grouping, VertexId);

impl Grouping {
    /// How many communities there are.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Their modularity at the resolution that was set, or 0 if no edge has any weight.
    pub fn modularity(&self) -> f64 {
        self.modularity
    }
}
