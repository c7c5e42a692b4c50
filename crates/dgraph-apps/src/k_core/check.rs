//! Core numbers by their definition: for each k, take out the vertices of lower degree until none is left.

use std::fmt::Debug;

use dgraph_core::{Executor, Side, VertexId};

use super::degree::Degree;
use crate::error::name;
use crate::method::inspect;
use crate::{Error, Result};

/// Compares `values` with what `expect` makes of each vertex's core number. If that tells only whether
/// the number reaches `only`, it does not look for the others.
pub fn compare<T: PartialEq + Debug + Sync>(
    executor: &Executor<'_>,
    degree: Degree,
    values: &[T],
    only: Option<u32>,
    expect: impl Fn(u32) -> T + Send,
) -> Result<()> {
    inspect(executor, values, 9, move |session| {
        let (graph, all) = (session.graph(), session.graph().vertex_ids());
        let (ins, outs) = (graph.adjacency(Side::In)?, graph.adjacency(Side::Out)?);
        let counts_for = |vertex: VertexId, list: &mut Vec<VertexId>| {
            list.clear();
            if degree != Degree::Out {
                outs.neighbors(vertex).for_each(|it| list.push(it));
            }
            if degree != Degree::In {
                ins.neighbors(vertex).for_each(|it| list.push(it));
            }
            if degree == Degree::Undirected {
                list.sort();
                list.dedup();
                list.retain(|&it| it != vertex);
            }
        };
        let (mut degrees, mut is_left) = (vec![0u32; values.len()], vec![true; values.len()]);
        let mut list = Vec::new();
        for vertex in all {
            counts_for(vertex, &mut list);
            list.iter().for_each(|other| degrees[other.index()] += 1);
        }
        let compare = |vertex: VertexId, number| match (&values[vertex.index()], expect(number)) {
            (found, expected) if *found == expected => Ok(()),
            (found, expected) => Err(Error::check(format!(
                "vertex {} has {found:?}, not {expected:?}",
                name(graph, vertex)
            ))),
        };
        let left = |is_left: &[bool]| Vec::from_iter(all.iter().filter(|it| is_left[it.index()]));
        while let Some(least) =
            all.iter().filter(|it| is_left[it.index()]).map(|it| degrees[it.index()]).min()
        {
            if let Some(k) = only.filter(|&k| least >= k) {
                return left(&is_left).into_iter().try_for_each(|it| compare(it, k));
            }
            let most = only.map_or(least, |k| k - 1);
            let mut layer = left(&is_left);
            layer.retain(|it| degrees[it.index()] <= most);
            layer.shrink_to_fit();
            layer.iter().for_each(|it| is_left[it.index()] = false);
            while !layer.is_empty() {
                session.checkpoint()?;
                layer.sort_unstable();
                for vertex in std::mem::take(&mut layer) {
                    compare(vertex, most)?;
                    counts_for(vertex, &mut list);
                    for other in list.iter().map(|it| it.index()) {
                        degrees[other] = degrees[other].saturating_sub(1);
                        if degrees[other] <= most && std::mem::take(&mut is_left[other]) {
                            layer.push(VertexId::new(other as u32));
                        }
                    }
                }
            }
        }
        Ok(())
    })
}
