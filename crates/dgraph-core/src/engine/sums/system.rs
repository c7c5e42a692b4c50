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

use super::block::{Block, Scratch};
use super::context::Context;
use super::contributions::GROUP;
use super::convergence::{Convergence, Outlook, Verdict};
use super::equation::{Pace, Survey, Totals};
use super::forms::{Form, Forms};
use super::mirror::Mirror;
use super::program::MOST_VERTICES;
use crate::Result;
use crate::engine::control::keep_threads_awake;
use crate::engine::per_thread::PerThread;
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
    turns: Vec<Turn>,
    /// Whether threads take the turns one by one, so that the lists are read from end to end.
    is_in_order: bool,
}

/// The blocks that a thread sweeps at once: one, or two programs.
type Turn = (usize, Option<usize>);

impl<'a> System<'a> {
    pub fn new(
        context: &'a Context<'a>,
        scratch: &'a PerThread<Scratch>,
        all_threads: bool,
    ) -> Self {
        Self {
            context,
            scratch,
            all_threads,
            blocks: Vec::new(),
            turns: Vec::new(),
            is_in_order: false,
        }
    }

    /// Solves the SCC `scc`, and returns the bound on the residual that it leaves. If other processes
    /// have a part of it, this one has the `shared`.
    pub fn solve(&mut self, scc: Range<u32>, shared: Option<Range<u32>>) -> Result<f64> {
        let (context @ Context { session, ins, .. }, all_threads) =
            (self.context, self.all_threads);
        let exchange = context.exchange.filter(|_| shared.is_some());
        let own = shared.unwrap_or(scc.clone());
        let edges: u64 = ins.iter().map(|it| it.edge_count(own.clone())).sum();
        let may_mirror = all_threads && context.is_plain && context.exchange.is_none();
        let compiles = context.has_scratch
            && context.is_plain
            && !is_scattered(&ins[0], own.clone(), edges, may_mirror);
        let forms = match all_threads {
            true => Forms::of_large(context, &own, edges, compiles),
            false => Forms::of_small(context, compiles),
        };
        // Each thread copies all contributions in each sweep.
        let copies = rayon::current_num_threads() as u64 * scc.len() as u64;
        let is_stored = forms.next() == Form::Equations;
        let mirrors =
            (may_mirror && is_stored && copies <= edges && session.store.can_keep(8 * copies))
                .then(|| session.store.reserve(8 * copies).ok())
                .flatten();
        self.cut(own.clone(), mirrors.is_some());
        let survey = self.set_up(&scc, &forms);
        let (shared, mut survey) = match exchange {
            Some(it) => it.share(&scc, &own, survey).map(|(it, all)| (Some(it), all))?,
            None => (None, survey),
        };
        survey.is_irregular |= context.has_negative_weights;
        session.count_edges(2 * edges);
        if survey.inflow == 0.0 {
            self.rescale(0.0, 0.0);
            return Ok(0.0);
        }
        // Over-relaxing slows a compiled step, which only a graph that is nearly symmetric repays.
        // Processes must decide alike, and any of them may have compiled.
        let has_programs = self.blocks.iter().any(|it| it.form == Form::Program);
        if (has_programs || shared.is_some()) && survey.mutual[0] < survey.mutual[1] / 3 * 2 {
            survey.mutual[0] = 0;
        }
        let outlook = Outlook::of(&survey, scc.len()).ok_or_else(|| context.diverges(scc.start))?;
        let mut progress =
            Convergence::new(outlook, !survey.is_irregular, session.max_iterations());
        let balance =
            |loss: f64| Some(survey.inflow / loss).filter(|it| it.is_finite() && *it > 0.0);
        let mut scale = balance(survey.loss).filter(|_| !survey.is_irregular).unwrap_or(1.0);
        let stored = self.blocks.iter().filter(|it| all_threads && it.form != Form::Program);
        let footprint = |it: &Block| ins[0].footprint(it.vertices.clone(), context.is_weighted);
        let bytes = stored.map(footprint).sum::<u64>() * ins.len() as u64;
        let cycling = (bytes > 0).then(|| session.store.cycle(bytes)).flatten();
        self.is_in_order = cycling.is_some();
        while progress.begin_sweep() {
            if all_threads {
                keep_threads_awake();
            }
            let pace = Pace::new(scale, progress.stride());
            let sweep = |turns: &[Turn]| {
                let sweep = match (progress.is_measured(), progress.stride() > 1.0) {
                    (true, true) => Self::sweep::<true, true>,
                    (true, false) => Self::sweep::<true, false>,
                    (false, true) => Self::sweep::<false, true>,
                    (false, false) => Self::sweep::<false, false>,
                };
                sweep(self, turns, &scc, pace, has_programs)
            };
            let totals = match &shared {
                Some(shared) => {
                    shared.sweep(&self.turns, |it| (sweep(it), self.vertices_of(it)))?
                }
                None if mirrors.is_some() => self.sweep_mirrored(&scc, pace),
                None => sweep(&self.turns),
            };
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

    /// Sets up the blocks, and the turns. Each program is paired with one far from it, so that
    /// neighbours still follow one another.
    fn set_up(&mut self, scc: &Range<u32>, forms: &Forms<'_>) -> Survey {
        let context = self.context;
        let survey = self.sum(|block, scratch| {
            let survey = block.set_up(context, scc, forms.next(), scratch);
            if block.form != Form::Program || forms.admit(|| block.excess(context)) {
                return survey;
            }
            let vertices = std::mem::take(block).vertices;
            block.vertices = vertices;
            block.set_up(context, scc, Form::Lean, scratch)
        });
        let all = 0..self.blocks.len();
        let is_program = |at: &usize| self.blocks[*at].form == Form::Program;
        let half = all.clone().filter(is_program).count().div_ceil(2);
        let mut others = all.clone().filter(is_program).skip(half);
        self.turns.clear();
        self.turns.extend(all.clone().filter(is_program).take(half).map(|it| (it, others.next())));
        self.turns.extend(all.filter(|it| !is_program(it)).map(|it| (it, None)));
        survey
    }

    fn vertices_of(&self, turns: &[Turn]) -> Vec<Range<u32>> {
        let blocks = turns.iter().flat_map(|&(first, second)| [Some(first), second]).flatten();
        blocks.map(|at| self.blocks[at].vertices.clone()).collect()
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

    fn sweep<const MEASURED: bool, const RELAXED: bool>(
        &self,
        turns: &[Turn],
        scc: &Range<u32>,
        pace: Pace,
        has_programs: bool,
    ) -> Totals {
        let (context, none) = (self.context, Block::default());
        let sweep = |&(first, second): &Turn| {
            let (block, scratch) = (&self.blocks[first], &mut *self.scratch.get());
            let other = second.map_or(&none, |at| &self.blocks[at]);
            let totals = match block.form {
                Form::Program => {
                    block.sweep_compiled::<MEASURED, RELAXED>(other, context, pace, scratch)
                }
                Form::Equations => block.sweep_stored(context, scc, pace, scratch),
                Form::Lean => block.sweep_lean(context, scc, pace, scratch),
            };
            if has_programs && block.form != Form::Program {
                context.contributions.sum_groups(block.vertices.clone());
            }
            totals
        };
        match turns {
            [only] => sweep(only),
            _ if self.is_in_order => {
                turns.iter().par_bridge().map(sweep).reduce(Totals::default, Totals::add)
            }
            _ => turns.par_iter().map(sweep).reduce(Totals::default, Totals::add),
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
            // In order, threads read from the same pages.
            blocks if self.context.session.store.is_paging() => {
                blocks.iter_mut().par_bridge().map(work).reduce(T::default, T::add)
            }
            blocks => blocks.par_iter_mut().map(work).reduce(T::default, T::add),
        }
    }
}
