//! Labels are right if each class is connected, and no two classes could be joined.

use dgraph_core::{Executor, Graph, Session, Side, VertexId};

use crate::error::name;
use crate::method::inspect;
use crate::{Error, Result};

pub fn verify(executor: &Executor<'_>, strong: bool, labels: &[VertexId]) -> Result<()> {
    inspect(executor, labels, 5, |session| {
        let searches: &[&[Side]] =
            if strong { &[&[Side::In], &[Side::Out]] } else { &[&[Side::In, Side::Out]] };
        require_connected(session, labels, searches)?;
        let (graph, label) = (session.graph(), |vertex: VertexId| labels[vertex.index()]);
        let outs = graph.adjacency(Side::Out)?;
        // No cycle runs through strong components if every edge between them leads upward.
        for from in graph.vertex_ids() {
            let joins =
                |to| if strong { label(to) < label(from) } else { label(to) != label(from) };
            if outs.neighbors(from).any(joins) {
                return wrong(graph, from, "differs from that of another vertex of its component");
            }
        }
        Ok(())
    })
}

/// Fails unless each label is the smallest id of its class, and reaches all of it in each of
/// `searches`, which are given by the sides that they follow.
pub fn require_connected(
    session: &Session<'_>,
    labels: &[VertexId],
    searches: &[&[Side]],
) -> Result<()> {
    let (graph, all) = (session.graph(), session.graph().vertex_ids());
    let (order, label) = (graph.id_order()?, |vertex: VertexId| labels[vertex.index()]);
    let is_least = |it| all.contains(label(it)) && order.ordinal(label(it)) <= order.ordinal(it);
    if let Some(vertex) = all.iter().find(|&vertex| !is_least(vertex)) {
        return wrong(graph, vertex, "is not the smallest id of those that have it");
    }
    for sides in searches {
        let sides = sides.iter().map(|&it| graph.adjacency(it)).collect::<Result<Vec<_>, _>>()?;
        let mut seen: Vec<bool> = all.iter().map(|vertex| label(vertex) == vertex).collect();
        let mut layer: Vec<_> = all.iter().filter(|vertex| seen[vertex.index()]).collect();
        while !layer.is_empty() {
            session.checkpoint()?;
            for vertex in std::mem::take(&mut layer) {
                let around = sides.iter().flat_map(|it| it.neighbors(vertex));
                let alike = around.filter(|&it| label(it) == label(vertex));
                layer.extend(alike.filter(|it| !std::mem::replace(&mut seen[it.index()], true)));
            }
            layer.sort_unstable();
        }
        if let Some(vertex) = all.iter().find(|vertex| !seen[vertex.index()]) {
            return wrong(graph, vertex, "is a vertex that it is not connected with");
        }
    }
    Ok(())
}

fn wrong(graph: &Graph, vertex: VertexId, why: &str) -> Result<()> {
    Err(Error::check(format!("the label of vertex {} {why}", name(graph, vertex))))
}
