//! Tables as TSV, CSV, JSON lines or Parquet.

use std::io::{self, Write};

use dgraph_core::Label;

use super::parquet::ParquetRows;
use crate::cell::{Cell, Kind};
use crate::output::Writer;

#[derive(Clone, Copy, PartialEq)]
pub enum RowFormat {
    /// Fields parted by this byte, with names quoted as in CSV where they need it.
    Delimited(u8),
    /// CSV for a spreadsheet: a name that it would run as a formula gets a `'` in front.
    Spreadsheet,
    JsonLines,
    Parquet,
}

/// Takes the rows of one table.
pub type Row<'a> = dyn FnMut(&[Cell<'_>]) -> io::Result<()> + 'a;

/// Writes the rows that `fill` gives under `columns`.
pub fn write(
    out: &mut Writer<'_>,
    format: RowFormat,
    columns: &[(&str, Kind)],
    fill: impl FnOnce(&mut Row<'_>) -> io::Result<()>,
) -> io::Result<()> {
    let separator = match format {
        RowFormat::Delimited(separator) => separator,
        RowFormat::Spreadsheet => b',',
        RowFormat::JsonLines => return fill(&mut |cells| json_line(out, columns, cells)),
        RowFormat::Parquet => {
            let mut rows = ParquetRows::new(out, columns)?;
            fill(&mut |cells| rows.push(cells))?;
            return rows.finish();
        }
    };
    let header: Vec<_> = columns.iter().map(|&(name, _)| Cell::Id(Label::Name(name))).collect();
    line(out, separator, false, &header)?;
    fill(&mut |cells| line(out, separator, format == RowFormat::Spreadsheet, cells))
}

/// Writes one line of delimited text.
#[inline]
pub fn line(
    out: &mut Writer<'_>,
    separator: u8,
    defuse: bool,
    cells: &[Cell<'_>],
) -> io::Result<()> {
    for (at, cell) in cells.iter().enumerate() {
        if at > 0 {
            out.write_all(&[separator])?;
        }
        match *cell {
            Cell::Id(Label::Number(number)) => {
                out.write_all(itoa::Buffer::new().format(number).as_bytes())?
            }
            Cell::Id(Label::Name(name)) => {
                let is_formula = defuse
                    && (name.starts_with(['\t', '\r'])
                        || name.trim_start().starts_with(['=', '+', '-', '@']));
                // In CSV a marker needs quotes not to start a comment, and a semicolon not to part fields.
                let is_special = |c: char| {
                    matches!(c, '"' | '\n' | '\r' | '\t')
                        || c == char::from(separator)
                        || c == ';' && separator == b','
                };
                let needs_quotes =
                    name.is_empty() || name.contains(is_special) || name.trim() != name;
                if is_formula || needs_quotes || separator != b'\t' && name.starts_with(['#', '%'])
                {
                    write!(
                        out,
                        "\"{}{}\"",
                        if is_formula { "'" } else { "" },
                        name.replace('"', "\"\"")
                    )?;
                } else {
                    out.write_all(name.as_bytes())?;
                }
            }
            _ => write!(out, "{cell}")?,
        }
    }
    out.write_all(b"\n")
}

fn json_line(out: &mut Writer<'_>, columns: &[(&str, Kind)], cells: &[Cell<'_>]) -> io::Result<()> {
    for (at, ((name, _), cell)) in columns.iter().zip(cells).enumerate() {
        write!(out, "{}\"{name}\":{}", if at == 0 { '{' } else { ',' }, cell.to_json())?;
    }
    out.write_all(b"}\n")
}
