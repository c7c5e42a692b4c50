//! The lists of consecutive vertices as plain arrays, decoded once to be read often.

use std::ops::Range;

use rayon::prelude::*;

use super::decoded::Decoded;
use super::held::{Arrays, SLACK};
use super::lists::Lists;
use crate::sys::alloc::zeroed;

/// The work that a thread decodes at a time.
const PIECE: u64 = 1 << 17;

/// The bytes that unpacking takes.
pub fn bytes(vertices: u64, edges: u64) -> u64 {
    4 * (vertices + 1 + edges + SLACK as u64)
}

/// Decodes the lists of `vertices`, unless they have more than `most` edges or 32 bits can count,
/// or `goes_on` turns false.
pub fn unpack(
    lists: &Lists<'_>,
    vertices: Range<u32>,
    most: u64,
    goes_on: impl Fn() -> bool + Sync,
) -> Option<Arrays> {
    let (mut starts, mut edges) = (zeroed::<u32>(vertices.len() + 1), 0);
    for (end, vertex) in starts[1..].iter_mut().zip(vertices.clone()) {
        edges += u64::from(lists.degree(vertex));
        *end = edges as u32;
    }
    if edges > most.min(u32::MAX.into()) {
        return None;
    }
    let mut entries = zeroed(edges as usize + SLACK);
    let start_of = |vertex: u32| starts[(vertex - vertices.start) as usize] as usize;
    let (pieces, mut rest) = (lists.split(vertices.clone(), PIECE), &mut entries[..]);
    let part =
        |piece: &Range<u32>| rest.split_off_mut(..start_of(piece.end) - start_of(piece.start));
    let parts: Vec<_> = pieces.iter().filter_map(part).collect();
    let fill = |decoded: &mut Decoded, (mut piece, part): (Range<u32>, &mut [u32])| {
        let first = start_of(piece.start);
        while !piece.is_empty() {
            let stretch = Decoded::stretch(lists, piece.clone(), false);
            let end = stretch.end.max(piece.start + 1);
            let slots = &mut part[start_of(piece.start) - first..start_of(end) - first];
            decoded.load(lists, stretch);
            if let Some(all) = decoded.held().span(piece.start, end - piece.start) {
                slots.copy_from_slice(all);
            } else {
                let mut slots = slots.iter_mut();
                lists.for_each(piece.start, |it| {
                    slots.next().into_iter().for_each(|slot| *slot = it)
                });
            }
            piece.start = end;
        }
        goes_on().then_some(())
    };
    pieces.into_par_iter().zip(parts).try_for_each_init(Decoded::default, fill)?;
    Some(Arrays { first: vertices.start, starts, entries })
}
