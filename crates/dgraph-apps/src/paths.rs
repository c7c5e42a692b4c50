//! Shortest paths from distances, and the check that distances are right.

use dgraph_core::internal::{Session, Side};
use dgraph_core::{Executor, VertexId};

use crate::method::inspect;
use crate::weights::Costs;
use crate::{Error, Result};

const NONE: u32 = u32::MAX;

/// A tree of shortest paths from the root.
///
/// Among the shortest paths to a vertex it holds one with the fewest edges, and among the parents
/// that allow that, the one with the smallest id. So it does not depend on method or threads.
#[derive(Clone, Debug)]
pub struct Parents {
    root: VertexId,
    parents: Vec<u32>,
}

impl Parents {
    /// The vertex before `vertex` on its path. The root and unreached vertices have none.
    pub fn parent(&self, vertex: VertexId) -> Option<VertexId> {
        let parent = *self.parents.get(vertex.index())?;
        (parent != NONE && vertex != self.root).then(|| VertexId::from_raw(parent))
    }

    /// The vertices from the root to `target`, both included, if the root reaches it.
    pub fn path_to(&self, target: VertexId) -> Option<Vec<VertexId>> {
        let mut path: Vec<_> = std::iter::successors(Some(target), |&it| self.parent(it)).collect();
        path.reverse();
        (path[0] == self.root).then_some(path)
    }
}

/// Distances from a root, of either kind. Unreached is infinite.
pub struct Distances<'a, T> {
    pub root: VertexId,
    pub values: &'a [T],
    pub as_f64: fn(T) -> f64,
}

impl<T: Copy + Sync> Distances<'_, T> {
    fn at(&self, vertex: u32) -> f64 {
        (self.as_f64)(self.values[vertex as usize])
    }

    pub fn parents(&self, executor: &Executor<'_>, costs: &Costs) -> Result<Parents> {
        executor.graph().own(self.root)?;
        let mut parents = Vec::new();
        inspect(executor, self.values, 14, |session| {
            self.tight_tree(session, costs).map(|it| parents = it)
        })?;
        Ok(Parents { root: self.root, parents })
    }

    /// Searches breadth first over the edges that lie on shortest paths. Taking any such edge
    /// would not do: edges of weight zero can form a cycle.
    fn tight_tree(&self, session: &Session<'_>, costs: &Costs) -> Result<Vec<u32>> {
        let (lists, ranks) = (session.store.lists(Side::Out)?, session.store.ranks()?);
        let (mut parents, mut settled) =
            (vec![NONE; self.values.len()], vec![false; self.values.len()]);
        let mut layer = vec![self.root.raw()];
        parents[self.root.index()] = self.root.raw();
        while !layer.is_empty() {
            session.checkpoint()?;
            layer.sort_unstable();
            layer.iter().for_each(|&vertex| settled[vertex as usize] = true);
            for from in std::mem::take(&mut layer) {
                for (to, cost) in costs.apply(VertexId::from_raw(from), lists.edges(from)) {
                    let parent = &mut parents[to.index()];
                    if !settled[to.index()] && self.at(from) + cost == self.at(to.raw()) {
                        layer.extend((*parent == NONE).then_some(to.raw()));
                        if *parent == NONE || ranks.at(from) < ranks.at(*parent) {
                            *parent = from;
                        }
                    }
                }
            }
        }
        Ok(parents)
    }

    /// Distances are right if no edge shortens one, and each is the length of a real path.
    pub fn check(&self, executor: &Executor<'_>, costs: &Costs) -> Result<()> {
        let root = executor.graph().own(self.root)?;
        inspect(executor, self.values, 14, |session| {
            let (store, lists) = (session.store, session.store.lists(Side::Out)?);
            let wrong = |vertex, why: String| {
                Err(Error::check(format!(
                    "the distance {} of vertex {} {why}",
                    self.at(vertex),
                    store.label(vertex)
                )))
            };
            if self.at(root) != 0.0 {
                return wrong(root, "should be 0, as it is the root".into());
            }
            let parents = self.tight_tree(session, costs)?;
            // Rounding can make a cycle of weight zero seem to shorten a path.
            let rounds = store.facts().weights.is_some_and(|it| it.min < 0.0)
                && matches!(costs, Costs::Stored);
            let finite =
                (0..session.vertices()).map(|it| self.at(it).abs()).filter(|it| it.is_finite());
            let slack = if rounds { 64.0 * f64::EPSILON * finite.fold(0.0, f64::max) } else { 0.0 };
            for from in (0..session.vertices()).filter(|&it| self.at(it) != f64::INFINITY) {
                if parents[from as usize] == NONE {
                    return wrong(from, "is the length of no path".into());
                }
                for (to, cost) in costs.apply(VertexId::from_raw(from), lists.edges(from)) {
                    if self.at(from) + cost + slack < self.at(to.raw()) {
                        return wrong(
                            to.raw(),
                            format!("is longer than the path through {}", store.label(from)),
                        );
                    }
                }
            }
            Ok(())
        })
    }
}
