//! Tables in and out through the Arrow C stream interface.
#![allow(unsafe_code)]

use std::ffi::CStr;
use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::ffi_stream::{ArrowArrayStreamReader, FFI_ArrowArrayStream};
use arrow_array::{
    Array, ArrayRef, BooleanArray, LargeStringArray, RecordBatch, RecordBatchIterator,
    RecordBatchReader,
};
use arrow_schema::{ArrowError, DataType};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::columns::{Given, Piece, Place};

const CAPSULE: &CStr = c"arrow_array_stream";
/// The rows that the roles of the columns are judged from.
const SAMPLE: usize = 1024;

fn unreadable(error: ArrowError) -> PyErr {
    PyValueError::new_err(format!("cannot read the table: {error}"))
}

/// A cell of a type that is not read. Its column must still be able to get a role, and so an error.
fn stand_in(kind: &DataType, row: usize) -> String {
    match kind {
        _ if kind.is_temporal() => "2000-01-01".to_owned(),
        _ if kind.is_numeric() => "0.5".to_owned(),
        DataType::Boolean => "true".to_owned(),
        _ => format!("cell {row}"),
    }
}

/// A table that is being read.
#[pyclass(frozen, module = "dgraph_scc._native")]
pub struct Stream {
    #[pyo3(get)]
    names: Vec<String>,
    /// With a batch that was read ahead.
    reader: Mutex<(ArrowArrayStreamReader, Option<RecordBatch>)>,
}

#[pymethods]
impl Stream {
    #[new]
    fn new(py: Python<'_>, capsule: &Bound<'_, PyCapsule>) -> PyResult<Self> {
        let pointer = capsule.pointer_checked(Some(CAPSULE))?;
        // SAFETY: a capsule of this name holds a valid stream, by Arrow's PyCapsule protocol. It is
        // moved out and left released, as that protocol asks.
        let stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer.as_ptr().cast()) };
        let reader = py.detach(|| ArrowArrayStreamReader::try_new(stream)).map_err(unreadable)?;
        let names = reader.schema().fields().iter().map(|it| it.name().clone()).collect();
        Ok(Self { names, reader: Mutex::new((reader, None)) })
    }

    /// The first cells of each column, as a file would have them.
    fn sample(&self, py: Python<'_>) -> PyResult<Vec<Vec<String>>> {
        let Some(batch) = self.next(py)? else { return Ok(vec![Vec::new(); self.names.len()]) };
        let cells = |column: &ArrayRef| {
            let head = column.slice(0, column.len().min(SAMPLE));
            let (piece, nulls) = (Piece::of(&head), head.logical_nulls());
            let cell = |at| match nulls.as_ref().is_some_and(|it| it.is_null(at)) {
                true => String::new(),
                false => {
                    piece.as_ref().map_or_else(|| stand_in(head.data_type(), at), |it| it.text(at))
                }
            };
            (0..head.len()).map(cell).collect()
        };
        let sample = batch.columns().iter().map(cells).collect();
        self.reader.lock().unwrap_or_else(PoisonError::into_inner).1 = Some(batch);
        Ok(sample)
    }
}

impl Stream {
    /// The next batch that has rows. Its producer may need the GIL on another thread.
    pub fn next(&self, py: Python<'_>) -> PyResult<Option<RecordBatch>> {
        py.detach(|| {
            let (reader, ahead) = &mut *self.reader.lock().unwrap_or_else(PoisonError::into_inner);
            let mut all = ahead.take().map(Ok).into_iter().chain(reader);
            all.find(|it| !it.as_ref().is_ok_and(|it| it.num_rows() == 0))
                .transpose()
                .map_err(unreadable)
        })
    }
}

/// The capsule of a stream of one batch. A column of objects holds strings.
#[pyfunction]
pub fn to_arrow<'py>(
    py: Python<'py>,
    columns: Vec<(String, Bound<'py, PyAny>)>,
) -> PyResult<Bound<'py, PyCapsule>> {
    let convert = |(name, column): (String, Bound<'py, PyAny>)| {
        let array: ArrayRef = match column.extract()? {
            Given::Objects(names) => {
                Arc::new(LargeStringArray::from(names.extract::<Vec<String>>()?))
            }
            Given::Packed('b', _, flags) => {
                Arc::new(BooleanArray::from_iter(flags.as_bytes().iter().map(|&it| Some(it != 0))))
            }
            packed => packed.into_array(Place { column: &name, first_row: 0 }, false)?,
        };
        Ok((name, array))
    };
    let columns = columns.into_iter().map(convert).collect::<PyResult<Vec<_>>>()?;
    let batch = RecordBatch::try_from_iter(columns).map_err(unreadable)?;
    let reader = RecordBatchIterator::new([Ok(batch.clone())], batch.schema());
    PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(reader)), CAPSULE)
}
