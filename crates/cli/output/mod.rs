//! Everything that a command writes.

pub mod dot;
pub mod file;
mod parquet;
pub mod rows;
pub mod screen;
pub mod table;
pub mod value_file;
pub mod view;

use std::path::{Path, PathBuf};

use dgraph_core::{Graph, Label, VertexId};

use self::rows::RowFormat;
use self::table::{Cell, Table};
use self::view::View;
use crate::console::Console;
use crate::failure::{Failure, Result};

/// The extension of `path` in lower case.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The file of `--output`.
pub struct Destination {
    path: PathBuf,
    /// `None` for DOT.
    format: Option<RowFormat>,
}

impl Destination {
    pub fn for_values(path: &Path) -> Result<Self> {
        let format = match &*extension(path) {
            "tsv" | "tab" | "txt" | "" => Some(RowFormat::Delimited(b'\t')),
            "csv" => Some(RowFormat::Spreadsheet),
            "jsonl" | "ndjson" => Some(RowFormat::JsonLines),
            "parquet" => Some(RowFormat::Parquet),
            "dot" | "gv" => None,
            other => {
                let problem = format!(
                    "--output cannot write `.{other}`; use .tsv, .csv, .jsonl, .parquet or .dot"
                );
                return Err(Failure::usage(problem));
            }
        };
        file::require_folder(path)?;
        Ok(Self { path: path.to_owned(), format })
    }

    pub fn needs_edges(&self) -> bool {
        self.format.is_none()
    }

    pub fn is_stdout(&self) -> bool {
        self.path == Path::new("-")
    }

    pub fn write(&self, graph: &Graph, table: &Table, console: &Console) -> Result<()> {
        let (columns, mut vertices) = (table.columns(graph), graph.vertices()?);
        if let Some(format) = self.format {
            return file::write_whole(&self.path, &console.cancel, |out| {
                rows::write(out, format, &columns, |row| {
                    vertices
                        .try_for_each(|(vertex, _)| row(&table.row(graph, vertex)[..columns.len()]))
                })
            });
        }
        let mut view = View::part(graph, |_| true)?;
        if vertices.any(|(_, label)| matches!(label, Label::Name(name) if !dot::can_spell(name))) {
            console.warn("DOT cannot spell some of the names, so the vertices are numbered, with their names as labels");
            view.first_number = Some(0);
        }
        let attributes = |vertex| -> Vec<(_, Cell<'_>)> {
            columns
                .iter()
                .map(|it| it.0)
                .zip(table.row(graph, VertexId::from_raw(vertex)))
                .skip(1)
                .collect()
        };
        file::write_whole(&self.path, &console.cancel, |out| dot::write(out, &view, attributes))
    }
}
