//! Grouping edges into one list for each vertex, in memory or through a file.
//!
//! The degrees are known, so the vertices can be cut into buckets of about equal size up front.
//! One scan deals the edges into the buckets. Each is then small enough to sort in the cache, or
//! out of core in memory, and threads take several at once. Only a single list that is larger
//! than that needs a merge.

mod deal;
pub mod entry;
mod merge;

use std::borrow::Cow;
use std::ops::Range;

use dgraph_core::internal::release_freed_memory;
use rayon::prelude::*;

use self::deal::{Bucket, Dealer};
use self::entry::{Entry, Record};
use crate::Result;
use crate::spool::{Chunk, Spool};
use crate::workspace::{TempFile, Workspace};

/// The records of a bucket that sorts within the cache.
const CACHED_BUCKET: u64 = 1 << 18;
/// With more buckets, dealing into them would miss the cache instead.
const BUCKETS: u64 = 1024;

/// Takes the lists of consecutive vertices, on one thread.
pub trait ListSink<E>: Send {
    /// Whether each list must arrive in ascending order.
    const SORTED: bool;

    fn extend(&mut self, entries: &[E]);
    fn end_list(&mut self);
}

pub struct Buckets<'a, E> {
    space: &'a Workspace<'a>,
    stage: &'static str,
    degrees: &'a [u32],
    buckets: Vec<Bucket>,
    /// The most records that a thread holds at once.
    capacity: u64,
    /// The buckets end to end, unless they are in the file.
    records: Vec<Record<E>>,
    file: Option<TempFile>,
}

impl<'a, E: Entry> Buckets<'a, E> {
    /// The memory that grouping the `edges` of `vertices` takes if it needs no file.
    fn memory_for(vertices: u64, edges: u64) -> u64 {
        let in_work = rayon::current_num_threads() as u64 * CACHED_BUCKET.max(edges / BUCKETS);
        let working = 2 * in_work.min(vertices + edges) * Self::WORKING_BYTES;
        edges * size_of::<Record<E>>() as u64 + working
    }

    /// What a record takes while its bucket is sorted: itself, its entry, and a sink's output.
    const WORKING_BYTES: u64 = 3 * size_of::<Record<E>>() as u64 + 8;

    /// Deals the edges of `spool` into buckets within `memory`. `record` gives the vertex whose
    /// list an edge joins and its entry there, or drops it; `degrees` counts what it gives.
    pub fn fill(
        space: &'a Workspace<'a>,
        stage: &'static str,
        memory: u64,
        spool: &Spool<'_>,
        degrees: &'a [u32],
        record: impl Fn(&Chunk, usize, [u32; 2]) -> Option<(u32, E)> + Sync,
    ) -> Result<Self> {
        let threads = rayon::current_num_threads();
        let edges: u64 = degrees.iter().map(|&degree| u64::from(degree)).sum();
        let hub = degrees.iter().copied().max().map_or(0, u64::from);
        let in_memory =
            Self::memory_for(degrees.len() as u64, edges) + hub * Self::WORKING_BYTES <= memory;
        let capacity = match in_memory {
            true => u64::MAX,
            false => (memory / 2 / threads as u64 / Self::WORKING_BYTES).max(16),
        };
        // A small graph needs smaller ones, for all threads to have some.
        let size = (edges / 32).clamp(CACHED_BUCKET / 8, CACHED_BUCKET).max(edges / BUCKETS);
        let buckets = cut(degrees, size.min(capacity));
        let file = if in_memory { None } else { Some(space.temp_file()?) };
        let records =
            Dealer { buckets: &buckets, file: file.as_ref(), memory }.deal(stage, spool, record)?;
        if file.is_some() {
            release_freed_memory();
        }
        Ok(Self { space, stage, degrees, buckets, capacity, records, file })
    }

    /// Gives every list to a sink. `new` makes one that starts at a vertex, and `drain` gets the
    /// sinks in vertex order; it may get one more than once, in the middle of a list.
    pub fn read<S: ListSink<E>>(
        self,
        new: impl Fn(u32) -> S + Sync,
        mut drain: impl FnMut(&mut S) -> Result<()> + Send,
    ) -> Result<()> {
        let oversized = |bucket: &Bucket| bucket.len > self.capacity;
        let per_round = rayon::current_num_threads() * if self.file.is_some() { 1 } else { 2 };
        let total = self.buckets.last().map(|last| last.offset + last.len);
        let alike = self.buckets.chunk_by(|a, b| !oversized(a) && !oversized(b));
        let mut sorted = Vec::new();
        for round in alike.flat_map(|buckets| buckets.chunks(per_round)) {
            self.space.control.report(self.stage, round[0].offset, total)?;
            if let (Some(file), true) = (&self.file, oversized(&round[0])) {
                sorted.drain(..).try_for_each(|mut sink| drain(&mut sink))?;
                let Bucket { vertices, len, offset } = &round[0];
                let mut sink = new(vertices.start);
                merge::sort_list(file, *offset..offset + len, self.capacity, |entries| {
                    self.space.control.check()?;
                    sink.extend(entries);
                    drain(&mut sink)
                })?;
                sink.end_list();
                drain(&mut sink)?;
                continue;
            }
            let sinks = round
                .par_iter()
                .with_max_len(1)
                .map(|bucket| self.sort(bucket, new(bucket.vertices.start)));
            let (drained, next) = rayon::join(
                || sorted.drain(..).try_for_each(|mut sink| drain(&mut sink)),
                || sinks.collect::<Result<Vec<_>>>(),
            );
            sorted = drained.and(next)?;
        }
        sorted.into_iter().try_for_each(|mut sink| drain(&mut sink))?;
        drop(self);
        release_freed_memory();
        Ok(())
    }

    fn sort<S: ListSink<E>>(&self, bucket: &Bucket, mut sink: S) -> Result<S> {
        let records = match &self.file {
            Some(file) => {
                let mut records = bytemuck::zeroed_vec(bucket.len as usize);
                file.read(&mut records, bucket.offset * size_of::<Record<E>>() as u64)?;
                Cow::Owned(records)
            }
            None => Cow::Borrowed(&self.records[bucket.offset as usize..][..bucket.len as usize]),
        };
        let Range { start: first, end } = bucket.vertices;
        // A bucket holds one list, or few enough records for 32 bits.
        let starts = self.degrees[first as usize..end as usize]
            .iter()
            .scan(0, |next, &degree| Some(std::mem::replace(next, *next + degree)));
        let mut ends: Vec<u32> = starts.collect();
        let mut entries: Vec<E> = bytemuck::zeroed_vec(records.len());
        for &Record { key, entry } in &*records {
            let end = &mut ends[(key - first) as usize];
            entries[*end as usize] = entry;
            *end += 1;
        }
        drop(records);
        let mut start = 0;
        for end in ends {
            let list = &mut entries[std::mem::replace(&mut start, end) as usize..end as usize];
            if S::SORTED {
                list.sort_unstable();
            }
            sink.extend(list);
            sink.end_list();
        }
        Ok(sink)
    }
}

/// Cuts the vertices into buckets of at most `size` records and vertices, or of one vertex.
fn cut(degrees: &[u32], size: u64) -> Vec<Bucket> {
    let mut buckets: Vec<Bucket> = Vec::new();
    for (vertex, degree) in (0..).zip(degrees.iter().map(|&degree| u64::from(degree))) {
        match buckets.last_mut() {
            Some(last) if last.len + degree + last.vertices.len() as u64 <= size => {
                last.len += degree;
                last.vertices.end += 1;
            }
            last => {
                let offset = last.map_or(0, |last| last.offset + last.len);
                buckets.push(Bucket { vertices: vertex..vertex + 1, len: degree, offset });
            }
        }
    }
    buckets
}
