//! Chunks in CSV and in JSON lines.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use crate::error::quote;
use crate::input::parquet::rows::{BATCH, Batches, Cell, Column, position};
use crate::input::spark;
use crate::input::text::fields::{next_record, split};
use crate::{Error, Result, Separator};

const MAX_RECORD_BYTES: u64 = 64 << 20;

struct Records {
    path: PathBuf,
    file: BufReader<File>,
    /// The lines read so far.
    line: u64,
    text: String,
    /// Whether a blank line is a record.
    keeps_blanks: bool,
    /// Whether a backslash escapes. The first one has the whole chunk checked.
    is_sparks: Option<bool>,
}

impl Records {
    fn new(file: File, path: &Path) -> Self {
        let (path, file) = (path.to_owned(), BufReader::new(file));
        Self { path, file, line: 0, text: String::new(), keeps_blanks: false, is_sparks: None }
    }

    fn is_sparks(&mut self, separator: Separator) -> Result<bool> {
        if self.is_sparks.is_none() {
            let mark = if separator == Separator::Pipe { b'|' } else { b',' };
            let found =
                File::open(&self.path).and_then(|it| spark::wrote(BufReader::new(it), mark));
            self.is_sparks = Some(found.map_err(Error::io("read", &self.path))?);
        }
        Ok(self.is_sparks == Some(true))
    }

    /// Reads the next record. With a `separator`, quotes may span lines.
    fn advance(&mut self, separator: Option<Separator>) -> Result<bool> {
        let mut bytes = std::mem::take(&mut self.text).into_bytes();
        bytes.clear();
        loop {
            let start = bytes.len();
            let mut rest = (&mut self.file).take(MAX_RECORD_BYTES - start as u64);
            if rest.read_until(b'\n', &mut bytes).map_err(Error::io("read", &self.path))? == 0 {
                return if start == 0 {
                    Ok(false)
                } else {
                    Err(self.fault("a quote never closes"))
                };
            }
            self.line += 1;
            if bytes.len() as u64 == MAX_RECORD_BYTES {
                return Err(self.fault("a record has 64 MiB or more"));
            }
            if let Some(separator) = separator
                && bytes[start..].contains(&b'\\')
                && self.is_sparks(separator)?
            {
                let line = bytes.split_off(start);
                bytes.extend(spark::to_common(&line, start > 0));
            }
            // Within a quoted field, only a lone quote can end the record.
            let stays_open =
                start > 0 && bytes[start..].iter().filter(|&&it| it == b'"').count() % 2 == 0;
            if !self.keeps_blanks && bytes.trim_ascii().is_empty() {
                bytes.clear();
            } else if !stays_open && !separator.is_some_and(|it| next_record(&bytes, it).unclosed) {
                self.text =
                    String::from_utf8(bytes).map_err(|_| self.fault("this is not UTF-8"))?;
                return Ok(true);
            }
        }
    }

    fn fault(&self, problem: &str) -> Error {
        Error::at_line(&self.path, self.line, format!("{problem}; write the chunk again"))
    }
}

struct Csv {
    records: Records,
    separator: Separator,
    picked: Vec<usize>,
}

/// With `nullable`, a blank line in a chunk of one column is a null, as Arrow writes it.
pub fn csv(file: File, path: &Path, wanted: &[String], nullable: bool) -> Result<Box<dyn Batches>> {
    let mut records = Records::new(file, path);
    let has_header = records.advance(None)?;
    let header = &records.text;
    let separator = if header.contains('|') && !header.contains(',') {
        Separator::Pipe
    } else {
        Separator::Comma
    };
    let names: Vec<_> = split(header, separator).map(String::from).collect();
    records.keeps_blanks = nullable && names.len() == 1;
    let picked = wanted.iter().filter(|_| has_header).map(|name| position(path, &names, name));
    Ok(Box::new(Csv { picked: picked.collect::<Result<_>>()?, records, separator }))
}

impl Batches for Csv {
    fn fill(&mut self, columns: &mut [Column]) -> Result<()> {
        let needed = self.picked.iter().max().map_or(0, |last| last + 1);
        for _ in 0..BATCH {
            if !self.records.advance(Some(self.separator))? {
                break;
            }
            if self.records.keeps_blanks && self.records.text.trim_ascii().is_empty() {
                columns[0].push(Cell::Null);
                continue;
            }
            let mut fields = split(&self.records.text, self.separator);
            for at in 0..needed {
                let field =
                    fields.next().ok_or_else(|| self.records.fault("fields are missing"))?;
                if let Some(column) = self.picked.iter().position(|&it| it == at) {
                    columns[column].push(Cell::Text(&field));
                }
            }
        }
        Ok(())
    }
}

struct Json {
    records: Records,
    wanted: Vec<String>,
}

pub fn json(file: File, path: &Path, wanted: &[String]) -> Box<dyn Batches> {
    Box::new(Json { records: Records::new(file, path), wanted: wanted.to_vec() })
}

impl Batches for Json {
    fn fill(&mut self, columns: &mut [Column]) -> Result<()> {
        for _ in 0..BATCH {
            if !self.records.advance(None)? {
                break;
            }
            let object: Map<String, Value> = serde_json::from_str(
                self.records.text.trim_start_matches('\u{feff}'),
            )
            .map_err(|error| {
                self.records
                    .fault(&format!("this is no JSON object (at column {})", error.column()))
            })?;
            for (name, column) in self.wanted.iter().zip(&mut *columns) {
                column.push(match object.get(name) {
                    // Spark leaves nulls out.
                    None | Some(Value::Null) => Cell::Null,
                    Some(Value::String(text)) => Cell::Text(text),
                    Some(value) => (value.as_u64().map(Cell::Whole))
                        .or(value.as_i64().map(Cell::Negative))
                        .or(value.as_f64().map(Cell::Real))
                        .ok_or_else(|| {
                            self.records.fault(&format!("{} is no number or string", quote(name)))
                        })?,
                });
            }
        }
        Ok(())
    }
}
