//! Telling an edge list from an adjacency list, and which column holds what.

use std::collections::{HashMap, HashSet};

use dgraph_core::{Message, message};

use super::fields::Row;
use crate::error::quote;
use crate::input::cells::{is_fraction_or_negative, is_number, is_numeric_id};
use crate::input::roles::{self, Roles};
use crate::{Format, ReadOptions};

/// Which fields of an edge list hold what.
#[derive(Clone, Copy)]
pub struct Columns {
    pub ends: [usize; 2],
    pub weight: Option<usize>,
    /// Where the shape of the sample was the evidence: a line with more fields contradicts it.
    pub most_fields: Option<usize>,
    /// Whether a line with one id is a vertex.
    pub lone_ids: bool,
}

#[derive(Clone, Copy)]
pub enum Layout {
    Edges(Columns),
    /// `guessed` if later lines can contradict it.
    Adjacency {
        guessed: bool,
    },
}

/// The most common of `counts`, the larger in a tie, and how often it comes.
pub fn most_common(counts: impl Iterator<Item = usize>) -> (usize, usize) {
    let mut times = std::collections::BTreeMap::new();
    counts.for_each(|count| *times.entry(count).or_insert(0) += 1);
    times.into_iter().max_by_key(|&(_, times)| times).unwrap_or((2, 0))
}

/// The data rows of the sample.
pub struct Shape<'a> {
    rows: &'a [&'a Row],
    /// The columns that are not always empty.
    used: Vec<usize>,
}

impl<'a> Shape<'a> {
    pub fn of(rows: &'a [&'a Row]) -> Self {
        let widest = rows.iter().map(|row| row.fields.len()).max().unwrap_or(0);
        let used =
            (0..widest).filter(|&column| rows.iter().any(|row| !row.field(column).is_empty()));
        Self { rows, used: used.collect() }
    }

    pub fn first_two(&self) -> [usize; 2] {
        let first = self.used.first().copied().unwrap_or(0);
        [first, self.used.get(1).copied().unwrap_or(first + 1)]
    }

    fn column(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().map(move |row| row.field(column)).filter(|field| !field.is_empty())
    }

    /// Takes the first rule that fits, of those in `doc/input.md`.
    pub fn layout(
        &self,
        told: Option<Format>,
        &Roles { ends, weight, .. }: &Roles,
        options: &ReadOptions,
    ) -> Result<Layout, Message> {
        let columns = Columns { ends, weight, most_fields: None, lone_ids: false };
        let edges = |most_fields| Ok(Layout::Edges(Columns { most_fields, ..columns }));
        let last_used = self.used.last().map_or(2, |&last| last + 1).max(columns.ends[1] + 1);
        let narrow = self.used.len() <= 2;
        match told {
            Some(Format::Adjacency) => return Ok(Layout::Adjacency { guessed: false }),
            Some(_) => {
                return Ok(Layout::Edges(Columns {
                    lone_ids: narrow && options.format.is_none(),
                    ..columns
                }));
            }
            None if narrow => {
                return Ok(Layout::Edges(Columns {
                    most_fields: Some(last_used),
                    weight: None,
                    lone_ids: true,
                    ..columns
                }));
            }
            None => {}
        }
        let ids = || self.used[..2].iter().flat_map(|&column| self.column(column));
        let later = || self.used[2..].iter().flat_map(|&column| self.column(column));

        let is_weight = |field: &str| {
            is_fraction_or_negative(field) || is_number(field) && field.contains(['.', ','])
        };
        if !ids().any(is_weight) && later().any(is_weight)
            || ids().all(is_numeric_id) && !later().all(is_numeric_id)
        {
            return edges(None);
        }
        let counts =
            || self.rows.iter().map(|row| self.used.partition_point(|&it| it < row.fields.len()));
        let (usual, times) = most_common(counts());
        let others = self.rows.len() - times;
        let nearly_all = others <= (self.rows.len() / 10).max(1) && others < times;
        let sources: HashSet<&str> = self.column(self.used[0]).collect();
        match sources.len() < self.column(self.used[0]).count() {
            true if nearly_all => edges(Some(last_used)),
            false if others > 0 && !(nearly_all && usual == 3 && self.used.len() == 3) => {
                Ok(Layout::Adjacency { guessed: true })
            }
            _ => Err(message!(
                "it may be an adjacency list, or an edge list with more columns; say which with \
                      `format=adj` or `format=edges`"
            )),
        }
    }

    /// The number of cells in the header, else in most rows.
    pub fn table_width(&self, header: Option<&[String]>) -> Option<usize> {
        let (usual, times) = most_common(self.rows.iter().map(|row| row.fields.len()));
        let of_rows = (3 * times >= 2 * self.rows.len()).then_some(usual);
        header.map(|_| self.column_names(header).len()).or(of_rows)
    }

    pub fn column_names(&self, header: Option<&[String]>) -> Vec<String> {
        let mut names = header.unwrap_or_default().to_vec();
        // R leaves the column of row numbers out of its header.
        let numbers_rows = self.rows.iter().zip(1..).all(|(row, number): (_, u32)| {
            row.fields.len() == names.len() + 1 && row.field(0) == number.to_string()
        });
        if header.is_some() && self.rows.len() > 2 && numbers_rows && self.used.len() > names.len()
        {
            names.insert(0, String::new());
        }
        names
    }

    pub fn roles(
        &self,
        header: Option<&[String]>,
        options: &ReadOptions,
    ) -> Result<Roles, Message> {
        let width = self.used.last().map_or(0, |last| last + 1);
        let cells = |column| self.rows.iter().map(move |row| row.field(column));
        let names = self.column_names(header);
        let mut roles = roles::assign(&names, (0..width).map(cells), options)?;
        // Lone ids may come first, and tell nothing of the rows below.
        let known = width.max(names.len());
        if options.columns.is_empty() || known < 2 {
            return Ok(roles);
        }
        if roles.ends.iter().any(|&it| it >= known) {
            return Err(message!("`columns` picks a column beyond the {} that it has", known));
        }
        if roles.weight.is_some_and(|it| it >= known) {
            let doubt = "`columns` picks a weight beyond the last column of the first rows; an edge without one weighs 1";
            roles.doubts.push(Message::new(doubt, &[]));
        }
        Ok(roles)
    }

    /// Whether the first row's names come nowhere else, above names that nearly all recur.
    pub fn may_have_header(&self, ends: [usize; 2]) -> bool {
        let mut times = HashMap::new();
        let ids = |row: &&'a Row| ends.map(|it| row.field(it));
        self.rows.iter().flat_map(ids).for_each(|id| *times.entry(id).or_insert(0) += 1);
        let once = times.values().filter(|&&it| it == 1).count();
        self.rows.len() > 4
            && !self.rows[0].filled().any(is_number)
            && ids(&self.rows[0]).iter().all(|id| times[id] == 1)
            && 10 * (once - 2) <= times.len()
    }

    /// A row of a file with names that would most likely be misread.
    pub fn oddity(
        &self,
        ends: [usize; 2],
        is_adjacency: bool,
        options: &ReadOptions,
    ) -> Option<(&Row, Message)> {
        let (first, rest) = self.rows.split_first()?;
        if options.header.is_none()
            && first.filled().count() == 1
            && (first.field(ends[0]).contains(' ')
                || !is_adjacency
                    && first.fields.len() > 1
                    && rest.iter().all(|row| !row.field(row.fields.len() - 1).is_empty()))
            && !rest.iter().any(|row| row.filled().any(|it| it == first.field(ends[0])))
            && !rest.is_empty()
            && rest.iter().all(|row| row.filled().count() > 1)
        {
            let problem = message!(
                "this may be a title or a vertex; start a title with `# `, or give `header=false`"
            );
            return Some((first, problem));
        }
        let is_arrow = |row: &&Row| matches!(row.field(ends[1]), "->" | "--" | "=>" | ":");
        let has_colon =
            |row: &&Row| row.field(ends[0]).strip_suffix(':').is_some_and(is_numeric_id);
        (options.ids.is_none() && (self.rows.iter().all(is_arrow) || self.rows.iter().all(has_colon))).then(|| {
            let line = quote(first.fields.join(" "));
            (*first, message!("the punctuation in {} would be read as an id; remove it, or pick the ids with `columns`", line))
        })
    }
}
