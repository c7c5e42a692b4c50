use dgraph_core::{
    Executor, Flow, Run, SccDagApp, Session, Steering, Update, Values, Vertex, VertexId, message,
};

use crate::paths::Distances;
use crate::weights::Costs;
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
    root: VertexId,
    method: Method,
    /// Alpha and beta, if either is set.
    thresholds: Option<(f64, f64)>,
}

impl Bfs {
    /// The value of a vertex that the root does not reach.
    pub const UNREACHED: u32 = u32::MAX;

    /// A search from `root`.
    pub fn new(root: VertexId) -> Self {
        Self { root, method: Method::Auto, thresholds: None }
    }

    /// Picks [`Method::Auto`], [`Method::TopDown`] or [`Method::Vertex`].
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Turns bottom-up when the frontier has over 1 / `alpha` of the unexplored edges.
    /// The default is 12. Unless this or `beta` is set, a sample must also show that it pays.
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
        executor.graph().label(self.root)?;
        if self.thresholds.is_some_and(|(alpha, beta)| !(alpha > 0.0 && beta > 0.0)) {
            return Err(Error::options(message!("`alpha` and `beta` must be above 0")));
        }
        let steering = match (self.method.on(executor)?, self.thresholds) {
            (Method::Auto, None) => Steering::Auto,
            (Method::Auto, Some((alpha, beta))) => Steering::Thresholds { alpha, beta },
            (Method::TopDown, _) => Steering::TopDown,
            (Method::Vertex, _) => return Ok(executor.run_distributed(&Hops(self.root))?),
            (other, _) => return Err(other.unsupported("BFS", "auto, top-down or vertex")),
        };
        executor.session(|session| search(session, self.root, steering))
    }

    /// A tree of shortest paths for `hops`, the values of a run.
    pub fn parents(&self, executor: &Executor<'_>, hops: &[u32]) -> Result<Parents> {
        self.distances(hops).parents(executor, &Costs::Unit)
    }

    /// Proves `hops` right, edge by edge, or fails with [`Error::Check`].
    pub fn check(&self, executor: &Executor<'_>, hops: &[u32]) -> Result<()> {
        self.distances(hops).check(executor, &Costs::Unit)
    }

    fn distances<'a>(&self, values: &'a [u32]) -> Distances<'a, u32> {
        Distances { root: self.root, values, as_f64 }
    }
}

fn as_f64(hops: u32) -> f64 {
    if hops == Bfs::UNREACHED { f64::INFINITY } else { hops.into() }
}

fn search(session: &Session<'_>, root: VertexId, steering: Steering) -> Result<Run<u32>> {
    session.require_per_vertex(21)?;
    let mut search = session.breadth_first(Flow::Forward, [root])?.steering(steering);
    let (mut hops, mut depth) = (session.state(|_| Bfs::UNREACHED)?, 1);
    hops[root] = 0;
    while search.advance(&mut hops, |_| depth)? {
        depth += 1;
    }
    Ok(session.finish(hops))
}

/// A vertex is one hop further from the root than its nearest in-neighbour.
struct Hops(VertexId);

impl SccDagApp for Hops {
    type Value = u32;

    fn init(&self, vertex: Vertex<'_>) -> u32 {
        if vertex.id() == self.0 { 0 } else { Bfs::UNREACHED }
    }

    #[inline(always)]
    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, u32>) -> Update<u32> {
        let old = values.get(vertex.id());
        let nearest = vertex.in_neighbors().map(|u| values.get(u)).fold(u32::MAX, u32::min);
        let new = old.min(nearest.saturating_add(1));
        Update::new(new, new == old)
    }

    fn settles_in_one_update(&self) -> bool {
        true
    }

    #[inline(always)]
    fn priority(&self, hops: u32) -> Option<f64> {
        Some(as_f64(hops))
    }
}
