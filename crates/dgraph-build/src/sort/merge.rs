//! Sorting one list that does not fit in memory.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use rayon::slice::ParallelSliceMut;

use super::entry::{Entry, Record};
use crate::Result;
use crate::workspace::TempFile;

/// Sorts the `records` of `file` in runs of `capacity`, and merges the runs into `emit`.
pub fn sort_list<E: Entry>(
    file: &TempFile,
    records: Range<u64>,
    capacity: u64,
    mut emit: impl FnMut(&[E]) -> Result<()>,
) -> Result<()> {
    let load = |range: Range<u64>| -> Result<Vec<Record<E>>> {
        let mut loaded = bytemuck::zeroed_vec((range.end - range.start) as usize);
        file.read(&mut loaded, range.start * size_of::<Record<E>>() as u64).map(|()| loaded)
    };
    let starts = records.clone().step_by(capacity as usize);
    let runs: Vec<_> = starts.map(|start| start..records.end.min(start + capacity)).collect();
    for run in &runs {
        let mut loaded = load(run.clone())?;
        loaded.par_sort_unstable_by_key(|record| record.entry);
        file.write(&loaded, run.start * size_of::<Record<E>>() as u64)?;
    }

    let share = (capacity / runs.len() as u64).max(16);
    let mut runs: Vec<_> =
        runs.into_iter().map(|unread| (unread, Vec::new().into_iter())).collect();
    let mut heap = BinaryHeap::new();
    let count = runs.len();
    let mut next = |run: usize| -> Result<Option<Reverse<(E, usize)>>> {
        let (unread, buffer) = &mut runs[run];
        if buffer.len() == 0 {
            let end = unread.end.min(unread.start + share);
            *buffer = load(std::mem::replace(&mut unread.start, end)..end)?.into_iter();
        }
        Ok(buffer.next().map(|record| Reverse((record.entry, run))))
    };
    for run in 0..count {
        heap.extend(next(run)?);
    }
    let mut merged = Vec::new();
    while let Some(mut least) = heap.peek_mut() {
        let Reverse((entry, run)) = *least;
        merged.push(entry);
        match next(run)? {
            Some(following) => *least = following,
            None => drop(PeekMut::pop(least)),
        }
        if merged.len() as u64 == capacity {
            emit(&merged)?;
            merged.clear();
        }
    }
    emit(&merged)
}
