//! Grouping edges into one list for each vertex, in memory or through a file.
//!
//! The degrees are known, so the vertices can be cut into buckets of about equal size up front.
//! One scan deals the edges into the buckets. Each is then small enough to sort in the cache, or
//! out of core in memory, and threads take several at once. Only a single list that is larger
//! than that needs a merge.

pub mod entry;
mod merge;

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use dgraph_core::internal::release_freed_memory;
use rayon::prelude::*;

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

struct Bucket<E> {
    vertices: Range<u32>,
    len: u64,
    /// Where it lies in the file, in records.
    offset: u64,
    /// How many records are in the file, and those that are not.
    state: Mutex<(u64, Vec<Record<E>>)>,
}

pub struct Buckets<'a, E> {
    space: &'a Workspace<'a>,
    stage: &'static str,
    degrees: &'a [u32],
    buckets: Vec<Bucket<E>>,
    /// The most records that a thread holds at once.
    capacity: u64,
    file: Option<TempFile>,
}

impl<'a, E: Entry> Buckets<'a, E> {
    /// The memory that grouping `edges` takes if it needs no file.
    pub fn memory_for(edges: u64) -> u64 {
        let in_work = rayon::current_num_threads() as u64 * CACHED_BUCKET.max(edges / BUCKETS);
        edges * size_of::<Record<E>>() as u64 + 2 * in_work.min(edges) * Self::WORKING_BYTES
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
        let in_memory = Self::memory_for(edges) + hub * Self::WORKING_BYTES <= memory;
        let capacity = match in_memory {
            true => u64::MAX,
            false => (memory / 2 / threads as u64 / Self::WORKING_BYTES).max(16),
        };
        let buckets = cut(degrees, CACHED_BUCKET.max(edges / BUCKETS).min(capacity));
        let file = if in_memory { None } else { Some(space.temp_file()?) };
        let share = memory / 3 / buckets.len().max(1) as u64 / size_of::<Record<E>>() as u64;
        let buffered = if in_memory { u64::MAX } else { share.min(1 << 15) };
        let this = Self { space, stage, degrees, buckets, capacity, file };

        let finder = BucketFinder::new(&this.buckets);
        let mut lanes = vec![(Vec::new(), Vec::new()); threads];
        spool.scan(stage, &mut lanes, |(found, dealt), chunk| {
            let mut ends = vec![0; this.buckets.len()];
            found.clear();
            for (at, &pair) in chunk.pairs().iter().enumerate() {
                if let Some((key, entry)) = record(chunk, at, pair) {
                    let bucket = finder.find(key);
                    ends[bucket as usize] += 1;
                    found.push((bucket, Record { key, entry }));
                }
            }
            ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
            dealt.resize(found.len(), bytemuck::Zeroable::zeroed());
            for &(bucket, record) in &*found {
                dealt[ends[bucket as usize]] = record;
                ends[bucket as usize] += 1;
            }
            let mut start = 0;
            this.buckets.iter().zip(ends).try_for_each(|(bucket, end)| {
                this.add(bucket, &dealt[std::mem::replace(&mut start, end)..end], buffered)
            })
        })?;
        if this.file.is_some() {
            this.buckets.iter().try_for_each(|bucket| this.write_out(bucket, &[]))?;
            release_freed_memory();
        }
        Ok(this)
    }

    fn add(&self, bucket: &Bucket<E>, records: &[Record<E>], buffered: u64) -> Result<()> {
        if records.is_empty() {
            return Ok(());
        }
        let mut state = bucket.state.lock().unwrap_or_else(PoisonError::into_inner);
        let (held, room) = (&mut state.1, bucket.len.min(buffered) as usize);
        if held.len() + records.len() <= room {
            held.reserve_exact(room - held.len());
            held.extend_from_slice(records);
            return Ok(());
        }
        drop(state);
        self.write_out(bucket, records)
    }

    /// Moves what `bucket` holds, and `more`, to the file.
    fn write_out(&self, bucket: &Bucket<E>, more: &[Record<E>]) -> Result<()> {
        let file = self.file.as_ref().expect("the degrees count every record, so memory has room");
        let mut state = bucket.state.lock().unwrap_or_else(PoisonError::into_inner);
        let (written, held) = &mut *state;
        for records in [&std::mem::take(held)[..], more] {
            file.write(records, (bucket.offset + *written) * size_of::<Record<E>>() as u64)?;
            *written += records.len() as u64;
        }
        Ok(())
    }

    /// Gives every list to a sink. `new` makes one that starts at a vertex, and `drain` gets the
    /// sinks in vertex order; it may get one more than once, in the middle of a list.
    pub fn read<S: ListSink<E>>(
        self,
        new: impl Fn(u32) -> S + Sync,
        mut drain: impl FnMut(&mut S) -> Result<()>,
    ) -> Result<()> {
        let oversized = |bucket: &Bucket<E>| bucket.len > self.capacity;
        let per_round = rayon::current_num_threads() * if self.file.is_some() { 1 } else { 2 };
        let total = self.buckets.last().map(|last| last.offset + last.len);
        let alike = self.buckets.chunk_by(|a, b| !oversized(a) && !oversized(b));
        for round in alike.flat_map(|buckets| buckets.chunks(per_round)) {
            self.space.control.report(self.stage, round[0].offset, total)?;
            if let (Some(file), true) = (&self.file, oversized(&round[0])) {
                let Bucket { vertices, len, offset, .. } = &round[0];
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
            let sinks =
                round.par_iter().map(|bucket| self.sort(bucket, new(bucket.vertices.start)));
            sinks.collect::<Result<Vec<_>>>()?.iter_mut().try_for_each(&mut drain)?;
        }
        drop(self);
        release_freed_memory();
        Ok(())
    }

    fn sort<S: ListSink<E>>(&self, bucket: &Bucket<E>, mut sink: S) -> Result<S> {
        let mut records =
            std::mem::take(&mut bucket.state.lock().unwrap_or_else(PoisonError::into_inner).1);
        if let Some(file) = &self.file {
            records = bytemuck::zeroed_vec(bucket.len as usize);
            file.read(&mut records, bucket.offset * size_of::<Record<E>>() as u64)?;
        }
        let Range { start: first, end } = bucket.vertices;
        // A bucket holds one list, or few enough records for 32 bits.
        let starts = self.degrees[first as usize..end as usize]
            .iter()
            .scan(0, |next, &degree| Some(std::mem::replace(next, *next + degree)));
        let mut ends: Vec<u32> = starts.collect();
        let mut entries: Vec<E> = bytemuck::zeroed_vec(records.len());
        for Record { key, entry } in records {
            let end = &mut ends[(key - first) as usize];
            entries[*end as usize] = entry;
            *end += 1;
        }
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
fn cut<E>(degrees: &[u32], size: u64) -> Vec<Bucket<E>> {
    let mut buckets: Vec<Bucket<E>> = Vec::new();
    for (vertex, degree) in (0..).zip(degrees.iter().map(|&degree| u64::from(degree))) {
        match buckets.last_mut() {
            Some(last) if last.len + degree + last.vertices.len() as u64 <= size => {
                last.len += degree;
                last.vertices.end += 1;
            }
            last => {
                let offset = last.map_or(0, |last| last.offset + last.len);
                let state = Mutex::new((0, Vec::new()));
                buckets.push(Bucket { vertices: vertex..vertex + 1, len: degree, offset, state });
            }
        }
    }
    buckets
}

/// Finds the bucket of a vertex from a table of its high bits.
struct BucketFinder {
    shift: u32,
    coarse: Vec<u32>,
    ends: Vec<u32>,
}

impl BucketFinder {
    fn new<E>(buckets: &[Bucket<E>]) -> Self {
        let ends: Vec<u32> = buckets.iter().map(|bucket| bucket.vertices.end).collect();
        let vertices = ends.last().copied().unwrap_or(0);
        let shift = (vertices | 1).ilog2().saturating_sub(14);
        let first_bucket = |high: u32| ends.partition_point(|&end| end <= high << shift) as u32;
        Self { shift, coarse: (0..=vertices >> shift).map(first_bucket).collect(), ends }
    }

    #[inline(always)]
    fn find(&self, vertex: u32) -> u32 {
        let mut bucket = self.coarse[(vertex >> self.shift) as usize];
        while self.ends[bucket as usize] <= vertex {
            bucket += 1;
        }
        bucket
    }
}
