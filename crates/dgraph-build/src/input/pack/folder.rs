//! A folder of part files, as Spark, Polars and DuckDB write them. The parts are read as one
//! table, so its columns get their roles once.

use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use dgraph_core::{Graph, message};

use crate::error::quote;
use crate::input::detect::identify;
use crate::input::json_lines::{Keys, typed};
use crate::input::parquet::rows::Cell;
use crate::input::parquet::table::Table;
use crate::input::relay::{self, Relay};
use crate::input::source::Source;
use crate::report::Decisions;
use crate::sink::Sink;
use crate::workspace::Workspace;
use crate::{Error, Format, ReadOptions, Result};

const MAX_DEPTH: usize = 32;
const MAX_LINE_LEN: usize = 64 << 20;

struct Part {
    path: PathBuf,
    /// The `key=value` folders above it.
    partition: Vec<(String, String)>,
}

/// Whether `path` is a folder to read as input, rather than a store or the place for one.
pub fn holds_parts(path: &Path) -> bool {
    let is_part = |entry: std::fs::DirEntry| {
        let name = entry.file_name().to_string_lossy().into_owned();
        !is_marker(&name)
            && if entry.path().is_dir() { name.contains('=') } else { is_numbered(&name) }
    };
    matches!(Graph::open(path), Err(dgraph_core::Error::NoStore { .. }))
        && path.read_dir().is_ok_and(|entries| entries.flatten().any(is_part))
}

fn is_marker(name: &str) -> bool {
    name.starts_with('.')
        || name.starts_with('_') && !name.contains('=')
        || [".crc", ".md5", ".sha256", "_$folder$"].iter().any(|it| name.ends_with(it))
}

fn is_numbered(name: &str) -> bool {
    name.contains(|c: char| c.is_ascii_digit())
}

/// What the names of all parts share: the words that are no counter and no piece of a UUID.
fn pattern(path: &Path) -> Vec<String> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let is_serial = |word: &&str| word.bytes().all(|it| it.is_ascii_hexdigit());
    let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !is_serial(word));
    words.map(|word| word.replace(|c: char| c.is_ascii_digit(), "")).collect()
}

/// Undoes the `%2F` of a partition's folder.
fn unescape(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        let digits = piece.get(..2).filter(|it| it.bytes().all(|it| it.is_ascii_hexdigit()));
        let byte = digits.and_then(|it| u8::from_str_radix(it, 16).ok());
        bytes.push(byte.unwrap_or(b'%'));
        bytes.extend(&piece.as_bytes()[if byte.is_some() { 2 } else { 0 }..]);
    }
    crate::input::encoding::decode(&bytes).into_owned()
}

fn walk(dir: &Path, partition: &[(String, String)], parts: &mut Vec<Part>) -> Result<()> {
    let entries = dir.read_dir().and_then(|it| it.map(|it| Ok(it?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(Error::io("list", dir))?;
    paths.sort();
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let problem = match name.split_once('=') {
            _ if name == "_delta_log" || name == ".hoodie" => {
                "this log says which files of the table still count; export the table as plain Parquet"
            }
            _ if name == "_temporary" && !dir.join("_SUCCESS").exists() => {
                "the job that writes this folder has not finished; run it to its end"
            }
            _ if is_marker(&name) => continue,
            _ if !path.is_dir() => {
                parts.push(Part { path, partition: partition.to_vec() });
                continue;
            }
            Some((key, value)) if partition.len() < MAX_DEPTH => {
                let value = if value == "__HIVE_DEFAULT_PARTITION__" { "" } else { value };
                walk(&path, &[partition, &[(unescape(key), unescape(value))]].concat(), parts)?;
                continue;
            }
            _ => "this folder is no partition such as year=2020; name the graph files themselves",
        };
        return Err(Error::input(&path, problem));
    }
    Ok(())
}

fn list(dir: &Path) -> Result<Vec<Part>> {
    if Graph::open(dir).is_ok() {
        return Err(Error::input(
            dir,
            "this folder is a built graph; name the files to build from",
        ));
    }
    let mut parts = Vec::new();
    walk(dir, &[], &mut parts)?;
    let Some(first) = parts.first() else {
        return Err(Error::input(dir, "this folder holds no part file; name the graph files"));
    };
    let keys = |part: &Part| part.partition.iter().map(|it| it.0.clone()).collect::<Vec<_>>();
    let shown = |part: &Part| quote(&*part.path.strip_prefix(dir).unwrap_or(dir).to_string_lossy());
    let is_odd = |part: &&Part| {
        let name = part.path.file_name().unwrap_or_default().to_string_lossy();
        pattern(&part.path) != pattern(&first.path)
            || keys(part) != keys(first)
            || part.partition.is_empty() && !is_numbered(&name)
    };
    match parts.iter().find(is_odd) {
        Some(odd) => {
            let beside = if odd.path == first.path {
                String::new()
            } else {
                format!(" with {}", shown(first))
            };
            let problem = format!(
                "this is a folder, and {} is no numbered part of one table{beside}; name the graph files in it",
                shown(odd)
            );
            Err(Error::input(dir, problem))
        }
        None => Ok(parts),
    }
}

/// The part with its format, unless it is empty, as Spark leaves some.
fn open<'a>(
    part: &Part,
    options: &ReadOptions,
    space: &Workspace<'a>,
) -> Result<Option<(Source<'a>, Format)>> {
    let mut source = Source::open(&part.path, space.control)?;
    if source.peek(1)?.is_empty() {
        return Ok(None);
    }
    match identify(source, options)? {
        (source, None | Some(Format::Edges | Format::Adjacency)) => {
            Ok(Some((source, Format::Edges)))
        }
        (source, Some(format @ (Format::Parquet | Format::JsonLines))) => {
            Ok(Some((source, format)))
        }
        (_, Some(format)) => {
            let problem = format!(
                "this is {format}, and parts are text, Parquet or JSON lines; name the graph files themselves"
            );
            Err(Error::input(&part.path, problem))
        }
    }
}

pub fn read(dir: &Path, options: &ReadOptions, sink: &mut Sink<'_>) -> Result<(Format, Decisions)> {
    let (parts, space) = (list(dir)?, sink.space);
    let first = parts.iter().find_map(|part| open(part, options, space).transpose()).transpose()?;
    let (name, format) = first.map_or((String::new(), Format::Edges), |it| (it.0.name, it.1));
    let (mut text, mut keys, mut columns) = (Text::default(), Keys::default(), None);
    let mut relayed = typed(options);
    if format == Format::Edges {
        text = Text::survey(&parts, options, space)?;
        let header = options.header.or(text.header.is_some().then_some(true));
        relayed = ReadOptions { header, ..options.clone() };
    }
    sink.set_direction(crate::sink::Direction::Directed)?;
    let (as_text, decisions) = relay::read((dir, &name), &relayed, sink, |relay| {
        relay.decisions.push(format!("{} part files", parts.len()));
        let keys_of_path: Vec<_> = parts[0].partition.iter().map(|it| quote(&it.0)).collect();
        if !keys_of_path.is_empty() {
            relay.decisions.push(format!("partitioned by {}", keys_of_path.join(" and ")));
        }
        for part in &parts {
            match open(part, options, space)? {
                None => {}
                Some((_, other)) if other != format => {
                    let problem = format!(
                        "this part is {other}, and the first is {format}; remove one of them"
                    );
                    return Err(Error::input(&part.path, problem));
                }
                Some((source, Format::Parquet)) => {
                    parquet(source, part, &mut columns, space, relay)?
                }
                Some((source, Format::JsonLines)) => keys.write(source, &part.partition, relay)?,
                Some((source, _)) => text.write(source, part, relay)?,
            }
        }
        Ok(())
    })?;
    Ok((if format == Format::Edges { as_text } else { format }, decisions))
}

fn other_columns(part: &Part, found: impl AsRef<[u8]>, first: impl AsRef<[u8]>) -> Error {
    let (found, first) = (quote(found), quote(first));
    let problem = format!(
        "this part has other columns ({found}) than the first ({first}); write all with the same columns, or name the files one by one"
    );
    Error::input(&part.path, problem)
}

/// Writes the rows of a Parquet part, in the order of the first one's `columns`.
fn parquet(
    source: Source<'_>,
    part: &Part,
    columns: &mut Option<Vec<String>>,
    space: &Workspace<'_>,
    relay: &mut Relay,
) -> Result<()> {
    let table = Table::open(source.into_file(false, &space.temp_dir)?.0, &part.path)?;
    // A column of lists, say, can have no role.
    let readable = (0..table.names.len()).filter(|&column| table.kinds[column].is_some());
    let own: Vec<_> = readable.map(|column| table.names[column].clone()).collect();
    // Some writers keep the partition's columns in the files too.
    let constants: Vec<_> = part.partition.iter().filter(|it| !own.contains(&it.0)).collect();
    if columns.is_none() {
        relay.origin(&part.path, "row", 0);
        own.iter().chain(constants.iter().map(|it| &it.0)).for_each(|name| relay.text(name));
        relay.end_row()?;
        let skipped = table.names.iter().filter(|it| !own.contains(it)).map(quote);
        relay.decisions.extend(skipped.map(|it| format!("column {it} skipped for its type")));
    }
    let columns = columns.get_or_insert_with(|| own.clone());
    let place = |name: &String| table.names.iter().position(|it| it == name);
    let picked: Vec<_> = columns.iter().filter_map(place).collect();
    if own.is_empty() || picked.len() != columns.len() || own.len() != columns.len() {
        return Err(other_columns(part, table.names.join(", "), columns.join(", ")));
    }
    relay.origin(&part.path, "row", 1);
    let mut rows = table.rows(&picked)?;
    while rows.advance()? {
        for column in 0..picked.len() {
            match rows.cell(column) {
                Cell::Null => relay.empty(),
                Cell::Whole(it) => relay.integer(it),
                Cell::Negative(it) => relay.integer(it),
                Cell::Real(it) => relay.real(it),
                Cell::Text(it) => relay.text(it),
            }
        }
        constants.iter().for_each(|it| relay.text(&it.1));
        relay.end_row()?;
    }
    Ok(())
}

/// What text parts have in common.
#[derive(Default)]
struct Text {
    /// The line that starts each of them.
    header: Option<Vec<u8>>,
    separator: u8,
    has_begun: bool,
}

fn is_number(field: &&[u8]) -> bool {
    str::from_utf8(field).is_ok_and(|it| it.parse::<f64>().is_ok())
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
    fn survey(parts: &[Part], options: &ReadOptions, space: &Workspace<'_>) -> Result<Self> {
        let mut starts = Vec::new();
        for part in parts {
            let Some((mut source, Format::Edges)) = open(part, options, space)? else { continue };
            let lines = source.peek(1 << 16)?.split(|&byte| byte == b'\n' || byte == b'\r');
            let mut lines = lines.filter(|it| is_data(it)).map(|it| it.trim_ascii().to_vec());
            starts.extend(lines.next().map(|first| (part, first, lines.next())));
        }
        let Some((_, first, _)) = starts.first() else { return Ok(Self::default()) };
        if starts.len() == 1 && parts[0].partition.is_empty() {
            return Ok(Self::default());
        }
        let separator = b"\t,;|".iter().copied().find(|it| first.contains(it)).unwrap_or(b' ');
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
            false => is_table && split(line).len() != split(first).len(),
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

    fn write(&mut self, source: Source<'_>, part: &Part, relay: &mut Relay) -> Result<()> {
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
            if awaits_header && is_data(text) {
                awaits_header = false;
                if !std::mem::replace(&mut self.has_begun, true) {
                    relay.verbatim(text);
                    relay.verbatim(keys.as_bytes());
                }
            } else {
                relay.verbatim(text);
                if !values.is_empty() && !awaits_header && !text.trim_ascii().is_empty() {
                    quoted ^= text.iter().filter(|&&byte| byte == b'"').count() % 2 == 1;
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
