//! Edges that a program hands over, with ids that keep their type.

use std::ops::Range;

use dgraph_core::Label;
use rayon::prelude::*;

use crate::batch::{Batch, Id};
use crate::sink::Sink;
use crate::{Error, Result};

/// The most rows that a thread takes at a time.
const PIECE: usize = 1 << 15;

/// Takes the edges of [`Builder::build_with`](crate::Builder::build_with).
///
/// Ids keep their type: a negative number stays a number, and the name `"7"` a name. So they must all
/// be numbers, or all be names.
pub struct Feed<'f, 's> {
    sink: &'f mut Sink<'s>,
    seen: Kinds,
}

/// A bit for each kind of id that has come.
#[derive(Clone, Copy)]
struct Kinds(u8);

impl Kinds {
    const NAME: u8 = 1;
    const NUMBER: u8 = 2;
    const NEGATIVE: u8 = 4;
    const HUGE: u8 = 8;

    /// A number is its bits.
    #[inline(always)]
    fn take<'a>(&mut self, label: Label<'a>) -> Id<'a> {
        let (number, if_high) = match label {
            Label::Name(name) => {
                self.0 |= Self::NAME;
                return Id::Name(name);
            }
            Label::Negative(number) => (number as u64, Self::NEGATIVE),
            other => (other.as_number().unwrap_or_default(), Self::HUGE),
        };
        self.0 |= Self::NUMBER | if number > i64::MAX as u64 { if_high } else { 0 };
        Id::Number(number)
    }

    fn have(self, kinds: u8) -> bool {
        self.0 & kinds == kinds
    }
}

impl<'f, 's> Feed<'f, 's> {
    pub(crate) fn new(sink: &'f mut Sink<'s>) -> Self {
        Self { sink, seen: Kinds(0) }
    }

    /// Adds an edge. If any has a `weight`, those without one weigh 1.
    pub fn edge(&mut self, from: Label<'_>, to: Label<'_>, weight: Option<f64>) -> Result<()> {
        let (from, to) = (self.seen.take(from), self.seen.take(to));
        self.admit().and_then(|()| self.sink.edge(from, to, weight))
    }

    /// Adds a vertex, which may have no edge.
    pub fn vertex(&mut self, id: Label<'_>) -> Result<()> {
        let id = self.seen.take(id);
        self.admit().and_then(|()| self.sink.vertex(id))
    }

    /// Adds the `edge` of each row below `rows`, on all threads. For columns that is the faster way.
    pub fn edges<'a>(
        &mut self,
        rows: usize,
        edge: impl Fn(usize) -> (Label<'a>, Label<'a>, Option<f64>) + Sync,
    ) -> Result<()> {
        let (space, mut start) = (self.sink.space, 0);
        let len = (space.chunk_bytes() / 16).min(PIECE);
        while start < rows {
            let all = start..rows.min(start + len * space.threads as usize);
            let pieces: Vec<_> =
                all.clone().step_by(len).map(|it| it..all.end.min(it + len)).collect();
            match edge(start).0 {
                Label::Name(_) => self.add_named(pieces, &edge)?,
                _ => self.add_numbered(pieces, &edge)?,
            }
            start = all.end;
        }
        Ok(())
    }

    fn add_numbered<'a>(
        &mut self,
        pieces: Vec<Range<usize>>,
        edge: &(impl Fn(usize) -> (Label<'a>, Label<'a>, Option<f64>) + Sync),
    ) -> Result<()> {
        let (rules, control) = (self.sink.rules, self.sink.space.control);
        let seal = |rows: Range<usize>| {
            let (mut batch, mut seen) = (Batch::default(), Kinds(0));
            batch.numbered.ends.reserve_exact(rows.len());
            for (from, to, weight) in rows.map(edge) {
                if let (Id::Number(from), Id::Number(to)) = (seen.take(from), seen.take(to)) {
                    batch.numbered_edge(from, to, weight);
                }
            }
            (rules.seal(batch), seen)
        };
        for (sealed, seen) in
            control.install(|| pieces.into_par_iter().map(seal).collect::<Vec<_>>())?
        {
            self.seen.0 |= seen.0;
            self.admit().and_then(|()| self.sink.push(sealed))?;
        }
        Ok(())
    }

    /// All threads look the names up, and one then adds those that are new.
    fn add_named<'a>(
        &mut self,
        pieces: Vec<Range<usize>>,
        edge: &(impl Fn(usize) -> (Label<'a>, Label<'a>, Option<f64>) + Sync),
    ) -> Result<()> {
        let (names, control) = (&self.sink.names, self.sink.space.control);
        let look_up = |rows: Range<usize>| {
            let (mut batch, mut seen, mut new) = (Batch::default(), Kinds(0), Vec::new());
            let (mut last, mut indices) = ([None; 2], [0u64; 2]);
            batch.numbered.ends.reserve_exact(rows.len());
            for (at, (from, to, weight)) in rows.map(edge).enumerate() {
                for (end, label) in [from, to].into_iter().enumerate() {
                    // A source often repeats the one before.
                    if let Id::Name(name) = seen.take(label)
                        && (end == 1 || last[end] != Some(name))
                    {
                        let found = names.find(name);
                        (last[end], indices[end]) =
                            (found.map(|_| name), found.unwrap_or(0).into());
                        new.extend(found.is_none().then_some((at, end, name)));
                    }
                }
                batch.numbered_edge(indices[0], indices[1], weight);
            }
            (batch.numbered, seen, new)
        };
        for (mut pairs, seen, new) in
            control.install(|| pieces.into_par_iter().map(look_up).collect::<Vec<_>>())?
        {
            self.seen.0 |= seen.0;
            self.admit()?;
            let indices = self.sink.intern(new.iter().map(|it| it.2))?;
            new.iter()
                .zip(indices)
                .for_each(|(&(at, end, _), index)| pairs.ends[at][end] = index.into());
            self.sink.push_interned(pairs)?;
        }
        Ok(())
    }

    fn admit(&mut self) -> Result<()> {
        self.sink.is_signed = self.seen.have(Kinds::NEGATIVE);
        if self.seen.have(Kinds::NAME | Kinds::NUMBER) {
            return Err(Error::options(
                "some ids are integers and some are strings; give all one type",
            ));
        }
        if self.seen.have(Kinds::NEGATIVE | Kinds::HUGE) {
            return Err(Error::options(
                "the ids fit neither int64 nor uint64; give them as strings",
            ));
        }
        Ok(())
    }
}

impl std::fmt::Debug for Feed<'_, '_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Feed").finish_non_exhaustive()
    }
}
