//! The distinct numeric ids of a build, and the ordinal of each.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{PoisonError, RwLock};

use dgraph_core::internal::{IdTable, as_atomic, zeroed};
use rayon::prelude::*;

use crate::Result;
use crate::sink::Sink;
use crate::spool::{Chunk, Ends};

const STAGE: &str = "finding vertices";

type IdMap = std::collections::HashMap<u64, u32, foldhash::fast::RandomState>;

pub enum Numbers {
    Consecutive {
        first: u64,
    },
    /// A bit for each possible id, and for each word of them the ids before it.
    Dense {
        bits: Vec<u64>,
        before: Vec<u32>,
    },
    Sparse(IdMap),
}

impl Numbers {
    /// Gathers the numbers in `sink` and `more`.
    pub fn collect(sink: &Sink<'_>, more: &[u64]) -> Result<(Self, IdTable)> {
        let max = sink.max_number.max(more.iter().copied().max()).unwrap_or(0);
        let declared: u64 = sink.ranges.iter().map(|range| range.end() - range.start() + 1).sum();
        let mentions =
            2 * sink.edges.edges() + sink.vertices.edges() + declared + more.len() as u64;
        let singles = sink.ranges.iter().cloned().flatten().chain(more.iter().copied());
        let (numbers, sorted) = match max / 8 <= (2 * mentions).min(sink.space.budget / 8) {
            true => dense(sink, singles, max)?,
            false => sparse(sink, singles)?,
        };
        let (first, count) = (sorted.first().copied().unwrap_or(0), sorted.len() as u32);
        Ok(match sorted.last().is_none_or(|last| last - first == u64::from(count) - 1) {
            true => (Self::Consecutive { first }, IdTable::Consecutive { first, count }),
            false => (numbers, IdTable::Numbers(sorted)),
        })
    }

    /// The ordinal of `id`, which was among those gathered.
    #[inline(always)]
    pub fn ordinal(&self, id: u64) -> u32 {
        match self {
            Self::Consecutive { first } => (id - first) as u32,
            Self::Dense { bits, before } => {
                let word = (id / 64) as usize;
                before[word] + (bits[word] & ((1 << (id % 64)) - 1)).count_ones()
            }
            Self::Sparse(ordinals) => ordinals[&id],
        }
    }
}

#[inline(always)]
fn for_each_number(chunk: &Chunk, mut visit: impl FnMut(u64)) {
    match chunk.ends {
        Ends::Narrow => chunk.pairs().as_flattened().iter().for_each(|&id| visit(id.into())),
        Ends::Wide => chunk.words.iter().for_each(|&id| visit(id)),
        Ends::Named => {}
    }
}

fn dense(
    sink: &Sink<'_>,
    singles: impl Iterator<Item = u64>,
    max: u64,
) -> Result<(Numbers, Vec<u64>)> {
    let mut bits = zeroed::<u64>((max / 64) as usize + 1);
    singles.for_each(|id| bits[(id / 64) as usize] |= 1 << (id % 64));
    // Threads that marked a small bitmap together would only pass its lines back and forth.
    let own = if bits.len() <= 1 << 15 { bits.len() } else { 0 };
    let mut lanes = vec![vec![0u64; own]; rayon::current_num_threads().min(8)];
    lanes.resize(rayon::current_num_threads(), Vec::new());
    let shared = as_atomic(&mut bits);
    for spool in [&sink.edges, &sink.vertices] {
        spool.scan(STAGE, &mut lanes, |own, chunk| {
            if let own @ [_, ..] = &mut own[..] {
                for_each_number(chunk, |id| own[(id / 64) as usize] |= 1 << (id % 64));
                return Ok(());
            }
            for_each_number(chunk, |id| {
                let (word, bit) = (&shared[(id / 64) as usize], 1 << (id % 64));
                if word.load(Relaxed) & bit == 0 {
                    word.fetch_or(bit, Relaxed);
                }
            });
            Ok(())
        })?;
    }
    for own in lanes {
        bits.iter_mut().zip(own).for_each(|(all, own)| *all |= own);
    }
    let count: u64 = bits.iter().map(|word| u64::from(word.count_ones())).sum();
    sink.space.edge_memory(count, 8 * count)?;
    let (mut before, mut sorted) =
        (Vec::with_capacity(bits.len()), Vec::with_capacity(count as usize));
    for (at, mut word) in bits.iter().copied().enumerate() {
        before.push(sorted.len() as u32);
        while word != 0 {
            sorted.push(64 * at as u64 + u64::from(word.trailing_zeros()));
            word &= word - 1;
        }
    }
    Ok((Numbers::Dense { bits, before }, sorted))
}

fn sparse(sink: &Sink<'_>, singles: impl Iterator<Item = u64>) -> Result<(Numbers, Vec<u64>)> {
    let ordinals = RwLock::new(singles.map(|id| (id, 0)).collect::<IdMap>());
    for spool in [&sink.edges, &sink.vertices] {
        spool.for_each(STAGE, |chunk| {
            let (known, mut new) =
                (ordinals.read().unwrap_or_else(PoisonError::into_inner), Vec::new());
            for_each_number(chunk, |id| new.extend((!known.contains_key(&id)).then_some(id)));
            drop(known);
            if new.is_empty() {
                return Ok(());
            }
            let mut ordinals = ordinals.write().unwrap_or_else(PoisonError::into_inner);
            new.into_iter().for_each(|id| _ = ordinals.insert(id, 0));
            sink.space.edge_memory(ordinals.len() as u64, 8 * ordinals.len() as u64).map(drop)
        })?;
    }
    let mut ordinals = ordinals.into_inner().unwrap_or_else(PoisonError::into_inner);
    let mut sorted: Vec<u64> = ordinals.keys().copied().collect();
    sorted.par_sort_unstable();
    sorted.iter().zip(0..).for_each(|(&id, ordinal)| _ = ordinals.insert(id, ordinal));
    Ok((Numbers::Sparse(ordinals), sorted))
}
