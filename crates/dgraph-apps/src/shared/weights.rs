//! What an edge costs, and which weights an algorithm cannot take.

use dgraph_core::{Edges, Graph, Session, Side, State, VertexId};

use crate::{Error, Result};

/// The weight of each edge in a search.
pub enum Costs<'s> {
    Unit,
    Stored,
    /// The sum of the ends' ids, modulo 100. Holds each id modulo 100.
    Hashed(State<'s, u8>),
}

impl<'s> Costs<'s> {
    pub fn hashed(session: &Session<'s>) -> Result<Self> {
        let id = |vertex| session.graph().label(vertex).ok()?.as_number();
        Ok(Self::Hashed(session.state(|vertex| id(vertex).map_or(0, |id| (id % 100) as u8))?))
    }

    /// The cost of the edge between `a` and `b` whose stored weight is `weight`.
    #[inline(always)]
    pub fn of(&self, a: VertexId, b: VertexId, weight: f64) -> f64 {
        match self {
            Self::Unit => 1.0,
            Self::Stored => weight,
            Self::Hashed(ids) => f64::from((ids[a] + ids[b]) % 100),
        }
    }

    /// The costs of `edges`, which belong to `vertex`.
    #[inline(always)]
    pub fn apply(
        &self,
        vertex: VertexId,
        edges: Edges<'_>,
    ) -> impl Iterator<Item = (VertexId, f64)> {
        edges.map(move |(other, weight)| (other, self.of(vertex, other, weight)))
    }

    pub fn may_be_negative(&self, graph: &Graph) -> bool {
        matches!(self, Self::Stored)
            && graph.weight_summary().is_some_and(|weights| weights.min < 0.0)
    }
}

/// Fails, naming the edge, if any weight is NaN or infinite.
pub fn require_finite(session: &Session<'_>) -> Result<()> {
    if session.graph().weight_summary().is_none_or(|weights| weights.non_finite == 0) {
        return Ok(());
    }
    let remedy = "fix it in the input, or build with `unweighted`";
    reject(session, |_, _, weight| !weight.is_finite(), remedy)
}

/// The same, also for a weight so large that sums and products of weights could overflow.
pub fn require_moderate(session: &Session<'_>) -> Result<()> {
    const MOST: f64 = 1e100;
    require_finite(session)?;
    if session.graph().weight_summary().is_none_or(|it| it.max.max(-it.min) <= MOST) {
        return Ok(());
    }
    reject(session, |_, _, weight| weight.abs() > MOST, "scale the weights to below 1e100")
}

/// The same, also for a negative one. Returns the factor that makes the largest weight 1.
pub fn require_not_negative(session: &Session<'_>) -> Result<f64> {
    require_moderate(session)?;
    let Some(weights) = session.graph().weight_summary() else { return Ok(1.0) };
    if weights.min < 0.0 {
        let remedy = "this algorithm takes no negative weight, so fix it or drop `weighted`";
        reject(session, |_, _, weight| weight < 0.0, remedy)?;
    }
    Ok(1.0 / weights.max.max(f64::MIN_POSITIVE))
}

/// Fails with the first edge that `is_bad`.
pub fn reject(
    session: &Session<'_>,
    is_bad: impl Fn(VertexId, VertexId, f64) -> bool + Sync,
    remedy: &'static str,
) -> Result<()> {
    let outs = session.graph().adjacency(Side::Out)?;
    let bad_edge = |from| Some((from, outs.edges(from).find(|&(to, it)| is_bad(from, to, it))?));
    let firsts = session
        .fold(|| None, |first, block| *first = first.or_else(|| block.iter().find_map(bad_edge)))?;
    match firsts.into_iter().flatten().min_by_key(|(from, _)| *from) {
        Some((from, (to, weight))) => {
            Err(Error::weight(session.graph(), [from, to], weight, remedy))
        }
        None => Ok(()),
    }
}
