//! Which process solves which vertices. All work that out alike, from the plan and the degrees.

use std::ops::Range;

use crate::Result;
use crate::store::Store;
use crate::store::lists::Lists;
use crate::store::plan::{Batch, Stage};

/// A vertex costs about as much as this many edges.
const VERTEX_WORK: u64 = 4;
/// A shared SCC is cut among this many pieces for each process. They have whole words of a bitmap.
const PIECES: usize = 1 << 10;

/// Stages that need no round between them: SCCs of one level, or a run of thin levels.
pub struct Phase {
    pub vertices: Range<u32>,
    /// The processes that have a part, ascending by vertex.
    pub parts: Vec<(usize, Range<u32>)>,
    /// Whether it is one SCC, cut into parts.
    pub is_shared: bool,
}

impl Phase {
    pub fn part_of(&self, process: usize) -> Range<u32> {
        let found = self.parts.iter().find(|part| part.0 == process);
        found.map_or(self.vertices.start..self.vertices.start, |part| part.1.clone())
    }
}

/// Vertices that stay together, and their work.
type Unit = (Range<u32>, u64);

/// The phases of `stages` for `size` processes that read `sides`, in store order.
pub fn divide(
    store: &Store,
    stages: &[Stage],
    sides: &[Lists<'_>],
    size: usize,
) -> Result<Vec<Phase>> {
    let (levels, mut stages) = (store.level_starts()?, Vec::from_iter(stages));
    stages.sort_by_key(|stage| stage.vertices().start);
    let is_one_level = |first: &&Stage, second: &&Stage| {
        let last = &second.batches()[second.batches().len() - 1];
        levels.range_of(first.batches()[0].sccs.start, 0) == levels.range_of(last.sccs.end - 1, 0)
    };
    let unit = |vertices: Range<u32>| {
        let edges: u64 = sides.iter().map(|it| it.edge_count(vertices.clone())).sum();
        (vertices.clone(), VERTEX_WORK * vertices.len() as u64 + edges.min(1 << 44))
    };
    let units = |stage: &&Stage| -> Vec<Unit> {
        let Stage::Large(Batch { vertices: scc, .. }) = stage else {
            return stage.batches().iter().map(|it| unit(it.vertices.clone())).collect();
        };
        let len = scc.len().div_ceil(PIECES * size).next_multiple_of(64);
        scc.clone()
            .step_by(len)
            .map(|it| unit(it..scc.end.min(it.saturating_add(len as u32))))
            .collect()
    };
    let (mut phases, mut loads) = (Vec::new(), vec![0; size]);
    for level in stages.chunk_by(is_one_level) {
        let all: Vec<_> = level.iter().map(units).collect();
        let (total, mut whole) = (all.iter().map(|it| work(it)).sum::<u64>(), Vec::new());
        for (stage, units) in level.iter().zip(all) {
            match stage {
                Stage::Batches(_) => whole.extend(units),
                // Left whole, an SCC needs no round for each sweep.
                _ if work(&units) <= total / (2 * size as u64) => {
                    whole.push((stage.vertices(), work(&units)))
                }
                _ => {
                    phases.extend(deal(std::mem::take(&mut whole), false, &mut loads));
                    phases.extend(deal(units, true, &mut loads));
                }
            }
        }
        phases.extend(deal(whole, false, &mut loads));
    }
    Ok(phases)
}

fn work(units: &[Unit]) -> u64 {
    units.iter().map(|unit| unit.1).sum()
}

/// Gives each process consecutive `units`. `loads` holds the work that each has so far.
fn deal(units: Vec<Unit>, is_shared: bool, loads: &mut [u64]) -> Option<Phase> {
    let (vertices, total) = (units.first()?.0.start..units.last()?.0.end, work(&units));
    // Those with the least work so far go first, and so get a phase that cannot be cut.
    let mut order: Vec<usize> = (0..loads.len()).collect();
    order.sort_by_key(|&process| loads[process]);
    let (mut parts, mut done) = (Vec::<(usize, Range<u32>)>::new(), 0);
    for (unit, work) in units {
        let middle = if done == 0 { 0 } else { done + work / 2 };
        let process =
            order[(u128::from(middle) * order.len() as u128 / u128::from(total)) as usize];
        match parts.last_mut().filter(|part| part.0 == process) {
            Some((_, part)) => part.end = unit.end,
            None => parts.push((process, unit)),
        }
        loads[process] += work;
        done += work;
    }
    Some(Phase { vertices, parts, is_shared })
}
