//! One run, shared among processes.
//!
//! All walk the same plan. Each solves its part of every phase, and reads only the lists of that
//! part. In a round, each sends one message to every other.

pub mod codec;
mod division;
pub mod ghosts;
pub mod slots;

use std::ops::Range;

use serde::Serialize;
use serde::de::DeserializeOwned;

use self::codec::{Coding, Serde};
use self::division::Phase;
use self::slots::Slots;
use super::transport::Transport;
use crate::engine::session::Session;
use crate::store::lists::Lists;
use crate::store::plan::Stage;
use crate::{Flow, Result};

/// The finished values come to process 0 in rounds of this many.
const GATHERED: u32 = 1 << 18;
/// The pages of earlier phases are dropped once they take this much. Most hold others' lists too.
const MOST_MAPPED: u64 = 32 << 20;

/// This process's view of a shared run.
pub struct Partition<'a> {
    transport: &'a dyn Transport,
    session: &'a Session<'a>,
    phases: Vec<Phase>,
    is_backward: bool,
}

/// What a process has to do in a stage.
pub struct Share {
    pub own: Range<u32>,
    /// Whether the stage is one SCC of which others have a part.
    pub is_shared: bool,
    /// The vertices of the phase, if this is its first stage.
    pub opens: Option<Range<u32>>,
    /// This process's part of the phase, if this is its last stage.
    pub closes: Option<Range<u32>>,
}

impl Share {
    /// Without a `partition`, it has all.
    pub fn of(partition: Option<&Partition<'_>>, stage: &Stage) -> Self {
        let all = stage.vertices();
        let Some(partition) = partition else {
            return Self { own: all, is_shared: false, opens: None, closes: None };
        };
        let phase = partition.phase_of(all.start);
        let part = phase.part_of(partition.rank());
        let mut ends = [all.start == phase.vertices.start, all.end == phase.vertices.end];
        if partition.is_backward {
            ends.reverse();
        }
        if ends[0] {
            partition.session.store.let_go(MOST_MAPPED);
        }
        Self {
            own: part.start.clamp(all.start, all.end)..part.end.clamp(all.start, all.end),
            is_shared: phase.is_shared,
            opens: ends[0].then(|| phase.vertices.clone()),
            closes: ends[1].then_some(part),
        }
    }
}

impl<'a> Partition<'a> {
    /// Shares out `stages` by their lists on `sides`, if the run of `session` is on a cluster.
    pub fn form(
        session: &'a Session<'a>,
        stages: &[Stage],
        flow: Flow,
        sides: &[Lists<'_>],
    ) -> Result<Option<Self>> {
        let Some(transport) = session.transport else { return Ok(None) };
        let phases = division::divide(session.store, stages, sides, transport.size())?;
        session.checkpoint()?;
        Ok(Some(Self { transport, session, phases, is_backward: flow == Flow::Backward }))
    }

    pub fn rank(&self) -> usize {
        self.transport.rank()
    }

    pub fn size(&self) -> usize {
        self.transport.size()
    }

    /// Whether this is process 0.
    pub fn leads(&self) -> bool {
        self.rank() == 0
    }

    fn phase_of(&self, vertex: u32) -> &Phase {
        &self.phases[self.phases.partition_point(|it| it.vertices.end <= vertex)]
    }

    /// The part that `process` has of the phase that `vertex` is in.
    pub fn part_at(&self, vertex: u32, process: usize) -> Range<u32> {
        self.phase_of(vertex).part_of(process)
    }

    /// The vertices of `process`, ascending.
    fn parts_of(&self, process: usize) -> impl Iterator<Item = Range<u32>> {
        self.phases.iter().map(move |it| it.part_of(process)).filter(|it| !it.is_empty())
    }

    /// Those of this process.
    pub fn own(&self) -> impl Iterator<Item = Range<u32>> {
        self.parts_of(self.rank())
    }

    /// The same as words of a bitmap, each after its place. A place may come more than once.
    fn own_words(&self) -> impl Iterator<Item = (usize, u64)> {
        self.own().flat_map(super::bitmap::masks)
    }

    /// The most that rounds with `count` values of type `T` take. A value on its way is in a
    /// message, in timely's buffers, and in the inbox.
    pub fn message_bytes<T>(&self, count: u64) -> u64 {
        3 * (size_of::<T>() as u64 + 2) * count.max(GATHERED.min(self.session.vertices()).into())
    }

    /// Starts a round, and does not wait for it. Each other process gets the values that
    /// `for_process` gives, which are ascending, and all get `note`.
    pub fn send<T, I: Iterator<Item = (u32, T)>>(
        &self,
        coding: &impl Coding<T>,
        for_process: impl Fn(usize) -> I,
        note: &impl Serialize,
    ) -> Result<()> {
        // Values computed from a damaged block must not spread.
        self.session.checkpoint()?;
        let write = |process| match process == self.rank() {
            true => codec::encode(coding, note, std::iter::empty()),
            false => codec::encode(coding, note, for_process(process)),
        };
        self.transport.send((0..self.size()).map(write).collect::<Result<_>>()?)
    }

    /// Ends the oldest round. Hands `set` each value with its sender, and returns all notes.
    pub fn receive<T, N: DeserializeOwned>(
        &self,
        coding: &impl Coding<T>,
        mut set: impl FnMut(usize, u32, T),
    ) -> Result<Vec<N>> {
        let read = |(sender, message): (usize, Vec<u8>)| {
            codec::decode(coding, &message, self.session.vertices(), |it, to| set(sender, it, to))
        };
        self.transport.receive()?.into_iter().enumerate().map(read).collect()
    }

    /// One whole round.
    pub fn round<T, N: Serialize + DeserializeOwned, I: Iterator<Item = (u32, T)>>(
        &self,
        coding: &impl Coding<T>,
        for_process: impl Fn(usize) -> I,
        note: &N,
        set: impl FnMut(usize, u32, T),
    ) -> Result<Vec<N>> {
        self.send(coding, for_process, note)?;
        self.receive(coding, set)
    }

    /// A round of notes alone.
    pub fn tell<N: Serialize + DeserializeOwned>(&self, note: &N) -> Result<Vec<N>> {
        self.round(&Serde, |_| std::iter::empty(), note, |_, _, ()| ())
    }

    /// Whether this process needs a second array for the finished values, beside that of `slots`.
    pub fn gathers_apart(&self, slots: &Slots) -> bool {
        self.leads() && slots.is_compact
    }

    /// Turns the values `held` in `slots` into those of all vertices on process 0, and into none on
    /// the others. `blank` makes an array for all.
    pub fn gather_array<T: Copy>(
        &self,
        coding: &impl Coding<T>,
        (slots, mut held): (&Slots, Vec<T>),
        blank: impl FnOnce() -> Vec<T>,
    ) -> Result<Vec<T>> {
        let mut all = match self.leads() {
            true if slots.is_compact => blank(),
            true => std::mem::take(&mut held),
            false => Vec::new(),
        };
        all.truncate(self.session.vertices() as usize);
        self.gather(coding, slots, |slot| held[slot as usize], |it, to| all[it as usize] = to)?;
        Ok(all)
    }

    /// The last rounds. Process 0 is shown the values of all others, and its own if it
    /// [gathers apart](Self::gathers_apart). `at` reads a slot.
    pub fn gather<T>(
        &self,
        coding: &impl Coding<T>,
        slots: &Slots,
        at: impl Fn(u32) -> T,
        mut set: impl FnMut(u32, T),
    ) -> Result<()> {
        self.session.store.let_go(0);
        for own in self.own().filter(|_| self.gathers_apart(slots)) {
            (slots.of(own.start)..).zip(own).for_each(|(slot, vertex)| set(vertex, at(slot)));
        }
        let count = |process| self.parts_of(process).map(|it| it.len()).sum::<usize>();
        let len = (GATHERED as usize).div_ceil(self.size());
        let mut own = self.own().flatten();
        for _ in 0..(1..self.size()).map(count).max().unwrap_or(0).div_ceil(len) {
            let vertices: Vec<u32> =
                own.by_ref().take(if self.leads() { 0 } else { len }).collect();
            let for_process = |process| {
                vertices[..if process == 0 { vertices.len() } else { 0 }]
                    .iter()
                    .map(|&it| (it, at(slots.of(it))))
            };
            self.round(coding, for_process, &(), |_, vertex, value| set(vertex, value))?;
        }
        self.add_up_counters()
    }

    /// Gives all the counters of the whole run.
    pub fn add_up_counters(&self) -> Result<()> {
        let counters = self.session.take_counters();
        self.transport.count_edges(counters.0);
        self.tell(&counters).map(|all| all.into_iter().for_each(|it| self.session.add_counters(it)))
    }
}
