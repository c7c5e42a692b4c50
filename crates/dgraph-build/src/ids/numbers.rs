//! The distinct numeric ids of a build, and the ordinal of each.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{PoisonError, RwLock};

use dgraph_core::internal::{IdTable, as_atomic, release_freed_memory, zeroed};
use rayon::prelude::*;

use super::mentions::{for_each_number, singles};
use super::refusal::refuse;
use crate::sink::Sink;
use crate::workspace::gathered_bytes;
use crate::{Error, Result};

const STAGE: &str = "finding vertices";
/// What an id takes beyond a vertex's share, at the moment that an [`IdMap`] grows.
const MAP_BYTES: u64 = 36;
/// The same where the map is still held while the numbers become names.
const MAP_AND_NAME_BYTES: u64 = 104;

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
    /// Slower than a map, for when that does not fit.
    Sorted(Vec<u64>),
}

impl Numbers {
    /// Gathers the numbers in `sink` and `more`. If they do not fit and it cannot tell what would,
    /// it returns nothing.
    pub fn collect(
        sink: &mut Sink<'_>,
        more: &[u64],
        as_names: bool,
    ) -> Result<Option<(Self, IdTable)>> {
        let max = sink.max_number.max(more.iter().copied().max()).unwrap_or(0);
        let declared: u64 = sink.ranges.iter().map(|range| range.end() - range.start() + 1).sum();
        let mentions =
            2 * sink.edges.edges() + sink.vertices.edges() + declared + more.len() as u64;
        if max / 8 <= (2 * mentions).min((sink.space.budget / 8).max(1 << 20)) {
            return dense(sink, more, max, as_names);
        }
        let per_id = if as_names { MAP_AND_NAME_BYTES } else { MAP_BYTES };
        let all = match if_it_fits(sparse(sink, more, declared, per_id))? {
            Some(all) => Some(all),
            None => if_it_fits(sorted(sink, more))?.map(|all| (Self::Sorted(all.clone()), all)),
        };
        Ok(all.map(|(numbers, sorted)| {
            let (first, count) = (sorted.first().copied().unwrap_or(0), sorted.len() as u32);
            match sorted.last().is_none_or(|last| last - first == u64::from(count) - 1) {
                true => (Self::Consecutive { first }, IdTable::Consecutive { first, count }),
                false => (numbers, IdTable::Numbers(sorted)),
            }
        }))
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
            Self::Sorted(all) => all.partition_point(|&it| it < id) as u32,
        }
    }
}

fn if_it_fits<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Error::Core(dgraph_core::Error::Memory { .. })) => Ok(None),
        other => other.map(Some),
    }
}

fn dense(
    sink: &Sink<'_>,
    more: &[u64],
    max: u64,
    as_names: bool,
) -> Result<Option<(Numbers, IdTable)>> {
    let mut bits = zeroed::<u64>((max / 64) as usize + 1);
    singles(sink, more).for_each(|id| bits[(id / 64) as usize] |= 1 << (id % 64));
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
    let first = (0..).zip(&bits).find(|it| *it.1 != 0);
    let first = first.map_or(0, |(at, word)| 64 * at + u64::from(word.trailing_zeros()));
    let is_consecutive = count == 0 || max - first == count - 1;
    let bytes = if is_consecutive { 0 } else { 8 * count };
    if if_it_fits(sink.space.edge_memory(count, bytes))?.is_none() {
        return if as_names { Ok(None) } else { refuse(sink, count, bytes, bytes) };
    }
    if is_consecutive {
        let table = IdTable::Consecutive { first, count: count as u32 };
        return Ok(Some((Numbers::Consecutive { first }, table)));
    }
    let (mut before, mut sorted) =
        (Vec::with_capacity(bits.len()), Vec::with_capacity(count as usize));
    for (at, mut word) in bits.iter().copied().enumerate() {
        before.push(sorted.len() as u32);
        while word != 0 {
            sorted.push(64 * at as u64 + u64::from(word.trailing_zeros()));
            word &= word - 1;
        }
    }
    Ok(Some((Numbers::Dense { bits, before }, IdTable::Numbers(sorted))))
}

/// Gathers the numbers in a map, unless that outgrows the budget at `per_id` bytes each.
fn sparse(
    sink: &Sink<'_>,
    more: &[u64],
    declared: u64,
    per_id: u64,
) -> Result<(Numbers, Vec<u64>)> {
    let held = gathered_bytes(sink.names.len() as u64, sink.names.bytes())
        + sink.edges.bytes_in_memory()
        + sink.vertices.bytes_in_memory();
    let admit = |count: u64| sink.space.edge_memory(count, held + per_id * count);
    admit(declared + more.len() as u64)?;
    let ordinals = RwLock::new(singles(sink, more).map(|id| (id, 0)).collect::<IdMap>());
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
            admit((ordinals.len() + new.len()) as u64)?;
            new.into_iter().for_each(|id| _ = ordinals.insert(id, 0));
            Ok(())
        })?;
    }
    let mut ordinals = ordinals.into_inner().unwrap_or_else(PoisonError::into_inner);
    let mut sorted: Vec<u64> = ordinals.keys().copied().collect();
    sorted.par_sort_unstable();
    sorted.iter().zip(0..).for_each(|(&id, ordinal)| _ = ordinals.insert(id, ordinal));
    Ok((Numbers::Sparse(ordinals), sorted))
}

/// Gathers the numbers in 16 bytes each, by dropping the repeats whenever their list has doubled.
fn sorted(sink: &mut Sink<'_>, more: &[u64]) -> Result<Vec<u64>> {
    sink.edges.spill()?;
    sink.vertices.spill()?;
    release_freed_memory();
    let space = sink.space;
    let settle = |all: &mut Vec<u64>| {
        all.par_sort_unstable();
        all.dedup();
        space.edge_memory(all.len() as u64, 8 * all.len() as u64).map(drop)
    };
    let add = |all: &mut Vec<u64>, ids: &[u64]| {
        if all.len() + ids.len() > all.capacity() {
            settle(all)?;
            all.reserve_exact(all.len() + ids.len());
        }
        all.extend_from_slice(ids);
        Ok(())
    };
    let mut all = Vec::new();
    singles(sink, more).try_for_each(|id| add(&mut all, &[id]))?;
    for spool in [&sink.edges, &sink.vertices] {
        spool.scan(STAGE, &mut [&mut all], |all, chunk| {
            let mut ids = Vec::with_capacity(2 * chunk.len());
            for_each_number(chunk, |id| ids.push(id));
            add(all, &ids)
        })?;
    }
    settle(&mut all)?;
    all.shrink_to_fit();
    release_freed_memory();
    Ok(all)
}
