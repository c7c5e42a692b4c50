//! For each vertex, the weight of the heaviest path that ends there, and the heaviest path of all.
//!
//! One walk over the SCCs in order finds the lengths: each takes the best that its predecessors
//! offer. The path is then traced back from its end.

use dgraph_core::{Executor, Flow, Run, Scc, Session, State, VertexId, message};

use crate::error::name;
use crate::method::{alone, inspect};
use crate::shared::outcome::holds_run;
use crate::shared::ways::Ways;
use crate::shared::weights::require_moderate;
use crate::{Error, Result, cycles};

/// The longest paths of a graph without cycles. A path may be empty, so no length is below 0.
///
/// ```
/// # let (graph, _) = dgraph_build::Builder::new().build_edges_into([(1, 2, 1.0), (2, 3, 1.5), (1, 3, 4.0)], dgraph_build::InMemory)?;
/// let (executor, app) = (dgraph_core::Executor::new(&graph), dgraph_apps::LongestPath::new());
/// assert_eq!(app.run(&executor)?.path().len(), 3);
/// assert_eq!(app.weighted(true).run(&executor)?[graph.vertex(3)?], 4.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct LongestPath {
    flow: Flow,
    weighted: bool,
    condense: bool,
}

impl LongestPath {
    /// Along the edges, each of which counts 1.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets which way paths follow the edges: forward or backward.
    pub fn flow(mut self, flow: Flow) -> Self {
        self.flow = flow;
        self
    }

    /// Counts each edge by its weight, which may be negative.
    pub fn weighted(mut self, yes: bool) -> Self {
        self.weighted = yes;
        self
    }

    /// Allows cycles, and counts each SCC as one vertex: the edges within it add nothing.
    pub fn condense(mut self, yes: bool) -> Self {
        self.condense = yes;
        self
    }

    /// The length of the longest path to each vertex.
    ///
    /// # Errors
    /// [`Error::Cyclic`] shows a cycle, unless SCCs are condensed.
    pub fn run(&self, executor: &Executor<'_>) -> Result<Lengths> {
        require_one_way(self.flow)?;
        alone(executor, "longest-path", 12, |session| {
            if !self.condense {
                cycles::require_none(session)?;
            }
            if self.weighted {
                require_moderate(session)?;
            }
            let ins = Ways::new(session, self.flow.inputs(), self.weighted)?;
            let lengths = heaviest(session, self.flow, &ins)?;
            Ok(Lengths { path: trace(session, &ins, &lengths)?, run: session.finish(lengths) })
        })
    }

    /// Proves `lengths` right by pushing each along its edges, or fails with [`Error::Check`].
    pub fn check(&self, executor: &Executor<'_>, lengths: &[f64]) -> Result<()> {
        inspect(executor, lengths, 12, |session| {
            let (graph, sccs) = (session.graph(), session.graph().sccs()?);
            let outs = Ways::new(session, self.flow.outputs(), self.weighted)?;
            let mut offers = session.state(|_| 0.0f64)?;
            for members in sccs.iter().map(Scc::members) {
                session.checkpoint()?;
                for from in members {
                    outs.for_each(from, |to, weight| {
                        let offer =
                            if members.contains(to) { 0.0 } else { lengths[from.index()] + weight };
                        offers[to] = offers[to].max(offer);
                    });
                }
            }
            for members in sccs.iter().map(Scc::members) {
                let best = members.iter().fold(0.0, |best, it| offers[it].max(best));
                if let Some(vertex) = members.iter().find(|it| lengths[it.index()] != best) {
                    let name = name(graph, vertex);
                    return Err(Error::check(format!(
                        "the edges into {name} make its length {best}"
                    )));
                }
            }
            Ok(())
        })
    }
}

/// The outcome of [`LongestPath::run`]: a [`Run`], to which it dereferences, and a path.
#[derive(Clone, Debug)]
pub struct Lengths {
    run: Run<f64>,
    path: Vec<VertexId>,
}

holds_run!(Lengths, f64);

impl Lengths {
    /// The longest path of all, with each SCC under its smallest id. Ties go to the smaller id, from
    /// the end back. It is empty only if the graph is.
    pub fn path(&self) -> &[VertexId] {
        &self.path
    }
}

pub(crate) fn require_one_way(flow: Flow) -> Result<()> {
    match flow {
        Flow::Both => Err(Error::options(message!(
            "under `direction=both` every edge is a cycle; give `direction=out` or `direction=in`"
        ))),
        _ => Ok(()),
    }
}

/// The heaviest path to the SCC of each vertex, along edges between SCCs.
pub(crate) fn heaviest<'s>(
    session: &Session<'s>,
    flow: Flow,
    ins: &Ways<'_>,
) -> Result<State<'s, f64>> {
    let mut lengths = session.state(|_| 0.0)?;
    let shared = lengths.shared();
    let settle = |(): &mut (), scc: Scc| {
        let (members, mut best) = (scc.members(), 0.0);
        for vertex in members {
            ins.for_each(vertex, |from, weight| {
                let offer = shared.get(from) + weight;
                best = if offer > best && !members.contains(from) { offer } else { best };
            });
        }
        members.iter().for_each(|vertex| shared.set(vertex, best));
    };
    session.for_each_scc(flow, || (), settle)?;
    session.count_edges(session.graph().edge_count());
    session.count_iterations(1);
    Ok(lengths)
}

fn trace(session: &Session<'_>, ins: &Ways<'_>, lengths: &State<'_, f64>) -> Result<Vec<VertexId>> {
    let (graph, mut path) = (session.graph(), Vec::new());
    let (sccs, order) = (graph.sccs()?, graph.id_order()?);
    let longest = lengths.iter().copied().fold(0.0, f64::max);
    let ends = graph.vertex_ids().iter().filter(|&it| lengths[it] == longest);
    let mut next = ends.min_by_key(|&it| order.ordinal(it));
    // Only a forged store could lead it round in a circle.
    while let Some(vertex) = next.take().filter(|_| path.len() < lengths.len()) {
        session.checkpoint()?;
        let members = sccs.of(vertex).members();
        path.extend(members.iter().min_by_key(|&it| order.ordinal(it)));
        for to in members.iter().filter(|&it| lengths[it] > 0.0) {
            ins.for_each(to, |from, weight| {
                if lengths[from] + weight == lengths[to]
                    && !members.contains(from)
                    && next.is_none_or(|it| order.ordinal(from) < order.ordinal(it))
                {
                    next = Some(from);
                }
            });
        }
    }
    path.reverse();
    Ok(path)
}
