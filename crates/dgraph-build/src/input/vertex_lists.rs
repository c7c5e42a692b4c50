//! Lists of vertices, with or without weights, read with the cells and numbers of a text graph.

use std::io::Read;
use std::path::{Path, PathBuf};

use dgraph_core::internal::Control;
use dgraph_core::{Graph, VertexId};
use serde_json::Value;

use super::cells;
use super::encoding::{decode, normalize};
use super::roles::Role;
use super::source::Source;
use super::text::fields::{Marker, line_len, split};
use crate::Separator::{self, Blank, Comma, Pipe, Semicolon, Tab};
use crate::batch::whole_number;
use crate::error::quote;
use crate::{Error, Result};

const NO_VERTEX: &str = "it lists no vertex; write one id on each line";
/// Commas and blanks come last, as they also occur within names and numbers.
const SEPARATORS: [Separator; 5] = [Tab, Semicolon, Pipe, Comma, Blank];
const ID_HEADINGS: [&str; 8] =
    ["id", "vertex", "vertexid", "node", "nodeid", "name", "label", "seed"];
/// Besides those of an edge's weight.
const WEIGHT_HEADINGS: [&str; 5] = ["score", "rank", "pagerank", "probability", "personalization"];

/// Reads lines of `id` or `id weight`, such as the teleports of a personalised PageRank. Returns
/// each vertex of `graph` with its weight, 1 by default, in the order of the file.
///
/// Compression, encodings, quotes and decimal marks are read as in a graph file. The file may have
/// comments and a header.
///
/// # Errors
/// [`Error::Input`] names the line of an unknown id, or of a weight that is negative, infinite or
/// not clearly a number. A file that lists no vertex is an error too.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path().join("seeds.csv");
/// # let (graph, _) = dgraph_build::Builder::new().build_edges_into([("ann", "bo")], dgraph_build::InMemory)?;
/// std::fs::write(&path, "id;weight\nbo;0,5\nann\n")?;
/// let seeds = dgraph_build::read_vertex_weights(&graph, &path)?;
/// assert_eq!(seeds, [(graph.vertex("bo")?, 0.5), (graph.vertex("ann")?, 1.0)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_vertex_weights(graph: &Graph, path: impl AsRef<Path>) -> Result<Vec<(VertexId, f64)>> {
    let (bytes, path) = &load(path.as_ref())?;
    let problem = "is neither an id of the graph, nor one with a weight after it; \
                   spell the id as the graph does, or start a comment with `# `";
    let entries = entries(graph, (path, bytes), problem, |line| Entry::parse(graph, line.trim()))?;
    let weights = entries.iter().map(|(_, it)| &*it.weight);
    let separator = entries.iter().find(|(_, it)| !it.weight.is_empty());
    let decimal = cells::decimal_mark(weights, separator.map_or(Blank, |(_, it)| it.separator));
    let weigh = |(number, Entry { vertex, weight, .. }): (u64, Entry)| {
        let remedy = match cells::weight(&weight, decimal) {
            _ if cells::is_missing(&weight) => return Ok((vertex, 1.0)),
            Some(weight) if weight.is_finite() && weight >= 0.0 => return Ok((vertex, weight)),
            None if cells::is_number(&weight) => {
                "is not clearly a number; write it with a decimal point and no thousands separator"
            }
            _ => "must be a number, 0 or more",
        };
        Err(Error::at_line(path, number, format!("the weight {} {remedy}", quote(&weight))))
    };
    entries.into_iter().map(weigh).collect()
}

/// Reads a list of ids, or those in a table of results as TSV, CSV or JSON lines.
/// Returns the vertices of `graph` that have them, in the order of the file.
///
/// Compression, encodings and comments are as for [`read_vertex_weights`]. A table needs a header that
/// names the column, such as `id`, unless a tab follows the ids.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path().join("reached.tsv");
/// # let (graph, _) = dgraph_build::Builder::new().build_edges_into([("ann", "bo")], dgraph_build::InMemory)?;
/// std::fs::write(&path, "id\thops\tparent\nbo\t1\tann\n")?;
/// assert_eq!(dgraph_build::read_vertices(&graph, &path)?, [graph.vertex("bo")?]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_vertices(graph: &Graph, path: impl AsRef<Path>) -> Result<Vec<VertexId>> {
    let (bytes, path) = &load(path.as_ref())?;
    if bytes.starts_with(b"PAR1") {
        return Err(Error::input(path, "a list of vertices cannot be Parquet; write it as TSV"));
    }
    let is_content = |line: &str| Marker::of(line.trim()) == Marker::None && !is_empty(line);
    let layout_of =
        |line: &str| SEPARATORS[..4].iter().find_map(|&it| Some((it, id_column(graph, line, it)?)));
    // A vertex may have a name that looks like a comment.
    let is_first = |line: &str| {
        is_content(line)
            || line.trim().split('\t').next().is_some_and(|it| find(graph, it).is_some())
    };
    let first = lines(bytes).map(decode).position(|line| is_first(&line));
    let layout = first.and_then(|at| layout_of(&decode(lines(bytes).nth(at)?)));
    let mut above_rows = first.filter(|_| layout.is_some()).map_or(0, |at| at + 1);
    let cell = |line: &str, (separator, column)| {
        let cell = split(line, separator).nth(column)?;
        // A table for a spreadsheet has a `'` before what could be a formula.
        find(graph, &cell).or_else(|| find(graph, cell.strip_prefix('\'')?))
    };
    let object = |line: &str| match &serde_json::from_str::<Value>(line).ok()?["id"] {
        Value::String(name) => graph.vertex(name).ok(),
        other => graph.vertex(other.to_string().as_str()).ok().filter(|_| other.is_number()),
    };
    let parse = |whole: &str| match (layout, whole.trim()) {
        _ if above_rows > 0 => {
            above_rows -= 1;
            Some(None)
        }
        (_, "") => None,
        (Some((_, 1..)), line) if Marker::of(line) == Marker::Alone => None,
        // Its first cell may be empty.
        (Some(layout), _) => cell(whole, layout).map(Some),
        // Any other separator may be part of a mistyped name, or part a list of ids.
        (None, line) => {
            find(graph, line).or_else(|| object(line)).or_else(|| cell(line, (Tab, 0))).map(Some)
        }
    };
    let problem = "is not an id of the graph; write one on each line, as the graph spells it, or give the file \
                   a header that calls their column `id`";
    let all: Vec<_> =
        entries(graph, (path, bytes), problem, parse)?.into_iter().filter_map(|it| it.1).collect();
    if all.is_empty() { Err(Error::input(path, NO_VERTEX)) } else { Ok(all) }
}

/// The column of the ids, if `line` is the header of a table that has several.
fn id_column(graph: &Graph, line: &str, separator: Separator) -> Option<usize> {
    let cells: Vec<_> = split(line, separator).collect();
    let is_heading = |it: &str| it.is_empty() || it.starts_with(|c: char| c.is_alphabetic());
    // DGraph's own tables start with `id`, even if a vertex has that name.
    let is_data = cells.len() < 2 || cells[0] != "id" && graph.vertex(&*cells[0]).is_ok();
    let named = |heading| cells.iter().position(|it| is_one_of(&[heading], it));
    ID_HEADINGS
        .into_iter()
        .find_map(named)
        .filter(|_| !is_data && cells.iter().all(|it| is_heading(it)))
}

/// The text of a file, and its name for messages.
fn load(path: &Path) -> Result<(Vec<u8>, PathBuf)> {
    let (control, mut bytes) = (Control::default(), Vec::new());
    let mut source = normalize(Source::open(path, &control)?, None)?;
    source.read_to_end(&mut bytes).map_err(|error| source.read_error(error))?;
    Ok((bytes, source.path.clone()))
}

/// What `parse` makes of each line that is no comment and no header, with its number.
fn entries<T>(
    graph: &Graph,
    (path, text): (&Path, &[u8]),
    problem: &str,
    mut parse: impl FnMut(&str) -> Option<T>,
) -> Result<Vec<(u64, T)>> {
    let (mut entries, mut may_be_header) = (Vec::new(), true);
    for (line, number) in lines(text).map(decode).zip(1..) {
        let (entry, line) = (parse(&line), line.trim());
        if let Some(entry) = entry {
            entries.push((number, entry));
            may_be_header = false;
        } else if Marker::of(line) == Marker::None && !is_empty(line) {
            // In a damaged store an id goes missing too.
            graph.ensure_undamaged()?;
            if !(std::mem::take(&mut may_be_header) && is_header(graph, line)) {
                let hint =
                    match graph.vertex_or_hint(line.split(['\t', ',']).next().unwrap_or(line)) {
                        Err(dgraph_core::Error::UnknownVertex { similar, .. }) => {
                            similar.first().map(|it| format!("; did you mean {it:?}?"))
                        }
                        _ => None,
                    };
                let problem = format!("{} {problem}{}", quote(line), hint.unwrap_or_default());
                return Err(Error::at_line(path, number, problem));
            }
        }
    }
    if entries.is_empty() { Err(Error::input(path, NO_VERTEX)) } else { Ok(entries) }
}

fn find(graph: &Graph, id: &str) -> Option<VertexId> {
    // `12,0` is an id with a weight.
    let whole = || whole_number(id).filter(|_| !graph.has_names() && !id.contains(','));
    graph.vertex(id).ok().or_else(|| graph.vertex(whole()?).ok())
}

fn lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (end, len) = line_len(text);
        text.split_off(..len).filter(|_| len > 0).map(|line| &line[..end])
    })
}

fn is_empty(line: &str) -> bool {
    SEPARATORS.iter().any(|&separator| split(line, separator).all(|cell| cell.is_empty()))
}

struct Entry {
    vertex: VertexId,
    weight: String,
    separator: Separator,
}

impl Entry {
    /// Cuts `line` where that leaves an id of `graph`, so a name needs no quotes.
    fn parse(graph: &Graph, line: &str) -> Option<Self> {
        if line.is_empty() {
            return None;
        }
        let find = |id: &str| find(graph, id);
        let cut = |separator: Separator| {
            let mut cells: Vec<_> = split(line, separator).collect();
            cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
            let (id, weight) = match &cells[..] {
                [id] => (&**id, ""),
                [id, weight] => (&**id, &**weight),
                _ => {
                    line.rsplit_once(|c| u8::try_from(c).is_ok_and(|it| separator.parts_at(it)))?
                }
            };
            Some(Self {
                vertex: find(id).or_else(|| find(id.trim_end()))?,
                weight: weight.trim().to_owned(),
                separator,
            })
        };
        let alone =
            find(line).map(|vertex| Self { vertex, weight: String::new(), separator: Blank });
        alone.or_else(|| SEPARATORS.into_iter().find_map(cut))
    }
}

fn is_one_of(headings: &[&str], cell: &str) -> bool {
    let letters: String = cell.chars().filter(|c| c.is_alphanumeric()).collect();
    headings.contains(&&*letters.to_lowercase())
}

/// Whether `line` cannot be a mistyped id: it has a usual heading, or among numeric ids two words.
fn is_header(graph: &Graph, line: &str) -> bool {
    SEPARATORS.into_iter().any(|separator| match &split(line, separator).collect::<Vec<_>>()[..] {
        [id] => is_one_of(&ID_HEADINGS, id),
        [id, weight] if !weight.is_empty() && !weight.contains(|c: char| c.is_ascii_digit()) => {
            is_one_of(&ID_HEADINGS, id)
                || is_one_of(&WEIGHT_HEADINGS, weight)
                || Role::of(weight) == Some(Role::Weight) && weight.len() > 1
                || !graph.has_names() && !id.contains(|c: char| c.is_ascii_digit())
        }
        _ => false,
    })
}
