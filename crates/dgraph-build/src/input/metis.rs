//! METIS graphs: a header, then on line i the neighbours of vertex i. Each edge is on two lines.

use dgraph_core::{Message, message};

use super::lines::Words;
use super::source::Source;
use crate::batch::Id::Number;
use crate::report::Decisions;
use crate::sink::{Direction, Sink};
use crate::{Error, ReadOptions, Result};

/// For a body that does not fit the header: `.graph` is a name that other formats use too.
fn misfit(words: &Words<'_>, problem: impl Into<Message>) -> Error {
    let remedy = message!("; if this is not a METIS graph, give `format=edges` or `format=adj`");
    words.fault(problem.into() + remedy)
}

pub fn read(source: Source<'_>, _: &ReadOptions, sink: &mut Sink<'_>) -> Result<Decisions> {
    let mut words = Words::new(source);
    words.next_data_line(b"%")?;
    let (vertices, edges): (u64, u64) =
        (words.required("the number of vertices")?, words.required("the number of edges")?);
    let format = words.optional("the fmt field")?.unwrap_or(0u32);
    if ![0, 1, 10, 11, 100, 101, 110, 111].contains(&format) {
        return Err(misfit(
            &words,
            format!("the fmt field {format} is not three digits of 0 or 1"),
        ));
    }
    let constraints = words.optional("the ncon field")?.unwrap_or(1u32).max(1);
    words.expect_end()?;
    let (skipped, weighted) =
        (u64::from(format / 100) + u64::from(format / 10 % 10 * constraints), format % 10 == 1);
    words.declare(vertices, sink)?;
    sink.set_direction(Direction::BothGiven)?;

    // Each edge adds a hash from one end and takes it away from the other.
    let (mut vertex, mut entries, mut loops, mut balance) = (0, 0u64, 0, 0u64);
    while vertex < vertices {
        match words.next_line()? {
            Some(b'%') => continue,
            Some(_) => vertex += 1,
            // The last line may be empty and lack its end.
            None if vertex + 1 == vertices && skipped == 0 => break,
            None => {
                return Err(misfit(
                    &words,
                    format!("the file ends after {vertex} of {vertices} vertices"),
                ));
            }
        }
        for _ in 0..skipped {
            words.required::<f64>("a vertex weight")?;
        }
        while let Some(other) = words.optional("a neighbour")? {
            let weight = weighted.then(|| words.required("an edge weight")).transpose()?;
            sink.edge(Number(vertex), Number(words.within(other, vertices)?), weight)?;
            let hash =
                (vertex.min(other) << 32 | vertex.max(other)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            balance = balance
                .wrapping_add((hash ^ hash >> 29).wrapping_mul(vertex.cmp(&other) as i64 as u64));
            (entries, loops) = (entries + 1, loops + u64::from(other == vertex));
        }
    }
    if words.next_data_line(b"%")? {
        return Err(misfit(
            &words,
            format!("there are more lines than the {vertices} vertices of the header"),
        ));
    }
    // Writers differ on whether a loop is listed once or twice.
    if ![entries, entries + loops].contains(&edges.saturating_mul(2)) {
        return Err(misfit(
            &words,
            format!("the header declares {edges} edges, but the lines list {entries} ends"),
        ));
    }
    if balance != 0 {
        return Err(misfit(&words, "some edge is listed at only one of its ends"));
    }
    let weights = if weighted { "weights" } else { "no weights" };
    Ok(vec![
        "undirected".to_owned(),
        format!("numeric ids from 1 to {vertices}"),
        weights.to_owned(),
    ])
}

/// Whether `sample`, the start of a file or all of it, has a METIS header that its lines fit.
pub fn fits(sample: &str, is_whole: bool) -> bool {
    let mut lines = sample
        .lines()
        .filter(|line| !line.trim_start().starts_with('%'))
        .skip_while(|it| it.trim().is_empty());
    let numbers =
        |line: &str| line.split_whitespace().map(str::parse).collect::<Result<Vec<u64>, _>>();
    let (vertices, edges, format) = match lines.next().map(numbers) {
        Some(Ok(header)) if (2..=4).contains(&header.len()) => {
            (header[0], header[1], header.get(2).copied().unwrap_or(0))
        }
        _ => return false,
    };
    let body: Vec<&str> = lines.collect();
    let filled =
        body.iter().rposition(|line| !line.trim().is_empty()).map_or(0, |last| last as u64 + 1);
    let in_range = |line: &&str| {
        format != 0
            || numbers(line).is_ok_and(|all| all.iter().all(|it| (1..=vertices).contains(it)))
    };
    let words: u64 = body.iter().map(|line| line.split_whitespace().count() as u64).sum();
    // A whole file with too few lines is METIS cut short, unless its lines all look like edges.
    let all_pairs = body.iter().all(|line| matches!(line.split_whitespace().count(), 0 | 2));
    let complete =
        body.len() as u64 + 1 >= vertices && (format != 0 || words == edges.saturating_mul(2));
    [0, 1, 10, 11, 100, 101, 110, 111].contains(&format)
        && filled <= vertices
        && body.iter().rev().skip(usize::from(!is_whole)).all(in_range)
        && (complete || !all_pairs || !is_whole && edges >= words / 2)
}
