//! Removing duplicate edges, by sorting.

use dgraph_core::internal::WeightFormat;

use crate::Result;
use crate::census::{Census, LANES};
use crate::sort::entry::Entry;
use crate::sort::{Buckets, ListSink};
use crate::spool::{Chunk, Ends, Spool};
use crate::workspace::Workspace;

/// A spool with the lightest edge of each pair of ends in `spool`.
pub fn dedup<'a, E: Entry>(
    space: &'a Workspace<'a>,
    memory: u64,
    spool: Spool<'a>,
    vertices: usize,
    format: Option<WeightFormat>,
) -> Result<Spool<'a>> {
    let degrees = Census::take(&spool, vertices, LANES, Some)?.out_degrees;
    let buckets = Buckets::fill(
        space,
        "removing duplicates",
        memory,
        &spool,
        &degrees,
        |chunk, at, [from, to]| {
            Some((from, E::new(to, || format.map_or(0, |it| it.encode(chunk.weight(at))))))
        },
    )?;
    let mut distinct = Spool::new(space, spool.bytes_in_memory());
    drop(spool);
    let per_chunk = space.chunk_bytes() / 16;
    let new =
        |vertex| Lightest { vertex, format, open: None, words: Vec::new(), weights: Vec::new() };
    buckets.read(new, |sink| {
        let mut weights = sink.weights.chunks(per_chunk);
        for words in sink.words.chunks(per_chunk) {
            distinct.push(Chunk::new(
                Ends::Narrow,
                words.to_vec(),
                weights.next().unwrap_or(&[]),
            ))?;
        }
        sink.words.clear();
        sink.weights.clear();
        Ok(())
    })?;
    Ok(distinct)
}

struct Lightest {
    vertex: u32,
    format: Option<WeightFormat>,
    /// The target whose edges are arriving, and the least weight so far.
    open: Option<(u32, f64)>,
    words: Vec<u64>,
    weights: Vec<f64>,
}

impl Lightest {
    fn close(&mut self) {
        if let Some((to, weight)) = self.open.take() {
            self.words.push(Chunk::pack(self.vertex, to));
            self.weights.extend(self.format.map(|_| weight));
        }
    }
}

impl<E: Entry> ListSink<E> for Lightest {
    const SORTED: bool = true;

    fn extend(&mut self, entries: &[E]) {
        for entry in entries {
            let weight = self.format.map_or(1.0, |format| format.decode(entry.weight()));
            match &mut self.open {
                Some((to, least)) if *to == entry.neighbor() => *least = least.min(weight),
                _ => {
                    self.close();
                    self.open = Some((entry.neighbor(), weight));
                }
            }
        }
    }

    fn end_list(&mut self) {
        self.close();
        self.vertex += 1;
    }
}
