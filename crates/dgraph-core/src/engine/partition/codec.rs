//! The bytes of a message: a note, then each value after its vertex, coded as in a neighbour list.

use bincode::Options;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::varint::{Cursor, word_at};
use crate::{ClusterFault, Error, Result};

/// How values of one type travel.
pub trait Coding<T> {
    fn write(&self, value: &T, out: &mut Vec<u8>) -> bincode::Result<()>;
    fn read(&self, bytes: &mut &[u8]) -> bincode::Result<T>;
}

/// For a type that is known to be serialisable.
pub struct Serde;

fn encoding() -> impl Options {
    bincode::options().with_fixint_encoding().allow_trailing_bytes()
}

impl<T: Serialize + DeserializeOwned> Coding<T> for Serde {
    #[inline(always)]
    fn write(&self, value: &T, out: &mut Vec<u8>) -> bincode::Result<()> {
        encoding().serialize_into(out, value)
    }

    #[inline(always)]
    fn read(&self, bytes: &mut &[u8]) -> bincode::Result<T> {
        encoding().deserialize_from(bytes)
    }
}

/// Carries that knowledge into code that does not have it.
pub struct Codec<T> {
    write: fn(&T, &mut Vec<u8>) -> bincode::Result<()>,
    read: fn(&mut &[u8]) -> bincode::Result<T>,
}

impl<T: Serialize + DeserializeOwned> Default for Codec<T> {
    fn default() -> Self {
        Self { write: |value, out| Serde.write(value, out), read: |bytes| Serde.read(bytes) }
    }
}

impl<T> Coding<T> for Codec<T> {
    fn write(&self, value: &T, out: &mut Vec<u8>) -> bincode::Result<()> {
        (self.write)(value, out)
    }

    fn read(&self, bytes: &mut &[u8]) -> bincode::Result<T> {
        (self.read)(bytes)
    }
}

impl<T> Codec<T> {
    /// Whether `a` and `b` would arrive as the same value. `scratch` is any buffer.
    pub fn same(&self, a: &T, b: &T, scratch: &mut Vec<u8>) -> bool {
        scratch.clear();
        let half = self.write(a, scratch).map(|()| scratch.len());
        matches!((half, self.write(b, scratch)), (Ok(half), Ok(())) if scratch[..half] == scratch[half..])
    }
}

/// `values` are ascending.
pub fn encode<T>(
    coding: &impl Coding<T>,
    note: &impl Serialize,
    mut values: impl Iterator<Item = (u32, T)>,
) -> Result<Vec<u8>> {
    let mut write = || {
        let (mut message, mut cursor) = (encoding().serialize(note)?, Cursor::new(0));
        values.try_for_each(|(vertex, value)| {
            let (word, len) = cursor.encode(vertex);
            // A copy of fixed size is one store; one of `len` bytes would be a call.
            message.extend_from_slice(&word.to_le_bytes());
            message.truncate(message.len() - 8 + len);
            coding.write(&value, &mut message)
        })?;
        message.extend([0; 8]);
        Ok(message)
    };
    write().map_err(|error: bincode::Error| {
        let problem = format!("a value cannot be serialised ({error}); fix its Serialize");
        Error::cluster(ClusterFault::Failed, problem)
    })
}

/// Hands each value to `set`, if its vertex is below `vertices`, and returns the note.
pub fn decode<T, N: DeserializeOwned>(
    coding: &impl Coding<T>,
    mut message: &[u8],
    vertices: u32,
    mut set: impl FnMut(u32, T),
) -> Result<N> {
    let garbled = || {
        let problem = "a message from another process makes no sense; run the same program on all";
        Error::cluster(ClusterFault::Mismatch, problem)
    };
    let (limited, mut cursor) = (encoding().with_limit(message.len() as u64), Cursor::new(0));
    let note = limited.deserialize_from(&mut message).map_err(|_| garbled())?;
    while message.len() > 8 {
        let (vertex, taken) = cursor.step(word_at(message, 0));
        message = &message[taken..];
        let value = coding.read(&mut message).ok().filter(|_| vertex < vertices);
        set(vertex, value.ok_or_else(garbled)?);
    }
    Ok(note)
}
