//! Binary adjacency lists.

use std::io::{self, Write};

use dgraph_core::message;

use crate::cell::Cell;
use crate::output::Writer;
use crate::view::View;

/// BADJ, or with a `block_size` BADJBLK.
pub fn write(
    out: &mut Writer<'_>,
    view: &View<'_>,
    degrees: &[u64],
    block_size: Option<u64>,
) -> io::Result<()> {
    const END_OF_BLOCK: [u8; 4] = [0xff; 4];
    out.write_all(&[degrees.len() as u64, degrees.iter().sum()].map(u64::to_le_bytes).concat())?;
    // The first vertex of each block, and the bytes of its records.
    let mut blocks: Vec<(u32, u64)> = Vec::new();
    if let Some(limit) = block_size {
        for (place, record) in (0..).zip(degrees.iter().map(|degree| 4 + 4 * degree)) {
            match blocks.last_mut() {
                Some((_, len)) if *len + record <= limit => *len += record,
                _ if record <= limit => blocks.push((place, record)),
                _ => {
                    let id = Cell::id(view.graph, view.vertices[place as usize]);
                    return Err(io::Error::other(message!(
                        "vertex {} needs a block of {} bytes; raise `block_size`",
                        id,
                        record
                    )));
                }
            }
        }
        out.write_all(&(blocks.len() as u64).to_le_bytes())?;
        let mut offset = 24 + 12 * blocks.len() as u64;
        for (_, len) in &blocks {
            out.write_all(&offset.to_le_bytes())?;
            offset += len + 4;
        }
        blocks.iter().try_for_each(|(first, _)| out.write_all(&first.to_le_bytes()))?;
    }
    let mut starts = blocks.iter().skip(1).map(|&(first, _)| first).peekable();
    view.for_each_list(true, |from, edges| {
        if starts.next_if_eq(&view.place(from)).is_some() {
            out.write_all(&END_OF_BLOCK)?;
        }
        out.write_all(&(edges.len() as u32).to_le_bytes())?;
        edges.iter().try_for_each(|&(to, _)| out.write_all(&view.place(to).to_le_bytes()))
    })?;
    if blocks.is_empty() { Ok(()) } else { out.write_all(&END_OF_BLOCK) }
}
