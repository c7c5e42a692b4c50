//! GEXF, as Gephi writes it. Nested nodes are flattened, and all times are read as one.

use std::collections::HashMap;

use dgraph_core::message;

use super::tags::{self, Tags};
use crate::error::quote;
use crate::input::declared::Declared;
use crate::input::edge_weights::EdgeWeights;
use crate::input::source::Source;
use crate::report::Decisions;
use crate::sink::Sink;
use crate::{ReadOptions, Result};

/// The types of edges, and whether each goes one way. The last two are from before version 1.1.
const TYPES: [(&str, bool); 5] =
    [("directed", true), ("undirected", false), ("mutual", false), ("dir", true), ("dou", false)];

pub fn read(source: Source<'_>, options: &ReadOptions, sink: &mut Sink<'_>) -> Result<Decisions> {
    let path = source.path.clone();
    let mut reader = Reader {
        weights: tags::weights(options)?,
        tags: Tags::open(source, options, "gexf")?,
        graph: Declared::new(&path, sink),
        titles: HashMap::new(),
        defaults: HashMap::new(),
        graphs: 0,
        is_dynamic: false,
        changing: 0,
        odd_type: None,
    };
    reader.contents()?;
    let Reader { tags, graph, weights, graphs, is_dynamic, changing, odd_type, .. } = reader;
    tags.close()?;
    sink.warnings.extend(odd_type.map(|it| {
        message!("{}: an edge's type {} is no direction, so it has the graph's", path.display(), it)
    }));
    if changing > 0 {
        sink.warnings.push(message!(
            "{}: some edges have several weights ({} in all), and each gets its last; \
             `unweighted` drops them",
            path.display(),
            changing
        ));
    }
    let weights = weights.finish(&path, sink)?;
    let mut said = graph.finish(sink, options)?;
    said.extend((graphs > 1).then(|| format!("{graphs} graphs joined")));
    said.extend(is_dynamic.then(|| "edges of all times".to_owned()));
    said.push(weights);
    Ok(said)
}

struct Reader<'a, 'b> {
    tags: Tags<'a>,
    graph: Declared<'b>,
    weights: EdgeWeights,
    /// Of the attributes of edges, by id.
    titles: HashMap<String, String>,
    /// By title.
    defaults: HashMap<String, String>,
    graphs: u64,
    is_dynamic: bool,
    /// The edges whose weight changes with time.
    changing: u64,
    /// The first type of an edge that is no direction.
    odd_type: Option<String>,
}

impl Reader<'_, '_> {
    /// Reads the rest of an element that may hold nodes and edges.
    fn contents(&mut self) -> Result<()> {
        while self.tags.child()? {
            match self.tags.name() {
                "graph" => {
                    self.graphs += 1;
                    self.is_dynamic |= self.tags.attribute("mode") == Some("dynamic");
                    self.graph.is_directed =
                        self.tags.choice("defaultedgetype", &TYPES)?.unwrap_or(false);
                    self.contents()?;
                }
                "nodes" | "edges" => self.contents()?,
                "attributes" if self.tags.attribute("class") == Some("edge") => self.contents()?,
                "attribute" => self.attribute()?,
                "node" => {
                    self.graph.node(&self.tags.required("id")?, self.tags.attribute("label"))?;
                    self.contents()?;
                }
                "edge" => self.edge()?,
                _ => self.tags.skip()?,
            }
        }
        Ok(())
    }

    fn attribute(&mut self) -> Result<()> {
        let id = self.tags.required("id")?;
        // The id `weight` stands for the edge's own weight, where that changes with time.
        let title = self.tags.attribute("title").filter(|_| id != "weight");
        let title = title.unwrap_or(&id).to_owned();
        let mut bytes = id.len() + 2 * title.len();
        while self.tags.child()? {
            if self.tags.name() == "default" {
                let default = self.tags.text()?;
                bytes += default.len();
                self.defaults.insert(title.clone(), default);
            } else {
                self.tags.skip()?;
            }
        }
        self.weights.offer(&title);
        self.titles.insert(id, title);
        self.tags.count_key(bytes)
    }

    fn edge(&mut self) -> Result<()> {
        let (from, to) = (self.tags.required("source")?, self.tags.required("target")?);
        // NetworkX puts any attribute named `type` here.
        let own = self.tags.choice("type", &TYPES).unwrap_or_else(|_| {
            self.odd_type
                .get_or_insert_with(|| quote(self.tags.attribute("type").unwrap_or_default()));
            None
        });
        let is_directed = own.unwrap_or(self.graph.is_directed);
        let parse = |tags: &Tags<'_>, weights: &mut EdgeWeights, text: &str| {
            weights.parse(text).map_err(|it| tags.fault(it))
        };
        let (mut own, mut listed, mut changes) = (None, None, false);
        if let Some(text) = self.tags.attribute("weight") {
            self.weights.offer("weight");
            if self.weights.name() == Some("weight") {
                own = parse(&self.tags, &mut self.weights, text)?;
            }
        }
        while self.tags.child()? {
            if self.tags.name() != "attvalues" {
                self.tags.skip()?;
                continue;
            }
            while self.tags.child()? {
                let id = self.tags.attribute("for").or_else(|| self.tags.attribute("id"));
                if let (Some(id), Some(text)) = (id, self.tags.attribute("value")) {
                    let title = self.titles.get(id).map_or(id, String::as_str);
                    if title == id {
                        self.weights.offer(title);
                    }
                    if self.weights.name() == Some(title) {
                        let value = parse(&self.tags, &mut self.weights, text)?;
                        changes |= listed.is_some() && listed != value;
                        listed = value;
                    }
                }
                self.tags.skip()?;
            }
        }
        self.changing += u64::from(changes);
        let weight =
            match (listed.or(own), self.weights.name().and_then(|it| self.defaults.get(it))) {
                (None, Some(default)) => parse(&self.tags, &mut self.weights, default)?,
                (weight, _) => weight,
            };
        self.graph.edge(&from, &to, self.weights.count(weight), is_directed)
    }
}
