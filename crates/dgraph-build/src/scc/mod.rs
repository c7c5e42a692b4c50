//! The order of the store: by level, then by SCC, then within the SCC.
//!
//! SCCs and levels belong to the graph, not to the way they were found, and every tie is broken
//! by id. So the order is the same at any thread count and with any memory.

mod adjacency;
mod forest;
mod giant;
mod tarjan;

use std::cmp::Reverse;
use std::collections::HashMap;

use dgraph_core::internal::{Order, filled, release_freed_memory, zeroed};
use rayon::slice::ParallelSliceMut;

use self::adjacency::Adjacency;
use self::forest::{Forest, MOST_SCANS, Tally, counts_to_starts};
use self::giant::Giant;
use self::tarjan::{Finish, Found, ListEnds};
use crate::Result;
use crate::census::{Census, LANES};
use crate::sort::Buckets;
use crate::spool::Spool;
use crate::workspace::Workspace;

/// A smaller SCC stays in the cache in any order.
const REORDER_FROM: u32 = 1 << 12;
/// How often over a search may read its lists from disk before it gives way to scans.
const MOST_READS: u64 = 4;
/// What a search takes for each vertex only once its lists are sorted.
const SEARCH_BYTES: u64 = 16;

/// Orders the vertices of `spool`, with `memory` for edges. `census` counts those that `keep` passes.
pub fn order(
    space: &Workspace<'_>,
    memory: u64,
    spool: &Spool<'_>,
    census: &mut Census,
    keep: impl Fn([u32; 2]) -> bool + Sync,
) -> Result<Order> {
    let (vertices, is_mesh) = (census.in_degrees.len(), is_scattered_mesh(census));
    let giant = if is_mesh { None } else { Giant::find(spool, census)? };
    let in_degrees = if giant.is_some() { Vec::new() } else { census.in_degrees.clone() };
    // The search takes all that is set aside for the vertices, so the census gives way or counts as edges.
    let census_bytes = 8 * vertices as u64;
    let shelf = (census_bytes > memory / 4).then(|| census.shelve(space)).transpose()?;
    let memory = if shelf.is_some() { memory } else { memory - census_bytes };
    let (search, mut walks) = (Search { space, memory, spool, vertices }, HashMap::new());
    let found = match is_mesh {
        true => walk_mesh(&search, in_degrees, keep, &mut walks)?,
        false => find_sccs(&search, census, giant, in_degrees, keep)?,
    };
    release_freed_memory();
    let mut order = by_level(found);
    release_freed_memory();
    shelf.map_or(Ok(()), |file| census.restore(file, vertices))?;
    for scc in order.scc_starts.windows(2).filter(|it| it[1] - it[0] >= REORDER_FROM) {
        let members = &mut order.ordinal_of[scc[0] as usize..scc[1] as usize];
        if let Some(walk) = walks.remove(&members[0]) {
            members.copy_from_slice(&walk);
        } else if census.local < census.edges / 4 {
            // Where ids carry no locality, packing the most read vertices together makes some.
            members.par_sort_unstable_by_key(|&it| (Reverse(census.out_degrees[it as usize]), it));
        }
    }
    order.vertex_at = zeroed(vertices);
    (0..)
        .zip(&order.ordinal_of)
        .for_each(|(vertex, &ordinal)| order.vertex_at[ordinal as usize] = vertex);
    Ok(order)
}

/// Whether the graph is like roads or a power grid, with few edges at any vertex, and its ids do
/// not put neighbours close. Beyond `MOST_WALKED` edges a search may not fit in memory.
fn is_scattered_mesh(census: &Census) -> bool {
    const MOST_WALKED: u64 = 1 << 26;
    census.edges <= MOST_WALKED.min(4 * census.in_degrees.len() as u64)
        && census.local < census.edges / 4 * 3
        && census.in_degrees.iter().all(|&it| it <= 32)
}

/// Finds the SCCs by one search of sorted lists. The order in which it leaves the members of an SCC
/// keeps each chain together, so it goes into `walks` for the large ones, under their least id.
fn walk_mesh(
    search: &Search<'_>,
    in_degrees: Vec<u32>,
    keep: impl Fn([u32; 2]) -> bool + Sync,
    walks: &mut HashMap<u32, Vec<u32>>,
) -> Result<Vec<Found>> {
    let mut note = |members: &[u32]| {
        if members.len() >= REORDER_FROM as usize {
            walks.extend(members.iter().min().map(|&least| (least, members.to_vec())));
        }
    };
    let roots = 0..in_degrees.len() as u32;
    let found =
        search.run(in_degrees, |it| keep(it).then_some(it), roots, u64::MAX, Some(&mut note))?;
    Ok(found.expect("a search without a limit ends"))
}

/// The order of the ids, as one group.
pub fn unordered(vertices: u32) -> Order {
    let ordinals: Vec<u32> = (0..vertices).collect();
    let (mut scc_starts, mut level_starts) = (vec![0, vertices], vec![0, vertices.min(1)]);
    scc_starts.dedup();
    level_starts.dedup();
    Order {
        ordinal_of: ordinals.clone(),
        vertex_at: ordinals,
        scc_starts,
        level_starts,
        by_scc: false,
    }
}

/// Searches the graph as it is numbered. If that reads the disk at random, scans first shrink the
/// graph and renumber it. The `in_degrees` are needed only if there is no `giant`.
fn find_sccs(
    search: &Search<'_>,
    census: &Census,
    giant: Option<Giant>,
    in_degrees: Vec<u32>,
    keep: impl Fn([u32; 2]) -> bool + Sync,
) -> Result<Vec<Found>> {
    let &Search { memory, spool, vertices, .. } = search;
    let merged = |vertex| giant.as_ref().map_or(vertex, |giant| giant.contract(vertex));
    // Starting where most edges start keeps the search shallow, and its reads in sequence.
    let downward = census.descending > census.edges / 2;
    let roots = (0..vertices as u32).map(|it| if downward { vertices as u32 - 1 - it } else { it });
    let found = match giant {
        Some(_) => search.contracted(vertices, LANES, merged, roots.map(merged), MOST_READS)?,
        None => {
            let kept = |pair| keep(pair).then_some(pair);
            search.run(in_degrees, kept, roots, MOST_READS, None)?
        }
    };
    if let Some(mut found) = found {
        for vertex in 0..vertices {
            found[vertex] = found[merged(vertex as u32) as usize];
        }
        return Ok(found);
    }

    release_freed_memory();
    let mut lane = [(Forest::new(vertices, merged), Tally::default())];
    drop(giant);
    for _ in 0..MOST_SCANS {
        spool.scan("contracting cycles", &mut lane, |(forest, tally), chunk| {
            forest.meet(chunk.pairs(), tally);
            Ok(())
        })?;
        lane[0].0.settle();
        let Tally { edges, wrong } = std::mem::take(&mut lane[0].1);
        // What is left fits in memory, or would cost fewer random reads than it has pages.
        if 4 * edges <= memory / 2 || wrong <= edges / adjacency::PAGE as u64 {
            break;
        }
    }
    let [(forest, _)] = lane;
    let (places, sets) = forest.into_places();
    release_freed_memory();
    // The places take the memory of a lane.
    let place = |vertex| places[vertex as usize];
    let found = search.contracted(sets, LANES - 1, place, 0..sets as u32, u64::MAX)?;
    let found = found.expect("a search without a limit ends");
    release_freed_memory();
    Ok(filled(vertices, |vertex| found[places[vertex] as usize]))
}

struct Search<'a> {
    space: &'a Workspace<'a>,
    memory: u64,
    spool: &'a Spool<'a>,
    /// Those of the spool.
    vertices: usize,
}

impl Search<'_> {
    /// Searches the graph of `vertices` into which `merged` maps the spool's.
    fn contracted(
        &self,
        vertices: usize,
        lanes: usize,
        merged: impl Fn(u32) -> u32 + Sync,
        roots: impl Iterator<Item = u32>,
        most_reads: u64,
    ) -> Result<Option<Vec<Found>>> {
        let contract = |pair: [u32; 2]| Some(pair.map(&merged)).filter(|[from, to]| from != to);
        let in_degrees = Census::take(self.spool, vertices, lanes, contract)?.in_degrees;
        release_freed_memory();
        self.run(in_degrees, contract, roots, most_reads, None)
    }

    /// Searches the edges that `map` gives, unless it has to read them over `most_reads` times.
    /// With `finish`, the lists are sorted, so that what it is shown depends on the graph alone.
    fn run(
        &self,
        in_degrees: Vec<u32>,
        map: impl Fn([u32; 2]) -> Option<[u32; 2]> + Sync,
        roots: impl Iterator<Item = u32>,
        most_reads: u64,
        finish: Option<&mut Finish<'_>>,
    ) -> Result<Option<Vec<Found>>> {
        let &Self { space, memory, spool, vertices } = self;
        let edges: u64 = in_degrees.iter().map(|&it| u64::from(it)).sum();
        let shared = (memory + SEARCH_BYTES * vertices as u64).min(space.edge_memory_cap);
        let for_lists = (4 * edges).min(shared / 2).min(memory);
        let record = |_: &_, _, pair| map(pair).map(|[from, to]| (to, from));
        let buckets =
            Buckets::fill(space, "finding SCCs", shared - for_lists, spool, &in_degrees, record)?;
        let mut lists =
            Adjacency::gather(space, buckets, edges, for_lists, most_reads, finish.is_some())?;
        let ends = ListEnds::new(in_degrees);
        match finish {
            Some(finish) => tarjan::search(space.control, &mut lists, &ends, roots, finish),
            None => tarjan::search(space.control, &mut lists, &ends, roots, &mut |_| {}),
        }
    }
}

/// Sorts the SCCs by level and then by their least id, and their members by id. Leaves
/// `vertex_at` to be filled.
fn by_level(found: Vec<Found>) -> Order {
    let scc_count = found.iter().map(|it| it.scc() + 1).max().unwrap_or(0) as usize;
    let level_count = found.iter().map(|it| it.level + 1).max().unwrap_or(0) as usize;
    // Places stay below the number of vertices, and so below these.
    const UNSEEN: u32 = u32::MAX;
    const COUNTED: u32 = u32::MAX - 1;
    let (mut places, mut level_starts) = (vec![UNSEEN; scc_count], vec![0; level_count + 1]);
    for it in &found {
        let place = std::mem::replace(&mut places[it.scc() as usize], COUNTED);
        level_starts[it.level as usize] += u32::from(place == UNSEEN);
    }
    counts_to_starts(&mut level_starts);

    let mut scc_starts = zeroed::<u32>(scc_count + 1);
    for it in &found {
        let place = &mut places[it.scc() as usize];
        if *place == COUNTED {
            *place = level_starts[it.level as usize];
            level_starts[it.level as usize] += 1;
        }
        scc_starts[*place as usize] += 1;
    }
    counts_to_starts(&mut scc_starts);

    let mut ordinal_of = zeroed::<u32>(found.len());
    for (ordinal, it) in (0..).zip(&found) {
        let next = &mut scc_starts[places[it.scc() as usize] as usize];
        ordinal_of[*next as usize] = ordinal;
        *next += 1;
    }
    // Each start has moved on to the next.
    for starts in [&mut level_starts, &mut scc_starts] {
        starts.rotate_right(1);
        starts[0] = 0;
    }
    Order { vertex_at: Vec::new(), ordinal_of, scc_starts, level_starts, by_scc: true }
}
