//! A table as Parquet, written a row group at a time.

use std::io::{self, Write};
use std::sync::Arc;

use dgraph_core::Label;
use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::cell::{Cell, Kind};

/// About the memory that a row group takes before it is written.
const GROUP_BYTES: usize = 4 << 20;

#[derive(Default)]
struct Column {
    /// 1 for a value and 0 for a null.
    present: Vec<i16>,
    integers: Vec<i64>,
    floats: Vec<f64>,
    names: Vec<ByteArray>,
}

pub struct ParquetRows<W: Write + Send> {
    writer: SerializedFileWriter<W>,
    columns: Vec<(Kind, Column)>,
    held: usize,
}

impl<W: Write + Send> ParquetRows<W> {
    pub fn new(out: W, columns: &[(&str, Kind)]) -> io::Result<Self> {
        let field = |&(name, kind): &(&str, Kind)| match kind {
            Kind::Unsigned => format!("optional int64 {name} (INTEGER(64,false));"),
            Kind::Name => format!("optional binary {name} (STRING);"),
            Kind::Integer => format!("optional int64 {name};"),
            Kind::Float => format!("optional double {name};"),
        };
        let schema = parse_message_type(&format!(
            "message dgraph {{ {} }}",
            columns.iter().map(field).collect::<String>()
        ))?;
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        let writer = SerializedFileWriter::new(out, Arc::new(schema), Arc::new(properties))?;
        Ok(Self {
            writer,
            columns: columns.iter().map(|&(_, kind)| (kind, Column::default())).collect(),
            held: 0,
        })
    }

    pub fn push(&mut self, cells: &[Cell<'_>]) -> io::Result<()> {
        for ((_, column), cell) in self.columns.iter_mut().zip(cells) {
            let mut present = 1;
            match *cell {
                Cell::Id(Label::Number(number)) | Cell::Unsigned(number) => {
                    column.integers.push(number as i64)
                }
                Cell::Id(Label::Negative(number)) => column.integers.push(number),
                Cell::Id(Label::Name(name)) => {
                    self.held += name.len() + 64;
                    column.names.push(name.into());
                }
                Cell::Float(value) => column.floats.push(value),
                _ => present = 0,
            }
            column.present.push(present);
            self.held += 10;
        }
        if self.held >= GROUP_BYTES { self.write_group() } else { Ok(()) }
    }

    fn write_group(&mut self) -> io::Result<()> {
        let mut group = self.writer.next_row_group()?;
        for (kind, column) in &mut self.columns {
            let Column { present, integers, floats, names } = std::mem::take(column);
            let Some(mut writer) = group.next_column()? else { break };
            match kind {
                Kind::Unsigned | Kind::Integer => {
                    writer.typed::<Int64Type>().write_batch(&integers, Some(&present), None)
                }
                Kind::Name => {
                    writer.typed::<ByteArrayType>().write_batch(&names, Some(&present), None)
                }
                Kind::Float => {
                    writer.typed::<DoubleType>().write_batch(&floats, Some(&present), None)
                }
            }?;
            writer.close()?;
        }
        self.held = 0;
        Ok(group.close().map(drop)?)
    }

    pub fn finish(mut self) -> io::Result<()> {
        if self.held > 0 {
            self.write_group()?;
        }
        Ok(self.writer.close().map(drop)?)
    }
}
