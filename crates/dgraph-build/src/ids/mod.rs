//! From original ids to ordinals: the places of the ids in ascending order.

mod mentions;
mod numbers;
mod refusal;

use dgraph_core::internal::IdTable;
use dgraph_core::message;

use self::numbers::Numbers;
use self::refusal::refuse_uncounted;
use crate::batch::whole_number;
use crate::error::quote;
use crate::sink::Sink;
use crate::spool::{Chunk, Ends, Spool};
use crate::{Error, Ids, Result};

/// Rewrites the edges in `sink` to run between ordinals, and returns them with the ids.
pub fn to_ordinals(
    mut sink: Sink<'_>,
    kind: Option<Ids>,
    dense: bool,
) -> Result<(Spool<'_>, IdTable)> {
    let as_names = kind.map_or(sink.first_name.is_some(), |kind| kind == Ids::Name);
    if sink.is_signed && (dense || as_names) {
        let setting = if dense { message!("`dense_ids`") } else { message!("`ids`") };
        return Err(Error::options(message!("some ids are negative; drop ") + setting));
    }
    if dense && as_names {
        let example =
            sink.first_name.map_or(String::new(), |it| format!(", such as {}", quote(it)));
        let problem =
            message!("`dense_ids` needs numeric ids, and these are names{}; drop it", example);
        return Err(Error::options(problem));
    }
    if sink.overflow.is_some() {
        return refuse_uncounted(sink, &[], true);
    }
    let mut spelled = Vec::new();
    if !as_names {
        let names = std::mem::take(&mut sink.names);
        spelled =
            (0..names.len()).map(|index| number_of(names.get(index))).collect::<Result<_>>()?;
    }
    if let Some(max) = sink.max_number.max(spelled.iter().copied().max()).filter(|_| dense) {
        sink.vertex_range(0, max.saturating_add(1))?;
    }
    let Some((numbers, table)) = Numbers::collect(&mut sink, &spelled, as_names)? else {
        return refuse_uncounted(sink, &spelled, as_names);
    };
    if as_names {
        return number_names(sink, numbers, table);
    }
    let mut edges = sink.edges;

    if sink.is_signed {
        let mut all: Vec<_> = unsigned(table).into_iter().map(|it| it as i64).collect();
        // Taken as unsigned, the negative ones came last.
        let (count, others) = (all.len() as u32, all.partition_point(|&it| it >= 0) as u32);
        all.rotate_left(others as usize);
        let rotate = |it: u32| it.checked_sub(others).unwrap_or_else(|| it + (count - others));
        rewrite(&mut edges, |id| rotate(numbers.ordinal(id)), |name| name)?;
        return Ok((edges, IdTable::Signed(all)));
    }
    if !spelled.is_empty() || !matches!(numbers, Numbers::Consecutive { first: 0 }) {
        rewrite(
            &mut edges,
            |id| numbers.ordinal(id),
            |name| numbers.ordinal(spelled[name as usize]),
        )?;
    }
    Ok((edges, table))
}

/// [`to_ordinals`] where the ids are names, and the `numbers` in `table` join them.
fn number_names(
    mut sink: Sink<'_>,
    numbers: Numbers,
    table: IdTable,
) -> Result<(Spool<'_>, IdTable)> {
    let mut name_of_number = Vec::with_capacity(table.count());
    for ids in unsigned(table).chunks(1 << 12) {
        let intern = |&id: &u64| sink.names.intern(itoa::Buffer::new().format(id));
        name_of_number.extend(ids.iter().map(intern));
        sink.make_room_for_names()?;
        if sink.overflow.is_some() {
            return refuse_uncounted(sink, &[], true);
        }
    }
    let (mut edges, (table, ordinals)) = (sink.edges, sink.names.sort());
    let of_name = |name: u32| ordinals[name as usize];
    rewrite(&mut edges, |id| of_name(name_of_number[numbers.ordinal(id) as usize]), of_name)?;
    Ok((edges, table))
}

fn unsigned(table: IdTable) -> Vec<u64> {
    match table {
        IdTable::Consecutive { first, count } => {
            (0..count.into()).map(|it: u64| first + it).collect()
        }
        IdTable::Numbers(all) => all,
        _ => unreachable!("unsigned numbers were collected"),
    }
}

fn number_of(name: &str) -> Result<u64> {
    whole_number(name).or_else(|| name.parse().ok()).ok_or_else(|| {
        Error::options(message!(
            "the id {} is not a number from 0 to 2^64 - 1; drop `ids=int`",
            quote(name)
        ))
    })
}

fn rewrite(
    edges: &mut Spool<'_>,
    of_number: impl Fn(u64) -> u32 + Sync,
    of_name: impl Fn(u32) -> u32 + Sync,
) -> Result<()> {
    edges.rewrite(|ends, words| {
        let narrow: &mut [u32] = bytemuck::cast_slice_mut(words);
        match ends {
            Ends::Narrow => narrow.iter_mut().for_each(|end| *end = of_number((*end).into())),
            Ends::Named => narrow.iter_mut().for_each(|end| *end = of_name(*end)),
            Ends::Wide => {
                for edge in 0..words.len() / 2 {
                    words[edge] =
                        Chunk::pack(of_number(words[2 * edge]), of_number(words[2 * edge + 1]));
                }
                words.truncate(words.len() / 2);
            }
        }
    })
}
