//! The lists of an SCC that is swept often, decoded once.

use std::ops::Range;

use rayon::prelude::*;

use crate::Reservation;
use crate::app::vertex::Topology;
use crate::flow::Side;
use crate::store::Store;
use crate::store::decoded::{Decoded, Held};
use crate::store::lists::Lists;
use crate::sys::alloc::zeroed;

/// The work that a thread decodes at a time.
const PIECE: u64 = 1 << 17;

#[derive(Default)]
pub struct Cache<'a> {
    sides: [Option<Unpacked<'a>>; 2],
}

struct Unpacked<'a> {
    first: u32,
    starts: Vec<u32>,
    entries: Vec<u32>,
    _room: Reservation<'a>,
}

impl<'a> Cache<'a> {
    #[inline(always)]
    pub fn held(&self, side: Side) -> Option<Held<'_>> {
        let Unpacked { first, starts, entries, .. } = self.sides[side as usize].as_ref()?;
        Some(Held { first: *first, starts, entries })
    }

    /// Decodes the lists of `vertices` on `sides`, if that takes no room from the stored lists.
    pub fn fill(&mut self, topology: &Topology<'a>, sides: &[Side], vertices: &Range<u32>) {
        for &side in sides {
            self.sides[side as usize] =
                unpack(topology.store, topology.lists(side), vertices.clone());
        }
    }
}

fn unpack<'a>(store: &'a Store, lists: &Lists<'_>, vertices: Range<u32>) -> Option<Unpacked<'a>> {
    let edges = vertices.clone().try_fold(0u32, |sum, it| sum.checked_add(lists.degree(it)))?;
    let _room = store.reserve(4 * (u64::from(edges) + vertices.len() as u64)).ok()?;
    if store.is_paging() {
        return None;
    }
    let (mut starts, mut entries) = (zeroed(vertices.len() + 1), zeroed(edges as usize));
    for (at, vertex) in vertices.clone().enumerate() {
        starts[at + 1] = starts[at] + lists.degree(vertex);
    }
    let start_of = |vertex: u32| starts[(vertex - vertices.start) as usize] as usize;
    let (pieces, mut rest) = (lists.split(vertices.clone(), PIECE), &mut entries[..]);
    let part =
        |piece: &Range<u32>| rest.split_off_mut(..start_of(piece.end) - start_of(piece.start));
    let parts: Vec<_> = pieces.iter().filter_map(part).collect();
    pieces.into_par_iter().zip(parts).for_each(|(mut piece, part)| {
        let (first, mut decoded) = (start_of(piece.start), Decoded::default());
        while !piece.is_empty() {
            let stretch = Decoded::stretch(lists, piece.clone(), false);
            let end = stretch.end.max(piece.start + 1);
            let slots = &mut part[start_of(piece.start) - first..start_of(end) - first];
            decoded.load(lists, stretch);
            if decoded.held().get(piece.start).is_some() {
                slots.copy_from_slice(&decoded.entries_from(0)[..slots.len()]);
            } else {
                let mut slots = slots.iter_mut();
                lists.for_each(piece.start, |it| {
                    slots.next().into_iter().for_each(|slot| *slot = it)
                });
            }
            piece.start = end;
        }
    });
    Some(Unpacked { first: vertices.start, starts, entries, _room })
}
