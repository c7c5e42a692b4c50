//! Every place where an input gave a numeric id.

use crate::sink::Sink;
use crate::spool::{Chunk, Ends};

/// The numbers that are in no spool.
pub fn singles(sink: &Sink<'_>, more: &[u64]) -> impl Iterator<Item = u64> {
    sink.ranges.iter().cloned().flatten().chain(more.iter().copied())
}

#[inline(always)]
pub fn for_each_number(chunk: &Chunk, mut visit: impl FnMut(u64)) {
    match chunk.ends {
        Ends::Narrow => chunk.pairs().as_flattened().iter().for_each(|&id| visit(id.into())),
        Ends::Wide => chunk.words.iter().for_each(|&id| visit(id)),
        Ends::Named => {}
    }
}
