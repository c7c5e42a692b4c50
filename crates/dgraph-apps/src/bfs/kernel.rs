//! Direction-optimising BFS (Beamer, Asanović and Patterson, SC 2012).
//!
//! A small frontier pushes along its out-edges. A large one is found from the other side: each
//! unvisited vertex looks for a visited in-neighbour and stops at the first. Both test a bitmap,
//! which stays in the cache where the distances would not.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use dgraph_core::internal::{Lists, Session, Side, as_atomic, filled};
use rayon::prelude::*;

use crate::frontier::{Expand, Sorter, expand, ones};
use crate::{Bfs, Result};

/// When to change direction.
#[derive(Clone, Copy, Debug)]
pub struct Switch {
    pub alpha: f64,
    pub beta: f64,
}

/// The words of the bitmap that a thread takes at a time, bottom-up.
const WORDS: usize = 64;

pub fn search(session: &Session<'_>, root: u32, switch: Option<Switch>) -> Result<Vec<u32>> {
    let (store, count) = (session.store, session.vertices());
    let (outs, paging) = (store.lists(Side::Out)?, store.is_paging());
    let mut hops = filled(count as usize, |_| Bfs::UNREACHED);
    // The bits past the last vertex count as visited.
    let mut visited = vec![0u64; count as usize / 64 + 1];
    visited[count as usize / 64] = u64::MAX << (count % 64);
    visited[root as usize / 64] |= 1 << (root % 64);
    hops[root as usize] = 0;

    let (mut frontier, mut next, mut sorter) = (vec![root], Vec::new(), Sorter::default());
    let (mut depth, mut unexplored) = (0, store.facts().edges);
    let max_degree = f64::from(store.facts().max_degree[Side::Out as usize]);
    while !frontier.is_empty() {
        session.advance(frontier.len())?;
        sorter.arrange(&mut frontier, &(0..count), paging);
        // A step bottom-up also visits every word of the bitmap.
        let heavy = |switch: &Switch| {
            let limit = (unexplored as f64 / switch.alpha).max(visited.len() as f64);
            let edges = || frontier.iter().map(|&it| u64::from(outs.degree(it))).sum::<u64>();
            frontier.len() as f64 * max_degree > limit && edges() as f64 > limit
        };
        if let Some(switch) = switch.filter(heavy) {
            let (ins, mut found) = (store.lists(Side::In)?, vec![0; visited.len()]);
            let mut size = frontier.len();
            loop {
                depth += 1;
                let before = size;
                size = bottom_up(session, &ins, &mut visited, &mut found, &mut hops, depth);
                if size == 0 || size < before && (size as f64) < f64::from(count) / switch.beta {
                    break;
                }
                session.advance(size)?;
            }
            frontier.clear();
            for (at, &word) in (0..).zip(&found) {
                frontier.extend(ones(word).map(|bit| 64 * at + bit));
            }
        }
        depth += 1;
        let round =
            TopDown { outs, visited: as_atomic(&mut visited), hops: as_atomic(&mut hops), depth };
        unexplored =
            unexplored.saturating_sub(expand(session, &outs, &round, &frontier, &mut next));
        frontier.clear();
        std::mem::swap(&mut frontier, &mut next);
    }
    session.count_iterations(depth.into());
    Ok(hops)
}

struct TopDown<'a> {
    outs: Lists<'a>,
    visited: &'a [AtomicU64],
    hops: &'a [AtomicU32],
    depth: u32,
}

impl Expand for TopDown<'_> {
    type Found = u32;

    fn expand<const SHARED: bool>(&self, vertices: &[u32], found: &mut Vec<u32>) -> u64 {
        let (Self { outs, visited, hops, depth }, start, mut edges) = (self, found.len(), 0);
        for (at, &vertex) in vertices.iter().enumerate() {
            outs.prefetch_ahead(vertices, at, false);
            edges = outs.neighbors(vertex).fold_blocks(edges, |edges, targets| {
                for &target in targets {
                    let (word, bit) = (&visited[target as usize / 64], 1 << (target % 64));
                    let old = word.load(Relaxed);
                    if old & bit == 0 && (!SHARED || word.fetch_or(bit, Relaxed) & bit == 0) {
                        if !SHARED {
                            word.store(old | bit, Relaxed);
                        }
                        found.push(target);
                    }
                }
                edges + targets.len() as u64
            });
        }
        found[start..].iter().for_each(|&vertex| hops[vertex as usize].store(*depth, Relaxed));
        edges
    }
}

/// Finds the vertices at `depth`, marks them in `found` and `visited`, and counts them. Any
/// visited in-neighbour will do as a parent: an older one would have claimed the vertex already.
fn bottom_up(
    session: &Session<'_>,
    ins: &Lists<'_>,
    visited: &mut [u64],
    found: &mut [u64],
    hops: &mut [u32],
    depth: u32,
) -> usize {
    let pieces = found.par_chunks_mut(WORDS).zip(hops.par_chunks_mut(64 * WORDS)).enumerate();
    let known = &*visited;
    pieces.for_each(|(piece, (found, hops))| {
        let mut edges = 0;
        for (at, found) in found.iter_mut().enumerate() {
            let first = 64 * (piece * WORDS + at);
            *found = 0;
            for bit in ones(!known[first / 64]) {
                let mut sources = ins.neighbors(first as u32 + bit).inspect(|_| edges += 1);
                if sources.any(|it| known[it.index() / 64] >> (it.index() % 64) & 1 == 1) {
                    *found |= 1 << bit;
                    hops[64 * at + bit as usize] = depth;
                }
            }
        }
        session.count_edges(edges);
    });
    visited.iter_mut().zip(&*found).for_each(|(visited, found)| *visited |= found);
    found.iter().map(|word| word.count_ones() as usize).sum()
}
