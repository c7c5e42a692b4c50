//! The questions that a graph answers.

pub mod adjacency;
pub mod files;
pub mod id_order;
pub mod scan;
pub mod sccs;
mod similar;

use std::path::Path;

use petgraph::graph::{DiGraph, NodeIndex};

use self::adjacency::Adjacency;
use self::id_order::IdOrder;
use self::sccs::{Scc, Sccs};
use crate::flow::Side;
use crate::store::Store;
use crate::store::format::IdKind;
use crate::{Error, Label, Reservation, Result, VertexId, Vertices};

/// A directed graph in a store on disk, or built in memory.
///
/// A store's files are mapped, not loaded: opening takes the same short time for any size, and each
/// block is checked when it is first read. A rebuild of the folder does not disturb an open graph.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # dgraph_build::Builder::new().build_edges([(1, 2, 4.0), (2, 3, 1.5), (3, 1, 1.0), (3, 4, 2.0)], &dir)?;
/// let graph = dgraph_core::Graph::open(&dir)?.with_memory(1 << 30);
/// assert_eq!((graph.vertex_count(), graph.scc_count()), (4, 2));
/// let vertex = graph.vertex("3")?;
/// assert_eq!(graph.label(vertex)?.as_number(), Some(3));
/// assert_eq!(graph.in_edges(vertex)?, [(graph.vertex(2)?, 1.5)]);
/// assert_eq!((graph.scc(vertex)?.members().len(), graph.level(vertex)?), (3, 0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Graph {
    store: Store,
}

/// What is known of a graph's weights without reading them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct WeightSummary {
    /// The least finite weight.
    pub min: f64,
    /// The greatest finite weight.
    pub max: f64,
    /// How many are NaN or infinite.
    pub non_finite: u64,
    /// If true, all are whole numbers that fit a `u32`.
    pub whole: bool,
}

impl Graph {
    /// Opens the graph that was built in `dir`.
    ///
    /// # Errors
    /// Names the file that is missing, truncated, foreign or from another build.
    pub fn open(dir: impl AsRef<Path>) -> Result<Self> {
        let store = Store::open(dir.as_ref())?;
        if !store.facts().ordered {
            return Err(Error::Unordered { dir: dir.as_ref().to_owned() });
        }
        Ok(Self { store })
    }

    /// Writes the graph to `dir`, with the bytes that a build there would have written. A store
    /// in `dir` is replaced all at once or not at all, and other files stay.
    ///
    /// # Errors
    /// This graph is damaged, a build is writing to `dir`, or a write fails.
    pub fn save(&self, dir: impl AsRef<Path>) -> Result<()> {
        self.store.save(dir.as_ref())
    }

    /// Keeps runs over this graph within `bytes` of memory, mapped pages included.
    ///
    /// The default is most of what the machine, or its container, has free. What does not fit
    /// of the store is paged. A run whose per-vertex state does not fit fails with [`Error::Memory`].
    #[must_use]
    pub fn with_memory(mut self, bytes: u64) -> Self {
        self.store.set_budget(bytes);
        self
    }

    /// The number of vertices.
    pub fn vertex_count(&self) -> usize {
        self.store.facts().vertices as usize
    }

    /// The number of directed edges, duplicates and loops included.
    pub fn edge_count(&self) -> u64 {
        self.store.facts().edges
    }

    /// The number of edges from a vertex to itself.
    pub fn self_loop_count(&self) -> u64 {
        self.store.facts().self_loops
    }

    /// The number of edges that repeat the ends of another.
    pub fn duplicate_edge_count(&self) -> u64 {
        self.store.facts().duplicate_edges
    }

    /// The length of the longest list on `side`.
    pub fn max_degree(&self, side: Side) -> usize {
        self.store.facts().max_degree[side as usize] as usize
    }

    /// The number of strongly connected components.
    pub fn scc_count(&self) -> usize {
        self.store.facts().sccs as usize
    }

    /// The number of vertices in the largest strongly connected component.
    pub fn largest_scc(&self) -> usize {
        self.store.facts().largest_scc as usize
    }

    /// The number of SCCs on the longest path through the DAG of SCCs.
    pub fn level_count(&self) -> usize {
        self.store.facts().levels as usize
    }

    /// The size of the store's files together.
    pub fn store_bytes(&self) -> u64 {
        self.store.bytes()
    }

    /// Whether the edges have weights of their own. Otherwise each weighs 1.
    pub fn is_weighted(&self) -> bool {
        self.store.facts().weights.is_some()
    }

    /// The range of the weights, if the edges have any.
    pub fn weight_summary(&self) -> Option<WeightSummary> {
        self.store.facts().weights.map(|it| WeightSummary {
            min: it.min,
            max: it.max,
            non_finite: it.non_finite,
            whole: it.format.is_unsigned(),
        })
    }

    /// Whether the ids are names, not numbers.
    pub fn has_names(&self) -> bool {
        self.store.facts().ids == IdKind::Names
    }

    /// Whether the ids are numbers of which some are [negative](Label::Negative). All then fit an `i64`.
    pub fn has_negative_ids(&self) -> bool {
        self.store.facts().ids == IdKind::Signed
    }

    /// Finds a vertex by its id in the input, given as a number or as text. A binary search.
    ///
    /// # Errors
    /// [`Error::UnknownVertex`] if there is none.
    pub fn vertex<'a>(&self, id: impl Into<Label<'a>>) -> Result<VertexId> {
        let id = id.into();
        let found = self.store.find(id);
        self.store.check()?;
        found.map(VertexId).ok_or_else(|| Error::unknown(id.to_string()))
    }

    /// Like [`vertex`](Self::vertex), for an id that a person typed. If there is none, it reads all
    /// names, so that the error can suggest the closest.
    pub fn vertex_or_hint(&self, id: &str) -> Result<VertexId> {
        match self.vertex(id) {
            Err(Error::UnknownVertex { id, .. }) if self.has_names() => {
                let similar = similar::names(&self.store, &id);
                self.store.check().and(Err(Error::UnknownVertex { id, similar }))
            }
            found => found,
        }
    }

    /// The id that `vertex` had in the input.
    pub fn label(&self, vertex: VertexId) -> Result<Label<'_>> {
        let label = self.store.label(self.own(vertex)?);
        self.store.check().map(|()| label)
    }

    /// Every vertex with its id, in ascending order of id.
    pub fn vertices(&self) -> Result<impl ExactSizeIterator<Item = (VertexId, Label<'_>)>> {
        self.store.load_ids()?;
        let ordinals = 0..self.store.facts().vertices;
        Ok(ordinals
            .map(|ordinal| (VertexId(self.store.vertex_at(ordinal)), self.store.label_at(ordinal))))
    }

    /// Every vertex in the order of the store, which is the quickest to go through.
    pub fn vertex_ids(&self) -> Vertices {
        (0..self.store.facts().vertices).into()
    }

    /// The number of edges that end at `vertex`.
    pub fn in_degree(&self, vertex: VertexId) -> Result<usize> {
        self.read(Side::In, vertex, Adjacency::degree)
    }

    /// The number of edges that start at `vertex`.
    pub fn out_degree(&self, vertex: VertexId) -> Result<usize> {
        self.read(Side::Out, vertex, Adjacency::degree)
    }

    /// The source of each edge that ends at `vertex`, ascending.
    pub fn in_neighbors(&self, vertex: VertexId) -> Result<Vec<VertexId>> {
        self.read(Side::In, vertex, |lists, it| lists.neighbors(it).collect())
    }

    /// The target of each edge that starts at `vertex`, ascending.
    pub fn out_neighbors(&self, vertex: VertexId) -> Result<Vec<VertexId>> {
        self.read(Side::Out, vertex, |lists, it| lists.neighbors(it).collect())
    }

    /// The source and the weight of each edge that ends at `vertex`.
    pub fn in_edges(&self, vertex: VertexId) -> Result<Vec<(VertexId, f64)>> {
        self.read(Side::In, vertex, |lists, it| lists.edges(it).collect())
    }

    /// The target and the weight of each edge that starts at `vertex`.
    pub fn out_edges(&self, vertex: VertexId) -> Result<Vec<(VertexId, f64)>> {
        self.read(Side::Out, vertex, |lists, it| lists.edges(it).collect())
    }

    fn read<'g, T>(
        &'g self,
        side: Side,
        vertex: VertexId,
        read: impl FnOnce(&Adjacency<'g>, VertexId) -> T,
    ) -> Result<T> {
        let found = read(&self.adjacency(side)?, VertexId(self.own(vertex)?));
        self.store.check().map(|()| found)
    }

    /// The SCC that holds `vertex`.
    pub fn scc(&self, vertex: VertexId) -> Result<Scc> {
        Ok(self.sccs()?.of(VertexId(self.own(vertex)?)))
    }

    /// The level of the SCC that holds `vertex`, counted from 0.
    pub fn level(&self, vertex: VertexId) -> Result<usize> {
        Ok(self.sccs()?.level(self.scc(vertex)?))
    }

    /// All lists of `side`, to read many without a copy.
    pub fn adjacency(&self, side: Side) -> Result<Adjacency<'_>> {
        self.store.lists(side).map(Adjacency)
    }

    /// All SCCs and their levels. The first call checks them.
    pub fn sccs(&self) -> Result<Sccs<'_>> {
        Sccs::load(&self.store)
    }

    /// The order of the ids. The first call checks it.
    pub fn id_order(&self) -> Result<IdOrder<'_>> {
        IdOrder::load(&self.store)
    }

    /// Fails if any read so far met damage. Call it before using what an [`Adjacency`] gave.
    #[inline]
    pub fn ensure_undamaged(&self) -> Result<()> {
        self.store.check()
    }

    /// Sets `bytes` of the memory budget aside, for something that you allocate.
    ///
    /// # Errors
    /// [`Error::Memory`] if they do not fit.
    pub fn reserve(&self, bytes: u64) -> Result<Reservation<'_>> {
        self.store.reserve(bytes)
    }

    /// Whether the store outgrows what the budget leaves it, and so is best read in store order.
    pub fn is_paging(&self) -> bool {
        self.store.is_paging()
    }

    /// Calls `visit` with the source, the target and the weight of every edge, in store order.
    ///
    /// # Errors
    /// Stops at the first damaged block. The edges visited before it were sound.
    pub fn for_each_edge(&self, mut visit: impl FnMut(VertexId, VertexId, f64)) -> Result<()> {
        let lists = self.store.lists(Side::Out)?;
        (0..self.store.facts().vertices).try_for_each(|from| {
            let edges = lists.edges(from);
            self.store.check()?;
            edges.for_each(|(to, weight)| visit(VertexId(from), to, weight));
            self.store.check()
        })
    }

    /// Reads the whole store and checks every byte, and that the files agree with each other.
    pub fn verify(&self) -> Result<()> {
        self.store.verify()
    }

    /// A copy in memory. The node of a vertex has the index [`VertexId::index`].
    pub fn to_petgraph(&self) -> Result<DiGraph<Label<'_>, f64, usize>> {
        let mut copy = DiGraph::with_capacity(self.vertex_count(), self.edge_count() as usize);
        for vertex in 0..self.store.facts().vertices {
            copy.add_node(self.store.label(vertex));
        }
        self.for_each_edge(|from, to, weight| {
            copy.add_edge(NodeIndex::new(from.index()), NodeIndex::new(to.index()), weight);
        })?;
        Ok(copy)
    }

    /// The DAG of SCCs, its nodes in topological order. A node lists its vertices, and an edge
    /// counts the edges it stands for.
    pub fn condensation(&self) -> Result<DiGraph<Vec<VertexId>, u64, usize>> {
        let (sccs, mut dag) = (self.sccs()?, DiGraph::default());
        sccs.iter().for_each(|scc| _ = dag.add_node(scc.members().into_iter().collect()));
        for from in sccs.iter() {
            for (to, count) in sccs.successors(from)? {
                dag.add_edge(NodeIndex::new(from.index()), NodeIndex::new(to.index()), count);
            }
        }
        Ok(dag)
    }

    /// The graph in `store`, which is ordered.
    #[doc(hidden)]
    pub fn from_store(store: Store) -> Self {
        Self { store }
    }

    #[doc(hidden)]
    #[inline]
    pub fn store(&self) -> &Store {
        &self.store
    }

    #[doc(hidden)]
    pub fn store_mut(&mut self) -> &mut Store {
        &mut self.store
    }

    /// The number of `vertex`, unless it can only be a handle to a larger graph.
    #[doc(hidden)]
    pub fn own(&self, vertex: VertexId) -> Result<u32> {
        match vertex.index() < self.vertex_count() {
            true => Ok(vertex.0),
            false => Err(Error::unknown(format!("{vertex:?}"))),
        }
    }
}

impl std::fmt::Debug for Graph {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Graph")
            .field("dir", &self.store.dir())
            .field("vertices", &self.vertex_count())
            .field("edges", &self.edge_count())
            .finish_non_exhaustive()
    }
}
