//! Deciding from a sample how a text file is to be read.

use std::collections::HashSet;

use crate::input::cells::{self, is_numeric_id};
use dgraph_core::message;

use super::counts::Counts;
use super::fields::{Marker, Row, line_len, rows};
use super::konect::{Konect, Third};
use super::matrix::Matrix;
use super::shape::{Columns, Layout, Shape, most_common};
use super::{header, separator};
use crate::error::quote;
use crate::input::roles::Roles;
use crate::input::source::Source;
use crate::{Comments, Decimal, Error, Format, Ids, ReadOptions, Result, Separator};

/// How much of a file decides how all of it is read.
pub const SAMPLE_BYTES: usize = 1 << 20;
const SAMPLE_ROWS: usize = 10_000;

pub struct Dialect {
    pub separator: Separator,
    pub layout: Layout,
    pub decimal: Decimal,
    pub konect: Option<Konect>,
    pub header: Option<Vec<String>>,
    /// The name of each column, if there is a header.
    pub titles: Vec<String>,
    pub roles: Roles,
    pub matrix: Option<Matrix>,
    /// With the text that holds them, which lies before `start`.
    pub counts: Option<(Counts, Vec<u8>)>,
    /// The first row, if it is two numbers that could be counts.
    pub first_edge: Option<[u64; 2]>,
    pub has_units: bool,
    /// Whether the ids of the sample are numbers, but for marks of missing values.
    pub is_nearly_numeric: bool,
    /// Whether each edge ends in a Python dict, as NetworkX writes them.
    pub has_attributes: bool,
    /// Where the data starts: the byte and the line.
    pub start: (usize, u64),
    /// Whether the ids of the sample are numbers.
    pub numeric: bool,
    /// Whether the user said that they are.
    pub forced_int: bool,
    pub comments: Option<Comments>,
    /// The usual number of filled fields.
    pub width: usize,
    /// The ids in the sample, if a line that starts with a marker may be an edge.
    pub known_names: HashSet<String>,
}

impl Dialect {
    pub fn detect(source: &mut Source<'_>, options: &ReadOptions) -> Result<Self> {
        let (path, extension) = (source.path.clone(), source.extension().to_owned());
        let sample = source.peek(SAMPLE_BYTES)?;
        let (sample_len, (sample, has_long_line)) = (sample.len(), whole_lines(sample));
        let first_line = String::from_utf8_lossy(&sample[..line_len(sample).0]).to_lowercase();
        let hint = separator_hint(&first_line);
        let skipped = hint.map_or((0, 0), |_| (line_len(sample).1, 1));
        let sample = &sample[skipped.0..];
        let separator = match options.separator.or(hint) {
            Some(separator) => separator,
            None => separator::detect(sample).map_err(|problem| Error::input(&path, problem))?,
        };

        let all = rows(sample, separator, SAMPLE_ROWS);
        let unmarked: Vec<&Row> = all.iter().filter(|row| row.marker == Marker::None).collect();
        let is_adjacency = options
            .format
            .map_or(matches!(&*extension, "adj" | "adjlist"), |it| it == Format::Adjacency);
        let is_whole = sample_len < SAMPLE_BYTES && all.len() < SAMPLE_ROWS;
        let konect = Konect::detect(sample).map(|it| match options.columns.is_empty() {
            true => it,
            false => Konect { third: Third::Weight, ..it },
        });
        let is_free = options.format.is_none()
            && options.columns.is_empty()
            && !is_adjacency
            && konect.is_none();
        let matrix = Matrix::detect(&unmarked, is_whole).filter(|_| is_free);
        let (preamble, has_header) = match matrix {
            Some(_) => (0, false),
            None => header::find(&unmarked, separator, is_adjacency, options),
        };
        let marked_header = header::marked(&all)
            .filter(|_| preamble == 0 && !is_adjacency && options.header.is_none());
        let last_above = preamble.checked_sub(1).map(|at| unmarked[at]).or(marked_header);
        let header = last_above.and_then(|row| {
            let plain = (has_header || marked_header.is_some()).then(|| row.fields.clone());
            unmarked.get(preamble).and_then(|below| header::behind_mark(row, below)).or(plain)
        });
        let mut start = last_above.map_or((0, 1), |row| row.next);
        let mut data = unmarked[preamble..].to_vec();
        let marked_are_data = match options.comments {
            Some(comments) => comments == Comments::Never,
            None => data.is_empty(),
        };
        if marked_are_data {
            data = all.iter().filter(|row| row.line >= start.1).collect();
        }

        if konect.is_some_and(|it| it.third == Third::Change) {
            let problem = message!(
                "this KONECT network is dynamic: a line with -1 removes an edge; keep the edges that you want, or read every line as an edge with `columns`"
            );
            return Err(Error::at_line(&path, 1, problem));
        }
        let has_units =
            header.is_some() && data.first().is_some_and(|it| header::is_units(it, &data[1..]));
        let may_count = is_free && header.is_none() && matrix.is_none() && options.header.is_none();
        let counts = Counts::detect(&data, is_whole).filter(|_| may_count);
        let before_held = start.0;
        if let Some(last) =
            data.drain(..counts.as_ref().map_or(usize::from(has_units), |it| it.rows)).next_back()
        {
            start = last.next;
        }
        let counts = counts.map(|it| (it, sample[before_held..start.0].to_vec()));
        let has_attributes = !is_adjacency
            && options.columns.is_empty()
            && header.is_none()
            && !data.is_empty()
            && data.iter().all(|row| row.has_attributes());
        let told = options.format.or(match extension.as_str() {
            _ if is_adjacency => Some(Format::Adjacency),
            _ if header.is_some()
                || matrix.is_some()
                || counts.is_some() && is_whole
                || konect.is_some()
                || !options.columns.is_empty() =>
            {
                Some(Format::Edges)
            }
            "wel" | "e" => Some(Format::Edges),
            _ if has_attributes => Some(Format::Edges),

            _ => has_long_line.then_some(Format::Adjacency),
        });
        let shape = Shape::of(&data);
        let mut roles =
            shape.roles(header.as_deref(), options).map_err(|it| Error::input(&path, it))?;
        let mut layout =
            shape.layout(told, &roles, options).map_err(|it| Error::input(&path, it))?;
        if let (Layout::Edges(columns), true) = (&mut layout, has_attributes) {
            columns.weight = (!options.unweighted).then_some(2);
        }
        let is_picked = options.format.is_some() || !options.columns.is_empty();
        if let Layout::Edges(columns) = &mut layout
            && separator == Separator::Comma
            && !has_attributes
            && !is_picked
        {
            // A comma in an unquoted name or number shifts the fields after it, and shows only by their count.
            let most = columns.most_fields.or_else(|| shape.table_width(header.as_deref()));
            columns.weight = columns.weight.filter(|&column| most.is_none_or(|most| column < most));
            columns.most_fields = most;
        }
        let ends = match layout {
            Layout::Edges(columns) => columns.ends,
            Layout::Adjacency { .. } => shape.first_two(),
        };
        let ids = || {
            data.iter().flat_map(|row| ends.map(|end| row.field(end))).filter(|it| !it.is_empty())
        };
        let numeric = options.ids.map_or_else(|| ids().all(is_numeric_id), |ids| ids == Ids::Int);
        if let Some((row, problem)) = shape
            .oddity(ends, is_adjacency, options)
            .filter(|_| preamble == 0 && !numeric && matrix.is_none())
        {
            return Err(Error::at_line(&path, row.line + skipped.1, problem));
        }
        if !matches!(layout, Layout::Edges(_)) || has_attributes {
            roles = Roles::default();
        } else if header.is_none()
            && options.header.is_none()
            && !numeric
            && shape.may_have_header(ends)
        {
            let line = quote(data[0].fields.join(" "));
            roles.doubts.push(message!("{} is read as an edge, but its names come nowhere else; say whether it is a header with `header=true` or `header=false`", line));
        }
        if options.separator.is_none() && options.format.is_none() {
            roles.doubts.extend(separator::unknown(&unmarked));
        }
        let is_spoilt = |id: &&str| {
            cells::is_missing(id)
                || id.eq_ignore_ascii_case("nan")
                || id.starts_with('#') && id.ends_with(['!', '?'])
        };
        let decimal = match matrix {
            Some(_) => cells::decimal_mark(
                data.iter().skip(1).flat_map(|row| row.filled().skip(1)),
                separator,
            ),
            None => decimal_mark(&data, layout, separator),
        };
        Ok(Self {
            first_edge: data
                .first()
                .filter(|it| may_count && it.filled().count() == 2)
                .and_then(|it| Some([it.field(0).parse().ok()?, it.field(1).parse().ok()?])),
            titles: shape.column_names(header.as_deref()),
            roles,
            matrix,
            counts,
            has_units,
            is_nearly_numeric: options.ids.is_none()
                && ids().any(is_numeric_id)
                && ids().filter(|it| !is_spoilt(it)).all(is_numeric_id),
            separator,
            layout,
            decimal: options
                .decimal
                .or(has_attributes.then_some(Decimal::Point))
                .unwrap_or(decimal),
            konect,
            header,
            has_attributes,
            start: (start.0 + skipped.0, start.1 + skipped.1),
            numeric,
            forced_int: options.ids == Some(Ids::Int),
            comments: options.comments,
            width: most_common(data.iter().map(|row| row.filled().count())).0,
            known_names: match numeric {
                true => HashSet::new(),
                false => {
                    let sure = |row: &&Row| usize::from(row.marker != Marker::None);
                    data.iter()
                        .flat_map(|row| row.filled().skip(sure(row)))
                        .map(str::to_owned)
                        .collect()
                }
            },
        })
    }

    pub fn format(&self) -> Format {
        match self.layout {
            Layout::Edges(_) => Format::Edges,
            Layout::Adjacency { .. } => Format::Adjacency,
        }
    }
}

/// The sample without a line that it cuts short, unless that line is most of it.
fn whole_lines(sample: &[u8]) -> (&[u8], bool) {
    if sample.len() < SAMPLE_BYTES {
        return (sample, false);
    }
    match memchr::memrchr2(b'\n', b'\r', sample) {
        Some(end) if end >= SAMPLE_BYTES / 2 => (&sample[..=end], false),
        _ => (sample, true),
    }
}

/// Excel's `sep=;` line.
fn separator_hint(first_line: &str) -> Option<Separator> {
    let hint = first_line.trim_matches('"').strip_prefix("sep=")?.bytes().next();
    let all = [Separator::Tab, Separator::Comma, Separator::Semicolon, Separator::Pipe];
    all.into_iter().find(|separator| separator.byte() == hint)
}

fn decimal_mark(data: &[&Row], layout: Layout, separator: Separator) -> Decimal {
    let Layout::Edges(Columns { weight: Some(column), .. }) = layout else { return Decimal::Point };
    cells::decimal_mark(data.iter().map(|row| row.field(column)), separator)
}
