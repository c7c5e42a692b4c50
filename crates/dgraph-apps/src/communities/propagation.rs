//! Synchronous label propagation. While it runs, a label is its place in the order of the ids.

use dgraph_core::{Flow, Session, State, VertexId};

use crate::Result;
use crate::shared::ways::Ways;

pub fn labels<'s>(session: &'s Session<'s>, iterations: u64) -> Result<State<'s, VertexId>> {
    let (ways, order) =
        (Ways::unpacked(session, Flow::Both.outputs(), false)?, session.graph().id_order()?);
    let (mut old, mut new) = (session.state(|it| order.ordinal(it))?, session.state(|_| 0)?);
    for done in 0..iterations {
        session.report("propagating", done, Some(iterations))?;
        session.update(&mut new, |block, labels| {
            let mut around = Vec::new();
            for (vertex, label) in block.iter().zip(labels) {
                around.clear();
                ways.for_each(vertex, |other, _| around.push(old[other]));
                around.sort_unstable();
                let commonest = around.chunk_by(|a, b| a == b).rev().max_by_key(|run| run.len());
                *label = commonest.map_or(old[vertex], |run| run[0]);
            }
        })?;
        session.count_edges(2 * session.graph().edge_count());
        session.count_iterations(done + 1);
        std::mem::swap(&mut old, &mut new);
        if *old == *new {
            break;
        }
    }
    Ok(session.state(|it| order.vertex(old[it]))?)
}
