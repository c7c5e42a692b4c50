//! The textbook power iteration, in floating or in fixed point.
//!
//! A step brings the vector closer to the solution by the factor d, so after a step that changed
//! it by c, it is within c d / (1 - d). Blocks are cut by the graph alone and summed in order,
//! so the result does not depend on the threads.

use std::ops::{Add, Range};

use dgraph_core::internal::{Lists, Session, Side, filled};
use rayon::prelude::*;

use super::model::{Model, compensated_sum};
use super::{Norm, Solution};
use crate::Result;

const BLOCK_WORK: u64 = 1 << 14;

#[derive(Clone, Copy)]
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
    fn offer(self, model: &Model<'_>, vertex: u32) -> Self;
    /// What `vertex` receives from `offers`.
    fn inflow(model: &Model<'_>, ins: &Lists<'_>, vertex: u32, offers: &[Self]) -> Self;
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
        compensated_sum(terms)
    }

    #[inline(always)]
    fn offer(self, model: &Model<'_>, vertex: u32) -> Self {
        self / model.divisor(vertex)
    }

    #[inline(always)]
    fn inflow(model: &Model<'_>, ins: &Lists<'_>, vertex: u32, offers: &[Self]) -> Self {
        model.inflow(ins, vertex, |source| offers[source as usize])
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
    fn offer(self, model: &Model<'_>, vertex: u32) -> Self {
        if model.is_weighted() { self } else { Self(self.0 / model.divisor(vertex) as u64) }
    }

    #[inline(always)]
    fn inflow(model: &Model<'_>, ins: &Lists<'_>, vertex: u32, offers: &[Self]) -> Self {
        let part = |(source, weight): (dgraph_core::VertexId, f64)| {
            offers[source.index()].times(Self::from_f64(weight / model.divisor(source.raw())))
        };
        match model.is_weighted() {
            true => Self::sum(ins.edges(vertex).map(part)),
            false => Self::sum(ins.neighbors(vertex).map(|source| offers[source.index()])),
        }
    }
}

pub fn iterate<F: Fraction>(
    session: &Session<'_>,
    model: &Model<'_>,
    stop: Stop,
) -> Result<Solution> {
    let (count, edges, d) = (session.vertices(), session.store.facts().edges, model.damping);
    let ins = session.store.lists(Side::In)?;
    let blocks = ins.split(0..count, BLOCK_WORK);
    let mut ranks = filled(count as usize, |_| F::from_f64(1.0 / f64::from(count)));
    let mut offers = filled(count as usize, |_| F::default());
    let rounding =
        model.rounding + F::STEP * (2.0 * edges as f64 + 4.0 * f64::from(count)) / (1.0 - d);
    let mut progress = Progress::new(session, model, stop, rounding);
    while progress.goes_on() {
        let dangling = for_blocks(&blocks, &mut offers, |vertices, offers| {
            let ranks = &ranks[vertices.start as usize..];
            vertices
                .clone()
                .zip(offers)
                .zip(ranks)
                .for_each(|((it, offer), rank)| *offer = rank.offer(model, it));
            F::sum(
                vertices
                    .zip(ranks)
                    .filter(|&(it, _)| model.out_weight(it) == 0.0)
                    .map(|(_, &rank)| rank),
            )
        });
        let damping = F::from_f64(d);
        let teleported = F::from_f64(1.0 - d) + damping.times(F::sum(dangling.into_iter()));
        let changes = for_blocks(&blocks, &mut ranks, |vertices, ranks| {
            vertices.zip(ranks).fold([0.0; 2], |[l1, l2], (vertex, rank)| {
                let inflow = damping.times(F::inflow(model, &ins, vertex, &offers));
                let old = std::mem::replace(
                    rank,
                    inflow + teleported.times(F::from_f64(model.teleport(vertex))),
                );
                let change = (rank.to_f64() - old.to_f64()).abs();
                [l1 + change, l2 + change * change]
            })
        });
        let [l1, l2] = [0, 1].map(|norm| changes.iter().map(|it| it[norm]).sum::<f64>());
        progress.step(l1, l2);
        session.count_edges(edges);
        session.advance(0)?;
    }
    Ok(Solution {
        ranks: ranks.into_iter().map(F::to_f64).collect(),
        error_bound: progress.error_bound,
    })
}

/// Decides when a power iteration stops.
pub struct Progress<'a> {
    session: &'a Session<'a>,
    model: &'a Model<'a>,
    stop: Stop,
    rounding: f64,
    steps: u64,
    /// The least change so far, and its step.
    best: (f64, u64),
    done: bool,
    pub error_bound: f64,
}

impl<'a> Progress<'a> {
    pub fn new(session: &'a Session<'a>, model: &'a Model<'a>, stop: Stop, rounding: f64) -> Self {
        let done = session.vertices() == 0 || matches!(stop, Stop::After(0));
        let error_bound = if session.vertices() == 0 { 0.0 } else { 2.0 };
        Self {
            session,
            model,
            stop,
            rounding,
            steps: 0,
            best: (f64::INFINITY, 0),
            done,
            error_bound,
        }
    }

    pub fn goes_on(&self) -> bool {
        // When the change has long stopped falling, only rounding is left.
        let is_stuck = matches!(self.stop, Stop::Within(_)) && self.steps > self.best.1 + 100;
        let is_capped = !self.done && (is_stuck || self.steps == self.session.max_iterations);
        if is_capped {
            self.session.mark_capped();
        }
        !self.done && !is_capped
    }

    /// Takes the change of a step: its L1 norm, and the square of its L2 norm.
    pub fn step(&mut self, l1: f64, l2_squared: f64) {
        let Model { damping: d, tolerance, .. } = *self.model;
        self.steps += 1;
        self.session.count_iterations(self.steps);
        self.error_bound = l1 * (1.0 + 1e-9) * d / (1.0 - d) + self.rounding;
        self.best = if l1 < self.best.0 { (l1, self.steps) } else { self.best };
        self.done = match self.stop {
            Stop::After(wanted) => self.steps == wanted,
            Stop::Within(Norm::L1) => self.error_bound <= tolerance.max(2.0 * self.rounding),
            Stop::Within(Norm::L2) => l2_squared.sqrt() <= tolerance,
        };
    }
}

/// Runs `work` on each block with its slice of `values`, and returns the results in order.
fn for_blocks<T: Send, R: Send>(
    blocks: &[Range<u32>],
    mut values: &mut [T],
    work: impl Fn(Range<u32>, &mut [T]) -> R + Sync,
) -> Vec<R> {
    let slices: Vec<_> =
        blocks.iter().filter_map(|block| values.split_off_mut(..block.len())).collect();
    blocks.par_iter().zip(slices).map(|(block, slice)| work(block.clone(), slice)).collect()
}
