//! Shortest paths within one SCC when weights may be negative: Bellman-Ford with Tarjan's
//! subtree disassembly.
//!
//! The tree of best paths is kept as a list in preorder. When a vertex improves, its descendants
//! are out of date and leave the tree. If the vertex that improved it is among them, the edge
//! closes a negative cycle, which is thus found the moment it forms.

use std::ops::Range;

use super::kernel::Search;
use super::slot::Slot;
use crate::{Error, Result};

const DETACHED: u32 = u32::MAX;

/// The tree over the vertices of the SCC, numbered from 0, under one more node for its root.
struct Tree {
    nodes: Vec<Node>,
}

#[derive(Clone, Copy)]
struct Node {
    before: u32,
    after: u32,
    depth: u32,
    parent: u32,
    /// Of the edge from the parent.
    cost: f64,
    queued: bool,
}

impl Tree {
    fn attach(&mut self, node: u32, parent: u32, cost: f64) {
        let Node { after, depth, .. } = self.nodes[parent as usize];
        let queued = self.nodes[node as usize].queued;
        self.nodes[node as usize] =
            Node { before: parent, after, depth: depth + 1, parent, cost, queued };
        self.nodes[parent as usize].after = node;
        self.nodes[after as usize].before = node;
    }

    /// `node` and its descendants, unless it is detached.
    fn subtree(&self, node: u32) -> impl Iterator<Item = u32> {
        let depth = self.nodes[node as usize].depth;
        let next = move |&it: &u32| {
            Some(self.nodes[it as usize].after).filter(|&it| self.nodes[it as usize].depth > depth)
        };
        std::iter::successors((depth != DETACHED).then_some(node), next)
    }

    fn detach(&mut self, subtree: &[u32]) {
        let (Some(&first), Some(&last)) = (subtree.first(), subtree.last()) else { return };
        let (before, after) = (self.nodes[first as usize].before, self.nodes[last as usize].after);
        self.nodes[before as usize].after = after;
        self.nodes[after as usize].before = before;
        subtree.iter().for_each(|&node| self.nodes[node as usize].depth = DETACHED);
    }
}

pub fn solve(search: &Search<'_, impl Slot>, vertices: Range<u32>) -> Result<()> {
    let (first, top) = (vertices.start, vertices.len() as u32);
    let mut queue: Vec<u32> =
        (0..top).filter(|it| search.distance(first + it) != f64::INFINITY).collect();
    if queue.is_empty() {
        return Ok(());
    }
    let loose =
        Node { before: top, after: top, depth: DETACHED, parent: top, cost: 0.0, queued: false };
    let mut tree = Tree { nodes: vec![loose; top as usize + 1] };
    tree.nodes[top as usize].depth = 0;
    for &node in &queue {
        tree.attach(node, top, 0.0);
        tree.nodes[node as usize].queued = true;
    }
    let (mut subtree, mut passes) = (Vec::new(), 0);
    while !queue.is_empty() {
        search.session.checkpoint()?;
        passes += 1;
        queue.sort_unstable();
        for from in std::mem::take(&mut queue) {
            tree.nodes[from as usize].queued = false;
            if tree.nodes[from as usize].depth == DETACHED {
                continue;
            }
            search.session.count_edges(search.outs.degree(first + from).into());
            for (target, cost) in search.outs.edges(first + from) {
                let (target, offer) = (target.raw(), search.distance(first + from) + cost);
                if !vertices.contains(&target) {
                    search.lower::<true>(target, offer);
                    continue;
                }
                if cost < 0.0 && offer == search.distance(first + from) && offer.is_finite() {
                    let remedy = "it vanishes beside the distance, which could hide a negative cycle, so narrow the range of the weights";
                    return Err(Error::weight(
                        search.session.store,
                        first + from,
                        target,
                        cost,
                        remedy,
                    ));
                }
                // Rounding can swallow a gain on its way down, so a detached vertex takes a tie.
                let (to, best) = (target - first, search.distance(target));
                if !(offer < best
                    || offer == best
                        && offer.is_finite()
                        && tree.nodes[to as usize].depth == DETACHED)
                {
                    continue;
                }
                subtree.clear();
                subtree.extend(tree.subtree(to));
                if subtree.contains(&from) {
                    report_cycle(search, &tree, first, [from, to], cost)?;
                    continue;
                }
                tree.detach(&subtree);
                tree.attach(to, from, cost);
                search.lower::<true>(target, offer);
                if !std::mem::replace(&mut tree.nodes[to as usize].queued, true) {
                    queue.push(to);
                }
            }
        }
    }
    search.session.count_iterations(passes);
    Ok(())
}

/// Fails with the cycle that the edge closes, unless only rounding makes it negative.
fn report_cycle(
    search: &Search<'_, impl Slot>,
    tree: &Tree,
    first: u32,
    [from, to]: [u32; 2],
    cost: f64,
) -> Result<()> {
    let upward =
        std::iter::successors(Some(from), |&it| (it != to).then(|| tree.nodes[it as usize].parent));
    let mut cycle: Vec<u32> = upward.collect();
    cycle.reverse();
    let costs = || cycle[1..].iter().map(|&node| tree.nodes[node as usize].cost).chain([cost]);
    // Neumaier's sum, which keeps what each addition rounds away.
    let (sum, lost) = costs().fold((0.0f64, 0.0), |(sum, lost), cost| {
        let (large, small) = if sum.abs() >= cost.abs() { (sum, cost) } else { (cost, sum) };
        (sum + cost, lost + (large - (sum + cost) + small))
    });
    // A decimal such as 0.1 was rounded when it was read. A whole number was not.
    let noise: f64 = costs()
        .filter(|cost| cost.fract() != 0.0)
        .map(|cost| cost.abs() * (f64::EPSILON / 2.0))
        .sum();
    let weight = if sum.is_finite() { sum + lost } else { sum };
    if weight >= -noise {
        return Ok(());
    }
    let store = search.session.store;
    let smallest = (0..cycle.len()).min_by_key(|&at| store.rank_of(first + cycle[at])).unwrap_or(0);
    cycle.rotate_left(smallest);
    Err(Error::NegativeCycle {
        cycle: cycle.iter().map(|it| store.label(first + it).to_string()).collect(),
        weight,
    })
}
