//! One run, shared among processes.
//!
//! All walk the same plan. Each solves its part of every stage, and reads only the lists of that
//! part. Each holds an array of all values, in which it keeps up to date its own and those it
//! reads: at the start it tells the others which those are.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use bincode::Options;
use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::transport::Transport;
use crate::engine::bitmap::{contains, place};
use crate::engine::rounds::degree;
use crate::engine::session::Session;
use crate::store::lists::Lists;
use crate::store::pager::Reservation;
use crate::store::plan::Stage;
use crate::varint::{Cursor, word_at};
use crate::{ClusterFault, Error, Flow, Result};

/// Sending the value of a vertex costs about as much as reading this many edges.
const VERTEX_WORK: u64 = 4;

/// How values of one type travel.
pub struct Codec<T> {
    write: fn(&T, &mut Vec<u8>) -> bincode::Result<()>,
    read: fn(&mut &[u8]) -> bincode::Result<T>,
}

fn encoding() -> impl Options {
    bincode::options().with_fixint_encoding().allow_trailing_bytes()
}

impl<T: Serialize + DeserializeOwned> Default for Codec<T> {
    fn default() -> Self {
        Self {
            write: |value, out| encoding().serialize_into(out, value),
            read: |bytes| encoding().deserialize_from(bytes),
        }
    }
}

impl<T> Codec<T> {
    /// Whether `a` and `b` would arrive as the same value. `scratch` is any buffer.
    pub fn same(&self, a: &T, b: &T, scratch: &mut Vec<u8>) -> bool {
        scratch.clear();
        let half = (self.write)(a, scratch).map(|()| scratch.len());
        matches!((half, (self.write)(b, scratch)), (Ok(half), Ok(())) if scratch[..half] == scratch[half..])
    }
}

/// Who is to get a value.
#[derive(Clone, Copy, PartialEq)]
pub enum Readers {
    /// Those that read it within its own stage.
    Now,
    /// Those that read it in a later stage.
    Later,
}

/// This process's view of a shared run.
pub struct Partition<'a> {
    transport: &'a dyn Transport,
    session: &'a Session<'a>,
    /// Each stage's first vertex and this process's part of it, in store order.
    parts: Vec<(u32, Range<u32>)>,
    /// For each process and each of [`Readers`], a bit for every vertex that it reads.
    wanted: Vec<[Vec<u64>; 2]>,
    _messages: Reservation<'a>,
}

impl<'a> Partition<'a> {
    /// Shares out `stages`, if the run of `session` is on a cluster. Values are of type `T`.
    pub fn form<T>(session: &'a Session<'a>, stages: &[Stage], flow: Flow) -> Result<Option<Self>> {
        let Some(transport) = session.transport else { return Ok(None) };
        let sides = session.store.sides(flow.inputs())?;
        // A value on its way is in a message, in timely's buffers, and in the inbox.
        let per_vertex = 5 * (size_of::<T>() + 2) + transport.size();
        let _messages = session.store.reserve(u64::from(session.vertices()) * per_vertex as u64)?;
        let mut loads = vec![0; transport.size()];
        let mut parts: Vec<_> = stages
            .iter()
            .map(|it| (it.vertices(), divide(it, &sides, &mut loads).swap_remove(transport.rank())))
            .collect();
        parts.sort_by_key(|(stage, _)| stage.start);

        let words = (session.vertices() as usize).div_ceil(64);
        let reads = reads(session, &sides, &parts, words);
        session.checkpoint()?;
        let message: Vec<u8> = reads.iter().flat_map(|word| word.to_le_bytes()).collect();
        let parse = |message: Vec<u8>| {
            let all: Vec<u64> =
                message.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect();
            (all.len() == 2 * words)
                .then(|| [all[..words].to_vec(), all[words..].to_vec()])
                .ok_or_else(garbled)
        };
        let wanted = transport
            .exchange(vec![message; transport.size()])?
            .into_iter()
            .map(parse)
            .collect::<Result<_>>()?;
        Ok(Some(Self {
            transport,
            session,
            parts: parts.into_iter().map(|(stage, own)| (stage.start, own)).collect(),
            wanted,
            _messages,
        }))
    }

    /// This process's part of the stage that has `vertices`.
    pub fn own(&self, vertices: &Range<u32>) -> Range<u32> {
        let after = self.parts.partition_point(|&(start, _)| start <= vertices.start);
        after.checked_sub(1).map_or(0..0, |at| self.parts[at].1.clone())
    }

    /// Whether this is process 0.
    pub fn leads(&self) -> bool {
        self.transport.rank() == 0
    }

    /// One round. Sends each of `changed`, which are ascending and this process's own, to its
    /// `readers`, and gives `note` to all. Hands what arrives to `set`, and returns all notes.
    pub fn publish<T, N: Serialize + DeserializeOwned>(
        &self,
        codec: &Codec<T>,
        readers: Readers,
        changed: impl Iterator<Item = (u32, T)> + Clone,
        note: &N,
        set: impl FnMut(u32, T),
    ) -> Result<Vec<N>> {
        let wants =
            |process: usize, vertex: u32| contains(&self.wanted[process][readers as usize], vertex);
        self.round(
            codec,
            |process| changed.clone().filter(move |(vertex, _)| wants(process, *vertex)),
            note,
            set,
        )
    }

    /// The last round: process 0 gets every value, and all get the counters of the whole run.
    pub fn gather<T, N: Serialize + DeserializeOwned>(
        &self,
        codec: &Codec<T>,
        get: impl Fn(u32) -> T,
        set: impl FnMut(u32, T),
        note: N,
    ) -> Result<Vec<N>> {
        self.session.checkpoint()?;
        let parts = if self.transport.rank() == 0 { &[] } else { &self.parts[..] };
        let own = || parts.iter().flat_map(|(_, own)| own.clone()).map(|it| (it, get(it)));
        let counters = self.session.take_counters();
        self.transport.count_edges(counters.0);
        let for_process = |process| own().take(if process == 0 { usize::MAX } else { 0 });
        let notes = self.round(codec, for_process, &(counters, note), set)?;
        notes.iter().for_each(|&(counters, _)| self.session.add_counters(counters));
        Ok(notes.into_iter().map(|(_, note)| note).collect())
    }

    /// A message is the note, then each value after its vertex, coded as in a neighbour list.
    fn round<T, N: Serialize + DeserializeOwned, I: Iterator<Item = (u32, T)>>(
        &self,
        codec: &Codec<T>,
        for_process: impl Fn(usize) -> I,
        note: &N,
        mut set: impl FnMut(u32, T),
    ) -> Result<Vec<N>> {
        // Values computed from a damaged block must not spread.
        self.session.checkpoint()?;
        let write = |process| {
            let (mut message, mut cursor) = (encoding().serialize(note)?, Cursor::new(0));
            if process == self.transport.rank() {
                return Ok(message);
            }
            for_process(process).try_for_each(|(vertex, value)| {
                let (word, len) = cursor.encode(vertex);
                // A copy of fixed size is one store; one of `len` bytes would be a call.
                message.extend_from_slice(&word.to_le_bytes());
                message.truncate(message.len() - 8 + len);
                (codec.write)(&value, &mut message)
            })?;
            Ok(message)
        };
        let messages = (0..self.transport.size()).map(write).collect::<bincode::Result<_>>();
        let messages = messages.map_err(|error| {
            Error::cluster(
                ClusterFault::Failed,
                format!("a value cannot be serialised ({error}); fix its Serialize"),
            )
        })?;
        let read = |mut message: Vec<u8>| {
            message.extend([0; 8]);
            let (mut rest, mut cursor) = (&message[..], Cursor::new(0));
            let note = encoding()
                .with_limit(rest.len() as u64)
                .deserialize_from(&mut rest)
                .map_err(|_| garbled())?;
            while rest.len() > 8 {
                let (vertex, taken) = cursor.step(word_at(rest, 0));
                rest = &rest[taken..];
                let value =
                    (codec.read)(&mut rest).ok().filter(|_| vertex < self.session.vertices());
                set(vertex, value.ok_or_else(garbled)?);
            }
            Ok(note)
        };
        self.transport.exchange(messages)?.into_iter().map(read).collect()
    }
}

/// A bitmap of `words` for each of [`Readers`], end to end: the vertices that this process reads.
fn reads(
    session: &Session<'_>,
    sides: &[Lists<'_>],
    parts: &[(Range<u32>, Range<u32>)],
    words: usize,
) -> Vec<u64> {
    const PIECE: u32 = 1 << 12;
    let pieces = parts.iter().flat_map(|(stage, own)| {
        let piece = move |first: u32| (stage, first..own.end.min(first.saturating_add(PIECE)));
        own.clone().step_by(PIECE as usize).map(piece)
    });
    let pieces = Mutex::new(pieces);
    let next = || pieces.lock().unwrap_or_else(PoisonError::into_inner).next();
    // With a bitmap for each thread, a mark needs no test and no lock.
    let mark = |_| {
        let mut bits = vec![0u64; 2 * words];
        while let Some((stage, vertices)) = next() {
            let (vertices, first, len) =
                (Vec::from_iter(vertices), stage.start, stage.len() as u32);
            for lists in sides {
                session.count_edges(lists.gather(&vertices, &mut |lists| {
                    let bits = &mut bits[..];
                    for &source in lists.neighbors {
                        let later = usize::from(source.wrapping_sub(first) >= len);
                        let (word, bit) = place(source);
                        bits[later * words + word] |= bit;
                    }
                }));
            }
        }
        bits
    };
    let join = |mut all: Vec<u64>, more: Vec<u64>| {
        all.iter_mut().zip(more).for_each(|(all, more)| *all |= more);
        all
    };
    let lanes = 0..rayon::current_num_threads().min(32);
    lanes.into_par_iter().map(mark).reduce_with(join).unwrap_or_default()
}

fn garbled() -> Error {
    Error::cluster(
        ClusterFault::Mismatch,
        "a message from another process makes no sense; run the same program on all",
    )
}

/// The vertices of `stage` that each process gets. `loads` holds the work that each has so far.
fn divide(stage: &Stage, sides: &[Lists<'_>], loads: &mut [u64]) -> Vec<Range<u32>> {
    let work = |vertices: Range<u32>| -> u64 {
        vertices.map(|vertex| VERTEX_WORK + degree(sides, vertex)).sum()
    };
    let all = stage.vertices();
    let units: Vec<Range<u32>> = match stage {
        Stage::Batches(batches) => batches.iter().map(|batch| batch.vertices.clone()).collect(),
        Stage::Large(_) => {
            sides[0].split(all.clone(), sides[0].work(all.clone()) / (256 * loads.len() as u64) + 1)
        }
    };
    let works: Vec<u64> = units.iter().cloned().map(work).collect();
    let (total, size) = (works.iter().sum::<u64>(), loads.len());
    // Those with the least work so far go first, and so get a stage that cannot be cut.
    let mut order: Vec<usize> = (0..size).collect();
    order.sort_by_key(|&process| loads[process]);
    let (mut parts, mut done) = (vec![all.start..all.start; size], 0);
    for (unit, work) in units.into_iter().zip(works) {
        let process = order[(u128::from(done) * size as u128 / u128::from(total)) as usize];
        parts[process] =
            if parts[process].is_empty() { unit } else { parts[process].start..unit.end };
        loads[process] += work;
        done += work;
    }
    parts
}
