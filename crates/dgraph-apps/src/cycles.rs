//! The SCCs that hold a cycle, and one shortest cycle in each.
//!
//! The store knows which they are. A search backward from one member, kept within its SCC, ends at
//! the first layer that holds a successor of that member.

use std::cmp::Reverse;
use std::sync::{Mutex, PoisonError};

use dgraph_core::{
    Adjacency, Executor, Flow, IdOrder, Run, Scc, Session, Shared, Side, VertexId, Vertices,
};

use crate::error::name;
use crate::method::alone;
use crate::shared::outcome::holds_run;
use crate::{Components, Error, Result};

const UNSEEN: u32 = u32::MAX;
/// An entry of the answer, with the least that an allocator gives to its cycle.
const BYTES_PER_SCC: u64 = size_of::<CyclicScc>() as u64 + 32;

/// The SCCs that hold a cycle, each with one shortest cycle. A loop is a cycle.
///
/// ```
/// # let (graph, _) = dgraph_build::Builder::new().build_edges_into([(1, 2), (2, 3), (3, 1), (3, 2), (3, 4)], dgraph_build::InMemory)?;
/// let found = dgraph_apps::Cycles::new().run(&dgraph_core::Executor::new(&graph))?;
/// assert_eq!(found.sccs()[0].cycle(), [graph.vertex(1)?, graph.vertex(2)?, graph.vertex(3)?]);
/// assert_eq!(found[graph.vertex(4)?], None);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Cycles {
    through: Option<VertexId>,
}

impl Cycles {
    /// All such SCCs, each with a cycle through its smallest id.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only the SCC of `vertex`, with a cycle through that.
    pub fn through(mut self, vertex: VertexId) -> Self {
        self.through = Some(vertex);
        self
    }

    /// For each member of such an SCC, the member with the smallest id.
    pub fn run(&self, executor: &Executor<'_>) -> Result<CyclicSccs> {
        let only = self.through.map(|it| executor.graph().scc(it)).transpose()?;
        alone(executor, "cycles", 20, |session| {
            let is_listed = |scc: &Scc| scc.is_cyclic() && only.is_none_or(|it| it == *scc);
            let count = session.graph().sccs()?.iter().filter(is_listed).count();
            let _room = session.graph().reserve(count as u64 * BYTES_PER_SCC)?;
            let (mut hops, found) =
                (session.state(|_| UNSEEN)?, Mutex::new(Vec::with_capacity(count)));
            let (search, mut labels) =
                (Search::new(session, hops.shared())?, session.state(|_| None)?);
            let visit = |(): &mut (), scc: Scc| {
                if is_listed(&scc) {
                    let new = search.examine(scc, self.through);
                    found.lock().unwrap_or_else(PoisonError::into_inner).push(new);
                }
            };
            session.for_each_scc(Flow::Both, || (), visit)?;
            let mut sccs = found.into_inner().unwrap_or_else(PoisonError::into_inner);
            sccs.sort_unstable_by_key(|it| {
                (Reverse(it.members.len()), search.order.ordinal(it.component))
            });
            sccs.iter().for_each(|it| (*labels)[it.members.indices()].fill(Some(it.component)));
            Ok(CyclicSccs { run: session.finish(labels), sccs })
        })
    }

    /// Proves the SCCs right by searching, and that each cycle is one and none is missing, or fails
    /// with [`Error::Check`]. It does not prove the cycles shortest.
    pub fn check(&self, executor: &Executor<'_>, found: &CyclicSccs) -> Result<()> {
        let (graph, strong) = (executor.graph(), Components::strong());
        let labels = strong.run(executor)?;
        strong.check(executor, labels.values())?;
        let wrong = |vertex, why| Error::check(format!("vertex {} {why}", name(graph, vertex)));
        crate::method::inspect(executor, found.values(), 4, |_| {
            let outs = graph.adjacency(Side::Out)?;
            for vertex in graph.vertex_ids() {
                let is_listed = self.through.is_none_or(|it| labels[it] == labels[vertex])
                    && outs.neighbors(vertex).any(|it| labels[it] == labels[vertex]);
                if found[vertex] != is_listed.then(|| labels[vertex]) {
                    return Err(wrong(vertex, "is listed under the wrong SCC, or left out"));
                }
            }
            for CyclicScc { cycle, component, .. } in &found.sccs {
                let mut steps = cycle.iter().zip(cycle.iter().cycle().skip(1));
                if cycle.is_empty()
                    || !steps.all(|(&from, to)| outs.neighbors(from).any(|it| it == *to))
                {
                    return Err(wrong(*component, "is shown with a cycle that lacks an edge"));
                }
            }
            Ok(())
        })
    }
}

/// The outcome of [`Cycles::run`]: a [`Run`], to which it dereferences, and the SCCs.
#[derive(Clone, Debug)]
pub struct CyclicSccs {
    run: Run<Option<VertexId>>,
    sccs: Vec<CyclicScc>,
}

holds_run!(CyclicSccs, Option<VertexId>);

impl CyclicSccs {
    /// The largest first, and on a tie that with the smaller id.
    pub fn sccs(&self) -> &[CyclicScc] {
        &self.sccs
    }
}

/// An SCC that holds a cycle.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CyclicScc {
    component: VertexId,
    members: Vertices,
    cycle: Vec<VertexId>,
}

impl CyclicScc {
    /// The member with the smallest id, which stands for all.
    pub fn component(&self) -> VertexId {
        self.component
    }

    /// All members.
    pub fn members(&self) -> Vertices {
        self.members
    }

    /// A cycle with the fewest edges through its first vertex, and of those the first by ids. An edge
    /// leads from the last vertex back to the first.
    pub fn cycle(&self) -> &[VertexId] {
        &self.cycle
    }
}

/// The error that shows a cycle of the graph, if it has one.
pub(crate) fn require_none(session: &Session<'_>) -> Result<()> {
    let graph = session.graph();
    let Some(scc) = graph.sccs()?.iter().find(|it| it.is_cyclic()) else { return Ok(()) };
    let cycle = Search::new(session, session.state(|_| UNSEEN)?.shared())?.examine(scc, None).cycle;
    Err(Error::Cyclic { cycle: cycle.into_iter().map(|it| name(graph, it)).collect() })
}

struct Search<'a> {
    session: &'a Session<'a>,
    ins: Adjacency<'a>,
    outs: Adjacency<'a>,
    order: IdOrder<'a>,
    /// To the start of the cycle in its SCC.
    hops: Shared<'a, u32>,
}

impl<'a> Search<'a> {
    fn new(session: &'a Session<'a>, hops: Shared<'a, u32>) -> Result<Self> {
        let (ins, outs) = (session.adjacency(Side::In)?, session.adjacency(Side::Out)?);
        Ok(Self { session, ins, outs, order: session.graph().id_order()?, hops })
    }

    fn examine(&self, scc: Scc, through: Option<VertexId>) -> CyclicScc {
        let (&Self { session, ins, outs, order, hops }, members) = (self, scc.members());
        let component =
            members.iter().min_by_key(|&it| order.ordinal(it)).expect("an SCC has a member");
        let start = through.unwrap_or(component);
        let inside = |vertex| outs.neighbors(vertex).filter(move |&it| members.contains(it));
        let (successors, mut layer, mut depth) = (Vec::from_iter(inside(start)), vec![start], 0);
        hops.set(start, 0);
        while !layer.iter().any(|it| successors.binary_search(it).is_ok())
            && !layer.is_empty()
            && session.checkpoint().is_ok()
        {
            depth += 1;
            session.count_edges(layer.iter().map(|&it| ins.degree(it) as u64).sum());
            for from in std::mem::take(&mut layer).into_iter().flat_map(|it| ins.neighbors(it)) {
                if members.contains(from) && hops.get(from) == UNSEEN {
                    hops.set(from, depth);
                    layer.push(from);
                }
            }
            layer.sort_unstable();
        }
        let mut cycle = vec![start];
        for left in (1..=depth).rev() {
            let nearer = inside(cycle[cycle.len() - 1]).filter(|&it| hops.get(it) == left);
            cycle.extend(nearer.min_by_key(|&it| order.ordinal(it)));
        }
        CyclicScc { component, members, cycle }
    }
}
