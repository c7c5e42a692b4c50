//! For each vertex, how many others it reaches.
//!
//! The members of an SCC all reach the same, so the work is on the DAG of SCCs. A pass gives 512
//! SCCs a bit each, and hands rows of bits to all that reach them. An estimate hands on HyperLogLog
//! registers instead (Flajolet and others, 2007), and takes 16 passes at any size.

mod passes;

use dgraph_core::{Executor, Flow, Run, VertexId};

use crate::error::name;
use crate::method::{alone, inspect};
use crate::shared::sample::Sample;
use crate::{Bfs, Components, Error, Result};

/// The number of other vertices that each one reaches.
///
/// ```
/// # let (graph, _) = dgraph_build::Builder::new().build_edges_into([(1, 2), (2, 1), (2, 3)], dgraph_build::InMemory)?;
/// let counts = dgraph_apps::Reach::new().run(&dgraph_core::Executor::new(&graph))?;
/// assert_eq!((counts[graph.vertex(1)?], counts[graph.vertex(3)?]), (2, 0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reach {
    flow: Flow,
    approximate: bool,
}

impl Reach {
    /// Exact counts along the edges. In a large, deep DAG their time grows with the SCCs times the
    /// edges between them.
    pub fn new() -> Self {
        Self::default()
    }

    /// With [`Flow::Backward`] it counts those that reach the vertex.
    pub fn flow(mut self, flow: Flow) -> Self {
        self.flow = flow;
        self
    }

    /// Estimates the counts, in a time that grows with the edges alone.
    pub fn approximate(mut self, yes: bool) -> Self {
        self.approximate = yes;
        self
    }

    /// The standard error of a count, as a part of it. It is 0 for exact ones.
    pub fn standard_error(&self) -> f64 {
        let is_exact = !self.approximate || self.flow == Flow::Both;
        if is_exact { 0.0 } else { 1.04 / (passes::REGISTERS as f64).sqrt() }
    }

    /// The count of each vertex.
    pub fn run(&self, executor: &Executor<'_>) -> Result<Run<u32>> {
        alone(executor, "reach", 12, |session| {
            if self.flow != Flow::Both {
                return passes::count(session, self.flow, self.approximate);
            }
            let labels = Components::weak().run(executor)?;
            let (_room, mut sizes) = (session.reserve_per_vertex(4)?, session.state(|_| 0)?);
            labels.values().iter().for_each(|&label| sizes[label] += 1);
            Ok(session.finish(session.state(|vertex| sizes[labels[vertex]] - 1)?))
        })
    }

    /// Searches from 16 of the vertices, and fails with [`Error::Check`] unless their `counts` agree,
    /// or for estimates lie within six standard errors.
    pub fn check(&self, executor: &Executor<'_>, counts: &[u32]) -> Result<()> {
        inspect(executor, counts, 0, |session| {
            let compare = |root: VertexId| {
                let hops = Bfs::new(root).flow(self.flow).run(executor)?;
                let reached = hops.values().iter().filter(|&&it| it != Bfs::UNREACHED).count() - 1;
                let off = reached.abs_diff(counts[root.index()] as usize) as f64;
                let allowed = 6.0 * self.standard_error() * (reached as f64 + 8.0);
                let name = name(session.graph(), root);
                let problem = || Error::check(format!("vertex {name} reaches {reached} others"));
                (off <= allowed).then_some(()).ok_or_else(problem)
            };
            Sample { count: Some(16), seed: 0 }.draw(session)?.0.into_iter().try_for_each(compare)
        })
    }
}
