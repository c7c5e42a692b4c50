//! A Parquet table with an edge in each row.

mod column;
pub(super) mod guard;
pub(super) mod rows;
pub(super) mod table;

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use dgraph_core::{Message, message};

use self::column::Kind;
use self::rows::{BATCH, Rows};
use self::table::Table;
use super::source::Source;
use super::text::cells::{Role, pick_column};
use crate::batch::Id;
use crate::error::quote;
use crate::report::Decisions;
use crate::sink::Sink;
use crate::{Error, Ids, ReadOptions, Result};

pub fn read(source: Source<'_>, options: &ReadOptions, sink: &mut Sink<'_>) -> Result<Decisions> {
    let path = source.path.clone();
    let file = seekable(source, &sink.space.temp_dir)?;
    let size = file.metadata().map_err(Error::io("read", &path))?.len();
    let table = Table::open(file, &path)?;
    let picked = pick(&table, options).map_err(|problem| Error::input(&path, problem))?;
    let names: Vec<_> = picked.iter().map(|&column| quote(&table.names[column])).collect();
    let declared = table.declared_rows().max(1);
    let mut rows = table.rows(&picked)?;

    let (mut first_name, mut lone, mut unweighted) = (None, 0u64, 0u64);
    let [mut spare_from, mut spare_to] = [itoa::Buffer::new(); 2];
    while rows.advance()? {
        let from = id(&rows, 0, options, &mut spare_from)?;
        let from = from.ok_or_else(|| {
            rows.fault(0, "the source is null or empty; drop such rows, or fill them in")
        })?;
        let to = id(&rows, 1, options, &mut spare_to)?;
        if let (Id::Name(name), _) | (_, Some(Id::Name(name))) = (from, to) {
            first_name.get_or_insert_with(|| format!("{} in row {}", quote(name), rows.count()));
        }
        if let Some(to) = to {
            let weight = if picked.len() > 2 {
                rows.weight(2)?.or_else(|| {
                    unweighted += 1;
                    Some(1.0)
                })
            } else {
                None
            };
            sink.edge(from, to, weight)?;
        } else {
            lone += 1;
            sink.vertex(from)?;
        }
        if rows.count().is_multiple_of(BATCH as u64) {
            let done = size as f64 * (rows.count() as f64 / declared as f64).min(1.0);
            sink.space.control.report("reading", done as u64, Some(size))?;
        }
    }

    let mut decisions = vec![format!("edges from column {} to column {}", names[0], names[1])];
    decisions.push(describe_ids(first_name, options));
    decisions.push(describe_weights(names.get(2).map(|name| format!("column {name}")), unweighted));
    decisions.extend((lone > 0).then(|| format!("rows with no target as lone vertices ({lone})")));
    Ok(decisions)
}

/// The phrase for the kind of the ids, given an example if any is a name.
pub(super) fn describe_ids(first_name: Option<String>, options: &ReadOptions) -> String {
    match first_name {
        _ if options.ids == Some(Ids::Name) => "names as ids".to_owned(),
        Some(example) => format!("names as ids (such as {example})"),
        None => "numeric ids".to_owned(),
    }
}

/// The phrase for the weights, given where they are and how many were null.
pub(super) fn describe_weights(place: Option<String>, nulls: u64) -> String {
    match place {
        None => "no weights".to_owned(),
        Some(place) if nulls == 0 => format!("weights from {place}"),
        Some(place) => format!("weights from {place} ({nulls} null, read as 1)"),
    }
}

/// The id in `column`, of the kind that the user asked for.
#[inline]
pub(super) fn id<'a>(
    rows: &'a Rows,
    column: usize,
    options: &ReadOptions,
    spare: &'a mut itoa::Buffer,
) -> Result<Option<Id<'a>>> {
    match rows.id(column, spare)? {
        Some(Id::Name(name)) if options.ids == Some(Ids::Int) => {
            let problem = |_| message!("{} is no unsigned integer; drop `ids=int`", quote(name));
            let number = name.parse().map_err(|error| rows.fault(column, problem(error)))?;
            Ok(Some(Id::Number(number)))
        }
        id => Ok(id),
    }
}

/// The input as a plain file. Parquet is read from its end, so a stream is first copied.
fn seekable(mut source: Source<'_>, temp_dir: &Path) -> Result<File> {
    if source.layers.is_empty()
        && source.path != Path::new("standard input")
        && source.path.is_file()
    {
        return File::open(&source.path).map_err(Error::io("open", &source.path));
    }
    let failed = Error::io("write a temporary file (`temp_dir` moves them) in", temp_dir);
    let mut file = tempfile::tempfile_in(temp_dir).map_err(&failed)?;
    let mut buffer = vec![0; 1 << 16];
    loop {
        match source.read(&mut buffer) {
            Ok(0) => return Ok(file),
            Ok(len) => file.write_all(&buffer[..len]).map_err(&failed)?,
            Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
            Err(error) => return Err(source.read_error(error)),
        }
    }
}

/// The columns of source, target and perhaps weight.
fn pick(table: &Table, options: &ReadOptions) -> Result<Vec<usize>, Message> {
    let names = &table.names;
    let mut picked = if options.columns.is_empty() {
        detect(table)
    } else {
        options.columns.iter().map(|wanted| pick_column(wanted, names)).collect::<Result<_, _>>()?
    };
    if !(2..=3).contains(&picked.len()) || picked.iter().any(|&column| column >= names.len()) {
        return Err(message!(
            "edges need a source column, a target column and perhaps a weight column, and it has {}; pick them with `columns`",
            quote(names.join(", "))
        ));
    }
    picked.truncate(if options.unweighted { 2 } else { 3 });
    Ok(picked)
}

fn detect(table: &Table) -> Vec<usize> {
    let names = &table.names;
    let is_numeric = |&column: &usize| table.kinds[column].is_some_and(Kind::is_numeric);
    // pandas saves a frame's index under such names.
    let data: Vec<_> =
        (0..names.len()).filter(|&column| !names[column].starts_with("__index_level_")).collect();
    let named_weight = Role::Weight
        .find(names)
        .filter(|column| is_numeric(column) || names[*column].eq_ignore_ascii_case("weight"));
    let mut picked = match (Role::Source.find(names), Role::Target.find(names)) {
        (Some(source), Some(target)) => vec![source, target],
        _ => data.iter().copied().filter(|&column| Some(column) != named_weight).take(2).collect(),
    };
    let ends_lead = data.iter().take(2).all(|column| picked.contains(column));
    picked.extend(
        named_weight
            .filter(|_| picked.len() == 2)
            .or(data.get(2).copied().filter(|it| ends_lead && is_numeric(it))),
    );
    picked
}
