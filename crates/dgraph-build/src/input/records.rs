//! What the formats with names on plain lines share: SIF, Pajek and GDF.

use std::borrow::Cow;
use std::io::{BufRead, BufReader};
use std::path::Path;

use dgraph_core::{Message, message};

use super::encoding::decode;
use super::source::Source;
use crate::sink::Sink;
use crate::{Error, Result};

/// Enough for a row of a matrix, or for a vertex with a million neighbours.
const MAX_LINE_LEN: usize = 16 << 20;

/// Gives a file line by line, whatever ends its lines.
pub struct Records<'a> {
    input: BufReader<Source<'a>>,
    after_return: bool,
    /// The current line, from 1.
    pub line: u64,
}

impl<'a> Records<'a> {
    pub fn new(source: Source<'a>) -> Self {
        Self { input: BufReader::with_capacity(1 << 16, source), after_return: false, line: 0 }
    }

    /// Puts the next line that is not blank into `text`. Returns whether there was one.
    pub fn next(&mut self, text: &mut Vec<u8>) -> Result<bool> {
        loop {
            text.clear();
            if !self.append(text)? {
                return Ok(false);
            } else if !matches!(text.trim_ascii(), [] | [0x1a]) {
                return Ok(true);
            }
        }
    }

    /// Adds the next line, without its end, to `text`. Returns whether there was one.
    pub fn append(&mut self, text: &mut Vec<u8>) -> Result<bool> {
        let mut started = false;
        loop {
            if let Err(error) = self.input.fill_buf() {
                return Err(self.input.get_ref().read_error(error));
            }
            let bytes = self.input.buffer();
            if bytes.is_empty() {
                return Ok(started);
            } else if std::mem::take(&mut self.after_return) && bytes[0] == b'\n' {
                self.input.consume(1);
                continue;
            }
            self.line += u64::from(!started);
            started = true;
            let end = memchr::memchr3(b'\n', b'\r', 0, bytes);
            let len = end.unwrap_or(bytes.len());
            if text.len() + len > MAX_LINE_LEN {
                let problem =
                    message!("the line is longer than {} bytes; check `format`", MAX_LINE_LEN);
                return Err(self.fault(problem));
            } else if bytes.get(len) == Some(&0) {
                return Err(self.fault(message!("this is not text; check `format` and `encoding`")));
            }
            text.extend_from_slice(&bytes[..len]);
            self.after_return = bytes.get(len) == Some(&b'\r');
            self.input.consume(len + usize::from(end.is_some()));
            if end.is_some() {
                return Ok(true);
            }
        }
    }

    pub fn path(&self) -> &Path {
        &self.input.get_ref().path
    }

    pub fn fault(&self, problem: impl Into<Message>) -> Error {
        Error::at_line(self.path(), self.line.max(1), problem)
    }
}

/// Decodes names, and remembers the first line with one beyond ASCII in each encoding.
#[derive(Default)]
pub struct Charset {
    utf8: Option<u64>,
    legacy: Option<u64>,
}

impl Charset {
    pub fn decode<'b>(&mut self, name: &'b [u8], line: u64) -> Cow<'b, str> {
        let text = decode(name);
        if let Cow::Owned(_) = text {
            self.legacy.get_or_insert(line);
        } else if self.utf8.is_none() && !name.is_ascii() {
            self.utf8 = Some(line);
        }
        text
    }

    /// Warns of names that were not UTF-8, and fails if others were.
    pub fn finish(&self, path: &Path, sink: &mut Sink<'_>) -> Result<()> {
        let Some(legacy) = self.legacy else { return Ok(()) };
        if let Some(utf8) = self.utf8 {
            let problem = message!(
                "this line is not UTF-8, but line {} is; save the file in one encoding, or name it with `encoding`",
                utf8
            );
            return Err(Error::at_line(path, legacy, problem));
        }
        sink.warnings.push(message!("{}: line {} is not UTF-8, so names are read as Windows-1252; if they look wrong, give `encoding`", path.display(), legacy));
        Ok(())
    }
}
