//! The linear system of one SCC, solved by Gauss-Seidel sweeps.
//!
//! What flows in from upstream is summed once. If memory allows, the edges inside the SCC are
//! decoded once too, padded to fours so that short lists cost no mispredicted branch.
//!
//! At the solution an SCC loses as much rank as it takes in. Scaling its values to that balance
//! after each sweep removes the slowest mode of the error. The scale is kept as one factor, and
//! applied to the values only at the end.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::kernel::{Context, load};
use super::model::sum_in_lanes;
use crate::Result;

pub const BYTES_PER_VERTEX: usize = size_of::<Row>();
/// The work of a block, which one thread sweeps in order.
const BLOCK_WORK: u64 = 1 << 16;
/// Longer lists are summed in parts, which bounds their rounding.
const QUADS_PER_PART: usize = 64;

/// The equation of one vertex: share = constant + gain * (the shares that flow in from the SCC).
#[derive(Clone, Copy)]
struct Row {
    constant: f64,
    gain: f64,
    /// The rank that leaves the SCC for each unit of share, by edges and by damping.
    loss: f64,
    /// At least the weight of its out-edges whose target may be swept before it. Only they turn
    /// its change into a residual.
    stale: f32,
    quads: u32,
}

#[derive(Default)]
struct Block {
    vertices: Range<u32>,
    rows: Vec<Row>,
    /// The sources inside the SCC, if they were decoded.
    quads: Vec<[u32; 4]>,
}

/// Sums over the vertices of a sweep.
#[derive(Clone, Copy, Default)]
struct Totals {
    /// Bounds the residual, once multiplied by the damping.
    change: f64,
    loss: f64,
    /// When setting up, the rank that flows in; in a sweep, at most the rank that is there.
    rank: f64,
    edges: u64,
}

impl std::ops::Add for Totals {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (change, loss, rank) =
            (self.change + other.change, self.loss + other.loss, self.rank + other.rank);
        Self { change, loss, rank, edges: self.edges + other.edges }
    }
}

/// Keeps its buffers from one SCC to the next.
#[derive(Default)]
pub struct System {
    blocks: Vec<Block>,
}

impl System {
    /// Solves the SCC `scc`, and returns the bound on the residual that it leaves.
    pub fn solve(
        &mut self,
        context: &Context<'_>,
        scc: Range<u32>,
        all_threads: bool,
    ) -> Result<f64> {
        let Context { session, model, ins, shares, .. } = context;
        let scratch = all_threads
            .then(|| session.store.reserve(4 * ins.work(scc.clone()) + 12 * scc.len() as u64));
        let decoded = !model.is_weighted() && !matches!(scratch, Some(Err(_)));
        if all_threads {
            let blocks = ins.split(scc.clone(), BLOCK_WORK).into_iter();
            self.blocks = blocks.map(|vertices| Block { vertices, ..Block::default() }).collect();
        } else {
            self.blocks.resize_with(1, Block::default);
            self.blocks[0].vertices = scc.clone();
        }
        let start = self.sum(|block| block.set_up(context, &scc, decoded));
        let inflow = start.rank;
        if inflow == 0.0 {
            return Ok(0.0);
        }

        let (mut scale, mut rescaling, mut setbacks) = (inflow / start.loss, true, 0);
        let (mut sweeps, mut residual, mut best) = (0, f64::INFINITY, (f64::INFINITY, 0));
        while sweeps < session.max_iterations {
            sweeps += 1;
            let totals = self.sum(|block| match decoded {
                true => block.sweep_decoded(shares, model.damping, 1.0 / scale),
                false => block.sweep_stored(context, &scc, 1.0 / scale),
            });
            let (bound, loss) = (model.damping * totals.change * scale, totals.loss * scale);
            let signed = ((inflow - loss).abs() + 1e-11 * inflow).min(bound);
            let before = std::mem::replace(&mut residual, bound + signed);
            if residual <= model.allowed_residual() * totals.rank * scale {
                break;
            }
            best = if residual < best.0 { (residual, sweeps) } else { best };
            if !rescaling && sweeps > best.1 + 100 {
                // Only rounding is left. The caller sees that the bound was not met.
                break;
            }
            if all_threads {
                session.advance(0)?
            } else {
                session.checkpoint()?
            }
            // Plain sweeps gain a factor of the damping at the least.
            setbacks += u32::from(residual > model.damping * before);
            rescaling &= setbacks < 3;
            if rescaling && sweeps < session.max_iterations {
                scale *= inflow / loss;
            }
        }
        self.sum(|block| block.rescale(shares, scale));
        session.count_edges(start.edges * (sweeps + 2));
        session.count_iterations(sweeps);
        Ok(residual)
    }

    fn sum(&mut self, work: impl Fn(&mut Block) -> Totals + Sync + Send) -> Totals {
        match &mut self.blocks[..] {
            [only] => work(only),
            blocks => blocks.par_iter_mut().map(work).reduce(Totals::default, |a, b| a + b),
        }
    }
}

impl Block {
    /// Writes the rows, and sets each share to what flows in from outside.
    fn set_up(&mut self, context: &Context<'_>, scc: &Range<u32>, decode: bool) -> Totals {
        let Context { model, ins, outs, shares, session } = context;
        let (mut totals, padding, end) = (Totals::default(), session.vertices(), self.vertices.end);
        let mut sources = Vec::new();
        self.rows.clear();
        self.rows.reserve_exact(self.vertices.len());
        self.quads.clear();
        if decode {
            let quads = self.vertices.clone().map(|vertex| ins.degree(vertex).div_ceil(4) as usize);
            self.quads.reserve_exact(quads.sum());
        }
        for vertex in self.vertices.clone() {
            let (mut inside, mut fresh, mut loops) = (0.0, 0.0, 0.0);
            if model.is_weighted() {
                model.for_each(outs, vertex, |target, weight| {
                    inside += if target < scc.end { weight } else { 0.0 };
                    fresh += if (vertex..end).contains(&target) { weight } else { 0.0 };
                    loops += if target == vertex { weight } else { 0.0 };
                });
            } else {
                let counts = outs.neighbors(vertex).fold_blocks(
                    [0u32; 3],
                    |[inside, fresh, loops], targets| {
                        let count = |within: Range<u32>| {
                            targets
                                .iter()
                                .map(|it| {
                                    u32::from(
                                        it.wrapping_sub(within.start) < within.end - within.start,
                                    )
                                })
                                .sum::<u32>()
                        };
                        [
                            inside + count(0..scc.end),
                            fresh + count(vertex..end),
                            loops + count(vertex..vertex + 1),
                        ]
                    },
                );
                [inside, fresh, loops] = counts.map(f64::from);
            }

            let first_quad = self.quads.len();
            let upstream = if decode {
                let upstream = ins.neighbors(vertex).fold_blocks(0.0, |sum, block| {
                    let (before, within) =
                        block.split_at(block.iter().take_while(|&&it| it < scc.start).count());
                    sources.extend_from_slice(within);
                    sum + sum_in_lanes(before, |source| load(shares, source))
                });
                if loops > 0.0 {
                    sources.retain(|&source| source != vertex);
                }
                sources.extend([padding; 3]);
                self.quads.extend_from_slice(sources.as_chunks().0);
                sources.clear();
                upstream
            } else {
                model.inflow(ins, vertex, |source| {
                    if source < scc.start { load(shares, source) } else { 0.0 }
                })
            };

            let (inflow, divisor) =
                (model.teleport(vertex) + model.damping * upstream, model.divisor(vertex));
            let gain = 1.0 / (divisor - model.damping * loops);
            // As a part of the divisor, so that any weight fits an f32.
            let stale = ((inside - fresh) * gain) as f32 * (1.0 + 1e-6)
                + if model.is_weighted() { 1e-6 } else { 0.0 };
            let (loss, quads) =
                (divisor - model.damping * inside, (self.quads.len() - first_quad) as u32);
            self.rows.push(Row { constant: inflow, gain, loss, stale, quads });
            shares[vertex as usize].store((inflow * gain).to_bits(), Relaxed);
            totals = totals
                + Totals {
                    change: 0.0,
                    loss: inflow * gain * loss,
                    rank: inflow,
                    edges: ins.degree(vertex).into(),
                };
        }
        totals
    }

    fn sweep_decoded(&self, shares: &[AtomicU64], damping: f64, inverse_scale: f64) -> Totals {
        let sum = |quads: &[[u32; 4]]| {
            let mut lanes = [0.0; 4];
            for quad in quads {
                (0..4).for_each(|lane| lanes[lane] += load(shares, quad[lane]));
            }
            (lanes[0] + lanes[1]) + (lanes[2] + lanes[3])
        };
        let mut rest = &self.quads[..];
        self.sweep(shares, damping, inverse_scale, |_, row| {
            let quads;
            (quads, rest) = rest.split_at(row.quads as usize);
            match quads {
                [[a, b, c, d]] => {
                    (load(shares, *a) + load(shares, *b)) + (load(shares, *c) + load(shares, *d))
                }
                _ if quads.len() <= QUADS_PER_PART => sum(quads),
                _ => quads.chunks(QUADS_PER_PART).map(sum).sum(),
            }
        })
    }

    fn sweep_stored(&self, context: &Context<'_>, scc: &Range<u32>, inverse_scale: f64) -> Totals {
        let Context { model, ins, shares, session, .. } = context;
        let padding = session.vertices();
        self.sweep(shares, model.damping, inverse_scale, |vertex, _| {
            model.inflow(ins, vertex, |it| {
                load(shares, if it < scc.start || it == vertex { padding } else { it })
            })
        })
    }

    #[inline(always)]
    fn sweep(
        &self,
        shares: &[AtomicU64],
        damping: f64,
        inverse_scale: f64,
        mut inflow: impl FnMut(u32, &Row) -> f64,
    ) -> Totals {
        let mut totals = Totals::default();
        let own = &shares[self.vertices.start as usize..self.vertices.end as usize];
        for ((vertex, row), slot) in self.vertices.clone().zip(&self.rows).zip(own) {
            let rank = row.constant * inverse_scale + damping * inflow(vertex, row);
            let (old, new) = (f64::from_bits(slot.load(Relaxed)), rank * row.gain);
            slot.store(new.to_bits(), Relaxed);
            totals.change += (new - old).abs() * (f64::from(row.stale) / row.gain);
            totals.loss += new * row.loss;
            totals.rank += rank;
        }
        totals
    }

    fn rescale(&self, shares: &[AtomicU64], scale: f64) -> Totals {
        for vertex in self.vertices.clone() {
            shares[vertex as usize].store((load(shares, vertex) * scale).to_bits(), Relaxed);
        }
        Totals::default()
    }
}
