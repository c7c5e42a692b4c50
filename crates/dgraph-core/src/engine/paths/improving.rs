//! Best paths within one SCC when an edge may improve a value, as a negative weight does:
//! Bellman-Ford with Tarjan's subtree disassembly.
//!
//! The tree of best paths is kept as a list in preorder. When a vertex improves, its descendants
//! are out of date and leave the tree. If the vertex that improved it is among them, the edge
//! closes an improving cycle, which is thus found the moment it forms.

use std::ops::Range;

use super::search::Search;
use super::values::Algebra;
use crate::engine::rounds::degree;
use crate::{Error, Flow, Result};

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
    weight: f64,
    queued: bool,
}

impl Tree {
    fn attach(&mut self, node: u32, parent: u32, weight: f64) {
        let Node { after, depth, .. } = self.nodes[parent as usize];
        let queued = self.nodes[node as usize].queued;
        self.nodes[node as usize] =
            Node { before: parent, after, depth: depth + 1, parent, weight, queued };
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

pub fn solve(search: &Search<'_, impl Algebra>, vertices: Range<u32>) -> Result<()> {
    let (algebra, first, top) = (search.algebra, vertices.start, vertices.len() as u32);
    let mut queue: Vec<u32> =
        (0..top).filter(|it| algebra.is_reached(search.value(first + it))).collect();
    let loose =
        Node { before: top, after: top, depth: DETACHED, parent: top, weight: 0.0, queued: false };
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
            search.session.count_edges(degree(&search.sides, first + from));
            for edge in search.edges(first + from) {
                let (target, weight, best) =
                    (edge.to().0, edge.weight(), search.value(edge.to().0));
                let offer = algebra.extend(search.value(first + from), edge, best).0;
                if !vertices.contains(&target) {
                    search.take::<true>(target, offer);
                    continue;
                }
                // Rounding can swallow a gain on its way down, so a detached vertex takes a tie.
                let to = target - first;
                let takes_tie = tree.nodes[to as usize].depth == DETACHED
                    && algebra.is_reached(offer)
                    && !algebra.is_better(best, offer);
                if !(takes_tie || algebra.is_better(offer, best)) {
                    continue;
                }
                subtree.clear();
                subtree.extend(tree.subtree(to));
                if subtree.contains(&from) {
                    report_cycle(search, &tree, first, [from, to], weight)?;
                    continue;
                }
                tree.detach(&subtree);
                tree.attach(to, from, weight);
                search.take::<true>(target, offer);
                if !std::mem::replace(&mut tree.nodes[to as usize].queued, true) {
                    queue.push(to);
                }
            }
        }
    }
    search.session.count_iterations(passes);
    Ok(())
}

/// Fails with the cycle that the edge closes, unless only rounding makes it improve.
fn report_cycle(
    search: &Search<'_, impl Algebra>,
    tree: &Tree,
    first: u32,
    [from, to]: [u32; 2],
    weight: f64,
) -> Result<()> {
    let upward =
        std::iter::successors(Some(from), |&it| (it != to).then(|| tree.nodes[it as usize].parent));
    let mut cycle: Vec<u32> = upward.collect();
    cycle.reverse();
    let steps = cycle[1..].iter().map(|&node| tree.nodes[node as usize].weight);
    let mut weights: Vec<f64> = steps.chain([weight]).collect();
    if !search.algebra.improves_forever(&weights) {
        return Ok(());
    }
    if search.algebra.flow() == Flow::Backward {
        cycle[1..].reverse();
        weights.reverse();
    }
    let (store, order) = (search.session.store, search.session.graph().id_order()?);
    let ordinal = |at: &usize| order.ordinal(crate::VertexId(first + cycle[*at]));
    let smallest = (0..cycle.len()).min_by_key(ordinal).unwrap_or(0);
    cycle.rotate_left(smallest);
    weights.rotate_left(smallest);
    let cycle = cycle.iter().map(|it| store.label(first + it).to_string()).collect();
    Err(Error::ImprovingCycle { cycle, weights })
}
