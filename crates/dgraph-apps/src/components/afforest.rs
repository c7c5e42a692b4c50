//! Union-find with sampling, after Afforest (Sutton, Ben-Nun and Barak, IPDPS 2018).
//!
//! Each SCC starts as one set. An edge or two for each vertex then gathers most of the giant
//! component, whose members need no more work: any edge that leaves it is seen from its other end.

use dgraph_core::{Adjacency, EdgeScan, Graph, Run, Session, Side, State, VertexId, Vertices};

use super::union_find::UnionFind;
use crate::Result;

const SAMPLES: u64 = 512;
/// Once this part of the vertices is in one set, the others go through all their edges.
const ENOUGH: f64 = 0.9;

pub fn label(session: &Session<'_>, strong: bool) -> Result<Run<VertexId>> {
    session.require_per_vertex(8)?;
    let (graph, mut parents) = (session.graph(), session.state(|vertex| vertex)?);
    let sets = UnionFind(parents.shared());
    if strong || graph.scc_count() <= 1 {
        plant(session, sets, None)?;
    } else {
        // Each vertex without an edge on a side is left as the root of a tree, so the fuller side
        // is the better one to start with.
        let mut sides =
            [(Side::In, session.adjacency(Side::In)?), (Side::Out, session.adjacency(Side::Out)?)];
        sides.sort_by_key(|(_, lists)| sample(graph).filter(|&it| lists.degree(it) == 0).count());
        let is_nearly_done = graph.largest_scc() as f64 > ENOUGH * graph.vertex_count() as f64;
        plant(session, sets, (!is_nearly_done).then_some(sides[0]))?;
        join(session, sets, sides.map(|(_, lists)| lists))?;
    }
    name_by_least_id(session, parents)
}

pub fn label_streamed(session: &Session<'_>, edges: &dyn EdgeScan) -> Result<Run<VertexId>> {
    session.require_per_vertex(8)?;
    let mut parents = session.state(|vertex| vertex)?;
    let sets = UnionFind(parents.shared());
    let unite = |edge: &[u32; 2]| sets.union(VertexId::new(edge[0]), VertexId::new(edge[1]));
    session.scan(edges, |_| true, |edges| edges.iter().for_each(unite))?;
    name_by_least_id(session, parents)
}

/// Gives each vertex the member of its set that has the smallest id.
fn name_by_least_id(
    session: &Session<'_>,
    mut parents: State<'_, VertexId>,
) -> Result<Run<VertexId>> {
    let (order, mut least) = (session.graph().id_order()?, session.state(|_| u32::MAX)?);
    let (sets, shared) = (UnionFind(parents.shared()), least.shared());
    for_blocks(session, |block| {
        // Neighbours in the order mostly share their root, and then their offer.
        let (sets, order, mut last) = (sets, order, None);
        for vertex in block {
            let (root, ordinal) = (sets.flatten(vertex), order.ordinal(vertex));
            if last.is_none_or(|(same, least)| (same != root) | (ordinal < least)) {
                shared.update(root, |least| (ordinal < least).then_some(ordinal));
                last = Some((root, ordinal));
            }
        }
    })?;
    session.update(&mut parents, |_, roots| {
        let mut last = None;
        for root in roots {
            let known = last.filter(|&(same, _)| same == *root);
            *root = last.insert(known.unwrap_or_else(|| (*root, order.vertex(least[*root])))).1;
        }
    })?;
    session.count_iterations(1);
    session.advance(parents.len())?;
    Ok(session.finish(parents))
}

/// Makes each SCC a set. With `hooks`, a vertex that is an SCC by itself instead hangs from its
/// first neighbour on that side. Edges between SCCs form no cycle, so that needs no `find`.
fn plant(
    session: &Session<'_>,
    sets: UnionFind<'_>,
    hooks: Option<(Side, Adjacency<'_>)>,
) -> Result<()> {
    let (sccs, backward) = (session.graph().sccs()?, matches!(hooks, Some((Side::Out, _))));
    let first_of = |vertices: Vertices| VertexId::new(vertices.indices().start as u32);
    for_blocks(session, |block| {
        let (sets, mut scc, mut edges) = (sets, sccs.of(first_of(block)), 0);
        if scc.members().indices().end >= block.indices().end && scc.members().len() > 1 {
            return block.iter().for_each(|vertex| sets.0.set(vertex, first_of(scc.members())));
        }
        let hook = |vertex: VertexId, lists: &Adjacency<'_>| {
            // Only a forged store has an edge against the order.
            lists.first(vertex).map(|it| if backward { it.max(vertex) } else { it.min(vertex) })
        };
        let last = sccs.of(VertexId::new(block.indices().end as u32 - 1));
        if let Some((_, lists)) = &hooks
            && last.members().indices().end - scc.members().indices().start
                == last.index() + 1 - scc.index()
        {
            block.iter().for_each(|it| sets.0.set(it, hook(it, lists).unwrap_or(it)));
            return session.count_edges(block.len() as u64);
        }
        for vertex in block {
            if !scc.members().contains(vertex) {
                scc = sccs.get(scc.index() + 1);
            }
            let lists = hooks.as_ref().filter(|_| scc.members().len() == 1);
            let first = lists.and_then(|it| hook(vertex, &it.1));
            edges += u64::from(first.is_some());
            sets.0.set(vertex, first.unwrap_or(first_of(scc.members())));
        }
        session.count_edges(edges);
    })?;
    if hooks.is_none() {
        return Ok(());
    }
    // From the roots on, so that most parents point at theirs already.
    let mirror =
        |it: VertexId| VertexId::new((session.graph().vertex_count() - 1 - it.index()) as u32);
    for_blocks(session, |block| {
        block.iter().for_each(|it| _ = sets.flatten(if backward { mirror(it) } else { it }));
    })
}

fn join(session: &Session<'_>, sets: UnionFind<'_>, sides: [Adjacency<'_>; 2]) -> Result<()> {
    for lists in sides.iter().rev() {
        let (giant, part) = most_common(session.graph(), sets);
        if part > ENOUGH {
            break;
        }
        for_blocks(session, |block| {
            let (mut edges, mut count) = (vec![(giant, giant); block.len() + 1], 0);
            for vertex in block {
                // Writing in any case saves a branch that cannot be predicted.
                edges[count].0 = vertex;
                count += usize::from((sets.parent(vertex) != giant) & (lists.degree(vertex) > 0));
            }
            edges.truncate(count);
            edges
                .iter_mut()
                .for_each(|(vertex, other)| *other = lists.first(*vertex).unwrap_or(*vertex));
            for edges in edges.chunks_mut(512) {
                // Climbing in tight loops overlaps the cache misses that `find` would meet one by one.
                for _ in 0..3 {
                    edges.iter_mut().for_each(|(_, other)| *other = sets.parent(*other));
                }
                edges.iter().for_each(|&(vertex, other)| sets.union(vertex, other));
            }
            session.count_edges(edges.len() as u64);
        })?;
        for_blocks(session, |block| block.iter().for_each(|vertex| _ = sets.flatten(vertex)))?;
    }
    let (giant, _) = most_common(session.graph(), sets);
    for_blocks(session, |block| {
        let (sets, giant, mut edges) = (sets, giant, 0);
        for vertex in block {
            if sets.parent(vertex) == giant || sets.find(vertex) == sets.find(giant) {
                continue;
            }
            for lists in &sides {
                lists.neighbors(vertex).for_each(|other| sets.union(vertex, other));
                edges += lists.degree(vertex) as u64;
            }
        }
        session.count_edges(edges);
    })
}

/// The set that most of an even sample of the vertices are in, and their part of it.
fn most_common(graph: &Graph, sets: UnionFind<'_>) -> (VertexId, f64) {
    let mut roots: Vec<_> = sample(graph).map(|it| sets.find(it)).collect();
    roots.sort_unstable();
    let longest = roots.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).unwrap_or(&roots);
    (longest[0], longest.len() as f64 / SAMPLES as f64)
}

fn sample(graph: &Graph) -> impl Iterator<Item = VertexId> {
    (0..SAMPLES).map(|at| VertexId::new((at * graph.vertex_count() as u64 / SAMPLES) as u32))
}

/// In order, so that the parents that a block points to have mostly been dealt with.
fn for_blocks(session: &Session<'_>, work: impl Fn(Vertices) + Sync) -> Result<()> {
    Ok(session.fold(|| (), |(), block| work(block)).map(drop)?)
}
