//! Delta-stepping within one SCC (Meyer and Sanders, 2003).
//!
//! Vertices wait in buckets by cost, and the cheapest buckets are expanded as a whole. Each thread
//! has a lane with a `ring` of its own, so what it finds stays in its cache. It helps the other
//! lanes once it has expanded its own part of a round.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{PoisonError, RwLock};

use rayon::prelude::*;

use super::relax::{Relax, Turn};
use super::ring::{Ring, Scale};
use super::search::Search;
use super::values::Algebra;
use crate::Result;
use crate::engine::control::keep_threads_awake;
use crate::engine::rounds::{SHARED_FROM, Sorter, degree};

/// A round takes further buckets until it has this much work, enough to share out.
const FULL_ROUND: u64 = 1 << 16;
/// Beyond this many, too much of the work would be done again.
const MOST_MERGED: u64 = 12;
/// An SCC this small is solved sooner by the heap alone.
const HEAP_ONLY: usize = 256;
/// The most edges that are relaxed before their finds are filed.
const SLICE: u64 = 1 << 15;
/// About the size of a core's own cache.
const CACHED: usize = 1 << 19;
/// The most vertices that a lane takes at a time.
const PIECE: usize = 256;

/// The buckets, kept from one SCC to the next.
#[derive(Default)]
pub struct Buckets {
    lanes: Vec<Lane>,
    frontiers: Vec<Frontier>,
}

#[derive(Default)]
#[repr(align(128))]
struct Lane {
    ring: Ring,
    sorter: Sorter,
    /// Its next frontier. That is filled without the lock, since an app may fork meanwhile.
    next: Vec<u32>,
}

/// A lane's part of a round, of which every lane may take pieces.
#[derive(Default)]
#[repr(align(128))]
struct Frontier {
    vertices: RwLock<Vec<u32>>,
    taken: AtomicUsize,
}

/// What the lanes of one round share.
struct Round<'a, A: Algebra> {
    relax: &'a Relax<'a, A>,
    frontiers: &'a [Frontier],
    turn: Option<&'a Turn<'a>>,
    scale: Scale,
    buckets: Range<u64>,
}

impl Buckets {
    /// Settles the SCC `vertices`, of which some are `reached`, and relaxes the edges that leave it.
    /// With a `turn`, it only takes that. If `SHARED`, other threads are at work on other SCCs.
    ///
    /// Buckets cannot cope with an edge that improves a value. It stops at the first of those, and
    /// returns false.
    pub fn solve<const SHARED: bool>(
        &mut self,
        search: &Search<'_, impl Algebra>,
        vertices: Range<u32>,
        turn: Option<Turn<'_>>,
        reached: impl Iterator<Item = u32> + Clone,
    ) -> Result<bool> {
        let count = if SHARED { 1 } else { rayon::current_num_threads() };
        self.lanes.resize_with(count, Lane::default);
        self.frontiers.resize_with(count, Frontier::default);
        let improves = AtomicBool::new(false);
        let is_cached = vertices.len() * size_of_val(&search.value(0)) <= CACHED;
        let mut relax = Relax {
            search,
            scc: vertices.clone(),
            part: turn.as_ref().map_or(vertices.clone(), |it| it.part.clone()),
            whole: None,
            is_cached,
            horizon: None,
            improves,
        };
        if vertices.len() <= HEAP_ONLY && turn.is_none() {
            reached.for_each(|vertex| self.lanes[0].ring.push_far(vertex, search.cost(vertex)));
            dijkstra::<SHARED>(&mut self.lanes[0].ring, &relax);
        } else {
            if let [outs] = &search.sides[..]
                && !search.session.store.is_paging()
            {
                relax.whole = outs.whole(search.is_weighted);
            }
            self.step::<SHARED>(&mut relax, turn, reached)?;
        }
        if *relax.improves.get_mut() {
            *self = Self::default();
        }
        Ok(!relax.improves.into_inner())
    }

    fn step<const SHARED: bool>(
        &mut self,
        relax: &mut Relax<'_, impl Algebra>,
        turn: Option<Turn<'_>>,
        reached: impl Iterator<Item = u32> + Clone,
    ) -> Result<()> {
        self.lanes.iter_mut().for_each(|lane| lane.ring.open());
        let (search, mut rounds) = (relax.search, 0);
        let (session, spacing) = (search.session, search.spacing());
        let (turn, before) = (turn.as_ref(), session.edges_scanned());
        let most = if spacing.has_ties { 1 } else { MOST_MERGED };
        // Where hubs make all vertices near, merged buckets repeat more of each other's work.
        let full = FULL_ROUND / if is_even(search) { 1 } else { 4 };
        let origin = reached.clone().map(|it| search.cost(it)).fold(f64::INFINITY, f64::min);
        let mut scale = Scale { origin, per_width: 1.0 / spacing.width, current: 0 };
        reached.for_each(|vertex| self.lanes[0].ring.file(vertex, search.cost(vertex), &scale));
        while !relax.improves.load(Relaxed) && self.advance(&mut scale) {
            if let Some(turn) = turn.filter(|it| session.edges_scanned() - before >= it.edges) {
                let wait = |vertex| turn.waiting.insert(vertex);
                self.lanes.iter_mut().for_each(|lane| lane.ring.drain(search, wait));
                break;
            }
            let (end, work) = self.measure(search, scale.current..scale.current + most, full);
            let is_thin = work <= 2 * full;
            relax.horizon = is_thin.then_some(scale.origin + end as f64 * spacing.width);
            let (Self { lanes, frontiers }, buckets) = (&mut *self, scale.current..end);
            let round = Round { relax, frontiers, turn, scale, buckets };
            if SHARED {
                round.run::<true>(0, &mut lanes[0]);
            } else if lanes.len() == 1 || work * relax.growth() < SHARED_FROM {
                lanes.iter_mut().enumerate().for_each(|(at, lane)| round.run::<false>(at, lane));
            } else {
                keep_threads_awake();
                let lanes = lanes.par_iter_mut().with_max_len(1).enumerate();
                lanes.for_each(|(at, lane)| round.run::<true>(at, lane));
            }
            rounds += 1;
            session.advance(0)?;
        }
        session.count_iterations(rounds);
        Ok(())
    }

    /// Moves `scale` on to the first bucket that holds anything, if one does. Its origin moves up
    /// whenever the rings run empty.
    fn advance(&mut self, scale: &mut Scale) -> bool {
        if !self.lanes.iter().any(|lane| lane.ring.has_near()) {
            let costs = self.lanes.iter().filter_map(|lane| lane.ring.cheapest_far());
            let Some(cheapest) = costs.min_by(f64::total_cmp) else { return false };
            (scale.origin, scale.current) = (cheapest, 0);
        }
        loop {
            self.lanes.iter_mut().for_each(|lane| lane.ring.draw_near(scale));
            if self.lanes.iter().any(|lane| lane.ring.len_of(scale.current) > 0) {
                return true;
            }
            scale.current += 1;
        }
    }

    /// The end of as many `buckets` as it takes to make the work `full`, and an estimate of that work.
    fn measure(
        &self,
        search: &Search<'_, impl Algebra>,
        buckets: Range<u64>,
        full: u64,
    ) -> (u64, u64) {
        let (mut end, mut work) = (buckets.start, 0);
        let (typical, is_even) = (typical_degree(search), is_even(search));
        while end < buckets.end && work < full {
            for Lane { ring, .. } in &self.lanes {
                let sample = ring.sample(end).take(if is_even { 0 } else { usize::MAX });
                let (edges, count) = sample.fold((typical, 1), |(edges, count), it| {
                    (edges + degree(&search.sides, it), count + 1)
                });
                work += ring.len_of(end) as u64 * (4 + edges / count);
            }
            end += 1;
        }
        (end, work)
    }
}

impl<A: Algebra> Round<'_, A> {
    fn take(&self, Lane { ring, sorter, next }: &mut Lane) {
        ring.take(self.relax.search, self.buckets.clone(), next);
        sorter.arrange(next, &self.relax.part, false);
    }

    fn file(&self, ring: &mut Ring, found: &mut Vec<(u32, A::Value)>) {
        let Relax { search, part, .. } = self.relax;
        for (vertex, value) in found.drain(..) {
            match self.turn.filter(|_| !part.contains(&vertex)) {
                Some(turn) => turn.waiting.insert(vertex),
                None => ring.file(vertex, search.algebra.cost(value), &self.scale),
            }
        }
        ring.trim(search, part.len() / self.frontiers.len() + PIECE);
    }

    /// Expands the part of the lane at `at`, and then what is left of the others.
    fn run<const SHARED: bool>(&self, at: usize, lane: &mut Lane) {
        let (Self { relax, frontiers, .. }, mut found, mut edges) = (self, Vec::new(), 0);
        self.take(lane);
        let mut own = frontiers[at].vertices.write().unwrap_or_else(PoisonError::into_inner);
        std::mem::swap(&mut *own, &mut lane.next);
        frontiers[at].taken.store(0, Relaxed);
        drop(own);
        for Frontier { vertices, taken } in frontiers[at..].iter().chain(&frontiers[..at]) {
            // That of a lane which has yet to start is of the round before, and all taken.
            let vertices = vertices.read().unwrap_or_else(PoisonError::into_inner);
            let size =
                (vertices.len() / if SHARED { 2 * frontiers.len() } else { 1 }).clamp(1, PIECE);
            while let Some(mut rest) =
                vertices.get(taken.fetch_add(size, Relaxed)..).and_then(|it| it.chunks(size).next())
            {
                while let Some(slice) = next_slice(relax.search, &mut rest) {
                    edges += relax.expand::<SHARED>(slice, &mut found);
                    self.file(&mut lane.ring, &mut found);
                }
            }
        }
        relax.search.session.count_edges(edges);
    }
}

fn typical_degree(search: &Search<'_, impl Algebra>) -> u64 {
    let facts = search.session.store.facts();
    search.sides.len() as u64 * facts.edges / u64::from(facts.vertices)
}

/// Whether no list is much longer than most.
fn is_even(search: &Search<'_, impl Algebra>) -> bool {
    let longest = search.session.store.facts().max_degree;
    longest.iter().all(|&it| u64::from(it) <= 8 * (typical_degree(search) + 1))
}

fn dijkstra<const SHARED: bool>(heap: &mut Ring, relax: &Relax<'_, impl Algebra>) {
    let (Relax { search, scc, improves, .. }, mut edges) = (relax, 0);
    while let Some(vertex) = heap.pop_far(search).filter(|_| !improves.load(Relaxed)) {
        let (algebra, value) = (search.algebra, search.value(vertex));
        edges += search.for_each_offer(vertex, value, |target, offer| {
            let is_inside = scc.contains(&target);
            if is_inside && algebra.is_better(offer, value) {
                improves.store(true, Relaxed);
            } else if search.take::<SHARED>(target, offer) && is_inside {
                heap.push_far(target, algebra.cost(offer));
            }
        });
    }
    search.session.count_edges(edges);
}

/// Splits off the vertices to expand before their finds are filed. Any edge may make a find, so
/// the memory for those is bound by taking about a `SLICE` of edges.
fn next_slice<'a>(
    search: &Search<'_, impl Algebra>,
    frontier: &mut &'a [u32],
) -> Option<&'a [u32]> {
    let (longest, mut edges) = (search.session.store.facts().max_degree, 0);
    let may_pass = frontier.len() as u64 * (u64::from(longest[0]) + u64::from(longest[1])) > SLICE;
    let last = frontier.iter().take(if may_pass { usize::MAX } else { 0 }).position(|&vertex| {
        edges += degree(&search.sides, vertex);
        edges >= SLICE
    });
    frontier.split_off(..last.map_or(frontier.len(), |at| at + 1)).filter(|it| !it.is_empty())
}
