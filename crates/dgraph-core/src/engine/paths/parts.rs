//! An SCC whose lists are not all at hand: they do not fit in memory, or other processes have some.
//!
//! The parts take turns. In its turn a part is searched by itself, and what is found outside it waits.
//! A turn ends early once it has repaid its own cost, as the other parts may yet better its values.

use std::ops::Range;

use super::buckets::Buckets;
use super::relax::Turn;
use super::search::Search;
use super::values::Algebra;
use super::waiting::Waiting;
use crate::Result;
use crate::store::parts::Needs;
use crate::sys::alloc::release_freed_memory;

/// The edges that repay a round.
const ROUND: u64 = 1 << 17;
/// Those that repay taking up a waiting vertex.
const WAITING: u64 = 8;

/// A round on a cluster: sends on the ghosts that are `waiting`, and has those wait that arrive. It
/// is told how the search stands here, and tells how it stands everywhere.
pub type Trade<'a> = dyn Fn(&Waiting, Standing) -> Result<Standing> + Sync + 'a;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub enum Standing {
    Settled,
    Waiting,
    /// An edge has improved a value.
    Stopped,
}

/// Settles the `parts` of `scc`. Like buckets, it returns false at an edge that improves a value.
pub fn solve(
    search: &Search<'_, impl Algebra>,
    scc: &Range<u32>,
    (parts, needs): (&[Range<u32>], Needs<'_>),
    buckets: &mut Buckets,
    trade: Option<&Trade<'_>>,
) -> Result<bool> {
    let waiting = &Waiting::new(scc.end);
    let is_reached = |&vertex: &u32| search.algebra.is_reached(search.value(vertex));
    parts.iter().cloned().flatten().filter(is_reached).for_each(|it| waiting.insert(it));
    let (mut order, mut room) = (Vec::from_iter(parts), search.session.store.reserve(0)?);
    let mut when_emptied = search.session.edges_scanned();
    loop {
        let mut standing = Standing::Settled;
        for &part in &order {
            let seeds = waiting.take(part);
            if seeds.is_empty() || standing == Standing::Stopped {
                continue;
            }
            room.resize(needs.more_for(part))?;
            // Reading the part costs as much as scanning it once, or if it is dense, a third of it.
            let reading = (needs.footprint(part.clone()) / 12).max(6 * part.len() as u64);
            let least = if parts.len() > 1 { reading } else { ROUND };
            let edges = least.max(WAITING * seeds.len() as u64);
            let turn = Turn { part: part.clone(), waiting, edges };
            if !buckets.solve::<false>(search, scc.clone(), Some(turn), seeds.into_iter())? {
                standing = Standing::Stopped;
            }
            // The next part's lists may need the room that these buckets have grown into.
            if parts.len() > 1 && search.session.edges_scanned() - when_emptied > ROUND {
                (*buckets, when_emptied) = (Buckets::default(), search.session.edges_scanned());
                release_freed_memory();
            }
        }
        // The last is still in memory.
        order.reverse();
        if !waiting.is_empty() {
            standing = standing.max(Standing::Waiting);
        }
        match trade.map_or(Ok(standing), |trade| trade(waiting, standing))? {
            Standing::Waiting => search.session.checkpoint()?,
            end => return Ok(end == Standing::Settled),
        }
    }
}
