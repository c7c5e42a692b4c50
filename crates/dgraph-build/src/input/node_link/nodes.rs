//! The list of nodes, and what the ends of links refer to in it: ids, names or positions.

use std::path::Path;

use dgraph_core::message;

use crate::batch::Id;
use crate::input::declared::Declared;
use crate::names::Names;
use crate::report::Decisions;
use crate::sink::Sink;
use crate::{ReadOptions, Result};

/// One field of every node.
#[derive(Default)]
struct Column {
    values: Names,
    indices: Vec<Option<u32>>,
}

impl Column {
    fn push(&mut self, value: Option<&str>) {
        self.indices.push(value.map(|it| self.values.intern(it)));
    }

    fn get(&self, node: usize) -> Option<&str> {
        self.indices[node].map(|it| self.values.get(it as usize))
    }

    fn is_complete(&self) -> bool {
        self.indices.iter().all(Option::is_some)
    }

    fn is_distinct(&self) -> bool {
        self.values.len() == self.indices.len()
    }

    /// How many of `ends` it holds.
    fn matches(&self, ends: &Names) -> usize {
        (0..ends.len()).filter(|&it| self.values.contains(ends.get(it))).count()
    }
}

#[derive(Default)]
pub struct Nodes {
    ids: Column,
    labels: Column,
    has_numeric_id: bool,
}

impl Nodes {
    pub fn push(
        &mut self,
        id: Option<&str>,
        is_number: bool,
        label: Option<&str>,
        sink: &Sink<'_>,
    ) -> Result<()> {
        self.ids.push(id);
        self.labels.push(label.filter(|it| !it.is_empty()));
        self.has_numeric_id |= is_number;
        let bytes = self.ids.values.bytes() + self.labels.values.bytes();
        sink.space.beside_names(self.ids.indices.len() as u64, bytes).map(drop)
    }

    /// Declares the nodes under whatever the links of `graph` call them, and finishes it.
    pub fn finish(
        self,
        mut graph: Declared<'_>,
        has_named_end: bool,
        path: &Path,
        sink: &mut Sink<'_>,
        options: &ReadOptions,
    ) -> Result<Decisions> {
        let (count, ends) = (self.ids.indices.len(), graph.ids());
        let position = |end| match Id::exact(ends.get(end)) {
            Id::Number(number) if number < count as u64 => Some(number as usize),
            _ => None,
        };
        let fit_positions = !has_named_end && (0..ends.len()).all(|it| position(it).is_some());
        let (by_id, by_label) = (self.ids.matches(ends), self.labels.matches(ends));
        let readings_agree = || {
            (0..ends.len())
                .all(|it| position(it).and_then(|at| self.ids.get(at)) == Some(ends.get(it)))
        };
        let has_ids = self.ids.values.len() > 0;
        let has_links = ends.len() > 0 && count > 0;
        // A number is not the string of its digits, so it is more likely a position.
        let by_position = match has_ids {
            true => {
                fit_positions && !readings_agree() && (by_id < ends.len() || !self.has_numeric_id)
            }
            false => fit_positions || by_label == 0 || !has_named_end && by_label < ends.len(),
        };
        let may_be_positions = has_ids && !by_position && fit_positions && !readings_agree();
        if by_position && has_ids && by_id > 0 {
            sink.warnings.push(message!(
                "{}: the ends of links are read as positions in the list of nodes, though ids \
                 match some; if they are ids, write both as strings",
                path.display()
            ));
        }
        if !self.ids.is_complete() && has_ids && !by_position {
            let node = self.ids.indices.iter().position(Option::is_none).unwrap_or_default() + 1;
            let problem = format!("node number {node} has no id, though others do; give it one");
            return Err(crate::Error::input(path, problem));
        }

        let by_name = !by_position && by_label > by_id && self.labels.is_complete();
        // Positions stand in for the ids, so the choice between ids and labels is made here.
        let renames = by_position && has_ids && self.ids.is_complete();
        let uses_labels = options.labels.unwrap_or(self.labels.is_distinct());
        for node in 0..count {
            let (id, label) = (self.ids.get(node), self.labels.get(node));
            let mut digits = itoa::Buffer::new();
            let position = digits.format(node);
            match (by_position, by_name) {
                (true, _) if renames => graph.node(position, label.filter(|_| uses_labels).or(id)),
                (true, _) => graph.node(position, label),
                (_, true) => graph.node(label.unwrap_or(position), None),
                _ => graph.node(id.or(label).unwrap_or(position), label),
            }?;
        }
        drop(self);
        let options = if renames { options.clone().labels(true) } else { options.clone() };
        let mut said = graph.finish(sink, &options)?;
        if renames && !uses_labels {
            said.retain(|it| !it.starts_with("vertices named"));
        }
        said.extend((by_position && has_links).then(|| "ends as positions of nodes".to_owned()));
        said.extend(may_be_positions.then(|| "ends as ids of nodes, not positions".to_owned()));
        said.extend(by_name.then(|| "ends as names of nodes".to_owned()));
        Ok(said)
    }
}
