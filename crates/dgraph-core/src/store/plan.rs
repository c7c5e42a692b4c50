//! The order of calculation: SCCs grouped into batches, and batches into stages.
//!
//! Stages run one after the other, and the batches of a stage side by side. A wide level is a
//! stage of many batches, a run of thin levels is a stage of one, and a large SCC is a stage of
//! its own. The build makes the plan, so it is the same at any thread count.

use std::ops::Range;

use crate::store::Store;
use crate::store::column::Column;
use crate::store::format::Kind;
use crate::{Flow, Result};

/// Work is vertices plus edge ends. From this much, all threads sweep an SCC together.
const LARGE: u64 = 1 << 18;
/// So an SCC of a batch has fewer vertices than this.
pub const MOST_IN_BATCH: u64 = LARGE / 3;
/// A batch of a wide level: enough to hide the cost of handing it to a thread.
const BATCH: u64 = 1 << 13;
/// A level with less is thin: a barrier would cost more than a second thread gains.
const WIDE: u64 = 2 * BATCH;
/// A run of thin levels is cut here, so that progress and cancellation get a turn.
const THIN_RUN: u64 = 1 << 20;

/// What an entry of the plan starts. It is stored in the two bits below the first SCC.
const NEW_STAGE: u64 = 0;
const SAME_STAGE: u64 = 1;
const LARGE_SCC: u64 = 2;

/// Makes the entries of the plan. `size` gives an SCC's vertices and edge ends.
pub fn make(level_starts: &[u32], size: impl Fn(usize) -> (usize, u64)) -> Vec<u64> {
    let work = |scc| {
        let (vertices, ends) = size(scc);
        let work = vertices as u64 + ends;
        (work, vertices > 1 && work >= LARGE)
    };
    let mut entries = Vec::new();
    // The work in the last batch, if more may join it, and whether its level is wide.
    let mut open: Option<(u64, bool)> = None;
    for level in level_starts.windows(2) {
        let sccs = level[0] as usize..level[1] as usize;
        let small = sccs.clone().map(work).filter(|&(_, large)| !large);
        let wide = small.map(|(work, _)| work).sum::<u64>() >= WIDE;
        open = open.filter(|&(_, was_wide)| !wide && !was_wide);
        for scc in sccs {
            let (work, large) = work(scc);
            let (kind, total) = match open {
                _ if large => (Some(LARGE_SCC), work),
                Some((total, _)) if total < if wide { BATCH } else { THIN_RUN } => {
                    (None, total + work)
                }
                Some(_) if wide => (Some(SAME_STAGE), work),
                _ => (Some(NEW_STAGE), work),
            };
            entries.extend(kind.map(|kind| (scc as u64) << 2 | kind));
            open = (!large).then_some((total, wide));
        }
    }
    entries.push(u64::from(level_starts[level_starts.len() - 1]) << 2);
    entries
}

/// Consecutive SCCs that one thread solves in order.
#[derive(Clone, Debug)]
pub struct Batch {
    /// The SCCs.
    pub sccs: Range<u32>,
    /// Their vertices.
    pub vertices: Range<u32>,
}

/// What may run once the stages before it are done.
#[derive(Debug)]
pub enum Stage {
    /// Batches that do not depend on each other, in store order.
    Batches(Vec<Batch>),
    /// One SCC for all threads.
    Large(Batch),
}

impl Stage {
    /// Its batches, of which it has at least one.
    pub fn batches(&self) -> &[Batch] {
        match self {
            Self::Batches(all) => all,
            Self::Large(batch) => std::slice::from_ref(batch),
        }
    }

    /// All its vertices.
    pub fn vertices(&self) -> Range<u32> {
        let all = self.batches();
        all[0].vertices.start..all[all.len() - 1].vertices.end
    }
}

impl Batch {
    /// Whether it lies within `vertices`.
    pub fn is_within(&self, vertices: &Range<u32>) -> bool {
        vertices.contains(&self.vertices.start)
    }
}

/// A part of a batch.
pub enum Piece {
    /// Vertices that are each an SCC, and on no cycle.
    Acyclic(Range<u32>),
    /// The members of one SCC that has a cycle.
    Cyclic(Range<u32>),
}

/// The SCCs of a store and the order to solve them in.
#[derive(Clone, Copy)]
pub struct Plan<'a> {
    /// Each SCC's first vertex, above a bit that says whether it has a cycle.
    sccs: Column<'a>,
    entries: Column<'a>,
    has_loops: bool,
}

impl<'a> Plan<'a> {
    /// Reads and checks the plan of `store`.
    pub fn load(store: &'a Store) -> Result<Self> {
        Ok(Self {
            sccs: store.partition(Kind::Sccs, store.facts().vertices, 1)?,
            entries: store.partition(Kind::Plan, store.facts().sccs, 2)?,
            has_loops: store.facts().self_loops > 0,
        })
    }

    /// The vertices of consecutive SCCs.
    #[inline(always)]
    pub fn vertices(&self, sccs: Range<u32>) -> Range<u32> {
        let first = |scc: u32| (self.sccs.get(scc as usize) >> 1) as u32;
        first(sccs.start)..first(sccs.end)
    }

    /// False for a single vertex without a loop.
    #[inline(always)]
    pub fn is_cyclic(&self, scc: u32) -> bool {
        self.sccs.get(scc as usize) & 1 == 1
    }

    /// The SCC that holds `vertex`.
    pub fn scc_of(&self, vertex: u32) -> u32 {
        self.sccs.range_of(vertex, 1)
    }

    /// The first of the SCCs with the most vertices, unless the graph is empty.
    pub fn largest(&self) -> Option<u32> {
        (0..self.count()).rev().max_by_key(|&scc| self.vertices(scc..scc + 1).len())
    }

    fn count(&self) -> u32 {
        self.sccs.len() as u32 - 1
    }

    /// The pieces of `batch`, upstream first.
    #[inline]
    pub fn pieces(&self, batch: &Batch, flow: Flow) -> impl Iterator<Item = Piece> {
        let (mut rest, backward) = (batch.sccs.clone(), flow == Flow::Backward);
        std::iter::from_fn(move || {
            let taking = |count: u32| match backward {
                true => rest.end - count..rest.end,
                false => rest.start..rest.start + count,
            };
            let last_of = |count| if backward { rest.end - count } else { rest.start + count - 1 };
            let (left, mut count) = (rest.len() as u32, 1);
            let is_cyclic = self.is_cyclic(last_of(Some(1).filter(|_| left > 0)?));
            while !is_cyclic && count < left && !self.is_cyclic(last_of(count + 1)) {
                // Without loops, SCCs that have one vertex each are on no cycle.
                let far = left.min(count.saturating_mul(2));
                let leaps = !self.has_loops && self.vertices(taking(far)).len() == far as usize;
                count = if leaps { far } else { count + 1 };
            }
            let vertices = self.vertices(taking(count));
            rest =
                if backward { rest.start..rest.end - count } else { rest.start + count..rest.end };
            Some(if is_cyclic { Piece::Cyclic(vertices) } else { Piece::Acyclic(vertices) })
        })
    }

    /// The stages, upstream first: for a backward flow, that is from the end of the store. For a
    /// flow both ways, the whole graph counts as one large SCC.
    pub fn stages(&self, flow: Flow) -> Vec<Stage> {
        if flow == Flow::Both && self.count() > 0 {
            let sccs = 0..self.count();
            return vec![Stage::Large(Batch { vertices: self.vertices(sccs.clone()), sccs })];
        }
        let mut stages = Vec::new();
        for at in 0..self.entries.len() - 1 {
            let entry = self.entries.get(at);
            let sccs = (entry >> 2) as u32..(self.entries.get(at + 1) >> 2) as u32;
            let batch = Batch { vertices: self.vertices(sccs.clone()), sccs };
            match (entry & 3, stages.last_mut()) {
                (SAME_STAGE, Some(Stage::Batches(batches))) => batches.push(batch),
                (LARGE_SCC, _) => stages.push(Stage::Large(batch)),
                _ => stages.push(Stage::Batches(vec![batch])),
            }
        }
        if flow == Flow::Backward {
            stages.reverse();
        }
        stages
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thin_levels_share_a_stage_and_wide_ones_are_cut() {
        // Three thin levels; a wide one of four SCCs; a thin one with a large SCC at its end.
        let sizes =
            [(1, 2), (1, 2), (1, 2), (1, BATCH), (1, 9), (1, BATCH), (1, 9), (1, 2), (9, LARGE)];
        let entries = make(&[0, 1, 2, 3, 7, 9], |scc| sizes[scc]);
        let entries: Vec<_> = entries.iter().map(|entry| (entry >> 2, entry & 3)).collect();
        let expected = [
            (0, NEW_STAGE),
            (3, NEW_STAGE),
            (4, SAME_STAGE),
            (6, SAME_STAGE),
            (7, NEW_STAGE),
            (8, LARGE_SCC),
            (9, 0),
        ];
        assert_eq!(entries, expected);
    }
}
