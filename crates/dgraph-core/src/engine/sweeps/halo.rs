//! Keeping an app's values in step among the processes that share an SCC.

use std::ops::Range;

use super::sweep::Active;
use super::view::View;
use crate::engine::partition::{Codec, Partition, Readers};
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
    partition: &'a Partition<'a>,
    codec: &'a Codec<T>,
    /// This process's part of the SCC.
    pub own: Range<u32>,
    /// What the others have of it.
    published: Vec<T>,
}

impl<'a, T: Copy> Halo<'a, T> {
    pub fn new(
        partition: &'a Partition<'a>,
        codec: &'a Codec<T>,
        values: &[T],
        scc: &Range<u32>,
    ) -> Self {
        let own = partition.own(scc);
        Self {
            partition,
            codec,
            published: values[own.start as usize..own.end as usize].to_vec(),
            own,
        }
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
        let set = |vertex: u32, value| {
            view.values
                .get_mut(vertex.wrapping_sub(first) as usize)
                .into_iter()
                .for_each(|it| *it = value)
        };
        let notes = self.partition.publish(
            self.codec,
            Readers::Now,
            changed.iter().copied(),
            &note,
            set,
        )?;
        active.extend(
            notes.iter().flat_map(|(_, woken)| woken).filter(|vertex| self.own.contains(vertex)),
        );
        active.sort();
        active.dedup();
        Ok(notes.iter().map(|&(next, _)| next).max().unwrap_or(next))
    }
}
