//! Edge lists and adjacency lists, as people save them.
//!
//! A sample from the start decides the `dialect`. The file is then cut into `chunks`, which
//! threads `parse` side by side while the next ones are read.

mod chunks;
mod counts;
mod dialect;
mod fast;
pub(super) mod fields;
mod header;
mod konect;
mod matrix;
mod parse;
mod separator;
mod shape;

use std::path::Path;

use dgraph_core::internal::keep_threads_awake;
use dgraph_core::message;
use rayon::prelude::*;

use self::chunks::Chunks;
use self::dialect::Dialect;
use self::konect::{Kind, Konect};
use self::parse::{Findings, doubtful_comment, parse};
use self::shape::{Columns, Layout};
use super::source::Source;
use crate::error::quote;
use crate::report::Decisions;
use crate::sink::{Direction, Sink};
use crate::{Decimal, Error, Format, Ids, ReadOptions, Result, Separator};

/// Reads an edge list or an adjacency list, and says which it was.
pub fn read(
    mut source: Source<'_>,
    options: &ReadOptions,
    sink: &mut Sink<'_>,
) -> Result<(Format, Decisions)> {
    let mut dialect = Dialect::detect(&mut source, options)?;
    dialect.roles.direction.take_if(|_| sink.rules.undirected);
    let (path, is_graphalytics) = (source.path.clone(), source.extension() == "e");
    if dialect.konect.is_some_and(|it| it.kind != Kind::Directed) {
        sink.set_direction(Direction::Undirected)?;
    }
    if let Some(matrix) = dialect.matrix {
        source.skip(dialect.start.0);
        let mut chunks = Chunks::new(source, &dialect, sink.space.chunk_bytes());
        let next = || match (chunks.take(1)?.pop(), chunks.fault.take()) {
            (None, Some(problem)) => Err(Error::input(&path, problem)),
            (text, _) => Ok(text),
        };
        let said = matrix.read(
            next,
            (dialect.separator, dialect.decimal),
            (&path, dialect.start.1),
            sink,
        )?;
        return Ok((Format::Adjacency, said));
    }
    let had_names = sink.first_name.is_some();
    let found = parse_all(source, &dialect, sink)?;
    if let Some((line, _)) = found.total.filter(|it| it.1 < found.edges) {
        return Err(Error::at_line(
            &path,
            line,
            "this row sums the table, but edges follow it; remove it",
        ));
    }
    if let (Some([vertices @ (20..), edges @ (100..)]), None) =
        (dialect.first_edge, &dialect.counts)
        && edges == found.edges.wrapping_sub(1)
    {
        sink.warnings.push(message!("{}: the first row is read as an edge, but may count {} vertices and the {} edges below it; say which with `header=true` or `header=false`", path.display(), vertices, edges));
    }
    let is_cut = dialect.separator != Separator::Blank && options.separator.is_none();
    if is_cut
        && dialect.header.is_none()
        && found.first_name.is_some()
        && found.lone_ids > 4 * found.edges.max(5)
    {
        sink.warnings.push(message!("{}: cut at each {}, most lines hold one field, which is read as a vertex; check `separator`", path.display(), dialect.separator));
    }
    let counted = settle_counts(&dialect, &found, &path, sink)?;
    if let Some(konect) = dialect.konect {
        dialect.roles.doubts.extend(konect.settle(
            found.edges,
            found.edges + found.copies,
            sink,
        )?);
    }
    sink.warnings.extend(
        dialect.roles.doubts.iter().map(|it| message!("{}: ", path.display()) + it.clone()),
    );
    if let (Some(utf8), Some(legacy)) = (found.first_utf8, found.first_legacy) {
        let problem = message!(
            "this line is not UTF-8, but line {} is; save the file in one encoding, or name it with `encoding`",
            utf8
        );
        return Err(Error::at_line(&path, legacy, problem));
    }
    if let (Some(_), Some(doubt), None) = (found.first_name, found.first_doubt, dialect.konect) {
        return Err(Error::at_line(&path, doubt, doubtful_comment()));
    }
    if let Some(line) = found.first_legacy {
        sink.warnings.push(message!("{}: line {} is not UTF-8, so names are read as Windows-1252; if they look wrong, give `encoding`", path.display(), line));
    }
    let name = sink.first_name.as_ref().filter(|_| !had_names).cloned();
    let mut decisions = describe(&dialect, &found, name.as_deref(), options);
    decisions.extend(counted);
    if let (Layout::Edges(_), Some(line), true) = (
        dialect.layout,
        found.first_name,
        (dialect.numeric || dialect.is_nearly_numeric)
            && dialect.konect.is_none()
            && dialect.roles.spaces.is_none(),
    ) {
        let path = path.display();
        sink.warnings.push(message!(
            "{}: the ids are numbers until line {}, and are all read as names{}",
            path,
            line,
            name.map_or(String::new(), |it| format!("; fix {} there", quote(it)))
        ));
    }
    if is_graphalytics && let Some(vertices) = vertex_file(&path) {
        let options =
            ReadOptions { ids: options.ids, ..ReadOptions::new().format(Format::Adjacency) };
        let source =
            super::encoding::normalize(Source::open(&vertices, sink.space.control)?, None)?;
        read_vertices(source, &options, sink)?;
        decisions.push(format!("vertices from {}", vertices.display()));
    }
    Ok((dialect.format(), decisions))
}

/// Whether `sample` opens with a declaration that holds for its own file alone: KONECT's, or counts.
pub fn declares_itself(sample: &[u8], is_whole: bool) -> bool {
    let rows = separator::detect(sample).map(|it| fields::rows(sample, it, 10_000));
    let rows: Vec<_> =
        rows.iter().flatten().filter(|it| it.marker == fields::Marker::None).collect();
    let counts = counts::Counts::detect(&rows, is_whole);
    Konect::detect(sample).is_some() || is_whole && counts.is_some()
}

/// Takes the lines that were held back as counts if they fit the rest, and else as data.
fn settle_counts(
    dialect: &Dialect,
    found: &Findings,
    path: &Path,
    sink: &mut Sink<'_>,
) -> Result<Option<String>> {
    let Some((counts, text)) = &dialect.counts else { return Ok(None) };
    if found.edges != counts.edges || !counts.admits(found.largest_id) || found.first_name.is_some()
    {
        let (batch, _) = parse(text, dialect).map_err(|it| Error::at_line(path, it.0 + 1, it.1))?;
        return sink.push(sink.rules.seal(batch)).map(|()| None);
    }
    // Without the first or the last id, it is open where the vertices without an edge lie.
    if counts.has_zero || found.largest_id == counts.vertices {
        sink.vertex_range(u64::from(!counts.has_zero), counts.vertices)?;
    }
    Ok(Some(format!(
        "counts of {} vertices and {} edges at the top",
        counts.vertices, counts.edges
    )))
}

fn parse_all(mut source: Source<'_>, dialect: &Dialect, sink: &mut Sink<'_>) -> Result<Findings> {
    let (path, rules) = (source.path.clone(), sink.rules);
    source.skip(dialect.start.0);
    let mut chunks = Chunks::new(source, dialect, sink.space.chunk_bytes());
    let mut found = Findings { lines: dialect.start.1, ..Findings::default() };
    let (mut unparsed, mut parsed) = (Vec::<Vec<u8>>::new(), Vec::new());
    let per_round = 2 * rayon::current_num_threads();
    // Three rounds are under way at once: one is read, one parsed and one taken in.
    loop {
        let take_in = || {
            std::mem::take(&mut parsed).into_iter().try_for_each(|outcome| match outcome {
                Ok((sealed, more)) => {
                    found.append(&more);
                    sink.push(sealed)
                }
                Err((line, problem)) => Err(Error::at_line(&path, found.lines + line, problem)),
            })
        };
        let parse_one =
            |text: &Vec<u8>| parse(text, dialect).map(|(batch, more)| (rules.seal(batch), more));
        keep_threads_awake();
        let ((taken, read), now_parsed) = rayon::join(
            || rayon::join(take_in, || chunks.take(per_round)),
            || unparsed.par_iter().with_max_len(1).map(parse_one).collect::<Vec<_>>(),
        );
        taken?;
        chunks.reuse(std::mem::replace(&mut unparsed, read?));
        parsed = now_parsed;
        if unparsed.is_empty() && parsed.is_empty() {
            let fault = chunks.fault.map(|problem| Error::at_line(&path, found.lines, problem));
            return fault.map_or(Ok(found), Err);
        }
    }
}

/// The `.v` file beside a Graphalytics `.e` file, packed or not.
fn vertex_file(edges: &Path) -> Option<std::path::PathBuf> {
    let name = edges.file_name()?.to_str()?;
    let (stem, packing) = name.rsplit_once(".e")?;
    [packing, ""]
        .iter()
        .map(|it| edges.with_file_name(format!("{stem}.v{it}")))
        .find(|it| it.is_file())
}

/// Reads the first field of each line. The others are properties of the vertex.
fn read_vertices(mut source: Source<'_>, options: &ReadOptions, sink: &mut Sink<'_>) -> Result<()> {
    let mut dialect = Dialect::detect(&mut source, options)?;
    let columns =
        Columns { ends: [0, usize::MAX], weight: None, most_fields: None, lone_ids: true };
    dialect.layout = Layout::Edges(columns);
    parse_all(source, &dialect, sink).map(drop)
}

fn describe(
    dialect: &Dialect,
    found: &Findings,
    first_name: Option<&str>,
    options: &ReadOptions,
) -> Decisions {
    let mut said = Vec::new();
    said.extend(dialect.konect.map(Konect::describe));
    said.extend((found.copies > 0).then(|| "column 3 as counts of edges".to_owned()));
    said.extend(found.first_legacy.map(|_| "windows-1252".to_owned()));
    said.push(format!("{} separator", dialect.separator));
    said.push(match (&dialect.header, dialect.start.1 - 1) {
        (Some(_), line) if dialect.has_units => format!("header, and units on line {line}"),
        (Some(_), line) => format!("header on line {line}"),
        _ if dialect.counts.is_some() => "no header".to_owned(),
        (None, 0) => "no header".to_owned(),
        (None, line) => format!("no header, text skipped up to line {line}"),
    });
    said.push(match (found.first_name, first_name) {
        _ if options.ids == Some(Ids::Name) => "names as ids".to_owned(),
        (Some(line), Some(name)) => format!("names as ids (line {line} has {})", quote(name)),
        (Some(line), None) => format!("names as ids (from line {line})"),
        (None, _) => "numeric ids".to_owned(),
    });
    let Layout::Edges(Columns { ends, weight, .. }) = dialect.layout else { return said };
    let title = |column: usize| match dialect.titles.get(column).filter(|it| !it.is_empty()) {
        Some(title) => format!("column {} ({})", column + 1, quote(title)),
        None => format!("column {}", column + 1),
    };
    if ends != [0, 1] || dialect.titles.len() > 3 {
        said.push(format!("edges from {} to {}", title(ends[0]), title(ends[1])));
    }
    said.extend(
        dialect.roles.spaces.as_ref().map(|[from, to]| format!("id spaces {from} and {to}")),
    );
    said.extend(
        dialect
            .roles
            .direction
            .map(|it| format!("{} rows undirected by {}", found.undirected, title(it))),
    );
    said.extend(found.total.map(|(line, _)| format!("the total on line {line} dropped")));
    match weight.filter(|_| found.weights > 0) {
        None => said.push("no weights".to_owned()),
        Some(column) => {
            said.push(format!("weights in {}", title(column)));
            said.extend((dialect.decimal == Decimal::Comma).then(|| "decimal comma".to_owned()));
            let empty = found.edges - found.weights;
            said.extend((empty > 0).then(|| format!("{empty} empty weights taken as 1")));
        }
    }
    said.extend(
        (found.lone_ids > 0).then(|| format!("{} lone ids taken as vertices", found.lone_ids)),
    );
    said
}
