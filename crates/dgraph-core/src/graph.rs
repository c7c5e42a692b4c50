use std::path::Path;

use petgraph::graph::{DiGraph, NodeIndex};

use crate::exec::plan::Plan;
use crate::store::Store;
use crate::store::format::{IdKind, Side};
use crate::{Error, Label, Result, VertexId};

/// A directed graph in a store on disk.
///
/// The files are mapped, not loaded: opening takes the same short time for any size, and each
/// block is checked when it is first read. A rebuild of the folder does not disturb an open graph.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # dgraph_build::Builder::new().build_edges([(1, 2, 4.0), (2, 3, 1.5), (3, 1, 1.0), (3, 4, 2.0)], &dir)?;
/// let graph = dgraph_core::Graph::open(&dir)?.with_memory(1 << 30);
/// assert_eq!((graph.vertex_count(), graph.scc_count()), (4, 2));
/// let vertex = graph.vertex("3")?;
/// assert_eq!(graph.label(vertex)?.as_number(), Some(3));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Graph {
    store: Store,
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

    /// Keeps runs over this graph within `bytes` of memory, mapped pages included.
    ///
    /// The default is most of what the machine, or its container, has free. Edges that do not
    /// fit are streamed; a run whose per-vertex state does not fit fails with [`Error::Memory`].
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

    /// Whether the ids are names, not numbers.
    pub fn has_names(&self) -> bool {
        self.store.facts().ids == IdKind::Names
    }

    /// Finds a vertex by its id in the input, given as a number or as text. A binary search.
    ///
    /// # Errors
    /// [`Error::UnknownVertex`] if there is none.
    pub fn vertex<'a>(&self, id: impl Into<Label<'a>>) -> Result<VertexId> {
        let id = id.into();
        let found = self.store.find(id);
        self.store.check()?;
        found.map(VertexId).ok_or_else(|| Error::UnknownVertex { id: id.to_string() })
    }

    /// The id that `vertex` had in the input.
    pub fn label(&self, vertex: VertexId) -> Result<Label<'_>> {
        let label = self.store.label(self.own(vertex)?);
        self.store.check().map(|()| label)
    }

    /// Every vertex with its id, in ascending order of id.
    pub fn vertices(&self) -> Result<impl ExactSizeIterator<Item = (VertexId, Label<'_>)>> {
        self.store.load_ids()?;
        let ranks = 0..self.store.facts().vertices;
        Ok(ranks.map(|rank| (VertexId(self.store.vertex_at(rank)), self.store.label_at(rank))))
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
        let (plan, lists) = (Plan::load(&self.store)?, self.store.lists(Side::Out)?);
        let (sccs, scc_of) = (0..self.store.facts().sccs, plan.scc_of_each_vertex());
        let mut dag = DiGraph::default();
        for scc in sccs.clone() {
            dag.add_node(plan.vertices(scc..scc + 1).map(VertexId).collect());
        }
        for scc in sccs {
            let mut counts = std::collections::BTreeMap::new();
            for vertex in plan.vertices(scc..scc + 1) {
                lists.for_each(vertex, |to| *counts.entry(scc_of[to as usize]).or_insert(0) += 1);
            }
            for (to, count) in counts.into_iter().filter(|&(to, _)| to != scc) {
                dag.add_edge(NodeIndex::new(scc as usize), NodeIndex::new(to as usize), count);
            }
        }
        self.store.check().map(|()| dag)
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
            false => Err(Error::UnknownVertex { id: format!("{vertex:?}") }),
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
