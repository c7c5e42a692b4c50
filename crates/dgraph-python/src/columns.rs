//! A piece of a column of ids or weights, whatever it came as.

use std::sync::Arc;

use arrow_array::builder::LargeStringBuilder;
use arrow_array::cast::AsArray;
use arrow_array::types::{Float32Type, Float64Type, Int64Type, UInt64Type};
use arrow_array::{
    Array, ArrayRef, Float32Array, Float64Array, Int64Array, LargeStringArray, StringArray,
    StringViewArray, UInt64Array, downcast_integer_array,
};
use arrow_schema::DataType;
use dgraph_core::Label;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyList, PyString};

/// Where a piece lies, for messages.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub column: &'a str,
    pub first_row: usize,
}

impl Place<'_> {
    fn text(self, at: usize, problem: impl std::fmt::Display) -> String {
        format!("{}, row {}: {problem}", self.column, self.first_row + at)
    }

    fn missing(self, at: usize) -> PyErr {
        PyValueError::new_err(
            self.text(at, "the value is null or NaN; drop such rows, or fill them in"),
        )
    }

    fn refuse_nulls(self, array: &dyn Array) -> PyResult<()> {
        let nulls = array.logical_nulls().filter(|it| it.null_count() > 0);
        nulls
            .and_then(|it| it.iter().position(|is_valid| !is_valid))
            .map_or(Ok(()), |at| Err(self.missing(at)))
    }
}

/// A piece as the Python layer gives it.
#[derive(FromPyObject)]
pub enum Given<'py> {
    Objects(Bound<'py, PyList>),
    /// NumPy's letter for the kind, the size of an item, and the bytes. Integers have 8.
    Packed(char, usize, Bound<'py, pyo3::types::PyBytes>),
}

impl Given<'_> {
    pub fn into_array(self, place: Place<'_>, holds_ids: bool) -> PyResult<ArrayRef> {
        let (kind, size, bytes) = match &self {
            Self::Objects(list) if holds_ids => return ids_of(list, place),
            Self::Objects(list) => return weights_of(list, place),
            Self::Packed(kind, size, bytes) => (kind, size, bytes.as_bytes()),
        };
        let words = bytes.as_chunks().0.iter().copied();
        Ok(match kind {
            'i' => Arc::new(Int64Array::from_iter_values(words.map(i64::from_ne_bytes))),
            'u' => Arc::new(UInt64Array::from_iter_values(words.map(u64::from_ne_bytes))),
            'f' if *size == 4 => {
                let halves = bytes.as_chunks().0.iter().copied();
                Arc::new(Float32Array::from_iter_values(halves.map(f32::from_ne_bytes)))
            }
            'f' => Arc::new(Float64Array::from_iter_values(words.map(f64::from_ne_bytes))),
            _ => {
                let (mut names, mut name) = (LargeStringBuilder::new(), String::new());
                for (at, item) in bytes.chunks((*size).max(4)).enumerate() {
                    name.clear();
                    for &code in item.as_chunks().0 {
                        let bad =
                            || PyValueError::new_err(place.text(at, "the id is not valid Unicode"));
                        name.push(char::from_u32(u32::from_ne_bytes(code)).ok_or_else(bad)?);
                    }
                    names.append_value(name.trim_end_matches('\0'));
                }
                Arc::new(names.finish())
            }
        })
    }
}

/// `None`, a NaN, or pandas' own markers.
fn is_null(value: &Bound<'_, PyAny>) -> bool {
    let is_marker = || value.get_type().name().is_ok_and(|it| it == "NAType" || it == "NaTType");
    value.is_none() || value.cast::<PyFloat>().is_ok_and(|it| it.value().is_nan()) || is_marker()
}

fn refusal(value: &Bound<'_, PyAny>, place: Place<'_>, at: usize, problem: &str) -> PyErr {
    match is_null(value) {
        true => place.missing(at),
        false => PyTypeError::new_err(place.text(at, format!("{value:?} {problem}"))),
    }
}

fn ids_of(list: &Bound<'_, PyList>, place: Place<'_>) -> PyResult<ArrayRef> {
    if list.get_item(0).is_ok_and(|it| it.is_instance_of::<PyString>()) {
        let mut names = LargeStringBuilder::with_capacity(list.len(), 8 * list.len());
        for (at, id) in list.iter().enumerate() {
            let mixed =
                |_| refusal(&id, place, at, "is no string, and other ids are; give all one type");
            names.append_value(id.cast::<PyString>().map_err(mixed)?.to_str()?);
        }
        return Ok(Arc::new(names.finish()));
    }
    let number = |(at, id): (usize, Bound<'_, PyAny>)| {
        let signed = id.extract::<i64>().map(i128::from);
        let number = signed.or_else(|_| id.extract::<u64>().map(i128::from)).ok();
        let whole = || id.cast::<PyFloat>().ok().and_then(|it| whole(it.value())).map(i128::from);
        let problem = "cannot be an id here; ids are all integers of up to 64 bits, or all strings";
        let number = number.or_else(whole).filter(|_| !id.is_instance_of::<PyBool>());
        number.ok_or_else(|| refusal(&id, place, at, problem))
    };
    let numbers = list.iter().enumerate().map(number).collect::<PyResult<Vec<_>>>()?;
    match (numbers.iter().position(|&it| it > i64::MAX.into()), numbers.iter().any(|&it| it < 0)) {
        (None, _) => {
            Ok(Arc::new(Int64Array::from_iter_values(numbers.iter().map(|&it| it as i64))))
        }
        (_, false) => {
            Ok(Arc::new(UInt64Array::from_iter_values(numbers.iter().map(|&it| it as u64))))
        }
        (Some(at), true) => Err(PyValueError::new_err(
            place.text(at, "the ids fit neither int64 nor uint64; give them as strings"),
        )),
    }
}

fn weights_of(list: &Bound<'_, PyList>, place: Place<'_>) -> PyResult<ArrayRef> {
    let weigh = |(at, weight): (usize, Bound<'_, PyAny>)| {
        weight.extract::<f64>().map_err(|_| refusal(&weight, place, at, "is no number"))
    };
    Ok(Arc::new(Float64Array::from(
        list.iter().enumerate().map(weigh).collect::<PyResult<Vec<_>>>()?,
    )))
}

/// From 2^53 on, different integers round to the same float.
pub fn whole(real: f64) -> Option<i64> {
    (real.fract() == 0.0 && real.abs() < (1u64 << 53) as f64).then_some(real as i64)
}

/// A piece with no null in it.
pub enum Piece {
    Signed(Int64Array),
    Unsigned(UInt64Array),
    Real(Float64Array),
    Text(StringArray),
    LargeText(LargeStringArray),
    ViewedText(StringViewArray),
    /// Places in another piece.
    Coded(Vec<usize>, Box<Piece>),
}

impl Piece {
    /// Whole floats count as integers: pandas makes them of a column that once had a null.
    pub fn of_ids(array: &dyn Array, place: Place<'_>) -> PyResult<Self> {
        place.refuse_nulls(array)?;
        let piece = Self::of(array).ok_or_else(|| unfit(array, place, "integers or strings"))?;
        // From 2^24 on, different integers round to the same narrow float.
        let most = if *array.data_type() == DataType::Float32 { 1 << 24 } else { i64::MAX };
        if piece.is_real() {
            let id = |at| match piece.real(at) {
                Some(real) if real.is_nan() => Err(place.missing(at)),
                real => real.and_then(whole).filter(|it| it.abs() < most).ok_or_else(|| {
                    let problem = "is no exact whole number; ids are integers or strings";
                    PyValueError::new_err(place.text(at, format!("{} {problem}", piece.text(at))))
                }),
            };
            return Ok(Self::Signed(
                (0..array.len()).map(id).collect::<PyResult<Vec<_>>>()?.into(),
            ));
        }
        Ok(piece)
    }

    pub fn weights(array: &dyn Array, place: Place<'_>) -> PyResult<Vec<f64>> {
        place.refuse_nulls(array)?;
        let unfit = || unfit(array, place, "numbers");
        let piece = Self::of(array).ok_or_else(unfit)?;
        let weigh = |at| match piece.real(at).ok_or_else(unfit)? {
            weight if weight.is_finite() => Ok(weight),
            weight if weight.is_nan() => Err(place.missing(at)),
            _ => {
                Err(PyValueError::new_err(place.text(at, "the weight is infinite; drop such rows")))
            }
        };
        (0..array.len()).map(weigh).collect()
    }

    /// It does not look at nulls.
    #[allow(clippy::unnecessary_cast, reason = "the macro repeats the cast for each width")]
    pub fn of(array: &dyn Array) -> Option<Self> {
        Some(match array.data_type() {
            DataType::Int64 => Self::Signed(array.as_primitive::<Int64Type>().clone()),
            DataType::UInt64 => Self::Unsigned(array.as_primitive::<UInt64Type>().clone()),
            DataType::Float64 => Self::Real(array.as_primitive::<Float64Type>().clone()),
            DataType::Float32 => Self::Real(array.as_primitive::<Float32Type>().unary(f64::from)),
            &DataType::Decimal128(_, scale) => {
                let digits = array.as_primitive::<arrow_array::types::Decimal128Type>();
                Self::Real(digits.unary(|it| it as f64 / 10f64.powi(scale.into())))
            }
            DataType::Utf8 => Self::Text(array.as_string().clone()),
            DataType::LargeUtf8 => Self::LargeText(array.as_string().clone()),
            DataType::Utf8View => Self::ViewedText(array.as_string_view().clone()),
            DataType::Dictionary(_, values) if matches!(**values, DataType::Dictionary(..)) => {
                return None;
            }
            DataType::Dictionary(..) => {
                let coded = array.as_any_dictionary();
                let places =
                    if coded.values().is_empty() { Vec::new() } else { coded.normalized_keys() };
                Self::Coded(places, Box::new(Self::of(coded.values())?))
            }
            _ => {
                downcast_integer_array!(array => Self::Signed(array.unary(|it| it as i64)), _ => return None)
            }
        })
    }

    fn is_real(&self) -> bool {
        matches!(self, Self::Real(_)) || matches!(self, Self::Coded(_, all) if all.is_real())
    }

    #[inline(always)]
    pub fn id(&self, at: usize) -> Label<'_> {
        let (piece, at) =
            if let Self::Coded(places, all) = self { (&**all, places[at]) } else { (self, at) };
        match piece {
            Self::Signed(all) => Label::signed(all.value(at)),
            Self::Unsigned(all) => Label::Number(all.value(at)),
            Self::Text(all) => Label::Name(all.value(at)),
            Self::LargeText(all) => Label::Name(all.value(at)),
            Self::ViewedText(all) => Label::Name(all.value(at)),
            Self::Real(_) | Self::Coded(..) => {
                unreachable!("ids are neither floats nor coded twice")
            }
        }
    }

    fn real(&self, at: usize) -> Option<f64> {
        match self {
            Self::Signed(all) => Some(all.value(at) as f64),
            Self::Unsigned(all) => Some(all.value(at) as f64),
            Self::Real(all) => Some(all.value(at)),
            Self::Coded(places, all) => all.real(places[at]),
            _ => None,
        }
    }

    /// As a file would have it.
    pub fn text(&self, at: usize) -> String {
        match self.real(at).filter(|_| self.is_real()) {
            Some(real) => real.to_string(),
            None => self.id(at).to_string(),
        }
    }
}

fn unfit(array: &dyn Array, place: Place<'_>, wanted: &str) -> PyErr {
    PyTypeError::new_err(format!(
        "{} holds {}; cast it to {wanted}",
        place.column,
        array.data_type()
    ))
}
