//! Sweeps on a cluster. A process holds the values of its own vertices and its ghosts.
//!
//! While it solves its part of a stage, that lies in one piece, and updates read it as they do on
//! one machine. All else they read by a slower way.

use std::ops::Range;

use super::halo::Halo;
use super::stage::{self, Walk};
use super::view::View;
use crate::app::vertex::Reader;
use crate::engine::partition::codec::Codec;
use crate::engine::partition::ghosts::{Ghosts, Readers};
use crate::engine::partition::slots::Slots;
use crate::engine::partition::{Partition, Share};
use crate::engine::session::Session;
use crate::sys::alloc::filled;
use crate::sys::cells::AtomicCell;
use crate::{Flow, Mode, Result, SccDagApp, Schedule};

/// The values on process 0, and none on the others.
pub fn solve<A: SccDagApp>(
    session: &Session<'_>,
    app: &A,
    (mode, schedule): (Mode, Schedule),
    codec: &Codec<A::Value>,
) -> Result<Vec<A::Value>> {
    let (store, flow, count) = (session.store, app.flow(), session.vertices());
    let (walk, ins) = (Walk::new(session, flow, schedule)?, store.sides(flow.inputs())?);
    let partition = Partition::form(session, &walk.stages, flow, &ins)?;
    let Some(partition) = partition.as_ref().filter(|_| count > 0) else { return Ok(Vec::new()) };
    let ghosts = Ghosts::find(partition, &ins)?;
    let ((slots, _table), subscribers) = (ghosts.slots()?, ghosts.subscribe::<A::Value>()?);
    let gathered = if partition.gathers_apart(&slots) { count } else { 0 };
    let held = slots.len as usize + gathered as usize;
    let part = partition.own().map(|it| it.len()).max().unwrap_or(0);
    let bytes = held * size_of::<A::Value>() + part * stage::bytes_per_vertex::<A::Value>();
    let _room = store.reserve(bytes as u64)?;

    let init = |vertex: u32| app.init(Reader::new(&walk.topology).vertex(vertex));
    let all = || filled(count as usize, |it| init(it as u32));
    let mut values =
        if slots.is_compact { slots.within(0..count).map(init).collect() } else { all() };
    let context = &walk.context(session, app, mode, None, init(0))?;
    session.walk(&walk.stages, |stage| -> Result<()> {
        let Share { own, is_shared, closes, .. } = Share::of(Some(partition), stage);
        let window = if slots.is_compact { own.clone() } else { 0..count };
        let (inside, around) = Around::split(&mut values, &slots, &window);
        let vertices = stage.vertices();
        let far = |vertex: u32| {
            let is_solved = match flow {
                Flow::Backward => vertex >= vertices.start,
                _ => vertex < vertices.end,
            };
            let may_read = is_solved && vertex < count && !window.contains(&vertex);
            may_read.then(|| around.cell(vertex).map_or_else(|| init(vertex), AtomicCell::get))
        };
        let view = View { far: Some(&far), ..View::of(window.start, inside) };
        let set = |vertex, value| around.cell(vertex).into_iter().for_each(|it| it.set(value));
        let halo = is_shared.then(|| Halo::new(&subscribers, codec, &view, own.clone(), &set));
        stage::solve(context, &walk.plan, stage, own, view, halo)?;

        let Some(own) = closes else { return Ok(()) };
        let (mut scratch, slot) = (Vec::new(), |vertex| slots.of(vertex) as usize);
        let solved = own.map(|vertex| (vertex, values[slot(vertex)]));
        let is_new = |it: &(u32, A::Value)| !codec.same(&it.1, &init(it.0), &mut scratch);
        subscribers.send_changed(
            codec,
            Readers::Later,
            &Vec::from_iter(solved.filter(is_new)),
            &(),
        )?;
        let set =
            |_, vertex, value| values.get_mut(slot(vertex)).into_iter().for_each(|it| *it = value);
        partition.receive::<_, ()>(codec, set).map(drop)
    })?;
    partition.gather_array(codec, (&slots, values), all)
}

/// The values before and after those of a window of vertices.
struct Around<'a, T> {
    slots: &'a Slots,
    before: &'a [AtomicCell<T>],
    after: &'a [AtomicCell<T>],
    after_slot: usize,
}

impl<'a, T: Copy> Around<'a, T> {
    /// Also gives the values of `window`, all of whose vertices have a slot.
    fn split(values: &'a mut [T], slots: &'a Slots, window: &Range<u32>) -> (&'a mut [T], Self) {
        let first = if window.is_empty() { 0 } else { slots.of(window.start) as usize };
        let (before, rest) = values.split_at_mut(first);
        let (inside, after) = rest.split_at_mut(window.len());
        let [before, after] = [before, after].map(AtomicCell::from_mut);
        (inside, Self { slots, before, after, after_slot: first + window.len() })
    }

    fn cell(&self, vertex: u32) -> Option<&'a AtomicCell<T>> {
        let slot = self.slots.holds(vertex).then(|| self.slots.of(vertex) as usize)?;
        self.before.get(slot).or_else(|| self.after.get(slot.checked_sub(self.after_slot)?))
    }
}
