//! Consecutive SCCs of one vertex each. One visit makes a vertex exact.
//!
//! In a deep DAG each level waits for the one before, but the cache misses need not: most sources
//! lie far back and are final. So all threads first sum those for a window of vertices, and one
//! thread then adds the few that lie within the window.

use std::ops::Range;

use rayon::prelude::*;

use super::context::{Context, Terms};
use crate::Result;
use crate::engine::control::keep_threads_awake;
use crate::engine::per_thread::PerThread;
use crate::flow::directed;
use crate::store::decoded::Decoded;

/// The work of one thread's part of a window.
const PIECE: u64 = 1 << 15;

/// The buffers of one thread.
#[derive(Default)]
pub struct Scratch {
    decoded: Decoded,
    terms: Vec<Terms>,
}

/// Solves `vertices`, which are on no cycle and lie in `batch`.
pub fn solve(
    context: &Context<'_>,
    scratch: &PerThread<Scratch>,
    vertices: Range<u32>,
    batch: &Range<u32>,
) {
    let &Context { contributions, is_plain, is_backward, .. } = context;
    let (ins, threads) = (&context.ins[0], rayon::current_num_threads());
    if threads == 1 || !is_plain || ins.work(vertices.clone()) < 2 * PIECE {
        let Scratch { decoded, terms } = &mut *scratch.get();
        return context.for_each_term(vertices, is_backward, terms, |vertex, terms| {
            let inflow =
                match is_plain.then(|| decoded.onward(ins, vertex, batch, is_backward)).flatten() {
                    Some((entries, len)) => contributions.sum_ahead(entries, len),
                    None => context.inflow(vertex, |_| true),
                };
            contributions.set(vertex, terms.factor * (terms.constant + inflow));
        });
    }
    let mut parts: Vec<Part> = (0..threads).map(|_| Part::default()).collect();
    let mut pieces = ins.split(vertices, PIECE);
    if is_backward {
        pieces.reverse();
    }
    for window in pieces.chunks(threads) {
        let (first, last) = (&window[0], &window[window.len() - 1]);
        let all = first.start.min(last.start)..first.end.max(last.end);
        keep_threads_awake();
        parts.par_iter_mut().zip(window).for_each(|(part, vertices)| {
            part.sum_far(context, &mut scratch.get(), vertices, &all);
        });
        parts.iter().zip(window).for_each(|(part, it)| part.add_near(context, it.clone()));
    }
}

/// Solves a vertex whose only cycles are its loops, which have a closed form.
pub fn solve_looped(context: &Context<'_>, scratch: &mut Scratch, vertex: u32) -> Result<()> {
    let (mut loops, mut diverges) = (0.0, false);
    context.for_each(context.ins, vertex, |source, weight| {
        loops += if source == vertex { weight } else { 0.0 }
    });
    context.for_each_term(vertex..vertex + 1, false, &mut scratch.terms, |_, terms| {
        let inflow = terms.constant + context.inflow(vertex, |source| source != vertex);
        if inflow != 0.0 {
            diverges = (terms.factor * loops).abs() >= 1.0;
            context.contributions.set(vertex, terms.factor * inflow / (1.0 - terms.factor * loops));
        }
    });
    if diverges { Err(context.diverges(vertex)) } else { Ok(()) }
}

/// One thread's part of a window.
#[derive(Default)]
struct Part {
    /// For each vertex, its terms with the far sources added in, and the count of the near ones.
    far: Vec<(Terms, u32)>,
    near: Vec<u32>,
}

/// In place of a count: the list is too long to hold, and none of it was summed.
const LONG: u32 = u32::MAX;

impl Part {
    fn sum_far(
        &mut self,
        context: &Context<'_>,
        Scratch { decoded, terms }: &mut Scratch,
        vertices: &Range<u32>,
        window: &Range<u32>,
    ) {
        let &Context { ins, contributions, is_backward, .. } = context;
        self.far.clear();
        self.near.clear();
        context.for_each_term(vertices.clone(), is_backward, terms, |vertex, mut terms| {
            let Some((entries, len)) = decoded.onward(&ins[0], vertex, vertices, is_backward)
            else {
                return self.far.push((terms, LONG));
            };
            let sources = &entries[..len];
            let (before, is_near) = (self.near.len(), |it: &&u32| window.contains(it));
            match is_backward {
                true => sources.iter().take_while(is_near).for_each(|&it| self.near.push(it)),
                false => {
                    sources.iter().rev().take_while(is_near).for_each(|&it| self.near.push(it))
                }
            }
            let count = self.near.len() - before;
            let far = &entries[if is_backward { count } else { 0 }..];
            terms.constant += contributions.sum_ahead(far, len - count);
            self.far.push((terms, count as u32));
        });
    }

    fn add_near(&self, context: &Context<'_>, vertices: Range<u32>) {
        let (contributions, mut near) = (context.contributions, &self.near[..]);
        for (vertex, &(terms, count)) in directed(vertices, context.is_backward).zip(&self.far) {
            let inflow = match count {
                0 => 0.0,
                LONG => context.inflow(vertex, |_| true),
                _ => contributions.sum(near.split_off(..count as usize).unwrap_or_default()),
            };
            contributions.set(vertex, terms.factor * (terms.constant + inflow));
        }
    }
}
