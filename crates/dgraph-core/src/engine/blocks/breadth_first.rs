//! Direction-optimising BFS (Beamer, Asanović and Patterson, SC 2012).
//!
//! A small frontier pushes along its out-edges. A large one is found from the other side: each
//! unvisited vertex looks for a visited in-neighbour and stops at the first. Both test a bitmap,
//! which stays in the cache where the distances would not.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use rayon::prelude::*;

use super::state::{Shared, State};
use crate::engine::bitmap::{contains, insert, ones, place};
use crate::engine::control::keep_threads_awake;
use crate::engine::rounds::{Expand, Sorter, degree, expand, keep_from};
use crate::engine::session::Session;
use crate::store::lists::Lists;
use crate::sys::alloc::as_atomic;
use crate::{Flow, Reservation, Result, VertexId};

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
const PROBE_COST: u64 = 3;
/// And it pays this for each vertex that it asks.
const PROBED_COST: u64 = 10;

/// How a [`BreadthFirst`] search chooses between pushing from its layer (top-down) and asking each
/// unvisited vertex for a visited neighbour (bottom-up).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Steering {
    /// By thresholds of 12 and 24, and only where a sample shows that bottom-up pays.
    #[default]
    Auto,
    /// Never bottom-up.
    TopDown,
    /// By these thresholds alone.
    Thresholds {
        /// It turns bottom-up when the layer has over 1 / `alpha` of the unexplored edges.
        alpha: f64,
        /// It turns top-down again when the layer shrinks below 1 / `beta` of the vertices.
        beta: f64,
    },
}

/// A search that visits each vertex once, layer by layer, and picks the direction of each step.
/// It comes from [`Session::breadth_first`].
pub struct BreadthFirst<'s> {
    session: &'s Session<'s>,
    flow: Flow,
    steering: Steering,
    outs: Vec<Lists<'s>>,
    /// The bits past the last vertex are set.
    visited: Vec<u64>,
    layer: Vec<u32>,
    next: Vec<u32>,
    sorter: Sorter,
    /// One for each thread, all clear between steps.
    bitmaps: Vec<Vec<u64>>,
    steps: u64,
    unexplored: u64,
    unvisited: u64,
    /// The size of the layer before, if the last step was bottom-up.
    went_bottom_up: Option<usize>,
    _room: Reservation<'s>,
}

impl<'s> Session<'s> {
    /// A search along `flow` whose first layer is `roots`. It takes 17 bytes of the budget for each
    /// vertex.
    pub fn breadth_first(
        &'s self,
        flow: Flow,
        roots: impl IntoIterator<Item = VertexId>,
    ) -> Result<BreadthFirst<'s>> {
        let (_room, count) = (self.reserve_per_vertex(17)?, self.vertices());
        let (mut visited, mut layer) = (vec![0u64; count as usize / 64 + 1], Vec::new());
        visited[count as usize / 64] = u64::MAX << (count % 64);
        for root in roots {
            let root = self.graph().own(root)?;
            layer.extend((!contains(&visited, root)).then_some(root));
            insert(&mut visited, root);
        }
        let outs = self.sides(flow.outputs(), false)?;
        Ok(BreadthFirst {
            session: self,
            flow,
            steering: Steering::Auto,
            unexplored: self.store.facts().edges * outs.len() as u64,
            unvisited: u64::from(count) - layer.len() as u64,
            outs,
            visited,
            layer,
            next: Vec::new(),
            sorter: Sorter::default(),
            bitmaps: Vec::new(),
            steps: 0,
            went_bottom_up: None,
            _room,
        })
    }
}

impl<'s> BreadthFirst<'s> {
    /// Sets how it picks the direction of a step. The layers do not depend on that.
    #[must_use]
    pub fn steering(self, steering: Steering) -> Self {
        Self { steering, ..self }
    }

    /// The vertices that the last step found, or the roots, in no set order.
    pub fn layer(&self) -> impl ExactSizeIterator<Item = VertexId> {
        self.layer.iter().copied().map(VertexId)
    }

    /// Steps to the unvisited neighbours of the layer, and sets each to its `value` in `state`.
    /// Returns false if there were none.
    pub fn advance<T: Copy + Send>(
        &mut self,
        state: &mut State<'_, T>,
        value: impl Fn(VertexId) -> T + Sync,
    ) -> Result<bool> {
        if self.layer.is_empty() {
            return Ok(false);
        }
        let (session, lanes) = (self.session, rayon::current_num_threads().min(LANES));
        session.advance(self.layer.len())?;
        let edges = self.edges_above(self.visited.len() as u64);
        let ins = self.bottom_up_lists(edges)?;
        let Self { outs, visited, layer, next, bitmaps, .. } = self;
        self.went_bottom_up = ins.as_ref().map(|_| layer.len());
        let explored = if let Some(ins) = ins {
            claim(&mut [bottom_up(session, &ins, visited)], visited, state, value, next);
            edges
        } else {
            self.sorter.arrange(layer, &(0..session.vertices()), session.store.is_paging());
            if edges > (lanes * visited.len()) as u64 {
                bitmaps.resize_with(lanes, || vec![0; visited.len()]);
                let scanned = top_down_dense(outs, layer, bitmaps);
                claim(bitmaps, visited, state, value, next);
                session.count_edges(scanned);
                scanned
            } else {
                let (visited, values) = (as_atomic(visited), state.shared());
                expand(session, &outs[0], &TopDown { outs, visited, values, value }, layer, next)
            }
        };
        (self.steps, self.unexplored) = (self.steps + 1, self.unexplored.saturating_sub(explored));
        self.unvisited -= next.len() as u64;
        session.count_iterations(self.steps);
        layer.clear();
        std::mem::swap(layer, next);
        Ok(!layer.is_empty())
    }

    /// An estimate of the edges of the layer, or 0 if they cannot be above `limit` and do not count.
    fn edges_above(&self, limit: u64) -> u64 {
        let longest = |&side| self.session.graph().max_degree(side) as u64;
        let most = self.flow.outputs().iter().map(longest).sum::<u64>();
        if most.saturating_mul(self.layer.len() as u64) <= limit && self.went_bottom_up.is_none() {
            return 0;
        }
        let stride = self.layer.len() / MEASURED + 1;
        let sample = self.layer.iter().step_by(stride).map(|&it| degree(&self.outs, it));
        sample.sum::<u64>() * stride as u64
    }

    /// The lists for a step bottom-up, if that is the way to go from a layer with `edges`.
    fn bottom_up_lists(&self, edges: u64) -> Result<Option<Vec<Lists<'s>>>> {
        let (alpha, beta) = match self.steering {
            Steering::Auto => (12.0, 24.0),
            Steering::TopDown => return Ok(None),
            Steering::Thresholds { alpha, beta } => (alpha, beta),
        };
        let len = self.layer.len();
        let is_due = match self.went_bottom_up {
            Some(before) => {
                len >= before || len as f64 >= f64::from(self.session.vertices()) / beta
            }
            // A step bottom-up also visits every word of the bitmap.
            None => edges as f64 > (self.unexplored as f64 / alpha).max(self.visited.len() as f64),
        };
        // Even if each vertex met a visited one at once, it might not pay. Then no list is loaded.
        let top_down = edges + VERTEX_COST * len as u64;
        if !is_due || self.steering == Steering::Auto && self.unvisited * PROBED_COST >= top_down {
            return Ok(None);
        }
        let pays = |ins: &Vec<Lists<'_>>| {
            let cost = ins.iter().map(|ins| bottom_up_cost(ins, &self.visited));
            self.steering != Steering::Auto || cost.sum::<u64>() < top_down
        };
        Ok(Some(self.session.sides(self.flow.inputs(), false)?).filter(pays))
    }
}

impl std::fmt::Debug for BreadthFirst<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("BreadthFirst").field("steps", &self.steps).finish_non_exhaustive()
    }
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
        let misses = sources.take_while(|it| !contains(visited, it.0)).count() as u64;
        u64::from(word.count_zeros()) * (PROBED_COST + PROBE_COST * misses)
    };
    visited.iter().enumerate().step_by(stride).map(cost).sum::<u64>() * stride as u64
}

struct TopDown<'a, T, F> {
    outs: &'a [Lists<'a>],
    visited: &'a [AtomicU64],
    values: Shared<'a, T>,
    value: F,
}

impl<T: Copy + Send, F: Fn(VertexId) -> T + Sync> Expand for TopDown<'_, T, F> {
    type Found = u32;

    fn expand<const SHARED: bool>(&self, vertices: &[u32], found: &mut Vec<u32>) -> u64 {
        let (&Self { outs, visited, values, ref value }, start) = (self, found.len());
        let mut gather = |lists: &Lists<'_>| {
            lists.gather(vertices, &mut |lists| {
                let before = found.len();
                found.extend_from_slice(lists.neighbors);
                keep_from(found, before, |target| {
                    let (word, bit) = place(target);
                    let old = visited[word].load(Relaxed);
                    if !SHARED {
                        visited[word].store(old | bit, Relaxed);
                    }
                    old & bit == 0
                });
                if SHARED {
                    keep_from(found, before, |target| {
                        let (word, bit) = place(target);
                        visited[word].fetch_or(bit, Relaxed) & bit == 0
                    });
                }
            })
        };
        let edges = outs.iter().map(&mut gather).sum();
        found[start..].iter().for_each(|&it| values.set(VertexId(it), value(VertexId(it))));
        edges
    }
}

/// Marks the targets of a large layer, and returns the edges scanned. Each thread has a bitmap of
/// its own, so it needs no test and no lock, and no cache line passes between cores.
fn top_down_dense(outs: &[Lists<'_>], layer: &[u32], bitmaps: &mut [Vec<u64>]) -> u64 {
    let size = (layer.len() / (16 * bitmaps.len())).clamp(1, 1 << 12);
    let taken = AtomicUsize::new(0);
    keep_threads_awake();
    let mark = |found: &mut Vec<u64>| {
        let (found, mut edges) = (&mut found[..], 0);
        while let Some(vertices) = layer.chunks(size).nth(taken.fetch_add(1, Relaxed)) {
            for lists in outs {
                edges += lists.gather(vertices, &mut |lists| {
                    let found = &mut *found;
                    lists.neighbors.iter().for_each(|&it| insert(found, it));
                });
            }
        }
        edges
    };
    bitmaps.par_iter_mut().with_max_len(1).map(mark).sum()
}

/// Marks the unvisited vertices that have a visited in-neighbour. Any will do as a parent: an
/// older one would have claimed the vertex already.
fn bottom_up(session: &Session<'_>, ins: &[Lists<'_>], visited: &[u64]) -> Vec<u64> {
    let mut found = vec![0u64; visited.len()];
    found.par_chunks_mut(WORDS).with_max_len(2).enumerate().for_each(|(piece, found)| {
        let mut edges = 0;
        for ins in ins {
            for (at, found) in (piece * WORDS..).zip(&mut *found) {
                for bit in ones(!(visited[at] | *found)) {
                    let mut sources = ins.neighbors(64 * at as u32 + bit).inspect(|_| edges += 1);
                    *found |= u64::from(sources.any(|it| contains(visited, it.0))) << bit;
                }
            }
        }
        session.count_edges(edges);
    });
    found
}

/// Visits the unvisited vertices marked in `found`: gives each its `value`, lists it in `next`, and
/// clears its mark.
fn claim<T: Send>(
    found: &mut [Vec<u64>],
    visited: &mut [u64],
    values: &mut [T],
    value: impl Fn(VertexId) -> T + Sync,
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
    let pieces = pieces.zip(values.par_chunks_mut(64 * CLAIMED)).zip(parts).enumerate();
    pieces.for_each(|(piece, (((found, visited), values), part))| {
        let mut part = part.iter_mut();
        for ((at, visited), found) in (0..).zip(visited).zip(found) {
            *visited |= *found;
            for (place, entry) in ones(std::mem::take(found)).map(|it| 64 * at + it).zip(&mut part)
            {
                *entry = (64 * CLAIMED * piece) as u32 + place;
                values[place as usize] = value(VertexId(*entry));
            }
        }
    });
}
