//! Passing the rows of a sheet, of JSON lines or of part files to the reader of text, so that
//! their columns get roles by the same rules.

use std::io::{self, Cursor, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use dgraph_core::{Message, message};

use super::source::Source;
use super::text;
use crate::report::Decisions;
use crate::sink::Sink;
use crate::{Comments, Error, Format, ReadOptions, Result, Separator};

const BLOCK: usize = 1 << 16;

/// From `line` of the stream on, the lines are those of `path` from its `first`.
struct Origin {
    line: u64,
    path: PathBuf,
    first: u64,
    /// What the file calls a line.
    unit: &'static str,
}

/// The writing end of the stream.
pub struct Relay {
    sender: SyncSender<Vec<u8>>,
    block: Vec<u8>,
    /// Whether the reader has stopped, with an error of its own.
    abandoned: bool,
    lines: u64,
    cells: usize,
    origins: Vec<Origin>,
    folded: bool,
    pub decisions: Decisions,
    pub warnings: Vec<Message>,
}

impl Relay {
    /// Says that the next line is the `first` line, or other `unit`, of `path`.
    pub fn origin(&mut self, path: &Path, unit: &'static str, first: u64) {
        self.origins.push(Origin { line: self.lines + 1, path: path.to_owned(), first, unit });
    }

    fn next_cell(&mut self) -> &mut Vec<u8> {
        self.block.extend((self.cells > 0).then_some(b','));
        self.cells += 1;
        &mut self.block
    }

    /// Adds empty cells until the row has `width`.
    pub fn pad(&mut self, width: usize) {
        while self.cells < width {
            self.next_cell();
        }
    }

    pub fn empty(&mut self) {
        self.next_cell();
    }

    pub fn integer(&mut self, value: impl itoa::Integer) {
        self.next_cell().extend(itoa::Buffer::new().format(value).bytes());
    }

    pub fn real(&mut self, value: f64) {
        if value.fract() == 0.0 && value.abs() < 9e15 {
            return self.integer(value as i64);
        }
        let _ = write!(self.next_cell(), "{value:?}");
    }

    pub fn text(&mut self, text: &str) {
        // A row must stay on one line, or those after it would get wrong numbers.
        self.folded |= text.contains(['\n', '\r']);
        let block = self.next_cell();
        block.push(b'"');
        for byte in text.bytes() {
            match byte {
                b'"' => block.extend(b"\"\""),
                b'\n' | b'\r' => block.push(b' '),
                _ => block.push(byte),
            }
        }
        block.push(b'"');
    }

    /// Adds bytes that are text already, and hold no line end.
    pub fn verbatim(&mut self, bytes: &[u8]) {
        self.block.extend_from_slice(bytes);
    }

    pub fn end_row(&mut self) -> Result<()> {
        self.block.push(b'\n');
        (self.lines, self.cells) = (self.lines + 1, 0);
        if self.block.len() >= BLOCK && self.sender.send(std::mem::take(&mut self.block)).is_err() {
            self.abandoned = true;
            return Err(Error::options("the rows are no longer read"));
        }
        Ok(())
    }
}

struct Blocks(Receiver<Vec<u8>>, Cursor<Vec<u8>>);

impl Read for Blocks {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.1.position() == self.1.get_ref().len() as u64 {
            self.1 = Cursor::new(self.0.recv().unwrap_or_default());
        }
        self.1.read(buffer)
    }
}

/// `options` for rows that are written cell by cell.
pub fn for_cells(options: &ReadOptions) -> ReadOptions {
    ReadOptions {
        format: options.format.filter(|it| matches!(it, Format::Edges | Format::Adjacency)),
        separator: Some(Separator::Comma),
        comments: Some(Comments::Never),
        ..options.clone()
    }
}

/// Reads what `write` puts in its relay, as a text file called `name` that stands for `path`.
pub fn read(
    (path, name): (&Path, &str),
    options: &ReadOptions,
    sink: &mut Sink<'_>,
    write: impl FnOnce(&mut Relay) -> Result<()> + Send,
) -> Result<(Format, Decisions)> {
    let (sender, receiver) = sync_channel(4);
    let (block, origins, decisions, warnings) = Default::default();
    let (abandoned, lines, cells, folded) = Default::default();
    let mut relay =
        Relay { sender, block, abandoned, lines, cells, origins, folded, decisions, warnings };
    let earlier = sink.warnings.len();
    let (read, (written, relay)) = std::thread::scope(|scope| {
        let writer = scope.spawn(move || {
            let written = write(&mut relay);
            // Dropping the sender ends the stream.
            let sender = std::mem::replace(&mut relay.sender, sync_channel(0).0);
            let _ = sender.send(std::mem::take(&mut relay.block));
            (written, relay)
        });
        let source = Source::new(path, name, Blocks(receiver, Cursor::default()));
        let read = text::read(source, options, sink);
        (read, writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    });
    if !relay.abandoned {
        written?;
    }
    let places = Places { path, origins: &relay.origins };
    let (format, said) = read.map_err(|error| places.error(error))?;
    sink.warnings[earlier..].iter_mut().for_each(|it| *it = places.message(it));
    sink.warnings.extend(relay.warnings);
    let mut decisions = relay.decisions;
    let is_ours = |it: &&String| {
        relay.origins.iter().any(|it| it.first == 0 || it.unit == "row")
            && it.ends_with(" separator")
    };
    decisions.extend(said.iter().filter(|it| !is_ours(it)).map(|it| places.text(it)));
    decisions.extend(relay.folded.then(|| "line breaks in cells read as spaces".to_owned()));
    Ok((format, decisions))
}

/// Turns the lines of the stream back into places in the files.
struct Places<'a> {
    path: &'a Path,
    origins: &'a [Origin],
}

impl Places<'_> {
    fn find(&self, line: u64) -> Option<(&Origin, u64)> {
        let origin = self.origins.iter().rfind(|it| it.line <= line)?;
        Some((origin, (origin.first + line - origin.line).max(1)))
    }

    fn error(&self, error: Error) -> Error {
        let Error::Input { line, message, .. } = &error else { return error };
        let message = self.message(message);
        match line.and_then(|line| self.find(line)) {
            Some((origin, line)) if origin.unit == "line" => {
                Error::at_line(&origin.path, line, message)
            }
            Some((origin, row)) => Error::input(&origin.path, message!("row {}: ", row) + message),
            None => Error::input(self.path, message),
        }
    }

    /// Renumbers each `line 12` outside quoted input.
    fn text(&self, text: &str) -> String {
        let mut pieces = text.split("line ");
        let mut out = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let rest = piece.trim_start_matches(|c: char| c.is_ascii_digit());
            let is_prose =
                out.matches('`').count().is_multiple_of(2) && !out.ends_with(char::is_alphabetic);
            let line = piece[..piece.len() - rest.len()].parse().ok().filter(|_| is_prose);
            out += &match line.and_then(|line| self.find(line)) {
                Some((Origin { path, unit, .. }, line)) => match path.strip_prefix(self.path) {
                    Ok(part) if path != self.path => {
                        format!("{unit} {line} of {}{rest}", part.display())
                    }
                    _ => format!("{unit} {line}{rest}"),
                },
                None => format!("line {piece}"),
            };
        }
        out
    }

    /// The same for the text of `message`, whose serialised form keeps its settings apart.
    fn message(&self, message: &Message) -> Message {
        let mut parts = serde_json::to_value(message).unwrap_or_default();
        let mut joined: Vec<serde_json::Value> = Vec::new();
        for part in parts.as_array_mut().map(std::mem::take).unwrap_or_default() {
            match (joined.last_mut().and_then(|it| it.get_mut("Text")), part["Text"].as_str()) {
                (Some(serde_json::Value::String(text)), Some(more)) => text.push_str(more),
                _ => joined.push(part),
            }
        }
        for text in joined.iter_mut().filter_map(|it| it.get_mut("Text")) {
            *text = self.text(text.as_str().unwrap_or_default()).into();
        }
        serde_json::from_value(joined.into()).unwrap_or_else(|_| message.clone())
    }
}
