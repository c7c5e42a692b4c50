//! Union-find with sampling, after Afforest (Sutton, Ben-Nun and Barak, IPDPS 2018).
//!
//! Each SCC starts as one set. An edge or two for each vertex then gathers most of the giant
//! component, whose members need no more work: any edge that leaves it is seen from its other end.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use dgraph_core::internal::{Column, Plan, Session, Side, as_atomic, zeroed};
use rayon::prelude::*;

use super::union_find::UnionFind;
use crate::Result;

const SAMPLES: u32 = 512;
/// Once this share of the vertices is in one set, the others go through all their edges.
const ENOUGH: f64 = 0.9;
const PIECE: u32 = 1 << 13;

/// The member with the smallest id of each vertex's component.
pub fn label(session: &Session<'_>, strong: bool) -> Result<Vec<u32>> {
    let (store, count) = (session.store, session.vertices());
    let plan = Plan::load(store)?;
    let mut parents = zeroed::<u32>(count as usize);
    let sets = UnionFind(as_atomic(&mut parents));
    if strong || store.facts().sccs <= 1 {
        plant(session, &plan, sets, None)?;
    } else {
        let sides = fuller_first(session)?;
        let is_nearly_done = f64::from(store.facts().largest_scc) > ENOUGH * f64::from(count);
        let hooks = (!is_nearly_done && store.facts().ordered).then_some(sides[0]);
        plant(session, &plan, sets, hooks)?;
        join(session, sets, sides)?;
    }

    // Inverted, so that the zeros of a fresh array stand for no rank yet.
    let (ranks, mut least) = (store.ranks()?, zeroed::<u32>(count as usize));
    let shared = as_atomic(&mut least);
    for_pieces(session, |vertices| {
        for vertex in vertices {
            let (least, rank) = (&shared[sets.flatten(vertex) as usize], !ranks.at(vertex));
            if least.load(Relaxed) < rank {
                least.fetch_max(rank, Relaxed);
            }
        }
    })?;
    parents.par_chunks_mut(PIECE as usize).for_each(|roots| {
        let mut last = None;
        for root in roots {
            let known = last.filter(|&(same, _)| same == *root);
            *root = last
                .insert(known.unwrap_or_else(|| (*root, store.vertex_at(!least[*root as usize]))))
                .1;
        }
    });
    session.count_iterations(1);
    session.advance(count as usize)?;
    Ok(parents)
}

/// Each vertex without an edge on a side is left as the root of a tree, so the fuller side is better.
fn fuller_first(session: &Session<'_>) -> Result<[Side; 2]> {
    let [ins, outs] = [Side::In, Side::Out].map(|side| session.store.degrees(side));
    let empty =
        |degrees: Column<'_>| sample(session.vertices()).filter(|&it| degrees.at(it) == 0).count();
    Ok(if empty(outs?) < empty(ins?) { [Side::Out, Side::In] } else { [Side::In, Side::Out] })
}

/// Makes each SCC a set. With `hooks`, a vertex that is an SCC by itself instead hangs from its
/// first neighbour on that side. Edges between SCCs form no cycle, so that needs no `find`.
fn plant(
    session: &Session<'_>,
    plan: &Plan<'_>,
    sets: UnionFind<'_>,
    hooks: Option<Side>,
) -> Result<()> {
    let lists = hooks.map(|side| session.store.lists(side)).transpose()?;
    let backward = hooks == Some(Side::Out);
    for_pieces(session, |vertices| {
        let (mut scc, mut edges) = (plan.scc_of(vertices.start), 0);
        let mut members = plan.vertices(scc..scc + 1);
        for vertex in vertices {
            if vertex == members.end {
                scc += 1;
                members = plan.vertices(scc..scc + 1);
            }
            let first =
                lists.as_ref().filter(|_| members.len() == 1).and_then(|it| it.first(vertex));
            edges += u64::from(first.is_some());
            // Only a forged store has an edge against the order.
            let hook = first.map(|it| if backward { it.max(vertex) } else { it.min(vertex) });
            sets.0[vertex as usize].store(hook.unwrap_or(members.start), Relaxed);
        }
        session.count_edges(edges);
    })?;
    if hooks.is_none() {
        return Ok(());
    }
    // From the roots on, so that most parents point at theirs already.
    let last = session.vertices() - 1;
    for_pieces(session, |vertices| {
        vertices.for_each(|it| _ = sets.flatten(if backward { last - it } else { it }));
    })
}

fn join(session: &Session<'_>, sets: UnionFind<'_>, sides: [Side; 2]) -> Result<()> {
    let [first, second] = sides.map(|side| session.store.lists(side));
    let sides = [first?, second?];
    for lists in sides.iter().rev() {
        let (giant, share) = most_common(sets);
        if share > ENOUGH {
            break;
        }
        for_pieces(session, |vertices| {
            let outside = vertices.filter(|&vertex| sets.parent(vertex) != giant);
            let mut edges: Vec<_> = outside.filter_map(|it| Some((it, lists.first(it)?))).collect();
            for edges in edges.chunks_mut(512) {
                // Climbing in tight loops overlaps the cache misses that `find` would meet one by one.
                for _ in 0..3 {
                    edges.iter_mut().for_each(|(_, other)| *other = sets.parent(*other));
                }
                edges.iter().for_each(|&(vertex, other)| sets.union(vertex, other));
            }
            session.count_edges(edges.len() as u64);
        })?;
        for_pieces(session, |vertices| vertices.for_each(|vertex| _ = sets.flatten(vertex)))?;
    }
    let (giant, _) = most_common(sets);
    for_pieces(session, |vertices| {
        let mut edges = 0;
        for vertex in
            vertices.filter(|&it| sets.parent(it) != giant && sets.find(it) != sets.find(giant))
        {
            for lists in &sides {
                lists.for_each(vertex, |other| sets.union(vertex, other));
                edges += u64::from(lists.degree(vertex));
            }
        }
        session.count_edges(edges);
    })
}

/// The set that most of an even sample of the vertices are in, and their share.
fn most_common(sets: UnionFind<'_>) -> (u32, f64) {
    let mut roots: Vec<u32> = sample(sets.0.len() as u32).map(|it| sets.find(it)).collect();
    roots.sort_unstable();
    let longest = roots.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).unwrap_or(&roots);
    (longest[0], longest.len() as f64 / f64::from(SAMPLES))
}

fn sample(vertices: u32) -> impl Iterator<Item = u32> {
    (0..SAMPLES).map(move |at| (u64::from(at) * u64::from(vertices) / u64::from(SAMPLES)) as u32)
}

fn for_pieces(session: &Session<'_>, work: impl Fn(Range<u32>) + Sync) -> Result<()> {
    let count = session.vertices();
    let piece = |at: u32| at * PIECE..count.min((at * PIECE).saturating_add(PIECE));
    // In order, so that the parents that a piece points to have mostly been dealt with.
    Ok((0..count.div_ceil(PIECE))
        .par_bridge()
        .try_for_each(|at| session.checkpoint().map(|()| work(piece(at))))?)
}
