//! Refusing ids that do not fit, with a budget that is enough for the whole build.

use dgraph_core::internal::{IdTable, StoreWriter};

use super::mentions::{for_each_number, singles};
use crate::census::weigh;
use crate::sink::Sink;
use crate::workspace::gathered_bytes;
use crate::{Error, Result};

/// Refuses `count` ids that take `bytes` in a store, and `gathered` until they are numbered.
pub fn refuse<T>(sink: &Sink<'_>, count: u64, bytes: u64, gathered: u64) -> Result<T> {
    let mut held = 0;
    if sink.store_is_held {
        let ids = IdTable::Consecutive { first: 0, count: count.min(u32::MAX.into()) as u32 };
        let format = weigh(&sink.edges, |_| true)?.map(|it| it.format);
        held = StoreWriter::most_bytes(&ids, sink.edges.edges(), format) + bytes + bytes / 1024 + 1;
    }
    let needed = sink.space.least_budget(count, gathered.max(bytes + held));
    Err(Error::Core(dgraph_core::Error::memory(needed, sink.space.budget)))
}

/// The same for all ids in `sink` and `more`, which are too many to count exactly.
pub fn refuse_uncounted<T>(mut sink: Sink<'_>, more: &[u64], as_names: bool) -> Result<T> {
    let mut estimate = sink.overflow.take().unwrap_or_default();
    estimate.add_names(&sink.names);
    let mut add = |id: u64| match as_names {
        true => estimate.add_name(itoa::Buffer::new().format(id)),
        false => estimate.add_number(id),
    };
    singles(&sink, more).for_each(&mut add);
    for spool in [&sink.edges, &sink.vertices] {
        spool.scan("counting vertices", &mut [&mut add], |add, chunk| {
            for_each_number(chunk, add);
            Ok(())
        })?;
    }
    let (count, bytes) = (estimate.count(), estimate.name_bytes());
    match as_names {
        true => refuse(&sink, count, bytes, gathered_bytes(count, bytes)),
        false => refuse(&sink, count, 8 * count, 8 * count),
    }
}
