//! The order of the store: by level, then by SCC, then within the SCC.
//!
//! SCCs and levels belong to the graph, not to the way they were found, and every tie is broken
//! by id. So the order is the same at any thread count and with any memory.

mod adjacency;
mod giant;
mod tarjan;

use std::cmp::Reverse;

use dgraph_core::internal::{Order, zeroed};
use rayon::slice::ParallelSliceMut;

use self::adjacency::Adjacency;
use self::giant::Giant;
use self::tarjan::Found;
use crate::Result;
use crate::census::Census;
use crate::sort::Buckets;
use crate::spool::Spool;
use crate::workspace::Workspace;

/// A smaller SCC stays in the cache in any order.
const REORDER_FROM: usize = 1 << 12;

/// Orders the vertices of `spool`, with `memory` for edges. `census` counts those that `keep` passes.
pub fn order(
    space: &Workspace<'_>,
    memory: u64,
    spool: &Spool<'_>,
    census: &Census,
    keep: impl Fn([u32; 2]) -> bool + Sync,
) -> Result<Order> {
    let mut order = by_level(find_sccs(space, memory, spool, census, keep)?);
    // Where ids carry no locality, packing the most read vertices together makes some.
    if census.local < census.edges / 4 {
        for scc in order.scc_starts.windows(2) {
            let members = &mut order.rank_of[scc[0] as usize..scc[1] as usize];
            if members.len() >= REORDER_FROM {
                members
                    .par_sort_unstable_by_key(|&it| (Reverse(census.out_degrees[it as usize]), it));
            }
        }
    }
    (0..).zip(&order.rank_of).for_each(|(vertex, &rank)| order.vertex_at[rank as usize] = vertex);
    Ok(order)
}

/// The order of the ids, as one group.
pub fn unordered(vertices: u32) -> Order {
    let ranks: Vec<u32> = (0..vertices).collect();
    let (mut scc_starts, mut level_starts) = (vec![0, vertices], vec![0, vertices.min(1)]);
    scc_starts.dedup();
    level_starts.dedup();
    Order { rank_of: ranks.clone(), vertex_at: ranks, scc_starts, level_starts, by_scc: false }
}

fn find_sccs(
    space: &Workspace<'_>,
    memory: u64,
    spool: &Spool<'_>,
    census: &Census,
    keep: impl Fn([u32; 2]) -> bool + Sync,
) -> Result<Vec<Found>> {
    let vertices = census.in_degrees.len();
    let giant = Giant::find(spool, census)?;
    let merged = |vertex| giant.as_ref().map_or(vertex, |giant| giant.contract(vertex));
    let contract = |pair: [u32; 2]| Some(pair.map(merged)).filter(|[from, to]| from != to);
    let recount = giant
        .as_ref()
        .map(|_| Census::take(spool, vertices, contract).map(|it| (it.in_degrees, it.edges)))
        .transpose()?;
    let (in_degrees, edges) = recount
        .as_ref()
        .map_or((&census.in_degrees, census.edges), |(degrees, edges)| (degrees, *edges));
    let for_lists = (4 * edges).min(memory / 2);
    let buckets = Buckets::fill(
        space,
        "finding SCCs",
        memory - for_lists,
        spool,
        in_degrees,
        |_, _, pair| {
            if giant.is_some() { contract(pair) } else { Some(pair).filter(|&it| keep(it)) }
                .map(|[from, to]| (to, from))
        },
    )?;
    let mut lists = Adjacency::gather(space, buckets, edges, for_lists)?;
    let mut ends = zeroed::<u64>(vertices);
    ends.iter_mut().zip(in_degrees).fold(0, |sum, (end, &degree)| {
        *end = sum + u64::from(degree);
        *end
    });
    drop(recount);
    // Starting where most edges start keeps the search shallow, and its reads in sequence.
    let downward = census.descending > census.edges / 2;
    let roots = (0..vertices as u32).map(|it| if downward { vertices as u32 - 1 - it } else { it });
    let mut found = tarjan::search(space.control, &mut lists, &ends, roots.map(merged))?;
    for vertex in 0..vertices {
        found[vertex] = found[merged(vertex as u32) as usize];
    }
    Ok(found)
}

/// Sorts the SCCs by level and then by their least id, and their members by id. Leaves
/// `vertex_at` to be filled.
fn by_level(found: Vec<Found>) -> Order {
    let scc_count = found.iter().map(|it| it.scc() + 1).max().unwrap_or(0) as usize;
    let level_count = found.iter().map(|it| it.level + 1).max().unwrap_or(0) as usize;
    let (mut sizes, mut level_starts) = (zeroed::<u32>(scc_count), vec![0; level_count + 1]);
    for it in &found {
        level_starts[it.level as usize] += u32::from(sizes[it.scc() as usize] == 0);
        sizes[it.scc() as usize] += 1;
    }
    counts_to_starts(&mut level_starts);

    let (mut next_in_level, mut scc_starts) = (level_starts.clone(), zeroed::<u32>(scc_count + 1));
    let mut places = vec![u32::MAX; scc_count];
    for it in &found {
        let place = &mut places[it.scc() as usize];
        if *place == u32::MAX {
            *place = next_in_level[it.level as usize];
            next_in_level[it.level as usize] += 1;
            scc_starts[*place as usize] = sizes[it.scc() as usize];
        }
    }
    counts_to_starts(&mut scc_starts);

    let mut rank_of = zeroed::<u32>(found.len());
    for (rank, it) in (0..).zip(&found) {
        let left = &mut sizes[it.scc() as usize];
        rank_of[(scc_starts[places[it.scc() as usize] as usize + 1] - *left) as usize] = rank;
        *left -= 1;
    }
    Order { vertex_at: zeroed(found.len()), rank_of, scc_starts, level_starts, by_scc: true }
}

fn counts_to_starts(counts: &mut [u32]) {
    counts.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
}
