//! GraphML. Nested graphs are flattened, and an edge to a port is one to its node.

use std::collections::HashMap;

use super::tags::{self, Tags};
use crate::input::declared::Declared;
use crate::input::edge_weights::EdgeWeights;
use crate::input::source::Source;
use crate::report::Decisions;
use crate::sink::Sink;
use crate::{ReadOptions, Result};

pub fn read(source: Source<'_>, options: &ReadOptions, sink: &mut Sink<'_>) -> Result<Decisions> {
    let path = source.path.clone();
    let mut reader = Reader {
        weights: tags::weights(options)?,
        tags: Tags::open(source, options, "graphml")?,
        graph: Declared::new(&path, sink),
        edge_keys: HashMap::new(),
        defaults: HashMap::new(),
        node_keys: HashMap::new(),
        nested: 0,
    };
    let mut graphs = 0;
    while reader.tags.child()? {
        match reader.tags.name() {
            "key" => reader.key()?,
            "graph" => {
                graphs += 1;
                reader.graph(None)?;
            }
            "node" | "edge" => {
                return Err(reader.tags.fault("this is outside any <graph>; move it into one"));
            }
            _ => reader.tags.skip()?,
        }
    }
    let Reader { tags, graph, weights, nested, .. } = reader;
    tags.close()?;
    let weights = weights.finish(&path, sink)?;
    let mut said = graph.finish(sink, options)?;
    said.extend((graphs > 1).then(|| format!("{graphs} graphs joined")));
    said.extend((nested > 0).then(|| "nested graphs flattened".to_owned()));
    said.push(weights);
    Ok(said)
}

/// What a key of nodes is worth as their label, from least to most.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Label {
    None,
    /// yEd's drawing, with the label in it.
    Drawing,
    Name,
    Plain,
}

struct Reader<'a, 'b> {
    tags: Tags<'a>,
    graph: Declared<'b>,
    weights: EdgeWeights,
    /// The name of each key. NetworkX gives one name a key for each type of its values.
    edge_keys: HashMap<String, String>,
    /// By name.
    defaults: HashMap<String, String>,
    node_keys: HashMap<String, Label>,
    nested: u64,
}

impl Reader<'_, '_> {
    fn key(&mut self) -> Result<()> {
        let id = self.tags.required("id")?;
        let name = self.tags.attribute("attr.name").unwrap_or(&id).to_owned();
        let domain = self.tags.attribute("for").unwrap_or("all");
        let drawing = self.tags.attribute("yfiles.type");
        let is_text = self.tags.attribute("attr.type").is_none_or(|it| it == "string");
        if matches!(domain, "node" | "all") {
            let label = match &*name.to_lowercase() {
                _ if drawing == Some("nodegraphics") => Label::Drawing,
                "label" if is_text => Label::Plain,
                "name" if is_text => Label::Name,
                _ => Label::None,
            };
            self.node_keys.insert(id.clone(), label);
        }
        let is_drawing = drawing.is_some();
        let is_of_edges = matches!(domain, "edge" | "all") && !is_drawing;
        let mut bytes = 2 * (id.len() + name.len());
        while self.tags.child()? {
            if is_of_edges && self.tags.name() == "default" {
                let default = self.tags.text()?;
                bytes += default.len();
                self.defaults.insert(name.clone(), default);
            } else {
                self.tags.skip()?;
            }
        }
        if is_of_edges {
            self.weights.offer(&name);
        }
        // Some writers give a key of nodes the id of a key of edges.
        if is_of_edges || is_drawing {
            self.edge_keys.insert(id, if is_drawing { String::new() } else { name });
        }
        self.tags.count_key(bytes)
    }

    /// Reads a graph, within one whose edges are directed or not if there is an `outer`.
    fn graph(&mut self, outer: Option<bool>) -> Result<()> {
        let own = self.tags.choice("edgedefault", &[("directed", true), ("undirected", false)])?;
        let is_directed = own.or(outer).unwrap_or(false);
        match outer {
            Some(_) => self.nested += 1,
            None => self.graph.is_directed = is_directed,
        }
        while self.tags.child()? {
            match self.tags.name() {
                "node" => self.node(is_directed)?,
                "edge" => self.edge(is_directed)?,
                "key" => self.key()?,
                _ => self.other(is_directed)?,
            }
        }
        Ok(())
    }

    fn other(&mut self, is_directed: bool) -> Result<()> {
        let problem = match self.tags.name() {
            "graph" => return self.graph(Some(is_directed)),
            "hyperedge" => "hyperedges are not read; make each a node with an edge to each end",
            "locator" => "this part of the graph is kept in another file; put it in this one",
            "node" | "edge" => "this is not directly in a <graph>; move it into one",
            _ => return self.tags.skip(),
        };
        Err(self.tags.fault(problem))
    }

    fn node(&mut self, is_directed: bool) -> Result<()> {
        let (id, mut label, mut best) = (self.tags.required("id")?, None, Label::None);
        while self.tags.child()? {
            if self.tags.name() != "data" {
                self.other(is_directed)?;
                continue;
            }
            let key = self.tags.attribute("key").and_then(|it| self.node_keys.get(it));
            let (worth, mut text) = (key.copied().unwrap_or(Label::None), None);
            match worth {
                _ if worth <= best => self.tags.skip()?,
                Label::Drawing => self.drawn_label(&mut text)?,
                _ => text = Some(self.tags.text()?),
            }
            if text.as_ref().is_some_and(|it| !it.trim().is_empty()) {
                (label, best) = (text, worth);
            }
        }
        self.graph.node(&id, label.as_deref().map(str::trim))
    }

    /// Finds the first label with any text in a drawing.
    fn drawn_label(&mut self, label: &mut Option<String>) -> Result<()> {
        while self.tags.child()? {
            match self.tags.name() {
                _ if label.is_some() => self.tags.skip()?,
                "NodeLabel" => *label = Some(self.tags.text()?).filter(|it| !it.trim().is_empty()),
                _ => self.drawn_label(label)?,
            }
        }
        Ok(())
    }

    fn edge(&mut self, is_directed: bool) -> Result<()> {
        let (from, to) = (self.tags.required("source")?, self.tags.required("target")?);
        let words = [("true", true), ("false", false), ("1", true), ("0", false)];
        let own = self.tags.choice("directed", &words)?;
        // Not in the standard, but files written by hand have it.
        let mut text = self.tags.attribute("weight").map(str::to_owned);
        if text.is_some() {
            self.weights.offer("weight");
            text = text.filter(|_| self.weights.name() == Some("weight"));
        }
        while self.tags.child()? {
            let Some(key) = self.tags.attribute("key").filter(|_| self.tags.name() == "data")
            else {
                self.other(is_directed)?;
                continue;
            };
            let name = self.edge_keys.get(key).map_or(key, String::as_str);
            if name == key {
                self.weights.offer(name);
            }
            match self.weights.name() == Some(name) {
                true => text = Some(self.tags.text()?),
                false => self.tags.skip()?,
            }
        }
        let text = text.as_ref().or_else(|| self.defaults.get(self.weights.name()?));
        let weight = text.map_or(Ok(None), |it| self.weights.parse(it));
        let weight = self.weights.count(weight.map_err(|it| self.tags.fault(it))?);
        self.graph.edge(&from, &to, weight, own.unwrap_or(is_directed))
    }
}
