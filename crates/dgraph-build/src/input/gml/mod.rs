//! GML, the Graph Modelling Language: `graph [ node [ id 1 ] edge [ source 1 target 1 ] ]`.

mod lexer;

use dgraph_core::message;

use self::lexer::{Lexer, Value};
use super::declared::Declared;
use super::edge_weights::EdgeWeights;
use super::entities::unescape;
use super::records::Charset;
use super::source::Source;
use crate::batch::MAX_NAME_LEN;
use crate::error::quote;
use crate::report::Decisions;
use crate::sink::Sink;
use crate::{ReadOptions, Result};

pub fn read(source: Source<'_>, options: &ReadOptions, sink: &mut Sink<'_>) -> Result<Decisions> {
    let weights = EdgeWeights::new(options)?;
    let ends = weights.ends.clone().unwrap_or(["source", "target"].map(str::to_owned));
    let mut reader = Reader {
        graph: Declared::new(&source.path, sink),
        lexer: Lexer::new(source),
        charset: Charset::default(),
        weights,
        ends,
        fields: Default::default(),
    };
    reader.file()?;
    let Reader { lexer, graph, charset, weights, .. } = reader;
    charset.finish(lexer.path(), sink)?;
    let weights = weights.finish(lexer.path(), sink)?;
    let mut said = graph.finish(sink, options)?;
    said.push(weights);
    Ok(said)
}

struct Reader<'a, 'b> {
    lexer: Lexer<'a>,
    graph: Declared<'b>,
    charset: Charset,
    weights: EdgeWeights,
    /// The keys of an edge's ends.
    ends: [String; 2],
    /// The id, label and name of the current node, or the current edge's ends and weight key.
    fields: [String; 3],
}

impl Reader<'_, '_> {
    fn is(&self, key: &str) -> bool {
        self.lexer.key.eq_ignore_ascii_case(key.as_bytes())
    }

    fn file(&mut self) -> Result<()> {
        let mut has_graph = false;
        while let Some(value) = self.lexer.pair()? {
            if value != Value::List {
                self.note_creator()?;
            } else if self.is("node") || self.is("edge") {
                return Err(self.lexer.fault("this is outside the graph; fix the brackets above"));
            } else if !self.is("graph") {
                self.lexer.skip(value)?;
            } else if std::mem::replace(&mut has_graph, true) {
                return Err(self.lexer.fault("a second graph starts; put each in its own file"));
            } else {
                self.graph()?;
            }
        }
        match has_graph {
            true => Ok(()),
            false => Err(self.lexer.fault(message!("the file has no GML graph; check `format`"))),
        }
    }

    fn graph(&mut self) -> Result<()> {
        while let Some(value) = self.lexer.pair()? {
            match value {
                Value::List if self.is("edge") => self.edge()?,
                Value::List if self.is("node") => self.node()?,
                _ if self.is("directed") => self.graph.is_directed = self.flag()?,
                Value::List => self.skip(value)?,
                _ => self.note_creator()?,
            }
        }
        Ok(())
    }

    fn note_creator(&mut self) -> Result<()> {
        if self.is("Creator") && self.lexer.text == b"Gephi" {
            self.lexer.is_from_gephi = self.lexer.ends_line()?;
        }
        Ok(())
    }

    fn node(&mut self) -> Result<()> {
        self.fields.iter_mut().for_each(String::clear);
        while let Some(value) = self.lexer.pair()? {
            // igraph writes the names of its vertices under `name`.
            match ["id", "label", "name"].iter().position(|it| self.is(it)) {
                Some(0) => self.id(0, value)?,
                Some(at) if value != Value::List && self.lexer.text.len() <= MAX_NAME_LEN => {
                    self.fields[at].clear();
                    self.keep(at);
                }
                _ => self.skip(value)?,
            }
        }
        let [id, label, name] = &self.fields;
        let label = if label.is_empty() { name } else { label };
        // A node that no edge names needs no id.
        let id = if id.is_empty() { label } else { id };
        if id.is_empty() {
            return Err(self.lexer.fault("the node has neither an id nor a label; give it one"));
        }
        self.graph.node(id, Some(label))
    }

    fn edge(&mut self) -> Result<()> {
        self.fields.iter_mut().for_each(String::clear);
        let (mut is_directed, mut weight) = (None, None);
        while let Some(value) = self.lexer.pair()? {
            match self.ends.iter().position(|it| self.is(it)) {
                Some(at) => self.id(at, value)?,
                None if value == Value::List => self.skip(value)?,
                // Gephi gives each edge its direction.
                None if self.is("directed") => is_directed = Some(self.flag()?),
                None if self.is("id") => {}
                // It writes the weight bare, as `value`, and every other column in quotes.
                None if self.lexer.is_from_gephi
                    && value == Value::Quoted
                    && !self.weights.is_picked() => {}
                None => self.attribute(&mut weight)?,
            }
        }
        if let Some(at) = self.fields[..2].iter().position(String::is_empty) {
            let key = quote(&self.ends[at]);
            return Err(self.lexer.fault(format!("the edge has no {key}; give it one")));
        }
        let weight = self.weights.count(weight);
        self.graph.edge(&self.fields[0], &self.fields[1], weight, is_directed)
    }

    /// GML declares no attributes, so a key may be the weight once it has had a number.
    fn attribute(&mut self, weight: &mut Option<f64>) -> Result<()> {
        let [key, text] = [&self.lexer.key, &self.lexer.text].map(|it| String::from_utf8_lossy(it));
        if key == "weight" || text.trim().parse::<f64>().is_ok() {
            self.weights.offer(&key);
        }
        if self.weights.name() != Some(&key) {
            return Ok(());
        } else if self.fields[2] == key {
            let problem = message!("the edge has two weights; keep one, or give `unweighted`");
            return Err(self.lexer.fault(problem));
        }
        self.fields[2].replace_range(.., &key);
        *weight = self.weights.parse(&text).map_err(|problem| self.lexer.fault(problem))?;
        Ok(())
    }

    /// Passes over a value that says nothing of the graph's shape.
    fn skip(&mut self, value: Value) -> Result<()> {
        if value == Value::List && ["graph", "node", "edge"].iter().any(|it| self.is(it)) {
            let key = quote(&self.lexer.key);
            let problem = format!("{key} cannot be nested here; fix the brackets, or move it out");
            return Err(self.lexer.fault(problem));
        }
        self.lexer.skip(value)
    }

    fn keep(&mut self, field: usize) {
        let text = self.charset.decode(&self.lexer.text, self.lexer.line);
        self.fields[field].push_str(&unescape(text));
    }

    fn id(&mut self, field: usize, value: Value) -> Result<()> {
        let Lexer { key, text, .. } = &self.lexer;
        let problem = if !self.fields[field].is_empty() {
            "is given twice; keep one".to_owned()
        } else if text.is_empty() {
            "is empty or a list; give it a number or a string".to_owned()
        } else if text.len() > MAX_NAME_LEN {
            format!("is longer than {MAX_NAME_LEN} bytes; shorten it")
        } else {
            // Without quotes, `+07` is the number 7.
            let is_padded = value == Value::Bare && matches!(text[..], [b'+' | b'0', _, ..]);
            let text = is_padded.then(|| str::from_utf8(text).ok()).flatten();
            match text.and_then(|it| it.parse::<u64>().ok()) {
                Some(number) => self.fields[field].push_str(itoa::Buffer::new().format(number)),
                None => self.keep(field),
            }
            return Ok(());
        };
        Err(self.lexer.fault(format!("{} {problem}", quote(key))))
    }

    fn flag(&self) -> Result<bool> {
        match &self.lexer.text[..] {
            b"1" | b"true" | b"True" => Ok(true),
            b"0" | b"false" | b"False" => Ok(false),
            other => Err(self.lexer.fault(format!("directed is {}; make it 0 or 1", quote(other)))),
        }
    }
}

/// Whether `sample` opens a `graph` list after nothing but pairs such as `Creator "yFiles"`.
pub fn starts_like_gml(sample: &str) -> bool {
    let mut lexer = Lexer::new(Source::from_bytes(sample.as_bytes()));
    for _ in 0..16 {
        match lexer.pair() {
            Ok(Some(Value::List)) => return lexer.key.eq_ignore_ascii_case(b"graph"),
            Ok(Some(_)) => {}
            _ => break,
        }
    }
    false
}
