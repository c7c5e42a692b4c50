//! The coefficients of each vertex's equation within its SCC.

use std::ops::{Add, Range};

use serde::{Deserialize, Serialize};

use super::context::{Context, Terms};
use crate::store::decoded::Decoded;

/// contribution = constant + gain * the contributions that flow in from the SCC.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Equation {
    pub constant: f64,
    pub gain: f64,
    /// The value that does not stay in the SCC, for each unit of contribution.
    pub loss: f64,
    /// The value for each unit of contribution.
    pub divisor: f64,
    /// The weight of the out-edges whose target may be swept first. Only they turn a change into
    /// a residual.
    pub stale: f64,
}

/// What a sweep adds up over its vertices.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Totals {
    /// Bounds the residual.
    pub change: f64,
    pub loss: f64,
    /// The sum of the sizes of the values.
    pub size: f64,
}

impl Add for Totals {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            change: self.change + other.change,
            loss: self.loss + other.loss,
            size: self.size + other.size,
        }
    }
}

/// What setting up the equations finds out about an SCC.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Survey {
    /// The sum of the sizes of what the members have of their own and from upstream.
    pub inflow: f64,
    /// The least of those that is above zero.
    pub least_inflow: f64,
    /// Of the first guess.
    pub loss: f64,
    /// The least and the most of its value that a member passes on within the SCC.
    pub retained: [f64; 2],
    /// The same for what a member passes to itself.
    pub most_looped: f64,
    /// Whether a term is negative or a factor faint. The balance of inflow and loss then says little.
    pub is_irregular: bool,
    /// Of a sample of the edges within the SCC, those that have a reverse, and all.
    pub mutual: [u32; 2],
}

impl Default for Survey {
    fn default() -> Self {
        Self {
            inflow: 0.0,
            least_inflow: f64::INFINITY,
            loss: 0.0,
            retained: [f64::INFINITY, 0.0],
            most_looped: 0.0,
            is_irregular: false,
            mutual: [0; 2],
        }
    }
}

impl Add for Survey {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        // Unlike `f64::min` and `max`, these are one instruction each.
        let (min, max) = (|a, b| if a < b { a } else { b }, |a, b| if a > b { a } else { b });
        let ([low, high], [other_low, other_high]) = (self.retained, other.retained);
        Self {
            inflow: self.inflow + other.inflow,
            least_inflow: min(self.least_inflow, other.least_inflow),
            loss: self.loss + other.loss,
            retained: [min(low, other_low), max(high, other_high)],
            most_looped: max(self.most_looped, other.most_looped),
            is_irregular: self.is_irregular | other.is_irregular,
            mutual: [0, 1].map(|it| self.mutual[it].saturating_add(other.mutual[it])),
        }
    }
}

/// How one sweep updates a contribution.
#[derive(Clone, Copy)]
pub struct Pace {
    inverse_scale: f64,
    /// How far it goes from the old contribution towards that of the equation: 1, or more.
    stride: f64,
    /// The parts of the constant and of the old contribution in the new one.
    parts: [f64; 2],
    /// The part of such a move that passes the equation's.
    overshoot: f64,
    pub floor: f64,
}

impl Pace {
    pub fn new(scale: f64, stride: f64) -> Self {
        let floor = if stride > 1.0 { 0.0 } else { f64::NEG_INFINITY };
        Self { floor, ..Self::striding(1.0 / scale, stride) }
    }

    /// The same with a stride of 1.
    pub fn plain(self) -> Self {
        Self::striding(self.inverse_scale, 1.0)
    }

    fn striding(inverse_scale: f64, stride: f64) -> Self {
        let (parts, overshoot) = ([stride * inverse_scale, 1.0 - stride], 1.0 - 1.0 / stride);
        Self { inverse_scale, stride, parts, overshoot, floor: f64::NEG_INFINITY }
    }
}

/// An equation at the pace of one sweep: contribution = constant + kept * the old one + gain * inflow.
#[derive(Clone, Copy)]
pub struct Paced {
    equation: Equation,
    kept: f64,
}

impl Equation {
    /// Unless `RELAXED`, the stride is 1.
    #[inline(always)]
    pub fn at<const RELAXED: bool>(&self, pace: &Pace) -> Paced {
        let equation = match RELAXED {
            false => Self { constant: self.constant * pace.inverse_scale, ..*self },
            true => Self {
                constant: pace.parts[0] * self.constant,
                gain: pace.stride * self.gain,
                // What overshoots is a residual of the vertex itself. The floor only shortens it.
                stale: self.stale + pace.overshoot * self.divisor,
                ..*self
            },
        };
        Paced { equation, kept: pace.parts[1] }
    }
}

impl Paced {
    /// The contribution that follows `old`, given the `inflow`, and if `RELAXED` at least `floor`.
    /// Adds it to the loss in `totals`, and if `MEASURED` to the rest.
    #[inline(always)]
    pub fn apply<const MEASURED: bool, const RELAXED: bool>(
        &self,
        (old, inflow): (f64, f64),
        floor: f64,
        totals: &mut Totals,
    ) -> f64 {
        let Equation { constant, gain, loss, divisor, stale } = self.equation;
        let new = if RELAXED { constant + self.kept * old } else { constant } + gain * inflow;
        let new = if RELAXED && new < floor { floor } else { new };
        totals.loss += new * loss;
        if MEASURED {
            totals.change += (new - old).abs() * stale;
            totals.size += (new * divisor).abs();
        }
        new
    }
}

impl Pace {
    /// Applies `equation` once.
    #[inline(always)]
    pub fn apply(&self, equation: &Equation, old: f64, inflow: f64, totals: &mut Totals) -> f64 {
        equation.at::<true>(self).apply::<true, true>((old, inflow), self.floor, totals)
    }
}

/// The equations of a block. Vertices with the same coefficients mostly share one.
#[derive(Default)]
pub struct Equations(pub Vec<Equation>);

/// Finds the equations that were added lately.
pub struct RecentEquations([u16; 256]);

impl Default for RecentEquations {
    fn default() -> Self {
        Self([0; _])
    }
}

impl Equations {
    /// The number of an equation that equals `equation`.
    #[inline(always)]
    pub fn intern(&mut self, equation: Equation, recent: &mut RecentEquations) -> u16 {
        let key =
            (equation.constant + equation.loss + 0.37 * equation.stale + 0.011 * equation.divisor)
                .to_bits();
        let slot = &mut recent.0[(key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as usize];
        if self.0.get(usize::from(*slot)) != Some(&equation) {
            *slot = self.0.len() as u16;
            self.0.push(equation);
        }
        *slot
    }
}

/// Where the edges lead along which a vertex contributes, by weight.
#[derive(Default)]
pub struct Outflow {
    /// Into its SCC, with each weight taken as positive.
    inside: f64,
    /// The part of that which does not lead to itself or later in its block, where a sweep sees
    /// the new contribution.
    stale: f64,
    pub loops: f64,
}

impl Outflow {
    /// What a lean block keeps of one: two counts, or else a sum and a bound.
    pub fn bytes(is_plain: bool) -> u64 {
        if is_plain { 8 } else { 12 }
    }

    #[inline(always)]
    pub fn pack(&self, is_plain: bool, words: &mut Vec<u32>) {
        match is_plain {
            true => words.extend([self.stale as u32, self.inside as u32]),
            false => {
                // The leading bits, rounded up.
                words.push(self.stale.to_bits().div_ceil(1 << 32) as u32);
                words.extend(bytemuck::cast::<f64, [u32; 2]>(self.inside));
            }
        }
    }

    /// Takes one from the start of `words`.
    #[inline(always)]
    pub fn unpack(is_plain: bool, words: &mut &[u32], loops: f64) -> Self {
        let mut next = || words.split_off_first().copied().unwrap_or(0);
        let (stale, inside) = match is_plain {
            true => (next().into(), next().into()),
            false => (f64::from_bits(u64::from(next()) << 32), bytemuck::cast([next(), next()])),
        };
        Self { inside, stale, loops }
    }

    /// For `vertex`, which is in `block`.
    #[inline(always)]
    pub fn of(
        context: &Context<'_>,
        decoded: &mut Decoded,
        vertex: u32,
        block: &Range<u32>,
        scc: &Range<u32>,
    ) -> Self {
        if !context.is_plain {
            return Self::weighed(context, vertex, vertex..block.end, scc);
        }
        let (outs, has_loops) = (&context.outs[0], context.session.store.facts().self_loops > 0);
        let mut counts = [0u32; 3];
        let mut count = |targets: &[u32]| {
            let within = |range: Range<u32>| {
                let is_in =
                    |&it: &u32| u32::from(it.wrapping_sub(range.start) < range.end - range.start);
                targets.iter().map(is_in).sum::<u32>()
            };
            counts[0] += match (targets.first(), targets.last()) {
                (Some(&first), Some(&last)) if first < scc.start || last >= scc.end => {
                    within(scc.clone())
                }
                _ => targets.len() as u32,
            };
            counts[1] += within(vertex..block.end);
            counts[2] += if has_loops { within(vertex..vertex + 1) } else { 0 };
        };
        match decoded.list(outs, vertex, block, false) {
            Some(targets) => count(targets),
            None => outs.neighbors(vertex).fold_blocks((), |(), targets| count(targets)),
        }
        let [inside, fresh, loops] = counts.map(f64::from);
        Self { inside, stale: inside - fresh, loops }
    }

    fn weighed(context: &Context<'_>, vertex: u32, fresh: Range<u32>, scc: &Range<u32>) -> Self {
        let mut sums = Self::default();
        context.for_each(context.outs, vertex, |target, weight| {
            let size = if scc.contains(&target) { weight.abs() } else { 0.0 };
            sums.inside += size;
            sums.stale += if fresh.contains(&target) { 0.0 } else { size };
            sums.loops += if target == vertex { weight } else { 0.0 };
        });
        // Sums of weights are rounded, and this one must not come out too small.
        Self { stale: sums.stale * (1.0 + 1e-6), ..sums }
    }

    /// The equation of a vertex whose constant includes what comes from upstream. Its loops are
    /// solved in closed form.
    #[inline(always)]
    pub fn equation(&self, terms: Terms) -> (Equation, Survey) {
        let (Terms { constant: inflow, factor }, looped) = (terms, terms.factor * self.loops);
        let gain = if self.loops == 0.0 { factor } else { factor / (1.0 - looped) };
        let divisor = if terms.is_faint() { 0.0 } else { 1.0 / factor };
        let (constant, loss) = (inflow * gain, divisor - self.inside);
        let survey = Survey {
            inflow: inflow.abs(),
            least_inflow: if inflow > 0.0 { inflow } else { f64::INFINITY },
            loss: constant * loss,
            retained: [factor.abs() * self.inside; 2],
            most_looped: looped.abs(),
            is_irregular: (inflow < 0.0) | (divisor <= 0.0),
            mutual: [0; 2],
        };
        (Equation { constant, gain, loss, divisor, stale: self.stale }, survey)
    }
}
