//! Labels are right if each class is connected, and no two classes could be joined.

use dgraph_core::{Executor, Side, VertexId};

use crate::error::name;
use crate::method::inspect;
use crate::{Error, Result};

pub fn verify(executor: &Executor<'_>, strong: bool, labels: &[VertexId]) -> Result<()> {
    inspect(executor, labels, 13, |session| {
        let (graph, all) = (session.graph(), session.graph().vertex_ids());
        let (ins, outs) = (graph.adjacency(Side::In)?, graph.adjacency(Side::Out)?);
        let (order, label) = (graph.id_order()?, |vertex: VertexId| labels[vertex.index()]);
        let wrong = |vertex, why: &str| {
            Err(Error::check(format!("the label of vertex {} {why}", name(graph, vertex))))
        };

        let is_least =
            |it| all.contains(label(it)) && order.ordinal(label(it)) <= order.ordinal(it);
        if let Some(vertex) = all.iter().find(|&vertex| !is_least(vertex)) {
            return wrong(vertex, "is not the smallest id of its component");
        }
        let searches = if strong { vec![vec![&ins], vec![&outs]] } else { vec![vec![&ins, &outs]] };
        for sides in searches {
            let mut seen: Vec<bool> = all.iter().map(|vertex| label(vertex) == vertex).collect();
            let mut layer: Vec<_> = all.iter().filter(|vertex| seen[vertex.index()]).collect();
            while !layer.is_empty() {
                session.checkpoint()?;
                for vertex in std::mem::take(&mut layer) {
                    let around = sides.iter().flat_map(|it| it.neighbors(vertex));
                    let alike = around.filter(|&it| label(it) == label(vertex));
                    layer
                        .extend(alike.filter(|it| !std::mem::replace(&mut seen[it.index()], true)));
                }
                layer.sort_unstable();
            }
            if let Some(vertex) = all.iter().find(|vertex| !seen[vertex.index()]) {
                return wrong(vertex, "is a vertex that it is not connected with");
            }
        }
        // No cycle runs through strong components if every edge between them leads upward.
        for from in all {
            let joins =
                |to| if strong { label(to) < label(from) } else { label(to) != label(from) };
            if outs.neighbors(from).any(joins) {
                return wrong(from, "differs from that of another vertex of its component");
            }
        }
        Ok(())
    })
}
