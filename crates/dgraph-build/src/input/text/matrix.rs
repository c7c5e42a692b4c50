//! An adjacency matrix in text: an edge for each cell that is not zero, from its row to its column.

use std::collections::HashSet;

use dgraph_core::message;

use super::fields::{Marker, Row, next_record, split};
use crate::batch::Id;
use crate::error::quote;
use crate::input::cells::{self, is_missing, is_number};
use crate::input::encoding::decode;
use crate::input::roles::named_ends;
use crate::report::Decisions;
use crate::sink::Sink;
use crate::{Decimal, Error, Result, Separator};

/// The fields of a row that a sample keeps.
const WIDEST: usize = 256;

#[derive(Clone, Copy, PartialEq)]
pub enum Matrix {
    /// Rows and columns count from 0.
    Bare,
    /// Rows and columns have the same labels.
    Square,
    /// They are different things.
    TwoMode,
}

impl Matrix {
    /// The kind of matrix that `rows` are, if any. `is_whole` if they are all of the file.
    pub fn detect(rows: &[&Row], is_whole: bool) -> Option<Self> {
        let (&first, body) = rows.split_first()?;
        let width = body.first()?.fields.len();
        let is_value = |cell: &String| is_missing(cell) || is_number(cell);
        if width < 3
            || !body
                .iter()
                .all(|row| row.fields.len() == width && row.fields[1..].iter().all(is_value))
        {
            return None;
        }
        let is_zero = |cell: &str| is_missing(cell) || cell.replace(',', ".").parse() == Ok(0.0);
        let has_rows = |count: usize, of: usize| {
            if is_whole && width < WIDEST { count == of } else { width > 16 }
        };
        if first.fields.len() == width && has_rows(rows.len(), width) {
            let all = || rows.iter().flat_map(|row| &row.fields);
            let is_hollow = rows.iter().enumerate().all(|(at, row)| is_zero(row.field(at)));
            if all().all(|it| is_number(it))
                && (width > 3 && is_hollow || all().all(|it| is_zero(it) || it.parse() == Ok(1.0)))
            {
                return Some(Self::Bare);
            }
        }
        // R leaves the corner out.
        let labels =
            first.fields.get(first.fields.len().checked_sub(width - 1).filter(|&it| it < 2)?..)?;
        let own: HashSet<_> = body.iter().map(|row| row.field(0)).collect();
        if own.len() < body.len() || body.len() < 2 {
            return None;
        }
        let known = labels.iter().filter(|it| own.contains(&***it)).count();
        let has_corner = first.field(0).is_empty() || first.fields.len() < width;
        let is_labelled = has_corner || !is_number(first.field(0));
        if is_labelled
            && 10 * known >= 9 * labels.len().min(body.len())
            && has_rows(body.len(), labels.len())
        {
            return Some(Self::Square);
        }
        let zeros = body.iter().flat_map(|row| &row.fields[1..]).filter(|it| is_zero(it)).count();
        let is_sparse = width > 3 && 4 * zeros >= body.len() * labels.len();
        let stem =
            |label: &'_ String| label.trim_end_matches(|it: char| it.is_ascii_digit()).to_owned();
        let is_series = labels.iter().all(|it| stem(it) == stem(&labels[0]));
        let is_numbered = labels.iter().zip(0..).all(|(it, at): (_, u32)| *it == at.to_string());
        // Among many labels two may pair by chance, but ends are seldom zero.
        let is_mostly_zero = |at: usize| {
            2 * body.iter().filter(|row| is_zero(row.field(at + 1))).count() > body.len()
        };
        (has_corner
            && is_sparse
            && (is_series
                || named_ends(labels).is_none_or(|it| it.into_iter().all(is_mostly_zero)))
            && !(is_numbered && width < 6))
            .then_some(Self::TwoMode)
    }

    /// Reads the whole records in `chunks`, of which the first is on `line`.
    pub fn read(
        self,
        mut chunks: impl FnMut() -> Result<Option<Vec<u8>>>,
        (separator, decimal): (Separator, Decimal),
        (path, mut line): (&std::path::Path, u64),
        sink: &mut Sink<'_>,
    ) -> Result<Decisions> {
        let (mut labels, mut rows, mut is_weighted) = (Vec::<String>::new(), 0, false);
        let (mut columns, mut clashes) = (HashSet::new(), 0);
        while let Some(text) = chunks()? {
            let mut rest = &text[..];
            while !rest.is_empty() {
                let (record, at) = (next_record(rest, separator), line);
                (rest, line) = (&rest[record.len..], line + record.lines);
                let text = decode(record.bytes);
                let mut fields: Vec<_> = split(&text, separator).collect();
                if Marker::of(&text) != Marker::None || fields.iter().all(|it| it.is_empty()) {
                    continue;
                }
                if self == Self::Bare {
                    labels.extend(
                        (labels.len()..if rows == 0 { fields.len() } else { 0 })
                            .map(|it| it.to_string()),
                    );
                    fields.insert(0, rows.to_string().into());
                } else if labels.is_empty() {
                    labels.extend(fields.iter().map(|it| it.to_string()));
                    continue;
                }
                if rows == 0 {
                    labels.drain(..usize::from(labels.len() == fields.len()));
                    labels.iter().try_for_each(|it| sink.vertex(Id::from_cell(it)))?;
                    columns.extend(labels.iter().cloned());
                }
                if fields.len() != labels.len() + 1 || fields[0].is_empty() || columns.contains("")
                {
                    let problem = message!(
                        "a matrix needs a label for each row and column, and {} values in each row; fix it, or give `format=edges`",
                        labels.len()
                    );
                    return Err(Error::at_line(path, at, problem));
                }
                if self == Self::TwoMode && columns.contains(&*fields[0]) {
                    (fields[0], clashes) = (format!("row:{}", fields[0]).into(), clashes + 1);
                }
                let from = Id::from_cell(&fields[0]);
                sink.vertex(from)?;
                for (cell, to) in fields[1..].iter().zip(&labels).filter(|it| !is_missing(it.0)) {
                    let unclear = || {
                        Error::at_line(
                            path,
                            at,
                            message!(
                                "{} is not clearly a number; fix it, or give `decimal`",
                                quote(&**cell)
                            ),
                        )
                    };
                    let weight = cells::weight(cell, decimal).ok_or_else(unclear)?;
                    if weight != 0.0 {
                        is_weighted |= weight != 1.0;
                        sink.edge(from, Id::from_cell(to), Some(weight).filter(|&it| it != 1.0))?;
                    }
                }
                rows += 1;
            }
        }
        if self == Self::Bare && rows != labels.len() {
            let problem = message!(
                "it starts as a matrix of {} columns, but has {} rows; label them, or give `format=edges`",
                labels.len(),
                rows
            );
            return Err(Error::input(path, problem));
        }
        let mut said = vec![
            format!("a matrix of {rows} by {}, from row to column", labels.len()),
            format!("{separator} separator"),
        ];
        said.extend((self == Self::Bare).then(|| "numeric ids from 0".to_owned()));
        said.extend(
            (clashes > 0).then(|| {
                format!("{clashes} rows that are named as a column get the prefix `row:`")
            }),
        );
        said.push(if is_weighted { "cells as weights" } else { "no weights" }.to_owned());
        Ok(said)
    }
}
