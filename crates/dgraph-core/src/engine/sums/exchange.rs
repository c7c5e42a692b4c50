//! Keeping contributions in step among the processes of a cluster.

use std::ops::{Add, Range};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::contributions::{Contributions, GROUP};
use crate::Result;
use crate::engine::partition::codec::Serde;
use crate::engine::partition::ghosts::{Readers, Subscribers};
use crate::engine::partition::slots::Slots;

/// A sweep that sends more values than this does so in slices, each while it works on the next.
const SLICED_FROM: usize = 1 << 16;
const SLICES: usize = 4;

#[derive(Clone, Copy)]
pub struct Exchange<'a> {
    pub subscribers: &'a Subscribers<'a>,
    pub slots: &'a Slots,
    pub contributions: Contributions<'a>,
}

impl<'a> Exchange<'a> {
    /// Sends the contributions of `ranges` to those who read them within the SCC, and `note` to all.
    fn send(&self, ranges: &[Range<u32>], note: &impl Serialize) -> Result<()> {
        self.subscribers.send(
            &Serde,
            Readers::Now,
            ranges,
            |it| Some(self.contributions.get(it)),
            note,
        )
    }

    fn receive<N: DeserializeOwned>(&self) -> Result<Vec<N>> {
        self.subscribers.partition.receive(&Serde, |_, it, to| self.contributions.set(it, to))
    }

    /// The round after a phase of which this process solved `own`.
    pub fn close(&self, own: Range<u32>, was_shared: bool) -> Result<()> {
        // Readers start from zero, and need not hear of one unless they have seen a sweep.
        let value =
            |vertex| Some(self.contributions.get(vertex)).filter(|&it| it != 0.0 || was_shared);
        self.subscribers.send(&Serde, Readers::Later, &[own], value, &())?;
        self.receive::<()>().map(drop)
    }

    /// Starts on `scc`, of which this process has set up `own`. Returns the sum of each one's `note`.
    pub fn share<T>(self, scc: &Range<u32>, own: &Range<u32>, note: T) -> Result<(Shared<'a>, T)>
    where
        T: Default + Add<Output = T> + Serialize + DeserializeOwned,
    {
        let traffic = self.subscribers.traffic(Readers::Now, own);
        self.send(std::slice::from_ref(own), &(traffic, note))?;
        let notes: Vec<(usize, T)> = self.receive()?;
        let slices = if notes.iter().any(|it| it.0 > SLICED_FROM) { SLICES } else { 1 };
        let firsts = (scc.start.div_ceil(GROUP)..scc.end / GROUP).map(|it| it * GROUP);
        let is_foreign = |&first: &u32| first < own.start || first + GROUP > own.end;
        let groups = firsts.filter(is_foreign).filter(|&it| self.slots.holds_eight(it)).collect();
        let shared = Shared { exchange: self, slices, groups };
        shared.sum_groups();
        Ok((shared, notes.into_iter().map(|it| it.1).fold(T::default(), T::add)))
    }
}

/// An SCC that the processes share.
pub struct Shared<'a> {
    exchange: Exchange<'a>,
    slices: usize,
    /// The first vertex of each group that has ghosts and is held whole.
    groups: Vec<u32>,
}

impl Shared<'_> {
    /// Has `sweep` take all `turns`, and returns the sum of what it gave on all processes. It also
    /// gives the vertices that it has swept.
    pub fn sweep<U, T>(
        &self,
        turns: &[U],
        sweep: impl Fn(&[U]) -> (T, Vec<Range<u32>>),
    ) -> Result<T>
    where
        T: Default + Add<Output = T> + Serialize + DeserializeOwned,
    {
        for slice in 0..self.slices {
            let [start, end] = [slice, slice + 1].map(|it| turns.len() * it / self.slices);
            let (note, mut swept) = sweep(&turns[start..end]);
            swept.sort_unstable_by_key(|it| it.start);
            self.exchange.send(&swept, &note)?;
        }
        let mut sum = T::default();
        for _ in 0..self.slices {
            sum = self.exchange.receive()?.into_iter().fold(sum, T::add);
        }
        self.sum_groups();
        Ok(sum)
    }

    fn sum_groups(&self) {
        self.groups.iter().for_each(|&it| self.exchange.contributions.sum_groups(it..it + GROUP));
    }
}
