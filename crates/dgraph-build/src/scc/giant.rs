//! Finding most of the giant SCC with a few scans of the edges.
//!
//! A vertex that a pivot reaches and that reaches the pivot is in the pivot's SCC. In a graph of
//! small diameter a few scans find nearly all of them, and with them go nearly all the edges
//! that the depth-first search would have followed at random. Stopping early is always sound.

use std::sync::atomic::Ordering::Relaxed;

use dgraph_core::internal::{as_atomic, zeroed};

use crate::Result;
use crate::census::Census;
use crate::spool::Spool;

const MAX_SCANS: usize = 12;
const REACHED: u8 = 1;
const REACHES: u8 = 2;

/// Vertices known to share an SCC with the pivot.
pub struct Giant {
    pivot: u32,
    marks: Vec<u8>,
}

impl Giant {
    /// Returns nothing if what it finds is too small to be worth contracting.
    pub fn find(spool: &Spool<'_>, census: &Census) -> Result<Option<Self>> {
        // A cycle needs edges both up and down the ordinals.
        if census.descending == 0 || census.descending == census.edges {
            return Ok(None);
        }
        let Census { in_degrees, out_degrees, .. } = census;
        let paths = |vertex: usize| u64::from(in_degrees[vertex]) * u64::from(out_degrees[vertex]);
        let mut marks = zeroed::<u8>(in_degrees.len());
        let Some(pivot) =
            (0..marks.len()).max_by_key(|&vertex| paths(vertex)).filter(|&it| paths(it) > 0)
        else {
            return Ok(None);
        };
        marks[pivot] = REACHED | REACHES;
        // Where edges are local, one scan in order carries a mark across the whole graph. Threads
        // would break that chain.
        let local = census.local > census.edges / 10 * 9;
        let (mut inside, mut lanes) =
            (0, vec![(); if local { 1 } else { rayon::current_num_threads() }]);
        for scan in 0..MAX_SCANS {
            let (shared, backward) = (as_atomic(&mut marks), scan % 2 == 1);
            spool.scan_from(backward, "finding the largest SCC", &mut lanes, |(), chunk| {
                let spread = |&[from, to]: &[u32; 2]| {
                    let (from, to) = (&shared[from as usize], &shared[to as usize]);
                    let (at_from, at_to) = (from.load(Relaxed), to.load(Relaxed));
                    // A mark lost to a racing store only leaves more for the search.
                    if local || at_from & !at_to & REACHED | at_to & !at_from & REACHES != 0 {
                        to.store(at_to | at_from & REACHED, Relaxed);
                        from.store(at_from | at_to & REACHES, Relaxed);
                    }
                };
                if backward {
                    chunk.pairs().iter().rev().for_each(spread)
                } else {
                    chunk.pairs().iter().for_each(spread)
                }
                Ok(())
            })?;
            let members =
                marks.iter().zip(in_degrees).filter(|&(&mark, _)| mark == REACHED | REACHES);
            let before =
                std::mem::replace(&mut inside, members.map(|(_, &it)| u64::from(it)).sum());
            // Go on while the edges found still multiply, or a scan takes a twentieth of them all.
            let gain = inside.saturating_sub(before);
            if scan > 0 && gain <= 8 * before && gain < census.edges / 20
                || inside > census.edges / 10 * 9
            {
                break;
            }
        }
        Ok((inside > census.edges / 8).then_some(Self { pivot: pivot as u32, marks }))
    }

    /// The pivot for a member, and any other vertex for itself.
    #[inline(always)]
    pub fn contract(&self, vertex: u32) -> u32 {
        if self.marks[vertex as usize] == REACHED | REACHES { self.pivot } else { vertex }
    }
}
