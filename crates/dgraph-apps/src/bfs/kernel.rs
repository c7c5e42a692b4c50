//! Direction-optimising BFS (Beamer, Asanović and Patterson, SC 2012).
//!
//! A small frontier pushes along its out-edges. A large one is found from the other side: each
//! unvisited vertex looks for a visited in-neighbour and stops at the first. Both test a bitmap,
//! which stays in the cache where the distances would not.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};

use dgraph_core::internal::{Lists, Session, Side, as_atomic, filled, keep_threads_awake};
use rayon::prelude::*;

use crate::frontier::{Expand, Sorter, expand, keep_from, ones};
use crate::{Bfs, Result};

/// When to change direction.
#[derive(Clone, Copy, Debug)]
pub struct Switch {
    pub alpha: f64,
    pub beta: f64,
    /// Whether a sample must also show that bottom-up is cheaper.
    pub sampled: bool,
}

/// The words of the bitmap that a thread takes at a time, bottom-up.
const WORDS: usize = 64;
/// The same, when it visits what a step has found.
const CLAIMED: usize = 1 << 10;
const SAMPLES: usize = 256;
/// The edges of a larger frontier are estimated.
const MEASURED: usize = 1 << 13;
/// The most threads that get a bitmap of their own.
const LANES: usize = 32;
/// Finding a list costs about as much as this many edges in it.
const VERTEX_COST: u64 = 12;
/// Bottom-up decodes edges one by one, and each costs as much as this many top-down.
const PROBE_COST: u64 = 2;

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
    // The size of the frontier before, if the last step was bottom-up.
    let (mut depth, mut unexplored, mut went_bottom_up) = (0, store.facts().edges, None);
    let (lanes, mut bitmaps) = (rayon::current_num_threads().min(LANES), Vec::new());
    let max_degree = f64::from(store.facts().max_degree[Side::Out as usize]);
    while !frontier.is_empty() {
        session.advance(frontier.len())?;

        let stride = frontier.len() / MEASURED + 1;
        let sampled = frontier.iter().step_by(stride).map(|&it| u64::from(outs.degree(it)));
        let edges = std::cell::LazyCell::new(|| sampled.sum::<u64>() * stride as u64);
        let may_exceed =
            |limit: f64| frontier.len() as f64 * max_degree > limit && *edges as f64 > limit;
        let wants_bottom_up = |switch: &Switch| {
            let is_large = frontier.len() as f64 >= f64::from(count) / switch.beta;
            // A step bottom-up also visits every word of the bitmap.
            let limit = (unexplored as f64 / switch.alpha).max(visited.len() as f64);
            match went_bottom_up {
                Some(before) => is_large || frontier.len() >= before,
                None => may_exceed(limit),
            }
        };
        let mut ins = None;
        if let Some(switch) = switch.filter(wants_bottom_up) {
            let top_down_cost = || *edges + VERTEX_COST * frontier.len() as u64;
            ins = Some(store.lists(Side::In)?)
                .filter(|ins| !switch.sampled || bottom_up_cost(ins, &visited) < top_down_cost());
        }
        depth += 1;
        went_bottom_up = ins.map(|_| frontier.len());
        if let Some(ins) = ins {
            unexplored = unexplored.saturating_sub(*edges);
            let found = bottom_up(session, &ins, &visited);
            claim(&mut [found], &mut visited, &mut hops, depth, &mut next);
        } else if may_exceed((lanes * visited.len()) as f64) {
            sorter.arrange(&mut frontier, &(0..count), paging);
            let (found, scanned) =
                top_down_dense(&outs, &frontier, &mut bitmaps, lanes, visited.len());
            claim(found, &mut visited, &mut hops, depth, &mut next);
            session.count_edges(scanned);
            unexplored = unexplored.saturating_sub(scanned);
        } else {
            sorter.arrange(&mut frontier, &(0..count), paging);
            let round = TopDown {
                outs,
                visited: as_atomic(&mut visited),
                hops: as_atomic(&mut hops),
                depth,
            };
            unexplored =
                unexplored.saturating_sub(expand(session, &outs, &round, &frontier, &mut next));
        }
        frontier.clear();
        std::mem::swap(&mut frontier, &mut next);
    }
    session.count_iterations(depth.into());
    Ok(hops)
}

/// What a step bottom-up would cost, in edges top-down, judged from a sample. The size of the
/// frontier alone misleads where edges are local: few of the unvisited vertices are next to it.
fn bottom_up_cost(ins: &Lists<'_>, visited: &[u64]) -> u64 {
    let stride = visited.len().div_ceil(SAMPLES);
    let cost = |(at, &word): (usize, &u64)| {
        let Some(bit) = ones(!word).nth(at % (word.count_zeros() as usize).max(1)) else {
            return 0;
        };
        let sources = ins.neighbors(64 * at as u32 + bit).take(1 << 10);
        let misses = sources.take_while(|it| !is_set(visited, it.index())).count() as u64;
        u64::from(word.count_zeros()) * (VERTEX_COST / 2 + PROBE_COST * misses)
    };
    visited.iter().enumerate().step_by(stride).map(cost).sum::<u64>() * stride as u64
}

#[inline(always)]
fn is_set(bits: &[u64], at: usize) -> bool {
    bits[at / 64] >> (at % 64) & 1 == 1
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
        let (&Self { ref outs, visited, hops, depth }, start) = (self, found.len());
        let place = |vertex: u32| (&visited[vertex as usize / 64], 1 << (vertex % 64));
        let edges = outs.gather(vertices, &mut |lists| {
            let before = found.len();
            found.extend_from_slice(lists.neighbors);
            keep_from(found, before, |target| {
                let (word, bit) = place(target);
                let old = word.load(Relaxed);
                if !SHARED {
                    word.store(old | bit, Relaxed);
                }
                old & bit == 0
            });
            if SHARED {
                keep_from(found, before, |target| {
                    let (word, bit) = place(target);
                    word.fetch_or(bit, Relaxed) & bit == 0
                });
            }
        });
        found[start..].iter().for_each(|&vertex| hops[vertex as usize].store(depth, Relaxed));
        edges
    }
}

/// Marks the targets of a large frontier. Each thread has a bitmap of its own, so it needs no
/// test and no lock, and no cache line passes between cores. Also returns the edges scanned.
fn top_down_dense<'a>(
    outs: &Lists<'_>,
    frontier: &[u32],
    bitmaps: &'a mut Vec<Vec<u64>>,
    lanes: usize,
    words: usize,
) -> (&'a mut [Vec<u64>], u64) {
    bitmaps.resize_with(lanes, || vec![0; words]);
    let (size, taken) = ((frontier.len() / (16 * lanes)).clamp(1, 1 << 12), AtomicUsize::new(0));
    keep_threads_awake();
    let mark = |found: &mut Vec<u64>| {
        let (found, mut edges) = (&mut found[..], 0);
        while let Some(vertices) = frontier.chunks(size).nth(taken.fetch_add(1, Relaxed)) {
            edges += outs.gather(vertices, &mut |lists| {
                let found = &mut *found;
                lists.neighbors.iter().for_each(|&it| found[it as usize / 64] |= 1 << (it % 64));
            });
        }
        edges
    };
    let edges = bitmaps.par_iter_mut().with_max_len(1).map(mark).sum();
    (bitmaps, edges)
}

/// Marks the unvisited vertices that have a visited in-neighbour. Any will do as a parent: an
/// older one would have claimed the vertex already.
fn bottom_up(session: &Session<'_>, ins: &Lists<'_>, visited: &[u64]) -> Vec<u64> {
    let mut found = vec![0u64; visited.len()];
    found.par_chunks_mut(WORDS).with_max_len(2).enumerate().for_each(|(piece, found)| {
        let mut edges = 0;
        for (at, found) in (piece * WORDS..).zip(found) {
            for bit in ones(!visited[at]) {
                let mut sources = ins.neighbors(64 * at as u32 + bit).inspect(|_| edges += 1);
                *found |= u64::from(sources.any(|it| is_set(visited, it.index()))) << bit;
            }
        }
        session.count_edges(edges);
    });
    found
}

/// Visits the unvisited vertices marked in `found` at `depth`, lists them in `next`, and clears
/// the marks.
fn claim(
    found: &mut [Vec<u64>],
    visited: &mut [u64],
    hops: &mut [u32],
    depth: u32,
    next: &mut Vec<u32>,
) {
    let Some((all, others)) = found.split_first_mut() else { return };
    for other in others {
        all.iter_mut().zip(other).for_each(|(all, other)| *all |= std::mem::take(other));
    }
    // Each piece of the bitmap gets its own part of the list.
    all.iter_mut().zip(&*visited).for_each(|(found, visited)| *found &= !visited);
    let count = |words: &[u64]| words.iter().map(|it| it.count_ones() as usize).sum::<usize>();
    let counts: Vec<_> = all.chunks(CLAIMED).map(count).collect();
    next.resize(counts.iter().sum(), 0);
    let mut rest = &mut next[..];
    let parts: Vec<_> = counts.iter().filter_map(|&count| rest.split_off_mut(..count)).collect();
    let pieces = all.par_chunks_mut(CLAIMED).zip(visited.par_chunks_mut(CLAIMED));
    let pieces = pieces.zip(hops.par_chunks_mut(64 * CLAIMED)).zip(parts).enumerate();
    pieces.for_each(|(piece, (((found, visited), hops), part))| {
        let mut part = part.iter_mut();
        for ((at, visited), found) in (0..).zip(visited).zip(found) {
            *visited |= *found;
            for (place, entry) in ones(std::mem::take(found)).map(|it| 64 * at + it).zip(&mut part)
            {
                hops[place as usize] = depth;
                *entry = (64 * CLAIMED * piece) as u32 + place;
            }
        }
    });
}
