//! A vertex and its lists.

use std::cell::Cell;

use crate::flow::Side;
use crate::store::Store;
use crate::store::held::Held;
use crate::store::lists::Lists;
use crate::{Edges, Label, Neighbors, Result, VertexId};

/// Both sides of a graph, ready to be read.
pub(crate) struct Topology<'a> {
    pub store: &'a Store,
    sides: [Lists<'a>; 2],
}

impl<'a> Topology<'a> {
    pub fn load(store: &'a Store) -> Result<Self> {
        Ok(Self { store, sides: [store.lists(Side::In)?, store.lists(Side::Out)?] })
    }

    /// Reads `side` from `lists`.
    pub fn with(mut self, side: Side, lists: Lists<'a>) -> Self {
        self.sides[side as usize] = lists;
        self
    }

    #[inline(always)]
    pub fn lists(&self, side: Side) -> &Lists<'a> {
        &self.sides[side as usize]
    }
}

/// What one thread holds to read lists.
pub(crate) struct Reader<'a> {
    pub topology: &'a Topology<'a>,
    /// The lists that are decoded already, by side.
    pub held: [Held<'a>; 2],
    /// The weight of every held edge, in place of the stored ones.
    pub weight: Option<f64>,
    pub edges_scanned: Cell<u64>,
}

impl<'a> Reader<'a> {
    #[inline(always)]
    pub fn new(topology: &'a Topology<'a>) -> Self {
        Self { topology, held: [Held::NONE; 2], weight: None, edges_scanned: Cell::new(0) }
    }

    #[inline(always)]
    pub fn vertex(&self, number: u32) -> Vertex<'_> {
        Vertex { number, reader: self }
    }
}

/// One vertex, as an app sees it.
#[derive(Clone, Copy)]
pub struct Vertex<'a> {
    number: u32,
    reader: &'a Reader<'a>,
}

impl<'a> Vertex<'a> {
    /// Its handle, for [`Values::get`](crate::Values::get) and for comparing with other vertices.
    #[inline(always)]
    pub fn id(self) -> VertexId {
        VertexId(self.number)
    }

    /// The id it had in the input.
    #[inline]
    pub fn label(self) -> Label<'a> {
        self.reader.topology.store.label(self.number)
    }

    /// The number of edges that end here.
    #[inline(always)]
    pub fn in_degree(self) -> usize {
        self.reader.topology.lists(Side::In).degree(self.number) as usize
    }

    /// The number of edges that start here.
    #[inline(always)]
    pub fn out_degree(self) -> usize {
        self.reader.topology.lists(Side::Out).degree(self.number) as usize
    }

    /// The sources of its in-edges.
    #[inline(always)]
    pub fn in_neighbors(self) -> Neighbors<'a> {
        self.neighbors(Side::In)
    }

    /// The targets of its out-edges.
    #[inline(always)]
    pub fn out_neighbors(self) -> Neighbors<'a> {
        self.neighbors(Side::Out)
    }

    /// The source and the weight of each in-edge.
    #[inline(always)]
    pub fn in_edges(self) -> Edges<'a> {
        self.edges(Side::In)
    }

    /// The target and the weight of each out-edge.
    #[inline(always)]
    pub fn out_edges(self) -> Edges<'a> {
        self.edges(Side::Out)
    }

    /// The far end of each of its edges on `side`.
    #[inline(always)]
    pub fn neighbors(self, side: Side) -> Neighbors<'a> {
        let Reader { topology, held, edges_scanned, .. } = self.reader;
        let lists = topology.lists(side);
        let (neighbors, degree) = match held[side as usize].get(self.number) {
            Some(list) => (lists.replay(list), list.len() as u64),
            None => (lists.neighbors(self.number), lists.degree(self.number).into()),
        };
        edges_scanned.set(edges_scanned.get() + degree);
        neighbors
    }

    /// The far end and the weight of each of its edges on `side`.
    #[inline(always)]
    pub fn edges(self, side: Side) -> Edges<'a> {
        let Reader { topology, held, weight, .. } = self.reader;
        match weight.filter(|_| held[side as usize].get(self.number).is_some()) {
            Some(weight) => self.neighbors(side).all_weighing(weight),
            None => topology.lists(side).with_weights(self.number, self.neighbors(side)),
        }
    }
}

impl std::fmt::Debug for Vertex<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Vertex").field(&self.label()).finish()
    }
}
