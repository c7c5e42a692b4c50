//! Apache GraphAr: YAML files that describe folders of chunks.

mod chunk;
mod graph;
mod info;
#[cfg(feature = "orc")]
mod orc;
mod text;
mod vertices;

pub use self::graph::GraphAr;
use super::parquet::{describe_ids, describe_weights};
use super::source::Source;
use crate::batch::Id;
use crate::error::quote;
use crate::report::Decisions;
use crate::sink::{Direction, Sink};
use crate::{ReadOptions, Result};

pub fn read(source: Source<'_>, options: &ReadOptions, sink: &mut Sink<'_>) -> Result<Decisions> {
    let graph = GraphAr::open(&source.path, options)?;
    sink.space.edge_memory(graph.vertex_count(), 0)?;
    if !graph.directed() {
        sink.set_direction(Direction::Undirected)?;
    }
    let (keys, mut first_name) = (graph.keys()?, None);
    let (mut spare_from, mut spare_to) = (String::new(), String::new());
    for index in 0..graph.vertex_count() {
        let id = graph.id(&keys, index, &mut spare_from);
        if let Id::Name(name) = id {
            first_name.get_or_insert_with(|| quote(name));
        }
        sink.vertex(id)?;
    }

    let (mut bytes, mut nulls) = (0, 0);
    for part in 0..graph.parts().len() {
        bytes += graph.scan(part, graph.weight.as_ref(), |edges, weights| {
            nulls += weights.iter().filter(|weight| weight.is_none()).count() as u64;
            edges.iter().enumerate().try_for_each(|(at, &[from, to])| {
                let weight = weights.get(at).map(|weight| weight.unwrap_or(1.0));
                sink.edge(
                    graph.id(&keys, from, &mut spare_from),
                    graph.id(&keys, to, &mut spare_to),
                    weight,
                )
            })
        })?;
        sink.space.control.report("reading", bytes, None)?;
    }

    let mut decisions = graph.choices.clone();
    let direction = match graph.directed {
        Some(true) => "directed",
        Some(false) => "undirected",
        None => "directed (no `directed` key)",
    };
    decisions.push(direction.to_owned());
    decisions.extend(graph.tables.iter().map(|table| {
        let key = table.primary.as_ref().map_or("index".to_owned(), |key| quote(&key.name));
        format!("{} vertices by {key}", quote(&table.name))
    }));
    decisions.push(describe_ids(first_name, options));
    let place = graph.weight.as_ref().map(|weight| format!("property {}", quote(&weight.name)));
    decisions.push(describe_weights(place, nulls));
    Ok(decisions)
}
