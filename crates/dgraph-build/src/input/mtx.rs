//! Matrix Market coordinate files. An entry is an edge from its row to its column.

use dgraph_core::message;

use super::lines::Words;
use super::source::Source;
use crate::batch::Id::Number;
use crate::report::Decisions;
use crate::sink::{Direction, Sink};
use crate::{ReadOptions, Result};

pub fn read(source: Source<'_>, _: &ReadOptions, sink: &mut Sink<'_>) -> Result<Decisions> {
    let mut words = Words::new(source);
    words.next_data_line(b"")?;
    let mut banner = Vec::new();
    while let Some(word) = words.word()?.filter(|_| banner.len() < 5) {
        banner.push(String::from_utf8_lossy(word).to_lowercase());
    }
    let banner: Vec<&str> = banner.iter().map(|word| word.trim_start_matches('%')).collect();
    let (field, symmetry) = match banner[..] {
        ["matrixmarket", "matrix", _, "complex", _] => {
            return Err(words.fault(
                "the matrix is complex, and a weight is real; save its real part or its pattern",
            ));
        }
        ["matrixmarket", "matrix", "array", ..] => {
            return Err(words.fault("the matrix is a dense array; save it in the coordinate form"));
        }
        [
            "matrixmarket",
            "matrix",
            "coordinate",
            field @ ("real" | "double" | "integer" | "unsigned-integer" | "pattern"),
            symmetry @ ("general" | "symmetric" | "skew-symmetric" | "hermitian"),
        ] => (field, symmetry),
        _ => {
            let problem = message!(
                "this is no banner like `%%MatrixMarket matrix coordinate real general`; add one, or check `format`"
            );
            return Err(words.fault(problem));
        }
    };
    words.next_data_line(b"%")?;
    let rows: u64 = words.required("the number of rows")?;
    let (columns, entries): (u64, u64) =
        (words.required("the number of columns")?, words.required("the number of entries")?);
    if rows != columns {
        return Err(words.fault(format!(
            "the size line says {rows} by {columns}, and only a square matrix is a graph; pad it, or add the size line if this is an entry"
        )));
    }
    words.declare(rows, sink)?;
    if symmetry != "general" {
        sink.set_direction(Direction::BothGiven)?;
    }

    let mut found = 0;
    while words.next_data_line(b"%")? {
        let (row, column) = (words.required("a row")?, words.required("a column")?);
        let (row, column) = (words.within(row, rows)?, words.within(column, rows)?);
        let weight: Option<f64> =
            (field != "pattern").then(|| words.required("a value")).transpose()?;
        if field != "pattern" {
            words.expect_end()?;
        }
        sink.edge(Number(row), Number(column), weight)?;
        if symmetry != "general" && row != column {
            let mirrored = if symmetry == "skew-symmetric" {
                weight.map(|weight| 0.0 - weight)
            } else {
                weight
            };
            sink.edge(Number(column), Number(row), mirrored)?;
        }
        found += 1;
    }
    words.expect_count("entries", entries, found)?;
    Ok(vec![field.to_owned(), symmetry.to_owned(), format!("numeric ids from 1 to {rows}")])
}
