//! Node-link JSON, as NetworkX and d3 write it, streamed a node or a link at a time.

mod nodes;
mod walk;

use std::borrow::Cow;

use dgraph_core::{Message, message};
use serde_json::{Map, Value};

use self::nodes::Nodes;
use self::walk::Item;
pub use self::walk::starts_like_node_link;
use super::declared::Declared;
use super::edge_weights::EdgeWeights;
use super::roles::named_ends;
use super::source::Source;
use crate::error::quote;
use crate::report::Decisions;
use crate::sink::Sink;
use crate::{Error, ReadOptions, Result};

pub fn read(source: Source<'_>, options: &ReadOptions, sink: &mut Sink<'_>) -> Result<Decisions> {
    let path = source.path.clone();
    let (mut graph, mut nodes) = (Declared::new(&path, sink), Nodes::default());
    let mut links = Links { weights: EdgeWeights::new(options)?, has_named_end: false };
    let fault = |problem| Error::input(&path, problem);
    walk::walk(source, &mut |item| match item {
        Item::Directed(is_directed) => {
            graph.is_directed = is_directed;
            Ok(())
        }
        Item::Node(node) => {
            let node = flattened(node);
            let (id, label) = match &node {
                Value::Object(node) => (id_of(node), field(node, &["label", "name"])),
                id => (Some(id), None),
            };
            let label = label.and_then(|it| spell(it).ok());
            let text = id.map(spell).transpose().map_err(fault)?;
            nodes.push(text.as_deref(), id.is_some_and(Value::is_number), label.as_deref(), sink)
        }
        Item::Link(link) => {
            let link = flattened(link);
            let ([from, to], weight) = links.read(&link).map_err(fault)?;
            let opposite = link["undirected"].as_bool().map(|it| !it);
            graph.edge(&from, &to, weight, link["directed"].as_bool().or(opposite))
        }
    })?;
    let weights = links.weights.finish(&path, sink)?;
    let mut said = nodes.finish(graph, links.has_named_end, &path, sink, options)?;
    said.push(weights);
    Ok(said)
}

/// Moves up what Gephi and graphology keep under `attributes`.
fn flattened(mut item: Value) -> Value {
    if let Some(Value::Object(inner)) = item.get_mut("attributes").map(Value::take)
        && let Value::Object(outer) = &mut item
    {
        inner.into_iter().for_each(|(key, value)| _ = outer.entry(key).or_insert(value));
    }
    item
}

/// A `name` is the id where it is a number, or where there is a label beside it.
fn id_of(node: &Map<String, Value>) -> Option<&Value> {
    let name = || field(node, &["name"]).filter(|it| it.is_number() || node.contains_key("label"));
    field(node, &["id", "Id", "ID", "key"]).or_else(name)
}

/// The first of the fields `names` that `object` has.
fn field<'v>(object: &'v Map<String, Value>, names: &[&str]) -> Option<&'v Value> {
    names.iter().find_map(|&name| object.get(name).filter(|it| !it.is_null()))
}

/// An id as text. A list is how NetworkX writes a tuple.
fn spell(id: &Value) -> Result<Cow<'_, str>, Message> {
    match id {
        Value::String(text) => Ok(text.into()),
        Value::Number(number) => match number.as_f64().filter(|_| number.is_f64()) {
            Some(float) if float.abs() >= 9e15 => {
                Err(message!("the id {} has lost digits; write ids as strings", float))
            }
            Some(float) => Ok(float.to_string().into()),
            None => Ok(number.to_string().into()),
        },
        Value::Array(_) | Value::Bool(_) => Ok(id.to_string().into()),
        _ => Err(message!("{} is no id; write a string or a number", quote(id.to_string()))),
    }
}

struct Links {
    weights: EdgeWeights,
    /// Whether any end was other than a whole number, and so no position in the list of nodes.
    has_named_end: bool,
}

impl Links {
    fn read<'v>(&mut self, link: &'v Value) -> Result<([Cow<'v, str>; 2], Option<f64>), Message> {
        let (ends, weight) = match link {
            Value::Object(link) => self.fields(link)?,
            Value::Array(pair) if pair.len() == 2 => ([&pair[0], &pair[1]], None),
            _ => return Err("a link must be an object with a source and a target; fix it".into()),
        };
        let weight = match weight {
            None | Some(Value::Null) => None,
            Some(Value::Number(number)) => number.as_f64(),
            Some(Value::String(text)) => self.weights.parse(text)?,
            Some(other) => self.weights.parse(&other.to_string())?,
        };
        let [from, to] = ends.map(|end| {
            // A d3 simulation puts the nodes themselves in place of their ids.
            let inner = end.as_object().and_then(|it| field(it, &["id", "index", "name"]));
            let end = inner.unwrap_or(end);
            self.has_named_end |= !end.is_number();
            spell(end)
        });
        Ok(([from?, to?], self.weights.count(weight)))
    }

    /// The ends and the weight of `link`. The first link settles the names of the ends.
    fn fields<'v>(
        &mut self,
        link: &'v Map<String, Value>,
    ) -> Result<([&'v Value; 2], Option<&'v Value>), Message> {
        let names = self.weights.ends.take().unwrap_or_else(|| {
            let keys: Vec<_> = link.keys().take(256).cloned().collect();
            let usual = ["source", "target"];
            let found =
                named_ends(&keys).filter(|_| !usual.iter().any(|&it| link.contains_key(it)));
            found.map_or(usual, |ends| ends.map(|it| &*keys[it])).map(str::to_owned)
        });
        let [from, to] = names.each_ref().map(|name| {
            field(link, &[name]).ok_or_else(|| {
                let keys: Vec<_> = link.keys().take(12).map(quote).collect();
                message!(
                    "this link has no {} (its fields: {}); add it, or name the ends with `columns`",
                    quote(name),
                    keys.join(", ")
                )
            })
        });
        let others = link.iter().filter(|(key, value)| {
            !names.contains(key) && (value.is_number() || value.is_string())
        });
        others.for_each(|(key, _)| self.weights.offer(key));
        self.weights.ends = Some(names);
        Ok(([from?, to?], self.weights.name().and_then(|it| link.get(it))))
    }
}
