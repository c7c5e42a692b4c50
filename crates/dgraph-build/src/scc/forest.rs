//! Finding cycles, and an order close to the topological one, with scans of the edges alone.
//!
//! Vertices known to share an SCC form a set, and each set hangs from the source of one of its
//! in-edges. An edge that leads no deeper into this forest is *wrong*. If it leads to an ancestor
//! it closes a cycle, which is contracted; otherwise its target moves below its source. With no
//! wrong edge left the sets are the SCCs. Stopping earlier is sound too: sets are only ever joined
//! along cycles, and the search that follows finds the rest.
//!
//! The idea is that of Zhang, Yu, Qin, Chang and Lin, "I/O Efficient: Computing SCCs in Massive
//! Graphs", SIGMOD 2013.

use dgraph_core::internal::{filled, prefetch};

/// The scans after which the forest is taken as it is.
pub const MOST_SCANS: u32 = 32;

const NONE: u32 = u32::MAX;

/// What every edge needs of its ends, in one cache line.
#[derive(Clone, Copy, bytemuck::Zeroable)]
struct Node {
    /// Toward the top member of its set, which stands for the set.
    leader: u32,
    depth: u32,
}

pub struct Forest {
    nodes: Vec<Node>,
    parents: Vec<u32>,
    /// The deepest source of a wrong edge that this scan has met.
    offers: Vec<u32>,
    /// Each subtree's first place in preorder, and its size.
    spans: Vec<[u32; 2]>,
}

/// The edges between sets that a scan met.
#[derive(Default)]
pub struct Tally {
    pub edges: u64,
    pub wrong: u64,
}

impl Forest {
    /// Starts from the sets that `leader` names by one of their members.
    pub fn new(vertices: usize, leader: impl Fn(u32) -> u32 + Sync) -> Self {
        Self {
            nodes: filled(vertices, |it| Node { leader: leader(it as u32), depth: 0 }),
            parents: filled(vertices, |_| NONE),
            offers: filled(vertices, |_| NONE),
            spans: filled(vertices, |it| [it as u32, 1]),
        }
    }

    /// Takes the next `edges` of a scan.
    pub fn meet(&mut self, edges: &[[u32; 2]], tally: &mut Tally) {
        for (at, edge) in edges.iter().enumerate() {
            edges.get(at + 16).into_iter().flatten().for_each(|&it| prefetch(&self.nodes, it as _));
            let [mut from, to] = edge.map(|end| self.find(end));
            tally.edges += u64::from(from != to);
            if from == to || self.depth(from) < self.depth(to) {
                continue;
            }
            tally.wrong += 1;
            let ([place, _], [first, size]) = (self.spans[from as usize], self.spans[to as usize]);
            let offer = self.offers[to as usize];
            if place.wrapping_sub(first) < size {
                while from != to {
                    self.nodes[from as usize].leader = to;
                    from = self.find(self.parents[from as usize]);
                }
            } else if offer == NONE || self.depth(offer) < self.depth(from) {
                self.offers[to as usize] = from;
            }
        }
    }

    /// Ends a scan: moves the sets, contracts the cycles that this closes, and measures anew.
    pub fn settle(&mut self) {
        for vertex in 0..self.nodes.len() as u32 {
            let (at, own) = (vertex as usize, self.find(vertex));
            let outside = [self.offers[at], self.parents[at]]
                .into_iter()
                .find(|&it| it != NONE && self.find(it) != own);
            self.parents[at] = outside.unwrap_or(NONE);
            self.nodes[at] = Node { leader: own, depth: NONE };
        }
        // The offers are spent, and lend their memory.
        let mut order = std::mem::take(&mut self.offers);
        self.measure_depths(&mut order);
        self.sort_by_depth(&mut order);
        order.iter().for_each(|&set| self.spans[set as usize] = [0, 1]);
        // Until the second loop, a span's start counts from that of its parent.
        let mut roots = 0;
        for &set in order.iter().rev() {
            let size = self.spans[set as usize][1];
            let taken = match self.parent(set) {
                Some(parent) => &mut self.spans[parent as usize][1],
                None => &mut roots,
            };
            self.spans[set as usize][0] = std::mem::replace(taken, *taken + size);
        }
        for &set in &order {
            self.spans[set as usize][0] +=
                self.parent(set).map_or(0, |it| self.spans[it as usize][0]);
        }
        order.clear();
        order.resize(self.nodes.len(), NONE);
        self.offers = order;
    }

    /// For each vertex the place of its set by depth, and the number of sets.
    pub fn into_places(mut self) -> (Vec<u32>, usize) {
        let mut order = std::mem::take(&mut self.offers);
        self.sort_by_depth(&mut order);
        let mut places = std::mem::take(&mut self.parents);
        (0..).zip(&order).for_each(|(place, &set)| places[set as usize] = place);
        for vertex in 0..places.len() {
            places[vertex] = places[self.find(vertex as u32) as usize];
        }
        (places, order.len())
    }

    fn measure_depths(&mut self, path: &mut Vec<u32>) {
        // Depths stay below the number of vertices, and so below this.
        const ON_PATH: u32 = NONE - 1;
        path.clear();
        for vertex in 0..self.nodes.len() as u32 {
            let mut next = Some(self.find(vertex));
            while let Some(set) = next.filter(|&it| self.depth(it) == NONE) {
                self.nodes[set as usize].depth = ON_PATH;
                path.push(set);
                next = self.parent(set);
            }
            if let Some(top) = next.filter(|&it| self.depth(it) == ON_PATH) {
                while let Some(member) = path.pop_if(|it| *it != top) {
                    self.nodes[member as usize].leader = top;
                }
                (self.parents[top as usize], next) = (NONE, None);
            }
            let first = next.map_or(0, |it| self.depth(it) + 1);
            path.drain(..)
                .rev()
                .zip(first..)
                .for_each(|(set, it)| self.nodes[set as usize].depth = it);
        }
    }

    /// Puts the sets into `order`, by rising depth. It counts in the spans, which are lost.
    fn sort_by_depth(&mut self, order: &mut Vec<u32>) {
        let sets = || (0..).zip(&self.nodes).filter(|(vertex, node)| node.leader == *vertex);
        let starts = &mut self.spans.as_flattened_mut()[..self.nodes.len()];
        starts.fill(0);
        sets().for_each(|(_, node)| starts[node.depth as usize] += 1);
        order.resize(counts_to_starts(starts) as usize, 0);
        for (set, node) in sets() {
            order[starts[node.depth as usize] as usize] = set;
            starts[node.depth as usize] += 1;
        }
    }

    fn parent(&mut self, set: u32) -> Option<u32> {
        Some(self.parents[set as usize]).filter(|&it| it != NONE).map(|it| self.find(it))
    }

    #[inline(always)]
    fn depth(&self, set: u32) -> u32 {
        self.nodes[set as usize].depth
    }

    #[inline(always)]
    fn find(&mut self, mut vertex: u32) -> u32 {
        loop {
            let leader = self.nodes[vertex as usize].leader;
            let above = self.nodes[leader as usize].leader;
            if above == leader {
                return leader;
            }
            self.nodes[vertex as usize].leader = above;
            vertex = above;
        }
    }
}

/// Returns their sum.
pub fn counts_to_starts(counts: &mut [u32]) -> u32 {
    counts.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Scans a shuffled copy of the graph until no edge is wrong. Returns each vertex's place.
    fn places(vertices: u32, edges: impl Iterator<Item = [u32; 2]>) -> Vec<u32> {
        let shuffled = |it: u32| it * 7919 % vertices;
        let mut edges: Vec<_> = edges.map(|edge| edge.map(shuffled)).collect();
        edges.sort_unstable();
        let mut forest = Forest::new(vertices as usize, |it| it);
        let is_done = (0..MOST_SCANS).any(|_| {
            let mut tally = Tally::default();
            forest.meet(&edges, &mut tally);
            forest.settle();
            tally.wrong == 0
        });
        assert!(is_done);
        let (places, _) = forest.into_places();
        (0..vertices).map(|it| places[shuffled(it) as usize]).collect()
    }

    #[test]
    fn a_thick_ring_becomes_one_set() {
        let edges = (0..5000).flat_map(|it| (1..6).map(move |step| [it, (it + step) % 5000]));
        assert_eq!(places(5000, edges), [0; 5000]);
    }

    #[test]
    fn a_thick_chain_of_cycles_is_put_in_order() {
        let forward = (0..6000).flat_map(|it| (it + 1..6000.min(it + 9)).map(move |to| [it, to]));
        let back = (0..6000).step_by(3).map(|it| [it + 2, it]);
        let expected: Vec<_> = (0..6000).map(|it| it / 3).collect();
        assert_eq!(places(6000, forward.chain(back)), expected);
    }
}
