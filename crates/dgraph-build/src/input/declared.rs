//! Formats that declare nodes, each with an id and perhaps a label, and join them by id.
//!
//! Whether the labels can name the vertices is known only at the end, so the edges wait in spools.

use std::path::{Path, PathBuf};

use dgraph_core::message;

use crate::batch::{Id, MAX_NAME_LEN};
use crate::error::quote;
use crate::estimate::Estimate;
use crate::names::Names;
use crate::report::Decisions;
use crate::sink::{Direction, Sink};
use crate::spool::{Chunk, Ends, Spool};
use crate::workspace::{Workspace, gathered_bytes};
use crate::{Error, ReadOptions, Result};

/// In place of a label's index: only an edge has named this id.
const UNDECLARED: u32 = u32::MAX;
/// In place of a label's index: the node has none.
const UNLABELLED: u32 = u32::MAX - 1;

/// The nodes and edges of one file, in any order.
pub struct Declared<'a> {
    /// The direction of the edges that gave none. It can be set at any time before the end.
    pub is_directed: bool,
    path: PathBuf,
    space: &'a Workspace<'a>,
    ids: Names,
    labels: Names,
    /// For each id, the index of its label.
    label_of: Vec<u32>,
    /// An id that two nodes have.
    repeated: Option<u32>,
    /// The size of the ids and labels at which memory is next checked.
    next_check: u64,
    /// Once they do not fit, further ones are only counted.
    overflow: Option<Estimate>,
    /// Undirected edges, directed ones, and those that gave no direction.
    queues: [Queue<'a>; 3],
}

struct Queue<'a> {
    spool: Spool<'a>,
    ends: Vec<u64>,
    /// Stops after the last that was given.
    weights: Vec<f64>,
}

impl Queue<'_> {
    fn flush(&mut self) -> Result<()> {
        if !self.weights.is_empty() {
            self.weights.resize(self.ends.len(), 1.0);
        }
        let (ends, weights) = (std::mem::take(&mut self.ends), std::mem::take(&mut self.weights));
        self.spool.push(Chunk::new(Ends::Narrow, ends, &weights))
    }
}

impl<'a> Declared<'a> {
    /// An empty graph, for the file at `path`.
    pub fn new(path: &Path, sink: &Sink<'a>) -> Self {
        let space = sink.space;
        let limit = space.budget.min(space.edge_memory_cap) / 16;
        let queue = |_| Queue { spool: Spool::new(space, limit), ends: vec![], weights: vec![] };
        Self {
            is_directed: false,
            path: path.to_owned(),
            space,
            ids: Names::default(),
            labels: Names::default(),
            label_of: Vec::new(),
            repeated: None,
            next_check: 0,
            overflow: None,
            queues: std::array::from_fn(queue),
        }
    }

    /// Declares a node. An empty label is none.
    pub fn node(&mut self, id: &str, label: Option<&str>) -> Result<()> {
        let index = self.index(id)?;
        if let Some(estimate) = &mut self.overflow {
            label.into_iter().for_each(|label| estimate.add_label(label));
            return Ok(());
        }
        if self.label_of[index as usize] != UNDECLARED {
            self.repeated.get_or_insert(index);
            return Ok(());
        }
        let label = label.filter(|it| !it.is_empty() && it.len() <= MAX_NAME_LEN);
        self.label_of[index as usize] = label.map_or(UNLABELLED, |it| self.labels.intern(it));
        self.check_memory();
        Ok(())
    }

    /// Adds an edge between two ids. With `None` for its direction it follows [`Self::is_directed`].
    pub fn edge(
        &mut self,
        from: &str,
        to: &str,
        weight: Option<f64>,
        is_directed: impl Into<Option<bool>>,
    ) -> Result<()> {
        let ends = Chunk::pack(self.index(from)?, self.index(to)?);
        let queue = &mut self.queues[is_directed.into().map_or(2, usize::from)];
        if let Some(weight) = weight {
            queue.weights.resize(queue.ends.len(), 1.0);
            queue.weights.push(weight);
        }
        queue.ends.push(ends);
        if 8 * queue.ends.len() >= self.space.chunk_bytes() { queue.flush() } else { Ok(()) }
    }

    /// The ids of the nodes and the ends so far.
    pub fn ids(&self) -> &Names {
        &self.ids
    }

    fn index(&mut self, id: &str) -> Result<u32> {
        if id.len() > MAX_NAME_LEN {
            let problem = format!("the id {} is longer than {MAX_NAME_LEN} bytes", quote(id));
            return Err(Error::input(&self.path, problem + "; shorten it"));
        }
        if let Some(estimate) = &mut self.overflow {
            estimate.add_name(id);
            return Ok(0);
        }
        let index = self.ids.intern(id);
        if index as usize == self.label_of.len() {
            self.label_of.push(UNDECLARED);
            self.check_memory();
        }
        Ok(index)
    }

    fn check_memory(&mut self) {
        let bytes = self.ids.bytes() + self.labels.bytes();
        if bytes >= self.next_check {
            self.next_check = bytes + (1 << 16);
            // The sink will hold one of the two sets again.
            let room = self.space.beside_names(self.ids.len() as u64, bytes);
            self.overflow = room.is_err().then(Estimate::default);
        }
    }

    fn label(&self, index: usize) -> Option<&str> {
        let label = self.label_of[index];
        (label < UNLABELLED).then(|| self.labels.get(label as usize))
    }

    /// Hands the graph to `sink`. The decisions give the direction and what names the vertices;
    /// the reader adds what it knows of the weights.
    pub fn finish(mut self, sink: &mut Sink<'_>, options: &ReadOptions) -> Result<Decisions> {
        if let Some(mut estimate) = self.overflow {
            estimate.add_names(&self.ids);
            (0..self.labels.len()).for_each(|index| estimate.add_label(self.labels.get(index)));
            let (count, bytes) = (estimate.count(), estimate.name_bytes());
            let needed = self.space.least_budget(count, gathered_bytes(count, bytes));
            return Err(dgraph_core::Error::memory(needed, self.space.budget).into());
        }
        self.queues.iter_mut().try_for_each(Queue::flush)?;
        self.warn_of_ids(sink);
        let (uses_labels, naming) = self.naming(sink, options);
        let name = |index: usize| {
            let label = self.label(index).filter(|_| uses_labels);
            Id::exact(label.unwrap_or_else(|| self.ids.get(index)))
        };
        (0..self.ids.len()).try_for_each(|index| sink.vertex(name(index)))?;

        let mut counts = [0; 2];
        for (queue, is_directed) in self.queues.iter().zip([false, true, self.is_directed]) {
            counts[usize::from(is_directed)] += queue.spool.edges();
            let direction = if is_directed { Direction::Directed } else { Direction::Undirected };
            sink.set_direction(direction)?;
            queue.spool.scan("joining edges to nodes", &mut [&mut *sink], |sink, chunk| {
                chunk.pairs().iter().enumerate().try_for_each(|(at, &[from, to])| {
                    let weight = chunk.format.map(|_| chunk.weight(at));
                    sink.edge(name(from as usize), name(to as usize), weight)
                })
            })?;
        }
        let direction = match counts {
            [0, 0] if !self.is_directed => "undirected".to_owned(),
            [0, _] => "directed".to_owned(),
            [_, 0] => "undirected".to_owned(),
            [both, one] => format!("{one} directed and {both} undirected edges"),
        };
        let example = (0..self.ids.len()).find_map(|index| match name(index) {
            Id::Name(name) => Some(format!("names as ids (such as {})", quote(name))),
            _ => None,
        });
        let kind = example.unwrap_or_else(|| "numeric ids".to_owned());
        Ok([direction].into_iter().chain(naming).chain([kind]).collect())
    }

    fn warn_of_ids(&self, sink: &mut Sink<'_>) {
        let path = self.path.display();
        if let Some(index) = self.repeated {
            sink.warnings.push(message!(
                "{}: several nodes have the id {}, and are read as one vertex",
                path,
                quote(self.ids.get(index as usize))
            ));
        }
        let undeclared = || (0..self.ids.len()).filter(|&it| self.label_of[it] == UNDECLARED);
        let count = undeclared().count();
        if let Some(first) = undeclared().next().filter(|_| count < self.ids.len()) {
            sink.warnings.push(message!(
                "{}: edges name ids that no node has ({} in all, such as {}); each becomes a vertex",
                path,
                count,
                quote(self.ids.get(first))
            ));
        }
    }

    /// Whether the labels name the vertices, and a phrase that says why, if there is a choice.
    fn naming(&self, sink: &mut Sink<'_>, options: &ReadOptions) -> (bool, Option<String>) {
        let all = || 0..self.ids.len();
        if all().all(|it| self.label(it).is_none_or(|label| label == self.ids.get(it))) {
            if options.labels == Some(true) && self.labels.len() == 0 {
                let path = self.path.display();
                sink.warnings.push(message!("{}: no node has a label, so ids are used", path));
            }
            return (false, None);
        }
        let by_ids = |why: &str| (false, Some(format!("vertices named by their ids{why}")));
        match options.labels {
            Some(false) => return by_ids(""),
            _ if self.labels.len() == self.ids.len() => {}
            None if all().any(|it| self.label(it).is_none()) => {
                return by_ids(" (some have no label)");
            }
            None => return by_ids(" (labels repeat)"),
            Some(true) => {
                let mut seen = Names::default();
                let mut names = all().map(|it| self.label(it).unwrap_or_else(|| self.ids.get(it)));
                if let Some(name) = names.find(|it| seen.len() > seen.intern(it) as usize) {
                    sink.warnings.push(message!(
                        "{}: nodes that share a label, such as {}, become one vertex; \
                         without `labels` they stay apart",
                        self.path.display(),
                        quote(name)
                    ));
                }
            }
        }
        (true, Some("vertices named by their labels".to_owned()))
    }
}
