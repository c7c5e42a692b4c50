//! A set of vertices that makes the next one.

use std::ops::Range;
use std::sync::Arc;

use super::state::State;
use crate::engine::rounds::{Expand, Sorter, degree, expand, keep_from};
use crate::engine::session::Session;
use crate::store::gather::Gathered;
use crate::store::lists::Lists;
use crate::store::parts::Needs;
use crate::{Flow, Reservation, Result, Shared, VertexId};

/// The vertices that the next round works on, from [`Session::frontier`]. It suits peeling, and
/// anything else in which work on a vertex gives work to its neighbours.
pub struct Frontier<'s> {
    session: &'s Session<'s>,
    sides: Arc<[Lists<'s>]>,
    vertices: Vec<u32>,
    next: Vec<u32>,
    /// If rounds keep to one part of the store at a time: each part, with the vertices that wait for
    /// it, and which has its turn.
    parts: Vec<(Range<u32>, Vec<u32>)>,
    turn: usize,
    sorter: Sorter,
    rounds: u64,
    _room: Reservation<'s>,
}

impl<'s> Session<'s> {
    /// An empty frontier, whose rounds will follow the edges of `flow`. It takes 9 bytes of the
    /// budget for each vertex.
    pub fn frontier(&'s self, flow: Flow) -> Result<Frontier<'s>> {
        let (vertices, next, parts, turn, sorter, rounds) = Default::default();
        let (_room, sides) =
            (self.reserve_per_vertex(9)?, self.sides(flow.outputs(), false)?.into());
        Ok(Frontier { session: self, sides, vertices, next, parts, turn, sorter, rounds, _room })
    }
}

impl Frontier<'_> {
    /// Lets a round leave some vertices for a later one, for work whose order does not matter. If the
    /// lists do not fit in memory, it then finishes one part of them before it reads the next.
    #[must_use]
    pub fn in_any_order(mut self) -> Self {
        if self.parts.is_empty() && self.session.store.is_paging() {
            let needs =
                Needs { sides: &self.sides, is_weighted: false, bytes_per_vertex: 0, reserved: 0 };
            let parts = self.session.store.parts(0..self.session.vertices(), needs);
            self.parts.extend(parts.into_iter().map(|part| (part, Vec::new())));
        }
        self
    }

    /// Whether it has no vertex.
    pub fn is_empty(&self) -> bool {
        self.iter().next().is_none()
    }

    /// Its vertices, in no set order.
    pub fn iter(&self) -> impl Iterator<Item = VertexId> {
        self.vertices.iter().chain(self.parts.iter().flat_map(|it| &it.1)).copied().map(VertexId)
    }

    /// One round: shows each vertex to `visit`, on all threads if there is enough work, and then
    /// holds the vertices that `visit` pushed. One that was pushed twice may be held once or twice.
    ///
    /// `visit` also gets a view of `state`, for use on its own thread. The round counts as an
    /// iteration, and the edges of its vertices as scanned.
    pub fn expand<T: Copy + Send>(
        &mut self,
        state: &mut State<'_, T>,
        visit: impl Fn(VertexId, Shared<'_, T>, &mut Next<'_>) + Sync,
    ) -> Result<()> {
        let (sides, state) = (self.sides.clone(), state.shared());
        self.step(&EachVertex { sides: &sides, state, visit })
    }

    /// A round that shows `visit` the near and the far end of each edge of its vertices. The far
    /// ends for which it returns true are the next vertices. On short lists this is the faster way.
    pub fn follow<T: Copy + Send>(
        &mut self,
        state: &mut State<'_, T>,
        visit: impl Fn(VertexId, VertexId, Shared<'_, T>) -> bool + Sync + Copy,
    ) -> Result<()> {
        let (sides, state) = (self.sides.clone(), state.shared());
        self.step(&EachEdge { sides: &sides, state, visit })
    }

    fn step(&mut self, round: &impl Expand) -> Result<()> {
        self.keep_to_one_part();
        let Self { session, sides, vertices, next, sorter, rounds, .. } = self;
        if vertices.is_empty() {
            return Ok(());
        }
        sorter.arrange(vertices, &(0..session.vertices()), session.store.is_paging());
        expand(session, &sides[0], round, vertices, next);
        *rounds += 1;
        session.count_iterations(*rounds);
        let done = vertices.len();
        vertices.clear();
        vertices.shrink_to(session.vertices() as usize / 8);
        std::mem::swap(vertices, next);
        session.advance(done)
    }

    fn keep_to_one_part(&mut self) {
        let Self { vertices, parts, turn, .. } = self;
        let Some((part, _)) = parts.get(*turn).filter(|_| parts.len() > 1) else { return };
        let (part, last) = (part.clone(), parts.len() - 1);
        for vertex in vertices.extract_if(.., |it| !part.contains(it)) {
            let at = parts.partition_point(|it| it.0.end <= vertex).min(last);
            parts[at].1.push(vertex);
        }
        for _ in 0..parts.len() {
            if vertices.is_empty() {
                *turn = (*turn + 1) % parts.len();
                *vertices = std::mem::take(&mut parts[*turn].1);
            }
        }
    }
}

impl Extend<VertexId> for Frontier<'_> {
    fn extend<I: IntoIterator<Item = VertexId>>(&mut self, vertices: I) {
        self.vertices.extend(vertices.into_iter().map(|it| it.0));
    }
}

impl std::fmt::Debug for Frontier<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Frontier").field("len", &self.iter().count()).finish_non_exhaustive()
    }
}

/// Takes the vertices for the next round of a [`Frontier`].
#[derive(Debug)]
pub struct Next<'a>(&'a mut Vec<u32>);

impl Next<'_> {
    /// Adds `vertex`.
    #[inline(always)]
    pub fn push(&mut self, vertex: VertexId) {
        self.0.push(vertex.0);
    }
}

struct EachVertex<'a, T, F> {
    sides: &'a [Lists<'a>],
    state: Shared<'a, T>,
    visit: F,
}

impl<T, F> Expand for EachVertex<'_, T, F>
where
    T: Copy + Send,
    F: Fn(VertexId, Shared<'_, T>, &mut Next<'_>) + Sync,
{
    fn expand<const SHARED: bool>(&self, vertices: &[u32], found: &mut Vec<u32>) -> u64 {
        let (state, mut next, mut edges) = (self.state.alone(!SHARED), Next(found), 0);
        for (at, &vertex) in vertices.iter().enumerate() {
            self.sides[0].prefetch_ahead(vertices, at);
            edges += degree(self.sides, vertex);
            (self.visit)(VertexId(vertex), state, &mut next);
        }
        edges
    }
}

struct EachEdge<'a, T, F> {
    sides: &'a [Lists<'a>],
    state: Shared<'a, T>,
    visit: F,
}

impl<T, F> Expand for EachEdge<'_, T, F>
where
    T: Copy + Send,
    F: Fn(VertexId, VertexId, Shared<'_, T>) -> bool + Sync + Copy,
{
    fn expand<const SHARED: bool>(&self, vertices: &[u32], found: &mut Vec<u32>) -> u64 {
        let mut follow = |lists: Gathered<'_>| {
            let (state, before) = (self.state.alone(!SHARED), found.len());
            if !SHARED {
                lists.neighbors.iter().for_each(|&it| state.prefetch(it));
            }
            found.extend_from_slice(lists.neighbors);
            let (mut owners, visit) = (lists.owner_of_each(), self.visit);
            keep_from(found, before, |to| visit(VertexId(owners()), VertexId(to), state));
        };
        self.sides.iter().map(|lists| lists.gather(vertices, &mut follow)).sum()
    }
}
