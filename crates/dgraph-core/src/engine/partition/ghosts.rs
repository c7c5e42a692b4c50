//! The ghosts of a process: the vertices of others that its own lists name.

use std::ops::Range;
use std::sync::atomic::AtomicU64;

use rayon::prelude::*;
use serde::Serialize;

use super::Partition;
use super::codec::{Coding, Serde};
use super::division::Phase;
use super::slots::Slots;
use crate::engine::bitmap::{contains, insert_shared, ones, ones_within};
use crate::store::decoded::Decoded;
use crate::store::lists::Lists;
use crate::sys::alloc::as_atomic;
use crate::{Reservation, Result};

/// The vertices whose lists a thread takes at a time.
const PIECE: u32 = 1 << 13;

/// Who is to get a value.
#[derive(Clone, Copy, PartialEq)]
pub enum Readers {
    /// Those that read it within its own phase.
    Now,
    /// Those that read it in a later one.
    Later,
}

pub struct Ghosts<'a> {
    partition: &'a Partition<'a>,
    /// A bitmap for each of [`Readers`].
    marks: [Vec<u64>; 2],
    _room: Reservation<'a>,
}

impl<'a> Ghosts<'a> {
    /// Reads this process's lists on `sides`.
    pub fn find(partition: &'a Partition<'a>, sides: &[Lists<'_>]) -> Result<Self> {
        let (session, words) = (partition.session, partition.session.vertices().div_ceil(64));
        let _room = session.store.reserve(16 * u64::from(words))?;
        let mut marks = [(); 2].map(|()| vec![0u64; words as usize]);
        let shared = marks.each_mut().map(|it| as_atomic(it));
        let pieces = partition.phases.iter().flat_map(|phase| {
            let own = phase.part_of(partition.rank());
            own.clone().step_by(PIECE as usize).map(move |first| (phase, own.clone(), first))
        });
        let read = |decoded: &mut Decoded, (phase, own, first): (&Phase, Range<u32>, u32)| {
            let piece = first..own.end.min(first.saturating_add(PIECE));
            for lists in sides {
                let visit = |others: &[u32]| {
                    lists.widen(
                        #[inline(always)]
                        || mark(others, &own, &phase.vertices, shared),
                    );
                };
                session.count_edges(decoded.span(lists, piece.clone(), visit));
            }
            session.checkpoint()
        };
        pieces.par_bridge().try_for_each_init(Decoded::default, read)?;
        for (at, own) in partition.own_words() {
            marks.iter_mut().for_each(|marks| marks[at] &= !own);
        }
        Ok(Self { partition, marks, _room })
    }

    pub fn count(&self) -> u64 {
        self.marks[0].iter().zip(&self.marks[1]).map(|(a, b)| u64::from((a | b).count_ones())).sum()
    }

    /// A slot for each ghost and each own vertex, and the room for that table.
    pub fn slots(&self) -> Result<(Slots, Reservation<'a>)> {
        let (session, [now, later]) = (self.partition.session, &self.marks);
        let room = session.store.reserve(16 * now.len() as u64)?;
        let mut own = self.partition.own_words().peekable();
        let held = now.iter().zip(later).enumerate().map(|(at, (now, later))| {
            std::iter::from_fn(|| own.next_if(|it| it.0 == at))
                .fold(now | later, |all, it| all | it.1)
        });
        Ok((Slots::new(held, session.vertices()), room))
    }

    /// Asks the owners of the ghosts for their values, which are of type `T`.
    pub fn subscribe<T>(self) -> Result<Subscribers<'a>> {
        let (Self { partition, marks: [now, later], .. }, ghosts) = (&self, self.count());
        let mut wanted = vec![[Vec::new(), Vec::new()]; partition.size()];
        let within = |part| ones_within(|at| now[at] | later[at], part);
        let kinds = |vertex| (vertex, [contains(now, vertex), contains(later, vertex)]);
        let requests = |process| partition.parts_of(process).flat_map(within).map(kinds);
        partition.round(&Serde, requests, &(), |reader, vertex, kinds: [bool; 2]| {
            wanted[reader]
                .iter_mut()
                .zip(kinds)
                .for_each(|(it, is)| it.extend(is.then_some(vertex)));
        })?;
        let counts = [0, 1].map(|kind| wanted.iter().map(|it| it[kind].len() as u64).sum::<u64>());
        let messages = partition.message_bytes::<T>(ghosts + counts[0].max(counts[1]));
        let _room = partition.session.store.reserve(4 * (counts[0] + counts[1]) + messages)?;
        Ok(Subscribers { partition, wanted, _room })
    }
}

/// Marks those of `others` that lie outside `own`, by whether they are in its `phase`.
#[inline(always)]
fn mark(others: &[u32], own: &Range<u32>, phase: &Range<u32>, marks: [&[AtomicU64]; 2]) {
    let Range { start, end } = *own;
    for some in others.chunks(64) {
        let is_foreign =
            |(at, &it): (usize, &u32)| u64::from(it.wrapping_sub(start) >= end - start) << at;
        let foreign = some.iter().enumerate().map(is_foreign).fold(0, |all, it| all | it);
        for other in ones(foreign).map(|at| some[at as usize]) {
            insert_shared(marks[usize::from(!phase.contains(&other))], other);
        }
    }
}

/// The processes for which this one's vertices are ghosts.
pub struct Subscribers<'a> {
    pub partition: &'a Partition<'a>,
    /// For each process and each of [`Readers`], the vertices that it reads, ascending.
    wanted: Vec<[Vec<u32>; 2]>,
    _room: Reservation<'a>,
}

impl Subscribers<'_> {
    fn wanted(&self, process: usize, readers: Readers, vertices: &Range<u32>) -> &[u32] {
        let all = &self.wanted[process][readers as usize];
        &all[all.partition_point(|&it| it < vertices.start)
            ..all.partition_point(|&it| it < vertices.end)]
    }

    /// How many values of `vertices` go to `readers` in all.
    pub fn traffic(&self, readers: Readers, vertices: &Range<u32>) -> usize {
        (0..self.wanted.len()).map(|process| self.wanted(process, readers, vertices).len()).sum()
    }

    /// Starts a round. Sends what `value` gives for the vertices in `ranges`, which are ascending, to
    /// their `readers`, and `note` to all.
    pub fn send<T>(
        &self,
        coding: &impl Coding<T>,
        readers: Readers,
        ranges: &[Range<u32>],
        value: impl Fn(u32) -> Option<T>,
        note: &impl Serialize,
    ) -> Result<()> {
        let for_process = |process| {
            let vertices = ranges.iter().flat_map(move |it| self.wanted(process, readers, it));
            vertices.filter_map(|&vertex| Some((vertex, value(vertex)?)))
        };
        self.partition.send(coding, for_process, note)
    }

    /// The same for `changed`, which are ascending.
    pub fn send_changed<T: Copy>(
        &self,
        coding: &impl Coding<T>,
        readers: Readers,
        changed: &[(u32, T)],
        note: &impl Serialize,
    ) -> Result<()> {
        let span = changed.first().zip(changed.last()).map_or(0..0, |(a, b)| a.0..b.0 + 1);
        let for_process = |process| {
            let mut wanted = self.wanted(process, readers, &span);
            changed.iter().copied().filter(move |(vertex, _)| {
                let is_near = wanted.get(4).is_none_or(|it| it >= vertex);
                let some = if is_near { &wanted[..wanted.len().min(4)] } else { wanted };
                wanted = &wanted[some.partition_point(|it| it < vertex)..];
                wanted.first() == Some(vertex)
            })
        };
        self.partition.send(coding, for_process, note)
    }
}
