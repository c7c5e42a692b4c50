//! A linear system, SCC by SCC.
//!
//! Values flow only along edges, so a vertex on no cycle is exact after one visit (`acyclic`), and
//! each other SCC is a small `system` of its own. Residuals add up over SCCs, so each may leave
//! one in proportion to its values.

mod acyclic;
mod block;
mod context;
mod contributions;
mod convergence;
mod equation;
mod exchange;
mod forms;
mod mirror;
mod program;
mod system;

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;

use self::context::{Context, ListTerms, Terms};
use self::contributions::Contributions;
use self::equation::Outflow;
use self::exchange::Exchange;
use self::system::System;
use super::partition::codec::Serde;
use super::partition::ghosts::Ghosts;
use super::partition::{Partition, Share};
use super::per_thread::PerThread;
use super::run::Sums;
use super::session::Session;
use crate::app::vertex::{Reader, Topology};
use crate::store::plan::{Batch, MOST_IN_BATCH, Piece, Plan, Stage};
use crate::summation::{self, accurate_sum};
use crate::sys::alloc::{release_freed_memory, zeroed};
use crate::{Flow, Result, SumApp};

/// The vertices that a thread turns from contributions into values at a time.
const PIECE: usize = 1 << 12;

pub fn solve_app<A: SumApp>(session: &Session<'_>, app: &A) -> Result<Sums> {
    let (topology, is_any_faint) = (Topology::load(session.store)?, AtomicBool::new(false));
    let terms = |vertices: Range<u32>, list: &mut Vec<Terms>| {
        let reader = Reader::new(&topology);
        let all = vertices.clone().map(|number| reader.vertex(number));
        list.extend(all.map(|it| Terms { constant: app.constant(it), factor: app.factor(it) }));
        let is_odd = |it: &Terms| it.is_faint() | !it.factor.is_finite();
        if !list.iter().fold(false, |any, terms| any | is_odd(terms)) {
            return;
        }
        // A vertex that sends nothing may have any factor, such as one over its degree.
        for (vertex, terms) in vertices.zip(list).filter(|(_, terms)| is_odd(terms)) {
            if app.flow().outputs().iter().all(|&it| topology.lists(it).degree(vertex) == 0) {
                terms.factor = 1.0;
            } else if terms.is_faint() {
                is_any_faint.store(true, Relaxed);
            }
        }
    };
    solve(session, &terms, &is_any_faint, app.flow(), app.is_weighted(), app.tolerance())
}

fn solve(
    session: &Session<'_>,
    terms: &ListTerms<'_>,
    is_any_faint: &AtomicBool,
    flow: Flow,
    is_weighted: bool,
    tolerance: f64,
) -> Result<Sums> {
    let (store, graph, count) = (session.store, session.graph(), session.vertices());
    let (plan, weights) = (Plan::load(store)?, graph.weight_summary().filter(|_| is_weighted));
    let longest_list = flow.inputs().iter().map(|&side| graph.max_degree(side) as u64).sum();
    let rounding = rounding(longest_list as f64, weights.is_some());
    let stages = plan.stages(flow);
    let (is_plain, sides) = (weights.is_none() && flow != Flow::Both, store.sides(flow.inputs())?);
    let partition = Partition::form(session, &stages, flow, &sides)?;
    let ghosts = partition.as_ref().map(|it| Ghosts::find(it, &sides)).transpose()?;
    let (slots, _table) = ghosts.as_ref().map(Ghosts::slots).transpose()?.unzip();
    let subscribers = ghosts.map(Ghosts::subscribe::<f64>).transpose()?;
    let held = slots.as_ref().map_or(count, |it| it.len);
    let members = most_members(session, partition.as_ref(), flow);
    let _room = store
        .reserve(8 * Contributions::len_for(held) as u64 + members * Outflow::bytes(is_plain))?;
    let sharing = partition.as_ref().zip(slots.as_ref());
    let gathers = sharing.is_some_and(|(partition, slots)| partition.gathers_apart(slots));
    let _gathered = store.reserve(if gathers { 8 * u64::from(count) } else { 0 })?;
    let scratch = store.reserve(block::Scratch::bytes(store.facts()));
    // Lists that no program takes are read in every sweep. Without cycles, none is read twice.
    let (first_ins, has_cycles) = (&sides[0], graph.largest_scc() > 1);
    let is_swept = 2 * graph.largest_scc() > count as usize
        && partition.is_none()
        && (!is_plain || system::is_scattered(first_ins, 0..count, graph.edge_count(), true));
    let ins = session.sides(flow.inputs(), is_swept)?;
    let outs = if has_cycles {
        session.sides(flow.outputs(), false)
    } else {
        store.sides(flow.outputs())
    }?;
    let mut values = zeroed::<f64>(Contributions::len_for(held));
    let contributions = Contributions::new(&mut values, count, slots.as_ref());
    let exchange = subscribers.as_ref().zip(slots.as_ref());
    let context = Context {
        session,
        terms,
        tolerance: (tolerance - rounding).max(rounding) * 0.999,
        ins: &ins,
        outs: &outs,
        longest_list,
        is_backward: flow == Flow::Backward,
        is_weighted: weights.is_some(),
        has_negative_weights: weights.is_some_and(|it| it.min < 0.0),
        is_plain,
        contributions,
        exchange: exchange.map(|(subscribers, slots)| Exchange {
            subscribers,
            slots,
            contributions,
        }),
        has_scratch: scratch.is_ok(),
    };
    let mut residual = walk(&context, &plan, &stages, flow)?;
    let (mut is_any_faint, mut gathered) = (is_any_faint.load(Relaxed), Vec::new());
    let mut all = contributions;
    if let Some((partition, slots)) = sharing {
        let notes = partition.tell(&(residual, is_any_faint))?;
        residual = notes.iter().map(|note| note.0).sum();
        is_any_faint = notes.iter().any(|note| note.1);
        store.let_go(0);
        if gathers {
            release_freed_memory();
            gathered = zeroed(count as usize + 2);
            all = Contributions::new(&mut gathered, count, None);
        }
        partition.gather(&Serde, slots, |it| contributions.at(it), |it, to| all.set(it, to))?;
        if !partition.leads() {
            return Ok(Sums {
                run: session.finish(vec![0.0; count as usize]),
                residual,
                total: 0.0,
            });
        }
    }
    let faint = if is_any_faint {
        faint_values(&Context { contributions: all, ..context })
    } else {
        Vec::new()
    };
    let mut values = if gathers { gathered } else { values };
    values.truncate(count as usize);
    values.shrink_to_fit();
    let total = to_values(terms, &mut values, &faint);
    if !total.is_finite() {
        let vertex = values.iter().position(|it| !it.is_finite()).unwrap_or(0);
        return Err(crate::Error::Diverges { vertex: store.label(vertex as u32).to_string() });
    }
    let residual = residual + rounding * total;
    if residual > tolerance * total {
        session.mark_unconverged();
    }
    Ok(Sums { run: session.finish(values), residual, total })
}

/// The most vertices of SCCs that are being solved at one time.
fn most_members(session: &Session<'_>, partition: Option<&Partition<'_>>, flow: Flow) -> u64 {
    let (count, largest) = (u64::from(session.vertices()), session.graph().largest_scc() as u64);
    let small = rayon::current_num_threads() as u64 * largest.min(MOST_IN_BATCH);
    let own = partition.map_or(count, |it| it.own().map(|it| it.len() as u64).max().unwrap_or(0));
    own.min(if flow == Flow::Both { count } else { largest.max(small) })
}

/// The most that rounding adds to the residual, as a part of the values.
fn rounding(longest_list: f64, is_weighted: bool) -> f64 {
    if is_weighted {
        return f64::EPSILON * (24.0 + longest_list);
    }
    // Plain lists are summed in four lanes, by parts of 256. A sum that is carried takes its
    // rounding along to the next vertices.
    let chain = 24.0 + longest_list.min(256.0) / 4.0 + longest_list / 256.0;
    f64::EPSILON
        * chain
        * if longest_list > 4.0 { f64::from(program::LONGEST_CARRY + 1) } else { 1.0 }
}

/// Solves this process's part of each stage, and returns the bound on the residual that it leaves.
fn walk(context: &Context<'_>, plan: &Plan<'_>, stages: &[Stage], flow: Flow) -> Result<f64> {
    let &Context { session, exchange, .. } = context;
    let partition = exchange.map(|it| it.subscribers.partition);
    let (for_systems, for_singles) = (PerThread::default(), PerThread::default());
    let solve_batch = |batch: &Batch| {
        let (mut system, mut residual, mut edges) =
            (System::new(context, &for_systems, false), 0.0, 0);
        for piece in plan.pieces(batch, flow) {
            let vertices = match piece {
                Piece::Cyclic(members) if members.len() > 1 => {
                    residual += system.solve(members, None)?;
                    continue;
                }
                Piece::Cyclic(one) => {
                    acyclic::solve_looped(context, &mut for_singles.get(), one.start)?;
                    one
                }
                Piece::Acyclic(vertices) => {
                    acyclic::solve(context, &for_singles, vertices.clone(), &batch.vertices);
                    vertices
                }
            };
            edges += context.ins[0].edge_count(vertices);
        }
        session.count_edges(edges);
        session.count_iterations(1);
        Ok(residual)
    };
    let mut residual = 0.0;
    session.walk(stages, |stage| -> Result<()> {
        let Share { own, is_shared, closes, .. } = Share::of(partition, stage);
        residual += match stage {
            Stage::Large(_) if own.is_empty() && !is_shared => 0.0,
            Stage::Large(scc) => {
                // All processes learn the residual of an SCC that they share. One counts it.
                let mut system = System::new(context, &for_systems, true);
                let residual = system.solve(scc.vertices.clone(), is_shared.then_some(own))?;
                if !is_shared || partition.is_none_or(Partition::leads) { residual } else { 0.0 }
            }
            Stage::Batches(batches) => {
                let batches = batches.par_iter().filter(|batch| batch.is_within(&own));
                batches.map(solve_batch).sum::<Result<f64>>()?
            }
        };
        exchange.zip(closes).map_or(Ok(()), |(exchange, own)| exchange.close(own, is_shared))
    })?;
    Ok(residual)
}

/// The values that their contributions do not tell, worked out from their equations, by pieces.
fn faint_values(context: &Context<'_>) -> Vec<Vec<f64>> {
    let count = context.session.vertices();
    let piece = |first: u32| {
        let (vertices, mut values) =
            (first..count.min(first.saturating_add(PIECE as u32)), Vec::new());
        context.for_each_term(vertices, false, &mut Vec::new(), |vertex, terms| {
            values.extend(
                terms.is_faint().then(|| terms.constant + context.inflow(vertex, |_| true)),
            );
        });
        values
    };
    (0..count).into_par_iter().step_by(PIECE).map(piece).collect()
}

/// Turns `contributions` into values, and returns the sum of their sizes.
fn to_values(terms: &ListTerms<'_>, contributions: &mut [f64], faint: &[Vec<f64>]) -> f64 {
    let convert = |list: &mut Vec<Terms>, (piece, values): (usize, &mut [f64])| {
        let first = (piece * PIECE) as u32;
        list.clear();
        terms(first..first + values.len() as u32, list);
        values.iter_mut().zip(&*list).for_each(|(value, terms)| *value /= terms.factor);
        if let Some(faint) = faint.get(piece) {
            let lost = values.iter_mut().zip(&*list).filter(|(_, terms)| terms.is_faint());
            lost.zip(faint).for_each(|((value, _), found)| *value = *found);
        }
        accurate_sum(values.chunks(256).map(|part| summation::in_lanes(part, f64::abs)))
    };
    let pieces = contributions.par_chunks_mut(PIECE).enumerate();
    accurate_sum(pieces.map_init(Vec::new, convert).collect::<Vec<_>>())
}
