//! Keeping an app's values in step among the processes that share an SCC.

use std::ops::Range;

use super::sweep::Active;
use super::view::View;
use crate::engine::partition::codec::Codec;
use crate::engine::partition::ghosts::{Readers, Subscribers};
use crate::{Flow, Result};

/// What a sweep calls for, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub enum Next {
    /// Every vertex in it converged.
    Settled,
    Partial,
    Whole,
}

pub struct Halo<'a, T> {
    subscribers: &'a Subscribers<'a>,
    codec: &'a Codec<T>,
    /// This process's part of the SCC.
    pub own: Range<u32>,
    /// What the others have of it.
    published: Vec<T>,
    /// Sets a ghost that lies outside the view.
    set_far: &'a dyn Fn(u32, T),
}

impl<'a, T: Copy> Halo<'a, T> {
    pub fn new(
        subscribers: &'a Subscribers<'a>,
        codec: &'a Codec<T>,
        view: &View<'_, T>,
        own: Range<u32>,
        set_far: &'a dyn Fn(u32, T),
    ) -> Self {
        Self { subscribers, codec, published: view.local().part(&own).to_vec(), own, set_far }
    }

    /// Trades the values that a sweep over `swept` changed, and returns what all must do next.
    /// `active` lists the vertices that this process woke, and afterwards its own that any did.
    pub fn exchange(
        &mut self,
        view: &mut View<'_, T>,
        swept: &Active<'_>,
        next: Next,
        active: &mut Vec<u32>,
    ) -> Result<Next> {
        let (mut changed, mut scratch, first) = (Vec::new(), Vec::new(), view.first);
        swept.iter(Flow::Forward).for_each(|vertex| {
            let (new, old) = (
                view.values[(vertex - first) as usize],
                &mut self.published[(vertex - self.own.start) as usize],
            );
            if !self.codec.same(&new, old, &mut scratch) {
                *old = new;
                changed.push((vertex, new));
            }
        });
        let foreign = active.extract_if(.., |vertex| !self.own.contains(vertex));
        let note: (Next, Vec<u32>) = (next, foreign.collect());
        let set = |_, vertex: u32, value| match view
            .values
            .get_mut(vertex.wrapping_sub(first) as usize)
        {
            Some(near) => *near = value,
            None => (self.set_far)(vertex, value),
        };
        self.subscribers.send_changed(self.codec, Readers::Now, &changed, &note)?;
        let notes: Vec<(Next, Vec<u32>)> = self.subscribers.partition.receive(self.codec, set)?;
        active.extend(
            notes.iter().flat_map(|(_, woken)| woken).filter(|vertex| self.own.contains(vertex)),
        );
        active.sort();
        active.dedup();
        Ok(notes.iter().map(|&(next, _)| next).max().unwrap_or(next))
    }
}
