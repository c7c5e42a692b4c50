//! The pairs of a key and a value that GML is made of.

use std::io::{BufRead, BufReader};
use std::path::Path;

use dgraph_core::{Message, message};

use crate::batch::MAX_NAME_LEN;
use crate::error::quote;
use crate::input::source::Source;
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
pub enum Value {
    /// A number, or another word without quotes.
    Bare,
    Quoted,
    /// Its pairs follow.
    List,
}

pub struct Lexer<'a> {
    input: BufReader<Source<'a>>,
    pub key: Vec<u8>,
    /// The value, unless it is a list. It stops one byte past [`MAX_NAME_LEN`], so that an
    /// embedded picture takes no memory.
    pub text: Vec<u8>,
    pub line: u64,
    /// Gephi neither quotes ids nor escapes labels, but gives each a line.
    pub is_from_gephi: bool,
    after_return: bool,
    /// How many lists are open.
    depth: u64,
}

impl<'a> Lexer<'a> {
    pub fn new(source: Source<'a>) -> Self {
        let input = BufReader::with_capacity(1 << 16, source);
        Self {
            input,
            key: Vec::new(),
            text: Vec::new(),
            line: 1,
            is_from_gephi: false,
            after_return: false,
            depth: 0,
        }
    }

    /// Passes over bytes while `keep_going`, adding them to the text if `collect`. Returns the
    /// next byte.
    #[inline]
    fn scan(&mut self, collect: bool, keep_going: impl Fn(u8) -> bool) -> Result<Option<u8>> {
        loop {
            if let Err(error) = self.input.fill_buf() {
                return Err(self.input.get_ref().read_error(error));
            }
            let (bytes, mut len) = (self.input.buffer(), 0);
            while len < bytes.len() && keep_going(bytes[len]) {
                let byte = bytes[len];
                self.line += u64::from(byte == b'\r' || byte == b'\n' && !self.after_return);
                self.after_return = byte == b'\r';
                len += 1;
            }
            if collect {
                self.text.extend_from_slice(&bytes[..len.min(MAX_NAME_LEN + 1 - self.text.len())]);
            }
            let (next, at_end) = (bytes.get(len).copied(), bytes.is_empty());
            self.input.consume(len);
            if next.is_some() || at_end {
                self.after_return = false;
                return Ok(next);
            }
        }
    }

    /// Passes over blanks and comments, and returns the next byte.
    #[inline]
    fn start(&mut self) -> Result<Option<u8>> {
        loop {
            match self.scan(false, |byte| byte.is_ascii_whitespace() || byte == 0x1a)? {
                Some(b'#') => self.scan(false, |byte| byte != b'\n' && byte != b'\r')?,
                next => return Ok(next),
            };
        }
    }

    #[inline]
    fn word(&mut self) -> Result<()> {
        self.text.clear();
        self.scan(true, |byte| byte > b' ' && !matches!(byte, b'[' | b']' | b'"')).map(drop)
    }

    /// Reads the next pair of the open list, or else the end of that list or of the file.
    pub fn pair(&mut self) -> Result<Option<Value>> {
        match self.start()? {
            None if self.depth == 0 => return Ok(None),
            None => return Err(self.fault("the file ends inside a list; get a whole copy")),
            Some(b']') if self.depth > 0 => {
                self.input.consume(1);
                self.depth -= 1;
                return Ok(None);
            }
            Some(first) => {
                self.word()?;
                if !(first.is_ascii_alphabetic() || first == b'_' || !first.is_ascii()) {
                    let found =
                        if self.text.is_empty() { quote([first]) } else { quote(&self.text) };
                    return Err(self.fault(message!(
                        "{} stands where a key should; fix the quotes or brackets before it, or check `format`",
                        found
                    )));
                }
                std::mem::swap(&mut self.key, &mut self.text);
            }
        }
        self.value().map(Some)
    }

    fn value(&mut self) -> Result<Value> {
        self.text.clear();
        match self.start()? {
            Some(b'[') => {
                self.input.consume(1);
                self.depth += 1;
                Ok(Value::List)
            }
            Some(_)
                if self.is_from_gephi
                    && matches!(&self.key[..], b"id" | b"source" | b"target" | b"label") =>
            {
                self.scan(true, |byte| byte != b'\n' && byte != b'\r')?;
                self.text.truncate(self.text.trim_ascii_end().len());
                let [b'"', inner @ .., b'"'] = &self.text[..] else { return Ok(Value::Bare) };
                self.text = inner.to_vec();
                Ok(Value::Quoted)
            }
            Some(b'"') => {
                let line = self.line;
                self.input.consume(1);
                if self.scan(true, |byte| byte != b'"')?.is_none() {
                    let problem = "a quote is never closed; close it, or get a whole copy";
                    return Err(Error::at_line(self.path(), line, problem));
                }
                self.input.consume(1);
                Ok(Value::Quoted)
            }
            _ => {
                self.word()?;
                // Taking these for values would lose what follows them.
                if matches!(&self.text[..], b"" | b"node" | b"edge" | b"source" | b"target") {
                    let key = quote(&self.key);
                    return Err(self.fault(format!("the key {key} has no value; give it one")));
                }
                Ok(Value::Bare)
            }
        }
    }

    /// Passes over the rest of `value`, without recursion, so that any depth will do.
    pub fn skip(&mut self, value: Value) -> Result<()> {
        let depth = self.depth;
        while value == Value::List && self.depth >= depth {
            self.pair()?;
        }
        Ok(())
    }

    /// Whether the value that has just been read ends its line.
    pub fn ends_line(&mut self) -> Result<bool> {
        Ok(matches!(self.scan(false, |_| false)?, Some(b'\n' | b'\r')))
    }

    pub fn path(&self) -> &Path {
        &self.input.get_ref().path
    }

    pub fn fault(&self, problem: impl Into<Message>) -> Error {
        Error::at_line(self.path(), self.line, problem)
    }
}
