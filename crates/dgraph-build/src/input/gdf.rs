//! GDF, from GUESS and Gephi: a table of nodes under `nodedef>`, and one of edges under `edgedef>`.

use std::borrow::Cow;

use dgraph_core::{Message, message};

use super::cells::is_missing;
use super::declared::Declared;
use super::records::{Charset, Records};
use super::roles::named_weight;
use super::source::Source;
use crate::error::quote;
use crate::report::Decisions;
use crate::sink::Sink;
use crate::{ReadOptions, Result};

const MAX_COLUMNS: usize = 1 << 16;

type Cells<'a> = Vec<Cow<'a, [u8]>>;

pub fn read(source: Source<'_>, options: &ReadOptions, sink: &mut Sink<'_>) -> Result<Decisions> {
    let mut graph = Declared::new(&source.path, sink);
    let (mut records, mut charset, mut line) = (Records::new(source), Charset::default(), vec![]);
    let (mut table, mut weight_name, mut missing, mut wide) = (None, None, 0, None);
    while records.next(&mut line)? {
        let (line, at) = (line.trim_ascii(), records.line);
        let fault = |problem: Message| records.fault(problem);
        if let Some(rest) = after(line, "nodedef>") {
            let header = Header::parse(rest).map_err(fault)?;
            let label = header.position("label");
            table = Some((header, Roles::Nodes { label }));
            continue;
        } else if let Some(rest) = after(line, "edgedef>") {
            let header = Header::parse(rest).map_err(fault)?;
            let (ends, weight) = header.edge_columns(options).map_err(fault)?;
            let direction = header.position("directed");
            weight_name = weight.map(|it| quote(&header.names[it])).or(weight_name);
            table = Some((header, Roles::Edges { ends, weight, direction }));
            continue;
        } else if line.starts_with(b"# ") || table.is_none() && line.starts_with(b"#") {
            continue;
        }
        let Some((header, roles)) = &table else {
            return Err(fault(message!(
                "GDF starts with nodedef>; add that line, or check `format`"
            )));
        };
        let cells = split(line).map_err(fault)?;
        let is_wide = cells.iter().skip(header.names.len()).any(|it| !it.is_empty());
        let cell = |column: usize| match cells.get(column) {
            Some(cell) if !cell.is_empty() => &cell[..],
            _ => header.defaults[column].as_bytes(),
        };
        let mut id = |column: usize| match cell(column) {
            [] => {
                Err(fault(format!("{} is empty; fill it in", quote(&header.names[column])).into()))
            }
            id => Ok(charset.decode(id, at)),
        };
        match *roles {
            Roles::Nodes { label } => {
                let id = id(0)?;
                let label = label.map(cell).filter(|&it| it != b"null");
                graph.node(&id, label.map(|it| charset.decode(it, at)).as_deref())?;
                wide = wide.or(is_wide.then_some(at));
            }
            Roles::Edges { .. } if is_wide => {
                let problem =
                    "the row has more cells than edgedef> has columns; quote any with a comma";
                return Err(fault(problem.into()));
            }
            Roles::Edges { ends, weight: column, direction } => {
                let weight = column.map_or(Ok(None), |it| weight(cell(it))).map_err(fault)?;
                missing += u64::from(column.is_some() && weight.is_none());
                let is_directed =
                    direction.map_or(Ok(false), |it| flag(cell(it))).map_err(fault)?;
                graph.edge(&id(ends[0])?, &id(ends[1])?, weight, is_directed)?;
            }
        }
    }
    charset.finish(records.path(), sink)?;
    if let Some(line) = wide {
        sink.warnings.push(message!(
            "{}: line {} has more cells than nodedef> has columns, so a name may be cut short; quote any with a comma",
            records.path().display(),
            line
        ));
    }
    let mut said = graph.finish(sink, options)?;
    said.push(match (weight_name, missing) {
        (None, _) => "no weights".to_owned(),
        (Some(name), 0) => format!("weights from {name}"),
        (Some(name), _) => format!("weights from {name} ({missing} missing, read as 1)"),
    });
    Ok(said)
}

/// The columns of a table that are read. A node's id is its first.
enum Roles {
    Nodes { label: Option<usize> },
    Edges { ends: [usize; 2], weight: Option<usize>, direction: Option<usize> },
}

/// Columns as SQL declares them: `weight DOUBLE default 1`.
#[derive(Default)]
struct Header {
    names: Vec<String>,
    /// In lower case, without a size. It is empty if none is given.
    types: Vec<String>,
    defaults: Vec<String>,
}

const NUMBERS: [&str; 11] = [
    "double", "float", "real", "decimal", "numeric", "int", "integer", "tinyint", "smallint",
    "bigint", "long",
];
const OTHERS: [&str; 9] =
    ["varchar", "char", "text", "string", "boolean", "bool", "bit", "date", "timestamp"];

impl Header {
    fn parse(line: &[u8]) -> Result<Self, Message> {
        let (line, mut header, mut closer) = (String::from_utf8_lossy(line), Self::default(), None);
        // The commas of `DECIMAL(9,2)` and `default '0,0,255'` part no columns.
        let mut before = ' ';
        let parts = |c: char| {
            let starts_word = matches!(std::mem::replace(&mut before, c), ' ' | ',');
            closer = match (closer, c) {
                (None, '(') => Some(')'),
                (None, '"' | '\'') if starts_word => Some(c),
                _ => closer.filter(|&it| it != c),
            };
            c == ',' && closer.is_none()
        };
        for column in line.split(parts) {
            if header.names.len() == MAX_COLUMNS {
                return Err(too_many_columns());
            }
            let words: Vec<_> = column.split_whitespace().collect();
            let kind = |at: usize| words[at].split('(').next().unwrap_or("").to_ascii_lowercase();
            let default = (1..words.len()).find(|&at| kind(at) == "default").unwrap_or(words.len());
            let is_type = |kind: &str| NUMBERS.contains(&kind) || OTHERS.contains(&kind);
            let typed = (1..default).rfind(|&at| is_type(&kind(at)));
            let text = |words: &[&str]| words.join(" ").trim_matches(['"', '\'']).to_owned();
            header.names.push(text(&words[..typed.unwrap_or(default)]));
            header.types.push(typed.map(kind).unwrap_or_default());
            header.defaults.push(text(words.get(default + 1..).unwrap_or_default()));
        }
        match closer {
            Some(closer) => Err(format!("the header lacks a closing {closer}; add it").into()),
            None => Ok(header),
        }
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|it| it.eq_ignore_ascii_case(name))
    }

    /// The columns of the ends and of the weight.
    fn edge_columns(&self, options: &ReadOptions) -> Result<([usize; 2], Option<usize>), Message> {
        let pick = |wanted: &String| {
            let numbered = || wanted.parse::<usize>().ok()?.checked_sub(1);
            let column =
                self.position(wanted).or_else(numbered).filter(|&it| it < self.names.len());
            column.ok_or_else(|| {
                let names: Vec<_> = self.names.iter().take(20).map(quote).collect();
                message!(
                    "no column is {} (it has {}); check `columns`",
                    quote(wanted),
                    names.join(", ")
                )
            })
        };
        let (ends, weight) = match &options.columns[..] {
            [from, to] => ([pick(from)?, pick(to)?], None),
            [from, to, weight] => ([pick(from)?, pick(to)?], Some(pick(weight)?)),
            [] if self.names.len() < 2 => return Err("edgedef> needs node1,node2; add them".into()),
            [] => {
                let named = self.position("node1").zip(self.position("node2"));
                let ends: [usize; 2] = named.unwrap_or((0, 1)).into();
                let may_weigh = |at: &usize| {
                    let is_number = !OTHERS.contains(&&*self.types[*at]);
                    !ends.contains(at) && (is_number || Some(*at) == self.position("weight"))
                };
                let columns: Vec<_> = (0..self.names.len()).filter(may_weigh).collect();
                let names: Vec<_> = columns.iter().map(|&at| self.names[at].clone()).collect();
                (ends, named_weight(&names).map(|at| columns[at]))
            }
            _ => return Err(message!("`columns` takes two or three columns")),
        };
        Ok((ends, weight.filter(|_| !options.unweighted)))
    }
}

fn too_many_columns() -> Message {
    message!("the line has over {} columns; check `format`", MAX_COLUMNS)
}

/// What follows `start` in `line`, if it starts so in any letter case.
fn after<'a>(line: &'a [u8], start: &str) -> Option<&'a [u8]> {
    let (first, rest) = line.split_at_checked(start.len())?;
    first.eq_ignore_ascii_case(start.as_bytes()).then_some(rest)
}

/// Cuts a row at its commas. A cell may be in either kind of quotes.
fn split(mut rest: &[u8]) -> Result<Cells<'_>, Message> {
    let mut cells = Vec::new();
    while cells.len() < MAX_COLUMNS {
        rest = rest.trim_ascii_start();
        let len = if let [mark @ (b'"' | b'\''), inner @ ..] = rest {
            let unclosed = "a quote is never closed; close it, or put the cell in the other quotes";
            let (cell, len) = quoted(inner, *mark).ok_or(unclosed)?;
            cells.push(cell.into());
            rest = inner[len..].trim_ascii_start();
            0
        } else {
            let len = memchr::memchr(b',', rest).unwrap_or(rest.len());
            cells.push(rest[..len].trim_ascii_end().into());
            len
        };
        let Some(more) = rest.get(len + 1..) else { return Ok(cells) };
        rest = more;
    }
    Err(too_many_columns())
}

/// The cell that ends at a `mark` before a comma or the end, and the bytes it takes. Within it, a
/// mark may be doubled, follow a backslash, or stand alone as in `'O'Hare'`.
fn quoted(text: &[u8], mark: u8) -> Option<(Vec<u8>, usize)> {
    let (mut cell, mut at) = (Vec::new(), 0);
    loop {
        let (byte, rest) = text[at..].split_first()?;
        if *byte == mark && matches!(rest.trim_ascii_start(), [] | [b',', ..]) {
            return Some((cell, at + 1));
        }
        let is_escape = (*byte == mark || *byte == b'\\') && rest.len() > 1 && rest[0] == mark;
        cell.push(if is_escape { mark } else { *byte });
        at += 1 + usize::from(is_escape);
    }
}

fn weight(cell: &[u8]) -> Result<Option<f64>, Message> {
    let text = String::from_utf8_lossy(cell);
    match text.parse() {
        Ok(weight) => Ok(Some(weight)),
        Err(_) if is_missing(&text) => Ok(None),
        Err(_) => {
            Err(message!("the weight {} is no number; fix it, or give `unweighted`", quote(cell)))
        }
    }
}

fn flag(cell: &[u8]) -> Result<bool, Message> {
    let is = |words: &[&str]| words.iter().any(|it| cell.eq_ignore_ascii_case(it.as_bytes()));
    match is(&["true", "1"]) {
        false if !is(&["false", "0", "", "null"]) => {
            Err(format!("directed is {}; make it true or false", quote(cell)).into())
        }
        is_directed => Ok(is_directed),
    }
}
