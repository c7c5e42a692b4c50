//! Where a search starts and ends, shortest paths from its distances, and the check that those are right.

use dgraph_core::{Executor, Flow, Graph, Run, Session, VertexId, message};

use crate::error::name;
use crate::method::inspect;
use crate::shared::ways::Ways;
use crate::shared::weights::Costs;
use crate::{Error, Result};

const NONE: VertexId = VertexId::new(u32::MAX);

/// Where a search starts, which way it goes, and how far.
#[derive(Clone, Debug)]
pub struct Scope {
    /// Ascending, and each once.
    pub roots: Vec<VertexId>,
    pub flow: Flow,
    pub limit: f64,
}

impl Scope {
    pub fn new(roots: impl IntoIterator<Item = VertexId>) -> Self {
        let mut roots = Vec::from_iter(roots);
        roots.sort_unstable();
        roots.dedup();
        Self { roots, flow: Flow::Forward, limit: f64::INFINITY }
    }

    pub fn validate(&self, graph: &Graph) -> Result<()> {
        graph.label(*self.roots.last().ok_or_else(|| Error::options("a search needs a root"))?)?;
        match self.limit >= 0.0 {
            true => Ok(()),
            false => Err(Error::options(message!(
                "`max_distance` must be 0 or more, not {}",
                self.limit
            ))),
        }
    }

    #[inline]
    pub fn has_root(&self, vertex: VertexId) -> bool {
        self.roots.binary_search(&vertex).is_ok()
    }

    /// The least distance that is too far. Starting each vertex at it, a search stops at the limit
    /// with no test of its own.
    pub fn beyond(&self) -> f64 {
        self.limit.next_up()
    }

    /// The same for whole distances.
    pub fn whole_beyond(&self) -> u32 {
        (self.limit as u32).saturating_add(1)
    }
}

/// Puts `unreached` in place of the distances that stayed `beyond` the limit.
pub fn unreached_from<T: Copy + PartialEq>(run: Run<T>, beyond: T, unreached: T) -> Run<T> {
    run.map_values(|mut all| {
        if beyond != unreached {
            all.iter_mut().for_each(|it| *it = if *it == beyond { unreached } else { *it });
        }
        all
    })
}

/// The trees of shortest paths from the roots.
///
/// Among the shortest paths to a vertex it holds one with the fewest edges, and among the parents
/// that allow that, the one with the smallest id. So it does not depend on method or threads.
#[derive(Clone, Debug)]
pub struct Parents {
    /// A root is its own.
    parents: Vec<VertexId>,
}

impl Parents {
    /// The vertex before `vertex` on its path. A root and an unreached vertex have none.
    pub fn parent(&self, vertex: VertexId) -> Option<VertexId> {
        let parent = *self.parents.get(vertex.index())?;
        (parent != NONE && parent != vertex).then_some(parent)
    }

    /// The vertices from the nearest root to `target`, both included, if a root reaches it.
    pub fn path_to(&self, target: VertexId) -> Option<Vec<VertexId>> {
        let mut path: Vec<_> = std::iter::successors(Some(target), |&it| self.parent(it)).collect();
        path.reverse();
        (self.parents.get(path[0].index()) == Some(&path[0])).then_some(path)
    }

    /// The root at which the path to each vertex starts, at its [`VertexId::index`].
    pub fn nearest_roots(&self) -> Vec<Option<VertexId>> {
        let mut roots = vec![None; self.parents.len()];
        for vertex in
            (0..).map(VertexId::new).zip(&self.parents).filter(|it| *it.1 != NONE).map(|it| it.0)
        {
            let upward = std::iter::successors(Some(vertex), |&it| self.parent(it));
            let known =
                |it: VertexId| roots[it.index()].or(self.parent(it).is_none().then_some(it));
            let root = upward.clone().find_map(known);
            upward
                .take_while(|it| std::mem::replace(&mut roots[it.index()], root).is_none())
                .for_each(drop);
        }
        roots
    }
}

/// Distances from the nearest root, of either kind. Unreached is infinite.
pub struct Distances<'a, T> {
    pub scope: &'a Scope,
    pub values: &'a [T],
    pub as_f64: fn(T) -> f64,
}

impl<T: Copy + Sync> Distances<'_, T> {
    fn at(&self, vertex: VertexId) -> f64 {
        (self.as_f64)(self.values[vertex.index()])
    }

    pub fn parents(&self, executor: &Executor<'_>, costs: &Costs<'_>) -> Result<Parents> {
        self.scope.validate(executor.graph())?;
        let parents = inspect(executor, self.values, 9, |session| {
            // The order of the ids is read at random.
            session.require_per_vertex(4)?;
            let order = session.graph().id_order()?;
            self.tight_tree(session, costs, |a, b| order.ordinal(a) < order.ordinal(b))
        })?;
        Ok(Parents { parents })
    }

    fn outs<'s>(&self, session: &'s Session<'s>, costs: &Costs<'_>) -> Result<Ways<'s>> {
        Ways::new(session, self.scope.flow.outputs(), matches!(costs, Costs::Stored))
    }

    /// Searches breadth first over the edges that lie on shortest paths. Taking any such edge
    /// would not do: edges of weight zero can form a cycle.
    fn tight_tree(
        &self,
        session: &Session<'_>,
        costs: &Costs<'_>,
        is_preferred: impl Fn(VertexId, VertexId) -> bool,
    ) -> Result<Vec<VertexId>> {
        let outs = self.outs(session, costs)?;
        let (mut parents, mut settled) =
            (vec![NONE; self.values.len()], vec![false; self.values.len()]);
        // Over a negative weight, a root may lie nearer to another than to itself.
        let mut layer: Vec<_> =
            self.scope.roots.iter().copied().filter(|&it| self.at(it) == 0.0).collect();
        layer.iter().for_each(|&root| parents[root.index()] = root);
        while !layer.is_empty() {
            session.checkpoint()?;
            layer.sort_unstable();
            layer.iter().for_each(|vertex| settled[vertex.index()] = true);
            for from in std::mem::take(&mut layer) {
                outs.for_each(from, |to, weight| {
                    let (parent, cost) = (&mut parents[to.index()], costs.of(from, to, weight));
                    if !settled[to.index()] && self.at(from) + cost == self.at(to) {
                        layer.extend((*parent == NONE).then_some(to));
                        if *parent == NONE || is_preferred(from, *parent) {
                            *parent = from;
                        }
                    }
                });
            }
        }
        Ok(parents)
    }

    /// Distances are right if no edge shortens one, and each is the length of a real path.
    pub fn check(&self, executor: &Executor<'_>, costs: &Costs<'_>) -> Result<()> {
        let graph = executor.graph();
        self.scope.validate(graph)?;
        let wrong = |vertex, why: &str| {
            let (distance, name) = (self.at(vertex), name(graph, vertex));
            Err(Error::check(format!("the distance {distance} of vertex {name} {why}")))
        };
        inspect(executor, self.values, 9, |session| {
            if let Some(&root) = self.scope.roots.iter().find(|&&it| self.at(it) > 0.0) {
                return wrong(root, "should be 0, as it is a root");
            }
            let (parents, outs) =
                (self.tight_tree(session, costs, |_, _| false)?, self.outs(session, costs)?);
            let reached = graph.vertex_ids().iter().filter(|&it| self.at(it) != f64::INFINITY);
            // Rounding can make a cycle of weight zero seem to shorten a path.
            let sizes = reached.clone().map(|it| self.at(it).abs()).filter(|it| it.is_finite());
            let largest =
                if costs.may_be_negative(graph) { sizes.fold(0.0, f64::max) } else { 0.0 };
            for from in reached {
                if parents[from.index()] == NONE || self.at(from) > self.scope.limit {
                    return wrong(from, "is the length of no path within the limit");
                }
                let mut longer = None;
                outs.for_each(from, |to, weight| {
                    let offer = self.at(from) + costs.of(from, to, weight);
                    if offer <= self.scope.limit
                        && offer + 64.0 * f64::EPSILON * largest < self.at(to)
                    {
                        longer = Some(to);
                    }
                });
                if let Some(to) = longer {
                    return wrong(
                        to,
                        &format!("is longer than the path through {}", name(graph, from)),
                    );
                }
            }
            Ok(())
        })
    }
}
