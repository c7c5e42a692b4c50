//! From edges between ordinals to the files of a store.

use std::sync::atomic::Ordering::Relaxed;

use dgraph_core::Side;
use dgraph_core::internal::{
    EncodedLists, IdTable, Medium, Order, StoreWriter, WeightFormat, Written, filled,
    release_freed_memory, zeroed,
};

use crate::census::{Census, LANES, weigh};
use crate::dedup::dedup;
use crate::sort::entry::Entry;
use crate::sort::{Buckets, ListSink};
use crate::spool::Spool;
use crate::workspace::Workspace;
use crate::{Report, Result, scc};

/// Which of the optional stages run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stages {
    pub dedup: bool,
    pub drop_self_loops: bool,
    pub skip_ordering: bool,
}

/// Where a store is written.
pub struct Media {
    pub first: Medium,
    /// Where it goes instead, if it would take over a quarter of the budget.
    pub if_large: Option<Medium>,
}

/// Calls a function with the narrowest [`Entry`] that holds a weight in `format`.
macro_rules! with_entry {
    ($format:expr, $function:ident($($argument:expr),*)) => {
        match $format.map(WeightFormat::width) {
            None => $function::<u32>($($argument),*),
            Some(..=4) => $function::<u64>($($argument),*),
            Some(_) => $function::<[u32; 3]>($($argument),*),
        }
    };
}

/// Writes the graph of `spool` and `ids` to one of `media`, and adds its counts to `report`.
pub fn write_store<'a>(
    space: &'a Workspace<'a>,
    mut spool: Spool<'a>,
    mut ids: IdTable,
    stages: Stages,
    report: &mut Report,
    media: Media,
) -> Result<Written> {
    let vertices = ids.count();
    // The memory for sorting, beside the vertices, the spool and `taken` more.
    let room = |spool: &mut Spool<'_>, taken: u64| {
        let memory = space.edge_memory(vertices as u64, taken)?;
        if spool.bytes_in_memory() > memory / 2 {
            spool.spill()?;
        }
        Result::<u64>::Ok(memory - spool.bytes_in_memory())
    };
    let memory = room(&mut spool, ids.bytes())?;
    release_freed_memory();

    if stages.dedup {
        let (before, format) = (spool.edges(), weigh(&spool, |_| true)?.map(|it| it.format));
        spool = with_entry!(format, dedup(space, memory, spool, vertices, format))?;
        report.removed_duplicates = before - spool.edges();
    }
    let keep = |[from, to]: [u32; 2]| !stages.drop_self_loops || from != to;
    let mut census = Census::take(&spool, vertices, LANES, |pair| keep(pair).then_some(pair))?;
    report.removed_self_loops = spool.edges() - census.edges;
    let weights = weigh(&spool, keep)?.filter(|_| census.edges > 0);
    let format = weights.map(|weights| weights.format);
    let store_bytes = StoreWriter::most_bytes(&ids, census.edges, format);
    let is_large = store_bytes > space.budget / 4
        || space.least_budget(vertices as u64, ids.bytes() + store_bytes) > space.budget;
    let medium = media.if_large.filter(|_| is_large).unwrap_or(media.first);
    let held = if let Medium::Memory = medium { store_bytes } else { 0 };
    let memory = room(&mut spool, ids.bytes() + held)?;
    let is_tight = space.spilled.load(Relaxed) || ids.bytes() > memory / 4;
    let mut find_order = |id_bytes| match stages.skip_ordering {
        true => Ok(scc::unordered(vertices as u32)),
        false => scc::order(space, room(&mut spool, id_bytes + held)?, &spool, &mut census, keep),
    };
    let mut order = match &mut ids {
        IdTable::Numbers(all) if is_tight => shelved(space, all, || find_order(0))?,
        IdTable::Signed(all) if is_tight => shelved(space, all, || find_order(0))?,
        other => find_order(other.bytes())?,
    };
    release_freed_memory();

    spool.rewrite(|_, words| {
        let ends: &mut [u32] = bytemuck::cast_slice_mut(words);
        ends.iter_mut().for_each(|end| *end = order.vertex_at[*end as usize]);
    })?;
    let mut writer = StoreWriter::new(medium, ids, &order, census.edges, weights)?;
    // The ids and both maps are written, and sorting needs their memory.
    order.vertex_at = Vec::new();
    let ordinal_of = std::mem::take(&mut order.ordinal_of);
    let degrees = [census.out_degrees, census.in_degrees].map(|by_ordinal| {
        release_freed_memory();
        filled(vertices, |vertex| by_ordinal[ordinal_of[vertex] as usize])
    });
    drop(ordinal_of);
    let memory = room(&mut spool, held)?;
    for (side, degrees) in [Side::Out, Side::In].into_iter().zip(degrees) {
        release_freed_memory();
        let job = SideJob { space, memory, spool: &spool, degrees, side, format };
        with_entry!(format, write_side(job, keep, &mut writer))?;
    }
    drop(spool);
    space.control.report("writing the store", 0, None)?;
    let written = writer.finish(&order)?;
    let facts = written.facts;

    (report.vertices, report.edges) = (vertices, facts.edges);
    (report.self_loops, report.duplicate_edges) = (facts.self_loops, facts.duplicate_edges);
    if let Some(count @ 1..) = weights.map(|weights| weights.non_finite) {
        report.warn(format!(
            "edges whose weight is NaN or infinite: {count}; they are kept, but a run that needs \
             the weights will fail"
        ));
    }
    Ok(written)
}

/// Does `work` while `items` wait in a file.
fn shelved<T: bytemuck::Pod, R>(
    space: &Workspace<'_>,
    items: &mut Vec<T>,
    work: impl FnOnce() -> Result<R>,
) -> Result<R> {
    let (file, len) = (space.temp_file()?, items.len());
    file.write(&std::mem::take(items), 0)?;
    release_freed_memory();
    let done = work()?;
    release_freed_memory();
    *items = zeroed(len);
    file.read(items, 0).map(|()| done)
}

/// What the store of [`write_vertices`] adds for each vertex to what any build sets aside.
pub const HELD_VERTEX_BYTES: u64 = 4;

/// Holds `ids` in memory as the vertices of a graph whose edges are kept elsewhere. With no edges
/// there is nothing to search or sort: each vertex is an SCC, and all stay in the order of the ids.
pub fn write_vertices(space: &Workspace<'_>, ids: IdTable) -> Result<Written> {
    const BATCH: u32 = 1 << 14;
    let vertices = ids.count() as u32;
    space
        .edge_memory(vertices.into(), 2 * ids.bytes() + HELD_VERTEX_BYTES * u64::from(vertices))?;
    let scc_starts = (0..=vertices).collect();
    let level_starts = if vertices > 0 { vec![0, vertices] } else { vec![0] };
    let mut order = Order { scc_starts, level_starts, by_scc: true, ..scc::unordered(vertices) };
    let mut writer = StoreWriter::new(Medium::Memory, ids, &order, 0, None)?;
    (order.ordinal_of, order.vertex_at) = (Vec::new(), Vec::new());
    release_freed_memory();
    for side in [Side::Out, Side::In] {
        let (mut lists, mut empty) = (writer.start_lists(side)?, EncodedLists::new(0, None));
        for first in (0..vertices).step_by(BATCH as usize) {
            space.control.check()?;
            (first..vertices).take(BATCH as usize).for_each(|_| empty.end_list());
            lists.append(&mut empty)?;
        }
        writer.finish_lists(lists)?;
    }
    Ok(writer.finish(&order)?)
}

struct SideJob<'a> {
    space: &'a Workspace<'a>,
    memory: u64,
    spool: &'a Spool<'a>,
    degrees: Vec<u32>,
    side: Side,
    format: Option<WeightFormat>,
}

fn write_side<E: Entry>(
    SideJob { space, memory, spool, degrees, side, format }: SideJob<'_>,
    keep: impl Fn([u32; 2]) -> bool + Sync,
    writer: &mut StoreWriter,
) -> Result<()> {
    let stage = if side == Side::Out { "sorting out-edges" } else { "sorting in-edges" };

    let buckets = Buckets::fill(space, stage, memory, spool, &degrees, |chunk, at, pair| {
        let [from, to] = pair;
        let (owner, other) = if side == Side::Out { (from, to) } else { (to, from) };
        keep(pair)
            .then(|| (owner, E::new(other, || format.map_or(0, |it| it.encode(chunk.weight(at))))))
    })?;
    let mut lists = writer.start_lists(side)?;
    let new = |first| EncodedLists::new(first, format);
    buckets.read(new, |encoded| Ok(lists.append(encoded)?))?;
    Ok(writer.finish_lists(lists)?)
}

impl<E: Entry> ListSink<E> for EncodedLists {
    const SORTED: bool = true;

    #[inline]
    fn extend(&mut self, entries: &[E]) {
        EncodedLists::extend(self, entries.iter().map(|entry| (entry.neighbor(), entry.weight())));
    }

    #[inline]
    fn end_list(&mut self) {
        EncodedLists::end_list(self);
    }
}
