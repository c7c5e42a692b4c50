//! Calling the app for the vertices that one thread goes through.

use std::cell::Cell;
use std::ops::Range;

use super::cache::Cache;
use super::seeds::News;
use super::view::{Lookout, View};
use crate::app::scc_dag::Window;
use crate::app::vertex::{Reader, Topology};
use crate::engine::session::Session;
use crate::flow::Side;
use crate::flow::directed;
use crate::store::decoded::Decoded;
use crate::store::lists::Lists;
use crate::sys::prefetch;
use crate::{Error, Flow, Mode, Result, SccDagApp, Update, Values};

/// The vertices whose neighbours' values are prefetched together, and the most entries of theirs.
const GROUP: u32 = 4;
const MOST_PREFETCHED: usize = 256;

/// What all threads of a run share.
pub struct Context<'a, A: SccDagApp> {
    pub app: &'a A,
    pub flow: Flow,
    pub mode: Mode,
    pub session: &'a Session<'a>,
    pub topology: &'a Topology<'a>,
    /// If the app has seeds.
    pub news: Option<News<'a>>,
    /// The lists that lead to the readers of a vertex.
    pub outs: Vec<Lists<'a>>,
    /// Whether a neighbour's value is seldom in the cache.
    pub is_scattered: bool,
    /// Any value of the app.
    pub stand_in: A::Value,
}

/// One thread's way to the app, with its buffers and counters.
pub struct Updater<'a, A: SccDagApp> {
    pub context: &'a Context<'a, A>,
    /// By side.
    decoded: [Decoded; 2],
    /// The vertices that this thread goes through.
    walk: Range<u32>,
    /// Those for which decoding ahead has been decided, and the edges scanned at that time.
    stretch: (Range<u32>, u64),
    edges_scanned: u64,
    /// The first vertex that read against the flow, and what it read.
    offence: Option<(u32, u32)>,
}

impl<'a, A: SccDagApp> Updater<'a, A> {
    pub fn new(context: &'a Context<'a, A>, walk: Range<u32>) -> Self {
        let (decoded, stretch, edges_scanned, offence) = Default::default();
        Self { context, decoded, walk, stretch, edges_scanned, offence }
    }

    /// Shows `visit` each of `vertices`, with their lists decoded ahead.
    #[inline(always)]
    pub fn pass(
        &mut self,
        mut vertices: Range<u32>,
        cache: &Cache<'_>,
        lookout: Lookout<A::Value>,
        mut visit: impl FnMut(&mut Caller<'_, A>, u32),
    ) {
        let (descending, is_scattered) =
            (self.context.app.flow() == Flow::Backward, self.context.is_scattered);
        while !vertices.is_empty() {
            let part = self.look_ahead(&vertices, descending, cache);
            vertices = if descending { vertices.start..part.start } else { part.end..vertices.end };
            self.call(
                cache,
                #[inline(always)]
                |caller| {
                    for vertex in directed(part, descending) {
                        if is_scattered && vertex % GROUP == 0 {
                            let ahead = if descending {
                                vertex.wrapping_sub(2 * GROUP)
                            } else {
                                vertex + GROUP
                            };
                            caller.prefetch_values(ahead, lookout);
                        }
                        visit(caller, vertex);
                    }
                },
            );
        }
    }

    /// Lets `work` update any vertices, with the lists that are decoded already.
    #[inline(always)]
    pub fn call<R>(&mut self, cache: &Cache<'_>, work: impl FnOnce(&mut Caller<'_, A>) -> R) -> R {
        let held = |side| {
            cache.held(self.context.topology, side).unwrap_or(self.decoded[side as usize].held())
        };
        let reader = Reader {
            held: [held(Side::In), held(Side::Out)],
            ..Reader::new(self.context.topology)
        };
        let mut caller = Caller { context: self.context, reader, offence: None };
        let outcome = work(&mut caller);
        self.edges_scanned += caller.reader.edges_scanned.get();
        self.offence = self.offence.or(caller.offence);
        outcome
    }

    /// The next of `vertices`, at least one, having decoded what it pays to decode.
    fn look_ahead(
        &mut self,
        vertices: &Range<u32>,
        descending: bool,
        cache: &Cache<'_>,
    ) -> Range<u32> {
        let Context { flow, topology, .. } = *self.context;
        if flow.inputs().iter().all(|&side| cache.held(topology, side).is_some()) {
            return vertices.clone();
        }
        let next = if descending { vertices.end - 1 } else { vertices.start };
        if !self.stretch.0.contains(&next) {
            // An app that asks for few of its lists is better off decoding those alone.
            let expected = topology.lists(flow.inputs()[0]).work(self.stretch.0.clone());
            let is_read = 8 * (self.edges_scanned - self.stretch.1) >= expected / 4;
            let walk = &self.walk;
            let mut ahead = if descending { walk.start..next + 1 } else { next..walk.end };
            for &side in flow.inputs() {
                ahead = Decoded::stretch(topology.lists(side), ahead, descending);
            }
            for &side in flow.inputs().iter().filter(|_| is_read) {
                self.decoded[side as usize].load(topology.lists(side), ahead.clone());
            }
            self.stretch = (ahead, self.edges_scanned);
        }
        let Range { start, end } = self.stretch.0;
        vertices.start.max(start.min(next))..vertices.end.min(end.max(next + 1))
    }

    /// Fails if an update read against the flow, or the run must stop for another reason.
    #[inline]
    pub fn checkpoint(&self) -> Result<()> {
        self.context.session.checkpoint()?;
        let Some((vertex, read)) = self.offence else { return Ok(()) };
        let store = self.context.topology.store;
        let name = |it: u32| match it < store.facts().vertices {
            true => store.label(it).to_string(),
            false => "of another graph".to_owned(),
        };
        Err(Error::AgainstFlow { vertex: name(vertex), read: name(read), flow: self.context.flow })
    }

    /// Hands the counters to the session. Also a checkpoint.
    pub fn finish(self) -> Result<()> {
        self.context.session.count_edges(self.edges_scanned);
        self.checkpoint()
    }
}

/// Calls the app, for as long as the decoded lists stay the same.
pub struct Caller<'a, A: SccDagApp> {
    context: &'a Context<'a, A>,
    reader: Reader<'a>,
    offence: Option<(u32, u32)>,
}

impl<A: SccDagApp> Caller<'_, A> {
    #[inline(always)]
    pub fn update(&mut self, vertex: u32, view: &View<'_, A::Value>) -> Update<A::Value> {
        let forbidden = if cfg!(debug_assertions) { self.forbidden(vertex) } else { Vec::new() };
        let misread = &Cell::new(None);
        let values = Values {
            cells: Window { first: view.first, values: view.cells },
            local: view.local(),
            shared: view.shared,
            far: view.far,
            stand_in: &self.context.stand_in,
            misread,
            forbidden: &forbidden,
        };
        let update = self.context.app.update(self.reader.vertex(vertex), &values);
        if let Some(read) = misread.get() {
            self.offence.get_or_insert((vertex, read));
        }
        update
    }

    /// Starts loading the values that the group from `first` on will read.
    #[inline(always)]
    fn prefetch_values(&self, first: u32, lookout: Lookout<A::Value>) {
        for &side in self.context.app.flow().inputs() {
            let entries = self.reader.held[side as usize].span(first, GROUP).unwrap_or_default();
            entries.iter().take(MOST_PREFETCHED).for_each(|&it| lookout.prefetch(it));
        }
    }

    /// Starts loading what the vertices soon after `list[at]` will read.
    #[inline(always)]
    pub fn prefetch_lists(&self, list: &[u32], at: usize, lookout: Lookout<A::Value>) {
        let flow = self.context.app.flow();
        let ahead = |by: usize| {
            list.get(if flow == Flow::Backward { at.wrapping_sub(by) } else { at + by })
        };
        let (Some(&far), Some(&near)) = (ahead(12), ahead(6)) else { return };
        lookout.prefetch(far);
        for &side in flow.inputs() {
            let held = &self.reader.held[side as usize];
            prefetch(held.starts, far.wrapping_sub(held.first) as usize);
            held.get(near).inspect(|list| prefetch(list, 0));
        }
    }

    /// The neighbours that only an edge against the flow leads to. Hubs are left out, to keep debug
    /// runs linear.
    fn forbidden(&self, vertex: u32) -> Vec<u32> {
        let &[side] = self.context.flow.inputs() else { return Vec::new() };
        let [with, against] = [side, side.opposite()].map(|it| self.context.topology.lists(it));
        if with.degree(vertex).max(against.degree(vertex)) > 16 {
            return Vec::new();
        }
        let allowed = |other| other == vertex || with.neighbors(vertex).any(|it| it.0 == other);
        against.neighbors(vertex).map(|it| it.0).filter(|&it| !allowed(it)).collect()
    }
}
