//! Forking, behind `dyn`. Rayon's own is compiled anew for each closure, which would be a third of
//! the code of a crate of apps.

use std::convert::Infallible;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

/// Shows `visit` runs of the numbers below `count`, side by side. With no more numbers than threads,
/// each is a run.
pub fn try_for_each_run<E: Send>(
    count: usize,
    visit: &(dyn Fn(Range<usize>) -> Result<(), E> + Sync),
) -> Result<(), E> {
    let halve = |run: Range<usize>| match run.start + run.len() / 2 {
        middle if middle > run.start => (run.start..middle, Some(middle..run.end)),
        _ => (run, None),
    };
    rayon::iter::split(0..count, halve).try_for_each(visit)
}

/// What `visit` makes of each of `items` and its number. Each should be much work.
pub fn try_map<T: Send, R: Send, E: Send>(
    items: impl Iterator<Item = T>,
    visit: impl Fn(usize, T) -> Result<R, E> + Sync,
) -> Result<Vec<R>, E> {
    let cells = Vec::from_iter(items.map(|it| Mutex::new((Some(it), None))));
    try_for_each_run(cells.len(), &|run| {
        for at in run {
            let (item, outcome) = &mut *cells[at].lock().unwrap_or_else(PoisonError::into_inner);
            *outcome = item.take().map(|it| visit(at, it)).transpose()?;
        }
        Ok(())
    })?;
    Ok(cells.into_iter().filter_map(|it| it.into_inner().ok()?.1).collect())
}

/// The same where nothing fails.
pub fn map<T: Send, R: Send>(
    items: impl Iterator<Item = T>,
    visit: impl Fn(usize, T) -> R + Sync,
) -> Vec<R> {
    let Ok(all) = try_map(items, |at, it| Ok::<_, Infallible>(visit(at, it)));
    all
}

/// Runs `work` on a thread of `pool`, or else of the current one. From there, forking is cheap.
pub fn within<T: Send>(pool: Option<&rayon::ThreadPool>, work: impl FnOnce() -> T + Send) -> T {
    fn run(pool: Option<&rayon::ThreadPool>, work: &mut (dyn FnMut() + Send)) {
        match pool {
            Some(pool) => pool.install(work),
            None => rayon::scope(|_| work()),
        }
    }
    let (mut work, mut outcome) = (Some(work), None);
    run(pool, &mut || outcome = work.take().map(|it| it()));
    outcome.expect("the work has run")
}
