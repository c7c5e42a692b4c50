//! The formats that a graph is exported to, each written so that it builds into the same graph.

use std::io::{self, Write};
use std::path::Path;

use dgraph_core::Label;
use dgraph_core::internal::IdKind;

use crate::failure::{Failure, Result};
use crate::output::file::Out;
use crate::output::rows::{self, Kind, Row, RowFormat, line};
use crate::output::table::Cell;
use crate::output::view::View;
use crate::output::{dot, extension};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    Edges,
    Adj,
    Dot,
    Mtx,
    Parquet,
    Badj,
    Badjblk,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self> {
        Ok(match &*extension(path) {
            "tsv" | "csv" | "txt" | "el" | "wel" | "edges" | "edgelist" | "dat" | "" => Self::Edges,
            "adj" | "adjlist" => Self::Adj,
            "dot" | "gv" => Self::Dot,
            "mtx" => Self::Mtx,
            "parquet" => Self::Parquet,
            "badj" => Self::Badj,
            "badjblk" => Self::Badjblk,
            other => {
                return Err(Failure::usage(format!(
                    "`.{other}` names no format; use .tsv, .csv, .el, .adj, .dot, .mtx, .parquet, .badj or .badjblk, or give --format"
                )));
            }
        })
    }

    pub fn holds_weights(self) -> bool {
        !matches!(self, Self::Adj | Self::Badj | Self::Badjblk)
    }

    /// The number to count the vertices from, if the ids would not be read back as they are.
    pub fn renumbering(self, view: &View<'_>, path: &Path) -> Option<u64> {
        let counts_from = |first| {
            view.labels().zip(first..).all(|(label, number)| label == Label::Number(number))
        };
        let names = || {
            view.labels()
                .filter_map(|label| if let Label::Name(name) = label { Some(name) } else { None })
        };
        // Such as `12.0`, with no other name to keep it from being read as 12.
        let is_numeral =
            |name: &str| name.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b','));
        let is_text =
            || !(names().all(is_numeral) && names().any(|name| name.contains(['.', ','])));
        let is_printable = |name: &str| {
            !name.is_empty() && !name.contains(['\0', '\u{feff}', '\u{200b}', '\u{1a}'])
        };
        let holds = match self {
            Self::Mtx => return (!counts_from(1)).then_some(1),
            Self::Badj | Self::Badjblk => counts_from(0),
            Self::Parquet => true,
            Self::Dot => names().all(dot::can_spell),
            Self::Adj => {
                is_text()
                    && names().all(|name| {
                        is_printable(name) && !name.contains([',', ';', '|', '\t', '\n', '\r'])
                    })
            }
            Self::Edges => {
                let spans_lines =
                    |name: &str| name.contains(['\n', '\r']) && extension(path) != "csv";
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
    pub fn write(
        self,
        out: &mut Out<'_>,
        view: &View<'_>,
        path: &Path,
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
            Self::Edges | Self::Parquet => edge_list(out, view, &linked, self, &extension(path))?,
            Self::Adj => view.for_each_list(false, |from, edges| {
                let ids = [from].into_iter().chain(edges.iter().map(|&(to, _)| to));
                line(out, b' ', false, &ids.map(|vertex| view.id(vertex)).collect::<Vec<_>>())
            })?,
            Self::Dot => dot::write(out, view, |_| Vec::new())?,
            Self::Mtx => {
                let field = if view.weighted { "real" } else { "pattern" };
                writeln!(
                    out,
                    "%%MatrixMarket matrix coordinate {field} general\n{vertices} {vertices} {edges}"
                )?;
                edge_rows(view, None, &mut |cells| line(out, b' ', false, cells))?;
            }
            Self::Badj => badj(out, view, &degrees, None)?,
            Self::Badjblk => badj(out, view, &degrees, Some(block_size))?,
        }
        Ok(edges)
    }
}

/// Gives a row for each edge, and one with no target for each vertex that is not `linked`.
fn edge_rows(view: &View<'_>, linked: Option<&[bool]>, row: &mut Row<'_>) -> io::Result<()> {
    let width = 2 + usize::from(view.weighted);
    view.for_each_list(false, |vertex, edges| {
        let from = view.id(vertex);
        if linked.is_some_and(|linked| !linked[view.place(vertex) as usize]) {
            row(&[from, Cell::Empty, Cell::Empty][..width])?;
        }
        edges
            .iter()
            .try_for_each(|&(to, weight)| row(&[from, view.id(to), Cell::Float(weight)][..width]))
    })
}

fn edge_list(
    out: &mut Out<'_>,
    view: &View<'_>,
    linked: &[bool],
    format: Format,
    extension: &str,
) -> io::Result<()> {
    let names = view.store.facts().ids == IdKind::Names && view.first_number.is_none();
    let row_format = match extension {
        _ if format == Format::Parquet => RowFormat::Parquet,
        "csv" => RowFormat::Delimited(b','),
        _ if extension == "tsv" || names || view.weighted && linked.contains(&false) => {
            RowFormat::Delimited(b'\t')
        }
        // Without a header, a fraction is what tells a weight from a neighbour.
        _ => {
            return edge_rows(view, Some(linked), &mut |cells| match cells {
                [from, to, Cell::Float(weight)] if extension != "wel" => {
                    writeln!(out, "{from} {to} {weight:?}")
                }
                [from, Cell::Empty] => writeln!(out, "{from}"),
                _ => line(out, b' ', false, cells),
            });
        }
    };
    let columns =
        [("source", Kind::of_ids(names)), ("target", Kind::of_ids(names)), ("weight", Kind::Float)];
    rows::write(out, row_format, &columns[..2 + usize::from(view.weighted)], |row| {
        edge_rows(view, Some(linked), row)
    })
}

/// BADJ, or with a `block_size` BADJBLK.
fn badj(
    out: &mut Out<'_>,
    view: &View<'_>,
    degrees: &[u64],
    block_size: Option<u64>,
) -> io::Result<()> {
    const END_OF_BLOCK: [u8; 4] = [0xff; 4];
    out.write_all(&[degrees.len() as u64, degrees.iter().sum()].map(u64::to_le_bytes).concat())?;
    // The first vertex of each block, and the bytes of its records.
    let mut blocks: Vec<(u32, u64)> = Vec::new();
    if let Some(limit) = block_size {
        for (place, record) in (0..).zip(degrees.iter().map(|degree| 4 + 4 * degree)) {
            match blocks.last_mut() {
                Some((_, len)) if *len + record <= limit => *len += record,
                _ if record <= limit => blocks.push((place, record)),
                _ => {
                    let id = view.store.label(view.vertices[place as usize]);
                    return Err(io::Error::other(format!(
                        "vertex {id} needs a block of {record} bytes; raise --block-size"
                    )));
                }
            }
        }
        out.write_all(&(blocks.len() as u64).to_le_bytes())?;
        let mut offset = 24 + 12 * blocks.len() as u64;
        for (_, len) in &blocks {
            out.write_all(&offset.to_le_bytes())?;
            offset += len + 4;
        }
        blocks.iter().try_for_each(|(first, _)| out.write_all(&first.to_le_bytes()))?;
    }
    let mut starts = blocks.iter().skip(1).map(|&(first, _)| first).peekable();
    view.for_each_list(true, |from, edges| {
        if starts.next_if_eq(&view.place(from)).is_some() {
            out.write_all(&END_OF_BLOCK)?;
        }
        out.write_all(&(edges.len() as u32).to_le_bytes())?;
        edges.iter().try_for_each(|&(to, _)| out.write_all(&view.place(to).to_le_bytes()))
    })?;
    if blocks.is_empty() { Ok(()) } else { out.write_all(&END_OF_BLOCK) }
}
