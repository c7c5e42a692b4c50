//! The graph of one level of Leiden, and sums over a node's links.

use dgraph_core::{Reservation, Result, Rows, Session, VertexId};

use crate::shared::ways::Ways;

/// The weight that ends at a node or a set of them, and that which starts there.
pub type Ends = [f64; 2];

/// Who is linked to whom, whatever the direction.
pub trait Links: Sync {
    /// Shows `visit` each link of `node` that has weight. Some may lead to the node itself.
    fn for_each(&self, node: usize, visit: impl FnMut(u32, f64));
    /// The most that it shows.
    fn count(&self, node: usize) -> usize;
}

/// The graph itself, with what turns its weights into those of the links.
pub struct Vertices<'a>(pub &'a Ways<'a>, pub f64);

impl Links for Vertices<'_> {
    #[inline(always)]
    fn for_each(&self, node: usize, mut visit: impl FnMut(u32, f64)) {
        let (&Self(ways, unit), vertex) = (self, VertexId::new(node as u32));
        for lists in &ways.sides {
            match ways.is_weighted {
                false => lists.neighbors(vertex).for_each(
                    #[inline(always)]
                    |it| visit(it.index() as u32, 1.0),
                ),
                true => lists.edges(vertex).for_each(|(other, weight)| {
                    (weight * unit > 0.0).then(|| visit(other.index() as u32, weight * unit));
                }),
            }
        }
    }

    #[inline(always)]
    fn count(&self, node: usize) -> usize {
        self.0.degree(VertexId::new(node as u32)) as usize
    }
}

/// Merged nodes. Their weights only steer the search, so 32 bits will do.
impl Links for Rows<'_, (u32, f32)> {
    #[inline(always)]
    fn for_each(&self, node: usize, mut visit: impl FnMut(u32, f64)) {
        self.get(node).iter().for_each(|&(other, weight)| visit(other, weight.into()));
    }

    #[inline(always)]
    fn count(&self, node: usize) -> usize {
        self.get(node).len()
    }
}

/// One thread's sums of weights, by the set that a link leads into.
pub struct Sums<'s> {
    /// All 0 between uses.
    weights: Vec<f64>,
    /// Those of the first `len` are not.
    sets: Vec<u32>,
    len: usize,
    _room: Reservation<'s>,
}

impl<'s> Sums<'s> {
    pub fn new(session: &Session<'s>) -> Result<Self> {
        let (_room, count) = (session.reserve_per_vertex(12)?, session.graph().vertex_count());
        Ok(Self { weights: vec![0.0; count + 1], sets: vec![0; count + 2], len: 0, _room })
    }

    /// Adds each link of `node` to the set that `set_of` gives for its far end. The sets are below
    /// or at the vertex count.
    #[inline(always)]
    pub fn add(&mut self, links: &impl Links, node: usize, set_of: impl Fn(u32) -> u32) {
        let (weights, sets, mut len) = (&mut self.weights[..], &mut self.sets[..], self.len);
        links.for_each(
            node,
            #[inline(always)]
            |other, weight| {
                let set = set_of(other);
                let old = weights[set as usize];
                // Writing in any case saves a branch that cannot be predicted.
                (weights[set as usize], sets[len]) = (old + weight, set);
                len += usize::from(old.to_bits() == 0);
            },
        );
        self.len = len;
    }

    #[inline(always)]
    pub fn get(&self, set: u32) -> f64 {
        self.weights[set as usize]
    }

    /// Shows `visit` each set with its sum, and starts anew.
    #[inline(always)]
    pub fn drain(&mut self, mut visit: impl FnMut(u32, f64)) {
        for &set in &self.sets[..std::mem::take(&mut self.len)] {
            visit(set, std::mem::take(&mut self.weights[set as usize]));
        }
    }
}
