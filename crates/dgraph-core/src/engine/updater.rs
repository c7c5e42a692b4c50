//! Calling the app for one vertex.

use std::cell::Cell;
use std::ops::Range;

use super::app::{Reader, Topology, Values, Vertex, Window};
use super::session::Session;
use crate::store::decoded::Decoded;
use crate::{Error, Flow, Mode, Result, SccDagApp, Update};

/// What all threads of a run share.
pub struct Context<'a, A> {
    pub app: &'a A,
    pub flow: Flow,
    pub mode: Mode,
    pub session: &'a Session<'a>,
    pub topology: &'a Topology<'a>,
}

/// One thread's way to the app, with its counters.
pub struct Updater<'a, A> {
    pub context: &'a Context<'a, A>,
    reader: Reader,
    /// The vertices that this thread goes through.
    walk: Range<u32>,
    /// Those for which decoding ahead has been decided, and the edges scanned at that time.
    stretch: (Range<u32>, u64),
    misread: Cell<Option<u32>>,
    /// The first vertex that read against the flow, and what it read.
    offence: Option<(u32, u32)>,
    forbidden: Vec<u32>,
}

impl<'a, A: SccDagApp> Updater<'a, A> {
    pub fn new(context: &'a Context<'a, A>, walk: Range<u32>) -> Self {
        let (reader, stretch, misread, forbidden) = Default::default();
        Self { context, reader, walk, stretch, misread, offence: None, forbidden }
    }

    /// Call this before updating `vertex` if those after it, with the flow, are next.
    #[inline(always)]
    pub fn look_ahead(&mut self, vertex: u32) {
        if !self.stretch.0.contains(&vertex) {
            self.decode_from(vertex);
        }
    }

    fn decode_from(&mut self, vertex: u32) {
        let Context { flow, topology, .. } = *self.context;
        let (last, scanned) = (self.stretch.0.clone(), self.reader.edges_scanned.get());
        // An app that asks for few of its lists is better off decoding those alone.
        let is_read =
            8 * (scanned - self.stretch.1) >= topology.lists(flow.inputs()[0]).work(last) / 4;
        let mut ahead = match flow {
            Flow::Backward => self.walk.start..vertex + 1,
            _ => vertex..self.walk.end,
        };
        for &side in flow.inputs() {
            ahead = Decoded::stretch(topology.lists(side), ahead, flow == Flow::Backward);
        }
        for &side in flow.inputs().iter().filter(|_| is_read) {
            self.reader.decoded[side as usize].load(topology.lists(side), ahead.clone());
        }
        self.stretch = (ahead, scanned);
    }

    #[inline(always)]
    pub fn update(
        &mut self,
        number: u32,
        local: Window<'_, A::Value>,
        shared: Window<'_, A::Value>,
    ) -> Update<A::Value> {
        if cfg!(debug_assertions) {
            self.list_forbidden(number);
        }
        let Context { app, topology, .. } = *self.context;
        let own = local.get(number).or_else(|| shared.get(number));
        let stand_in = own.expect("a vertex is in view of its own update");
        let (misread, forbidden) = (&self.misread, &self.forbidden[..]);
        let vertex = Vertex { number, topology, reader: &self.reader };
        let update = app.update(vertex, &Values { local, shared, stand_in, misread, forbidden });
        if let Some(read) = self.misread.get() {
            self.offence.get_or_insert((number, read));
        }
        update
    }

    /// Lists the neighbours that only an edge against the flow leads to. Hubs are left out, to
    /// keep debug runs linear.
    fn list_forbidden(&mut self, vertex: u32) {
        self.forbidden.clear();
        let &[side] = self.context.flow.inputs() else { return };
        let (with, against) =
            (self.context.topology.lists(side), self.context.topology.lists(side.opposite()));
        if with.degree(vertex).max(against.degree(vertex)) <= 16 {
            let allowed = |other| other == vertex || with.neighbors(vertex).any(|it| it.0 == other);
            self.forbidden
                .extend(against.neighbors(vertex).map(|it| it.0).filter(|&it| !allowed(it)));
        }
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
        self.context.session.count_edges(self.reader.edges_scanned.get());
        self.checkpoint()
    }
}
