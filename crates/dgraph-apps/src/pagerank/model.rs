//! The terms of PageRank's equation for one graph, which all methods share.

use dgraph_core::internal::{Column, Lists, Side, Store, filled};
use dgraph_core::message;
use rayon::prelude::*;

use super::PageRank;
use crate::weights::{reject, require_finite};
use crate::{Error, Result};

/// Sums of weights outside this range would overflow or vanish when ranks are divided by them.
const WEIGHT_SUMS: std::ops::Range<f64> = 1e-250..1e250;

pub struct Model<'a> {
    pub damping: f64,
    pub tolerance: f64,
    /// Sums to 1, unless it is uniform and not listed.
    teleport: Option<Vec<f64>>,
    uniform: f64,
    out_degrees: Column<'a>,
    /// The sum of each vertex's out-weights, if weights count.
    out_weights: Option<Vec<f64>>,
    /// How far rounding can move the result, in the L1 norm.
    pub rounding: f64,
}

impl<'a> Model<'a> {
    pub fn new(settings: &PageRank, store: &'a Store) -> Result<Self> {
        let &PageRank { damping, tolerance, .. } = settings;
        if !(0.0..1.0).contains(&damping) {
            return Err(Error::options(message!(
                "`damping` must be at least 0 and below 1, not {}",
                damping
            )));
        }
        if !(tolerance > 0.0 && tolerance.is_finite()) {
            return Err(Error::options(message!(
                "`tolerance` must be a number above 0, not {}",
                tolerance
            )));
        }
        let facts = store.facts();
        let out_weights = (settings.weighted && facts.weights.is_some())
            .then(|| out_weights(store))
            .transpose()?;
        // The most roundings in one vertex's equation. Plain lists are summed in four lanes, by
        // blocks of 256; a residual of r moves the result by at most 2 r / (1 - d).
        let [most_in, most_out] = facts.max_degree.map(f64::from);
        let chain = 24.0
            + if out_weights.is_some() {
                most_in + most_out
            } else {
                most_in.min(256.0) / 4.0 + most_in / 256.0
            };
        // A sum that is carried takes its rounding along to the next vertices.
        let carried = if most_in > 4.0 && out_weights.is_none() {
            f64::from(super::circuit::LONGEST_CARRY + 1)
        } else {
            1.0
        };
        Ok(Self {
            damping,
            tolerance,
            teleport: settings
                .teleport
                .as_ref()
                .map(|it| teleport(it, facts.vertices))
                .transpose()?,
            uniform: 1.0 / f64::from(facts.vertices),
            out_degrees: store.degrees(Side::Out)?,
            out_weights,
            rounding: f64::EPSILON * (carried * chain / (1.0 - damping) + 80.0),
        })
    }

    #[inline(always)]
    pub fn teleport(&self, vertex: u32) -> f64 {
        self.teleport.as_ref().map_or(self.uniform, |all| all[vertex as usize])
    }

    #[inline(always)]
    pub fn is_weighted(&self) -> bool {
        self.out_weights.is_some()
    }

    /// The out-degree or the sum of the out-weights. Zero for a dangling vertex.
    #[inline(always)]
    pub fn out_weight(&self, vertex: u32) -> f64 {
        match &self.out_weights {
            Some(sums) => sums[vertex as usize],
            None => self.out_degrees.at(vertex).into(),
        }
    }

    /// A vertex's *share* is its rank over this: what it gives to an edge of weight 1.
    #[inline(always)]
    pub fn divisor(&self, vertex: u32) -> f64 {
        let weight = self.out_weight(vertex);
        if weight == 0.0 { 1.0 } else { weight }
    }

    /// Calls `visit` with the far end and the weight that counts of each edge of `vertex`.
    #[inline(always)]
    pub fn for_each(&self, lists: &Lists<'_>, vertex: u32, mut visit: impl FnMut(u32, f64)) {
        match self.is_weighted() {
            true => lists.edges(vertex).for_each(|(other, weight)| visit(other.raw(), weight)),
            false => lists.for_each(vertex, |other| visit(other, 1.0)),
        }
    }

    /// The sum over the in-edges of `vertex` of the weight times the source's `share`.
    #[inline(always)]
    pub fn inflow(&self, ins: &Lists<'_>, vertex: u32, share: impl Fn(u32) -> f64) -> f64 {
        match self.is_weighted() {
            true => ins
                .edges(vertex)
                .fold(0.0, |sum, (source, weight)| sum + weight * share(source.raw())),
            false => ins
                .neighbors(vertex)
                .fold_blocks(0.0, |sum, block| sum + sum_in_lanes(block, &share)),
        }
    }

    /// The bound on the residual, for each unit of rank, that keeps the error within tolerance.
    pub fn allowed_residual(&self) -> f64 {
        (self.tolerance - self.rounding).max(self.rounding) * (1.0 - self.damping) * 0.999
    }

    /// Turns `shares` into ranks that sum to 1, and returns their sum before.
    pub fn normalize(&self, shares: &mut [f64]) -> f64 {
        const PIECE: usize = 1 << 14;
        let to_ranks = |(piece, shares): (usize, &mut [f64])| {
            shares
                .iter_mut()
                .zip((piece * PIECE) as u32..)
                .for_each(|(it, vertex)| *it *= self.divisor(vertex));
            compensated_sum(shares.chunks(256).map(|ranks| sum_in_lanes(ranks, |rank| rank)))
        };
        let sums: Vec<f64> = shares.par_chunks_mut(PIECE).enumerate().map(to_ranks).collect();
        let total = compensated_sum(sums);
        shares
            .par_chunks_mut(PIECE)
            .for_each(|ranks| ranks.iter_mut().for_each(|rank| *rank /= total));
        total
    }
}

/// Four sums side by side, so that each addition need not wait for the one before.
#[inline(always)]
pub fn sum_in_lanes<T: Copy>(items: &[T], value: impl Fn(T) -> f64) -> f64 {
    let (quads, rest) = items.as_chunks::<4>();
    let mut lanes = [0.0; 4];
    for quad in quads {
        (0..4).for_each(|lane| lanes[lane] += value(quad[lane]));
    }
    rest.iter().fold((lanes[0] + lanes[1]) + (lanes[2] + lanes[3]), |sum, &item| sum + value(item))
}

/// The same by parts of 256, which bounds the rounding of a long sum.
#[inline(always)]
pub fn sum_in_parts<T: Copy>(items: &[T], value: impl Fn(T) -> f64) -> f64 {
    items.chunks(256).fold(0.0, |sum, part| sum + sum_in_lanes(part, &value))
}

/// Kahan's sum, whose error does not grow with the count.
pub fn compensated_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let add = |(sum, lost): (f64, f64), term: f64| {
        let next = sum + (term - lost);
        (next, (next - sum) - (term - lost))
    };
    terms.into_iter().fold((0.0, 0.0), add).0
}

fn out_weights(store: &Store) -> Result<Vec<f64>> {
    require_finite(store)?;
    if store.facts().weights.is_some_and(|weights| weights.min < 0.0) {
        reject(
            store,
            |weight| weight < 0.0,
            "PageRank takes no negative weight, so fix it or drop `weighted`",
        )?;
    }
    let outs = store.lists(Side::Out)?;
    let sum = |vertex| outs.edges(vertex as u32).fold(0.0, |sum, (_, weight)| sum + weight);
    let sums = filled(store.facts().vertices as usize, sum);
    if let Some(from) = sums.iter().position(|sum| *sum != 0.0 && !WEIGHT_SUMS.contains(sum)) {
        let heaviest = outs.edges(from as u32).max_by(|a, b| a.1.total_cmp(&b.1));
        let (to, weight) = heaviest.map_or((0, 0.0), |(to, weight)| (to.raw(), weight));
        return Err(Error::weight(
            store,
            from as u32,
            to,
            weight,
            "scale the weights to between 1e-250 and 1e240",
        ));
    }
    Ok(sums)
}

fn teleport(weights: &[(dgraph_core::VertexId, f64)], vertices: u32) -> Result<Vec<f64>> {
    let total = compensated_sum(weights.iter().map(|&(_, weight)| weight));
    if !(total > 0.0 && total.is_finite()) || weights.iter().any(|&(_, weight)| weight < 0.0) {
        return Err(Error::options(message!(
            "the weights of `personalize` must be finite, none below 0, and not all 0"
        )));
    }
    let mut all = vec![0.0; vertices as usize];
    for &(vertex, weight) in weights {
        *all.get_mut(vertex.index())
            .ok_or_else(|| Error::options("a teleport vertex is from another graph"))? +=
            weight / total;
    }
    Ok(all)
}
