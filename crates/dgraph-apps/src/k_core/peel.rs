//! Peeling: remove the vertices whose degree is below k, which lowers the degrees of others, until
//! none is left below k. Each edge is followed once, when the vertex that it counts for goes.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use dgraph_core::VertexId;
use dgraph_core::internal::{Lists, Session, Side, as_atomic, filled};

use super::Degree;
use super::neighbors::for_each_distinct;
use crate::Result;
use crate::frontier::{Expand, Sorter, expand};

pub fn members(session: &Session<'_>, degree: Degree, k: u32) -> Result<Vec<bool>> {
    let (mut peeler, mut degrees) = Peeler::new(session, degree)?;
    let low = (0..session.vertices()).filter(|&vertex| degrees[vertex as usize] < k).collect();
    peeler.peel(&mut degrees, low, k)?;
    Ok(filled(degrees.len(), |vertex| degrees[vertex] >= k))
}

/// Peels for each k in turn. A degree never falls below k - 1, so it ends as the core number.
pub fn numbers(session: &Session<'_>, degree: Degree) -> Result<Vec<u32>> {
    let (mut peeler, mut degrees) = Peeler::new(session, degree)?;
    let mut left: Vec<u32> = (0..session.vertices()).collect();
    while let Some(least) = left.iter().map(|&vertex| degrees[vertex as usize]).min() {
        let Some(k) = least.checked_add(1) else { break };
        let low = left.iter().copied().filter(|&vertex| degrees[vertex as usize] < k).collect();
        peeler.peel(&mut degrees, low, k)?;
        left.retain(|&vertex| degrees[vertex as usize] >= k);
    }
    Ok(degrees)
}

struct Peeler<'a> {
    session: &'a Session<'a>,
    /// The vertices whose degree a vertex counts toward.
    lists: Lists<'a>,
    /// The other side, if both count.
    more: Option<Lists<'a>>,
    sorter: Sorter,
    rounds: u64,
}

impl<'a> Peeler<'a> {
    fn new(session: &'a Session<'a>, degree: Degree) -> Result<(Self, Vec<u32>)> {
        let (store, count) = (session.store, session.vertices() as usize);
        let counted = if degree == Degree::Out { Side::Out } else { Side::In };
        let more = (degree == Degree::Undirected).then(|| store.lists(counted)).transpose()?;
        let (lists, stored) = (store.lists(counted.opposite())?, store.degrees(counted)?);
        let this = Self { session, lists, more, sorter: Sorter::default(), rounds: 0 };
        let degrees = filled(count, |vertex| {
            let mut distinct = 0;
            match more {
                Some(_) => _ = this.for_each(vertex as u32, |_| distinct += 1),
                None => distinct = stored.at(vertex as u32),
            }
            distinct
        });
        session.count_edges(more.map_or(0, |_| 2 * store.facts().edges));
        Ok((this, degrees))
    }

    /// Visits the vertices that `vertex` counts for, and returns the edges scanned.
    #[inline(always)]
    fn for_each(&self, vertex: u32, mut visit: impl FnMut(u32)) -> u64 {
        let Some(more) = &self.more else {
            self.lists.for_each(vertex, visit);
            return self.lists.degree(vertex).into();
        };
        let (ins, outs) = (more.neighbors(vertex), self.lists.neighbors(vertex));
        for_each_distinct(VertexId::from_raw(vertex), ins, outs, |other| visit(other.raw()));
        u64::from(more.degree(vertex)) + u64::from(self.lists.degree(vertex))
    }

    /// Removes `frontier`, and every vertex that then falls below `k`.
    fn peel(&mut self, degrees: &mut [u32], mut frontier: Vec<u32>, k: u32) -> Result<()> {
        let (session, degrees) = (self.session, as_atomic(degrees));
        let (mut next, paging) = (Vec::new(), session.store.is_paging());
        while !frontier.is_empty() {
            session.advance(frontier.len())?;
            expand(
                session,
                &self.lists,
                &Remove { peeler: self, degrees, k },
                &frontier,
                &mut next,
            );
            frontier.clear();
            std::mem::swap(&mut frontier, &mut next);
            self.sorter.arrange(&mut frontier, &(0..session.vertices()), paging);
            self.rounds += 1;
        }
        session.count_iterations(self.rounds);
        Ok(())
    }
}

struct Remove<'a> {
    peeler: &'a Peeler<'a>,
    degrees: &'a [AtomicU32],
    k: u32,
}

impl Expand for Remove<'_> {
    type Found = u32;

    fn expand<const SHARED: bool>(&self, vertices: &[u32], found: &mut Vec<u32>) -> u64 {
        let (Self { peeler, degrees, k }, mut edges) = (self, 0);
        for (at, &vertex) in vertices.iter().enumerate() {
            peeler.lists.prefetch_ahead(vertices, at);
            edges += peeler.for_each(vertex, |other| {
                let degree = &degrees[other as usize];
                let old = if SHARED {
                    degree
                        .fetch_update(Relaxed, Relaxed, |old| (old >= *k).then(|| old - 1))
                        .unwrap_or(0)
                } else {
                    let old = degree.load(Relaxed);
                    degree.store(old - u32::from(old >= *k), Relaxed);
                    old
                };
                if old == *k {
                    found.push(other);
                }
            });
        }
        edges
    }
}
