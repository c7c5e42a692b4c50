//! The formats that a graph is exported to, each written so that it builds into the same graph.

use std::io::{self, Write};
use std::path::Path;

use dgraph_core::{Label, message};

use super::badj;
use super::edges::{edge_list, edge_rows};
use crate::cell::Cell;
use crate::error::{Error, Result};
use crate::output::Writer;
use crate::text::extension;
use crate::view::View;
use crate::write::rows::line;
use crate::write::{dot, graphml};

/// A format for an [`Export`](crate::Export).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GraphFormat {
    /// An edge on each line. A file named `.csv` or `.tsv` gets that separator and a header.
    Edges,
    /// A vertex and its targets on each line.
    Adjacency,
    /// DOT, for Graphviz.
    Dot,
    /// Matrix Market, which numbers the vertices from 1.
    MatrixMarket,
    /// An edge list in typed columns.
    Parquet,
    /// Binary adjacency lists, which number the vertices from 0.
    Badj,
    /// The same in blocks.
    BadjBlk,
    /// GraphML, for Gephi and Cytoscape.
    GraphMl,
}

impl GraphFormat {
    /// The format that the extension of `path` names. Without one it is an edge list.
    pub fn of(path: impl AsRef<Path>) -> Result<Self> {
        Ok(match &*extension(path.as_ref()) {
            "tsv" | "csv" | "txt" | "el" | "wel" | "edges" | "edgelist" | "dat" | "" => Self::Edges,
            "adj" | "adjlist" => Self::Adjacency,
            "dot" | "gv" => Self::Dot,
            "graphml" => Self::GraphMl,
            "mtx" => Self::MatrixMarket,
            "parquet" => Self::Parquet,
            "badj" => Self::Badj,
            "badjblk" => Self::BadjBlk,
            other => {
                return Err(Error::options(message!(
                    "`.{}` names no format; use .tsv, .csv, .el, .adj, .dot, .graphml, .mtx, .parquet, .badj or .badjblk, or give `format`",
                    other
                )));
            }
        })
    }

    pub(super) fn holds_weights(self) -> bool {
        !matches!(self, Self::Adjacency | Self::Badj | Self::BadjBlk)
    }

    /// The number to count the vertices from, if the ids would not be read back as they are.
    pub(super) fn renumbering(self, view: &View<'_>, extension: &str) -> Option<u64> {
        let counts_from = |first| {
            view.ids().zip(first..).all(|(id, number)| id == Cell::Id(Label::Number(number)))
        };
        let names = || view.names();
        // Such as `12.0`, with no other name to keep it from being read as 12.
        let is_numeral =
            |name: &str| name.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b','));
        let is_text =
            || !(names().all(is_numeral) && names().any(|name| name.contains(['.', ','])));
        let is_printable = |name: &str| {
            !name.is_empty() && !name.contains(['\0', '\u{feff}', '\u{200b}', '\u{1a}'])
        };
        let holds = match self {
            Self::MatrixMarket => return (!counts_from(1)).then_some(1),
            Self::Badj | Self::BadjBlk => counts_from(0),
            Self::Parquet => true,
            Self::Dot => names().all(dot::can_spell),
            Self::GraphMl => names().all(graphml::can_spell),
            Self::Adjacency => {
                is_text()
                    && names().all(|name| {
                        is_printable(name) && !name.contains([',', ';', '|', '\t', '\n', '\r'])
                    })
            }
            Self::Edges => {
                let spans_lines = |name: &str| name.contains(['\n', '\r']) && extension != "csv";
                let repeats_header =
                    names().any(|name| name == "source") && names().any(|name| name == "target");
                is_text()
                    && !repeats_header
                    && names().all(|name| is_printable(name) && !spans_lines(name))
            }
        };
        (!holds).then_some(0)
    }

    /// Writes `view`, and returns the number of its edges.
    pub(super) fn write(
        self,
        out: &mut Writer<'_>,
        view: &View<'_>,
        extension: &str,
        block_size: u64,
    ) -> io::Result<u64> {
        let (mut degrees, mut linked) =
            (vec![0; view.vertices.len()], vec![false; view.vertices.len()]);
        view.for_each_list(false, |from, edges| {
            degrees[view.place(from) as usize] = edges.len() as u64;
            edges
                .iter()
                .flat_map(|&(to, _)| [from, to])
                .for_each(|end| linked[view.place(end) as usize] = true);
            Ok(())
        })?;
        let (vertices, edges) = (degrees.len(), degrees.iter().sum());
        match self {
            Self::Edges | Self::Parquet => {
                edge_list(out, view, &linked, self == Self::Parquet, extension)?
            }
            Self::Adjacency => view.for_each_list(false, |from, edges| {
                let ids = [from].into_iter().chain(edges.iter().map(|&(to, _)| to));
                line(out, b' ', false, &ids.map(|vertex| view.id(vertex)).collect::<Vec<_>>())
            })?,
            Self::Dot => dot::write(out, view, &[])?,
            Self::GraphMl => graphml::write(out, view, &[])?,
            Self::MatrixMarket => {
                let field = if view.weighted { "real" } else { "pattern" };
                writeln!(
                    out,
                    "%%MatrixMarket matrix coordinate {field} general\n{vertices} {vertices} {edges}"
                )?;
                edge_rows(view, None, &mut |cells| line(out, b' ', false, cells))?;
            }
            Self::Badj => badj::write(out, view, &degrees, None)?,
            Self::BadjBlk => badj::write(out, view, &degrees, Some(block_size))?,
        }
        Ok(edges)
    }
}
