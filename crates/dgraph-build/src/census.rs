//! What one scan of the edges tells.

use dgraph_core::internal::{WeightFacts, filled, prefetch, zeroed};

use crate::spool::{Chunk, Spool};
use crate::{Error, Result};

/// Each lane counts into its own arrays, so more would cost more memory than the budget allows.
const LANES: usize = 3;

#[derive(Default)]
pub struct Census {
    pub out_degrees: Vec<u32>,
    pub in_degrees: Vec<u32>,
    pub edges: u64,
    /// Edges to a lower ordinal.
    pub descending: u64,
    /// Edges whose ends are close in ordinal.
    pub local: u64,
}

impl Census {
    /// Counts the edges of `spool` as `map` changes or drops them.
    pub fn take(
        spool: &Spool<'_>,
        vertices: usize,
        map: impl Fn([u32; 2]) -> Option<[u32; 2]> + Sync,
    ) -> Result<Self> {
        let lane = |_| Self {
            out_degrees: zeroed(vertices),
            in_degrees: zeroed(vertices),
            ..Self::default()
        };
        let mut lanes: Vec<_> = (0..LANES.min(rayon::current_num_threads())).map(lane).collect();
        let near = (vertices / 64) as u32;
        spool.scan("counting degrees", &mut lanes, |lane, chunk| {
            let (outs, ins) = (&mut lane.out_degrees[..], &mut lane.in_degrees[..]);
            let (mut edges, mut descending, mut local) = (0, 0, 0);
            let pairs = chunk.pairs();
            for (at, [from, to]) in
                pairs.iter().enumerate().filter_map(|(at, &pair)| Some((at, map(pair)?)))
            {
                if let Some(&[from, to]) = pairs.get(at + 32) {
                    prefetch(outs, from as usize);
                    prefetch(ins, to as usize);
                }
                outs[from as usize] = outs[from as usize].wrapping_add(1);
                ins[to as usize] = ins[to as usize].wrapping_add(1);
                edges += 1;
                descending += u64::from(to < from);
                local += u64::from(from.abs_diff(to) <= near);
            }
            lane.edges += edges;
            lane.descending += descending;
            lane.local += local;
            Ok(())
        })?;
        let edges = lanes.iter().map(|lane| lane.edges).sum();
        let sum = |degrees: fn(&Self) -> &[u32]| {
            let sum = filled(vertices, |at| {
                lanes.iter().fold(0u32, |sum, it| sum.wrapping_add(degrees(it)[at]))
            });
            match sum.iter().map(|&degree| u64::from(degree)).sum::<u64>() == edges {
                true => Ok(sum),
                false => Err(Error::TooLarge {
                    problem: format!("a vertex has over {} edges one way", u32::MAX),
                }),
            }
        };
        Ok(Self {
            out_degrees: sum(|lane| &lane.out_degrees)?,
            in_degrees: sum(|lane| &lane.in_degrees)?,
            edges,
            descending: lanes.iter().map(|lane| lane.descending).sum(),
            local: lanes.iter().map(|lane| lane.local).sum(),
        })
    }
}

/// Describes the weights of the edges that `keep` passes, if the input gave any.
pub fn weigh(
    spool: &Spool<'_>,
    keep: impl Fn([u32; 2]) -> bool + Sync,
) -> Result<Option<WeightFacts>> {
    if !spool.is_weighted() {
        return Ok(None);
    }
    let mut lanes = vec![WeightFacts::NONE; rayon::current_num_threads()];
    spool.scan("measuring weights", &mut lanes, |facts, chunk: &Chunk| {
        let kept = chunk.pairs().iter().enumerate().filter(|&(_, &pair)| keep(pair));
        *facts =
            kept.map(|(at, _)| WeightFacts::of(chunk.weight(at))).fold(*facts, WeightFacts::join);
        Ok(())
    })?;
    Ok(lanes.into_iter().reduce(WeightFacts::join))
}
