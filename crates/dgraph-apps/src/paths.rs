//! Shortest paths from distances, and the check that distances are right.

use dgraph_core::{Executor, Session, Side, VertexId};

use crate::error::name;
use crate::method::inspect;
use crate::weights::Costs;
use crate::{Error, Result};

const NONE: VertexId = VertexId::new(u32::MAX);

/// A tree of shortest paths from the root.
///
/// Among the shortest paths to a vertex it holds one with the fewest edges, and among the parents
/// that allow that, the one with the smallest id. So it does not depend on method or threads.
#[derive(Clone, Debug)]
pub struct Parents {
    root: VertexId,
    parents: Vec<VertexId>,
}

impl Parents {
    /// The vertex before `vertex` on its path. The root and unreached vertices have none.
    pub fn parent(&self, vertex: VertexId) -> Option<VertexId> {
        let parent = *self.parents.get(vertex.index())?;
        (parent != NONE && vertex != self.root).then_some(parent)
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
    fn at(&self, vertex: VertexId) -> f64 {
        (self.as_f64)(self.values[vertex.index()])
    }

    pub fn parents(&self, executor: &Executor<'_>, costs: &Costs<'_>) -> Result<Parents> {
        executor.graph().label(self.root)?;
        let parents = inspect(executor, self.values, 13, |it| self.tight_tree(it, costs))?;
        Ok(Parents { root: self.root, parents })
    }

    /// Searches breadth first over the edges that lie on shortest paths. Taking any such edge
    /// would not do: edges of weight zero can form a cycle.
    fn tight_tree(&self, session: &Session<'_>, costs: &Costs<'_>) -> Result<Vec<VertexId>> {
        let (outs, order) = (session.graph().adjacency(Side::Out)?, session.graph().id_order()?);
        let (mut parents, mut settled) =
            (vec![NONE; self.values.len()], vec![false; self.values.len()]);
        let mut layer = vec![self.root];
        parents[self.root.index()] = self.root;
        while !layer.is_empty() {
            session.checkpoint()?;
            layer.sort_unstable();
            layer.iter().for_each(|vertex| settled[vertex.index()] = true);
            for from in std::mem::take(&mut layer) {
                for (to, cost) in costs.apply(from, outs.edges(from)) {
                    let parent = &mut parents[to.index()];
                    if !settled[to.index()] && self.at(from) + cost == self.at(to) {
                        layer.extend((*parent == NONE).then_some(to));
                        if *parent == NONE || order.ordinal(from) < order.ordinal(*parent) {
                            *parent = from;
                        }
                    }
                }
            }
        }
        Ok(parents)
    }

    /// Distances are right if no edge shortens one, and each is the length of a real path.
    pub fn check(&self, executor: &Executor<'_>, costs: &Costs<'_>) -> Result<()> {
        let graph = executor.graph();
        graph.label(self.root)?;
        let wrong = |vertex, why: &str| {
            let (distance, name) = (self.at(vertex), name(graph, vertex));
            Err(Error::check(format!("the distance {distance} of vertex {name} {why}")))
        };
        inspect(executor, self.values, 13, |session| {
            if self.at(self.root) != 0.0 {
                return wrong(self.root, "should be 0, as it is the root");
            }
            let (parents, outs) = (self.tight_tree(session, costs)?, graph.adjacency(Side::Out)?);
            let reached = graph.vertex_ids().iter().filter(|&it| self.at(it) != f64::INFINITY);
            // Rounding can make a cycle of weight zero seem to shorten a path.
            let sizes = reached.clone().map(|it| self.at(it).abs()).filter(|it| it.is_finite());
            let largest =
                if costs.may_be_negative(graph) { sizes.fold(0.0, f64::max) } else { 0.0 };
            for from in reached {
                if parents[from.index()] == NONE {
                    return wrong(from, "is the length of no path");
                }
                for (to, cost) in costs.apply(from, outs.edges(from)) {
                    if self.at(from) + cost + 64.0 * f64::EPSILON * largest < self.at(to) {
                        let through = name(graph, from);
                        return wrong(to, &format!("is longer than the path through {through}"));
                    }
                }
            }
            Ok(())
        })
    }
}
