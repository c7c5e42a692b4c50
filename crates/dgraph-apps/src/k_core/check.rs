//! Core numbers by their definition: take out a vertex of least degree, one at a time.

use std::collections::BTreeSet;
use std::fmt::Debug;

use dgraph_core::{Executor, Side, VertexId};

use super::degree::Degree;
use crate::error::name;
use crate::method::inspect;
use crate::{Error, Result};

/// Compares `values` with what `expect` makes of each vertex's core number.
pub fn compare<T: PartialEq + Debug + Sync>(
    executor: &Executor<'_>,
    degree: Degree,
    values: &[T],
    expect: impl Fn(u32) -> T + Send,
) -> Result<()> {
    inspect(executor, values, 32, move |session| {
        let (graph, all) = (session.graph(), session.graph().vertex_ids());
        let (ins, outs) = (graph.adjacency(Side::In)?, graph.adjacency(Side::Out)?);
        let counts_for = |vertex: VertexId| -> Vec<VertexId> {
            let (ins, outs) = (ins.neighbors(vertex), outs.neighbors(vertex));
            match degree {
                Degree::In => outs.collect(),
                Degree::Out => ins.collect(),
                _ => {
                    Vec::from_iter(BTreeSet::from_iter(ins.chain(outs).filter(|&it| it != vertex)))
                }
            }
        };
        let mut degrees = vec![0u32; values.len()];
        all.iter().flat_map(counts_for).for_each(|other| degrees[other.index()] += 1);
        let mut left: BTreeSet<_> = degrees.iter().copied().zip(all).collect();
        while let Some((number, vertex)) = left.pop_first() {
            session.checkpoint()?;
            let (found, expected) = (&values[vertex.index()], expect(number));
            if *found != expected {
                let name = name(graph, vertex);
                return Err(Error::check(format!("vertex {name} has {found:?}, not {expected:?}")));
            }
            for other in counts_for(vertex) {
                let degree = &mut degrees[other.index()];
                if *degree > number && left.remove(&(*degree, other)) {
                    *degree -= 1;
                    left.insert((*degree, other));
                }
            }
        }
        Ok(())
    })
}
