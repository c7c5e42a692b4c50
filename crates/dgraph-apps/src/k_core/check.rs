//! Core numbers by their definition: take out a vertex of least degree, one at a time.

use std::collections::BTreeSet;
use std::fmt::Debug;

use dgraph_core::Executor;
use dgraph_core::internal::Side;

use super::Degree;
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
        let store = session.store;
        let (ins, outs) = (store.lists(Side::In)?, store.lists(Side::Out)?);
        let counts_for = |vertex: u32| -> Vec<u32> {
            let (ins, outs) = (
                ins.neighbors(vertex).map(|it| it.raw()),
                outs.neighbors(vertex).map(|it| it.raw()),
            );
            match degree {
                Degree::In => outs.collect(),
                Degree::Out => ins.collect(),
                _ => ins
                    .chain(outs)
                    .filter(|&it| it != vertex)
                    .collect::<BTreeSet<_>>()
                    .into_iter()
                    .collect(),
            }
        };
        let mut degrees = vec![0u32; values.len()];
        (0..session.vertices()).flat_map(counts_for).for_each(|other| degrees[other as usize] += 1);
        let mut left: BTreeSet<(u32, u32)> = degrees.iter().copied().zip(0..).collect();
        while let Some((number, vertex)) = left.pop_first() {
            session.checkpoint()?;
            let (found, expected) = (&values[vertex as usize], expect(number));
            if *found != expected {
                return Err(Error::check(format!(
                    "vertex {} has {found:?}, not {expected:?}",
                    store.label(vertex)
                )));
            }
            for other in counts_for(vertex) {
                let degree = &mut degrees[other as usize];
                if *degree > number && left.remove(&(*degree, other)) {
                    *degree -= 1;
                    left.insert((*degree, other));
                }
            }
        }
        Ok(())
    })
}
