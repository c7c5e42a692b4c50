//! What all threads of a search share.

use std::ops::Range;
use std::sync::OnceLock;

use super::values::{Algebra, Values};
use crate::engine::bitmap::ones;
use crate::engine::per_thread::PerThread;
use crate::engine::session::Session;
use crate::store::gather::EdgeBuffers;
use crate::store::lists::Lists;
use crate::store::weights::WeightFormat;
use crate::{Result, Side, Step, VertexId};

pub struct Search<'a, A: Algebra> {
    pub session: &'a Session<'a>,
    pub algebra: &'a A,
    /// The lists that walks follow.
    pub sides: Vec<Lists<'a>>,
    pub is_weighted: bool,
    pub values: Values<'a, A>,
    /// The vertices whose edges may be sampled.
    pub sampled: Range<u32>,
    /// The value of a source.
    start: A::Value,
    spacing: OnceLock<Spacing>,
    pub buffers: PerThread<Buffers<A::Value>>,
}

/// How costs are put into buckets.
#[derive(Clone, Copy)]
pub struct Spacing {
    pub width: f64,
    /// Whether many edges pass a cost on unchanged. Each cost then floods a whole region, which a
    /// cheaper one in the same round would flood again.
    pub has_ties: bool,
}

pub struct Buffers<T> {
    pub edges: EdgeBuffers,
    /// The values of the vertices that are being expanded.
    pub bases: Vec<T>,
    pub near: Vec<u32>,
    /// Offers that are yet to be taken.
    pub offers: Vec<(u32, T)>,
}

impl<T> Default for Buffers<T> {
    fn default() -> Self {
        Self {
            edges: EdgeBuffers::default(),
            bases: Vec::new(),
            near: Vec::new(),
            offers: Vec::new(),
        }
    }
}

impl<'a, A: Algebra> Search<'a, A> {
    /// A search in which some source has the value `start`.
    pub fn new(
        session: &'a Session<'a>,
        algebra: &'a A,
        values: &'a mut [A::Value],
        start: A::Value,
    ) -> Result<Self> {
        Ok(Self {
            start,
            session,
            algebra,
            sides: session.sides(algebra.flow().outputs(), false)?,
            is_weighted: algebra.is_weighted() && session.graph().is_weighted(),
            values: Values::new(algebra, values),
            sampled: 0..session.vertices(),
            spacing: OnceLock::new(),
            buffers: PerThread::default(),
        })
    }

    pub fn spacing(&self) -> Spacing {
        *self.spacing.get_or_init(|| self.pick_spacing(self.start))
    }

    #[inline(always)]
    pub fn value(&self, vertex: u32) -> A::Value {
        self.values.get(VertexId(vertex))
    }

    #[inline(always)]
    pub fn cost(&self, vertex: u32) -> f64 {
        self.algebra.cost(self.value(vertex))
    }

    #[inline(always)]
    pub fn take<const SHARED: bool>(&self, vertex: u32, offer: A::Value) -> bool {
        self.values.take::<SHARED>(vertex, offer)
    }

    /// Each of the `sides`, and whether walks go against its edges.
    #[inline(always)]
    pub fn ways(&self) -> impl Iterator<Item = (&Lists<'a>, bool)> {
        self.sides.iter().zip(self.algebra.flow().outputs().iter().map(|&it| it == Side::In))
    }

    /// The edges that a walk can take from `vertex`.
    #[inline(always)]
    pub fn edges(&self, vertex: u32) -> impl Iterator<Item = Step> {
        self.ways().flat_map(move |(lists, is_reversed)| {
            let edges = match self.is_weighted {
                true => lists.edges(vertex),
                false => lists.neighbors(vertex).all_weighing(1.0),
            };
            edges.map(move |(to, weight)| Step::new(vertex, to.0, weight).reversed(is_reversed))
        })
    }

    /// Shows `visit` the far end of each edge of `vertex` that `value` betters, with its offer.
    /// Returns how many edges there are.
    #[inline(always)]
    pub fn for_each_offer(
        &self,
        vertex: u32,
        value: A::Value,
        mut visit: impl FnMut(u32, A::Value),
    ) -> u64 {
        let mut edges = 0;
        for way @ (lists, _) in self.ways() {
            edges += lists.neighbors(vertex).fold_blocks(
                0,
                #[inline(always)]
                |skipped, targets| {
                    self.offer_along(way, (vertex, value), skipped, targets, &mut visit);
                    skipped + targets.len()
                },
            ) as u64;
        }
        edges
    }

    /// The same for the `targets` that follow `skipped` others in one list.
    #[inline(always)]
    pub fn offer_along(
        &self,
        (lists, is_reversed): (&Lists<'_>, bool),
        (vertex, value): (u32, A::Value),
        skipped: usize,
        targets: &[u32],
        visit: &mut impl FnMut(u32, A::Value),
    ) {
        let (&Self { algebra, values, .. }, edges) = (self, skipped..skipped + targets.len());
        let weights = if self.is_weighted { lists.weights_of(vertex, edges) } else { None };
        let offer =
            |edge: Step| algebra.extend(value, edge.reversed(is_reversed), values.get(edge.to()));
        match weights {
            None => visit_better(targets, visit, |_, to| offer(Step::light(vertex, to, 1))),
            Some((WeightFormat::U8, bytes)) => {
                let bytes = &bytes[..targets.len()];
                visit_better(targets, visit, |at, to| offer(Step::light(vertex, to, bytes[at])))
            }
            Some((format, bytes)) => visit_better(
                targets,
                visit,
                #[inline(always)]
                |at, to| offer(Step::new(vertex, to, format.read(bytes, at * format.width()))),
            ),
        }
    }

    /// Sizes the buckets from the steps in cost along a sample of edges, so that about one edge of
    /// a vertex leads into the same bucket.
    fn pick_spacing(&self, start: A::Value) -> Spacing {
        let (vertices, edges) = (self.session.vertices(), self.session.store.facts().edges);
        let near = |first| {
            (first..self.sampled.end).take(256).flat_map(|it| self.edges(it).take(8)).take(64)
        };
        let firsts = self.sampled.clone().step_by((self.sampled.len() / 16).max(1));
        let sample: Vec<Step> = firsts.flat_map(near).collect();
        let extend = |value, edge: Step| {
            Some(self.algebra.extend(value, edge, self.values.get(edge.to())).0)
                .filter(|&it| self.algebra.is_reached(it))
        };
        // The first step is left out: a source may start at an infinite cost.
        let step = |(&first, &second)| {
            let value = extend(start, first)?;
            Some(self.algebra.cost(extend(value, second)?) - self.algebra.cost(value))
        };
        let all: Vec<f64> = sample.iter().rev().zip(&sample).filter_map(step).collect();
        let mut steps: Vec<f64> =
            all.iter().copied().filter(|it| it.is_finite() && *it > 0.0).collect();
        steps.sort_unstable_by(f64::total_cmp);
        let has_ties = 4 * steps.len() < 3 * all.len();
        let median = steps.get(steps.len() / 2).copied().unwrap_or(1.0);
        let degree = (edges as f64 * self.sides.len() as f64 / f64::from(vertices)).max(1.0);
        let width = median / if has_ties { degree.max(64.0) } else { degree };
        Spacing { width: width.max(f64::MIN_POSITIVE), has_ties }
    }
}

/// Tests many offers before it shows any, so that their cache misses overlap.
#[inline(always)]
fn visit_better<T>(
    targets: &[u32],
    visit: &mut impl FnMut(u32, T),
    offer: impl Fn(usize, u32) -> (T, bool),
) {
    let mut first = 0;
    while first < targets.len() {
        let (end, mut better) = (targets.len().min(first + 64), 0);
        for at in (first..end).rev() {
            better = 2 * better + u64::from(offer(at, targets[at]).1);
        }
        for at in ones(better).map(|it| first + it as usize) {
            if let (found, true) = offer(at, targets[at]) {
                (*visit)(targets[at], found);
            }
        }
        first = end;
    }
}
