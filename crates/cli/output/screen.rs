//! The few vertices that a summary shows.

use dgraph_core::{Graph, VertexId};
use serde_json::{Value, json};

use super::table::{Cell, Values};
use crate::console::printable;

/// What a row takes on its way to the screen, as JSON and as text.
const ROW_BYTES: u64 = 1 << 10;

/// Takes the memory for showing `count` vertices out of the budget, for the rest of the process.
pub fn make_room(graph: &Graph, count: usize) -> dgraph_core::Result<()> {
    let rows = count.min(graph.vertex_count()) as u64;
    graph.store().reserve(rows * ROW_BYTES).map(std::mem::forget)
}

pub struct Shown<'g> {
    header: [&'static str; 2],
    pub rows: Vec<[Cell<'g>; 2]>,
}

/// The `count` vertices with the highest finite values, ties by id, or evenly spaced ones.
/// Labels are not amounts, so for components it is the largest ones, with their sizes.
pub fn pick<'g>(graph: &'g Graph, values: &Values, count: usize, sample: bool) -> Shown<'g> {
    let (store, total) = (graph.store(), graph.vertex_count());
    let id = |vertex: VertexId| Cell::Id(store.label(vertex.raw()));
    let (header, count) = (["id", values.name()], count.min(total));
    if sample {
        let spaced = (0..count).map(|at| {
            VertexId::from_raw(store.vertex_at((at as u64 * total as u64 / count as u64) as u32))
        });
        return Shown {
            header,
            rows: spaced.map(|vertex| [id(vertex), values.cell(graph, vertex)]).collect(),
        };
    }
    if let Values::Labels(labels) = values {
        let mut sizes = vec![0; total];
        labels.iter().for_each(|label| sizes[label.index()] += 1);
        let size = |vertex: VertexId| {
            Some(sizes[vertex.index()]).filter(|&it| it > 0).map_or(Cell::Empty, Cell::Integer)
        };
        let rows = highest(graph, count, size).map(|vertex| [id(vertex), size(vertex)]).collect();
        return Shown { header: ["component", "size"], rows };
    }
    let value = |vertex| values.cell(graph, vertex);
    Shown {
        header,
        rows: highest(graph, count, value).map(|vertex| [id(vertex), value(vertex)]).collect(),
    }
}

fn highest<'g>(
    graph: &Graph,
    count: usize,
    value: impl Fn(VertexId) -> Cell<'g>,
) -> impl Iterator<Item = VertexId> {
    let mut best: Vec<(f64, u32, VertexId)> = Vec::new();
    let trim = |best: &mut Vec<(f64, u32, VertexId)>| {
        best.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        best.truncate(count);
        best.last().map_or(f64::INFINITY, |last| last.0)
    };
    let mut floor = f64::NEG_INFINITY;
    for vertex in (0..graph.vertex_count() as u32).map(VertexId::from_raw) {
        let amount = match value(vertex) {
            Cell::Float(amount) => amount,
            Cell::Integer(amount) => amount.into(),
            _ => continue,
        };
        if amount >= floor {
            best.push((amount, graph.store().rank_of(vertex.raw()), vertex));
            if best.len() > 2 * count {
                floor = trim(&mut best);
            }
        }
    }
    trim(&mut best);
    best.into_iter().map(|(_, _, vertex)| vertex)
}

impl Shown<'_> {
    pub fn to_json(&self) -> Value {
        self.rows
            .iter()
            .map(|[id, value]| json!({"id": id.to_json(), "value": value.to_json()}))
            .collect()
    }

    pub fn to_text(&self) -> String {
        if self.rows.is_empty() {
            return String::new();
        }
        let rows: Vec<_> = [self.header.map(printable)]
            .into_iter()
            .chain(self.rows.iter().map(|row| row.map(printable)))
            .collect();
        let width = rows.iter().map(|[id, _]| id.chars().count()).max().unwrap_or(0).min(60);
        rows.iter()
            .fold("\n".to_owned(), |text, [id, value]| text + &format!("{id:width$}  {value}\n"))
    }
}
