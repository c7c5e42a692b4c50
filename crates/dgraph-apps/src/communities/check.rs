//! Label propagation, done plainly.

use std::cmp::Reverse;
use std::collections::HashMap;

use dgraph_core::{Session, Side, VertexId};

use crate::error::name;
use crate::{Error, Result};

pub fn propagated(session: &Session<'_>, labels: &[VertexId], iterations: u64) -> Result<()> {
    let (graph, all) = (session.graph(), session.graph().vertex_ids().iter());
    let (ins, outs, order) =
        (graph.adjacency(Side::In)?, graph.adjacency(Side::Out)?, graph.id_order()?);
    let mut due: Vec<_> = all.clone().collect();
    for _ in 0..iterations {
        let commonest = |vertex: VertexId| {
            let mut counts = HashMap::new();
            let around = ins.neighbors(vertex).chain(outs.neighbors(vertex));
            around.for_each(|it| *counts.entry(due[it.index()]).or_insert(0u64) += 1);
            let best =
                counts.into_iter().max_by_key(|&(it, count)| (count, Reverse(order.ordinal(it))));
            session.checkpoint().map(|()| best.map_or(due[vertex.index()], |it| it.0))
        };
        let next = all.clone().map(commonest).collect::<Result<Vec<_>, _>>()?;
        if std::mem::replace(&mut due, next) == due {
            break;
        }
    }
    match all.clone().find(|it| labels[it.index()] != due[it.index()]) {
        Some(it) => Err(Error::check(format!("vertex {} has the wrong label", name(graph, it)))),
        None => Ok(()),
    }
}
