//! One thread's search by weight, for the algorithms that run many side by side.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dgraph_core::{Reservation, Result, Session, State, VertexId};

use super::ways::Ways;

pub struct Dijkstra<'s> {
    /// From the last source.
    pub distances: State<'s, f64>,
    /// What that reached, the nearest first.
    pub reached: Vec<VertexId>,
    /// The bits of a distance, which sort as it does.
    waiting: BinaryHeap<Reverse<(u64, VertexId)>>,
    _room: Reservation<'s>,
}

impl<'s> Dijkstra<'s> {
    pub const BYTES_PER_VERTEX: usize = 44;

    pub fn new(session: &Session<'s>) -> Result<Self> {
        Ok(Self {
            _room: session.reserve_per_vertex(Self::BYTES_PER_VERTEX - 8)?,
            distances: session.state(|_| f64::INFINITY)?,
            reached: Vec::new(),
            waiting: BinaryHeap::new(),
        })
    }

    /// Searches along `ways`, which have no negative weight.
    pub fn search(
        &mut self,
        session: &Session<'_>,
        ways: &Ways<'_>,
        source: VertexId,
    ) -> Result<()> {
        let (Self { distances, reached, waiting, .. }, mut edges) = (self, 0);
        reached.drain(..).for_each(|vertex| distances[vertex] = f64::INFINITY);
        distances[source] = 0.0;
        waiting.push(Reverse((0, source)));
        while let Some(Reverse((bits, from))) = waiting.pop() {
            if bits != distances[from].to_bits() {
                continue;
            }
            reached.push(from);
            edges += ways.degree(from);
            ways.for_each(from, |to, weight| {
                let distance = f64::from_bits(bits) + weight;
                if distance < distances[to] {
                    distances[to] = distance;
                    waiting.push(Reverse((distance.to_bits(), to)));
                }
            });
            if waiting.len() > distances.len() + distances.len() / 2 {
                waiting.retain(|Reverse((bits, it))| *bits == distances[*it].to_bits());
            }
            if reached.len().is_multiple_of(1 << 14) {
                session.checkpoint()?;
            }
        }
        session.count_edges(edges);
        Ok(())
    }
}
