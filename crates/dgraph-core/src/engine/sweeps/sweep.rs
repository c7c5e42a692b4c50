//! One thread's part of one sweep.

use std::ops::Range;

use super::cache::Cache;
use super::updater::{Caller, Updater};
use super::view::View;
use crate::flow::directed;
use crate::{Flow, SccDagApp};

/// The vertices of a sweep.
#[derive(Clone)]
pub enum Active<'a> {
    All(Range<u32>),
    Some(&'a [u32]),
}

impl Active<'_> {
    /// With the flow, in which values travel furthest in one sweep.
    pub fn iter(&self, flow: Flow) -> impl Iterator<Item = u32> {
        directed(0..self.len() as u32, flow == Flow::Backward).map(move |at| match self {
            Self::All(range) => range.start + at,
            Self::Some(list) => list[at as usize],
        })
    }

    pub fn len(&self) -> usize {
        match self {
            Self::All(range) => range.len(),
            Self::Some(list) => list.len(),
        }
    }
}

/// What a sweep leaves.
pub struct Swept<T> {
    /// The vertices that did not converge.
    pub unsettled: Vec<u32>,
    /// The new values, if writing them is deferred.
    pub pending: Vec<T>,
}

impl<T> Default for Swept<T> {
    fn default() -> Self {
        Self { unsettled: Vec::new(), pending: Vec::new() }
    }
}

/// Updates `active` through `view`, which is open.
#[inline(never)]
pub fn sweep<A: SccDagApp>(
    updater: &mut Updater<'_, A>,
    cache: &Cache<'_>,
    mut view: View<'_, A::Value>,
    active: &Active<'_>,
    is_deferred: bool,
    Swept { unsettled, pending }: &mut Swept<A::Value>,
) {
    let (flow, mut count) = (updater.context.app.flow(), 0);
    unsettled.resize(active.len(), 0);
    pending.reserve_exact(if is_deferred { active.len() } else { 0 });
    let (slots, lookout) = (&mut unsettled[..], view.lookout());
    let mut visit = inlined(
        #[inline(always)]
        |caller: &mut Caller<'_, A>, vertex| {
            let update = caller.update(vertex, &view);
            if is_deferred {
                pending.push(update.value)
            } else {
                view.set(vertex, update.value)
            }
            // Whether it converged cannot be predicted.
            slots[count] = vertex;
            count += usize::from(!update.converged);
        },
    );
    match active {
        Active::All(vertices) => updater.pass(
            vertices.clone(),
            cache,
            lookout,
            #[inline(always)]
            |caller, vertex| visit(caller, vertex),
        ),
        Active::Some(list) => updater.call(cache, |caller| {
            for at in directed(0..list.len() as u32, flow == Flow::Backward) {
                caller.prefetch_lists(list, at as usize, lookout);
                visit(caller, list[at as usize]);
            }
        }),
    }
    unsettled.truncate(count);
}

/// Only a closure that is an argument can carry an attribute.
fn inlined<F>(closure: F) -> F {
    closure
}
