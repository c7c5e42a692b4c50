//! Telling an edge list from an adjacency list, and which column holds what.

use std::collections::HashSet;

use dgraph_core::{Message, message};

use super::cells::{self, Role, is_fraction_or_negative, is_missing, is_number, is_numeric_id};
use super::fields::Row;
use crate::error::quote;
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
        header: Option<&[String]>,
        options: &ReadOptions,
    ) -> Result<Layout, Message> {
        let columns = self.columns(header, options)?;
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

    fn column_names(&self, header: Option<&[String]>) -> Vec<String> {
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

    fn columns(
        &self,
        header: Option<&[String]>,
        options: &ReadOptions,
    ) -> Result<Columns, Message> {
        let names = self.column_names(header);
        let picked: Vec<_> = options
            .columns
            .iter()
            .map(|it| cells::pick_column(it, &names))
            .collect::<Result<_, _>>()?;
        let (ends, weight) = match picked[..] {
            [] => self.unpicked_columns(&names),
            [from, to] => ([from, to], None),
            [from, to, weight] => ([from, to], Some(weight)),
            _ => return Err(message!("`columns` takes a source, a target and perhaps a weight")),
        };
        Ok(Columns {
            ends,
            weight: weight.filter(|_| !options.unweighted),
            most_fields: None,
            lone_ids: false,
        })
    }

    fn unpicked_columns(&self, names: &[String]) -> ([usize; 2], Option<usize>) {
        // A column of row numbers has no name.
        let indexed = names.first().is_some_and(String::is_empty)
            && self.used.first() == Some(&0)
            && self.used.len() > 2;
        let used = &self.used[usize::from(indexed)..];
        let leading = if indexed { [used[0], used[1]] } else { self.first_two() };
        let ends = match (Role::Source.find(names), Role::Target.find(names)) {
            (Some(from), Some(to)) => [from, to],
            _ => leading,
        };
        let third = used.get(2).copied().unwrap_or(leading[1] + 1);
        let cells = || self.column(third).filter(|it| !is_missing(it));
        let numeric = 2 * cells().filter(|it| is_number(it)).count() >= cells().count();
        let follows_ends = ends.iter().all(|end| leading.contains(end));
        (ends, Role::Weight.find(names).or((numeric && follows_ends).then_some(third)))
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
