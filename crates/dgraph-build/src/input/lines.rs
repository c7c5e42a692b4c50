//! Reading the formats whose lines are plain words: Matrix Market, DIMACS and METIS.

use std::io::{BufRead, BufReader};
use std::str::FromStr;

use dgraph_core::{Message, message};

use super::source::Source;
use crate::error::quote;
use crate::{Error, Result};

/// No word of these formats is nearly as long.
const MAX_WORD_LEN: usize = 1024;

/// Gives a file word by word, so that a line of any length takes no memory.
pub struct Words<'a> {
    input: BufReader<Source<'a>>,
    word: Vec<u8>,
    /// The current line, from 1; 0 before the first.
    line: u64,
}

impl<'a> Words<'a> {
    pub fn new(source: Source<'a>) -> Self {
        Self { input: BufReader::with_capacity(1 << 16, source), word: Vec::new(), line: 0 }
    }

    /// Passes over bytes while `keep_going`, collecting them if `collect`. Returns the next byte.
    #[inline]
    fn scan(&mut self, collect: bool, keep_going: impl Fn(u8) -> bool) -> Result<Option<u8>> {
        loop {
            if let Err(error) = self.input.fill_buf() {
                return Err(self.input.get_ref().read_error(error));
            }
            let bytes = self.input.buffer();
            let len = bytes.iter().position(|&byte| !keep_going(byte)).unwrap_or(bytes.len());
            let (next, at_end) = (bytes.get(len).copied(), bytes.is_empty());
            if collect {
                self.word.extend_from_slice(&bytes[..len]);
                if self.word.len() > MAX_WORD_LEN {
                    return Err(self
                        .fault(message!("{} is far too long; check `format`", quote(&self.word))));
                }
            }
            self.input.consume(len);
            if next.is_some() || at_end {
                return Ok(next);
            }
        }
    }

    /// Moves to the next line, and returns its first byte that is no blank, if there is a line.
    /// For an empty line that is its end.
    pub fn next_line(&mut self) -> Result<Option<u8>> {
        if self.line > 0 {
            let Some(end) = self.scan(false, |byte| byte != b'\n' && byte != b'\r')? else {
                return Ok(None);
            };
            self.input.consume(1);
            if end == b'\r' && self.scan(false, |_| false)? == Some(b'\n') {
                self.input.consume(1);
            }
        }
        if self.scan(false, |_| false)?.is_none() {
            return Ok(None);
        }
        self.line += 1;
        Ok(Some(self.skip_blanks()?.unwrap_or(b'\n')))
    }

    /// Moves to the next line that is neither empty nor starts with one of `markers`.
    pub fn next_data_line(&mut self, markers: &[u8]) -> Result<bool> {
        while let Some(first) = self.next_line()? {
            if !matches!(first, b'\n' | b'\r' | 0x1a) && !markers.contains(&first) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn skip_blanks(&mut self) -> Result<Option<u8>> {
        self.scan(false, |byte| byte == b' ' || byte == b'\t')
    }

    /// The next word of the line.
    #[inline]
    pub fn word(&mut self) -> Result<Option<&[u8]>> {
        self.skip_blanks()?;
        self.word.clear();
        self.scan(true, |byte| !matches!(byte, b' ' | b'\t' | b'\n' | b'\r'))?;
        Ok((!self.word.is_empty()).then_some(&self.word))
    }

    /// The next word of the line as a number, which is `what`.
    #[inline]
    pub fn optional<T: FromStr>(&mut self, what: &str) -> Result<Option<T>> {
        let Some(word) = self.word()? else { return Ok(None) };
        // Fortran writes its exponents with a D.
        let parse =
            |text: &str| text.parse().or_else(|_| text.replace(['d', 'D'], "e").parse()).ok();
        match std::str::from_utf8(word).ok().and_then(parse) {
            Some(number) => Ok(Some(number)),
            None => Err(self.fault(message!(
                "{} is not {}; fix the line, or check `format`",
                quote(&self.word),
                what
            ))),
        }
    }

    #[inline]
    pub fn required<T: FromStr>(&mut self, what: &str) -> Result<T> {
        self.optional(what)?
            .ok_or_else(|| self.fault(format!("the line ends where {what} should be; complete it")))
    }

    /// `vertex`, if it is among the `count` that are numbered from 1.
    #[inline]
    pub fn within(&self, vertex: u64, count: u64) -> Result<u64> {
        match (1..=count).contains(&vertex) {
            true => Ok(vertex),
            false => Err(self.fault(format!(
                "the vertex {vertex} is not from 1 to {count}; fix it or the header"
            ))),
        }
    }

    pub fn expect_end(&mut self) -> Result<()> {
        match self.word()?.map(quote) {
            Some(word) => {
                Err(self.fault(format!("{word} is one field too many; fix the line or the header")))
            }
            None => Ok(()),
        }
    }

    /// Fails unless the file held as many `things` as its header said.
    pub fn expect_count(&self, things: &str, declared: u64, found: u64) -> Result<()> {
        match declared == found {
            true => Ok(()),
            false => Err(self.fault(format!(
                "the header declares {declared} {things}, but the file holds {found}; get a whole copy, or fix the header"
            ))),
        }
    }

    /// Declares the vertices 1 to `count`, which the current line has stated.
    pub fn declare(&self, count: u64, sink: &mut crate::sink::Sink<'_>) -> Result<()> {
        let blame = |error| self.fault(format!("the header declares {count} vertices: {error}"));
        sink.vertex_range(1, count).map_err(|error| error.of_header(count, blame))
    }

    pub fn fault(&self, problem: impl Into<Message>) -> Error {
        Error::at_line(&self.input.get_ref().path, self.line.max(1), problem)
    }
}
