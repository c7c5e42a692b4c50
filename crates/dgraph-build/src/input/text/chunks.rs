//! Cutting a text file into pieces that threads can parse side by side.

use std::io::Read;

use dgraph_core::{Message, message};

use super::dialect::Dialect;
use super::fields::next_record;
use super::shape::Layout;
use crate::Result;
use crate::batch::MAX_NAME_LEN;
use crate::input::source::Source;

/// The longest record of an edge list. A line of an adjacency list has no limit.
const MAX_RECORD_LEN: usize = 4 * MAX_NAME_LEN;

/// Whole records, except that a long line of an adjacency list is cut into several, each with the
/// line's first field. Only the last of those has a line end.
pub struct Chunks<'a, 'b> {
    source: Source<'a>,
    dialect: &'b Dialect,
    size: usize,
    rest: Vec<u8>,
    /// Chunks that have been parsed, to be filled again.
    spare: Vec<Vec<u8>>,
    /// Why the chunks ended early. Its line is known only once those before it are parsed.
    pub fault: Option<Message>,
}

impl<'a, 'b> Chunks<'a, 'b> {
    pub fn new(source: Source<'a>, dialect: &'b Dialect, size: usize) -> Self {
        Self { source, dialect, size, rest: Vec::new(), spare: Vec::new(), fault: None }
    }

    /// Up to `count` more chunks; none at the end.
    pub fn take(&mut self, count: usize) -> Result<Vec<Vec<u8>>> {
        (0..count).map_while(|_| self.next().transpose()).collect()
    }

    /// Takes back chunks that are done with. Filling them again is faster than touching new memory.
    pub fn reuse(&mut self, chunks: Vec<Vec<u8>>) {
        self.spare = chunks;
    }

    fn next(&mut self) -> Result<Option<Vec<u8>>> {
        if self.fault.is_some() {
            return Ok(None);
        }
        let mut text = self.spare.pop().unwrap_or_default();
        text.clear();
        text.append(&mut self.rest);
        loop {
            let wanted = self.size.saturating_sub(text.len()).max(text.len());
            text.reserve_exact(wanted);
            let read = (&mut self.source).take(wanted as u64).read_to_end(&mut text);
            if read.map_err(|error| self.source.read_error(error))? == 0 {
                return Ok((!text.is_empty()).then_some(text));
            }
            // A chunk grows only while its first record is unfinished, so no other can be too long.
            if text.len() > MAX_RECORD_LEN
                && matches!(self.dialect.layout, Layout::Edges(_))
                && next_record(&text, self.dialect.separator).bytes.len() > MAX_RECORD_LEN
            {
                return Ok(self.refuse(&text));
            }
            if let Some(end) = self.last_record_end(&text) {
                self.rest = text.split_off(end);
                return Ok(Some(text));
            }
            if let Some((first, last)) = self.cut_in_long_line(&text) {
                self.rest = [&text[..first], &text[last..]].concat();
                text.truncate(last);
                return Ok(Some(text));
            }
            // One more byte may be the first half of a CRLF.
            if text.len() > MAX_RECORD_LEN + 1 {
                return Ok(self.refuse(&text));
            }
        }
    }

    /// Ends the chunks at the record that starts `text`, which is too long.
    fn refuse(&mut self, text: &[u8]) -> Option<Vec<u8>> {
        let limit = MAX_RECORD_LEN >> 20;
        self.fault = Some(match self.dialect.layout {
            _ if next_record(text, self.dialect.separator).unclosed => message!(
                "a quote opens here and never closes within {} MiB; close it, or double it",
                limit
            ),
            Layout::Edges(_) => message!(
                "the record is longer than {} MiB; shorten it, or if this is an adjacency list, give `format=adj`",
                limit
            ),
            Layout::Adjacency { .. } => {
                message!("a name is longer than {} bytes; check `separator`", MAX_NAME_LEN)
            }
        });
        None
    }

    fn last_record_end(&self, text: &[u8]) -> Option<usize> {
        // A last CR may be half of a CRLF.
        let text = text.strip_suffix(b"\r").unwrap_or(text);
        let text = &text[..=memchr::memrchr2(b'\n', b'\r', text)?];
        if self.dialect.separator.byte().is_none() || memchr::memchr(b'"', text).is_none() {
            return Some(text.len());
        }
        let mut end = 0;
        while end < text.len() {
            let record = next_record(&text[end..], self.dialect.separator);
            if record.unclosed {
                break;
            }
            end += record.len;
        }
        (end > 0).then_some(end)
    }

    /// The separators after the first field and before the last, in a line that fills `text`.
    fn cut_in_long_line(&self, text: &[u8]) -> Option<(usize, usize)> {
        let (Layout::Adjacency { .. }, separator) = (self.dialect.layout, self.dialect.separator)
        else {
            return None;
        };
        let start = text.iter().position(|byte| !byte.is_ascii_whitespace())?;
        let (mut quoted, mut cuts) = (false, None);
        for (at, &byte) in text.iter().enumerate().skip(start) {
            quoted ^= byte == b'"';
            if !quoted && separator.parts_at(byte) {
                cuts.get_or_insert((at, at)).1 = at;
            }
        }
        cuts.filter(|(first, last)| first < last && text[text.len() - 1] != b'\r')
    }
}
