//! Which column of a table holds what, from the `words` in its name and a sample of its `values`.
//! Every reader of tables asks here.

mod usual;
mod values;
mod words;

use std::cmp::Reverse;

use dgraph_core::{Message, message};

pub use self::usual::{Role, names_both_ends};
use self::values::{Kind, Values};
use self::words::{Name, Pairing};
use super::cells::pick_column;
use crate::ReadOptions;
use crate::error::quote;

/// Pairs are sought among this many columns.
const MOST_COLUMNS: usize = 256;
/// And by their values among this many.
const MOST_COMPARED: usize = 32;

/// Columns by their places.
#[derive(Debug, Default)]
pub struct Roles {
    /// The sources and the targets.
    pub ends: [usize; 2],
    /// The weights.
    pub weight: Option<usize>,
    /// The column that says of each row whether it is directed.
    pub direction: Option<usize>,
    /// The id spaces of the two ends, if they differ.
    pub spaces: Option<[String; 2]>,
    /// Other readings that are about as likely.
    pub doubts: Vec<Message>,
}

/// What a cell of the direction column says: whether its edge goes one way only.
pub fn is_directed(cell: &str) -> Option<bool> {
    let is_one_of = |words: [&str; 5]| words.iter().any(|it| cell.eq_ignore_ascii_case(it));
    let undirected = is_one_of(["undirected", "mutual", "false", "0", "no"]).then_some(false);
    undirected.or(is_one_of(["directed", "true", "1", "yes", ""]).then_some(true))
}

/// The two of `names` that would be the ends by their words alone.
pub fn named_ends(names: &[String]) -> Option<[usize; 2]> {
    let parsed: Vec<_> = names.iter().take(MOST_COLUMNS).map(|it| Name::new(it)).collect();
    usual_ends(names).or_else(|| pairs(&parsed).min().map(|it| it.1))
}

/// The one of `names` that is a weight by its words alone. A time or a count needs its values seen.
pub fn named_weight(names: &[String]) -> Option<usize> {
    let ranks =
        names.iter().zip(0..).filter_map(|(it, at)| Some((Name::new(it).weight_rank()?, at)));
    let plainest = || ranks.filter(|&((tier, _), _)| tier < 2).min().map(|it| it.1);
    Role::Weight.find(names).or_else(plainest)
}

fn usual_ends(names: &[String]) -> Option<[usize; 2]> {
    Some([Role::Source.find(names)?, Role::Target.find(names)?])
}

fn pairs(names: &[Name]) -> impl Iterator<Item = (Pairing, [usize; 2])> {
    let all = (0..names.len()).flat_map(|a| (0..names.len()).map(move |b| [a, b]));
    all.filter_map(|[a, b]| Some((names[a].pairs_with(&names[b], a < b)?, [a, b])))
}

/// The roles in a table whose sample has `columns` of cells. `names` is empty without a header.
pub fn assign<'a>(
    names: &[String],
    columns: impl Iterator<Item = impl Iterator<Item = &'a str>>,
    options: &ReadOptions,
) -> Result<Roles, Message> {
    let picked: Vec<_> =
        options.columns.iter().map(|it| pick_column(it, names)).collect::<Result<_, _>>()?;
    let mut roles = match picked[..] {
        [] => Table::new(names, columns).roles(options),
        [from, to] => Roles { ends: [from, to], ..Roles::default() },
        [from, to, weight] => Roles { ends: [from, to], weight: Some(weight), ..Roles::default() },
        _ => return Err(message!("`columns` takes a source, a target and perhaps a weight")),
    };
    roles.weight = roles.weight.filter(|_| !options.unweighted);
    Ok(roles)
}

struct Table<'t, 'a> {
    titles: &'t [String],
    names: Vec<Name>,
    values: Vec<Values<'a>>,
    /// The columns that have cells, without a data frame's row numbers.
    used: Vec<usize>,
}

impl<'t, 'a> Table<'t, 'a> {
    fn new(
        titles: &'t [String],
        columns: impl Iterator<Item = impl Iterator<Item = &'a str>>,
    ) -> Self {
        let mut values: Vec<_> = columns.map(Values::of).collect();
        let mut used: Vec<_> =
            (0..values.len()).filter(|&it| values[it].kind != Kind::Empty).collect();
        // Room for the columns that stand in for missing ones.
        values.resize_with(values.len().max(titles.len()) + 3, || Values::of(std::iter::empty()));
        let names: Vec<_> =
            (0..values.len()).map(|it| Name::new(titles.get(it).map_or("", |it| it))).collect();
        let is_index = |&it: &usize| {
            it < titles.len() && names[it].is_index() && (it == 0 || !titles[it].is_empty())
        };
        if used.iter().filter(|it| !is_index(it)).count() >= 2 {
            used.retain(|it| !is_index(it));
        }
        Self { titles, names, values, used }
    }

    fn roles(&self, options: &ReadOptions) -> Roles {
        let mut doubts = Vec::new();
        let ends =
            self.ends_by_name(&mut doubts).unwrap_or_else(|| self.ends_by_values(&mut doubts));
        let is_key =
            |it: usize| self.titles.get(it).is_some_and(|it| options.partition_keys.contains(it));
        if ends.into_iter().any(is_key)
            && self.names[ends[0]].pairs_with(&self.names[ends[1]], false).is_none()
            && usual_ends(self.titles) != Some(ends)
        {
            doubts.push(self.doubt(
                ends,
                "a partition's column has no place, so they may run the other way".into(),
            ));
        }
        if let Some(end) = ends.into_iter().find(|&it| self.values[it].are_lists()) {
            doubts.push(message!(
                "{} holds lists, each read as one name; write a row for each edge",
                self.title(end)
            ));
        }
        // A partition by shard or by hour measures no edge.
        let may_count = |it: usize| {
            !is_key(it)
                || self.names[it].weight_rank().is_some_and(|it| it.0 < 2)
                || self.names[it].is("directed type")
        };
        let others =
            || self.used.iter().copied().filter(|&it| !ends.contains(&it) && may_count(it));
        let direction = others().find(|&it| {
            let is_word = |cell: &str| cell.to_lowercase().ends_with("directed");
            self.values[it].all(|cell| is_directed(cell).is_some())
                && (self.names[it].is("directed isdirected")
                    || !self.titles.is_empty() && self.values[it].all(is_word))
        });
        let rest: Vec<_> = others().filter(|&it| Some(it) != direction).collect();
        let weight = if options.unweighted { None } else { self.weight(ends, &rest, &mut doubts) };
        let spaces = match ends.map(|it| self.names[it].space.clone()) {
            [Some(from), Some(to)] if from != to => Some([from, to]),
            _ => None,
        };
        Roles { ends, weight, direction, spaces, doubts }
    }

    fn title(&self, column: usize) -> String {
        match self.titles.get(column).filter(|it| !it.is_empty()) {
            Some(title) => quote(title),
            None => format!("column {}", column + 1),
        }
    }

    fn doubt(&self, [from, to]: [usize; 2], why: String) -> Message {
        let (from, to) = (self.title(from), self.title(to));
        message!(
            "the edges are read from {} to {}, but {}; name the ends with `columns`",
            from,
            to,
            why
        )
    }

    fn rival(&self, ends: [usize; 2], [from, to]: [usize; 2]) -> Message {
        self.doubt(ends, format!("{} and {} may be meant", self.title(from), self.title(to)))
    }

    fn shared(&self, [a, b]: [usize; 2]) -> usize {
        self.values[a].shared_with(&self.values[b])
    }

    fn distinct(&self, ends: [usize; 2]) -> usize {
        self.values[ends[0]].distinct().max(self.values[ends[1]].distinct())
    }

    fn ends_by_name(&self, doubts: &mut Vec<Message>) -> Option<[usize; 2]> {
        let is_plausible = |ends: &[usize; 2]| {
            ends.iter().all(|&it| !matches!(self.values[it].kind, Kind::Date | Kind::Fraction))
        };
        let named = &self.names[..self.titles.len().min(MOST_COLUMNS)];
        let mut found: Vec<_> =
            pairs(named).filter(|it| is_plausible(&it.1) && self.distinct(it.1) > 0).collect();
        // A pair with far fewer values than another groups the ends, as countries do airports.
        let most = found.iter().map(|it| self.distinct(it.1)).max().unwrap_or(0);
        found.sort_by_key(|&(pairing, ends)| (2 * self.distinct(ends) < most, pairing, ends));
        let is_plain = |ends: &[usize; 2]| self.names[ends[0]].is("source src from");
        let usual = usual_ends(self.titles)
            .filter(|it| is_plain(it) || is_plausible(it) || self.used.len() <= 2);
        // `source_id` may cite a source, beside `source_node_id` and `target_node_id`.
        let is_outdone = |ends: &[usize; 2]| {
            found.iter().all(|it| it.1 != *ends)
                && found.iter().any(|&(_, it)| {
                    (it[0] == ends[0] || it[1] == ends[1])
                        && self.shared(it) > 2 * self.shared(*ends)
                })
        };
        let usual = usual.filter(|it| !is_outdone(it));
        let ends = usual.or(found.first().map(|it| it.1))?;
        if !is_plain(&ends) && 2 * self.distinct(ends) < most {
            doubts.push(self.rival(ends, found[0].1));
        }
        // Numbered columns are as often the levels of one thing.
        let is_richer = |&it: &usize| {
            self.values[it].kind == Kind::Text
                && self.values[it].distinct() > 2 * self.distinct(ends)
        };
        if usual.is_none()
            && found[0].0 == Pairing::Paired
            && 4 * self.shared(ends) < self.distinct(ends)
            && let Some(other) = self.used.iter().copied().find(is_richer)
        {
            doubts.push(self.doubt(
                ends,
                format!("they share few ids, and {} has far more", self.title(other)),
            ));
        }
        let [a, b] = ends.map(|it| &self.values[it]);
        if usual.is_none()
            && doubts.is_empty()
            && self.used.len() > 3
            && (a.determines(b) || b.determines(a))
        {
            doubts.push(self.doubt(ends, "one of them only groups the values of the other".into()));
        }
        Some(ends)
    }

    fn ends_by_values(&self, doubts: &mut Vec<Message>) -> [usize; 2] {
        let first = self.used.first().copied().unwrap_or(0);
        let leading = [first, self.used.get(1).copied().unwrap_or(first + 1)];
        let (has_header, column) = (!self.titles.is_empty(), |it: usize| &self.values[it]);
        if !has_header && leading.iter().all(|&it| column(it).kind == Kind::Whole)
            || self.used.len() < 2
        {
            return leading;
        }
        let may_be_end = |&it: &usize| {
            column(it).may_be_ids()
                && !(column(it).is_numeric()
                    && (self.names[it].weight_rank().is_some() || self.names[it].is("year")))
        };
        let able: Vec<_> =
            self.used.iter().copied().filter(may_be_end).take(MOST_COMPARED).collect();
        let &[a, b, ..] = &able[..] else {
            if has_header && self.used.len() > 2 {
                doubts.push(self.doubt(leading, "no two columns look like ids".into()));
            }
            return leading;
        };
        let all =
            able.iter().flat_map(|&a| able.iter().filter(move |&&b| a < b).map(move |&b| [a, b]));
        let is_alike = |&[a, b]: &[usize; 2]| {
            column(a).kind == column(b).kind && !column(a).is_constant() && !column(b).is_constant()
        };
        // Row numbers share values with any column of small ids.
        let numbers_rows =
            |it: usize| column(it).kind == Kind::Whole && column(it).names_each_row();
        let key = |&ends: &[usize; 2]| {
            (!ends.into_iter().any(numbers_rows), self.shared(ends), Reverse(ends))
        };
        let plain = [a, b];
        // The second may be of another kind, or the relation in a triple.
        let is_apart = self.shared(plain) == 0
            && (column(a).kind != column(b).kind
                || 16 * column(b).distinct() < column(a).distinct());
        let shares =
            |it| 4 * self.shared(it) >= self.distinct(it) || is_apart && self.shared(it) > 4;
        let best = all.filter(is_alike).filter(|&it| shares(it)).max_by_key(key);
        let is_odd = |it: usize| column(it).is_constant() || column(it).names_each_row();
        let ends = match best.filter(|&it| it != plain) {
            Some(best)
                if is_odd(a) && !best.contains(&a) || self.shared(plain) == 0 && best[0] <= b =>
            {
                if self.shared(plain) > 0 && !self.names[a].is_label()
                    || self.distinct(best) * 4 < column(a).distinct().min(40)
                {
                    doubts.push(self.rival(best, plain));
                }
                best
            }
            Some(best) if self.shared(best) > 2 * self.shared(plain) && self.distinct(best) > 3 => {
                doubts.push(self.rival(plain, best));
                plain
            }
            _ => {
                doubts.extend(
                    self.flaw(plain, able.len())
                        .filter(|_| has_header)
                        .map(|why| self.doubt(plain, why)),
                );
                plain
            }
        };
        if !has_header && ends != leading && doubts.is_empty() {
            doubts.push(self.rival(ends, leading));
        }
        ends
    }

    /// What speaks against `ends`, which no name confirms, among `able` columns of ids.
    fn flaw(&self, ends @ [a, b]: [usize; 2], able: usize) -> Option<String> {
        let (owners, shared) = (ends.map(|it| self.names[it].owner()), self.shared(ends));
        if shared > 0
            && self.values[a].kind == Kind::Whole
            && matches!(owners, [Some(a), Some(b)] if a != b)
        {
            return Some("they may number different things, and one number is one vertex".into());
        }
        (shared == 0 && able > 2).then(|| {
            let others = self.used.iter().filter(|&&it| it != a && it != b).take(8);
            let others: Vec<_> = others.map(|&it| self.title(it)).collect();
            format!("they share no id, and there are also {}", others.join(", "))
        })
    }

    fn weight(&self, ends: [usize; 2], rest: &[usize], doubts: &mut Vec<Message>) -> Option<usize> {
        let column = |it: usize| &self.values[it];
        if self.titles.is_empty() {
            let third = rest.first().copied().unwrap_or(ends[1] + 1);
            let later = rest
                .iter()
                .copied()
                .filter(|&it| column(it).is_numeric() && !column(it).are_moments());
            if let (Kind::Text, &[only]) = (column(third).kind, &later.collect::<Vec<_>>()[..]) {
                doubts.push(message!("{} is numeric, and is not read; make it the weight with `columns`, or give `unweighted`", self.title(only)));
            }
            if column(third).counts_rows() && column(third).len() > 20 {
                doubts.push(message!("{} is the weight, but counts the rows; pick another with `columns`, or give `unweighted`", self.title(third)));
            }
            return (column(third).is_numeric() || column(third).kind == Kind::Empty)
                .then_some(third);
        }
        let usual = Role::Weight.find(self.titles).filter(|&it| {
            !ends.contains(&it)
                && (column(it).is_numeric()
                    || column(it).kind == Kind::Empty
                    || self.names[it].is("weight"))
        });
        let is_moment = |it: usize| self.names[it].may_be_a_moment() && column(it).are_moments();
        let numeric =
            || rest.iter().copied().filter(|&it| column(it).is_numeric() && !is_moment(it));
        let mut named: Vec<_> =
            numeric().filter_map(|it| Some((self.names[it].weight_rank()?, it))).collect();
        named.sort_unstable();
        if let (None, &[(rank, taken), (next, other), ..]) = (usual, &named[..])
            && rank == next
            && self.names[taken].is_twin_of(&self.names[other])
        {
            doubts.push(self.either(&[taken, other], Some(taken)));
        }
        usual.or(named.first().map(|it| it.1)).or_else(|| {
            let is_key = |it: usize| {
                it == 0 && column(it).kind == Kind::Whole && column(it).names_each_row()
            };
            let is_unnamed = |it: usize| self.titles.get(it).is_none_or(String::is_empty);
            let others: Vec<_> = numeric()
                .filter(|&it| {
                    (is_unnamed(it) || !self.names[it].is_label())
                        && !column(it).counts_rows()
                        && !is_key(it)
                })
                .collect();
            if others.len() < 2 {
                return others.first().copied();
            }
            let third = Some(others[0]).filter(|it| self.used.get(2) == Some(it));
            doubts.push(self.either(&others, third));
            third
        })
    }

    fn either(&self, weights: &[usize], taken: Option<usize>) -> Message {
        let all: Vec<_> = weights.iter().take(8).map(|&it| self.title(it)).collect();
        message!(
            "any of {} may be the weight, and {} is taken; pick one with `columns`, or give `unweighted`",
            all.join(", "),
            taken.map_or("none".to_owned(), |it| self.title(it))
        )
    }
}
