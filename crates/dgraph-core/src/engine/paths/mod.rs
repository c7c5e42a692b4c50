//! Best paths in SCC order.
//!
//! When an SCC's turn comes, every way into it is known. A vertex on no cycle just passes its
//! value on, so a DAG takes one pass in the order its lists lie. A larger SCC is solved by
//! `buckets`, in `parts` if it does not fit, or by `improving` once an edge in it is found to
//! improve a value.

mod buckets;
mod cluster;
mod improving;
mod parts;
mod relax;
mod ring;
pub mod search;
mod sparse;
pub mod values;
mod waiting;
pub mod walk;

use self::search::Search;
use super::session::Session;
use crate::sys::alloc::repeated;
use crate::sys::fork;
use crate::{Flow, PathApp, Result};

/// On a cluster, only process 0 is sure to get the values.
pub fn solve<A: PathApp>(session: &Session<'_>, app: &A) -> Result<Vec<A::Value>> {
    let first = match session.transport {
        Some(_) => cluster::solve(session, app)?,
        None => solve_alone(session, app, true)?,
    };
    // An edge that improves a value needs its whole SCC at hand.
    first.map_or_else(|| solve_alone(session, app, false).map(Option::unwrap_or_default), Ok)
}

/// What a search with values of type `T` must have of the budget.
pub fn least_bytes<T>(session: &Session<'_>, flow: Flow) -> u64 {
    size_of::<T>() as u64 * u64::from(session.vertices()) + walk::least_bytes(session, flow)
}

fn solve_alone<A: PathApp>(
    session: &Session<'_>,
    app: &A,
    may_cut: bool,
) -> Result<Option<Vec<A::Value>>> {
    let _room = session.store.reserve(least_bytes::<A::Value>(session, app.flow()))?;
    let mut values = repeated(session.vertices() as usize, app.unreached());
    session.count_iterations(1);
    let Some((mut sources, start)) = walk::place_sources(session, app, &mut values, Some)? else {
        return Ok(Some(values));
    };
    if app.flow() == Flow::Forward {
        let starts = app.sources().into_iter().map(|it| it.0.0);
        sources = sparse::search(&Search::new(session, app, &mut values, start)?, starts)?;
    }
    let is_done = sources.is_empty()
        || fork::within(None, || {
            walk::solve(Search::new(session, app, &mut values, start)?, sources, None, may_cut)
        })?;
    Ok(is_done.then_some(values))
}
