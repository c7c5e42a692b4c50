//! The equations of consecutive vertices of an SCC, laid out for sweeping.
//!
//! A sweep is bound by memory and by mispredicted branches, so the layout spends effort on both:
//! - Sources come in fours, padded with a zero share, so most vertices take one step.
//! - Neighbouring pages of a site have nearly the same in-links. Such a vertex starts from the
//!   sum of the one before, and lists only the difference.
//! - Eight consecutive sources are read as one sum, which is kept beside the shares.
//! - Vertices with the same coefficients share one row.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::kernel::{Context, load};
use super::model::{compensated_sum, sum_in_lanes};

/// The most that a block holds for a vertex, apart from its sources.
pub const BYTES_PER_VERTEX: usize = size_of::<Row>() + 3;
/// The vertices whose shares have a sum. Groups and blocks start at multiples of it.
pub const GROUP: u32 = 8;
/// The work of a block. It is at least its vertex count, so 16 bits can number its rows.
pub const WORK: u64 = (1 << 16) - GROUP as u64;
/// Longer lists are summed in parts, which bounds their rounding.
const QUADS_PER_PART: usize = 64;
/// A sum is carried over this many vertices at most, for the same reason.
pub const LONGEST_CARRY: u32 = 15;

/// The equation of a vertex: share = gain * (constant + d * the shares that flow in from the SCC).
#[derive(Clone, Copy, PartialEq)]
struct Row {
    constant: f64,
    gain: f64,
    /// The rank that leaves the SCC for each unit of share, by edges and by damping.
    loss: f64,
    /// The weight of the out-edges whose target may be swept first. Only they turn a change into
    /// a residual.
    stale: f64,
    /// The quads after the first.
    more: u32,
    /// Whether the sum starts from the one before, less the last two of the first quad.
    carries: bool,
}

#[derive(Default)]
pub struct Block {
    pub vertices: Range<u32>,
    rows: Vec<Row>,
    row_of: Vec<u16>,
    /// The sources inside the SCC, if they were decoded.
    quads: Vec<[u32; 4]>,
}

/// Sums over vertices.
#[derive(Clone, Copy, Default)]
pub struct Totals {
    /// Bounds the residual, once multiplied by the damping.
    pub change: f64,
    pub loss: f64,
    /// When setting up, the rank that flows in; in a sweep, the shares that flow within the SCC.
    pub rank: f64,
}

impl std::ops::Add for Totals {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            change: self.change + other.change,
            loss: self.loss + other.loss,
            rank: self.rank + other.rank,
        }
    }
}

/// The lists that setting up works in.
#[derive(Default)]
pub struct Scratch {
    sources: Vec<u32>,
    previous: Vec<u32>,
    added: Vec<u32>,
}

impl Block {
    /// Writes the rows, and sets each share to what flows in from outside the SCC.
    pub fn set_up(
        &mut self,
        context: &Context<'_>,
        scc: &Range<u32>,
        decode: bool,
        scratch: &mut Scratch,
    ) -> Totals {
        let Context { model, ins, shares, session, .. } = context;
        let (mut totals, mut recent, mut carried) = (Totals::default(), [0u16; 256], 0);
        self.rows.clear();
        self.row_of.clear();
        self.row_of.reserve_exact(self.vertices.len());
        self.quads.clear();
        if decode {
            self.quads.reserve_exact(
                self.vertices.clone().map(|it| ins.degree(it) as usize / 4 + 1).sum(),
            );
        }
        scratch.sources.clear();
        for vertex in self.vertices.clone() {
            let [inside, fresh, loops] = self.out_weights(context, scc, vertex);
            let mut more = 0;
            let upstream = if decode {
                std::mem::swap(&mut scratch.sources, &mut scratch.previous);
                scratch.sources.clear();
                ins.append(vertex, &mut scratch.sources);
                let mut upstream = 0.0;
                if scratch.sources.first().is_some_and(|&first| first < scc.start) || loops > 0.0 {
                    let outside = scratch.sources.partition_point(|&source| source < scc.start);
                    let part = |part| sum_in_lanes(part, |source| load(shares, source));
                    upstream =
                        scratch.sources[..outside].chunks(4 * QUADS_PER_PART).map(part).sum();
                    scratch.sources.retain(|&source| source >= scc.start && source != vertex);
                }
                self.group(&mut scratch.sources, &mut scratch.added, vertex, session.vertices());
                let first_quad = self.quads.len();
                let carries =
                    carried < LONGEST_CARRY && self.push_difference(scratch, session.vertices());
                if !carries {
                    self.push_quads(&scratch.sources, session.vertices());
                }
                (carried, more) =
                    (if carries { carried + 1 } else { 0 }, self.quads.len() - first_quad - 1);
                upstream
            } else if !model.is_weighted() {
                let outside = ins
                    .neighbors(vertex)
                    .map(|source| source.raw())
                    .take_while(|&source| source < scc.start);
                compensated_sum(outside.map(|source| load(shares, source)))
            } else {
                model.inflow(ins, vertex, |source| {
                    if source < scc.start { load(shares, source) } else { 0.0 }
                })
            };

            let (constant, divisor) =
                (model.teleport(vertex) + model.damping * upstream, model.divisor(vertex));
            let (gain, loss) =
                (1.0 / (divisor - model.damping * loops), divisor - model.damping * inside);
            let stale = inside - fresh + if model.is_weighted() { 1e-6 * divisor } else { 0.0 };
            let row = Row { constant, gain, loss, stale, more: more as u32, carries: carried > 0 };
            let key = (constant + loss + 0.37 * stale + 0.011 * divisor).to_bits()
                ^ (2 * more as u64 + u64::from(carried > 0));
            let slot = &mut recent[(key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as usize];
            if self.rows.get(usize::from(*slot)) != Some(&row) {
                *slot = self.rows.len() as u16;
                self.rows.push(row);
            }
            self.row_of.push(*slot);
            shares[vertex as usize].store((constant * gain).to_bits(), Relaxed);
            totals = totals + Totals { change: 0.0, loss: constant * gain * loss, rank: constant };
        }
        sum_groups(shares, &self.vertices, session.vertices());
        if self.rows.len() > 256 {
            self.rows.shrink_to_fit();
        }
        totals
    }

    /// The weight of the out-edges of `vertex` that stay in the SCC, that lead to itself or
    /// later in the block, and that are loops.
    #[inline(always)]
    fn out_weights(
        &self,
        Context { model, outs, .. }: &Context<'_>,
        scc: &Range<u32>,
        vertex: u32,
    ) -> [f64; 3] {
        let tests = |target: u32| {
            [target < scc.end, (vertex..self.vertices.end).contains(&target), target == vertex]
        };
        if model.is_weighted() {
            return outs.edges(vertex).fold([0.0; 3], |sums, (target, weight)| {
                let tests = tests(target.raw());
                [0, 1, 2].map(|at| sums[at] + if tests[at] { weight } else { 0.0 })
            });
        }
        let below = |targets: &[u32], bound: u32| match targets.len() {
            ..=8 => targets.iter().filter(|&&target| target < bound).count(),
            _ => targets.partition_point(|&target| target < bound),
        };
        let counts =
            outs.neighbors(vertex).fold_blocks([0; 3], |[inside, fresh, loops], targets| {
                let [before, through, block, scc] =
                    [vertex, vertex + 1, self.vertices.end, scc.end].map(|it| below(targets, it));
                [
                    inside + scc,
                    fresh + block.saturating_sub(before),
                    loops + through.saturating_sub(before),
                ]
            });
        counts.map(|count| count as u32 as f64)
    }

    /// Replaces each whole group among `sources` by its sum, which lies after the `padding`. Sums
    /// are renewed after a block's sweep, too late for those that `vertex` should see fresh.
    #[inline(always)]
    fn group(&self, sources: &mut Vec<u32>, sums: &mut Vec<u32>, vertex: u32, padding: u32) {
        if sources.len() < GROUP as usize || padding > u32::MAX / 2 {
            return;
        }
        sums.clear();
        let (mut read, mut kept) = (0, 0);
        while let Some(&first) = sources.get(read) {
            let is_group = |run: &[u32]| {
                run[GROUP as usize - 1] - first == GROUP - 1
                    && run.iter().copied().eq(first..first + GROUP)
            };
            if first % GROUP == 0
                && (first + GROUP <= self.vertices.start || first > vertex)
                && sources.get(read..read + GROUP as usize).is_some_and(is_group)
            {
                sums.push(padding + 1 + first / GROUP);
                read += GROUP as usize;
            } else {
                sources[kept] = first;
                (read, kept) = (read + 1, kept + 1);
            }
        }
        sources.truncate(kept);
        sources.append(sums);
    }

    #[inline(always)]
    fn push_quads(&mut self, sources: &[u32], padding: u32) {
        let (quads, rest) = sources.as_chunks();
        self.quads.extend(quads.iter().copied());
        if !rest.is_empty() || quads.is_empty() {
            self.quads.push([0, 1, 2, 3].map(|at| rest.get(at).copied().unwrap_or(padding)));
        }
    }

    /// Lists the sources as a difference from the previous ones, if that is shorter. Only sources
    /// in this block may be taken out: any other could have changed since it was added.
    #[inline(always)]
    fn push_difference(
        &mut self,
        Scratch { sources, previous, added }: &mut Scratch,
        padding: u32,
    ) -> bool {
        if sources.len() <= 4 || previous.len() > sources.len() + 2 || previous.len() < 4 {
            return false;
        }
        let (mut removed, mut count, mut at) = ([padding; 2], 0, 0);
        added.clear();
        for &old in &*previous {
            while let Some(&new) = sources.get(at).filter(|&&new| new < old) {
                added.push(new);
                at += 1;
            }
            if sources.get(at) == Some(&old) {
                at += 1;
            } else if count < 2 && self.vertices.contains(&old) {
                (removed[count], count) = (old, count + 1);
            } else {
                return false;
            }
        }
        added.extend_from_slice(&sources[at..]);
        added.resize(added.len().max(2), padding);
        self.quads.push([added[0], added[1], removed[0], removed[1]]);
        if added.len() > 2 {
            self.push_quads(&added[2..], padding);
        }
        true
    }

    pub fn sweep_decoded(&self, shares: &[AtomicU64], damping: f64, inverse_scale: f64) -> Totals {
        let sum = |quads: &[[u32; 4]]| {
            let pair = |a, b| load(shares, a) + load(shares, b);
            let lanes = quads
                .iter()
                .fold([0.0; 2], |[x, y], &[a, b, c, d]| [x + pair(a, b), y + pair(c, d)]);
            lanes[0] + lanes[1]
        };
        let (mut at, mut last) = (0, 0.0);
        self.sweep(shares, damping, inverse_scale, |_, row| {
            let [a, b, c, d] = self.quads[at];
            let (front, back) =
                (load(shares, a) + load(shares, b), load(shares, c) + load(shares, d));
            let mut base = if row.carries { last - back } else { back };
            at += 1;
            if row.more > 0 {
                let quads = &self.quads[at..at + row.more as usize];
                at += quads.len();
                base += if quads.len() <= QUADS_PER_PART {
                    sum(quads)
                } else {
                    quads.chunks(QUADS_PER_PART).map(sum).sum()
                };
            }
            last = base + front;
            last
        })
    }

    pub fn sweep_stored(
        &self,
        context: &Context<'_>,
        scc: &Range<u32>,
        inverse_scale: f64,
    ) -> Totals {
        let Context { model, ins, shares, session, .. } = context;
        let padding = session.vertices();
        if !model.is_weighted() && session.store.facts().self_loops == 0 {
            return self.sweep(shares, model.damping, inverse_scale, |vertex, _| {
                ins.neighbors(vertex).fold_blocks(0.0, |sum, block| {
                    let outside = block.iter().take_while(|&&source| source < scc.start).count();
                    sum + sum_in_lanes(&block[outside..], |source| load(shares, source))
                })
            });
        }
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
        let (mut change, mut loss, mut rank) = (0.0, 0.0, 0.0);
        let (rows, own) =
            (&self.rows[..], &shares[self.vertices.start as usize..self.vertices.end as usize]);
        for ((vertex, &row), slot) in self.vertices.clone().zip(&self.row_of).zip(own) {
            let row = &rows[usize::from(row)];
            let (constant, inflow) = (row.constant * inverse_scale, inflow(vertex, row));
            let (old, new) = (
                f64::from_bits(slot.load(Relaxed)),
                constant * row.gain + inflow * (damping * row.gain),
            );
            slot.store(new.to_bits(), Relaxed);
            change += (new - old).abs() * row.stale;
            loss += new * row.loss;
            rank += inflow;
        }
        Totals { change, loss, rank }
    }

    /// Applies `scale`. A carried sum can round to just below zero, which no rank is.
    pub fn rescale(&self, shares: &[AtomicU64], scale: f64) -> Totals {
        for vertex in self.vertices.clone() {
            shares[vertex as usize]
                .store((load(shares, vertex).max(0.0) * scale).to_bits(), Relaxed);
        }
        Totals::default()
    }
}

/// Renews the sums of the groups within `vertices`.
pub fn sum_groups(shares: &[AtomicU64], vertices: &Range<u32>, padding: u32) {
    let first = vertices.start.div_ceil(GROUP) as usize;
    let own = shares.get(first * GROUP as usize..vertices.end as usize).unwrap_or_default();
    for (group, sum) in
        own.as_chunks::<{ GROUP as usize }>().0.iter().zip(&shares[padding as usize + 1 + first..])
    {
        sum.store(
            group.iter().map(|it| f64::from_bits(it.load(Relaxed))).sum::<f64>().to_bits(),
            Relaxed,
        );
    }
}
