use dgraph_core::{
    Executor, Flow, Run, SccDagApp, Steering, Update, Values, Vertex, VertexId, message,
};

use crate::paths::{Distances, Scope, unreached_from};
use crate::shared::outcome::padded;
use crate::shared::weights::Costs;
use crate::{Error, Method, Parents, Result};

/// Breadth-first search: the fewest out-edges from a root to each vertex.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # dgraph_build::Builder::new().build_edges([(1, 2, 4.0), (2, 3, 1.5), (3, 1, 1.0), (3, 4, 2.0)], &dir)?;
/// # use dgraph_core::{Executor, Graph};
/// let graph = Graph::open(&dir)?;
/// let (bfs, executor) = (dgraph_apps::Bfs::new(graph.vertex(1)?), Executor::new(&graph));
/// let hops = bfs.run(&executor)?;
/// assert_eq!(hops[graph.vertex(4)?], 3);
/// let parents = bfs.parents(&executor, hops.values())?;
/// assert_eq!(parents.parent(graph.vertex(4)?), Some(graph.vertex(3)?));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Bfs {
    scope: Scope,
    method: Method,
    /// Alpha and beta, if either is set.
    thresholds: Option<(f64, f64)>,
}

impl Bfs {
    /// The value of a vertex that the root does not reach.
    pub const UNREACHED: u32 = u32::MAX;

    /// A search from `root`.
    pub fn new(root: VertexId) -> Self {
        Self::from_roots([root])
    }

    /// A search from the nearest of `roots`.
    pub fn from_roots(roots: impl IntoIterator<Item = VertexId>) -> Self {
        Self { scope: Scope::new(roots), method: Method::Auto, thresholds: None }
    }

    /// Sets which way paths follow the edges.
    pub fn flow(mut self, flow: Flow) -> Self {
        self.scope.flow = flow;
        self
    }

    /// Stops after `hops` edges, and leaves the rest unreached.
    pub fn max_distance(mut self, hops: u32) -> Self {
        self.scope.limit = hops.into();
        self
    }

    /// Picks [`Method::Auto`], [`Method::TopDown`] or [`Method::Vertex`].
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Turns bottom-up when the frontier has over 1 / `alpha` of the unexplored edges.
    /// The default is 12. Unless this or `beta` is set, a sample must also show that it pays.
    /// A cluster ignores both.
    pub fn alpha(mut self, alpha: f64) -> Self {
        self.thresholds = Some((alpha, self.thresholds.map_or(24.0, |it| it.1)));
        self
    }

    /// Turns top-down again when the frontier shrinks below 1 / `beta` of the vertices.
    /// The default is 24.
    pub fn beta(mut self, beta: f64) -> Self {
        self.thresholds = Some((self.thresholds.map_or(12.0, |it| it.0), beta));
        self
    }

    /// The hops to each vertex, or [`Bfs::UNREACHED`].
    pub fn run(&self, executor: &Executor<'_>) -> Result<Run<u32>> {
        self.scope.validate(executor.graph())?;
        if self.thresholds.is_some_and(|(alpha, beta)| !(alpha > 0.0 && beta > 0.0)) {
            return Err(Error::options(message!("`alpha` and `beta` must be above 0")));
        }
        let method =
            if self.method == Method::Auto { self.method } else { self.method.on(executor)? };
        let steering = match (method, self.thresholds.filter(|_| !executor.is_distributed())) {
            (Method::Auto, None) => Steering::Auto,
            (Method::Auto, Some((alpha, beta))) => Steering::thresholds(alpha, beta),
            (Method::TopDown, _) => Steering::TopDown,
            (Method::Vertex, _) => return by_vertex(executor, &self.scope),
            (other, _) => return Err(other.unsupported("BFS", "auto, top-down or vertex")),
        };
        let Scope { roots, flow, limit } = &self.scope;
        executor.session(|session| {
            if !executor.is_distributed() {
                session.require_per_vertex(14)?;
            }
            let search = session.breadth_first(*flow, roots.iter().copied())?;
            Ok(session.finish(search.steering(steering).hops(*limit as u32)?))
        })
    }

    /// A tree of shortest paths for `hops`, the values of a run.
    pub fn parents(&self, executor: &Executor<'_>, hops: &[u32]) -> Result<Parents> {
        self.distances(hops).parents(executor, &Costs::Unit)
    }

    /// Proves `hops` right, edge by edge, or fails with [`Error::Check`].
    pub fn check(&self, executor: &Executor<'_>, hops: &[u32]) -> Result<()> {
        self.distances(hops).check(executor, &Costs::Unit)
    }

    fn distances<'a>(&'a self, values: &'a [u32]) -> Distances<'a, u32> {
        Distances { scope: &self.scope, values, as_f64 }
    }
}

fn as_f64(hops: u32) -> f64 {
    if hops == Bfs::UNREACHED { f64::INFINITY } else { hops.into() }
}

fn by_vertex(executor: &Executor<'_>, scope: &Scope) -> Result<Run<u32>> {
    let beyond = scope.whole_beyond();
    let run = match scope.flow {
        Flow::Forward => executor.run_distributed(&Hops::<true> { scope, beyond }),
        _ => executor.run_distributed(&Hops::<false> { scope, beyond }),
    };
    Ok(padded(executor, unreached_from(run?, beyond, Bfs::UNREACHED), 0))
}

/// A vertex is one hop further from a root than the nearest of its inputs. It runs faster where the
/// compiler knows the flow to be `FORWARD`.
struct Hops<'a, const FORWARD: bool> {
    scope: &'a Scope,
    beyond: u32,
}

impl<const FORWARD: bool> SccDagApp for Hops<'_, FORWARD> {
    type Value = u32;

    fn init(&self, vertex: Vertex<'_>) -> u32 {
        if self.scope.has_root(vertex.id()) { 0 } else { self.beyond }
    }

    #[inline(always)]
    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, u32>) -> Update<u32> {
        let (old, mut nearest) = (values.get(vertex.id()), u32::MAX);
        for &side in self.flow().inputs() {
            nearest = vertex.neighbors(side).map(|u| values.get(u)).fold(nearest, u32::min);
        }
        let new = old.min(nearest.saturating_add(1));
        Update::new(new, new == old)
    }

    #[inline(always)]
    fn flow(&self) -> Flow {
        if FORWARD { Flow::Forward } else { self.scope.flow }
    }

    fn settles_in_one_update(&self) -> bool {
        true
    }

    #[inline(always)]
    fn priority(&self, hops: u32) -> Option<f64> {
        Some(if hops == self.beyond { f64::INFINITY } else { hops.into() })
    }
}
