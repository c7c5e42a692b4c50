//! What one scan of the edges tells.

use dgraph_core::internal::{WeightFacts, prefetch, release_freed_memory, zeroed};
use rayon::prelude::*;

use crate::spool::{Chunk, Spool};
use crate::workspace::{TempFile, Workspace};
use crate::{Error, Result};

/// Each lane counts into its own arrays, so more would cost more memory than the budget allows.
pub const LANES: usize = 3;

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
    /// Counts the edges of `spool` as `map` changes or drops them, on up to `lanes` threads.
    pub fn take(
        spool: &Spool<'_>,
        vertices: usize,
        lanes: usize,
        map: impl Fn([u32; 2]) -> Option<[u32; 2]> + Sync,
    ) -> Result<Self> {
        let lane = |_| Self {
            out_degrees: zeroed(vertices),
            in_degrees: zeroed(vertices),
            ..Self::default()
        };
        let mut lanes: Vec<_> = (0..lanes.min(rayon::current_num_threads())).map(lane).collect();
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
        let all = lanes.into_iter().reduce(Self::join).unwrap_or_default();
        release_freed_memory();
        let sum = |degrees: &[u32]| degrees.iter().map(|&degree| u64::from(degree)).sum::<u64>();
        if sum(&all.out_degrees) != all.edges || sum(&all.in_degrees) != all.edges {
            let problem = format!("a vertex has over {} edges one way", u32::MAX);
            return Err(Error::TooLarge { problem });
        }
        Ok(all)
    }

    fn join(mut self, other: Self) -> Self {
        const PIECE: usize = 1 << 14;
        let add = |sums: &mut [u32], more: &[u32]| {
            sums.par_chunks_mut(PIECE).zip(more.par_chunks(PIECE)).for_each(|(sums, more)| {
                sums.iter_mut().zip(more).for_each(|(sum, &it)| *sum = sum.wrapping_add(it));
            });
        };
        add(&mut self.out_degrees, &other.out_degrees);
        add(&mut self.in_degrees, &other.in_degrees);
        self.edges += other.edges;
        self.descending += other.descending;
        self.local += other.local;
        self
    }

    /// Moves the degrees to a file, until [`Self::restore`].
    pub fn shelve(&mut self, space: &Workspace<'_>) -> Result<TempFile> {
        let file = space.temp_file()?;
        for (side, degrees) in (0..).zip([&mut self.out_degrees, &mut self.in_degrees]) {
            let degrees = std::mem::take(degrees);
            file.write(&degrees, side * 4 * degrees.len() as u64)?;
        }
        release_freed_memory();
        Ok(file)
    }

    pub fn restore(&mut self, file: TempFile, vertices: usize) -> Result<()> {
        for (side, degrees) in (0..).zip([&mut self.out_degrees, &mut self.in_degrees]) {
            *degrees = zeroed(vertices);
            file.read(degrees, side * 4 * vertices as u64)?;
        }
        Ok(())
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
