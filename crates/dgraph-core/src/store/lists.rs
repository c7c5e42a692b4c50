//! Reading the neighbour lists and their weights.

use std::mem::MaybeUninit;
use std::ops::Range;

use super::Store;
use super::column::Column;
use super::format::{BLOCK_LEN, Kind, part};
use super::held::Held;
use super::section::Section;
use super::weights::WeightFormat;
use crate::flow::Side;
use crate::varint::{BLOCK, Buffer, Cursor, Decoder, word_at};
use crate::{Result, VertexId};

/// The lists of one side. A list that proves damaged reads as cut short, and `Store::check`
/// then fails. No neighbour is ever beyond the last vertex.
#[derive(Clone, Copy)]
pub struct Lists<'a> {
    pub(super) bytes: Section<'a>,
    pub(super) starts: Column<'a>,
    pub(super) degrees: Column<'a>,
    pub(super) weights: Option<Weights<'a>>,
    pub(super) last_vertex: u32,
    pub(super) decoder: Decoder,
    /// All of the lists, or none.
    pub(super) held: Held<'a>,
}

/// All lists of one side, and the weight of each of their entries.
#[derive(Clone, Copy)]
pub struct Whole<'a> {
    pub held: Held<'a>,
    pub weights: Option<(WeightFormat, &'a [u8])>,
}

#[derive(Clone, Copy)]
pub(super) struct Weights<'a> {
    pub bytes: Section<'a>,
    /// How many edges come before each list.
    starts: Column<'a>,
    /// The same, if the lists are unpacked.
    held_starts: &'a [u32],
    pub format: WeightFormat,
}

impl Weights<'_> {
    /// The byte of the first weight of `vertex`.
    #[inline(always)]
    pub fn first(&self, vertex: u32) -> usize {
        let held = self.held_starts.get(vertex as usize).map(|&it| it as usize);
        held.unwrap_or_else(|| self.starts.get(vertex as usize) as usize)
            .wrapping_mul(self.bytes.width)
    }

    /// Starts loading what [`Self::first`] reads.
    #[inline(always)]
    pub fn prefetch_first(&self, vertex: u32) {
        self.starts.prefetch(vertex);
    }

    /// Folds over `neighbors` with the weights from byte `at` on.
    #[inline(always)]
    fn fold<B>(
        &self,
        at: usize,
        neighbors: &[u32],
        state: B,
        mut fold: impl FnMut(B, (VertexId, f64)) -> B,
    ) -> B {
        let Self { bytes, format, .. } = self;
        let range = at..at.wrapping_add(neighbors.len() * bytes.width);
        if !bytes.admit(range.clone()) {
            return state;
        }
        let ends = neighbors.iter().map(|&neighbor| VertexId(neighbor));
        if *format == WeightFormat::U8 {
            let weights = bytes.data.get(range).unwrap_or_default();
            return ends.zip(weights.iter().map(|&it| f64::from(it))).fold(state, fold);
        }
        let weight = |index| format.read(bytes.data, at + index * bytes.width);
        ends.enumerate().fold(state, |state, (index, end)| fold(state, (end, weight(index))))
    }
}

impl Store {
    /// The lists of `side`, unless the store is known to be damaged.
    pub fn lists(&self, side: Side) -> Result<Lists<'_>> {
        let section = |kind, part| Section::new(self, kind, part);
        self.check()?;
        Ok(Lists {
            bytes: section(Kind::Lists(side), part::NEIGHBORS),
            starts: Column::open(section(Kind::Index(side), part::LIST_STARTS))?,
            degrees: Column::open(section(Kind::Degrees(side), part::ONLY))?,
            weights: self.facts().weights.map(|weights| Weights {
                bytes: section(Kind::Lists(side), part::WEIGHTS),
                starts: Column::new(section(Kind::Index(side), part::EDGE_STARTS)),
                held_starts: &[],
                format: weights.format,
            }),
            last_vertex: self.facts().vertices.saturating_sub(1),
            decoder: self.decoder,
            held: Held::NONE,
        })
    }

    /// The lists of each of `sides`.
    pub(crate) fn sides(&self, sides: &[Side]) -> Result<Vec<Lists<'_>>> {
        sides.iter().map(|&side| self.lists(side)).collect()
    }
}

impl<'a> Lists<'a> {
    /// The same lists, read from `held`, which has them all.
    pub(crate) fn unpacked(self, held: Held<'a>) -> Self {
        let weights = self.weights.map(|it| Weights { held_starts: held.starts, ..it });
        Self { held, weights, ..self }
    }

    #[inline(always)]
    pub(crate) fn is_unpacked(&self) -> bool {
        !self.held.starts.is_empty()
    }

    /// All of the lists, if they are unpacked.
    #[inline(always)]
    pub(crate) fn held(&self) -> Option<Held<'a>> {
        self.is_unpacked().then_some(self.held)
    }

    /// How many lists there are.
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.degrees.len()
    }

    /// The length of the list of `vertex`.
    #[inline(always)]
    pub fn degree(&self, vertex: u32) -> u32 {
        self.degrees.at(vertex)
    }

    /// Where the lists of `vertices` lie.
    #[inline(always)]
    pub(super) fn bytes_of(&self, Range { start, end }: Range<u32>) -> Range<usize> {
        self.starts.get(start as usize) as usize..self.starts.get(end as usize) as usize
    }

    /// A measure of the work of reading the lists of `vertices`: their bytes, and one for each.
    #[inline(always)]
    pub fn work(&self, vertices: Range<u32>) -> u64 {
        (self.bytes_of(vertices.clone()).len() as u64).saturating_add(vertices.len() as u64)
    }

    /// The edges of `vertices`.
    pub(crate) fn edge_count(&self, vertices: Range<u32>) -> u64 {
        let degrees = self.degrees;
        vertices.map(|vertex| degrees.get(vertex as usize)).fold(0, u64::wrapping_add)
    }

    /// The bytes of the files that reading the lists of `vertices` brings in.
    pub(crate) fn footprint(&self, vertices: Range<u32>, weighted: bool) -> u64 {
        let of_weights = self.weights.filter(|_| weighted).map_or(0, |it| {
            let bytes = it.first(vertices.end).saturating_sub(it.first(vertices.start));
            bytes.min(it.bytes.len) + vertices.len() * it.starts.width()
        });
        let index = vertices.len() * (self.starts.width() + self.degrees.width());
        self.work(vertices).min(self.bytes.len as u64) + (of_weights + index) as u64
    }

    /// Cuts `vertices` into consecutive pieces of about `work` each.
    pub fn split(&self, vertices: Range<u32>, work: u64) -> Vec<Range<u32>> {
        let mut pieces = Vec::new();
        let mut start = vertices.start;
        while start < vertices.end {
            let piece = self.piece(start..vertices.end, work);
            start = piece.end;
            pieces.push(piece);
        }
        pieces
    }

    /// The first of the pieces that [`Self::split`] makes.
    pub fn piece(&self, Range { start, end }: Range<u32>, work: u64) -> Range<u32> {
        let (mut low, mut high) = (start + 1, end);
        while low < high {
            let middle = low + (high - low) / 2;
            if self.work(start..middle) < work { low = middle + 1 } else { high = middle }
        }
        start..low
    }

    /// The neighbours of `vertex`, ascending.
    #[inline(always)]
    pub fn neighbors(&self, vertex: u32) -> Neighbors<'_> {
        if let Some(list) = self.held.get(vertex) {
            return self.replay(list);
        }
        let Range { start: at, end } = self.bytes_of(vertex..vertex + 1);
        let ready = if self.bytes.is_ready(&(at..end)) { end } else { at };
        Neighbors { lists: self, decoded: &[], at, ready, end, cursor: Cursor::new(vertex) }
    }

    /// The lowest neighbour of `vertex`.
    #[inline(always)]
    pub fn first(&self, vertex: u32) -> Option<u32> {
        if let Some(list) = self.held.get(vertex) {
            return list.first().copied();
        }
        let Range { start: at, end } = self.bytes_of(vertex..vertex + 1);
        let is_there = at < end && self.bytes.admit(at..end.min(at.saturating_add(5)));
        is_there
            .then(|| Cursor::new(vertex).step(word_at(self.bytes.data, at)).0.min(self.last_vertex))
    }

    /// A list that is already decoded, as an iterator of the same type.
    #[inline(always)]
    pub fn replay<'b>(&'b self, decoded: &'b [u32]) -> Neighbors<'b> {
        Neighbors { lists: self, decoded, at: 0, ready: 0, end: 0, cursor: Cursor::new(0) }
    }

    /// The neighbours of `vertex` with the weights of the edges.
    #[inline(always)]
    pub fn edges(&self, vertex: u32) -> Edges<'_> {
        self.with_weights(vertex, self.neighbors(vertex))
    }

    /// Adds the weights to `neighbors`, the list of `vertex`.
    #[inline(always)]
    pub fn with_weights<'b>(&self, vertex: u32, neighbors: Neighbors<'b>) -> Edges<'b> {
        let weights = neighbors.lists.weights.as_ref();
        Edges { neighbors, weights, at: weights.map_or(0, |it| it.first(vertex)), otherwise: 1.0 }
    }

    /// The stored weights from those of `edges` on, which count within the list of `vertex`. Damage
    /// reads as no weights.
    #[inline(always)]
    pub(crate) fn weights_of(
        &self,
        vertex: u32,
        edges: Range<usize>,
    ) -> Option<(WeightFormat, &[u8])> {
        let weights @ Weights { bytes, format, .. } = self.weights.as_ref()?;
        let first = weights.first(vertex).wrapping_add(edges.start * bytes.width);
        let is_there = bytes.admit(first..first.wrapping_add(edges.len() * bytes.width));
        Some((*format, bytes.data.get(first..).filter(|_| is_there)?))
    }

    /// The unpacked lists, with all their weights if `weighted`. Damage leaves nothing.
    pub(crate) fn whole(&self, weighted: bool) -> Option<Whole<'a>> {
        let weights = self.weights.filter(|_| weighted);
        let admit = |it: Weights<'_>| it.bytes.verify().is_ok() && it.bytes.admit(0..it.bytes.len);
        let is_there = self.is_unpacked() && weights.is_none_or(admit);
        is_there.then(|| Whole {
            held: self.held,
            weights: weights.map(|it| (it.format, it.bytes.data)),
        })
    }

    /// Calls `visit` with each neighbour of `vertex`.
    #[inline(always)]
    pub fn for_each(&self, vertex: u32, mut visit: impl FnMut(u32)) {
        self.neighbors(vertex).fold_blocks((), |(), block| block.iter().for_each(|&it| visit(it)));
    }

    /// Appends the neighbours of `vertex` to `out`.
    #[inline(always)]
    pub fn append(&self, vertex: u32, out: &mut Vec<u32>) {
        self.neighbors(vertex).fold_blocks((), |(), block| out.extend_from_slice(block));
    }

    /// Starts loading what the vertices soon after `queue[at]` will need: first the index, and
    /// when that has arrived, the list itself.
    #[inline(always)]
    pub fn prefetch_ahead(&self, queue: &[u32], at: usize) {
        if let Some(&far) = queue.get(at + 16) {
            self.prefetch_index(far);
        }
        if let Some(&near) = queue.get(at + 8) {
            self.prefetch_list(near, false);
        }
    }

    /// Runs `work`, compiled for the widest vectors of this processor as far as it is inlined.
    #[inline(always)]
    pub fn widen<T>(&self, work: impl FnOnce() -> T) -> T {
        self.decoder.widen(work)
    }

    /// Admits the next stretch of a list, and returns up to where blocks may start in it. Going
    /// by stretches keeps a list larger than the budget within it.
    #[cold]
    fn admit(&self, at: usize, end: usize) -> Option<usize> {
        let stop = end.min(at.saturating_add(BLOCK_LEN));
        // After damage, an index may lead through all that was checked before.
        (self.bytes.admit(at..stop) && !self.bytes.is_store_damaged())
            .then(|| if stop == end { end } else { stop - BLOCK })
    }
}

/// The in- or out-neighbours of a vertex, once for each edge, in ascending [`VertexId`] order.
///
/// `fold`, and what is built on it (`for_each`, `sum`, `min`, `count`), decodes with vector
/// instructions. A `for` loop decodes one neighbour at a time, which wins only if it stops early.
#[derive(Clone)]
pub struct Neighbors<'a> {
    lists: &'a Lists<'a>,
    /// What is left of a list that was decoded beforehand. Then there are no bytes to read.
    decoded: &'a [u32],
    at: usize,
    /// A block that starts before this may be decoded.
    ready: usize,
    end: usize,
    cursor: Cursor,
}

impl<'a> Neighbors<'a> {
    /// The sum of `value` over the neighbours. It is faster than `map(value).sum()`, and a long
    /// list rounds less: once for every 256 neighbours, and at most 70 times besides.
    #[inline(always)]
    pub fn sum_by(self, mut value: impl FnMut(VertexId) -> f64) -> f64 {
        self.fold_blocks(
            0.0,
            #[inline(always)]
            |sum, block| sum + crate::summation::in_parts(block, |it| value(VertexId(it))),
        )
    }

    /// These neighbours as edges that each have `weight`.
    #[inline(always)]
    pub(crate) fn all_weighing(self, weight: f64) -> Edges<'a> {
        Edges { neighbors: self, weights: None, at: 0, otherwise: weight }
    }

    #[inline(always)]
    fn has_more(&mut self) -> bool {
        if self.at < self.ready {
            return true;
        }
        if self.at >= self.end {
            return false;
        }
        match self.lists.admit(self.at, self.end) {
            Some(ready) => self.ready = ready,
            None => self.end = self.at,
        }
        self.at < self.ready
    }

    /// Folds over the neighbours' raw numbers, at most 256 at a time unless they were decoded before.
    /// A block may be empty.
    #[inline(always)]
    pub(crate) fn fold_blocks<B>(self, mut state: B, mut fold: impl FnMut(B, &[u32]) -> B) -> B {
        if self.end == 0 {
            return fold(state, self.decoded);
        }
        let (mut buffer, mut rest) = ([MaybeUninit::uninit(); _], self);
        while rest.at < rest.end {
            state = fold(state, rest.next_block(&mut buffer));
        }
        state
    }

    #[inline(never)]
    fn next_block<'b>(&mut self, buffer: &'b mut Buffer) -> &'b [u32] {
        if !self.has_more() {
            return &[];
        }
        let Lists { bytes, decoder, last_vertex, .. } = self.lists;
        let (data, len) = (bytes.data.get(self.at..).unwrap_or_default(), self.end - self.at);
        let (block, taken) = decoder.decode(data, len, &mut self.cursor, *last_vertex, buffer);
        self.at += taken;
        if taken == 0 {
            bytes.report("a neighbour list ends inside a number");
            self.end = self.at;
            return &[];
        }
        block
    }
}

impl Iterator for Neighbors<'_> {
    type Item = VertexId;

    #[inline(always)]
    fn next(&mut self) -> Option<VertexId> {
        if let Some(&neighbor) = self.decoded.split_off_first() {
            return Some(VertexId(neighbor));
        }
        self.has_more().then(|| {
            let (neighbor, taken) = self.cursor.step(word_at(self.lists.bytes.data, self.at));
            self.at += taken;
            VertexId(neighbor.min(self.lists.last_vertex))
        })
    }

    #[inline(always)]
    fn fold<B, F: FnMut(B, VertexId) -> B>(self, state: B, mut fold: F) -> B {
        self.fold_blocks(
            state,
            #[inline(always)]
            |mut state, block| {
                for &neighbor in block {
                    state = fold(state, VertexId(neighbor));
                }
                state
            },
        )
    }
}

/// The in- or out-edges of a vertex: the vertex at the other end, and the weight.
///
/// In a graph without weights each is 1. The order, and the advice on `fold`, are those of
/// [`Neighbors`].
#[derive(Clone)]
pub struct Edges<'a> {
    neighbors: Neighbors<'a>,
    weights: Option<&'a Weights<'a>>,
    /// The byte of the next weight.
    at: usize,
    /// The weight of each edge if there are no `weights`.
    otherwise: f64,
}

impl Iterator for Edges<'_> {
    type Item = (VertexId, f64);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let neighbor = self.neighbors.next()?;
        let Some(Weights { bytes, format, .. }) = self.weights else {
            return Some((neighbor, self.otherwise));
        };
        let at = self.at;
        self.at = at.wrapping_add(bytes.width);
        bytes.admit(at..self.at).then(|| (neighbor, format.read(bytes.data, at)))
    }

    #[inline(always)]
    fn fold<B, F: FnMut(B, Self::Item) -> B>(self, state: B, mut fold: F) -> B {
        let Self { neighbors, weights, mut at, otherwise } = self;
        let Some(weights) = weights else {
            return neighbors.fold(state, |state, neighbor| fold(state, (neighbor, otherwise)));
        };
        neighbors.fold_blocks(
            state,
            #[inline(always)]
            |state, block| {
                let next = at.wrapping_add(block.len() * weights.bytes.width);
                weights.fold(std::mem::replace(&mut at, next), block, state, &mut fold)
            },
        )
    }
}

impl std::fmt::Debug for Neighbors<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}

impl std::fmt::Debug for Edges<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
