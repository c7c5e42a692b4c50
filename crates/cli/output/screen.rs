//! The few vertices that a summary shows.

use dgraph_core::{Graph, VertexId};
use dgraph_output::text::printable;
use dgraph_output::{Cell, Column, Values};
use serde_json::{Value, json};

use crate::failure::Result;

/// What a row takes on its way to the screen, as JSON and as text.
const ROW_BYTES: u64 = 1 << 10;

/// Takes the memory for showing `count` vertices out of the budget, for the rest of the process.
pub fn make_room(graph: &Graph, count: usize) {
    graph.store().set_aside(count.min(graph.vertex_count()) as u64 * ROW_BYTES);
}

pub enum Pick<'a> {
    Highest,
    Lowest,
    Sample,
    First(&'a [VertexId]),
}

pub struct Shown<'a> {
    header: [&'a str; 2],
    rows: Vec<[Cell<'a>; 2]>,
}

impl<'a> Shown<'a> {
    /// `count` of the values of `column`.
    pub fn pick(
        graph: &'a Graph,
        column: &'a Column,
        count: usize,
        pick: Pick<'_>,
    ) -> Result<Self> {
        let header = match (column.values(), &pick) {
            (Values::Vertices(_), Pick::Highest | Pick::Lowest) => [column.name(), "size"],
            _ => ["id", column.name()],
        };
        let picked = match pick {
            Pick::Highest => column.top(graph, count),
            Pick::Lowest => column.lowest(graph, count),
            Pick::Sample => column.sample(graph, count),
            Pick::First(rows) => {
                rows.iter().take(count).map(|&it| Ok((it, column.cell(graph, it)?))).collect()
            }
        }?;
        let row = |(vertex, value)| Ok([Cell::Id(graph.label(vertex)?), value]);
        Ok(Self { header, rows: picked.into_iter().map(row).collect::<Result<_>>()? })
    }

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
