//! The textbook power iteration, in floating or in fixed point.
//!
//! A step brings the vector closer to the solution by the factor d, so after a step that changed
//! it by c, it is within c d / (1 - d). Blocks are cut by the graph alone and summed in order,
//! so the result does not depend on the threads.

use std::ops::Add;
use std::sync::{Mutex, PoisonError};

use dgraph_core::{
    Adjacency, EdgeScan, Executor, Run, Session, State, VertexId, accurate_sum, message,
};

use super::model::{Model, longest};
use crate::{Error, Result};

/// The norm in which [`Method::Power`](crate::Method::Power)
/// and [`Method::FixedPoint`](crate::Method::FixedPoint) measure when to stop.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Norm {
    /// Stop when the L1 error is proven to be within the tolerance.
    #[default]
    L1,
    /// Stop when a step changes the vector by less than the tolerance in the L2 norm. The L1
    /// error can then be far larger; [`Ranks::error_bound`](crate::Ranks::error_bound)
    /// still bounds it.
    L2,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Stop {
    After(u64),
    Within(Norm),
}

/// A number from 0 to 1.
pub trait Fraction: Copy + Default + Send + Sync + Add<Output = Self> {
    /// The most that one operation loses, beyond what floating point does.
    const STEP: f64;

    fn from_f64(value: f64) -> Self;
    fn to_f64(self) -> f64;
    fn times(self, other: Self) -> Self;
    fn sum(terms: impl Iterator<Item = Self>) -> Self;
    /// What a vertex of this rank offers to its out-edges.
    fn offer(self, model: &Model<'_>, vertex: VertexId) -> Self;
    /// What `vertex` receives from `offers`.
    fn inflow(model: &Model<'_>, ins: &Adjacency<'_>, vertex: VertexId, offers: &[Self]) -> Self;
}

impl Fraction for f64 {
    const STEP: f64 = 0.0;

    fn from_f64(value: f64) -> Self {
        value
    }

    fn to_f64(self) -> f64 {
        self
    }

    fn times(self, other: Self) -> Self {
        self * other
    }

    fn sum(terms: impl Iterator<Item = Self>) -> Self {
        accurate_sum(terms)
    }

    #[inline(always)]
    fn offer(self, model: &Model<'_>, vertex: VertexId) -> Self {
        self / model.divisor(vertex)
    }

    #[inline(always)]
    fn inflow(model: &Model<'_>, ins: &Adjacency<'_>, vertex: VertexId, offers: &[Self]) -> Self {
        match model.is_weighted {
            true => {
                ins.edges(vertex).fold(0.0, |sum, (it, weight)| sum + weight * offers[it.index()])
            }
            false => ins.neighbors(vertex).sum_by(|source| offers[source.index()]),
        }
    }
}

/// A number in units of 2^-62. Its sums are exact, so their order does not matter.
#[derive(Clone, Copy, Default)]
pub struct Fixed(u64);

const ONE: f64 = (1u64 << 62) as f64;

impl Add for Fixed {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }
}

impl Fraction for Fixed {
    const STEP: f64 = 1.0 / ONE;

    fn from_f64(value: f64) -> Self {
        Self((value * ONE) as u64)
    }

    fn to_f64(self) -> f64 {
        self.0 as f64 / ONE
    }

    fn times(self, other: Self) -> Self {
        Self(((u128::from(self.0) * u128::from(other.0)) >> 62) as u64)
    }

    fn sum(terms: impl Iterator<Item = Self>) -> Self {
        terms.fold(Self(0), Add::add)
    }

    #[inline(always)]
    fn offer(self, model: &Model<'_>, vertex: VertexId) -> Self {
        if model.is_weighted { self } else { Self(self.0 / model.divisor(vertex) as u64) }
    }

    #[inline(always)]
    fn inflow(model: &Model<'_>, ins: &Adjacency<'_>, vertex: VertexId, offers: &[Self]) -> Self {
        let part = |(source, weight): (VertexId, f64)| {
            offers[source.index()].times(Self::from_f64(weight / model.divisor(source)))
        };
        match model.is_weighted {
            true => Self::sum(ins.edges(vertex).map(part)),
            false => Self::sum(ins.neighbors(vertex).map(|source| offers[source.index()])),
        }
    }
}

/// The ranks and the bound on their error, over the edges of the graph.
pub fn over_store<F: Fraction>(
    executor: &Executor<'_>,
    session: &Session<'_>,
    model: Model<'_>,
    stop: Stop,
) -> Result<(Run<f64>, f64)> {
    if executor.is_distributed() {
        return Err(Error::options(message!(
            "power steps do not run on a cluster; drop `iterations` and `method`"
        )));
    }
    let (graph, sides) = (session.graph(), model.flow.inputs());
    let ins = sides.iter().map(|&side| graph.adjacency(side)).collect::<Result<Vec<_>, _>>()?;
    let (longest, edges) = (longest(graph, sides), graph.edge_count() * sides.len() as u64);
    let roundings =
        if model.is_weighted { longest } else { longest.min(256.0) / 4.0 + longest / 256.0 };
    let operations = 2.0 * edges as f64 + 4.0 * graph.vertex_count() as f64;
    let rounding = model.rounding(24.0 + roundings) + F::STEP * operations / (1.0 - model.damping);
    let count = |_: &mut State<'_, F>| {
        session.count_edges(edges);
        Ok(())
    };
    let inflow = |vertex, offers: &[F]| {
        ins.iter().fold(F::default(), |sum, ins| sum + F::inflow(&model, ins, vertex, offers))
    };
    iterate(session, &model, (stop, rounding), count, inflow)
}

/// The same over `edges`. Each pushes, as they come in no useful order, and each thread sums into
/// an array of its own while memory allows.
pub fn over_scan<'s>(
    session: &Session<'s>,
    mut model: Model<'s>,
    edges: &dyn EdgeScan,
    stop: Stop,
) -> Result<(Run<f64>, f64)> {
    let (mut degrees, room) = (session.state(|_| 1.0)?, session.reserve_per_vertex(16)?);
    let mut lanes = vec![Mutex::new(session.state(|_| 0.0)?)];
    let spare = (1..rayon::current_num_threads()).map_while(|_| session.state(|_| 0.0).ok());
    lanes.extend(spare.map(Mutex::new));
    drop(room);
    // Replaces each amount with the sum of those of the sources of the edges that have this `end`.
    let spread = |end: usize, amounts: &mut State<'_, f64>| {
        let lock =
            |at: usize| lanes[at % lanes.len()].lock().unwrap_or_else(PoisonError::into_inner);
        let sources = &**amounts;
        session.scan(
            edges,
            |_| true,
            |edges| {
                let sums = &mut **lock(rayon::current_thread_index().unwrap_or(0));
                edges.iter().for_each(|edge| sums[edge[end] as usize] += sources[edge[0] as usize]);
            },
        )?;
        amounts.fill(0.0);
        for mut sums in (0..lanes.len()).map(lock) {
            amounts
                .iter_mut()
                .zip(&mut **sums)
                .for_each(|(total, sum)| *total += std::mem::take(sum));
        }
        Ok(())
    };
    spread(1, &mut degrees)?;
    let longest = degrees.iter().copied().fold(0.0, f64::max) + lanes.len() as f64;
    degrees.fill(1.0);
    spread(0, &mut degrees)?;
    model.out_weights = Some(degrees);
    let limits = (stop, model.rounding(24.0 + longest));
    iterate(session, &model, limits, |offers| spread(1, offers), |it, sums| sums[it.index()])
}

/// Each step `prepare`s the offers of all vertices, and then takes the `inflow` of each from them.
fn iterate<F: Fraction>(
    session: &Session<'_>,
    model: &Model<'_>,
    (stop, rounding): (Stop, f64),
    prepare: impl Fn(&mut State<'_, F>) -> Result<()>,
    inflow: impl Fn(VertexId, &[F]) -> F + Sync,
) -> Result<(Run<f64>, f64)> {
    let (count, d) = (session.graph().vertex_count(), model.damping);
    let mut ranks = session.state(|_| F::from_f64(1.0 / count as f64))?;
    let mut offers = session.state(|_| F::default())?;
    // The least change so far, and its step.
    let (mut steps, mut best, mut error_bound) = (0, (f64::INFINITY, 0), 2.0);
    let mut is_done = count == 0 || stop == Stop::After(0);
    while !is_done {
        // When the change has long stopped falling, only rounding is left.
        if steps == session.max_iterations()
            || matches!(stop, Stop::Within(_)) && steps > best.1 + 100
        {
            session.mark_unconverged();
            break;
        }
        let dangling = session.update(&mut offers, |block, offers| {
            block.iter().zip(offers).for_each(|(it, offer)| *offer = ranks[it].offer(model, it));
            F::sum(block.iter().filter(|&it| model.out_weight(it) == 0.0).map(|it| ranks[it]))
        })?;
        prepare(&mut offers)?;
        let damping = F::from_f64(d);
        let teleported = F::from_f64(1.0 - d) + damping.times(F::sum(dangling.into_iter()));
        let changes = session.update(&mut ranks, |block, ranks| {
            block.iter().zip(ranks).fold([0.0; 2], |[l1, l2], (vertex, rank)| {
                let own = teleported.times(F::from_f64(model.teleport(vertex)));
                let old = std::mem::replace(rank, damping.times(inflow(vertex, &offers)) + own);
                let change = (rank.to_f64() - old.to_f64()).abs();
                [l1 + change, l2 + change * change]
            })
        })?;
        let [l1, l2] = [0, 1].map(|norm| changes.iter().map(|it| it[norm]).sum::<f64>());
        (steps, error_bound) = (steps + 1, l1 * (1.0 + 1e-9) * d / (1.0 - d) + rounding);
        best = if l1 < best.0 { (l1, steps) } else { best };
        is_done = match stop {
            Stop::After(wanted) => steps == wanted,
            Stop::Within(Norm::L1) => error_bound <= model.tolerance.max(2.0 * rounding),
            Stop::Within(Norm::L2) => l2.sqrt() <= model.tolerance,
        };
        session.count_iterations(steps);
        session.advance(0)?;
    }
    let run = session.finish(ranks).map_values(|all| all.into_iter().map(F::to_f64).collect());
    Ok((run, error_bound))
}
