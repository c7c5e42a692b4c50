//! A graph as DOT, for Graphviz.

use std::fmt;
use std::io::{self, Write};

use dgraph_core::Label;

use super::file::Out;
use super::table::Cell;
use super::view::View;

/// Whether DOT has any way to spell `name`.
pub fn can_spell(name: &str) -> bool {
    !name.contains('\0') && (fits_quotes(name) || fits_brackets(name))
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
            Cell::Id(_) | Cell::Integer(_) => self.0.fmt(f),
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

/// Writes `view`, with the `attributes` of each vertex.
pub fn write<'g>(
    out: &mut Out<'_>,
    view: &View<'g>,
    attributes: impl Fn(u32) -> Vec<(&'static str, Cell<'g>)>,
) -> io::Result<()> {
    writeln!(out, "digraph {{")?;
    for &vertex in &view.vertices {
        let given = attributes(vertex).into_iter().filter(|&(_, cell)| cell != Cell::Empty);
        let mut list: Vec<_> =
            given.map(|(name, cell)| format!("{name}={}", Spelled(cell))).collect();
        if let Label::Name(name) = view.store.label(vertex)
            && (view.first_number.is_some() || name.contains(['\\', '&']))
        {
            list.push(format!("label={}", as_label(name)));
        }
        let list = if list.is_empty() { String::new() } else { format!(" [{}]", list.join(", ")) };
        writeln!(out, "  {}{list};", Spelled(view.id(vertex)))?;
    }
    view.for_each_list(false, |from, edges| {
        let from = Spelled(view.id(from));
        edges.iter().try_for_each(|&(to, weight)| match view.weighted {
            true => writeln!(
                out,
                "  {from} -> {} [weight={}];",
                Spelled(view.id(to)),
                Spelled(Cell::Float(weight))
            ),
            false => writeln!(out, "  {from} -> {};", Spelled(view.id(to))),
        })
    })?;
    writeln!(out, "}}")
}
