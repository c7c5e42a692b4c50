//! The lists of an SCC that is swept often, decoded once unless the graph keeps them so.

use std::ops::Range;

use crate::Reservation;
use crate::app::vertex::Topology;
use crate::flow::Side;
use crate::store::Store;
use crate::store::held::{Arrays, Held};
use crate::store::lists::Lists;
use crate::store::unpacked;

#[derive(Default)]
pub struct Cache<'a> {
    sides: [Option<(Arrays, Reservation<'a>)>; 2],
}

impl<'a> Cache<'a> {
    #[inline(always)]
    pub fn held<'b>(&'b self, topology: &Topology<'b>, side: Side) -> Option<Held<'b>> {
        self.sides[side as usize].as_ref().map(|it| it.0.held()).or(topology.lists(side).held())
    }

    /// Decodes the lists of `vertices` on `sides`, if that takes no room from the stored lists.
    pub fn fill(&mut self, topology: &Topology<'a>, sides: &[Side], vertices: &Range<u32>) {
        for &side in sides.iter().filter(|&&it| !topology.lists(it).is_unpacked()) {
            self.sides[side as usize] =
                unpack(topology.store, topology.lists(side), vertices.clone());
        }
    }
}

fn unpack<'a>(
    store: &'a Store,
    lists: &Lists<'_>,
    vertices: Range<u32>,
) -> Option<(Arrays, Reservation<'a>)> {
    let edges = vertices.clone().map(|it| u64::from(lists.degree(it))).sum();
    let room = store.reserve(unpacked::bytes(vertices.len() as u64, edges)).ok()?;
    if store.is_paging() {
        return None;
    }
    Some((unpacked::unpack(lists, vertices, store.facts().edges, || true)?, room))
}
