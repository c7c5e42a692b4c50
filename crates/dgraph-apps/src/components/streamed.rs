//! Weak components of edges that can only be scanned. Vertices are numbered in id order here, so
//! the least member of a set is its label.

use std::sync::atomic::Ordering::Relaxed;

use dgraph_core::internal::{Session, as_atomic, filled};

use super::union_find::UnionFind;
use crate::Result;
use crate::scan::{EdgeScan, pass};

pub fn unite(session: &Session<'_>, edges: &dyn EdgeScan) -> Result<Vec<u32>> {
    let mut parents = filled(session.vertices() as usize, |vertex| vertex as u32);
    let sets = UnionFind(as_atomic(&mut parents));
    pass(session, edges, |_| true, &|edges| {
        edges.iter().for_each(|&[from, to]| sets.union(from, to))
    })?;
    (0..session.vertices()).for_each(|vertex| _ = sets.flatten(vertex));
    session.count_iterations(1);
    Ok(parents)
}

/// Each edge gives both its ends the lesser label. A pass reads only the blocks of the vertices
/// that the one before changed. A block lists its edges by one end only, so a change at the other
/// end may go unseen: the run ends when a pass over everything changes nothing.
pub fn propagate(session: &Session<'_>, edges: &dyn EdgeScan) -> Result<Vec<u32>> {
    let count = session.vertices() as usize;
    let (mut labels, mut active, mut changed) =
        (filled(count, |vertex| vertex as u32), vec![1u8; count], vec![0u8; count]);
    let (mut passes, mut all_edges) = (0, None);
    loop {
        if passes == session.max_iterations {
            session.mark_capped();
            break;
        }
        let (shared, marks) = (as_atomic(&mut labels), as_atomic(&mut changed));
        let scanned = pass(session, edges, |vertex| active[vertex as usize] == 1, &|edges| {
            for edge in edges {
                let [a, b] = edge.map(|end| shared[end as usize].load(Relaxed));
                if a != b {
                    let higher = edge[usize::from(b > a)] as usize;
                    shared[higher].fetch_min(a.min(b), Relaxed);
                    marks[higher].store(1, Relaxed);
                }
            }
        })?;
        passes += 1;
        let was_whole = scanned == *all_edges.get_or_insert(scanned);
        std::mem::swap(&mut active, &mut changed);
        changed.fill(0);
        match active.contains(&1) {
            true => {}
            false if was_whole => break,
            false => active.fill(1),
        }
    }
    session.count_iterations(passes);
    Ok(labels)
}
