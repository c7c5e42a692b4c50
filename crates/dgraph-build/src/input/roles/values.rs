//! What a sample of a column's cells says of it.

use std::cell::OnceCell;
use std::collections::HashSet;

use crate::input::cells::{is_missing, is_number, is_numeric_id};

/// What most cells are.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Empty,
    Whole,
    Fraction,
    Date,
    Text,
}

pub struct Values<'a> {
    pub kind: Kind,
    cells: Vec<&'a str>,
    /// Most tables are settled without it.
    distinct: OnceCell<HashSet<&'a str>>,
}

impl<'a> Values<'a> {
    pub fn of(cells: impl Iterator<Item = &'a str>) -> Self {
        let cells: Vec<_> = cells.filter(|it| !is_missing(it)).collect();
        let count = |test: fn(&str) -> bool| cells.iter().filter(|it| test(it)).count();
        let is_fraction = |it: &str| {
            it.contains(['.', ',']) && is_number(it) && !is_numeric_id(it.trim_start_matches('-'))
        };
        let is_numeric = 2 * count(is_number) >= cells.len();
        let kind = match cells.len() {
            0 => Kind::Empty,
            len if is_numeric && 10 * count(is_fraction) > len => Kind::Fraction,
            _ if is_numeric => Kind::Whole,
            len if 2 * count(is_date) > len => Kind::Date,
            _ => Kind::Text,
        };
        Self { kind, distinct: OnceCell::new(), cells }
    }

    fn set(&self) -> &HashSet<&'a str> {
        self.distinct.get_or_init(|| self.cells.iter().copied().collect())
    }

    pub fn may_be_ids(&self) -> bool {
        matches!(self.kind, Kind::Whole | Kind::Text)
    }

    pub fn is_numeric(&self) -> bool {
        matches!(self.kind, Kind::Whole | Kind::Fraction)
    }

    pub fn distinct(&self) -> usize {
        self.set().len()
    }

    pub fn is_constant(&self) -> bool {
        self.cells.len() > 2 && self.distinct() == 1
    }

    pub fn names_each_row(&self) -> bool {
        self.cells.len() > 2 && self.distinct() == self.cells.len()
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// Whether it counts the rows, from 0 or 1.
    pub fn counts_rows(&self) -> bool {
        let counts_from =
            |first: u32| self.cells.iter().zip(first..).all(|(it, at)| it.parse() == Ok(at));
        self.cells.len() > 4 && (counts_from(0) || counts_from(1))
    }

    /// How many distinct values it has in common with `other`.
    pub fn shared_with(&self, other: &Self) -> usize {
        self.set().intersection(other.set()).count()
    }

    /// Whether its values come again and again, and each always beside the same value of `other`.
    pub fn determines(&self, other: &Self) -> bool {
        let pairs: HashSet<_> = self.cells.iter().zip(&other.cells).collect();
        self.cells.len() == other.cells.len()
            && self.cells.len() > 8 * self.distinct()
            && 10 * pairs.len() <= 11 * self.distinct()
    }

    /// Whether all are lists, and unlike tuples differ in length.
    pub fn are_lists(&self) -> bool {
        let lengths = || self.cells.iter().map(|it| it.matches(',').count());
        self.all(|it| it.starts_with('[') && it.ends_with(']'))
            && lengths().min() != lengths().max()
    }

    /// Whether all are years, or seconds or milliseconds since 1970.
    pub fn are_moments(&self) -> bool {
        [1900.0..2100.0, 3e8..4e9, 3e11..4e12].iter().any(|range| {
            let is_within = |it: &&str| it.parse().is_ok_and(|it: f64| range.contains(&it));
            self.cells.iter().all(is_within) && (range.start > 1e4 || self.kind == Kind::Whole)
        })
    }

    pub fn all(&self, test: impl Fn(&str) -> bool) -> bool {
        self.kind != Kind::Empty && self.cells.iter().all(|it| test(it))
    }
}

/// Whether `cell` starts as `2021-03-04`, `4/3/2021` or `10:30` does.
fn is_date(cell: &str) -> bool {
    let start = cell.split([' ', 'T']).next().unwrap_or(cell);
    let lengths = |mark: char| -> Option<Vec<usize>> {
        start
            .split(mark)
            .map(|it| it.bytes().all(|it| it.is_ascii_digit()).then_some(it.len()))
            .collect()
    };
    let is_day =
        |mark| matches!(lengths(mark).as_deref(), Some([4, 1 | 2, 1 | 2] | [1 | 2, 1 | 2, 4]));
    ['-', '/', '.'].into_iter().any(is_day)
        || matches!(lengths('/').as_deref(), Some([1 | 2, 1 | 2, 2]))
        || matches!(lengths(':').as_deref(), Some([1 | 2, 2] | [1 | 2, 2, 2]))
}
