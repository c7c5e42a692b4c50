//! A folder of part files, as Spark, Polars and DuckDB write them. The parts are read as one
//! table, so its columns get their roles once.

mod parts;
mod text;

use std::path::Path;

pub use self::parts::holds_parts;
use self::parts::{Part, list, open, other_columns};
use self::text::Text;
use crate::error::quote;
use crate::input::json_lines::{Keys, typed};
use crate::input::parquet::rows::Cell;
use crate::input::parquet::table::Table;
use crate::input::relay::{self, Relay};
use crate::input::source::Source;
use crate::report::Decisions;
use crate::sink::Sink;
use crate::workspace::Workspace;
use crate::{Error, Format, ReadOptions, Result};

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
    relayed.partition_keys = parts[0].partition.iter().map(|it| it.0.clone()).collect();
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
                Some((source, _)) => text.write(source, part, space, relay)?,
            }
        }
        Ok(())
    })?;
    Ok((if format == Format::Edges { as_text } else { format }, decisions))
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
    let readable = table.shown_order().into_iter().filter(|&column| table.kinds[column].is_some());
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
