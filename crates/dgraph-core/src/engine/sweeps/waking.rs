//! Finding the vertices that read those that did not converge.

use std::ops::Range;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use crate::engine::rounds::{Expand, Sorter, expand, keep_from};
use crate::engine::session::Session;
use crate::store::lists::Lists;
use crate::sys::alloc::as_atomic;

#[derive(Default)]
pub struct Waker {
    /// One for each member of the SCC, all clear between calls, and then one for all others.
    marks: Vec<u8>,
    sorter: Sorter,
}

impl Waker {
    /// Adds to `woken` the members of `scc` to which `outs` lead from `unsettled`, and drops repeats.
    pub fn wake(
        &mut self,
        session: &Session<'_>,
        outs: &[Lists<'_>],
        scc: &Range<u32>,
        unsettled: &[u32],
        woken: &mut Vec<u32>,
    ) {
        self.marks.resize(self.marks.len().max(scc.len() + 1), 0);
        let marks = &mut self.marks[..=scc.len()];
        marks[scc.len()] = 1;
        expand(
            session,
            &outs[0],
            &Wake { outs, first: scc.start, marks: as_atomic(marks) },
            unsettled,
            woken,
        );
        marks[scc.len()] = 0;
        // Two threads may have found the same vertex, and the caller's own have no mark yet.
        woken.iter().for_each(|&it| marks[(it - scc.start) as usize] = 1);
        keep_from(woken, 0, |it| std::mem::take(&mut marks[(it - scc.start) as usize]) == 1);
        self.sorter.arrange(woken, scc, session.store.is_paging());
    }
}

struct Wake<'a> {
    outs: &'a [Lists<'a>],
    first: u32,
    marks: &'a [AtomicU8],
}

impl Expand for Wake<'_> {
    fn expand<const SHARED: bool>(&self, vertices: &[u32], found: &mut Vec<u32>) -> u64 {
        let mut gather = |lists: &Lists<'_>| {
            lists.gather(vertices, &mut |lists| {
                let (&Self { first, marks, .. }, before) = (self, found.len());
                found.extend_from_slice(lists.neighbors);
                keep_from(found, before, |reader| {
                    let mark = &marks[(reader.wrapping_sub(first) as usize).min(marks.len() - 1)];
                    let is_new = mark.load(Relaxed) == 0;
                    if !SHARED || is_new {
                        mark.store(1, Relaxed);
                    }
                    is_new
                });
            })
        };
        self.outs.iter().map(&mut gather).sum()
    }
}
