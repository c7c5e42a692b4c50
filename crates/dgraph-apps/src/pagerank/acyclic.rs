//! Consecutive SCCs of one vertex each. One visit makes a vertex exact.
//!
//! In a deep DAG each level waits for the one before, but the cache misses need not: most sources
//! lie far back and are final. So all threads first sum those for a window of vertices, and one
//! thread then adds the few that lie within the window.

use std::ops::Range;

use dgraph_core::internal::keep_threads_awake;
use rayon::prelude::*;

use super::kernel::Context;

/// The work of one thread's part of a window.
const PIECE: u64 = 1 << 15;

/// Solves `vertices`, which are on no cycle.
pub fn solve(context: &Context<'_>, vertices: Range<u32>) {
    let Context { model, ins, .. } = context;
    let threads = rayon::current_num_threads();
    if threads == 1 || model.is_weighted() || ins.work(vertices.clone()) < 2 * PIECE {
        let decoded = &mut context.scratch().ins;
        return vertices.clone().for_each(|vertex| {
            let is_short =
                !model.is_weighted() && decoded.list(ins, vertex, vertices.end).is_some();
            let inflow = match is_short {
                true => context.shares.sum_ahead(decoded, decoded.place_of(vertex)),
                false => model.inflow(ins, vertex, |it| context.shares.get(it)),
            };
            settle(context, vertex, inflow);
        });
    }
    let mut parts: Vec<Part> = (0..threads).map(|_| Part::default()).collect();
    for window in ins.split(vertices, PIECE).chunks(threads) {
        keep_threads_awake();
        parts.par_iter_mut().zip(window).for_each(|(part, vertices)| {
            part.sum_far(context, vertices.clone(), window[0].start);
        });
        parts.iter().zip(window).for_each(|(part, it)| part.add_near(context, it.clone()));
    }
}

/// Solves a vertex whose only cycles are its loops, which have a closed form.
pub fn solve_looped(Context { model, ins, shares, .. }: &Context<'_>, vertex: u32) {
    let mut loops = 0.0;
    model.for_each(ins, vertex, |source, weight| {
        loops += if source == vertex { weight } else { 0.0 }
    });
    // Its own share is still zero.
    let rank =
        model.teleport(vertex) + model.damping * model.inflow(ins, vertex, |it| shares.get(it));
    shares.set(vertex, rank / (model.divisor(vertex) - model.damping * loops));
}

#[inline(always)]
fn settle(Context { model, shares, .. }: &Context<'_>, vertex: u32, inflow: f64) {
    shares.set(vertex, (model.teleport(vertex) + model.damping * inflow) / model.divisor(vertex));
}

/// One thread's part of a window.
#[derive(Default)]
struct Part {
    /// For each vertex, the sum of its far sources and the count of its near ones.
    far: Vec<(f64, u32)>,
    near: Vec<u32>,
}

/// In place of a count: the list is too long to hold, and none of it was summed.
const LONG: u32 = u32::MAX;

impl Part {
    fn sum_far(&mut self, context: &Context<'_>, vertices: Range<u32>, window: u32) {
        let (Context { ins, shares, .. }, decoded) = (context, &mut context.scratch().ins);
        self.far.clear();
        self.near.clear();
        for vertex in vertices.clone() {
            let Some(sources) = decoded.list(ins, vertex, vertices.end) else {
                self.far.push((0.0, LONG));
                continue;
            };
            let near = sources.iter().rev().take_while(|&&source| source >= window);
            let before = self.near.len();
            near.for_each(|&source| self.near.push(source));
            let (count, entries) = (self.near.len() - before, decoded.place_of(vertex));
            self.far.push((
                shares.sum_ahead(decoded, entries.start..entries.end - count),
                count as u32,
            ));
        }
    }

    fn add_near(&self, context: &Context<'_>, vertices: Range<u32>) {
        let (Context { model, ins, shares, .. }, mut near) = (context, &self.near[..]);
        for (vertex, &(far, count)) in vertices.zip(&self.far) {
            let inflow = match count {
                0 => far,
                LONG => model.inflow(ins, vertex, |it| shares.get(it)),
                _ => far + shares.sum(near.split_off(..count as usize).unwrap_or_default()),
            };
            settle(context, vertex, inflow);
        }
    }
}
