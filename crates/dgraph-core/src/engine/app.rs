//! The contract between an app and the executor.

use std::cell::Cell;

use crate::Flow;
use crate::store::Store;
use crate::store::decoded::Decoded;
use crate::store::format::Side;
use crate::store::lists::Lists;
use crate::{Edges, Label, Neighbors, Result, VertexId};

/// An algorithm written from the point of view of one vertex.
///
/// The executor sets every vertex to [`init`](Self::init), then solves the SCCs in the order of
/// the [`flow`](Self::flow). It sweeps an SCC, calling [`update`](Self::update) on its vertices,
/// until one whole sweep reports every vertex converged. Between whole sweeps it may update only
/// the vertices that did not converge and those that read them.
///
/// [`Executor`](crate::Executor) has an example.
pub trait SccDagApp: Sync {
    /// What each vertex holds. It may be of any size, and is never seen half written.
    type Value: Copy + Send + Sync;

    /// The value of `vertex` before its first update.
    fn init(&self, vertex: Vertex<'_>) -> Self::Value;

    /// The next value of `vertex`, from its own and its neighbours' `values`.
    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, Self::Value>) -> Update<Self::Value>;

    /// Which neighbours' values `update` reads. The default is [`Flow::Forward`].
    fn flow(&self) -> Flow {
        Flow::Forward
    }

    /// Return true if `update` gives the final value as soon as the neighbours have theirs.
    /// A vertex on no cycle is then updated once, not again to see it converge.
    fn settles_in_one_update(&self) -> bool {
        false
    }
}

impl Flow {
    /// The sides whose values a vertex reads.
    #[doc(hidden)]
    pub fn inputs(self) -> &'static [Side] {
        match self {
            Self::Forward => &[Side::In],
            Self::Backward => &[Side::Out],
            Self::Both => &[Side::In, Side::Out],
        }
    }
}

/// What [`SccDagApp::update`] returns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Update<T> {
    pub(super) value: T,
    pub(super) converged: bool,
}

impl<T> Update<T> {
    /// The new value, and whether it is the same as the old one, or near enough.
    #[inline(always)]
    pub fn new(value: T, converged: bool) -> Self {
        Self { value, converged }
    }
}

/// Both sides of a graph, ready to be read.
pub(super) struct Topology<'a> {
    pub store: &'a Store,
    sides: [Lists<'a>; 2],
}

impl<'a> Topology<'a> {
    pub fn load(store: &'a Store) -> Result<Self> {
        Ok(Self { store, sides: [store.lists(Side::In)?, store.lists(Side::Out)?] })
    }

    #[inline(always)]
    pub fn lists(&self, side: Side) -> &Lists<'a> {
        &self.sides[side as usize]
    }
}

/// One vertex, as an app sees it.
#[derive(Clone, Copy)]
pub struct Vertex<'a> {
    pub(super) number: u32,
    pub(super) topology: &'a Topology<'a>,
    pub(super) reader: &'a Reader,
}

/// What one thread holds to read lists.
#[derive(Default)]
pub(super) struct Reader {
    /// By side.
    pub decoded: [Decoded; 2],
    pub edges_scanned: Cell<u64>,
}

impl<'a> Vertex<'a> {
    /// Its handle, for [`Values::get`] and for comparing with other vertices.
    #[inline(always)]
    pub fn id(self) -> VertexId {
        VertexId(self.number)
    }

    /// The id it had in the input.
    #[inline]
    pub fn label(self) -> Label<'a> {
        self.topology.store.label(self.number)
    }

    /// The number of edges that end here.
    #[inline(always)]
    pub fn in_degree(self) -> usize {
        self.topology.lists(Side::In).degree(self.number) as usize
    }

    /// The number of edges that start here.
    #[inline(always)]
    pub fn out_degree(self) -> usize {
        self.topology.lists(Side::Out).degree(self.number) as usize
    }

    /// The sources of its in-edges.
    #[inline(always)]
    pub fn in_neighbors(self) -> Neighbors<'a> {
        self.scan(Side::In)
    }

    /// The targets of its out-edges.
    #[inline(always)]
    pub fn out_neighbors(self) -> Neighbors<'a> {
        self.scan(Side::Out)
    }

    /// The source and the weight of each in-edge.
    #[inline(always)]
    pub fn in_edges(self) -> Edges<'a> {
        self.topology.lists(Side::In).with_weights(self.number, self.scan(Side::In))
    }

    /// The target and the weight of each out-edge.
    #[inline(always)]
    pub fn out_edges(self) -> Edges<'a> {
        self.topology.lists(Side::Out).with_weights(self.number, self.scan(Side::Out))
    }

    #[inline(always)]
    fn scan(self, side: Side) -> Neighbors<'a> {
        let (lists, Reader { decoded, edges_scanned }) = (self.topology.lists(side), self.reader);
        let (neighbors, degree) = match decoded[side as usize].get(self.number) {
            Some(list) => (lists.replay(list), list.len() as u64),
            None => (lists.neighbors(self.number), lists.degree(self.number).into()),
        };
        edges_scanned.set(edges_scanned.get() + degree);
        neighbors
    }
}

impl std::fmt::Debug for Vertex<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Vertex").field(&self.label()).finish()
    }
}

/// The values of consecutive vertices.
#[derive(Clone, Copy)]
pub(super) struct Window<'a, T> {
    pub first: u32,
    pub values: &'a [T],
}

impl<'a, T> Window<'a, T> {
    pub const EMPTY: Self = Self { first: 0, values: &[] };

    #[inline(always)]
    pub fn get(&self, vertex: u32) -> Option<&'a T> {
        self.values.get(vertex.wrapping_sub(self.first) as usize)
    }
}

/// The values that an update may read.
pub struct Values<'a, T> {
    /// What this thread is writing. It hides the same vertices in `shared`.
    pub(super) local: Window<'a, T>,
    /// What no thread is writing.
    pub(super) shared: Window<'a, T>,
    /// Returned for a read against the flow, which fails the run.
    pub(super) stand_in: &'a T,
    pub(super) misread: &'a Cell<Option<u32>>,
    /// Neighbours that lie only against the flow. Empty except in debug builds.
    pub(super) forbidden: &'a [u32],
}

impl<T: Copy> Values<'_, T> {
    /// The value of `vertex`, which is the one being updated or a neighbour that the app's
    /// [`Flow`] lets it read.
    ///
    /// Reading one whose SCC is not solved yet fails the run with
    /// [`Error::AgainstFlow`](crate::Error::AgainstFlow). Debug builds also catch reads against
    /// the flow inside an SCC.
    #[inline(always)]
    pub fn get(&self, vertex: VertexId) -> T {
        let found = self.local.get(vertex.0).or_else(|| self.shared.get(vertex.0));
        match found {
            Some(value) if !(cfg!(debug_assertions) && self.forbidden.contains(&vertex.0)) => {
                *value
            }
            _ => {
                self.misread.set(Some(vertex.0));
                *self.stand_in
            }
        }
    }
}

impl<T> std::fmt::Debug for Values<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Values").finish_non_exhaustive()
    }
}
