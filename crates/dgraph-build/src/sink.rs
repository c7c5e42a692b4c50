//! Where every reader puts what it finds.

use std::ops::RangeInclusive;

use dgraph_core::Message;

use crate::batch::{Batch, Id, MAX_NAME_LEN, Pairs};
use crate::error::quote;
use crate::estimate::Estimate;
use crate::names::Names;
use crate::spool::{Chunk, Ends, Spool};
use crate::workspace::Workspace;
use crate::{Error, Result};

/// What an input says of the direction of its edges.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    /// Each goes one way, unless the user asked for an undirected graph.
    Directed,
    /// Each goes both ways.
    Undirected,
    /// The reader gives both directions itself.
    BothGiven,
}

/// What to do with the edges that arrive.
#[derive(Clone, Copy, Default)]
pub struct EdgeRules {
    pub undirected: bool,
    pub unweighted: bool,
}

/// A batch whose numbered edges are ready for the spool. Any thread can make one.
pub struct Sealed {
    pub numbered: Chunk,
    max_number: Option<u64>,
    rest: Batch,
}

impl EdgeRules {
    pub fn seal(self, mut batch: Batch) -> Sealed {
        let pairs = std::mem::take(&mut batch.numbered);
        let max_number = pairs.ends.as_flattened().iter().copied().max();
        let ends = if max_number > Some(u32::MAX.into()) { Ends::Wide } else { Ends::Narrow };
        Sealed { numbered: self.chunk(ends, pairs), max_number, rest: batch }
    }

    fn chunk(self, kind: Ends, Pairs { mut ends, mut weights, .. }: Pairs<u64>) -> Chunk {
        weights.resize(if self.unweighted || weights.is_empty() { 0 } else { ends.len() }, 1.0);
        for at in 0..if self.undirected { ends.len() } else { 0 } {
            let [from, to] = ends[at];
            if from != to {
                ends.push([to, from]);
                weights.extend(weights.get(at).copied());
            }
        }
        let words = match kind {
            Ends::Wide => ends.as_flattened().to_vec(),
            _ => ends.iter().map(|&[from, to]| Chunk::pack(from as u32, to as u32)).collect(),
        };
        Chunk::new(kind, words, &weights)
    }
}

/// Everything that the inputs of one build held.
pub struct Sink<'a> {
    pub space: &'a Workspace<'a>,
    /// For the input being read.
    pub rules: EdgeRules,
    asked: EdgeRules,
    pending: Batch,
    batch_bytes: usize,
    pub edges: Spool<'a>,
    /// Vertices that were declared one by one, each as a loop.
    pub vertices: Spool<'a>,
    pub ranges: Vec<RangeInclusive<u64>>,
    pub max_number: Option<u64>,
    /// Whether the numbers are signed, in two's complement.
    pub is_signed: bool,
    pub names: Names,
    /// Once the names do not fit, further ones are only counted, and the build will be refused.
    pub overflow: Option<Estimate>,
    /// Whether the store too must fit in the budget.
    pub store_is_held: bool,
    /// The first id that was given as a name.
    pub first_name: Option<String>,
    pub warnings: Vec<Message>,
    /// How often edges or vertices have been taken in.
    pub deliveries: u64,
}

impl<'a> Sink<'a> {
    pub fn new(space: &'a Workspace<'a>, asked: EdgeRules) -> Self {
        let limit = (space.budget / 3).min(space.edge_memory_cap);
        Self {
            space,
            rules: asked,
            asked,
            pending: Batch::default(),
            batch_bytes: space.chunk_bytes(),
            edges: Spool::new(space, limit),
            vertices: Spool::new(space, limit / 8),
            ranges: Vec::new(),
            max_number: None,
            is_signed: false,
            names: Names::default(),
            overflow: None,
            store_is_held: false,
            first_name: None,
            warnings: Vec::new(),
            deliveries: 0,
        }
    }

    /// Sets the direction of the edges that follow.
    pub fn set_direction(&mut self, direction: Direction) -> Result<()> {
        self.flush()?;
        self.rules.undirected = match direction {
            Direction::Directed => self.asked.undirected,
            Direction::Undirected => true,
            Direction::BothGiven => false,
        };
        Ok(())
    }

    #[inline]
    pub fn edge(&mut self, from: Id<'_>, to: Id<'_>, weight: Option<f64>) -> Result<()> {
        self.pending.edge(from, to, weight);
        self.flush_if_full()
    }

    /// Declares a vertex, which may have no edge.
    pub fn vertex(&mut self, id: Id<'_>) -> Result<()> {
        self.pending.vertex(id);
        self.flush_if_full()
    }

    /// Declares `count` vertices numbered from `first`. Fails at once if they cannot fit.
    pub fn vertex_range(&mut self, first: u64, count: u64) -> Result<()> {
        self.space.edge_memory(count, 0)?;
        if let Some(more) = count.checked_sub(1) {
            let last = first.saturating_add(more);
            self.ranges.push(first..=last);
            self.deliveries += 1;
            self.max_number = self.max_number.max(Some(last));
        }
        Ok(())
    }

    #[inline]
    fn flush_if_full(&mut self) -> Result<()> {
        if self.pending.bytes() >= self.batch_bytes { self.flush() } else { Ok(()) }
    }

    /// Takes in what was given one edge or vertex at a time.
    pub fn flush(&mut self) -> Result<()> {
        let pending = std::mem::take(&mut self.pending);
        self.push(self.rules.seal(pending))
    }

    pub fn push(&mut self, Sealed { numbered, max_number, rest }: Sealed) -> Result<()> {
        self.space.control.check()?;
        self.deliveries += u64::from(max_number.is_some() || rest.bytes() > 0);
        self.edges.push(numbered)?;
        let mut lone = Batch::default();
        rest.numbered_vertices.iter().for_each(|&id| lone.numbered_edge(id, id, None));
        let lone = EdgeRules::default().seal(lone);
        self.vertices.push(lone.numbered)?;
        self.max_number = self.max_number.max(max_number).max(lone.max_number);
        if rest.named.ends.is_empty() && rest.named_vertices.is_empty() {
            return Ok(());
        }
        self.push_named(rest)
    }

    fn push_named(&mut self, batch: Batch) -> Result<()> {
        let text = |&[start, end]: &[usize; 2]| &batch.text[start..end];
        if self.first_name.is_none() {
            self.first_name = batch.first_name.as_ref().map(|name| text(name).to_owned());
        }
        let all = batch.named.ends.as_flattened().iter().chain(&batch.named_vertices).map(text);
        let indices = self.intern(all)?;
        let ends = indices.chunks_exact(2).take(batch.named.ends.len());
        let ends = ends.map(|pair| [pair[0].into(), pair[1].into()]).collect();
        let Pairs { weights, given, .. } = batch.named;
        self.edges.push(self.rules.chunk(Ends::Named, Pairs { ends, weights, given }))
    }

    /// Takes edges between the indices of ids that were given as names.
    pub fn push_interned(&mut self, pairs: Pairs<u64>) -> Result<()> {
        self.space.control.check()?;
        self.deliveries += 1;
        self.first_name.get_or_insert_with(|| self.names.get(0).to_owned());
        self.edges.push(self.rules.chunk(Ends::Named, pairs))
    }

    /// The index of each of `names`. It makes room for those that are new.
    pub fn intern<'n>(&mut self, names: impl Iterator<Item = &'n str> + Clone) -> Result<Vec<u32>> {
        if let Some(name) = names.clone().find(|name| name.len() > MAX_NAME_LEN) {
            let problem = format!("the name {} is longer than {MAX_NAME_LEN} bytes", quote(name));
            return Err(Error::TooLarge { problem });
        }
        if let Some(estimate) = &mut self.overflow {
            return Ok(names.map(|name| estimate.add_name(name)).map(|()| 0).collect());
        }
        let indices = self.names.intern_all(names);
        self.make_room_for_names().map(|()| indices)
    }

    /// Moves the edges out of the way of the names, or starts the overflow.
    pub fn make_room_for_names(&mut self) -> Result<()> {
        let room = match self.space.beside_names(self.names.len() as u64, self.names.bytes()) {
            Err(Error::Core(dgraph_core::Error::Memory { .. })) => {
                self.overflow.get_or_insert_default();
                0
            }
            other => other?,
        };
        if self.edges.bytes_in_memory() > room / 2 { self.edges.spill() } else { Ok(()) }
    }
}
