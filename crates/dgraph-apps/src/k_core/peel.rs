//! Peeling: remove the vertices whose degree is below k, which lowers the degrees of others, until
//! none is left below k. Each edge is followed once, when the vertex that it counts for goes.

use dgraph_core::{Adjacency, Frontier, Run, Session, Shared, Side, State, VertexId};

use super::degree::{Degree, for_each_distinct};
use crate::Result;

pub fn members(session: &Session<'_>, degree: Degree, k: u32) -> Result<Run<bool>> {
    session.require_per_vertex(13)?;
    let mut peeler = Peeler::new(session, degree)?;
    peeler.peel(session.graph().vertex_ids().iter(), k)?;
    drop(peeler.frontier);
    let members = session.state(|vertex| peeler.degrees[vertex] >= k)?;
    Ok(session.finish(members))
}

/// Peels for each k in turn. A degree never falls below k - 1, so it ends as the core number.
pub fn numbers(session: &Session<'_>, degree: Degree) -> Result<Run<u32>> {
    session.require_per_vertex(17)?;
    let (mut peeler, _room) = (Peeler::new(session, degree)?, session.reserve_per_vertex(4)?);
    let mut left: Vec<_> = session.graph().vertex_ids().iter().collect();
    while let Some(least) = left.iter().map(|&vertex| peeler.degrees[vertex]).min() {
        let Some(k) = least.checked_add(1) else { break };
        peeler.peel(left.iter().copied(), k)?;
        left.retain(|&vertex| peeler.degrees[vertex] >= k);
    }
    Ok(session.finish(peeler.degrees))
}

struct Peeler<'s> {
    /// Both sides, if a neighbour counts only once.
    merged: Option<[Adjacency<'s>; 2]>,
    degrees: State<'s, u32>,
    frontier: Frontier<'s>,
}

impl<'s> Peeler<'s> {
    fn new(session: &'s Session<'s>, degree: Degree) -> Result<Self> {
        let graph = session.graph();
        let own = graph.adjacency(if degree == Degree::Out { Side::Out } else { Side::In })?;
        let merged = (degree == Degree::Undirected).then_some([own, graph.adjacency(Side::Out)?]);
        let degrees = match merged {
            None => session.state(|vertex| own.degree(vertex) as u32)?,
            Some([ins, outs]) => {
                session.count_edges(2 * graph.edge_count());
                session.state(|it| {
                    let mut distinct = 0;
                    for_each_distinct(it, ins.neighbors(it), outs.neighbors(it), |_| distinct += 1);
                    distinct
                })?
            }
        };
        Ok(Self { merged, degrees, frontier: session.frontier(degree.flow())?.in_any_order() })
    }

    /// Removes those of `vertices` that are below `k`, and every vertex that then falls below it.
    fn peel(&mut self, vertices: impl Iterator<Item = VertexId>, k: u32) -> Result<()> {
        let Self { merged, degrees, frontier } = self;
        frontier.extend(vertices.filter(|&vertex| degrees[vertex] < k));
        while !frontier.is_empty() {
            let Some([ins, outs]) = merged else {
                frontier.follow(degrees, move |_, other, degrees| falls(degrees, other, k))?;
                continue;
            };
            frontier.expand(degrees, |it, degrees, next| {
                for_each_distinct(it, ins.neighbors(it), outs.neighbors(it), |other| {
                    if falls(degrees, other, k) {
                        next.push(other);
                    }
                });
            })?;
        }
        Ok(())
    }
}

/// Takes an edge from `vertex`, and says whether that has brought it below `k`.
#[inline(always)]
fn falls(degrees: Shared<'_, u32>, vertex: VertexId, k: u32) -> bool {
    degrees.update(vertex, |old| (old >= k).then(|| old - 1)) == Some(k)
}
