//! Edge lists, as text or as Parquet.

use std::io::{self, Write};

use crate::cell::{Cell, Kind};
use crate::output::Writer;
use crate::view::View;
use crate::write::rows::{self, Row, RowFormat, line};

/// Gives a row for each edge, and one with no target for each vertex that is not `linked`.
pub fn edge_rows(view: &View<'_>, linked: Option<&[bool]>, row: &mut Row<'_>) -> io::Result<()> {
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

/// Writes the kind of list that `extension` promises, or a plain one where that reads back the same.
pub fn edge_list(
    out: &mut Writer<'_>,
    view: &View<'_>,
    linked: &[bool],
    parquet: bool,
    extension: &str,
) -> io::Result<()> {
    let ids = if view.first_number.is_none() { Kind::of_ids(view.graph) } else { Kind::Unsigned };
    let row_format = match extension {
        _ if parquet => RowFormat::Parquet,
        "csv" => RowFormat::Delimited(b','),
        _ if extension == "tsv"
            || ids != Kind::Unsigned
            || view.weighted && linked.contains(&false) =>
        {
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
    let columns = [("source", ids), ("target", ids), ("weight", Kind::Float)];
    rows::write(out, row_format, &columns[..2 + usize::from(view.weighted)], |row| {
        edge_rows(view, Some(linked), row)
    })
}
