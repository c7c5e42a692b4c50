//! The linear system of one SCC, solved by Gauss-Seidel sweeps.
//!
//! What flows in from upstream is summed once. The edges inside the SCC are compiled into a
//! `program` once too, unless they are weighted, gain nothing from it, or would not fit in memory.
//!
//! At the solution an SCC loses as much as it takes in. Scaling its values to that balance after
//! each sweep removes the slowest mode of the error. The scale is kept as one factor, and applied
//! to the values only at the end.

use std::ops::{Add, Range};

use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::block::{Block, Scratch};
use super::context::Context;
use super::contributions::GROUP;
use super::convergence::{Convergence, Outlook, Verdict};
use super::equation::{Pace, Survey, Totals};
use super::mirror::Mirror;
use super::program::{MOST_VERTICES, Program};
use crate::Result;
use crate::engine::control::keep_threads_awake;
use crate::engine::partition::Readers;
use crate::engine::per_thread::PerThread;
use crate::engine::rounds::degree;
use crate::store::lists::Lists;

/// Bounds on the work of a block. The larger it is, the more of its sources it sees fresh.
const BLOCK_WORK: Range<u64> = 1 << 15..1 << 17;
const BLOCKS_PER_THREAD: u64 = 8;
/// Mirrored blocks are small. Two large ones would be swept at once in every sweep, each blind to
/// the other's changes, and over-relaxing would set them swinging.
const MIRRORED_PER_THREAD: u64 = 128;
const LEAST_MIRRORED: u64 = 1 << 13;

/// Whether the lists of `vertices`, with their `edges`, are long and have no runs of ids in them.
/// Then they gain nothing from a program. With a mirror to read from, shorter ones count.
pub fn is_scattered(lists: &Lists<'_>, vertices: Range<u32>, edges: u64, mirrored: bool) -> bool {
    edges >= if mirrored { 8 } else { 16 } * vertices.len() as u64
        && lists.work(vertices.clone()) - vertices.len() as u64 > edges / 5 * 6
}

/// Keeps its buffers from one SCC to the next.
pub struct System<'a> {
    context: &'a Context<'a>,
    scratch: &'a PerThread<Scratch>,
    all_threads: bool,
    blocks: Vec<Block>,
}

impl<'a> System<'a> {
    pub fn new(
        context: &'a Context<'a>,
        scratch: &'a PerThread<Scratch>,
        all_threads: bool,
    ) -> Self {
        Self { context, scratch, all_threads, blocks: Vec::new() }
    }

    /// Solves the SCC `scc`, and returns the bound on the residual that it leaves.
    pub fn solve(&mut self, scc: Range<u32>) -> Result<f64> {
        let (context @ Context { session, ins, .. }, all_threads) =
            (self.context, self.all_threads);
        let own = context.partition.filter(|_| all_threads).map_or(scc.clone(), |it| it.own(&scc));
        let edges: u64 = own.clone().map(|vertex| degree(ins, vertex)).sum();
        let may_mirror = all_threads && context.is_plain && context.partition.is_none();
        let wanted = context.may_compile && !is_scattered(&ins[0], own.clone(), edges, may_mirror);
        // Compiling also holds several copies of a list on each thread.
        let lists = 48 * context.longest_list * rayon::current_num_threads() as u64;
        let bytes = Program::bytes(own.len() as u64, edges) + lists;
        let room = (wanted && all_threads).then(|| session.store.reserve(bytes));
        let compiled = wanted && !matches!(room, Some(Err(_)));
        // Each thread copies all contributions in each sweep.
        let copies = rayon::current_num_threads() as u64 * scc.len() as u64;
        let mirrors =
            (may_mirror && !compiled && copies <= edges && session.store.can_keep(8 * copies))
                .then(|| session.store.reserve(8 * copies).ok())
                .flatten();
        self.cut(own.clone(), mirrors.is_some());
        let survey = self.sum(|block, scratch| block.set_up(context, &scc, compiled, scratch));
        let mut survey: Survey = self.combine(survey, &scc, compiled)?;
        survey.is_irregular |= context.has_negative_weights;
        session.count_edges(2 * edges);
        if survey.inflow == 0.0 {
            self.rescale(0.0, 0.0);
            return Ok(0.0);
        }
        // Over-relaxing slows a compiled step, which only a graph that is nearly symmetric repays.
        // Processes must decide alike, and any of them may have compiled.
        let is_shared = all_threads && context.partition.is_some();
        if (compiled || is_shared) && survey.mutual[0] < survey.mutual[1] / 3 * 2 {
            survey.mutual[0] = 0;
        }
        let outlook = Outlook::of(&survey, scc.len()).ok_or_else(|| context.diverges(scc.start))?;
        let mut progress =
            Convergence::new(outlook, !survey.is_irregular, session.max_iterations());
        let balance =
            |loss: f64| Some(survey.inflow / loss).filter(|it| it.is_finite() && *it > 0.0);
        let mut scale = balance(survey.loss).filter(|_| !survey.is_irregular).unwrap_or(1.0);
        while progress.begin_sweep() {
            if all_threads {
                keep_threads_awake();
            }
            let pace = Pace::new(scale, progress.stride());
            let totals = match (compiled, progress.is_measured(), progress.stride() > 1.0) {
                (true, true, true) => self.sweep_compiled::<true, true>(pace),
                (true, true, false) => self.sweep_compiled::<true, false>(pace),
                (true, false, true) => self.sweep_compiled::<false, true>(pace),
                (true, false, false) => self.sweep_compiled::<false, false>(pace),
                _ if mirrors.is_some() => self.sweep_mirrored(&scc, pace),
                _ => self.sum(|it, own| it.sweep_stored(context, &scc, pace, own)),
            };
            let totals = self.combine(totals, &scc, compiled)?;
            let loss = totals.loss * scale;
            if progress.is_measured() {
                let (bound, size) = (totals.change * scale, totals.size * scale);
                let signed = match survey.is_irregular {
                    true => bound,
                    false => ((survey.inflow - loss).abs() + 1e-11 * survey.inflow).min(bound),
                };
                match progress.judge(bound, signed, size, context.tolerance) {
                    Verdict::GoOn => {}
                    Verdict::Stop => break,
                    Verdict::Diverges => return Err(context.diverges(scc.start)),
                }
            }
            if all_threads { session.advance(0) } else { session.checkpoint() }?;
            scale *= balance(loss).filter(|_| progress.rescales()).unwrap_or(1.0);
        }
        self.rescale(scale, if survey.is_irregular { f64::NEG_INFINITY } else { 0.0 });
        if mirrors.is_some() {
            self.scratch.for_each(|it| it.mirror = Mirror::default());
        }
        session.count_edges(edges * progress.sweeps);
        session.count_iterations(progress.sweeps);
        Ok(progress.residual)
    }

    /// The sum of `own` over all processes, once they have traded the contributions they wrote.
    fn combine<T>(&self, own: T, scc: &Range<u32>, compiled: bool) -> Result<T>
    where
        T: Default + Add<Output = T> + Serialize + DeserializeOwned,
    {
        let Context { partition, contributions, .. } = self.context;
        let Some(partition) = partition.filter(|_| self.all_threads) else { return Ok(own) };
        let part = partition.own(scc);
        let all = self.context.publish(partition, Readers::Now, part.clone(), &own)?;
        if compiled {
            contributions.sum_groups(scc.start..part.start.next_multiple_of(GROUP).min(scc.end));
            contributions.sum_groups((part.end / GROUP * GROUP).max(scc.start)..scc.end);
        }
        Ok(all.into_iter().fold(T::default(), T::add))
    }

    fn rescale(&mut self, scale: f64, floor: f64) {
        let context = self.context;
        self.sum(|block, _| {
            block.rescale(context, scale, floor);
            0.0
        });
    }

    /// Cuts `vertices` into blocks that start at whole groups.
    fn cut(&mut self, vertices: Range<u32>, mirrored: bool) {
        let Self { context, all_threads, .. } = *self;
        let threads = rayon::current_num_threads() as u64;
        let work = context.ins[0].work(vertices.clone());
        let work = match (mirrored, all_threads) {
            (true, _) => (work / (MIRRORED_PER_THREAD * threads)).max(LEAST_MIRRORED),
            (_, true) => {
                // As many for each thread, and few that their vertices cut short.
                let crowded = vertices.len() as u64 / u64::from(MOST_VERTICES / 4 * 3);
                let count = (work / BLOCK_WORK.end).max(crowded).max(BLOCKS_PER_THREAD * threads);
                work.div_ceil(count.next_multiple_of(2 * threads)).max(BLOCK_WORK.start)
            }
            _ => work.clamp(BLOCK_WORK.start, BLOCK_WORK.end),
        };
        let (mut start, mut count) = (vertices.start, 0);
        while start < vertices.end {
            let most = start..vertices.end.min(start.saturating_add(MOST_VERTICES - GROUP));
            let end = context.ins[0].piece(most, work).end;
            let end = end.checked_next_multiple_of(GROUP).unwrap_or(end).min(vertices.end);
            if count == self.blocks.len() {
                self.blocks.push(Block::default());
            }
            self.blocks[count].vertices = start..end;
            (start, count) = (end, count + 1);
        }
        self.blocks.truncate(count);
    }

    /// Pairs each block with one far from it, so that neighbours still follow one another.
    fn sweep_compiled<const MEASURED: bool, const RELAXED: bool>(&self, pace: Pace) -> Totals {
        let (first, second) = self.blocks.split_at(self.blocks.len().div_ceil(2));
        let none = Block::default();
        let sweep = |at: usize| {
            let (other, scratch) = (second.get(at).unwrap_or(&none), &mut self.scratch.get());
            first[at].sweep_compiled::<MEASURED, RELAXED>(other, self.context, pace, scratch)
        };
        match first.len() {
            1 => sweep(0),
            pairs => (0..pairs).into_par_iter().map(sweep).reduce(Totals::default, Totals::add),
        }
    }

    fn sweep_mirrored(&self, scc: &Range<u32>, pace: Pace) -> Totals {
        let sweep = |at| {
            Block::sweep_mirrored(
                (&self.blocks, at),
                self.context,
                scc,
                pace,
                &mut self.scratch.get(),
            )
        };
        (0..self.blocks.len()).into_par_iter().map(sweep).reduce(Totals::default, Totals::add)
    }

    fn sum<T>(&mut self, work: impl Fn(&mut Block, &mut Scratch) -> T + Sync) -> T
    where
        T: Default + Add<Output = T> + Send,
    {
        let work = |block: &mut Block| work(block, &mut self.scratch.get());
        match &mut self.blocks[..] {
            [only] => work(only),
            blocks => blocks.par_iter_mut().map(work).reduce(T::default, T::add),
        }
    }
}
