//! A graph as GraphML, for Gephi, Cytoscape and yEd.

use std::fmt::{self, Write as _};
use std::io::{self, Write};

use dgraph_core::Label;

use crate::cell::{Cell, Kind};
use crate::output::Writer;
use crate::table::Column;
use crate::view::View;

/// XML 1.0 has no way to write these, not even by number.
fn is_forbidden(letter: char) -> bool {
    letter < ' ' && !matches!(letter, '\t' | '\n' | '\r')
        || matches!(letter, '\u{fffe}' | '\u{ffff}')
}

pub fn can_spell(name: &str) -> bool {
    !name.is_empty() && !name.contains(is_forbidden)
}

struct Escaped<'a>(Cell<'a>);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Cell::Id(Label::Name(name)) => name.chars().try_for_each(|letter| match letter {
                // A reader turns plain tabs and line ends in an attribute into spaces.
                '&' | '<' | '>' | '"' | '\t' | '\n' | '\r' => write!(f, "&#{};", u32::from(letter)),
                _ if is_forbidden(letter) => f.write_char(char::REPLACEMENT_CHARACTER),
                _ => f.write_char(letter),
            }),
            // Java reads no other spelling, and Python and C read this one too.
            Cell::Float(value) if value.is_infinite() => {
                f.write_str(if value < 0.0 { "-Infinity" } else { "Infinity" })
            }
            other => other.fmt(f),
        }
    }
}

/// Writes `view`, with the values in `columns` as attributes. If the vertices are numbered and
/// there are columns, each keeps its name as `original`.
pub fn write(out: &mut Writer<'_>, view: &View<'_>, columns: &[Column]) -> io::Result<()> {
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">"#)?;
    let mut key = |id: &str, domain: &str, name: &str, kind: &str| {
        writeln!(out, r#"  <key id="{id}" for="{domain}" attr.name="{name}" attr.type="{kind}"/>"#)
    };
    for (at, column) in columns.iter().enumerate() {
        let kind = match column.values().kind(view.graph) {
            Kind::Float => "double",
            Kind::Integer => "long",
            // An id is text in GraphML, and may not fit in a signed number.
            Kind::Unsigned if matches!(column.values(), crate::Values::U64(_)) => "long",
            Kind::Unsigned | Kind::Name => "string",
        };
        key(&format!("d{at}"), "node", column.name(), kind)?;
    }
    let keeps_names = view.first_number.is_some() && !columns.is_empty();
    if keeps_names {
        key("original", "node", "original", "string")?;
    }
    if view.weighted {
        key("weight", "edge", "weight", "double")?;
    }
    writeln!(out, r#"  <graph edgedefault="directed">"#)?;
    for (&vertex, id) in view.vertices.iter().zip(view.ids()) {
        write!(out, r#"    <node id="{}">"#, Escaped(view.id(vertex)))?;
        for (at, column) in columns.iter().enumerate() {
            let cell = column.values().cell(view.graph, vertex);
            if !matches!(cell, Cell::Empty | Cell::Unreached) {
                write!(out, r#"<data key="d{at}">{}</data>"#, Escaped(cell))?;
            }
        }
        if keeps_names {
            write!(out, r#"<data key="original">{}</data>"#, Escaped(id))?;
        }
        writeln!(out, "</node>")?;
    }
    view.for_each_list(false, |from, edges| {
        let from = Escaped(view.id(from));
        edges.iter().try_for_each(|&(to, weight)| {
            write!(out, r#"    <edge source="{from}" target="{}""#, Escaped(view.id(to)))?;
            let weight = Escaped(Cell::Float(weight));
            match view.weighted {
                true => writeln!(out, r#"><data key="weight">{weight}</data></edge>"#),
                false => writeln!(out, "/>"),
            }
        })
    })?;
    writeln!(out, "  </graph>\n</graphml>")
}
