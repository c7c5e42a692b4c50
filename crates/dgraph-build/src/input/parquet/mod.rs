//! A Parquet table with an edge in each row.

mod column;
pub(super) mod guard;
pub(super) mod rows;
pub(super) mod table;

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use dgraph_core::message;

use self::rows::{BATCH, Cell, Rows};
use self::table::Table;
use super::roles::{self, Roles};
use super::source::Source;
use crate::batch::Id;
use crate::error::quote;
use crate::report::Decisions;
use crate::sink::Sink;
use crate::{Error, Ids, ReadOptions, Result};

pub fn read(source: Source<'_>, options: &ReadOptions, sink: &mut Sink<'_>) -> Result<Decisions> {
    let path = source.path.clone();
    let file = seekable(source, &sink.space.temp_dir)?;
    let size = file.metadata().map_err(Error::io("read", &path))?.len();
    let open = || Table::open(file.try_clone().map_err(Error::io("read", &path))?, &path);
    let table = open()?;
    let roles = assign_roles(&table, open, options, &path)?;
    sink.warnings
        .extend(roles.doubts.iter().map(|it| message!("{}: ", path.display()) + it.clone()));
    let direction = roles.direction.filter(|_| !sink.rules.undirected);
    let picked: Vec<_> = roles.ends.into_iter().chain(roles.weight).chain(direction).collect();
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
            let weight = if roles.weight.is_some() {
                rows.weight(2)?.or_else(|| {
                    unweighted += 1;
                    Some(1.0)
                })
            } else {
                None
            };
            let sides = roles.spaces.as_ref().map(|it| {
                [(&it[0], 0), (&it[1], 1)]
                    .map(|(space, end)| format!("{space}:{}", text(rows.cell(end))))
            });
            let (from, to) =
                sides.as_ref().map_or((from, to), |it| (Id::Name(&it[0]), Id::Name(&it[1])));
            sink.edge(from, to, weight)?;
            if direction.is_some() {
                let (last, unclear) =
                    (picked.len() - 1, "this is neither directed nor undirected; fix it");
                if !roles::is_directed(&text(rows.cell(last)))
                    .ok_or_else(|| rows.fault(last, unclear))?
                    && from != to
                {
                    sink.edge(to, from, weight)?;
                }
            }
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
    decisions
        .push(describe_weights(roles.weight.map(|_| format!("column {}", names[2])), unweighted));
    decisions
        .extend(direction.map(|_| format!("direction from column {}", names[names.len() - 1])));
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

fn text(cell: Cell<&str>) -> String {
    match cell {
        Cell::Null => String::new(),
        Cell::Whole(it) => it.to_string(),
        Cell::Negative(it) => it.to_string(),
        Cell::Real(it) => it.to_string(),
        Cell::Text(it) => it.to_owned(),
    }
}

/// The first rows of the `picked` columns, unless one cannot be read.
fn sample(table: Table, picked: &[usize]) -> Option<Vec<Vec<String>>> {
    let (mut rows, mut columns) = (table.rows(picked).ok()?, vec![Vec::new(); picked.len()]);
    while rows.count() < BATCH as u64 && rows.advance().ok()? {
        columns.iter_mut().enumerate().for_each(|(at, cells)| cells.push(text(rows.cell(at))));
    }
    Some(columns)
}

/// The roles of the columns, from their names and the first rows.
fn assign_roles(
    table: &Table,
    open: impl Fn() -> Result<Table>,
    options: &ReadOptions,
    path: &Path,
) -> Result<Roles> {
    let is_picked = !options.columns.is_empty();
    let order = if is_picked { (0..table.names.len()).collect() } else { table.shown_order() };
    let names: Vec<_> = order.iter().map(|&it| table.names[it].clone()).collect();
    let readable = order.iter().copied().filter(|&it| !is_picked && table.kinds[it].is_some());
    let (readable, mut cells): (Vec<_>, _) =
        (readable.take(256).collect(), vec![Vec::new(); names.len()]);
    if !readable.is_empty() {
        // A fault in one column must not hide the others. It shows again if that one gets a role.
        let alone = |&it: &usize| sample(open().ok()?, &[it])?.pop();
        let found = sample(open()?, &readable)
            .unwrap_or_else(|| readable.iter().map(|it| alone(it).unwrap_or_default()).collect());
        readable.iter().zip(found).for_each(|(&it, found)| cells[it] = found);
    }
    let columns = order.iter().map(|&it| cells[it].iter().map(String::as_str));
    let mut roles = roles::assign(&names, columns, options).map_err(|it| Error::input(path, it))?;
    if roles.ends.iter().chain(&roles.weight).any(|&column| column >= names.len()) {
        let problem = message!(
            "edges need a source column, a target column and perhaps a weight column, and it has {}; pick them with `columns`",
            quote(names.join(", "))
        );
        return Err(Error::input(path, problem));
    }
    let assigned = roles.ends.iter_mut().chain(&mut roles.weight).chain(&mut roles.direction);
    assigned.for_each(|it| *it = order[*it]);
    Ok(roles)
}
