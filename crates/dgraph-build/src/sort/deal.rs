//! Dealing the edges of a spool into buckets, in one scan.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use dgraph_core::internal::zeroed;

use super::entry::{Entry, Record};
use crate::Result;
use crate::spool::{Chunk, Spool};
use crate::workspace::TempFile;

/// The most records that a thread gathers for a bucket before it takes the bucket's lock.
const HAND: u64 = 128;
/// Few buckets get more, up to this many in all.
const HANDS: u64 = 1 << 14;
/// Unused entries that keep one thread's counts off the cache lines of another's.
const PADDING: usize = 64;
/// The most records that a bucket gathers before it writes to the file.
const WRITE: u64 = 1 << 15;

pub struct Bucket {
    pub vertices: Range<u32>,
    pub len: u64,
    /// Where it lies among all records.
    pub offset: u64,
}

/// Where the records of all buckets go: into `file`, or without one into memory.
pub struct Dealer<'a> {
    pub buckets: &'a [Bucket],
    pub file: Option<&'a TempFile>,
    pub memory: u64,
}

/// The records that one bucket holds in memory.
#[repr(align(128))]
struct Pile<'a, E> {
    room: &'a mut [Record<E>],
    len: usize,
    /// Where they go in the file, in records.
    offset: u64,
}

impl Dealer<'_> {
    /// Returns the buckets end to end, or nothing if they are in the file.
    pub fn deal<E: Entry>(
        &self,
        stage: &'static str,
        spool: &Spool<'_>,
        record: impl Fn(&Chunk, usize, [u32; 2]) -> Option<(u32, E)> + Sync,
    ) -> Result<Vec<Record<E>>> {
        let (count, threads) = (self.buckets.len(), rayon::current_num_threads());
        let share = self.memory / count.max(1) as u64 / size_of::<Record<E>>() as u64;
        let held = self.file.map_or(u64::MAX, |_| (share / 3).min(WRITE));
        let hand =
            (share / 8 / threads as u64).clamp(1, HAND.max(HANDS / count.max(16) as u64)) as usize;

        let room = |bucket: &Bucket| bucket.len.min(held) as usize;
        let mut records = zeroed(self.buckets.iter().map(room).sum());
        let mut rest = &mut records[..];
        let pile = |bucket| {
            let room = rest.split_off_mut(..room(bucket)).unwrap_or_default();
            Mutex::new(Pile { room, len: 0, offset: bucket.offset })
        };
        let piles: Vec<_> = self.buckets.iter().map(pile).collect();
        let lock = |bucket: usize| piles[bucket].lock().unwrap_or_else(PoisonError::into_inner);

        // An odd stride spreads the hands over the cache's sets.
        let (finder, stride) = (BucketFinder::new(self.buckets), hand | 1);
        let lane = |_| (bytemuck::zeroed_vec(count * stride), vec![0u16; count + PADDING]);
        let mut lanes: Vec<(Vec<Record<E>>, _)> = (0..threads).map(lane).collect();
        spool.scan(stage, &mut lanes, |(hands, lens), chunk| {
            let (hands, lens) = (&mut hands[..], &mut lens[..]);
            for (at, &pair) in chunk.pairs().iter().enumerate() {
                let Some((key, entry)) = record(chunk, at, pair) else { continue };
                let bucket = finder.find(key);
                let len = usize::from(lens[bucket]);
                hands[bucket * stride + len] = Record { key, entry };
                lens[bucket] = len as u16 + 1;
                if len + 1 == hand {
                    lens[bucket] = 0;
                    lock(bucket).add(&hands[bucket * stride..][..hand], self.file)?;
                }
            }
            Ok(())
        })?;
        for bucket in 0..count {
            let mut pile = lock(bucket);
            for (hands, lens) in &lanes {
                pile.add(&hands[bucket * stride..][..lens[bucket].into()], self.file)?;
            }
            self.file.map_or(Ok(()), |file| pile.write_out(&[], file))?;
        }
        drop(piles);
        Ok(if self.file.is_some() { Vec::new() } else { records })
    }
}

impl<E: Entry> Pile<'_, E> {
    #[inline(never)]
    fn add(&mut self, records: &[Record<E>], file: Option<&TempFile>) -> Result<()> {
        let Some(room) = self.room[self.len..].get_mut(..records.len()) else {
            let file = file.expect("the degrees count every record, so memory has room");
            return self.write_out(records, file);
        };
        room.copy_from_slice(records);
        self.len += records.len();
        Ok(())
    }

    /// Moves what is held, and `more`, to the file.
    fn write_out(&mut self, more: &[Record<E>], file: &TempFile) -> Result<()> {
        for records in [&self.room[..std::mem::take(&mut self.len)], more] {
            file.write(records, self.offset * size_of::<Record<E>>() as u64)?;
            self.offset += records.len() as u64;
        }
        Ok(())
    }
}

/// Finds the bucket of a vertex from a table of its high bits.
struct BucketFinder {
    shift: u32,
    coarse: Vec<u32>,
    ends: Vec<u32>,
}

impl BucketFinder {
    fn new(buckets: &[Bucket]) -> Self {
        let ends: Vec<u32> = buckets.iter().map(|bucket| bucket.vertices.end).collect();
        let vertices = ends.last().copied().unwrap_or(0);
        let shift = (vertices | 1).ilog2().saturating_sub(14);
        let first_bucket = |high: u32| ends.partition_point(|&end| end <= high << shift) as u32;
        Self { shift, coarse: (0..=vertices >> shift).map(first_bucket).collect(), ends }
    }

    #[inline(always)]
    fn find(&self, vertex: u32) -> usize {
        let mut bucket = self.coarse[(vertex >> self.shift) as usize] as usize;
        while self.ends[bucket] <= vertex {
            bucket += 1;
        }
        bucket
    }
}
