//! PageRank's equation for one graph, and its solution as a [`SumApp`].
//!
//! Dangling rank would tie every vertex to every other. But it returns along the teleport vector
//! v, so it only scales the solution: we solve y = v + d P y with it dropped, and normalise once.
//! If y leaves the residual r, the normalised vector is within (|r| + |sum of r|) / ((1 - d) |y|)
//! of the true one, in the L1 norm.

use dgraph_core::{
    Adjacency, Executor, Flow, Graph, Run, Session, Side, State, SumApp, Vertex, VertexId,
    accurate_sum, message,
};
use rayon::prelude::*;

use crate::method::require_above_zero;
use crate::shared::ways::Ways;
use crate::shared::weights::{reject, require_finite};
use crate::{Error, Result};

/// Sums of weights outside this range would overflow or vanish when ranks are divided by them.
const WEIGHT_SUMS: std::ops::Range<f64> = 1e-250..1e250;

#[derive(Clone, Debug)]
pub struct Settings {
    pub damping: f64,
    pub tolerance: f64,
    pub weighted: bool,
    pub flow: Flow,
    pub teleport: Option<Vec<(VertexId, f64)>>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            damping: 0.85,
            tolerance: 1e-6,
            weighted: false,
            flow: Flow::Forward,
            teleport: None,
        }
    }
}

impl Settings {
    /// What a [`Model`] takes.
    pub fn bytes_per_vertex(&self) -> usize {
        8 * (usize::from(self.weighted || self.flow == Flow::Both)
            + usize::from(self.teleport.is_some()))
    }
}

pub struct Model<'s> {
    pub damping: f64,
    pub tolerance: f64,
    pub is_weighted: bool,
    pub flow: Flow,
    /// Sums to 1, unless it is uniform and not listed.
    teleport: Option<State<'s, f64>>,
    uniform: f64,
    outs: Adjacency<'s>,
    /// What stands in for the stored out-degrees, if anything does.
    pub out_weights: Option<State<'s, f64>>,
    /// The most roundings in what a vertex gives to an edge.
    roundings: f64,
}

impl<'s> Model<'s> {
    pub fn new(settings: &Settings, session: &Session<'s>) -> Result<Self> {
        let &Settings { damping, tolerance, flow, .. } = settings;
        if !(0.0..1.0).contains(&damping) {
            return Err(Error::options(message!(
                "`damping` must be at least 0 and below 1, not {}",
                damping
            )));
        }
        require_above_zero("`tolerance`", tolerance)?;
        let graph = session.graph();
        let is_weighted = settings.weighted && graph.is_weighted();
        Ok(Self {
            damping,
            tolerance,
            is_weighted,
            flow,
            out_weights: (is_weighted || flow == Flow::Both)
                .then(|| out_weights(session, flow, is_weighted))
                .transpose()?,
            teleport: settings.teleport.as_ref().map(|it| teleport(it, session)).transpose()?,
            uniform: 1.0 / graph.vertex_count() as f64,
            outs: graph.adjacency(flow.outputs()[0])?,
            roundings: 2.0 + if is_weighted { longest(graph, flow.outputs()) } else { 0.0 },
        })
    }

    #[inline(always)]
    pub fn teleport(&self, vertex: VertexId) -> f64 {
        self.teleport.as_ref().map_or(self.uniform, |all| all[vertex])
    }

    /// The out-degree or the sum of the out-weights. Zero for a dangling vertex.
    #[inline(always)]
    pub fn out_weight(&self, vertex: VertexId) -> f64 {
        match &self.out_weights {
            Some(sums) => sums[vertex],
            None => (self.outs.degree(vertex) as u32).into(),
        }
    }

    /// A vertex gives its rank over this to an edge of weight 1.
    #[inline(always)]
    pub fn divisor(&self, vertex: VertexId) -> f64 {
        let weight = self.out_weight(vertex);
        if weight == 0.0 { 1.0 } else { weight }
    }

    /// How far rounding can move the result, if the sum into a vertex rounds at most `roundings`
    /// times. A residual of r moves it by at most 2 r / (1 - d).
    pub fn rounding(&self, roundings: f64) -> f64 {
        f64::EPSILON * ((self.roundings + roundings) / (1.0 - self.damping) + 80.0)
    }

    /// The ranks, and the bound on their error.
    pub fn solve(&self, executor: &Executor<'_>) -> Result<(Run<f64>, f64)> {
        let sums = executor.run_sum(self)?;
        let error_bound =
            sums.residual() / (sums.total() * (1.0 - self.damping)) + self.rounding(0.0);
        // On a cluster, only process 0 has values.
        let (total, run) = (sums.total(), sums.into_run());
        Ok((if total > 0.0 { divided(run, total) } else { run }, error_bound))
    }
}

impl SumApp for Model<'_> {
    #[inline(always)]
    fn constant(&self, vertex: Vertex<'_>) -> f64 {
        self.teleport(vertex.id())
    }

    #[inline(always)]
    fn factor(&self, from: Vertex<'_>) -> f64 {
        self.damping / self.divisor(from.id())
    }

    fn flow(&self) -> Flow {
        self.flow
    }

    fn is_weighted(&self) -> bool {
        self.is_weighted
    }

    fn tolerance(&self) -> f64 {
        (self.tolerance - self.rounding(0.0)) * (1.0 - self.damping)
    }
}

pub fn divided(run: Run<f64>, total: f64) -> Run<f64> {
    run.map_values(|mut ranks| {
        ranks.par_chunks_mut(1 << 14).for_each(|it| it.iter_mut().for_each(|rank| *rank /= total));
        ranks
    })
}

/// The most edges that a vertex has on `sides`.
pub fn longest(graph: &Graph, sides: &[Side]) -> f64 {
    sides.iter().map(|&side| graph.max_degree(side) as f64).sum()
}

fn out_weights<'s>(session: &Session<'s>, flow: Flow, is_weighted: bool) -> Result<State<'s, f64>> {
    if is_weighted {
        require_finite(session)?;
        if session.graph().weight_summary().is_some_and(|weights| weights.min < 0.0) {
            let remedy = "PageRank takes no negative weight, so fix it or drop `weighted`";
            reject(session, |_, _, weight| weight < 0.0, remedy)?;
        }
    }
    let outs = Ways::new(session, flow.outputs(), is_weighted)?;
    let sums = session.state(|it| outs.weight(it))?;
    let is_extreme = |&it: &VertexId| sums[it] != 0.0 && !WEIGHT_SUMS.contains(&sums[it]);
    if let Some(vertex) = session.graph().vertex_ids().iter().find(is_extreme) {
        let mut heaviest = 0.0;
        outs.for_each(vertex, |_, weight| heaviest = weight.max(heaviest));
        let remedy = "scale the weights to between 1e-250 and 1e240";
        reject(
            session,
            |from, to, weight| weight == heaviest && [from, to].contains(&vertex),
            remedy,
        )?;
    }
    Ok(sums)
}

fn teleport<'s>(weights: &[(VertexId, f64)], session: &Session<'s>) -> Result<State<'s, f64>> {
    let total = accurate_sum(weights.iter().map(|&(_, weight)| weight));
    if !(total > 0.0 && total.is_finite()) || weights.iter().any(|&(_, weight)| weight < 0.0) {
        return Err(Error::options(message!(
            "the weights of `personalize` must be finite, none below 0, and not all 0"
        )));
    }
    let mut all = session.state(|_| 0.0)?;
    for &(vertex, weight) in weights {
        *all.get_mut(vertex.index())
            .ok_or_else(|| Error::options("a teleport vertex is from another graph"))? +=
            weight / total;
    }
    Ok(all)
}
