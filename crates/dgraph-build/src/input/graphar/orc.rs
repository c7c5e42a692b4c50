//! Chunks in ORC.

use std::fs::File;
use std::path::{Path, PathBuf};

use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type};
use arrow_array::{Array, ArrowPrimitiveType};
use orc_rust::projection::ProjectionMask;
use orc_rust::{ArrowReader, ArrowReaderBuilder};

use crate::error::quote;
use crate::input::parquet::guard::guarded;
use crate::input::parquet::rows::{BATCH, Batches, Cell, Column};
use crate::{Error, Result};

struct Orc {
    path: PathBuf,
    reader: ArrowReader<File>,
    wanted: Vec<String>,
}

pub fn open(file: File, path: &Path, wanted: &[String]) -> Result<Box<dyn Batches>> {
    let reader = guarded(path, "ORC", || {
        ArrowReaderBuilder::try_new(file).map(|builder| {
            let mask =
                ProjectionMask::named_roots(builder.file_metadata().root_data_type(), wanted);
            builder.with_projection(mask).with_batch_size(BATCH).build()
        })
    })?;
    Ok(Box::new(Orc { path: path.to_owned(), reader, wanted: wanted.to_vec() }))
}

impl Batches for Orc {
    fn fill(&mut self, columns: &mut [Column]) -> Result<()> {
        let next =
            || self.reader.find(|it| !matches!(it, Ok(batch) if batch.num_rows() == 0)).transpose();
        let Some(batch) = guarded(&self.path, "ORC", next)? else { return Ok(()) };
        for (name, out) in self.wanted.iter().zip(columns) {
            batch.column_by_name(name).and_then(|array| copy(array, out)).ok_or_else(|| {
                let problem = format!(
                    "it has no column {} of numbers or strings; write it again",
                    quote(name)
                );
                Error::input(&self.path, problem)
            })?;
        }
        Ok(())
    }
}

/// `None` if `array` is of no type that an id or a weight can have.
fn copy(array: &dyn Array, out: &mut Column) -> Option<()> {
    if let Some(strings) = array.as_string_opt::<i32>() {
        strings.iter().for_each(|text| out.push(text.map_or(Cell::Null, Cell::Text)));
        return Some(());
    }
    numbers::<Int64Type>(array, out, Cell::from)
        .or_else(|| numbers::<Int32Type>(array, out, |it| i64::from(it).into()))
        .or_else(|| numbers::<Int16Type>(array, out, |it| i64::from(it).into()))
        .or_else(|| numbers::<Int8Type>(array, out, |it| i64::from(it).into()))
        .or_else(|| numbers::<Float64Type>(array, out, Cell::Real))
        .or_else(|| numbers::<Float32Type>(array, out, |it| Cell::Real(it.into())))
}

fn numbers<T: ArrowPrimitiveType>(
    array: &dyn Array,
    out: &mut Column,
    cell: fn(T::Native) -> Cell<&'static str>,
) -> Option<()> {
    array.as_primitive_opt::<T>()?.iter().for_each(|it| out.push(it.map_or(Cell::Null, cell)));
    Some(())
}
