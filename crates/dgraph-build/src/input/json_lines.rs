//! JSON lines: an object for each edge, whose keys are the columns.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read};

use dgraph_core::message;
use serde_json::{Map, Value};

use super::non_finite::NonFinite;
use super::relay::{self, Relay};
use super::roles::Role;
use super::source::Source;
use crate::error::quote;
use crate::report::Decisions;
use crate::sink::Sink;
use crate::{Decimal, Error, ReadOptions, Result};

const MAX_LINE_LEN: usize = 4 << 20;
const MAX_KEYS: usize = 256;
/// How much of a file names the columns.
const SAMPLE: usize = 1 << 20;
const SAMPLE_LINES: usize = 9_999;

/// Whether `sample` starts with an object on a line of its own, and that is not a whole graph.
pub fn starts_like_json_lines(sample: &str) -> bool {
    let mut lines = sample.lines().map(str::trim).filter(|line| !line.is_empty());
    let first = lines.next().filter(|line| line.starts_with('{'));
    let mut first = first.unwrap_or_default().as_bytes().to_vec();
    NonFinite::default().rewrite(&mut first);
    let Ok::<Map<_, _>, _>(first) = serde_json::from_slice(&first) else { return false };
    let is_graph =
        ["nodes", "links", "edges"].iter().any(|it| first.get(*it).is_some_and(Value::is_array));
    let plain = first.values().filter(|it| it.is_string() || it.is_number()).count();
    !is_graph && lines.next().map_or(plain > 1, |line| line.starts_with('{'))
}

pub fn read(source: Source<'_>, options: &ReadOptions, sink: &mut Sink<'_>) -> Result<Decisions> {
    let path = source.path.clone();
    let write = |relay: &mut Relay| Keys::default().write(source, &[], relay);
    Ok(relay::read((&path, ""), &typed(options), sink, write)?.1)
}

/// `options` for a table whose columns have names and whose numbers are numbers.
pub fn typed(options: &ReadOptions) -> ReadOptions {
    let decimal = options.decimal.or(Some(Decimal::Point));
    ReadOptions { header: Some(true), decimal, ..relay::for_cells(options) }
}

/// The columns, which the start of the first file settles. Writers leave out keys that are null.
#[derive(Default)]
pub struct Keys {
    columns: HashMap<String, usize>,
    warned: bool,
}

impl Keys {
    /// Writes the lines of `source`, each with the `constants` for the keys that it lacks.
    pub fn write(
        &mut self,
        mut source: Source<'_>,
        constants: &[(String, String)],
        relay: &mut Relay,
    ) -> Result<()> {
        let path = source.path.clone();
        if self.columns.is_empty() {
            let mut names = Vec::new();
            let lines = source.peek(SAMPLE)?.split(|&byte| byte == b'\n');
            // Roles come from the first rows, and a later key could get none but by its name.
            let keys = lines.enumerate().flat_map(|(at, line)| {
                let keys = cells(&mut line.to_vec()).unwrap_or_default().into_iter().map(|it| it.0);
                keys.filter(move |key| at < SAMPLE_LINES || Role::of(key) == Some(Role::Weight))
            });
            for key in keys.chain(constants.iter().map(|it| it.0.clone())) {
                if !self.columns.contains_key(&key) {
                    self.columns.insert(key.clone(), names.len());
                    names.push(key);
                }
            }
            if names.len() > MAX_KEYS {
                let problem = format!(
                    "it has over {MAX_KEYS} different keys; write an object with the same keys for each edge"
                );
                return Err(Error::input(&path, problem));
            }
            relay.origin(&path, "line", 0);
            names.iter().for_each(|name| relay.text(name));
            relay.end_row()?;
        }
        relay.origin(&path, "line", 1);
        let (mut reader, mut line) = (BufReader::new(source), Vec::new());
        let mut row = vec![Value::Null; self.columns.len()];
        for number in 1.. {
            line.clear();
            let read = (&mut reader).take(MAX_LINE_LEN as u64 + 1).read_until(b'\n', &mut line);
            if read.map_err(|error| reader.get_ref().read_error(error))? == 0 {
                break;
            }
            let own = cells(&mut line).map_err(|problem| Error::at_line(&path, number, problem))?;
            let constants = constants.iter().take(if own.is_empty() { 0 } else { usize::MAX });
            for (key, value) in
                constants.map(|(key, it)| (key.clone(), it.as_str().into())).chain(own)
            {
                match self.columns.get(&key) {
                    Some(&column) => row[column] = value,
                    None if row.is_empty() => {
                        let problem = "no object ends within the first MiB; remove the values that the edges do not need";
                        return Err(Error::at_line(&path, number, problem));
                    }
                    None if value.is_null() || std::mem::replace(&mut self.warned, true) => {}
                    None => relay.warnings.push(message!(
                        "{}: the key {} on line {} is not among those of the first lines, and is ignored; to use it, give it in the first line too",
                        path.display(), quote(&key), number
                    )),
                }
            }
            for value in &mut row {
                match value.take() {
                    Value::Null => relay.empty(),
                    Value::String(text) => relay.text(&text),
                    Value::Number(number) => match (number.as_u64(), number.as_i64()) {
                        (Some(it), _) => relay.integer(it),
                        (_, Some(it)) => relay.integer(it),
                        _ => relay.real(number.as_f64().unwrap_or(f64::NAN)),
                    },
                    other => relay.text(&other.to_string()),
                }
            }
            relay.end_row()?;
        }
        Ok(())
    }
}

/// The values of one line. Those of an inner object are named `outer.inner`.
fn cells(line: &mut [u8]) -> Result<Vec<(String, Value)>, String> {
    fn flatten(prefix: &str, object: Map<String, Value>, cells: &mut Vec<(String, Value)>) {
        for (key, value) in object {
            let key = if prefix.is_empty() { key } else { format!("{prefix}.{key}") };
            match value {
                // Each inner key repeats the prefix, so a long one is not expanded.
                Value::Object(inner) if key.len() < 100 => flatten(&key, inner, cells),
                value => cells.push((key, value)),
            }
        }
    }
    if line.len() > MAX_LINE_LEN {
        return Err(format!("the line is longer than {} MiB; shorten it", MAX_LINE_LEN >> 20));
    }
    let mut cells = Vec::new();
    NonFinite::default().rewrite(line);
    if !line.trim_ascii().is_empty() {
        let object = serde_json::from_slice(line.trim_ascii_end()).map_err(|error| {
            let (column, cause) = (error.column(), error.to_string());
            let cause: String = cause.rsplit_once(" at line ").map_or(&*cause, |it| it.0).chars().take(100).collect();
            format!("this is no JSON object ({cause}, at byte {column}); write one whole object on each line")
        })?;
        flatten("", object, &mut cells);
    }
    // Such an integer arrives rounded, which could merge two ids.
    let is_huge = |it: &Value| it.is_f64() && it.as_f64().is_some_and(|it| it.abs() > 9e18);
    let has_long_integer = || {
        let words = line.split(|byte| !byte.is_ascii_digit() && !b".eE\"".contains(byte));
        words.into_iter().any(|it| it.len() > 18 && it.iter().all(u8::is_ascii_digit))
    };
    match cells.iter().find(|it| is_huge(&it.1)) {
        Some((key, _)) if has_long_integer() => {
            Err(format!("{} is an integer beyond 64 bits; write it as a string", quote(key)))
        }
        _ => Ok(cells),
    }
}
