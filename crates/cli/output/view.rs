//! The graph that is written out: all of it, a part, or its condensation.

use std::io;

use dgraph_core::internal::{Lists, Plan, Reservation, Side, Store};
use dgraph_core::{Graph, Label, Result, VertexId};

use super::table::Cell;

const ABSENT: u32 = u32::MAX;

pub struct View<'g> {
    pub store: &'g Store,
    /// Its vertices in ascending id order.
    pub vertices: Vec<u32>,
    pub weighted: bool,
    /// If set, vertices are written as their places in `vertices` counted from this, not as ids.
    pub first_number: Option<u64>,
    outs: Lists<'g>,
    /// The place in `vertices` of each vertex of the store, or of the one that stands for it.
    places: Vec<u32>,
    /// Set for a condensation.
    plan: Option<Plan<'g>>,
    _memory: Reservation<'g>,
}

impl<'g> View<'g> {
    /// The vertices that `keep` passes, and the edges between them.
    pub fn part(graph: &'g Graph, keep: impl Fn(VertexId) -> bool) -> Result<Self> {
        let store = graph.store();
        let longest = u64::from(store.facts().max_degree[Side::Out as usize]);
        let memory = store.reserve(24 * graph.vertex_count() as u64 + 16 * longest)?;
        let vertices: Vec<u32> =
            graph.vertices()?.filter(|&(it, _)| keep(it)).map(|(it, _)| it.raw()).collect();
        let mut places = vec![ABSENT; graph.vertex_count()];
        vertices.iter().zip(0..).for_each(|(&vertex, place)| places[vertex as usize] = place);
        let (outs, weighted) = (store.lists(Side::Out)?, graph.is_weighted());
        Ok(Self {
            store,
            vertices,
            weighted,
            first_number: None,
            outs,
            places,
            plan: None,
            _memory: memory,
        })
    }

    /// The DAG of SCCs, without duplicates or weights. `labels` gives the vertex that stands for
    /// each vertex's SCC.
    pub fn condensation(graph: &'g Graph, labels: &[VertexId]) -> Result<Self> {
        let mut view = Self::part(graph, |vertex| labels[vertex.index()] == vertex)?;
        view.places = labels.iter().map(|label| view.places[label.index()]).collect();
        Ok(Self { weighted: false, plan: Some(Plan::load(graph.store())?), ..view })
    }

    #[inline]
    pub fn place(&self, vertex: u32) -> u32 {
        self.places[vertex as usize]
    }

    /// What `vertex` is written as.
    #[inline]
    pub fn id(&self, vertex: u32) -> Cell<'g> {
        Cell::Id(match self.first_number {
            Some(first) => Label::Number(first + u64::from(self.place(vertex))),
            None => self.store.label(vertex),
        })
    }

    /// The original ids.
    pub fn labels(&self) -> impl Iterator<Item = Label<'g>> + Clone {
        self.vertices.iter().map(|&vertex| self.store.label(vertex))
    }

    /// Gives each vertex with its out-edges, by ascending target id. The vertices come in id
    /// order too, unless the store is being paged and the caller does not ask for `id_order`.
    pub fn for_each_list(
        &self,
        id_order: bool,
        mut visit: impl FnMut(u32, &[(u32, f64)]) -> io::Result<()>,
    ) -> io::Result<()> {
        let (mut edges, mut by_store) = (Vec::new(), Vec::new());
        if !id_order && self.store.is_paging() {
            by_store.clone_from(&self.vertices);
            by_store.sort_unstable();
        }
        for &vertex in if by_store.is_empty() { &self.vertices } else { &by_store } {
            self.gather(vertex, &mut edges);
            self.store.check().map_err(io::Error::other)?;
            edges.iter_mut().for_each(|(to, _)| *to = self.vertices[*to as usize]);
            visit(vertex, &edges)?;
        }
        Ok(())
    }

    /// Lists the out-edges of `vertex` by the places of their targets.
    fn gather(&self, vertex: u32, edges: &mut Vec<(u32, f64)>) {
        edges.clear();
        let Some(plan) = &self.plan else {
            let all = self.outs.edges(vertex).map(|(to, weight)| (self.place(to.raw()), weight));
            all.filter(|&(place, _)| place != ABSENT).for_each(|edge| edges.push(edge));
            return edges.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        };
        let (scc, mut targets) = (plan.scc_of(vertex), std::collections::BTreeSet::new());
        let members = plan.vertices(scc..scc + 1);
        for member in members.clone() {
            self.outs
                .for_each(member, |to| targets.extend((to >= members.end).then(|| self.place(to))));
        }
        edges.extend(targets.into_iter().map(|place| (place, 1.0)));
    }
}
