//! Finding the separator of a text file from a sample.

use dgraph_core::{Message, message};

use super::fields::{Marker, Row, rows};
use crate::Separator::{self, Blank, Comma, Pipe, Semicolon, Tab};
use crate::input::cells::is_numeric_id;
use crate::input::roles::named_ends;

const ROWS: usize = 2000;

/// How the sample looks when it is cut by one separator.
struct Trial {
    separator: Separator,
    rows: Vec<Row>,
}

impl Trial {
    fn new(sample: &[u8], separator: Separator) -> Self {
        let mut rows = rows(sample, separator, ROWS);
        if rows.iter().any(|row| row.marker == Marker::None) {
            rows.retain(|row| row.marker == Marker::None);
        }
        Self { separator, rows }
    }

    fn cut(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(|row| row.fields.len() > 1)
    }

    /// Whether it cuts at least half of the rows that hold more than one word.
    fn applies(&self) -> bool {
        let is_word = |row: &&Row| {
            row.fields.len() == 1 && !row.fields[0].contains([' ', '\t', ',', ';', '|'])
        };
        let (cut, words) = (self.cut().count(), self.rows.iter().filter(is_word).count());
        cut > 0 && 2 * cut >= self.rows.len() - words || self.has_header()
    }

    fn has_header(&self) -> bool {
        // Notes above a header hold no separator, and there may be many.
        let notes = self.rows.iter().take(35).take_while(|row| row.fields.len() == 1).count();
        self.rows
            .iter()
            .skip(notes)
            .take(5)
            .any(|row| !row.filled().any(is_numeric_id) && named_ends(&row.fields).is_some())
    }

    /// The rows that start with two numeric ids.
    fn numeric(&self) -> usize {
        self.rows
            .iter()
            .filter(|row| row.filled().take(2).filter(|it| is_numeric_id(it)).count() == 2)
            .count()
    }

    fn is_regular(&self) -> bool {
        let last = self.rows.last().map(|row| row.fields.len());
        self.rows.iter().skip(1).all(|row| Some(row.fields.len()) == last)
    }
}

pub fn detect(sample: &[u8]) -> Result<Separator, Message> {
    let blank = Trial::new(sample, Blank);
    // The commas in a dict part nothing.
    if !blank.rows.is_empty() && blank.rows.iter().all(Row::has_attributes) {
        return Ok(Blank);
    }
    let occurs =
        |it: &Separator| it.byte().is_some_and(|byte| memchr::memchr(byte, sample).is_some());
    let trials = [Tab, Semicolon, Comma, Pipe].into_iter().filter(occurs);
    let mut trials: Vec<_> =
        trials.map(|it| Trial::new(sample, it)).filter(Trial::applies).collect();
    if let Some(tab) = trials.first().filter(|trial| trial.separator == Tab) {
        // Tabs that only align numbers, or that mix with spaces between them, are blanks.
        let ragged = !tab.is_regular()
            && tab.rows.iter().any(|row| row.field(0).is_empty() || row.field(1).is_empty());
        let mixed = blank.numeric() > tab.numeric() && 2 * blank.numeric() > blank.rows.len();
        let is_padding = tab.cut().all(|row| row.filled().count() < 2) && trials.len() > 1;
        let pads_another = trials[1..]
            .iter()
            .any(|it| it.numeric() > tab.numeric() || it.has_header() && !tab.has_header());
        if !is_padding && !pads_another {
            let all_numeric = blank.numeric() + 1 >= blank.cut().count();
            return Ok(if mixed || ragged && all_numeric { Blank } else { Tab });
        }
        trials.remove(0);
    }
    let most = trials.iter().map(Trial::numeric).max().unwrap_or(0);
    // As in `1 2 0,5`, or a stray comma in a title.
    if blank.numeric() > most && 2 * blank.numeric() >= blank.rows.len() {
        return Ok(Blank);
    }
    let mut narrow = |test: &dyn Fn(&Trial) -> bool| {
        if trials.iter().any(test) {
            trials.retain(test);
        }
    };
    narrow(&Trial::has_header);
    narrow(&|trial| trial.numeric() == most);
    narrow(&Trial::is_regular);
    match &trials[..] {
        [] => Ok(Blank),
        [only] if !only.has_header() && blanks_fit_better(&blank, only) => Ok(Blank),
        [only] => Ok(only.separator),
        [a, b] if b.separator == Comma && commas_are_text(a) => Ok(a.separator),
        [a, b] if a.separator == Comma && commas_are_text(b) => Ok(b.separator),
        [a, b, ..] => Err(message!(
            "its fields may be parted by {} or by {}; say which with `separator`",
            a.separator,
            b.separator
        )),
    }
}

/// A warning if the first of `rows` is left whole, while a mark that is no separator of ours would
/// cut them all alike.
pub fn unknown(rows: &[&Row]) -> Option<Message> {
    let first = rows.first().filter(|it| it.fields.len() == 1 && rows.len() > 2)?;
    let cuts_alike = |mark: &&str| {
        let count = |row: &Row| row.filled().map(|it| it.matches(mark).count()).sum::<usize>();
        let is_edge = first.field(0).split(mark).all(is_numeric_id);
        let alike = rows.iter().filter(|row| count(row) == count(first)).count();
        count(first) > usize::from(!is_edge) && 10 * alike >= 9 * rows.len()
    };
    let mark = ["::", ":", "#", "~", "^", "@", "$", "&", "\u{1}"].into_iter().find(cuts_alike)?;
    Some(message!(
        "its fields seem to be parted by {}, which is read as part of the names; replace it with tabs, or confirm the `separator`",
        crate::error::quote(mark)
    ))
}

/// Whether blanks cut every row alike, while `other` leaves some whole or cuts only decimals.
fn blanks_fit_better(blank: &Trial, other: &Trial) -> bool {
    let decimals = blank
        .rows
        .iter()
        .all(|row| row.fields.len() > 2 && row.fields[..2].iter().all(|it| !it.contains(',')))
        && blank.rows.iter().skip(1).all(|row| {
            crate::input::cells::is_number(row.field(2)) && !row.field(2).ends_with(',')
        })
        && other.separator == Comma
        && other.rows.iter().all(|row| row.fields.len() <= 2)
        && other.cut().all(|row| is_numeric_id(row.field(1)));
    let leaves_some = other.rows.iter().skip(1).any(|row| row.fields.len() == 1);
    blank.is_regular() && blank.cut().count() == blank.rows.len() && (leaves_some || decimals)
}

/// Whether every comma in the fields is a decimal comma, or punctuation as in `Smith, John`.
fn commas_are_text(trial: &Trial) -> bool {
    let is_text = |field: &str| {
        crate::input::cells::is_number(field) || !field.replace(", ", "").contains(',')
    };
    trial.rows.iter().flat_map(Row::filled).all(is_text)
}
