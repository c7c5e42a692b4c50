//! Telling a title and a header from the data below them.

use super::fields::{Marker, Row};
use crate::input::cells::{is_missing, is_number, is_numeric_id, pick_column};
use crate::input::roles::{named_ends, names_both_ends};
use crate::{ReadOptions, Separator};

/// The most rows that a title and a header take together.
const PREAMBLE: usize = 6;
/// And the most where the header names both ends.
const LONG_PREAMBLE: usize = 40;

/// A header that is written as a comment just above the data: `#source,target,weight`.
pub fn marked(rows: &[Row]) -> Option<&Row> {
    let first = rows.iter().position(|row| row.marker == Marker::None)?;
    let above = &rows[first.checked_sub(1)?];
    (names_ends(above, &rows[first..].iter().collect::<Vec<_>>())
        && above.fields.len() == rows[first].fields.len())
    .then_some(above)
}

/// The header in `row`, if a mark of its own such as TNTP's `~` stands before it.
pub fn behind_mark(row: &Row, below: &Row) -> Option<Vec<String>> {
    let (mark, names) = row.fields.split_first()?;
    let is_mark = !mark.is_empty() && !mark.contains(char::is_alphanumeric);
    (is_mark && names.len() == below.fields.len() && named_ends(names).is_some())
        .then(|| names.to_vec())
}

/// Whether the words of `row` name two ends, and are no ids like those `below` it.
fn names_ends(row: &Row, below: &[&Row]) -> bool {
    let is_usual = names_both_ends(&row.fields);
    let may_name = is_usual || !row.filled().any(is_number);
    let Some(ends) = may_name.then(|| named_ends(&row.fields)).flatten() else { return false };
    // A header comes again where files were joined.
    let ids = || {
        below
            .iter()
            .filter(|it| it.fields != row.fields)
            .flat_map(|it| ends.map(|end| it.field(end)))
    };
    let is_id = |name: &str| {
        let stem = |id: &str| id.replace(|it: char| it.is_ascii_digit(), "");
        let is_like =
            |id: &str| stem(id) == stem(name) || id.len() == 1 && name.len() == 1 && !is_number(id);
        ids().any(|id| id == name || (!is_usual || stem(name) != name) && is_like(id))
    };
    // One word such as `source` may well be a vertex too.
    let [from, to] = ends.map(|it| is_id(row.field(it)));
    let is_numbered = row.field(ends[0]).contains('1');
    match is_usual {
        true if is_numbered => !from && !to,
        true => row.filled().count() > 2 || !(from && to),
        false => !from && !to,
    }
}

/// Whether the first row is `0,1` above names, or `,0,1`: a data frame without column names.
fn numbers_columns(rows: &[&Row]) -> bool {
    let has_index = rows[0].field(0).is_empty();
    let names = &rows[0].fields[usize::from(has_index)..];
    let mut below = rows[1..].iter().filter(|row| !row.field(1).is_empty()).peekable();
    names.len() > 1
        && names.iter().zip(0..).all(|(name, at): (_, u32)| *name == at.to_string())
        && below.peek().is_some()
        && below.all(|row| {
            if has_index { !row.field(0).is_empty() } else { !row.filled().take(2).any(is_number) }
        })
}

/// Whether the first row has an empty corner, above rows that are numbered from 0 or 1.
fn heads_row_numbers(rows: &[&Row]) -> bool {
    let counts_from =
        |first: u32| rows[1..].iter().zip(first..).all(|(row, at)| row.field(0) == at.to_string());
    rows.len() > 2
        && rows[0].field(0).is_empty()
        && rows[0].filled().count() > 1
        && (counts_from(0) || counts_from(1))
}

/// Whether `row`, just under a header, holds units such as `[km]` above the numbers `below` it.
pub fn is_units(row: &Row, below: &[&Row]) -> bool {
    let is_unit =
        |cell: &str| cell == "-" || cell.starts_with(['[', '(']) && cell.ends_with([']', ')']);
    let heads_numbers =
        |at| !row.field(at).is_empty() && below.iter().all(|it| is_number(it.field(at)));
    !below.is_empty() && row.filled().all(is_unit) && (0..row.fields.len()).any(heads_numbers)
}

/// How many of `rows` come before the data, and whether the last of those is a header.
pub fn find(
    rows: &[&Row],
    separator: Separator,
    is_adjacency: bool,
    options: &ReadOptions,
) -> (usize, bool) {
    if options.header == Some(false) || rows.is_empty() {
        return (0, false);
    }
    if !is_adjacency && (numbers_columns(rows) || heads_row_numbers(rows)) {
        return (1, true);
    }
    let width = |row: &Row| row.filled().count();
    let is_text = |row: &Row| !row.filled().take(2).any(is_numeric_id);
    let is_numeric = |row: &&Row| row.filled().take(2).all(is_numeric_id);
    // Rows of text at the top, if all below them have numeric ids.
    let lead = rows.iter().take_while(|row| !is_numeric(row)).count();
    let above_numbers = lead <= PREAMBLE && lead < rows.len() && {
        let strays = rows[lead..].iter().filter(|row| !is_numeric(row)).count();
        strays <= rows.len() / 100
    };
    // Between blanks a title has any number of words, but hardly as many as the data has fields.
    let titles_above = |at: usize| {
        let is_title = |row: &&Row| match separator {
            Separator::Blank => width(row) != width(rows[at]) && !is_numeric(row),
            _ => width(row) == 1 || width(row) != width(rows[at]) && !is_numeric(row),
        };
        // A title as wide as the data shows by words that, like the header's, never come again.
        let comes_again =
            |word: &str| rows[at + 1..].iter().any(|row| row.filled().any(|it| it == word));
        let stands_apart = || {
            at == 1
                && rows.len() > 2
                && !is_numeric(&rows[0])
                && !rows[..2].iter().flat_map(|row| row.filled()).any(comes_again)
        };
        above_numbers && at < lead || rows[..at].iter().all(is_title) || stands_apart()
    };
    let picked_by_name = |row: &Row| {
        let named = options.columns.iter().filter(|it| !is_numeric_id(it));
        named.clone().count() > 0 && named.clone().all(|it| pick_column(it, &row.fields).is_ok())
    };
    let is_known = |at: &usize| {
        (names_ends(rows[*at], &rows[at + 1..]) || picked_by_name(rows[*at]))
            && titles_above(*at)
            && (above_numbers || !is_adjacency)
    };
    let mut known = (0..rows.len().min(LONG_PREAMBLE)).filter(is_known);
    // A title between blanks may well hold the words "from" and "to".
    let as_wide_as_data = |at: &usize| {
        rows.get(at + 1).is_some_and(|next| next.fields.len() == rows[*at].fields.len())
    };
    let fits =
        |at: &usize| separator != Separator::Blank || width(rows[*at]) <= 3 || !above_numbers;
    if let Some(at) = known.clone().find(as_wide_as_data).or_else(|| known.find(fits)) {
        return (at + 1, true);
    }
    if above_numbers && lead > 0 {
        let last = rows[lead - 1];
        let has_data_width = rows[lead..].iter().any(|row| width(row) == width(last));
        let looks_like_data =
            |row: &&Row| rows[lead..].iter().any(|it| width(it) == width(row)) && width(row) > 1;
        // Several rows of the data's shape are edges between names.
        if (is_text(last) || !has_data_width) && !rows[..lead - 1].iter().any(looks_like_data) {
            return (lead, has_data_width && width(last) > 1);
        }
    }
    // Names for ids, and a word above a column of numbers.
    let at = rows.iter().take(PREAMBLE).position(|row| width(row) > 1).unwrap_or(0);
    let (first, below) = (rows[at], &rows[at + 1..]);
    let heads_numbers = |column: usize| {
        let mut cells =
            below.iter().map(|row| row.field(column)).filter(|it| !is_missing(it)).peekable();
        !is_missing(first.field(column)) && cells.peek().is_some() && cells.all(is_number)
    };
    let is_header = !first.filled().any(is_number) && (0..first.fields.len()).any(heads_numbers);
    match options.header {
        Some(true) => (at + 1, true),
        _ if is_header && !is_adjacency => (at + 1, true),
        _ => (0, false),
    }
}
