//! Sweeping one SCC until it converges.
//!
//! While much is changing, every sweep is whole. Once little is, a sweep covers only the
//! vertices that have not converged and those that read them, and costs in proportion: a value
//! can walk round a ring of millions one step a sweep. A last whole sweep confirms the result.

use std::ops::Range;

use rayon::prelude::*;

use super::app::Window;
use super::peers::Peers;
use super::updater::Updater;
use crate::{Flow, Mode, Result, SccDagApp};

/// Sweeps are partial while the unsettled vertices hold at most one part in this of the work.
const PARTIAL_BELOW: u64 = 8;
/// Bounds on the work of a block, which a thread sweeps between two looks at the others' values.
const BLOCK_WORK: Range<u64> = 1 << 14..1 << 19;
/// How many blocks a thread should get in a sweep. More make it closer to a serial sweep.
const BLOCKS_PER_THREAD: u64 = 16;

/// The vertices to solve, and the values that their updates can see.
pub struct Region<'a, T> {
    pub vertices: Range<u32>,
    /// The vertex at which `values` starts. They cover at least `vertices`.
    pub first: u32,
    pub values: &'a mut [T],
    /// Further values, all final. Empty when threads share the region.
    pub upstream: Window<'a, T>,
}

/// What a sweep calls for, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub enum Next {
    /// Every vertex in it converged.
    Settled,
    Partial,
    Whole,
}

/// The vertices that one sweep updates.
#[derive(Clone)]
pub enum Active<'a> {
    All(Range<u32>),
    /// Ascending.
    Some(&'a [u32]),
}

impl Active<'_> {
    /// Visits the vertices with the flow, in which values travel furthest in one sweep.
    #[inline(always)]
    pub fn for_each(&self, flow: Flow, mut visit: impl FnMut(u32)) {
        let len = self.len();
        for step in 0..len {
            let at = if flow == Flow::Backward { len - 1 - step } else { step };
            visit(match self {
                Self::All(range) => range.start + at as u32,
                Self::Some(list) => list[at],
            });
        }
    }

    fn len(&self) -> usize {
        match self {
            Self::All(range) => range.len(),
            Self::Some(list) => list.len(),
        }
    }

    pub fn within(&self, block: &Range<u32>) -> Self {
        match self {
            Self::All(_) => Self::All(block.clone()),
            Self::Some(list) => {
                let below = |bound| list.partition_point(|&vertex| vertex < bound);
                Self::Some(&list[below(block.start)..below(block.end)])
            }
        }
    }
}

/// Solves SCCs, and keeps its buffers from one to the next.
pub struct Sweeper<'a, A: SccDagApp> {
    pub updater: Updater<'a, A>,
    use_all_threads: bool,
    /// The vertices that the last sweep left unconverged.
    unsettled: Vec<u32>,
    /// The new values of a synchronous sweep.
    pending: Vec<A::Value>,
    /// The vertices of this partial sweep, and of the next.
    lists: (Vec<u32>, Vec<u32>),
    /// A bit for each vertex of the region. All clear between sweeps.
    marks: Vec<u64>,
}

impl<'a, A: SccDagApp> Sweeper<'a, A> {
    pub fn new(updater: Updater<'a, A>, use_all_threads: bool) -> Self {
        let use_all_threads = use_all_threads && rayon::current_num_threads() > 1;
        let (unsettled, pending, lists, marks) = Default::default();
        Self { updater, use_all_threads, unsettled, pending, lists, marks }
    }

    /// Solves `region`, or with `peers` this process's part of it.
    pub fn converge(
        &mut self,
        mut region: Region<'_, A::Value>,
        mut peers: Option<Peers<'_, A::Value>>,
    ) -> Result<()> {
        let session = self.updater.context.session;
        let all = region.vertices.clone();
        let own = peers.as_ref().map_or(all.clone(), |peers| peers.own.clone());
        let blocks = self.blocks(&own);
        let (mut active, mut woken) = std::mem::take(&mut self.lists);
        let (mut sweeps, mut whole) = (0, true);
        while !all.is_empty() {
            if sweeps == session.max_iterations {
                session.mark_capped();
                break;
            }
            sweeps += 1;
            self.unsettled.clear();
            let vertices = if whole { Active::All(own.clone()) } else { Active::Some(&active) };
            // Sharing copies whole blocks, which a sparse sweep cannot pay for.
            if blocks.len() > 1 && vertices.len() >= (own.len() / 64).max(512) {
                self.sweep_together(&mut region, &blocks, &vertices)?;
                session.advance(0)?;
            } else {
                self.sweep_alone(&mut region, &vertices);
                self.updater.checkpoint()?;
            }
            woken.clear();
            let mut next = if self.unsettled.is_empty() {
                Next::Settled
            } else {
                self.wake(&all, &own, &mut woken)
            };
            if let Some(peers) = &mut peers {
                next =
                    peers.exchange(&mut region, (!whole).then_some(&active), next, &mut woken)?;
            }
            if next == Next::Settled && whole {
                break;
            }
            whole = next != Next::Partial;
            std::mem::swap(&mut active, &mut woken);
        }
        self.lists = (active, woken);
        session.count_iterations(sweeps);
        Ok(())
    }

    /// The pieces in which threads share `vertices`, in the order of the flow.
    fn blocks(&self, vertices: &Range<u32>) -> Vec<Range<u32>> {
        if !self.use_all_threads {
            return Vec::new();
        }
        let context = self.updater.context;
        let lists = context.topology.lists(context.flow.inputs()[0]);
        let count = BLOCKS_PER_THREAD * rayon::current_num_threads() as u64;
        let work = (lists.work(vertices.clone()) / count).clamp(BLOCK_WORK.start, BLOCK_WORK.end);
        let mut blocks = lists.split(vertices.clone(), work);
        if context.flow == Flow::Backward {
            blocks.reverse();
        }
        blocks
    }

    fn sweep_alone(&mut self, region: &mut Region<'_, A::Value>, active: &Active<'_>) {
        let Self { updater, unsettled, pending, .. } = self;
        let (flow, mode) = (updater.context.flow, updater.context.mode);
        let Region { first, upstream, .. } = *region;
        let (values, is_whole) = (&mut *region.values, matches!(active, Active::All(_)));
        active.for_each(flow, |vertex| {
            if is_whole {
                updater.look_ahead(vertex);
            }
            let update = updater.update(vertex, Window { first, values }, upstream);
            match mode {
                Mode::Async => values[(vertex - first) as usize] = update.value,
                Mode::Sync => pending.push(update.value),
            }
            if !update.converged {
                unsettled.push(vertex);
            }
        });
        if mode == Mode::Sync {
            let mut new = pending.drain(..);
            active.for_each(flow, |vertex| {
                values[(vertex - first) as usize] = new.next().expect("one for each update");
            });
        }
    }

    /// Each thread sweeps a copy of one block, and the copies are written back between rounds.
    /// A synchronous sweep is a single round.
    fn sweep_together(
        &mut self,
        region: &mut Region<'_, A::Value>,
        blocks: &[Range<u32>],
        active: &Active<'_>,
    ) -> Result<()> {
        let (context, first) = (self.updater.context, region.first);
        let places =
            |block: &Range<u32>| (block.start - first) as usize..(block.end - first) as usize;
        let (sync, threads) = (context.mode == Mode::Sync, rayon::current_num_threads());
        for round in blocks.chunks(if sync { blocks.len() } else { 2 * threads }) {
            let shared = Window { first, values: &*region.values };
            let sweep_block = |block: &Range<u32>| {
                let (mut updater, mut unsettled) =
                    (Updater::new(context, block.clone()), Vec::new());
                let mut copy = shared.values[places(block)].to_vec();
                active.within(block).for_each(context.flow, |vertex| {
                    let local =
                        Window { first: block.start, values: if sync { &[] } else { &copy[..] } };
                    if matches!(active, Active::All(_)) {
                        updater.look_ahead(vertex);
                    }
                    let update = updater.update(vertex, local, shared);
                    copy[(vertex - block.start) as usize] = update.value;
                    if !update.converged {
                        unsettled.push(vertex);
                    }
                });
                updater.finish().map(|()| (copy, unsettled))
            };
            let swept: Vec<_> = round.par_iter().map(sweep_block).collect::<Result<_>>()?;
            for (block, (copy, unsettled)) in round.iter().zip(swept) {
                region.values[places(block)].copy_from_slice(&copy);
                self.unsettled.extend(unsettled);
            }
        }
        Ok(())
    }

    /// Lists the unsettled vertices and their readers in `active`, if they are few enough.
    fn wake(&mut self, all: &Range<u32>, own: &Range<u32>, active: &mut Vec<u32>) -> Next {
        let context = self.updater.context;
        let readers =
            || context.flow.inputs().iter().map(|it| context.topology.lists(it.opposite()));
        let limit = readers().map(|lists| lists.work(own.clone())).sum::<u64>() / PARTIAL_BELOW;
        let mut work = 0;
        let too_many = self.unsettled.iter().any(|&vertex| {
            work += readers().map(|lists| lists.work(vertex..vertex + 1)).sum::<u64>();
            work > limit
        });
        if too_many {
            return Next::Whole;
        }
        let words = all.len().div_ceil(64);
        if self.marks.len() < words {
            self.marks.resize(words, 0);
        }
        let mut edges = 0;
        let mut mark = |vertex: u32| {
            let at = vertex.wrapping_sub(all.start) as usize;
            if at < all.len() && self.marks[at / 64] & 1 << (at % 64) == 0 {
                self.marks[at / 64] |= 1 << (at % 64);
                active.push(vertex);
            }
        };
        for &vertex in &self.unsettled {
            mark(vertex);
            for lists in readers() {
                lists.for_each(vertex, &mut mark);
                edges += u64::from(lists.degree(vertex));
            }
        }
        context.session.count_edges(edges);
        if active.len() < words / 8 {
            active.sort_unstable();
            active.iter().for_each(|vertex| self.marks[(vertex - all.start) as usize / 64] = 0);
            return Next::Partial;
        }
        active.clear();
        for (at, word) in self.marks[..words].iter_mut().enumerate() {
            while *word != 0 {
                active.push(all.start + 64 * at as u32 + word.trailing_zeros());
                *word &= *word - 1;
            }
        }
        Next::Partial
    }
}
