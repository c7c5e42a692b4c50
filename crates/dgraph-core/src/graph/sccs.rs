//! The SCCs and their levels.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::store::Store;
use crate::store::column::Column;
use crate::store::plan::Plan;
use crate::{Result, Side, VertexId, Vertices};

/// One strongly connected component.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scc {
    index: u32,
    members: Vertices,
    cyclic: bool,
}

impl Scc {
    #[inline(always)]
    pub(crate) fn of(plan: &Plan<'_>, index: u32) -> Self {
        let members = plan.vertices(index..index + 1).into();
        Self { index, members, cyclic: plan.is_cyclic(index) }
    }

    /// Its number, below the SCC count. Every edge between two SCCs leads to the higher number.
    #[inline]
    pub fn index(self) -> usize {
        self.index as usize
    }

    /// Its vertices.
    #[inline]
    pub fn members(self) -> Vertices {
        self.members
    }

    /// Whether it has a cycle. Only a single vertex without a loop has none.
    #[inline]
    pub fn is_cyclic(self) -> bool {
        self.cyclic
    }
}

/// All SCCs of a graph, from [`Graph::sccs`](crate::Graph::sccs).
///
/// Its methods panic if the vertex, SCC or level is beyond this graph's last.
#[derive(Clone, Copy)]
pub struct Sccs<'g> {
    store: &'g Store,
    plan: Plan<'g>,
    /// The first SCC of each level, then the SCC count.
    levels: Column<'g>,
}

impl<'g> Sccs<'g> {
    pub(super) fn load(store: &'g Store) -> Result<Self> {
        Ok(Self { store, plan: Plan::load(store)?, levels: store.level_starts()? })
    }

    /// The SCC that has `index`.
    #[inline(always)]
    pub fn get(&self, index: usize) -> Scc {
        assert!(index < self.store.facts().sccs as usize, "the SCC is of another graph");
        Scc::of(&self.plan, index as u32)
    }

    /// The SCC that holds `vertex`. A binary search.
    pub fn of(&self, vertex: VertexId) -> Scc {
        assert!(vertex.0 < self.store.facts().vertices, "the vertex is of another graph");
        Scc::of(&self.plan, self.plan.scc_of(vertex.0))
    }

    /// All of them, in topological order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Scc> + ExactSizeIterator + Clone + 'g {
        let plan = self.plan;
        (0..self.store.facts().sccs).map(move |index| Scc::of(&plan, index))
    }

    /// The first of those with the most vertices, unless the graph is empty.
    pub fn largest(&self) -> Option<Scc> {
        self.iter().rev().max_by_key(|scc| scc.members.len())
    }

    /// The number of SCCs before `scc` on the longest path that leads to it. A binary search.
    pub fn level(&self, scc: Scc) -> usize {
        self.levels.range_of(self.get(scc.index()).index, 0) as usize
    }

    /// The indices of the SCCs of `level`.
    pub fn in_level(&self, level: usize) -> Range<usize> {
        assert!(level < self.store.facts().levels as usize, "the graph has no such level");
        self.levels.get(level) as usize..self.levels.get(level + 1) as usize
    }

    /// The other SCCs that edges of `scc` lead to, ascending, each with the count of those edges.
    pub fn successors(&self, scc: Scc) -> Result<Vec<(Scc, u64)>> {
        let (outs, members) = (self.store.lists(Side::Out)?, self.get(scc.index()).members);
        let mut counts = BTreeMap::new();
        for member in members {
            let beyond = outs.neighbors(member.0).filter(|&it| !members.contains(it));
            beyond.for_each(|it| *counts.entry(self.plan.scc_of(it.0)).or_insert(0) += 1);
        }
        self.store.check()?;
        Ok(counts.into_iter().map(|(index, count)| (Scc::of(&self.plan, index), count)).collect())
    }
}

impl std::fmt::Debug for Sccs<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Sccs").finish_non_exhaustive()
    }
}
