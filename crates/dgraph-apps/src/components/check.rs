//! Labels are right if each class is connected, and no two classes could be joined.

use dgraph_core::internal::Side;
use dgraph_core::{Executor, VertexId};

use crate::method::inspect;
use crate::{Error, Result};

pub fn verify(executor: &Executor<'_>, strong: bool, labels: &[VertexId]) -> Result<()> {
    inspect(executor, labels, 13, |session| {
        let (store, all) = (session.store, 0..session.vertices());
        let (ins, outs) = (store.lists(Side::In)?, store.lists(Side::Out)?);
        let label = |vertex: u32| labels[vertex as usize].raw();
        let wrong = |vertex, why: &str| {
            Err(Error::check(format!("the label of vertex {} {why}", store.label(vertex))))
        };

        let is_least = |vertex| {
            all.contains(&label(vertex)) && store.rank_of(label(vertex)) <= store.rank_of(vertex)
        };
        if let Some(vertex) = all.clone().find(|&vertex| !is_least(vertex)) {
            return wrong(vertex, "is not the smallest id of its component");
        }
        let searches = if strong { vec![vec![&ins], vec![&outs]] } else { vec![vec![&ins, &outs]] };
        for sides in searches {
            let mut seen: Vec<bool> = all.clone().map(|vertex| label(vertex) == vertex).collect();
            let mut layer: Vec<u32> = all.clone().filter(|&vertex| seen[vertex as usize]).collect();
            while !layer.is_empty() {
                session.checkpoint()?;
                for vertex in std::mem::take(&mut layer) {
                    let alike = sides
                        .iter()
                        .flat_map(|it| it.neighbors(vertex))
                        .filter(|it| label(it.raw()) == label(vertex));
                    layer.extend(
                        alike
                            .filter(|it| !std::mem::replace(&mut seen[it.index()], true))
                            .map(VertexId::raw),
                    );
                }
                layer.sort_unstable();
            }
            if let Some(vertex) = seen.iter().position(|seen| !seen) {
                return wrong(vertex as u32, "is a vertex that it is not connected with");
            }
        }
        // No cycle runs through strong components if every edge between them leads upward.
        for from in all.clone() {
            let joins =
                |to: u32| if strong { label(to) < label(from) } else { label(to) != label(from) };
            if outs.neighbors(from).any(|to| joins(to.raw())) {
                return wrong(from, "differs from that of another vertex of its component");
            }
        }
        Ok(())
    })
}
