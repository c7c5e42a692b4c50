//! Direction-optimising BFS (Beamer, Asanović and Patterson, SC 2012).
//!
//! A small frontier pushes along its out-edges. A large one is found from the other side: each
//! unvisited vertex looks for a visited in-neighbour and stops at the first. Both test a bitmap,
//! which stays in the cache where the distances would not.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use rayon::prelude::*;

use super::state::State;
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
/// The same where memory is short.
const FEW_LANES: usize = 4;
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
    /// By thresholds, and only where a sample shows that bottom-up pays.
    #[default]
    Auto,
    /// Never bottom-up.
    TopDown,
    /// By these [thresholds](Self::thresholds) alone.
    #[non_exhaustive]
    Thresholds {
        /// It turns bottom-up when the layer has over 1 / `alpha` of the unexplored edges.
        alpha: f64,
        /// It turns top-down again when the layer shrinks below 1 / `beta` of the vertices.
        beta: f64,
    },
}

impl Steering {
    /// [`Steering::Thresholds`] with these.
    pub fn thresholds(alpha: f64, beta: f64) -> Self {
        Self::Thresholds { alpha, beta }
    }
}

/// A search that visits each vertex once, layer by layer, and picks the direction of each step.
/// It comes from [`Session::breadth_first`].
pub struct BreadthFirst<'s> {
    pub(super) session: &'s Session<'s>,
    pub(super) flow: Flow,
    steering: Steering,
    pub(super) outs: Vec<Lists<'s>>,
    /// The vertices whose lists it may read. They have whole words of the bitmap.
    pub(super) own: Range<u32>,
    /// The bits past the last vertex are set.
    pub(super) visited: Vec<u64>,
    pub(super) layer: Vec<u32>,
    pub(super) next: Vec<u32>,
    pub(super) sorter: Sorter,
    /// One for each thread, all clear between steps.
    bitmaps: Vec<Vec<u64>>,
    lanes: usize,
    pub(super) steps: u64,
    unexplored: u64,
    pub(super) unvisited: u64,
    /// The size of the layer before, if the last step was bottom-up.
    went_bottom_up: Option<usize>,
    /// For the bitmaps and small layers, and for the two largest layers.
    _room: Reservation<'s>,
    for_layers: Reservation<'s>,
}

impl<'s> Session<'s> {
    /// A search along `flow` whose first layer is `roots`. As its layers grow, it takes up to 10 bytes
    /// for each vertex, and more on many threads if the budget has room.
    pub fn breadth_first(
        &'s self,
        flow: Flow,
        roots: impl IntoIterator<Item = VertexId>,
    ) -> Result<BreadthFirst<'s>> {
        let (count, threads) = (self.vertices(), rayon::current_num_threads());
        // A lane has a bitmap, and lets a layer grow by a vertex for each word before it counts.
        let bytes = |lanes: usize| u64::from(count) * (5 * lanes as u64 + 6) / 16;
        let is_ample = self.store.can_keep(bytes(LANES) + 16 * u64::from(count));
        let lanes = threads.min(if is_ample { LANES } else { FEW_LANES });
        let (_room, for_layers) = (self.store.reserve(bytes(lanes))?, self.store.reserve(0)?);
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
            own: 0..count,
            visited,
            layer,
            next: Vec::new(),
            sorter: Sorter::default(),
            bitmaps: Vec::new(),
            lanes,
            steps: 0,
            went_bottom_up: None,
            _room,
            for_layers,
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
        let (size, state) =
            ((self.layer.len(), self.edges_above(self.visited.len() as u64)), state.shared());
        self.step(size, Ok, move |vertex| state.set(VertexId(vertex), value(VertexId(vertex))))?;
        self.unvisited -= self.next.len() as u64;
        self.layer.clear();
        std::mem::swap(&mut self.layer, &mut self.next);
        Ok(!self.layer.is_empty())
    }

    /// Shows `visit` the unvisited neighbours of a layer of `len` vertices with `edges`, and lists them
    /// in `next`. On a cluster, `add_up` sums a number over the processes.
    pub(super) fn step(
        &mut self,
        (len, edges): (usize, u64),
        add_up: impl FnOnce(u64) -> Result<u64>,
        visit: impl Fn(u32) + Sync,
    ) -> Result<()> {
        let session = self.session;
        session.advance(len)?;
        let ins = self.bottom_up_lists((len, edges), add_up)?;
        let Self { outs, own, visited, layer, next, bitmaps, lanes, for_layers, .. } = self;
        self.went_bottom_up = ins.as_ref().map(|_| len);
        let scanned = if let Some(ins) = ins {
            claim(&mut [bottom_up(session, &ins, own, visited)], visited, visit, next, for_layers)?;
            edges
        } else {
            self.sorter.arrange(layer, &(0..session.vertices()), session.store.is_paging());
            if edges > (*lanes * visited.len()) as u64 {
                bitmaps.resize_with(*lanes, || vec![0; visited.len()]);
                let scanned = top_down_dense(outs, layer, bitmaps);
                claim(bitmaps, visited, visit, next, for_layers)?;
                session.count_edges(scanned);
                scanned
            } else {
                let visited = as_atomic(visited);
                expand(session, &outs[0], &TopDown { outs, visited, visit }, layer, next)
            }
        };
        // Processes must decide alike.
        let explored = if session.transport.is_none() { scanned } else { edges };
        (self.steps, self.unexplored) = (self.steps + 1, self.unexplored.saturating_sub(explored));
        session.count_iterations(self.steps);
        Ok(())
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
    fn bottom_up_lists(
        &self,
        (len, edges): (usize, u64),
        add_up: impl FnOnce(u64) -> Result<u64>,
    ) -> Result<Option<Vec<Lists<'s>>>> {
        let (alpha, beta) = match self.steering {
            Steering::Auto => (12.0, 24.0),
            Steering::TopDown => return Ok(None),
            Steering::Thresholds { alpha, beta } => (alpha, beta),
        };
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
        let ins = self.session.sides(self.flow.inputs(), false)?;
        let cost = ins.iter().map(|ins| bottom_up_cost(ins, &self.own, &self.visited));
        let pays = self.steering != Steering::Auto || add_up(cost.sum())? < top_down;
        Ok(pays.then_some(ins))
    }
}

impl std::fmt::Debug for BreadthFirst<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("BreadthFirst").field("steps", &self.steps).finish_non_exhaustive()
    }
}

/// What a step bottom-up would cost, in edges top-down, judged from a sample. The size of the
/// frontier alone misleads where edges are local: few of the unvisited vertices are next to it.
fn bottom_up_cost(ins: &Lists<'_>, own: &Range<u32>, visited: &[u64]) -> u64 {
    let stride = words_of(own).len().div_ceil(SAMPLES).max(1);
    let cost = |at: usize| {
        let word = visited[at];
        let Some(bit) = ones(!word).nth(at % (word.count_zeros() as usize).max(1)) else {
            return 0;
        };
        let sources = ins.neighbors(64 * at as u32 + bit).take(1 << 10);
        let misses = sources.take_while(|it| !contains(visited, it.0)).count() as u64;
        u64::from(word.count_zeros()) * (PROBED_COST + PROBE_COST * misses)
    };
    words_of(own).step_by(stride).map(cost).sum::<u64>() * stride as u64
}

fn words_of(vertices: &Range<u32>) -> Range<usize> {
    vertices.start as usize / 64..(vertices.end as usize).div_ceil(64)
}

struct TopDown<'a, F> {
    outs: &'a [Lists<'a>],
    visited: &'a [AtomicU64],
    visit: F,
}

impl<F: Fn(u32) + Sync> Expand for TopDown<'_, F> {
    fn expand<const SHARED: bool>(&self, vertices: &[u32], found: &mut Vec<u32>) -> u64 {
        let (&Self { outs, visited, ref visit }, start) = (self, found.len());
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
        found[start..].iter().for_each(|&it| visit(it));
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

/// Marks the unvisited `own` vertices that have a visited in-neighbour. Any will do as a parent: an
/// older one would have claimed the vertex already.
fn bottom_up(
    session: &Session<'_>,
    ins: &[Lists<'_>],
    own: &Range<u32>,
    visited: &[u64],
) -> Vec<u64> {
    let (mut found, words) = (vec![0u64; visited.len()], words_of(own));
    found[words.clone()].par_chunks_mut(WORDS).with_max_len(2).enumerate().for_each(
        |(piece, found)| {
            let mut edges = 0;
            for ins in ins {
                for (at, found) in (words.start + piece * WORDS..).zip(&mut *found) {
                    for bit in ones(!(visited[at] | *found)) {
                        let mut sources =
                            ins.neighbors(64 * at as u32 + bit).inspect(|_| edges += 1);
                        *found |= u64::from(sources.any(|it| contains(visited, it.0))) << bit;
                    }
                }
            }
            session.count_edges(edges);
        },
    );
    found
}

/// Shows `visit` the unvisited vertices marked in `found`, lists them in `next`, and clears the marks.
fn claim(
    found: &mut [Vec<u64>],
    visited: &mut [u64],
    visit: impl Fn(u32) + Sync,
    next: &mut Vec<u32>,
    for_layers: &mut Reservation<'_>,
) -> Result<()> {
    let Some((all, others)) = found.split_first_mut() else { return Ok(()) };
    for other in others {
        all.iter_mut().zip(other).for_each(|(all, other)| *all |= std::mem::take(other));
    }
    // Each piece of the bitmap gets its own part of the list.
    all.iter_mut().zip(&*visited).for_each(|(found, visited)| *found &= !visited);
    let count = |words: &[u64]| words.iter().map(|it| it.count_ones() as usize).sum::<usize>();
    let counts: Vec<_> = all.chunks(CLAIMED).map(count).collect();
    let len: usize = counts.iter().sum();
    for_layers.resize(for_layers.bytes().max(8 * len as u64))?;
    next.resize(len, 0);
    let mut rest = &mut next[..];
    let parts: Vec<_> = counts.iter().filter_map(|&count| rest.split_off_mut(..count)).collect();
    let pieces = all.par_chunks_mut(CLAIMED).zip(visited.par_chunks_mut(CLAIMED));
    pieces.zip(parts).enumerate().for_each(|(piece, ((found, visited), part))| {
        let mut part = part.iter_mut();
        for ((at, visited), found) in (0..).zip(visited).zip(found) {
            *visited |= *found;
            for (place, entry) in ones(std::mem::take(found)).map(|it| 64 * at + it).zip(&mut part)
            {
                *entry = (64 * CLAIMED * piece) as u32 + place;
                visit(*entry);
            }
        }
    });
    Ok(())
}
