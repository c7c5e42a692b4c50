//! The graph that is written out: all of it, a part, or its condensation.

use std::io;

use dgraph_core::{Adjacency, Graph, Label, Reservation, Result, Sccs, Side, VertexId};

use crate::cell::Cell;

const ABSENT: u32 = u32::MAX;

pub struct View<'g> {
    pub graph: &'g Graph,
    /// Its vertices in ascending id order.
    pub vertices: Vec<VertexId>,
    pub weighted: bool,
    /// If set, vertices are written as their places in `vertices` counted from this, not as ids.
    pub first_number: Option<u64>,
    outs: Adjacency<'g>,
    /// The place in `vertices` of each vertex of the graph, or of the one that stands for it.
    places: Vec<u32>,
    /// Set for a condensation.
    sccs: Option<Sccs<'g>>,
    _memory: Reservation<'g>,
}

impl<'g> View<'g> {
    /// The vertices that `keep` passes, and the edges between them.
    pub fn part(graph: &'g Graph, keep: impl Fn(VertexId) -> bool) -> Result<Self> {
        let longest = graph.max_degree(Side::Out) as u64;
        // The ids of the targets are read at random, and so have to stay in memory too.
        drop(graph.reserve(36 * graph.vertex_count() as u64 + 16 * longest)?);
        let memory = graph.reserve(24 * graph.vertex_count() as u64 + 16 * longest)?;
        let vertices: Vec<_> = graph.vertices()?.map(|(it, _)| it).filter(|&it| keep(it)).collect();
        graph.ensure_undamaged()?;
        let mut places = vec![ABSENT; graph.vertex_count()];
        vertices.iter().zip(0..).for_each(|(vertex, place)| places[vertex.index()] = place);
        Ok(Self {
            graph,
            vertices,
            weighted: graph.is_weighted(),
            first_number: None,
            outs: graph.adjacency(Side::Out)?,
            places,
            sccs: None,
            _memory: memory,
        })
    }

    /// The DAG of SCCs, each under its smallest id, without duplicates or weights.
    pub fn condensation(graph: &'g Graph) -> Result<Self> {
        let (sccs, order) = (graph.sccs()?, graph.id_order()?);
        let heads = || {
            let members = sccs.iter().map(|scc| scc.members());
            members.filter_map(|all| Some((all, all.iter().min_by_key(|&it| order.ordinal(it))?)))
        };
        let mut is_head = vec![false; graph.vertex_count()];
        heads().for_each(|(_, head)| is_head[head.index()] = true);
        let mut view = Self::part(graph, |vertex| is_head[vertex.index()])?;
        for (members, head) in heads() {
            let place = view.place(head);
            view.places[members.indices()].fill(place);
        }
        Ok(Self { weighted: false, sccs: Some(sccs), ..view })
    }

    #[inline]
    pub fn place(&self, vertex: VertexId) -> u32 {
        self.places[vertex.index()]
    }

    /// What `vertex` is written as.
    #[inline]
    pub fn id(&self, vertex: VertexId) -> Cell<'g> {
        match self.first_number {
            Some(first) => Cell::Id(Label::Number(first + u64::from(self.place(vertex)))),
            None => Cell::id(self.graph, vertex),
        }
    }

    /// The original ids.
    pub fn ids(&self) -> impl Iterator<Item = Cell<'g>> {
        self.vertices.iter().map(|&vertex| Cell::id(self.graph, vertex))
    }

    /// The original ids, if they are names.
    pub fn names(&self) -> impl Iterator<Item = &'g str> {
        self.ids().map_while(|id| if let Cell::Id(Label::Name(it)) = id { Some(it) } else { None })
    }

    /// Gives each vertex with its out-edges, by ascending target id. The vertices come in id
    /// order too, unless the store is being paged and the caller does not ask for `id_order`.
    pub fn for_each_list(
        &self,
        id_order: bool,
        mut visit: impl FnMut(VertexId, &[(VertexId, f64)]) -> io::Result<()>,
    ) -> io::Result<()> {
        let (mut edges, mut by_store) = (Vec::new(), Vec::new());
        if !id_order && self.graph.is_paging() {
            by_store.clone_from(&self.vertices);
            by_store.sort_unstable();
        }
        for &vertex in if by_store.is_empty() { &self.vertices } else { &by_store } {
            edges.clear();
            self.gather(vertex, &mut edges).map_err(io::Error::other)?;
            visit(vertex, &edges)?;
        }
        Ok(())
    }

    fn gather(&self, vertex: VertexId, edges: &mut Vec<(VertexId, f64)>) -> Result<()> {
        // While they are sorted, the targets are places.
        let mut add = |to, weight| match self.place(to) {
            ABSENT => {}
            place => edges.push((VertexId::new(place), weight)),
        };
        match &self.sccs {
            None => self.outs.edges(vertex).for_each(|(to, weight)| add(to, weight)),
            Some(sccs) => {
                let successors = sccs.successors(sccs.of(vertex))?.into_iter();
                successors
                    .filter_map(|(it, _)| it.members().iter().next())
                    .for_each(|to| add(to, 1.0));
            }
        }
        edges.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        edges.iter_mut().for_each(|(to, _)| *to = self.vertices[to.index()]);
        self.graph.ensure_undamaged()
    }
}
