//! Typed tables, read in batches and visited row by row. GraphAr's chunks share this.

use std::path::{Path, PathBuf};

use dgraph_core::{Message, message};

use crate::batch::Id;
use crate::error::quote;
use crate::{Error, Result};

/// The most rows in a batch.
pub const BATCH: usize = 4096;

/// One value of a table.
#[derive(Clone, Copy)]
pub enum Cell<Text> {
    Null,
    Whole(u64),
    Negative(i64),
    Real(f64),
    Text(Text),
}

impl<Text> From<i64> for Cell<Text> {
    fn from(value: i64) -> Self {
        u64::try_from(value).map_or(Self::Negative(value), Self::Whole)
    }
}

/// One column of a batch.
#[derive(Default)]
pub struct Column {
    cells: Vec<Cell<[usize; 2]>>,
    text: String,
}

impl Column {
    #[inline]
    pub fn push(&mut self, cell: Cell<&str>) {
        self.cells.push(match cell {
            Cell::Null => Cell::Null,
            Cell::Whole(it) => Cell::Whole(it),
            Cell::Negative(it) => Cell::Negative(it),
            Cell::Real(it) => Cell::Real(it),
            Cell::Text(text) => {
                self.text.push_str(text);
                Cell::Text([self.text.len() - text.len(), self.text.len()])
            }
        });
    }

    #[inline]
    fn get(&self, row: usize) -> Cell<&str> {
        match self.cells[row] {
            Cell::Null => Cell::Null,
            Cell::Whole(it) => Cell::Whole(it),
            Cell::Negative(it) => Cell::Negative(it),
            Cell::Real(it) => Cell::Real(it),
            Cell::Text([start, end]) => Cell::Text(&self.text[start..end]),
        }
    }
}

/// The decoder of one file format.
pub trait Batches {
    /// Puts the next rows in the empty `columns`, and none at the end of the file.
    fn fill(&mut self, columns: &mut [Column]) -> Result<()>;
}

/// A cursor over some columns of a file.
pub struct Rows {
    path: PathBuf,
    names: Vec<String>,
    batches: Box<dyn Batches>,
    columns: Vec<Column>,
    /// The current row's place in the batch.
    at: usize,
    /// The current row's number in the file, from 1.
    row: u64,
}

impl Rows {
    pub fn new(path: &Path, names: Vec<String>, batches: Box<dyn Batches>) -> Self {
        let columns = names.iter().map(|_| Column::default()).collect();
        Self { path: path.to_owned(), names, batches, columns, at: 0, row: 0 }
    }

    /// Moves to the next row, if there is one.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        self.at += 1;
        let found = self.at < self.columns[0].cells.len() || self.refill()?;
        self.row += u64::from(found);
        Ok(found)
    }

    fn refill(&mut self) -> Result<bool> {
        for column in &mut self.columns {
            column.cells.clear();
            column.text.clear();
        }
        self.at = 0;
        self.batches.fill(&mut self.columns)?;
        let len = self.columns[0].cells.len();
        if self.columns.iter().any(|column| column.cells.len() != len) {
            return Err(self.file_fault("its columns differ in length; get a whole copy"));
        }
        Ok(len > 0)
    }

    /// How many rows have been visited.
    pub fn count(&self) -> u64 {
        self.row
    }

    #[inline]
    pub fn cell(&self, column: usize) -> Cell<&str> {
        self.columns[column].get(self.at)
    }

    /// The id in `column`, unless it is null. A negative one is spelt out in `spare`.
    #[inline]
    pub fn id<'a>(&'a self, column: usize, spare: &'a mut itoa::Buffer) -> Result<Option<Id<'a>>> {
        // From here on, different integers round to the same double.
        const EXACT: f64 = (1u64 << 53) as f64;
        Ok(Some(match self.cell(column) {
            Cell::Null | Cell::Text("") => return Ok(None),
            Cell::Whole(number) => Id::Number(number),
            Cell::Negative(number) => Id::Name(spare.format(number)),
            Cell::Text(text) => Id::exact(text),
            Cell::Real(real) if real.fract() != 0.0 || real.abs() >= EXACT => {
                let problem = format!(
                    "{real:?} is no exact whole number, so no id; save ids as integers or strings"
                );
                return Err(self.fault(column, problem));
            }
            Cell::Real(real) if real < 0.0 => Id::Name(spare.format(real as i64)),
            Cell::Real(real) => Id::Number(real as u64),
        }))
    }

    /// The weight in `column`, unless it is null.
    #[inline]
    pub fn weight(&self, column: usize) -> Result<Option<f64>> {
        let refuse = |text: &str| {
            let problem = message!("{} is no number; fix it, or use `unweighted`", quote(text));
            self.fault(column, problem)
        };
        let weight = match self.cell(column) {
            Cell::Null | Cell::Text("") => return Ok(None),
            Cell::Whole(number) => number as f64,
            Cell::Negative(number) => number as f64,
            Cell::Real(real) => real,
            Cell::Text(text) => text.trim().parse().map_err(|_| refuse(text))?,
        };
        Ok(Some(weight))
    }

    /// A fault of `column` in the current row.
    #[cold]
    pub fn fault(&self, column: usize, problem: impl Into<Message>) -> Error {
        let name = quote(&self.names[column]);
        self.file_fault(message!("row {}, column {}: ", self.row, name) + problem)
    }

    #[cold]
    pub fn file_fault(&self, problem: impl Into<Message>) -> Error {
        Error::input(&self.path, problem)
    }
}

/// Where `wanted` is among the `names` of a file's columns.
pub fn position(path: &Path, names: &[String], wanted: &str) -> Result<usize> {
    names.iter().position(|name| name == wanted).ok_or_else(|| {
        let (wanted, names) = (quote(wanted), quote(names.join(", ")));
        Error::input(path, format!("it has no column {wanted}, only {names}; write it again"))
    })
}
