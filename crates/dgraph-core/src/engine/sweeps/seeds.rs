//! Which vertices the news from an app's seeds has reached.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::engine::bitmap::place;
use crate::engine::session::Session;
use crate::store::lists::Lists;
use crate::{Flow, Result, VertexId};

pub struct News<'a> {
    session: &'a Session<'a>,
    readers: Vec<Lists<'a>>,
    reached: Vec<AtomicU64>,
}

impl<'a> News<'a> {
    pub fn new(session: &'a Session<'a>, flow: Flow, seeds: Vec<VertexId>) -> Result<Self> {
        let reached = (0..session.vertices().div_ceil(64)).map(|_| AtomicU64::new(0)).collect();
        let news = Self { session, readers: session.store.sides(flow.outputs())?, reached };
        for seed in seeds {
            let seed = session.graph().own(seed)?;
            news.mark(seed);
            news.spread(seed..seed + 1);
        }
        Ok(news)
    }

    #[inline(always)]
    pub fn has_reached(&self, vertex: u32) -> bool {
        let (word, bit) = place(vertex);
        self.reached[word].load(Relaxed) & bit != 0
    }

    /// Tells the readers of `changed`.
    pub fn spread(&self, changed: Range<u32>) {
        let mut edges = 0;
        for (lists, vertex) in
            self.readers.iter().flat_map(|it| changed.clone().map(move |v| (it, v)))
        {
            lists.for_each(vertex, |reader| self.mark(reader));
            edges += u64::from(lists.degree(vertex));
        }
        self.session.count_edges(edges);
    }

    #[inline(always)]
    fn mark(&self, vertex: u32) {
        if !self.has_reached(vertex) {
            let (word, bit) = place(vertex);
            self.reached[word].fetch_or(bit, Relaxed);
        }
    }
}
