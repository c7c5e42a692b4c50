//! Running an app over edges that can only be read from end to end.
//!
//! A pass asks only for the edges of the vertices that the one before changed. A block of a file
//! lists its edges by one end only, so a change at the other end may go unseen: the run ends when
//! a pass over everything changes nothing.

use std::sync::atomic::Ordering::Relaxed;

use super::push::Push;
use super::session::Session;
use super::sweeps;
use crate::sys::alloc::as_atomic;
use crate::{EdgeScan, Flow, Result, SccDagApp, Shared, Step};

pub fn solve<A: SccDagApp>(
    session: &Session<'_>,
    app: &A,
    edges: &dyn EdgeScan,
) -> Result<Vec<A::Value>> {
    let _room = session.reserve_per_vertex(size_of::<A::Value>() + 2)?;
    let (mut values, push) = (sweeps::first_values(session, app)?, Push::new(session, app)?);
    let (mut active, mut changed) = (vec![1u8; values.len()], vec![0u8; values.len()]);
    let mut all_edges = None;
    for pass in 1..=session.max_iterations() {
        let (shared, marks) = (Shared::new(&mut values), as_atomic(&mut changed));
        let offer = |from, to, is_reversed| {
            let edge = Step::light(from, to, 1).reversed(is_reversed);
            let value = shared.get(edge.from());
            let better = |old| Some(push.update(value, edge, old)).filter(|it| !it.converged);
            if shared.update(edge.to(), |old| better(old).map(|it| it.value)).is_some() {
                marks[to as usize].store(1, Relaxed);
            }
        };
        let visit = |edges: &[[u32; 2]]| {
            for &[source, target] in edges {
                if app.flow() != Flow::Backward {
                    offer(source, target, false);
                }
                if app.flow() != Flow::Forward {
                    offer(target, source, true);
                }
            }
        };
        let scanned = session.scan(edges, |vertex| active[vertex as usize] == 1, visit)?;
        session.count_iterations(pass);
        let was_whole = scanned == *all_edges.get_or_insert(scanned);
        std::mem::swap(&mut active, &mut changed);
        changed.fill(0);
        match active.contains(&1) {
            true => {}
            false if was_whole => return Ok(values),
            false => active.fill(1),
        }
    }
    session.mark_unconverged();
    Ok(values)
}
