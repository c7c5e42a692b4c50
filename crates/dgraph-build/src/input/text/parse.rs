//! Turning one chunk of text into edges.

use std::borrow::Cow;

use dgraph_core::{Message, message};

use super::dialect::Dialect;
use super::fast::FastPath;
use super::fields::{Marker, Record, next_record, split};
use super::konect::{self, Kind, Third};
use super::shape::{Columns, Layout};
use crate::batch::{Batch, Id, MAX_NAME_LEN};
use crate::error::quote;
use crate::input::cells::{self, is_fraction_or_negative, is_missing, is_numeric_id};
use crate::input::encoding::decode;
use crate::input::roles::{is_directed, names_both_ends};
use crate::{Comments, Separator};

/// What a chunk held besides edges. Lines count from 0 at its start.
#[derive(Default)]
pub struct Findings {
    pub lines: u64,
    pub edges: u64,
    /// The further edges that a column of counts stands for.
    pub copies: u64,
    pub weights: u64,
    pub lone_ids: u64,
    pub first_name: Option<u64>,
    /// The first ids beyond ASCII that are UTF-8, and that are not.
    pub first_utf8: Option<u64>,
    pub first_legacy: Option<u64>,
    /// The first comment that would be an edge if the ids were names.
    pub first_doubt: Option<u64>,
    /// The first row that sums the table: its line, and the edges before it.
    pub total: Option<(u64, u64)>,
    /// The rows that say that they are undirected.
    pub undirected: u64,
    /// The largest numeric id, where counts must fit it.
    pub largest_id: u64,
}

impl Findings {
    /// Adds the findings of the next chunk.
    pub fn append(&mut self, next: &Self) {
        let shift = |line: Option<u64>| line.map(|line| self.lines + line);
        *self = Self {
            lines: self.lines + next.lines,
            edges: self.edges + next.edges,
            copies: self.copies + next.copies,
            weights: self.weights + next.weights,
            lone_ids: self.lone_ids + next.lone_ids,
            first_name: self.first_name.or(shift(next.first_name)),
            first_utf8: self.first_utf8.or(shift(next.first_utf8)),
            first_legacy: self.first_legacy.or(shift(next.first_legacy)),
            first_doubt: self.first_doubt.or(shift(next.first_doubt)),
            total: self.total.or(next.total.map(|it| (self.lines + it.0, self.edges + it.1))),
            undirected: self.undirected + next.undirected,
            largest_id: self.largest_id.max(next.largest_id),
        };
    }
}

pub fn doubtful_comment() -> Message {
    message!(
        "this may be a comment or an edge between names; say which with `comments=always` or `comments=never`"
    )
}

struct Parser<'a> {
    dialect: &'a Dialect,
    batch: Batch,
    found: Findings,
    last_source: Option<u64>,
    /// Whether the record at hand was Windows-1252.
    legacy: bool,
}

/// Parses `text`. A fault comes with its line.
pub fn parse(text: &[u8], dialect: &Dialect) -> Result<(Batch, Findings), (u64, Message)> {
    let (batch, found) = Default::default();
    let mut parser = Parser { dialect, batch, found, last_source: None, legacy: false };
    parser.batch.numbered.ends.reserve(if dialect.numeric { text.len() / 8 } else { 0 });
    let (fast, mut at) = (FastPath::new(dialect), 0);
    while at < text.len() {
        if let Some(fast) = &fast {
            let (next, lines) =
                fast.take_lines(text, at, &mut parser.batch, &mut parser.last_source);
            (at, parser.found.lines) = (next, parser.found.lines + lines);
        }
        if at < text.len() {
            let record = next_record(&text[at..], dialect.separator);
            parser.record(&record).map_err(|problem| (parser.found.lines, problem))?;
            (at, parser.found.lines) = (at + record.len, parser.found.lines + record.lines);
        }
    }
    let Parser { mut batch, mut found, .. } = parser;
    found.lines -= u64::from(!matches!(text, [] | [.., b'\n' | b'\r']));
    found.edges = (batch.numbered.ends.len() + batch.named.ends.len()) as u64;
    if dialect.konect.is_some_and(|it| it.third == Third::Count) {
        konect::repeat_edges(&mut batch).map_err(|problem| (0, problem))?;
        found.copies = (batch.numbered.ends.len() + batch.named.ends.len()) as u64 - found.edges;
    }
    found.weights = batch.numbered.given + batch.named.given;
    found.lone_ids = (batch.numbered_vertices.len() + batch.named_vertices.len()) as u64;
    if dialect.counts.is_some() {
        found.largest_id = batch.numbered.ends.as_flattened().iter().copied().max().unwrap_or(0);
    }
    Ok((batch, found))
}

impl Parser<'_> {
    fn record(&mut self, record: &Record<'_>) -> Result<(), Message> {
        let text = decode(record.bytes);
        self.legacy = matches!(text, Cow::Owned(_));
        let marker = Marker::of(&text);
        if marker == Marker::Alone {
            return Ok(());
        }
        if record.bytes.contains(&0) {
            return Err(message!(
                "this is binary data, not text; if it is a graph, name its format with `format`"
            ));
        }
        let separator = match self.dialect.separator {
            Separator::Tab
                if self.dialect.numeric
                    && !text.trim().contains('\t')
                    && text.trim().contains(' ') =>
            {
                Separator::Blank
            }
            Separator::Tab => Separator::Tab,
            _ if record.unclosed => {
                return Err("a quote opens here and never closes; close it, or double it".into());
            }
            other => other,
        };
        let mut fields: Vec<_> = split(&text, separator).collect();
        let cells = fields.len();
        fields.truncate(
            fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1),
        );
        if fields.is_empty()
            || marker == Marker::Attached && self.is_comment(&fields)?
            || self.repeats_header(&fields)
        {
            return Ok(());
        }
        if self.dialect.has_attributes && fields.get(2).is_some_and(|it| it.starts_with('{')) {
            fields.truncate(2);
            fields.push(cells::weight_attribute(&text).into());
        }
        match self.dialect.layout {
            Layout::Edges(columns) => {
                // Under a header, a row with only a source is a vertex, however short it is.
                let is_vertex = self.dialect.header.is_some()
                    && fields.iter().filter(|it| !it.is_empty()).count() == 1
                    && (cells > 1 || !cells::is_numeric_edge(&fields[0]));
                self.edge(
                    &fields,
                    &Columns { lone_ids: columns.lone_ids || is_vertex, ..columns },
                )?;
            }
            Layout::Adjacency { guessed } => self.list(&fields, guessed)?,
        }
        Ok(())
    }

    /// As where files were joined end to end.
    fn repeats_header(&self, fields: &[Cow<'_, str>]) -> bool {
        self.dialect.header.as_ref().is_some_and(|header| {
            (self.dialect.numeric && !is_numeric_id(&header[header.len() - 1])
                || !self.dialect.numeric && header[0] == fields[0])
                && header.iter().zip(fields).all(|(name, field)| name == field)
                && fields.len() > 1
        })
    }

    /// Decides on a line that starts with `#` or `%` and no blank.
    fn is_comment(&mut self, fields: &[Cow<'_, str>]) -> Result<bool, Message> {
        let Dialect { comments, separator, layout, numeric, width, known_names, .. } = self.dialect;
        if let Some(comments) = comments {
            return Ok(*comments == Comments::Always);
        }
        let filled: Vec<String> =
            fields.iter().filter(|it| !it.is_empty()).map(|it| it.to_string()).collect();
        let is_known = |name: &String| known_names.contains(name);
        let fits = match layout {
            Layout::Edges(Columns { weight: Some(column), .. }) if *width > 2 => {
                filled.len() == *width && fields.get(*column).is_some_and(|it| cells::is_number(it))
                    || filled.len() == 2 && *separator != Separator::Blank
            }
            Layout::Edges(_) => {
                filled.len() == *width.max(&2) || filled.len() > 1 && *separator != Separator::Blank
            }
            Layout::Adjacency { .. } => filled.len() > 1,
        };
        if !fits || names_both_ends(&filled) {
            return Ok(!is_known(&filled[0]));
        }
        if *numeric {
            self.found.first_doubt.get_or_insert(self.found.lines);
            return Ok(true);
        }
        let is_escaped = filled[0].starts_with('%')
            && filled[0].bytes().skip(1).take(2).all(|it| it.is_ascii_hexdigit());
        let is_prose = *separator == Separator::Blank || filled[0].contains(' ');
        match !is_prose
            || is_escaped
            || filled[1].starts_with(['#', '%'])
            || filled[..2].iter().any(is_known)
        {
            true => Ok(false),
            false => Err(doubtful_comment()),
        }
    }

    fn edge(&mut self, fields: &[Cow<'_, str>], columns: &Columns) -> Result<(), Message> {
        if let Some(most) = columns.most_fields.filter(|&most| fields.len() > most) {
            let remedy = match self.dialect.separator {
                Separator::Comma => "quote any field that holds a comma",
                _ => "fix the line",
            };
            return Err(message!(
                "{} fields, where the lines before had at most {}; {}, or give `format=adj` or `format=edges`",
                fields.len(),
                most,
                remedy
            ));
        }
        let field = |column: usize| fields.get(column).map_or("", |field| field);
        let [from, to] = columns.ends.map(field);
        if columns.lone_ids && to.is_empty() && !from.is_empty() {
            if self.dialect.numeric
                && from.contains([',', ';', '|', ' ', '\t'])
                && !is_numeric_id(from)
            {
                return Err(format!(
                    "{} has another separator than the lines before; fix the line",
                    quote(from)
                )
                .into());
            }
            let id = self.id(from)?;
            self.batch.vertex(id);
            return Ok(());
        }
        let is_total = |it: &str| {
            ["total", "totals", "sum", "grand total"]
                .contains(&&*it.trim_end_matches(':').to_lowercase())
        };
        if (from.is_empty() || to.is_empty())
            && self.found.total.is_none()
            && fields.iter().any(|it| is_total(it))
        {
            let edges = self.batch.numbered.ends.len() + self.batch.named.ends.len();
            self.found.total = Some((self.found.lines, edges as u64));
            return Ok(());
        }
        if from.is_empty() || to.is_empty() {
            let end = if from.is_empty() { "source" } else { "target" };
            return Err(format!("the edge has no {end}; complete or remove the line").into());
        }
        let weight = columns.weight.map(field).filter(|it| !is_missing(it)).map(|text| {
            cells::weight(text, self.dialect.decimal).ok_or_else(|| {
                let remedy = match cells::is_number(text) {
                    true => message!("remove any thousands separator, and name the decimal mark with `decimal=point` or `decimal=comma`"),
                    false => message!("fix it, pick another column with `columns`, or give `unweighted`"),
                };
                message!("the weight {} is not clearly a number; ", quote(text)) + remedy
            })
        });
        let sides;
        let (from, to) = match (self.dialect.konect.map(|it| it.kind), &self.dialect.roles.spaces) {
            (_, Some(spaces)) => {
                sides = [format!("{}:{from}", spaces[0]), format!("{}:{to}", spaces[1])];
                (&*sides[0], &*sides[1])
            }
            (Some(Kind::Bipartite), _) => {
                sides = [format!("L{from}"), format!("R{to}")];
                (&*sides[0], &*sides[1])
            }
            _ => (from, to),
        };
        let (from, to) = (self.id(from)?, self.id(to)?);
        let (weight, direction) =
            (weight.transpose()?, self.dialect.roles.direction.map_or("", field));
        self.batch.edge(from, to, weight);
        let unclear = || {
            message!(
                "{} is neither directed nor undirected; fix it, or ignore its column by giving `columns`",
                quote(direction)
            )
        };
        if !direction.is_empty() && !is_directed(direction).ok_or_else(unclear)? {
            self.found.undirected += 1;
            if from != to {
                self.batch.edge(to, from, weight);
            }
        }
        Ok(())
    }

    fn list(&mut self, fields: &[Cow<'_, str>], guessed: bool) -> Result<(), Message> {
        let mut ids = fields.iter().filter(|field| !field.is_empty());
        let Some(source) = ids.next() else { return Ok(()) };
        let contradiction = |what: String| {
            Err(message!(
                "{}, but the lines before read as an adjacency list; fix it, or give `format=adj` or `format=edges`",
                what
            ))
        };
        let from = self.id(source)?;
        let number = if let Id::Number(number) = from { Some(number) } else { None };
        if guessed && number.is_some() && std::mem::replace(&mut self.last_source, number) == number
        {
            return contradiction(format!("the source {source} comes again"));
        }
        if ids.clone().next().is_none() {
            self.batch.vertex(from);
        }
        for target in ids {
            let opens_comment = matches!(&**target, "#" | "%");
            if guessed && (opens_comment || self.dialect.numeric && is_fraction_or_negative(target))
            {
                return contradiction(format!("{} is no id", quote(&**target)));
            }
            let to = self.id(target)?;
            self.batch.edge(from, to, None);
        }
        Ok(())
    }

    fn id<'t>(&mut self, field: &'t str) -> Result<Id<'t>, Message> {
        let id = Id::from_cell(field);
        let Id::Name(name) = id else { return Ok(id) };
        if self.dialect.forced_int {
            let problem = |_| {
                message!(
                    "{} is not a number from 0 to 2^64 - 1; fix it, or drop `ids=int`",
                    quote(name)
                )
            };
            return name.parse().map(Id::Number).map_err(problem);
        }
        if name.len() > MAX_NAME_LEN {
            return Err(format!(
                "the name {} is longer than {MAX_NAME_LEN} bytes; check the separator",
                quote(name)
            )
            .into());
        }
        let Findings { lines, first_name, first_utf8, first_legacy, .. } = &mut self.found;
        first_name.get_or_insert(*lines);
        if !name.is_ascii() {
            if self.legacy { first_legacy } else { first_utf8 }.get_or_insert(*lines);
        }
        Ok(id)
    }
}
