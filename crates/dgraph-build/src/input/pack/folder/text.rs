//! Parts in text, joined into one text under one header.

use std::io::{BufRead, BufReader, Read};

use dgraph_core::message;

use super::parts::{Part, open, other_columns};
use crate::error::quote;
use crate::input::relay::Relay;
use crate::input::roles::named_ends;
use crate::input::source::Source;
use crate::input::{spark, text};
use crate::workspace::Workspace;
use crate::{Error, Format, ReadOptions, Result};

const MAX_LINE_LEN: usize = 64 << 20;
const SAMPLE: usize = 1 << 16;

/// What text parts have in common.
#[derive(Default)]
pub struct Text {
    /// The line that starts each of them.
    pub header: Option<Vec<u8>>,
    separator: u8,
    has_begun: bool,
}

fn is_number(field: &&[u8]) -> bool {
    str::from_utf8(field).is_ok_and(|it| it.parse::<f64>().is_ok())
}

fn separator_of(line: &[u8]) -> u8 {
    b"\t,;|".iter().copied().find(|it| line.contains(it)).unwrap_or(b' ')
}

/// Whether a comment is a header.
fn names_ends(line: &[u8]) -> bool {
    let names = fields(line, separator_of(line)).into_iter().map(String::from_utf8_lossy);
    named_ends(&names.map(String::from).collect::<Vec<_>>()).is_some()
}

fn is_data(line: &[u8]) -> bool {
    !matches!(line.trim_ascii(), [] | [b'#' | b'%', ..])
}

fn fields(line: &[u8], separator: u8) -> Vec<&[u8]> {
    let mut quoted = false;
    let fields = line.split(|&byte| {
        quoted ^= byte == b'"';
        byte == separator && !quoted
    });
    let fields = fields.filter(|it| separator != b' ' || !it.is_empty()).map(<[u8]>::trim_ascii);
    fields
        .map(|it| it.strip_prefix(b"\"").and_then(|it| it.strip_suffix(b"\"")).unwrap_or(it))
        .collect()
}

impl Text {
    /// Compares the first lines of the parts. One that starts them all is a header.
    pub fn survey(parts: &[Part], options: &ReadOptions, space: &Workspace<'_>) -> Result<Self> {
        let (mut starts, mut first_heading) = (Vec::new(), None);
        for part in parts {
            let Some((mut source, Format::Edges)) = open(part, options, space)? else { continue };
            let sample = source.peek(SAMPLE)?;
            if parts.len() > 1
                && options.header.is_none()
                && text::declares_itself(sample, sample.len() < SAMPLE)
            {
                let problem = "this file declares a graph of its own; name the files one by one";
                return Err(Error::input(&part.path, problem));
            }
            let lines = sample.split(|&byte| byte == b'\n' || byte == b'\r');
            let above = lines.clone().take_while(|it| !is_data(it)).filter(|it| !it.is_empty());
            if let Some(heading) = above.last().filter(|it| names_ends(it)) {
                let first = first_heading.get_or_insert_with(|| heading.to_vec());
                if heading != *first {
                    return Err(other_columns(part, heading, first));
                }
            }
            let mut lines = lines.filter(|it| is_data(it)).map(|it| it.trim_ascii().to_vec());
            starts.extend(lines.next().map(|first| (part, first, lines.next())));
        }
        let Some((_, first, _)) = starts.first() else { return Ok(Self::default()) };
        if starts.len() == 1 && parts[0].partition.is_empty() {
            return Ok(Self::default());
        }
        let separator = separator_of(first);
        let split = |line| fields(line, separator);
        let names = split(first);
        let recurs = |line| split(line).iter().any(|it| !it.is_empty() && names.contains(it));
        let may_be_edge = names.iter().any(is_number)
            || starts.iter().filter_map(|it| it.2.as_deref()).any(recurs);
        let all_alike = starts.iter().all(|it| split(&it.1) == split(first));
        // Words above numbers, or the usual name of an end.
        let is_heading = |(_, line, next): &&(_, Vec<u8>, Option<Vec<u8>>)| {
            let (own, below) =
                (fields(line, separator), next.as_deref().map(|it| fields(it, separator)));
            !own.iter().any(is_number)
                && (below.is_some_and(|it| it.iter().any(is_number))
                    || own.iter().filter(|it| is_end_name(it)).count() > 1)
        };
        let has_header = match options.header {
            Some(given) => given,
            None if all_alike && starts.len() > 1 && may_be_edge => {
                let problem = message!(
                    "every part starts with {}, which may be a header or an edge; give `header` or `header=false`",
                    quote(first)
                );
                return Err(Error::input(&starts[0].0.path, problem));
            }
            None => all_alike && starts.len() > 1 || starts.iter().any(|it| is_heading(&it)),
        };
        let is_table = options.format.is_none() && separator != b' ';
        let differs = |line| match has_header {
            true => split(line) != split(first),
            false => {
                is_table && split(line).len() != split(first).len()
                    || split(first).len() > 1
                        && split(line).len() == 1
                        && separator_of(line) != separator
            }
        };
        if let Some((part, line, _)) = starts.iter().find(|it| differs(&it.1)) {
            return Err(other_columns(part, line, first));
        }
        if !has_header && !parts[0].partition.is_empty() {
            let problem = "the partition's columns cannot be placed among columns without names; write the parts with a header, or name the files one by one";
            return Err(Error::input(&starts[0].0.path, problem));
        }
        Ok(Self { header: has_header.then(|| first.clone()), separator, has_begun: false })
    }

    pub fn write(
        &mut self,
        source: Source<'_>,
        part: &Part,
        space: &Workspace<'_>,
        relay: &mut Relay,
    ) -> Result<()> {
        let is_spark = source.name.starts_with("part-") && source.extension() == "csv" && {
            let separator = if self.separator == 0 { b',' } else { self.separator };
            let again = BufReader::new(Source::open(&part.path, space.control)?);
            // A failed read shows again below.
            spark::wrote(again, separator).unwrap_or(false)
        };
        let own = fields(self.header.as_deref().unwrap_or_default(), self.separator);
        let constants = part.partition.iter().filter(|it| !own.contains(&it.0.as_bytes()));
        let cell =
            |text: &str| format!("{}\"{}\"", self.separator as char, text.replace('"', "\"\""));
        let (keys, values): (String, String) =
            constants.map(|it| (cell(&it.0), cell(&it.1))).unzip();
        let (mut reader, mut line) = (BufReader::with_capacity(1 << 16, source), Vec::new());
        let (mut awaits_header, mut quoted) = (self.header.is_some(), false);
        relay.origin(&part.path, "line", 1);
        for number in 1.. {
            line.clear();
            let read = (&mut reader).take(MAX_LINE_LEN as u64).read_until(b'\n', &mut line);
            if read.map_err(|error| reader.get_ref().read_error(error))? == 0 {
                break;
            }
            let text = line.strip_suffix(b"\n").unwrap_or(&line);
            let text = text.strip_suffix(b"\r").unwrap_or(text);
            if line.len() == MAX_LINE_LEN || text.contains(&b'\r') {
                let problem = format!(
                    "a line of a part ends in a line feed, within {} MiB; name the files one by one",
                    MAX_LINE_LEN >> 20
                );
                return Err(Error::at_line(&part.path, number, problem));
            }
            let common =
                (is_spark && text.contains(&b'\\')).then(|| spark::to_common(text, quoted));
            let text = common.as_deref().unwrap_or(text);
            quoted ^= is_data(text) && memchr::memchr_iter(b'"', text).count() % 2 == 1;
            if awaits_header && is_data(text) {
                awaits_header = false;
                if !std::mem::replace(&mut self.has_begun, true) {
                    relay.verbatim(text);
                    relay.verbatim(keys.as_bytes());
                }
            } else {
                relay.verbatim(text);
                if !values.is_empty() && !awaits_header && !text.trim_ascii().is_empty() {
                    relay.verbatim(if quoted { b"" } else { values.as_bytes() });
                }
            }
            relay.end_row()?;
        }
        Ok(())
    }
}

/// Whether `word` is a usual name of an end, and so hardly that of a vertex.
fn is_end_name(word: &[u8]) -> bool {
    ["source", "target", "src", "dst", "from", "to"]
        .iter()
        .any(|it| word.eq_ignore_ascii_case(it.as_bytes()))
}
