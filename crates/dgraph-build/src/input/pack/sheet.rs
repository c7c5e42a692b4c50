//! One sheet of an xlsx workbook.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use dgraph_core::internal::Control;
use dgraph_core::message;

use super::choose::list;
use crate::error::quote;
use crate::input::parquet::guard::guarded;
use crate::input::relay::{self, Relay};
use crate::report::Decisions;
use crate::sink::Sink;
use crate::{Error, Format, ReadOptions, Result};

const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 4096;
/// How many rows show whether a sheet holds a table, and how wide that is.
const SAMPLE_ROWS: u32 = 10_000;

struct Workbook<'a> {
    xlsx: Xlsx<BufReader<File>>,
    path: &'a Path,
    control: &'a Control,
    /// The first row in which a formula has no saved value.
    uncalculated: Option<u32>,
}

pub fn read(
    file: File,
    path: &Path,
    wanted: Option<String>,
    options: &ReadOptions,
    sink: &mut Sink<'_>,
) -> Result<(Format, Decisions)> {
    let control = sink.space.control;
    relay::read((path, ""), &relay::for_cells(options), sink, |relay| {
        let xlsx = guarded(path, "xlsx", || Xlsx::new(BufReader::new(file)))?;
        let mut book = Workbook { xlsx, path, control, uncalculated: None };
        let (name, width) = book.pick(wanted.as_deref())?;
        relay.decisions.push(format!("xlsx sheet {}", quote(&name)));
        book.write(&name, width, relay)
    })
}

impl Workbook<'_> {
    /// Visits the filled cells by row and column, from 0, until `visit` returns false.
    fn cells(
        &mut self,
        sheet: &str,
        mut visit: impl FnMut(u32, usize, &DataRef<'_>) -> Result<bool>,
    ) -> Result<()> {
        let (path, xlsx) = (self.path, &mut self.xlsx);
        let mut reader = guarded(path, "xlsx", move || xlsx.worksheet_cells_reader(sheet))?;
        let mut last = None;
        while let Some(cell) = guarded(path, "xlsx", || reader.next_cell_with_formula())? {
            self.control.check()?;
            let (place @ (row, column), value) = (cell.pos, &cell.value);
            if *value == DataRef::Empty && cell.formula.is_some() {
                self.uncalculated.get_or_insert(row);
            }
            let text = match value {
                DataRef::Empty => Some(""),
                DataRef::String(text) => Some(text.as_str()),
                DataRef::SharedString(text) => Some(*text),
                _ => None,
            };
            if text == Some("") {
                continue;
            }
            let problem = if row >= MAX_ROWS || column >= MAX_COLUMNS {
                format!("a cell lies beyond {MAX_ROWS} rows or {MAX_COLUMNS} columns")
            } else if last.replace(place) >= Some(place) {
                "the cells are out of order".to_owned()
            } else if visit(row, column as usize, value)? {
                continue;
            } else {
                break;
            };
            let (sheet, row) = (quote(sheet), u64::from(row) + 1);
            let problem = format!("sheet {sheet}, row {row}: {problem}; save the table as CSV");
            return Err(Error::input(path, problem));
        }
        Ok(())
    }

    /// The width of the sheet's first rows, and whether any of them has two cells.
    fn survey(&mut self, sheet: &str) -> Result<(usize, bool)> {
        let (mut width, mut rows, mut last, mut is_table) = (0, 0, None, false);
        self.cells(sheet, |row, column, _| {
            let goes_on = last.replace(row) == Some(row);
            (width, rows) = (width.max(column + 1), rows + u32::from(!goes_on));
            is_table |= goes_on;
            Ok(rows < SAMPLE_ROWS)
        })?;
        Ok((width, is_table))
    }

    /// The name and the width of the sheet to read.
    fn pick(&mut self, wanted: Option<&str>) -> Result<(String, usize)> {
        let mut sheets = self.xlsx.sheets_metadata().to_vec();
        sheets.retain(|it| it.typ == SheetType::WorkSheet);
        let all = list(sheets.iter().map(|it| &it.name));
        if let Some(wanted) = wanted {
            // Excel allows no two names that differ only in case.
            let sheet = sheets.iter().find(|it| it.name.to_lowercase() == wanted.to_lowercase());
            let problem =
                message!("it has no sheet {}; give `sheet` one of {}", quote(wanted), all);
            let name = &sheet.ok_or_else(|| Error::input(self.path, problem))?.name;
            return Ok((name.clone(), self.survey(name)?.0));
        }
        let mut tables = Vec::new();
        for sheet in sheets.into_iter().filter(|it| it.visible == SheetVisible::Visible) {
            if let (width, true) = self.survey(&sheet.name)? {
                tables.push((sheet.name, width));
            }
        }
        let problem = match tables.len() {
            1 => return Ok(tables.remove(0)),
            0 => message!("no visible sheet holds a table; pick one with `sheet`: {}", all),
            _ => message!(
                "several sheets hold a table; pick one with `sheet`: {}",
                list(tables.iter().map(|it| &it.0))
            ),
        };
        Err(Error::input(self.path, problem))
    }

    /// Writes a line for each row, empty ones too, so that both have the same numbers.
    fn write(&mut self, sheet: &str, width: usize, relay: &mut Relay) -> Result<()> {
        let (path, mut at, mut is_open, mut rounded) = (self.path, 0, false, None);
        relay.origin(path, "row", 1);
        self.uncalculated = None;
        self.cells(sheet, |row, column, value| {
            while at < row {
                relay.pad(if std::mem::take(&mut is_open) { width } else { 0 });
                relay.end_row()?;
                at += 1;
            }
            is_open = true;
            relay.pad(column);
            match value {
                DataRef::Int(it) => relay.integer(*it),
                DataRef::Float(it) => {
                    rounded = rounded.or((1e15..2e19).contains(&it.abs()).then_some(row + 1));
                    relay.real(*it);
                }
                DataRef::SharedString(it) => relay.text(it),
                DataRef::String(it) | DataRef::DateTimeIso(it) | DataRef::DurationIso(it) => {
                    relay.text(it)
                }
                DataRef::Bool(it) => relay.text(if *it { "TRUE" } else { "FALSE" }),
                // Neither a duration nor a time of day is a date.
                DataRef::DateTime(it) if it.is_duration() || !(1.0..3e6).contains(&it.as_f64()) => {
                    relay.real(it.as_f64())
                }
                DataRef::DateTime(it) => {
                    let (year, month, day, hour, minute, second, _) = it.to_ymd_hms_milli();
                    let time = format!(" {hour:02}:{minute:02}:{second:02}");
                    let time = if time == " 00:00:00" { "" } else { &time };
                    relay.text(&format!("{year:04}-{month:02}-{day:02}{time}"));
                }
                DataRef::Error(it) => relay.text(&it.to_string()),
                DataRef::Empty => relay.empty(),
            }
            Ok(true)
        })?;
        relay.warnings.extend(rounded.map(|row| message!(
            "{}: row {} has a number of over 15 digits, which a workbook rounds; if it is an id, store the ids as text",
            path.display(), row
        )));
        relay.warnings.extend(self.uncalculated.map(|row| message!(
            "{}: row {} has a formula with no saved value, which is read as empty; open and save the workbook in a spreadsheet",
            path.display(), u64::from(row) + 1
        )));
        let merged = guarded(path, "xlsx", || self.xlsx.merge_cells_by_sheet_name(sheet))?;
        relay.warnings.extend(merged.iter().find(|it| it.start.0 < it.end.0).map(|it| message!(
            "{}: cells are merged from row {} down, and only the first has a value; unmerge and fill them",
            path.display(), u64::from(it.start.0) + 1
        )));
        relay.pad(width);
        relay.end_row()
    }
}
