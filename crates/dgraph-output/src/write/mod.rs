//! A table as a file.

mod array;
pub mod dot;
pub mod graphml;
mod parquet;
pub mod rows;

use std::path::Path;

use dgraph_core::{Graph, Message, VertexId, message};

use self::rows::RowFormat;
use crate::cell::{Cell, Kind};
use crate::error::{Error, Result};
use crate::output::Output;
use crate::table::Table;
use crate::text::extension;
use crate::view::View;

/// A format for a [`Table`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TableFormat {
    /// A header, then rows parted by tabs. Names are quoted as in CSV where they need it.
    Tsv,
    /// CSV for a spreadsheet: a name that it would run as a formula gets a `'` in front.
    Csv,
    /// A JSON object on each line.
    JsonLines,
    /// Typed columns.
    Parquet,
    /// The graph for Graphviz, with the values as attributes.
    Dot,
    /// The graph for Gephi and Cytoscape, with the values as attributes.
    GraphMl,
}

impl TableFormat {
    /// The format that the extension of `path` names. Without one it is TSV.
    pub fn of(path: impl AsRef<Path>) -> Result<Self> {
        Ok(match &*extension(path.as_ref()) {
            "tsv" | "tab" | "txt" | "" => Self::Tsv,
            "csv" => Self::Csv,
            "jsonl" | "ndjson" => Self::JsonLines,
            "parquet" => Self::Parquet,
            "dot" | "gv" => Self::Dot,
            "graphml" => Self::GraphMl,
            other => {
                return Err(Error::options(message!(
                    "`output` cannot write `.{}`; use .tsv, .csv, .jsonl, .parquet, .dot or .graphml",
                    other
                )));
            }
        })
    }
}

impl Table {
    /// Writes a row for each vertex in ascending order of id, or those of [`only`](Self::only).
    /// Returns any warnings.
    pub fn write(
        &self,
        graph: &Graph,
        format: TableFormat,
        output: Output<'_>,
    ) -> Result<Vec<Message>> {
        self.check(graph)?;
        let format = match format {
            TableFormat::Tsv => RowFormat::Delimited(b'\t'),
            TableFormat::Csv => RowFormat::Spreadsheet,
            TableFormat::JsonLines => RowFormat::JsonLines,
            TableFormat::Parquet => RowFormat::Parquet,
            TableFormat::Dot => return self.write_dot(graph, output),
            TableFormat::GraphMl => return self.write_graphml(graph, output),
        };
        let mut header = vec![(Self::ID, Kind::of_ids(graph))];
        header.extend(self.columns().iter().map(|it| (it.name(), it.values().kind(graph))));
        let (mut all, mut cells) = (graph.vertices()?, Vec::new());
        let staged = output.stage(|out| {
            rows::write(out, format, &header, |row| {
                let mut write = |vertex: VertexId, id| {
                    cells.clear();
                    cells.push(id);
                    cells.extend(self.columns().iter().map(|it| it.values().cell(graph, vertex)));
                    row(&cells)
                };
                match self.rows() {
                    Some(only) => only.iter().try_for_each(|&it| write(it, Cell::id(graph, it))),
                    None => all.try_for_each(|(vertex, id)| write(vertex, Cell::Id(id))),
                }
            })
        })?;
        graph.ensure_undamaged()?;
        staged.commit().map(|()| Vec::new())
    }

    fn view<'g>(&self, graph: &'g Graph) -> Result<View<'g>> {
        let mut is_kept = vec![self.rows().is_none(); graph.vertex_count()];
        self.rows().into_iter().flatten().for_each(|it| is_kept[it.index()] = true);
        Ok(View::part(graph, |it| is_kept[it.index()])?)
    }

    fn write_dot(&self, graph: &Graph, output: Output<'_>) -> Result<Vec<Message>> {
        let (mut view, mut warnings) = (self.view(graph)?, Vec::new());
        if !view.names().all(dot::can_spell) {
            view.first_number = Some(0);
            warnings.push(message!(
                "DOT cannot spell some of the names, so the vertices are numbered, with their \
                 names as labels"
            ));
        }
        warnings.extend(dot::weight_warning(&view));
        output.stage(|out| dot::write(out, &view, self.columns()))?.commit().map(|()| warnings)
    }

    fn write_graphml(&self, graph: &Graph, output: Output<'_>) -> Result<Vec<Message>> {
        let (mut view, mut warnings) = (self.view(graph)?, Vec::new());
        if !view.names().all(graphml::can_spell) {
            view.first_number = Some(0);
            warnings.push(message!(
                "XML cannot spell some of the names, so the vertices are numbered, with their \
                 names in the attribute 'original'"
            ));
        }
        output.stage(|out| graphml::write(out, &view, self.columns()))?.commit().map(|()| warnings)
    }
}
