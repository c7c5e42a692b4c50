//! The coefficients of each vertex's equation within its SCC.

use std::ops::Range;

use dgraph_core::internal::Decoded;

use super::kernel::Context;

/// An equation: share = constant + gain * the shares that flow in from the SCC.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Row {
    pub constant: f64,
    pub gain: f64,
    /// The rank that leaves the SCC for each unit of share, by edges and by damping.
    pub loss: f64,
    /// The rank for each unit of share.
    pub divisor: f64,
    /// The weight of the out-edges whose target may be swept first. Only they turn a change into
    /// a residual.
    pub stale: f64,
}

/// Sums over vertices.
#[derive(Clone, Copy, Default)]
pub struct Totals {
    /// Bounds the residual, once multiplied by the damping.
    pub change: f64,
    pub loss: f64,
    /// When setting up, the rank that flows in; in a sweep, the rank that is there.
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

impl Row {
    /// The share that follows `old`, given the `inflow`. Adds it to the loss in `totals`, and if
    /// `MEASURED` to the rest.
    #[inline(always)]
    pub fn apply<const MEASURED: bool>(
        &self,
        old: f64,
        inflow: f64,
        inverse_scale: f64,
        totals: &mut Totals,
    ) -> f64 {
        let new = self.constant * inverse_scale + self.gain * inflow;
        totals.loss += new * self.loss;
        if MEASURED {
            totals.change += (new - old).abs() * self.stale;
            totals.rank += new * self.divisor;
        }
        new
    }
}

/// The rows of a block. Vertices with the same coefficients mostly share one.
#[derive(Default)]
pub struct Rows(pub Vec<Row>);

/// Finds the rows that were added lately.
pub struct RecentRows([u16; 256]);

impl Default for RecentRows {
    fn default() -> Self {
        Self([0; _])
    }
}

impl Rows {
    /// The number of a row that equals `row`.
    #[inline(always)]
    pub fn intern(&mut self, row: Row, recent: &mut RecentRows) -> u16 {
        let key = (row.constant + row.loss + 0.37 * row.stale + 0.011 * row.divisor).to_bits();
        let slot = &mut recent.0[(key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as usize];
        if self.0.get(usize::from(*slot)) != Some(&row) {
            *slot = self.0.len() as u16;
            self.0.push(row);
        }
        *slot
    }
}

/// Where the out-edges of a vertex lead, by weight.
pub struct Outflow {
    /// Into its SCC.
    inside: f64,
    /// To itself or later in its block, where a sweep sees the new share.
    fresh: f64,
    pub loops: f64,
}

impl Outflow {
    /// For `vertex`, in a block that ends at `block_end`.
    #[inline(always)]
    pub fn of(
        Context { model, outs, session, .. }: &Context<'_>,
        decoded: &mut Decoded,
        vertex: u32,
        block_end: u32,
        scc: &Range<u32>,
    ) -> Self {
        if model.is_weighted() {
            let mut sums = Self { inside: 0.0, fresh: 0.0, loops: 0.0 };
            outs.edges(vertex).for_each(|(target, weight)| {
                let counted = |yes: bool| if yes { weight } else { 0.0 };
                sums.inside += counted(target.raw() < scc.end);
                sums.fresh += counted((vertex..block_end).contains(&target.raw()));
                sums.loops += counted(target.raw() == vertex);
            });
            return sums;
        }
        let has_loops = session.store.facts().self_loops > 0;
        let mut counts = [0u32; 3];
        let mut count = |targets: &[u32]| {
            let within = |range: Range<u32>| {
                let is_in =
                    |&it: &u32| u32::from(it.wrapping_sub(range.start) < range.end - range.start);
                targets.iter().map(is_in).sum::<u32>()
            };
            counts[0] += match targets.last() {
                Some(&last) if last >= scc.end => within(0..scc.end),
                _ => targets.len() as u32,
            };
            counts[1] += within(vertex..block_end);
            counts[2] += if has_loops { within(vertex..vertex + 1) } else { 0 };
        };
        match decoded.list(outs, vertex, block_end) {
            Some(targets) => count(targets),
            None => outs.neighbors(vertex).fold_blocks((), |(), targets| count(targets)),
        }
        let [inside, fresh, loops] = counts.map(f64::from);
        Self { inside, fresh, loops }
    }

    /// The row of `vertex`, into which `constant` rank flows from outside the SCC. Its loops are
    /// solved in closed form.
    #[inline(always)]
    pub fn row(&self, Context { model, .. }: &Context<'_>, vertex: u32, constant: f64) -> Row {
        let (damping, divisor) = (model.damping, model.divisor(vertex));
        let per_rank = 1.0 / (divisor - damping * self.loops);
        // Sums of weights are rounded, and `stale` must not come out too small.
        let margin = if model.is_weighted() { 1e-6 * divisor } else { 0.0 };
        Row {
            constant: constant * per_rank,
            gain: damping * per_rank,
            loss: divisor - damping * self.inside,
            divisor,
            stale: self.inside - self.fresh + margin,
        }
    }
}
