//! A graph as DOT, for Graphviz.

use std::fmt;
use std::io::{self, Write};

use dgraph_core::{Label, Message, message};

use crate::cell::Cell;
use crate::output::Writer;
use crate::table::Column;
use crate::view::View;

/// Words that DOT takes for a name only in quotes.
const KEYWORDS: [&str; 6] = ["node", "edge", "graph", "digraph", "subgraph", "strict"];

/// Whether DOT has any way to spell `name`. Graphviz replaces one that starts with `%` by its own.
pub fn can_spell(name: &str) -> bool {
    !name.contains('\0') && !name.starts_with('%') && (fits_quotes(name) || fits_brackets(name))
}

/// Within quotes, an unpaired backslash escapes a quote or a line end, and nothing escapes it.
fn fits_quotes(name: &str) -> bool {
    let unpaired = name.replace("\\\\", "");
    !unpaired.ends_with('\\') && !["\\\"", "\\\n", "\\\r"].iter().any(|it| unpaired.contains(it))
}

fn fits_brackets(name: &str) -> bool {
    let depth = |depth: u32, c| match c {
        '<' => Some(depth + 1),
        '>' => depth.checked_sub(1),
        _ => Some(depth),
    };
    name.chars().try_fold(0, depth) == Some(0)
}

struct Spelled<'a>(Cell<'a>);

impl fmt::Display for Spelled<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Cell::Id(Label::Name(name)) if fits_quotes(name) => {
                write!(f, "\"{}\"", name.replace('"', "\\\""))
            }
            Cell::Id(Label::Name(name)) if fits_brackets(name) => write!(f, "<{name}>"),
            Cell::Id(Label::Name(name)) => f.write_str(&as_label(name)),
            Cell::Id(_) | Cell::Unsigned(_) => self.0.fmt(f),
            other => write!(f, "\"{other}\""),
        }
    }
}

/// Graphviz reads escapes and entities in a label, so these are escaped to be shown as they are.
fn as_label(name: &str) -> String {
    format!(
        "\"{}\"",
        name.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace('\0', "")
    )
}

/// Whether the weights may overflow the 32-bit sums of Graphviz's layout, which then fails, hangs
/// or crashes. It multiplies them by small factors first.
fn is_too_heavy(view: &View<'_>) -> bool {
    // Lighter edges overflow only in numbers that are too many to draw.
    const HEAVY: f64 = 65_536.0;
    if !view.weighted || view.graph.weight_summary().is_none_or(|it| it.max < HEAVY) {
        return false;
    }
    let mut sum = 0.0;
    // The writing meets the same error, and reports it.
    let _ = view.for_each_list(false, |_, edges| {
        sum += edges
            .iter()
            .map(|it| it.1)
            .filter(|it| (HEAVY..f64::INFINITY).contains(it))
            .sum::<f64>();
        Ok(())
    });
    sum > f64::from(1 << 27)
}

/// What to say if the weights of `view` are not written as `weight`.
pub fn weight_warning(view: &View<'_>) -> Option<Message> {
    is_too_heavy(view).then(|| {
        message!(
            "the weights are too large for Graphviz, so their attribute is named dgraph_weight"
        )
    })
}

/// Writes `view`, with the values in `columns` as attributes.
pub fn write(out: &mut Writer<'_>, view: &View<'_>, columns: &[Column]) -> io::Result<()> {
    let key = |name: &str| match KEYWORDS.iter().any(|it| it.eq_ignore_ascii_case(name)) {
        true => format!("\"{name}\""),
        false => name.to_owned(),
    };
    let columns: Vec<_> = columns.iter().map(|it| (key(it.name()), it.values())).collect();
    writeln!(out, "digraph {{")?;
    for (&vertex, id) in view.vertices.iter().zip(view.ids()) {
        let cells = columns.iter().map(|(key, values)| (key, values.cell(view.graph, vertex)));
        let given = cells.filter(|&(_, cell)| cell != Cell::Empty);
        let mut list: Vec<_> =
            given.map(|(key, cell)| format!("{key}={}", Spelled(cell))).collect();
        if let Cell::Id(Label::Name(name)) = id
            && (view.first_number.is_some() || name.contains(['\\', '&']))
        {
            list.push(format!("label={}", as_label(name)));
        }
        let list = if list.is_empty() { String::new() } else { format!(" [{}]", list.join(", ")) };
        writeln!(out, "  {}{list};", Spelled(view.id(vertex)))?;
    }
    let attribute = if is_too_heavy(view) { "dgraph_weight" } else { "weight" };
    view.for_each_list(false, |from, edges| {
        let from = Spelled(view.id(from));
        edges.iter().try_for_each(|&(to, weight)| match view.weighted {
            true => writeln!(
                out,
                "  {from} -> {} [{attribute}={}];",
                Spelled(view.id(to)),
                Spelled(Cell::Float(weight))
            ),
            false => writeln!(out, "  {from} -> {};", Spelled(view.id(to))),
        })
    })?;
    writeln!(out, "}}")
}
