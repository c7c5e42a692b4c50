//! Encoding lists for the writer.

use super::weights::WeightFormat;
use crate::varint::Cursor;

/// Consecutive lists, encoded and ready to append. Threads fill several side by side.
pub struct EncodedLists {
    bytes: Packed,
    weights: Packed,
    weight_width: usize,
    /// The bytes and the neighbours of each finished list.
    finished: Vec<(u64, u32)>,
    loops: Vec<u32>,
    self_loops: u64,
    duplicates: u64,
    /// The list being written: its owner, and its bytes before `bytes[list_at]`.
    owner: u32,
    cursor: Cursor,
    list_at: usize,
    list_bytes: u64,
    degree: u32,
}

impl EncodedLists {
    /// Starts at the list of `first`, with weights in `format` if there are any.
    pub fn new(first: u32, format: Option<WeightFormat>) -> Self {
        Self {
            bytes: Packed::default(),
            weights: Packed::default(),
            weight_width: format.map_or(0, WeightFormat::width),
            finished: Vec::new(),
            loops: Vec::new(),
            self_loops: 0,
            duplicates: 0,
            owner: first,
            cursor: Cursor::new(first),
            list_at: 0,
            list_bytes: 0,
            degree: 0,
        }
    }

    /// Adds neighbours, none below the one before, each with its [`WeightFormat::encode`]d weight.
    #[inline(always)]
    pub fn extend(&mut self, edges: impl ExactSizeIterator<Item = (u32, u64)> + Clone) {
        let (owner, mut cursor, mut duplicates, mut loops) = (self.owner, self.cursor, 0, 0);
        self.degree += edges.len() as u32;
        if self.weight_width > 0 {
            self.weights.extend(edges.clone().map(|(_, weight)| (weight, self.weight_width)));
        }
        self.bytes.extend(edges.map(|(neighbor, _)| {
            duplicates += u64::from(!cursor.at_start & (cursor.previous == neighbor));
            loops += u64::from(neighbor == owner);
            cursor.encode(neighbor)
        }));
        self.cursor = cursor;
        self.duplicates += duplicates;
        if loops > 0 {
            self.self_loops += loops;
            self.loops.push(owner);
        }
    }

    /// Ends the current list and starts that of the next vertex.
    #[inline]
    pub fn end_list(&mut self) {
        let bytes = std::mem::take(&mut self.list_bytes) + (self.bytes.len - self.list_at) as u64;
        self.finished.push((bytes, std::mem::take(&mut self.degree)));
        self.list_at = self.bytes.len;
        self.owner += 1;
        self.cursor = Cursor::new(self.owner);
    }

    /// Shows `take` all that was added since the last call, and forgets it.
    pub(super) fn drain<T>(&mut self, take: impl FnOnce(Drained<'_>) -> T) -> T {
        let taken = take(Drained {
            bytes: self.bytes.filled(),
            weights: self.weights.filled(),
            finished: &self.finished,
            loops: &self.loops,
            self_loops: std::mem::take(&mut self.self_loops),
            duplicates: std::mem::take(&mut self.duplicates),
        });
        self.list_bytes += (self.bytes.len - std::mem::take(&mut self.list_at)) as u64;
        (self.bytes.len, self.weights.len) = (0, 0);
        self.finished.clear();
        self.loops.clear();
        taken
    }
}

/// The contents of [`EncodedLists`], on their way to the file.
pub(super) struct Drained<'a> {
    pub bytes: &'a [u8],
    pub weights: &'a [u8],
    pub finished: &'a [(u64, u32)],
    pub loops: &'a [u32],
    pub self_loops: u64,
    pub duplicates: u64,
}

/// Bytes with room behind them, so that each item takes one store of a whole word.
#[derive(Default)]
struct Packed {
    room: Vec<u8>,
    len: usize,
}

impl Packed {
    /// Appends the given count of low bytes of each word.
    #[inline(always)]
    fn extend(&mut self, words: impl Iterator<Item = (u64, usize)>) {
        let (mut room, mut len) = (&mut self.room[..], self.len);
        for (word, bytes) in words {
            if room.len() < len + 8 {
                room = grow(&mut self.room, len);
            }
            room[len..len + 8].copy_from_slice(&word.to_le_bytes());
            len += bytes;
        }
        self.len = len;
    }

    fn filled(&self) -> &[u8] {
        &self.room[..self.len]
    }
}

#[cold]
fn grow(room: &mut Vec<u8>, len: usize) -> &mut [u8] {
    room.resize(len + (len / 4).clamp(64, 1 << 14), 0);
    room
}
