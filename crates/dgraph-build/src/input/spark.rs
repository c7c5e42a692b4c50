//! Spark's CSV, which writes `\"` and `\\` within quotes where other writers double the quote.

use std::io::{self, BufRead};

/// Whether Spark can have written all of `chunk`. It leaves the header bare, unlike Arrow, and
/// has no other use for a backslash within quotes, nor for a quote outside them.
pub fn wrote(chunk: impl BufRead, separator: u8) -> io::Result<bool> {
    #[derive(Clone, Copy, PartialEq)]
    enum At {
        Start,
        Bare,
        Quoted,
        Escape,
        Closed,
    }
    let mut at = At::Start;
    for (place, byte) in chunk.bytes().enumerate() {
        at = match (at, byte?) {
            (At::Start, b'"') if place > 0 => At::Quoted,
            (At::Quoted, b'\\') => At::Escape,
            (At::Quoted, b'"') => At::Closed,
            (At::Quoted, _) | (At::Escape, b'"' | b'\\') => At::Quoted,
            (At::Escape, _) | (_, b'"') => return Ok(false),
            (_, byte) if [separator, b'\n', b'\r'].contains(&byte) => At::Start,
            (At::Closed, _) => return Ok(false),
            _ => At::Bare,
        };
    }
    Ok(!matches!(at, At::Quoted | At::Escape))
}

/// Rewrites `line` as common CSV, in as many bytes or fewer. It starts within quotes if `quoted`.
pub fn to_common(line: &[u8], mut quoted: bool) -> Vec<u8> {
    let (mut common, mut bytes) = (Vec::with_capacity(line.len()), line.iter().copied());
    while let Some(byte) = bytes.next() {
        quoted ^= byte == b'"';
        match (quoted && byte == b'\\').then(|| bytes.next()).flatten() {
            Some(b'"') => common.extend(b"\"\""),
            escaped => common.push(escaped.unwrap_or(byte)),
        }
    }
    common
}
