//! The edges of a vertex on one side or on both, with the weights that count.

use dgraph_core::{Adjacency, Session, Side, VertexId};

use crate::Result;

pub struct Ways<'s> {
    pub sides: Vec<Adjacency<'s>>,
    pub is_weighted: bool,
    /// Whether a list may name a vertex twice.
    has_repeats: bool,
}

/// What one thread decodes lists into.
#[derive(Default)]
pub struct Buffers([Vec<VertexId>; 2]);

impl<'s> Ways<'s> {
    /// For reading each list once or twice.
    pub fn new(session: &'s Session<'s>, sides: &[Side], weighted: bool) -> Result<Self> {
        Self::of(session, sides.iter().map(|&it| session.adjacency(it)), weighted)
    }

    /// For reading each list many times.
    pub fn unpacked(session: &'s Session<'s>, sides: &[Side], weighted: bool) -> Result<Self> {
        Self::of(session, sides.iter().map(|&it| session.unpacked(it)), weighted)
    }

    fn of(
        session: &Session<'_>,
        sides: impl Iterator<Item = dgraph_core::Result<Adjacency<'s>>>,
        weighted: bool,
    ) -> Result<Self> {
        let (graph, sides) = (session.graph(), sides.collect::<Result<Vec<_>, _>>()?);
        let has_repeats = sides.len() > 1 || graph.duplicate_edge_count() > 0;
        Ok(Self { sides, is_weighted: weighted && graph.is_weighted(), has_repeats })
    }

    #[inline(always)]
    pub fn degree(&self, vertex: VertexId) -> u64 {
        self.sides.iter().map(|it| it.degree(vertex) as u64).sum()
    }

    /// The sum of the weights of the edges of `vertex`.
    #[inline(always)]
    pub fn weight(&self, vertex: VertexId) -> f64 {
        if self.is_weighted { self.sum(vertex, |_| 1.0) } else { self.degree(vertex) as f64 }
    }

    /// Shows `visit` the far end and the weight of each edge of `vertex`.
    #[inline(always)]
    pub fn for_each(&self, vertex: VertexId, mut visit: impl FnMut(VertexId, f64)) {
        for lists in &self.sides {
            match self.is_weighted {
                true => lists.edges(vertex).for_each(|(other, weight)| visit(other, weight)),
                false => lists.neighbors(vertex).for_each(|other| visit(other, 1.0)),
            }
        }
    }

    /// The sum over the edges of `vertex` of the weight times the `value` at the far end.
    #[inline(always)]
    pub fn sum(&self, vertex: VertexId, value: impl Fn(VertexId) -> f64) -> f64 {
        let mut sum = 0.0;
        for lists in &self.sides {
            sum += match self.is_weighted {
                true => lists.edges(vertex).fold(0.0, |sum, (it, weight)| sum + weight * value(it)),
                false => lists.neighbors(vertex).sum_by(&value),
            };
        }
        sum
    }

    /// The neighbours of the first of `queue`, each once. Meanwhile it fetches those of the next.
    #[inline(always)]
    pub fn distinct<'a>(&'a self, queue: &[VertexId], buffers: &'a mut Buffers) -> &'a [VertexId] {
        self.sides[0].prefetch(queue);
        match self.has_repeats {
            true => self.merge(queue[0], buffers),
            false => self.sides[0].list(queue[0], &mut buffers.0[0]),
        }
    }

    fn merge<'a>(&self, vertex: VertexId, Buffers([all, one]): &'a mut Buffers) -> &'a [VertexId] {
        all.clear();
        self.sides.iter().for_each(|it| all.extend_from_slice(it.list(vertex, one)));
        // This sort finds the ascending runs, and merges them.
        all.sort();
        all.dedup();
        all
    }
}
