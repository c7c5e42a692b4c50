//! Cytoscape's SIF: on each line a source, a kind of interaction and its targets, or a lone vertex.

use dgraph_core::message;

use super::records::{Charset, Records};
use super::source::Source;
use crate::batch::Id;
use crate::error::quote;
use crate::report::Decisions;
use crate::sink::Sink;
use crate::{ReadOptions, Result, Separator};

const SAMPLE: usize = 1 << 20;

pub fn read(
    mut source: Source<'_>,
    options: &ReadOptions,
    sink: &mut Sink<'_>,
) -> Result<Decisions> {
    let (separators, said): (&[u8], _) = match options.separator {
        None if source.peek(SAMPLE)?.contains(&b'\t') => (b"\t", "separated by tabs"),
        None | Some(Separator::Blank) => (b" \t", "separated by blanks"),
        Some(Separator::Tab) => (b"\t", "separated by tabs"),
        Some(Separator::Comma) => (b",", "separated by commas"),
        Some(Separator::Semicolon) => (b";", "separated by semicolons"),
        Some(Separator::Pipe) => (b"|", "separated by bars"),
    };
    let mut said = vec![said.to_owned()];
    let (mut records, mut charset, mut line) = (Records::new(source), Charset::default(), vec![]);
    let (mut is_first, mut has_header, mut doubt) = (true, false, None);
    while records.next(&mut line)? {
        if line.starts_with(b"# ") || line == b"#" {
            continue;
        } else if options.separator.is_none() && separators.len() > 1 && line.contains(&b'\t') {
            return Err(records.fault(message!(
                "this line has the first tab, and blanks parted the fields until here; give `separator=tab` or `separator=blank`"
            )));
        }
        let mut fields = fields(&line, separators);
        let (Some(from), kind) = (fields.next(), fields.next()) else { continue };
        if std::mem::take(&mut is_first) && options.header.unwrap_or(kind.is_some_and(is_heading)) {
            if fields.count() > 1 {
                return Err(records.fault(message!(
                    "this header has more columns than SIF; read the table with `format=edges` and `columns=1,3`"
                )));
            }
            has_header = true;
            continue;
        }
        let (from, mut targets) = (charset.decode(from, records.line), 0);
        for to in fields {
            let to = charset.decode(to, records.line);
            if doubt.is_none() && to.contains('.') && to.parse::<f64>().is_ok() {
                doubt = Some(message!(
                    "{}: {} on line {} is read as a vertex, since SIF has no weights; if it is one, give `format=edges` and `columns`",
                    records.path().display(),
                    quote(&*to),
                    records.line
                ));
            }
            sink.edge(Id::exact(&from), Id::exact(&to), None)?;
            targets += 1;
        }
        match kind {
            Some(kind) if targets == 0 => {
                return Err(records.fault(message!(
                    "the interaction {} has no target; add one, or give `format=edges` if the lines are pairs",
                    quote(kind)
                )));
            }
            Some(_) => {}
            None => {
                // One tab in a file of blanks would make a vertex of each line.
                let words = || from.split(' ').filter(|it| !it.is_empty());
                if doubt.is_none()
                    && options.separator.is_none()
                    && words().count() > 2
                    && words().nth(1).is_some_and(|it| is_usual_kind(it.as_bytes()))
                {
                    doubt = Some(message!(
                        "{}: line {} is read as one name, since the file has tabs; if it is an edge, give `separator=blank`",
                        records.path().display(),
                        records.line
                    ));
                }
                sink.vertex(Id::exact(&from))?;
            }
        }
    }
    charset.finish(records.path(), sink)?;
    sink.warnings.extend(doubt);
    said.extend(has_header.then(|| "a header".to_owned()));
    said.extend(["an edge to each target", "no weights"].map(str::to_owned));
    Ok(said)
}

fn fields<'a>(line: &'a [u8], separators: &[u8]) -> impl Iterator<Item = &'a [u8]> {
    line.split(|byte| separators.contains(byte)).map(<[u8]>::trim_ascii).filter(|it| !it.is_empty())
}

/// SIF has no header, but tables that are saved as SIF often do.
fn is_heading(kind: &[u8]) -> bool {
    ["interaction_type", "interaction type", "interactiontype", "interaction", "relation", "type"]
        .iter()
        .any(|it| kind.eq_ignore_ascii_case(it.as_bytes()))
}

/// The interactions that Cytoscape's manual lists, and those that it writes by default.
fn is_usual_kind(kind: &[u8]) -> bool {
    ["pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp", "interacts with", "interactsWith"]
        .iter()
        .any(|it| kind == it.as_bytes())
}

/// Whether the second field of every line is a usual interaction, and none of those is a vertex.
pub fn fits(sample: &str, is_whole: bool) -> bool {
    let separators: &[u8] = if sample.contains('\t') { b"\t" } else { b" " };
    let whole_lines =
        if is_whole { sample } else { sample.rsplit_once('\n').unzip().0.unwrap_or("") };
    let mut edges = 0;
    whole_lines.lines().all(|line| {
        let mut fields = fields(line.as_bytes(), separators);
        let (from, kind, to) = (fields.next(), fields.next(), fields.next());
        edges += usize::from(to.is_some());
        // Further numbers would be the columns of a table.
        let is_number = |it| str::from_utf8(it).is_ok_and(|it| it.parse::<f64>().is_ok());
        kind.is_none_or(|kind| is_usual_kind(kind) && to.is_some())
            && !from.into_iter().chain(to).any(is_usual_kind)
            && !fields.any(is_number)
    }) && edges > 1
}
