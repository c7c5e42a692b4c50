//! A Parquet file: its schema, and its row groups in turn.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::str::Utf8Error;

use dgraph_core::message;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};

use super::column::{Decoder, Kind, type_name};
use super::guard::guarded;
use super::rows::{Batches, Column, Rows};
use crate::error::quote;
use crate::{Error, Result};

pub struct Table {
    path: PathBuf,
    file: SerializedFileReader<File>,
    pub names: Vec<String>,
    pub kinds: Vec<Option<Kind>>,
}

impl Table {
    /// Reads the footer of `file`, which messages call `path`.
    pub fn open(file: File, path: &Path) -> Result<Self> {
        let file = guarded(path, "Parquet", || SerializedFileReader::new(file))?;
        let columns = file.metadata().file_metadata().schema_descr().columns();
        let names = columns.iter().map(|column| column.path().string()).collect();
        let kinds = columns.iter().map(|column| Kind::of(column)).collect();
        Ok(Self { path: path.to_owned(), file, names, kinds })
    }

    /// The number of rows that the footer claims.
    pub fn declared_rows(&self) -> u64 {
        self.file.metadata().file_metadata().num_rows().try_into().unwrap_or(0)
    }

    /// The columns as their author sees them: pandas stores its index last, and shows it first.
    pub fn shown_order(&self) -> Vec<usize> {
        let pairs = self.file.metadata().file_metadata().key_value_metadata().into_iter().flatten();
        let pandas = pairs.filter(|it| it.key == "pandas").find_map(|it| it.value.as_deref());
        let about: serde_json::Value =
            pandas.and_then(|it| serde_json::from_str(it).ok()).unwrap_or_default();
        let index = about["index_columns"].as_array().map_or(&[][..], Vec::as_slice);
        let mut order: Vec<_> = (0..self.names.len()).collect();
        let level = |column: usize| index.iter().position(|it| *it == self.names[column]);
        order.sort_by_key(|&column| level(column).unwrap_or(usize::MAX));
        order
    }

    fn wrong_type(&self, column: usize, found: &str) -> Error {
        let problem = message!(
            "the column {} is not of integers, floats, decimals or strings, but of {}; convert it, or pick others with `columns`",
            quote(&self.names[column]),
            found
        );
        Error::input(&self.path, problem)
    }

    /// Starts to read the `picked` columns.
    pub fn rows(self, picked: &[usize]) -> Result<Rows> {
        let with_kind = |&column: &usize| {
            self.kinds[column].map(|kind| (column, kind)).ok_or_else(|| {
                let schema = self.file.metadata().file_metadata().schema_descr();
                self.wrong_type(column, &type_name(&schema.column(column)))
            })
        };
        let names = picked.iter().map(|&column| self.names[column].clone()).collect();
        let (path, picked) =
            (self.path.clone(), picked.iter().map(with_kind).collect::<Result<_>>()?);
        let groups = Groups { table: self, picked, next: 0, decoders: Vec::new(), left: 0 };
        Ok(Rows::new(&path, names, Box::new(groups)))
    }
}

struct Groups {
    table: Table,
    picked: Vec<(usize, Kind)>,
    next: usize,
    decoders: Vec<Decoder>,
    /// The rows that the open group still owes.
    left: i64,
}

impl Groups {
    /// The inner error is for a sound file whose values are of no use.
    fn decode(&mut self, columns: &mut [Column]) -> Result<Result<()>, ParquetError> {
        loop {
            let mut rows = 0;
            for (at, (decoder, column)) in self.decoders.iter_mut().zip(&mut *columns).enumerate() {
                match decoder.read(column) {
                    Err(ParquetError::External(cause)) if cause.is::<Utf8Error>() => {
                        let found = "binary values that are not UTF-8";
                        return Ok(Err(self.table.wrong_type(self.picked[at].0, found)));
                    }
                    read => rows = rows.max(read?),
                }
            }
            self.left -= rows as i64;
            if self.left < 0 || rows == 0 && self.left > 0 {
                let problem = format!("row group {} has other rows than it declares", self.next);
                return Err(ParquetError::General(problem));
            }
            if rows > 0 || self.next == self.table.file.num_row_groups() {
                return Ok(Ok(()));
            }
            let group = self.table.file.get_row_group(self.next)?;
            (self.next, self.left) = (self.next + 1, group.metadata().num_rows());
            self.decoders.clear();
            // The columns of an empty group may have no valid place in the file.
            for &(column, kind) in self.picked.iter().filter(|_| self.left != 0) {
                let present = group.metadata().column(column).column_descr().max_def_level();
                self.decoders.push(Decoder {
                    reader: group.get_column_reader(column)?,
                    kind,
                    present,
                });
            }
        }
    }
}

impl Batches for Groups {
    fn fill(&mut self, columns: &mut [Column]) -> Result<()> {
        guarded(&self.table.path.clone(), "Parquet", || self.decode(columns))?
    }
}
