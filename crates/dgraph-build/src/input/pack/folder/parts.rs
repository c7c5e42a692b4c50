//! Which files of a folder are the parts of its table.

use std::path::{Path, PathBuf};

use dgraph_core::Graph;

use crate::error::quote;
use crate::input::detect::identify;
use crate::input::source::Source;
use crate::workspace::Workspace;
use crate::{Error, Format, ReadOptions, Result};

const MAX_DEPTH: usize = 32;

pub struct Part {
    pub path: PathBuf,
    /// The `key=value` folders above it.
    pub partition: Vec<(String, String)>,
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

/// Whether a file that one of Databricks' commit logs has removed is still in `dir`.
fn keeps_removed(dir: &Path, log: &Path) -> bool {
    let log = std::fs::File::open(log)
        .map(|it| std::io::BufReader::new(std::io::Read::take(it, 64 << 20)));
    let log: serde_json::Value =
        log.ok().and_then(|it| serde_json::from_reader(it).ok()).unwrap_or_default();
    let mut removed = log["removed"].as_array().into_iter().flatten().filter_map(|it| it.as_str());
    removed.any(|name| dir.join(name).is_file())
}

fn walk(dir: &Path, partition: &[(String, String)], parts: &mut Vec<Part>) -> Result<()> {
    let entries = dir.read_dir().and_then(|it| it.map(|it| Ok(it?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(Error::io("list", dir))?;
    paths.sort();
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let problem = match name.split_once('=') {
            _ if ["_delta_log", ".hoodie", "_spark_metadata"].contains(&&*name)
                || name.starts_with("_committed_") && keeps_removed(dir, &path) =>
            {
                "this log says which files of the table still count; export the table as plain Parquet, or name the files that count"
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

pub fn list(dir: &Path) -> Result<Vec<Part>> {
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
pub fn open<'a>(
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

pub fn other_columns(part: &Part, found: impl AsRef<[u8]>, first: impl AsRef<[u8]>) -> Error {
    let (found, first) = (quote(found), quote(first));
    let problem = format!(
        "this part has other columns ({found}) than the first ({first}); write all with the same columns, or name the files one by one"
    );
    Error::input(&part.path, problem)
}
