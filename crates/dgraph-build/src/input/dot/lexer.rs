//! The tokens of DOT.

use std::io::{BufRead, BufReader};

use dgraph_core::Message;

use crate::batch::MAX_NAME_LEN;
use crate::error::quote;
use crate::input::source::Source;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token {
    /// A name, a number, or a quoted or HTML string. Its text is in [`Lexer::text`].
    Id,
    Strict,
    Graph,
    Digraph,
    Subgraph,
    Node,
    Edge,
    /// `->`
    Arrow,
    /// `--`
    Line,
    Mark(u8),
    End,
}

/// Stands on one token.
pub struct Lexer<'a> {
    input: BufReader<Source<'a>>,
    line: u64,
    /// The line on which the token starts.
    token_line: u64,
    pub token: Token,
    /// How many tokens have been read.
    pub tokens: usize,
    /// A value is cut off just past [`MAX_NAME_LEN`]: a label may be longer, as nothing needs it.
    pub text: Vec<u8>,
}

impl<'a> Lexer<'a> {
    pub fn new(source: Source<'a>) -> Self {
        Self {
            input: BufReader::with_capacity(1 << 16, source),
            line: 1,
            token_line: 1,
            token: Token::End,
            tokens: 0,
            text: Vec::new(),
        }
    }

    pub fn fault(&self, problem: impl Into<Message>) -> Error {
        Error::at_line(&self.input.get_ref().path, self.line, problem)
    }

    #[inline]
    fn peek(&mut self) -> Result<Option<u8>> {
        match self.input.fill_buf() {
            Ok(bytes) => Ok(bytes.first().copied()),
            Err(error) => Err(self.input.get_ref().read_error(error)),
        }
    }

    #[inline]
    fn take_if(&mut self, wanted: impl FnOnce(u8) -> bool) -> Result<Option<u8>> {
        let byte = self.peek()?.filter(|&byte| wanted(byte));
        self.input.consume(byte.iter().len());
        self.line += u64::from(byte == Some(b'\n'));
        Ok(byte)
    }

    fn take_inside(&mut self, what: &str, opened: u64) -> Result<u8> {
        let problem =
            || format!("the file ends inside the {what} that opens on line {opened}; close it");
        self.take_if(|_| true)?.ok_or_else(|| self.fault(problem()))
    }

    #[inline]
    fn keep(&mut self, byte: u8) -> Result<()> {
        if self.text.len() <= MAX_NAME_LEN {
            self.text.push(byte);
        }
        // `token` is still the one before.
        if self.text.len() > MAX_NAME_LEN && self.token != Token::Mark(b'=') {
            return Err(self.too_long("name"));
        }
        Ok(())
    }

    /// The error for the current token, a `what`, having outgrown [`MAX_NAME_LEN`].
    #[cold]
    pub fn too_long(&self, what: &str) -> Error {
        let text = quote(&self.text);
        let problem = format!("the {what} {text} is longer than {MAX_NAME_LEN} bytes; shorten it");
        Error::at_line(&self.input.get_ref().path, self.token_line, problem)
    }

    /// Moves to the next token.
    pub fn advance(&mut self) -> Result<()> {
        self.skip_space()?;
        self.text.clear();
        self.tokens += 1;
        self.token_line = self.line;
        self.token = match self.take_if(|_| true)? {
            None => Token::End,
            Some(opener @ (b'"' | b'<')) => self.strings(opener)?,
            Some(b'-') if self.take_if(|byte| byte == b'>')?.is_some() => Token::Arrow,
            Some(b'-') if self.take_if(|byte| byte == b'-')?.is_some() => Token::Line,
            Some(first @ (b'-' | b'.' | b'0'..=b'9')) => self.numeral(first)?,
            Some(first) if is_letter(first) => self.word(first)?,
            Some(mark) => Token::Mark(mark),
        };
        Ok(())
    }

    fn skip_space(&mut self) -> Result<()> {
        while let Some(byte) =
            self.take_if(|byte| byte.is_ascii_whitespace() || byte == b'#' || byte == b'/')?
        {
            if byte == b'/' && self.take_if(|byte| byte == b'*')?.is_some() {
                let opened = self.line;
                while self.take_inside("comment", opened)? != b'*'
                    || self.take_if(|byte| byte == b'/')?.is_none()
                {}
            } else if byte == b'/' && self.peek()? != Some(b'/') {
                return Err(self.fault("a stray `/`; put the name in double quotes"));
            } else if !byte.is_ascii_whitespace() {
                while self.take_if(|byte| byte != b'\n' && byte != b'\r')?.is_some() {}
            }
        }
        Ok(())
    }

    /// Quoted or HTML strings, joined by `+`. The first has been opened.
    fn strings(&mut self, mut opener: u8) -> Result<Token> {
        loop {
            if opener == b'"' { self.quoted() } else { self.html() }?;
            self.skip_space()?;
            if self.take_if(|byte| byte == b'+')?.is_none() {
                return Ok(Token::Id);
            }
            self.skip_space()?;
            opener = self.take_if(|byte| matches!(byte, b'"' | b'<'))?.ok_or_else(|| {
                self.fault("`+` joins only quoted strings; quote what follows it")
            })?;
        }
    }

    /// Only `\"` and a backslash before a line end are escapes, but `\\` is taken as a pair.
    fn quoted(&mut self) -> Result<()> {
        loop {
            match self.take_inside("string", self.token_line)? {
                b'\\' => match self.take_if(|byte| matches!(byte, b'"' | b'\\' | b'\n' | b'\r'))? {
                    Some(b'"') => self.keep(b'"')?,
                    Some(b'\\') => (0..2).try_for_each(|_| self.keep(b'\\'))?,
                    Some(b'\r') => _ = self.take_if(|byte| byte == b'\n')?,
                    Some(_) => {}
                    None => self.keep(b'\\')?,
                },
                b'"' => return Ok(()),
                byte => self.keep(byte)?,
            }
        }
    }

    fn html(&mut self) -> Result<()> {
        let mut depth = 1u64;
        loop {
            let byte = self.take_inside("HTML string", self.token_line)?;
            depth = depth + u64::from(byte == b'<') - u64::from(byte == b'>');
            if depth == 0 {
                return Ok(());
            }
            self.keep(byte)?;
        }
    }

    /// As in Graphviz, a letter after the digits starts another token.
    fn numeral(&mut self, first: u8) -> Result<Token> {
        self.keep(first)?;
        let mut has_point = first == b'.';
        while let Some(byte) =
            self.take_if(|byte| byte.is_ascii_digit() || byte == b'.' && !has_point)?
        {
            has_point |= byte == b'.';
            self.keep(byte)?;
        }
        // Programs print a value such as `1e-05` unquoted, and it must not be taken for 1.
        if self.token == Token::Mark(b'=') && self.take_if(|byte| byte | 0x20 == b'e')?.is_some() {
            self.keep(b'e')?;
            while let Some(byte) = self.take_if(|byte| matches!(byte, b'0'..=b'9' | b'+' | b'-'))? {
                self.keep(byte)?;
            }
        }
        Ok(if self.text.iter().any(u8::is_ascii_digit) { Token::Id } else { Token::Mark(first) })
    }

    fn word(&mut self, first: u8) -> Result<Token> {
        self.keep(first)?;
        while let Some(byte) = self.take_if(|byte| is_letter(byte) || byte.is_ascii_digit())? {
            self.keep(byte)?;
        }
        use Token::{Digraph, Edge, Graph, Node, Strict, Subgraph};
        let keywords = [
            ("strict", Strict),
            ("graph", Graph),
            ("digraph", Digraph),
            ("subgraph", Subgraph),
            ("node", Node),
            ("edge", Edge),
        ];
        Ok(keywords
            .iter()
            .find(|(word, _)| self.text.eq_ignore_ascii_case(word.as_bytes()))
            .map_or(Token::Id, |it| it.1))
    }
}

fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || byte == b'_' || byte >= 0x80
}
