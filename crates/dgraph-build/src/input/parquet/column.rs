//! Parquet's types, and decoding one column into cells.

use parquet::basic::{ConvertedType as Converted, LogicalType, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result};
use parquet::schema::types::ColumnDescriptor;

use super::rows::{BATCH, Cell, Column};

/// What the stored values of a column mean.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Signed,
    Unsigned,
    Real,
    Decimal { scale: u32 },
    Text,
    Uuid,
}

impl Kind {
    /// `None` for what is neither an id nor a weight: lists, dates, booleans and the like.
    pub fn of(column: &ColumnDescriptor) -> Option<Self> {
        let logical = column.logical_type_ref();
        let is_plain = matches!(logical, None | Some(LogicalType::Unknown));
        let is_integer = matches!(column.physical_type(), Type::INT32 | Type::INT64);
        Some(match (column.physical_type(), column.converted_type()) {
            _ if column.max_rep_level() > 0 => return None,
            (_, Converted::DECIMAL) => {
                Self::Decimal { scale: column.type_scale().try_into().ok()? }
            }
            (
                _,
                Converted::UINT_8 | Converted::UINT_16 | Converted::UINT_32 | Converted::UINT_64,
            ) => Self::Unsigned,
            (_, Converted::INT_8 | Converted::INT_16 | Converted::INT_32 | Converted::INT_64) => {
                Self::Signed
            }
            (_, Converted::NONE) if is_integer && is_plain => Self::Signed,
            (Type::FLOAT | Type::DOUBLE, _) => Self::Real,
            _ if matches!(logical, Some(LogicalType::Float16)) => Self::Real,
            (Type::BYTE_ARRAY, Converted::UTF8 | Converted::ENUM) => Self::Text,
            (Type::BYTE_ARRAY, Converted::NONE) if is_plain => Self::Text,
            _ if matches!(logical, Some(LogicalType::Uuid)) => Self::Uuid,
            _ => return None,
        })
    }

    #[inline]
    fn integer(self, signed: i64, unsigned: u64) -> Cell<&'static str> {
        match self {
            Self::Unsigned => Cell::Whole(unsigned),
            Self::Decimal { scale } => decimal(signed.into(), scale),
            _ => signed.into(),
        }
    }

    fn push_bytes(self, bytes: &[u8], out: &mut Column) -> Result<()> {
        let refuse = |problem: &str| ParquetError::General(problem.to_owned());
        match self {
            Self::Decimal { scale } => {
                let sign = -i128::from(bytes.first().is_some_and(|&byte| byte >= 0x80));
                let digits = bytes
                    .iter()
                    .try_fold(sign, |high, &low| Some(high.checked_mul(256)? | i128::from(low)));
                out.push(decimal(
                    digits.ok_or_else(|| refuse("a decimal has over 38 digits"))?,
                    scale,
                ));
            }
            Self::Real => {
                let bytes = bytes.try_into().map_err(|_| refuse("a FLOAT16 is not 2 bytes"))?;
                out.push(Cell::Real(half(u16::from_le_bytes(bytes))));
            }
            Self::Uuid => {
                let bytes = bytes.try_into().map_err(|_| refuse("a UUID is not 16 bytes"))?;
                let mut text = format!("{:032x}", u128::from_be_bytes(bytes));
                [20, 16, 12, 8].into_iter().for_each(|at| text.insert(at, '-'));
                out.push(Cell::Text(&text));
            }
            _ => out.push(Cell::Text(
                str::from_utf8(bytes).map_err(|error| ParquetError::External(error.into()))?,
            )),
        }
        Ok(())
    }
}

/// The value of a half-precision float.
fn half(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3ff);
    let size = match i32::from(bits >> 10 & 0x1f) {
        0 => fraction / f64::from(1 << 24),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1024.0 + fraction) * f64::from(1 << exponent) / f64::from(1 << 25),
    };
    if bits >> 15 == 0 { size } else { -size }
}

/// `digits` over ten to the `scale`: exact if whole, else the nearest double.
fn decimal(digits: i128, scale: u32) -> Cell<&'static str> {
    let whole =
        10i128.checked_pow(scale).filter(|unit| digits % unit == 0).map(|unit| digits / unit);
    match whole.map(|whole| (u64::try_from(whole), i64::try_from(whole))) {
        Some((Ok(whole), _)) => Cell::Whole(whole),
        Some((_, Ok(negative))) => Cell::Negative(negative),
        _ => Cell::Real(format!("{digits}e-{scale}").parse().unwrap_or(f64::NAN)),
    }
}

/// The type of `column`, for people.
pub fn type_name(column: &ColumnDescriptor) -> String {
    match (column.logical_type_ref(), column.physical_type()) {
        _ if column.max_rep_level() > 0 => "lists".to_owned(),
        (None, Type::FIXED_LEN_BYTE_ARRAY) => "fixed-length binary".to_owned(),
        (None, physical) if column.converted_type() == Converted::NONE => physical.to_string(),
        (None, _) => column.converted_type().to_string(),
        (Some(logical), _) => {
            format!("{logical:?}").chars().take_while(char::is_ascii_alphanumeric).collect()
        }
    }
}

/// Decodes one column of one row group.
pub struct Decoder {
    pub reader: ColumnReader,
    pub kind: Kind,
    /// The definition level of a value that is not null.
    pub present: i16,
}

impl Decoder {
    /// Appends a batch to `out`, and returns its number of rows.
    pub fn read(&mut self, out: &mut Column) -> Result<usize> {
        let (kind, present) = (self.kind, self.present);
        let put = |cell, out: &mut Column| {
            out.push(cell);
            Ok(())
        };
        match &mut self.reader {
            ColumnReader::Int32ColumnReader(reader) => batch(reader, present, out, |&it, out| {
                put(kind.integer(it.into(), (it as u32).into()), out)
            }),
            ColumnReader::Int64ColumnReader(reader) => {
                batch(reader, present, out, |&it, out| put(kind.integer(it, it as u64), out))
            }
            ColumnReader::FloatColumnReader(reader) => {
                batch(reader, present, out, |&it, out| put(Cell::Real(it.into()), out))
            }
            ColumnReader::DoubleColumnReader(reader) => {
                batch(reader, present, out, |&it, out| put(Cell::Real(it), out))
            }
            ColumnReader::ByteArrayColumnReader(reader) => {
                batch(reader, present, out, |it, out| kind.push_bytes(it.data(), out))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                batch(reader, present, out, |it, out| kind.push_bytes(it.data(), out))
            }
            _ => Err(ParquetError::General("a column's two types disagree".to_owned())),
        }
    }
}

fn batch<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    present: i16,
    out: &mut Column,
    push: impl Fn(&T::T, &mut Column) -> Result<()>,
) -> Result<usize> {
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    let (rows, ..) = reader.read_records(BATCH, Some(&mut levels), None, &mut values)?;
    // A required column stores no levels, and no column stores its nulls.
    levels.resize(rows, present);
    let mut values = values.iter();
    for level in levels {
        if level < present {
            out.push(Cell::Null);
        } else {
            push(
                values.next().ok_or_else(|| ParquetError::EOF("values are missing".to_owned()))?,
                out,
            )?;
        }
    }
    Ok(rows)
}
