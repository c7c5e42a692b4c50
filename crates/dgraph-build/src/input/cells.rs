//! What one field can be: an id, a weight, or the name of a column.

use dgraph_core::{Message, message};

use crate::batch::whole_number;
use crate::{Decimal, Separator};

pub fn is_numeric_id(field: &str) -> bool {
    !field.is_empty() && field.bytes().all(|byte| byte.is_ascii_digit())
        || whole_number(field).is_some()
}

/// Whether `field` is a whole edge such as `3;4`, written with another separator than its file.
pub fn is_numeric_edge(field: &str) -> bool {
    let pieces = field.split([',', ';', '|', ' ', '\t']).filter(|it| !it.is_empty());
    pieces.take(2).filter(|it| is_numeric_id(it)).count() == 2
}

/// Whether `field` is a number with either decimal mark.
pub fn is_number(field: &str) -> bool {
    field.parse::<f64>().is_ok()
        || field
            .replace([',', '\u{a0}', '\u{202f}', '\''], "")
            .replace('\u{2212}', "-")
            .parse::<f64>()
            .is_ok()
}

/// Whether `field` is a number that no id can be.
pub fn is_fraction_or_negative(field: &str) -> bool {
    is_number(field) && !is_numeric_id(field) && field.contains(|c: char| c.is_ascii_digit())
}

/// Whether `field` reads as thousands just as well as with `mark` for its decimals: `1,234`.
fn may_be_thousands(field: &str, mark: char) -> bool {
    field.trim_start_matches('-').split_once(mark).is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3
    })
}

/// The decimal mark that a column of `weights` shows, or else the usual one with `separator`.
pub fn decimal_mark<'a>(
    weights: impl Iterator<Item = &'a str> + Clone,
    separator: Separator,
) -> Decimal {
    // Of two marks in one number, the last is the decimal one.
    let last_mark = |field: &str| field.chars().rfind(|&it| it == '.' || it == ',');
    let surely =
        |mark| weights.clone().any(|it| last_mark(it) == Some(mark) && !may_be_thousands(it, mark));
    match (surely(','), surely('.'), separator) {
        (true, false, _) | (_, false, Separator::Semicolon) => Decimal::Comma,
        _ => Decimal::Point,
    }
}

/// The weight in `field`, unless it is none or could be two different ones.
pub fn weight(field: &str, decimal: Decimal) -> Option<f64> {
    ungrouped(field, decimal).or_else(|| grouped(field, decimal))
}

/// A number with its thousands set apart, as in `1,500.5` or `1 500`. A point or a comma counts as
/// grouping only if a decimal mark follows.
fn grouped(field: &str, decimal: Decimal) -> Option<f64> {
    let (mark, other) = if decimal == Decimal::Comma { (',', '.') } else { ('.', ',') };
    let (whole, fraction) = field.split_once(mark).unwrap_or((field, ""));
    let parts = |c| matches!(c, '\u{a0}' | '\u{202f}' | '\'') || c == other && !fraction.is_empty();
    let groups: Vec<&str> = whole.split(parts).collect();
    let is_regular = groups.len() > 1 && groups[1..].iter().all(|group| group.len() == 3);
    format!("{}.{fraction}", groups.concat()).parse().ok().filter(|_| is_regular)
}

/// The value of `weight` in a Python dict such as `{'weight': 2.5, 'kind': 'road'}`.
pub fn weight_attribute(dict: &str) -> &str {
    let value = ["'weight':", "\"weight\":"]
        .iter()
        .find_map(|key| dict.split_once(key))
        .map_or("", |it| it.1);
    let value = value.split([',', '}']).next().unwrap_or_default().trim();
    // NumPy prints `np.float64(2.5)`.
    value.split_once('(').map_or(value, |it| it.1).trim_matches([')', '\''])
}

fn ungrouped(field: &str, decimal: Decimal) -> Option<f64> {
    match decimal {
        Decimal::Comma if field.contains(',') => {
            field.replace(',', ".").replace('\u{2212}', "-").parse().ok()
        }
        Decimal::Comma if may_be_thousands(field, '.') => None,
        _ => field.parse().ok().or_else(|| field.replace('\u{2212}', "-").parse().ok()),
    }
}

/// What tools write for a value that is not there.
pub fn is_missing(field: &str) -> bool {
    ["", "na", "n/a", "#n/a", "null", "none", "\\n"].iter().any(|it| field.eq_ignore_ascii_case(it))
}

/// The column that the user picked by `wanted`: a name among `names`, or a number from 1.
pub fn pick_column(wanted: &str, names: &[String]) -> Result<usize, Message> {
    let by_name = names.iter().position(|name| name.to_lowercase() == wanted.trim().to_lowercase());
    by_name.or_else(|| wanted.trim().parse::<usize>().ok()?.checked_sub(1)).ok_or_else(|| {
        let known = if names.is_empty() {
            "it has no header".into()
        } else {
            format!("it has {}", names.join(", "))
        };
        message!(
            "no column is named `{}` ({}); give `columns` names or numbers from 1",
            wanted,
            known
        )
    })
}
