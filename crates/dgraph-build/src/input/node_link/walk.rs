//! The outer object of a node-link file, taken apart without holding its lists.

use std::cell::Cell;
use std::fmt;
use std::io::{self, BufReader, Read};

use serde::Deserializer;
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::Value;

use crate::input::non_finite::NonFinite;
use crate::input::source::Source;
use crate::{Error, Result};

/// About the longest node or link, and the longest value that is passed over.
const MAX_ITEM: usize = 4 << 20;
const MAX_SKIPPED: usize = 64 << 20;

pub enum Item {
    Directed(bool),
    Node(Value),
    Link(Value),
}

/// Shows each item of the file to `visit`. An [`Error::Input`] from that gets the place.
pub fn walk(mut source: Source<'_>, visit: &mut dyn FnMut(Item) -> Result<()>) -> Result<()> {
    let room = Cell::new(MAX_ITEM);
    let mut walk = Walk { visit, room: &room, failure: None };
    let reader = BufReader::with_capacity(
        1 << 16,
        Limited { inner: &mut source, room: &room, words: NonFinite::default() },
    );
    let mut json = serde_json::Deserializer::from_reader(reader);
    let outcome =
        json.deserialize_map(&mut walk).and_then(|has_links| json.end().map(|()| has_links));
    let error = match outcome {
        Ok(true) => return Ok(()),
        Ok(false) => {
            let problem = "this JSON has no list named \"links\" or \"edges\" at its top; \
                           save the graph in node-link form";
            return Err(Error::input(&source.path, problem));
        }
        Err(error) => error,
    };
    let (line, column) = (error.line() as u64, error.column());
    let problem = match walk.failure {
        Some(Error::Input { message, .. }) => message,
        Some(other) => return Err(other),
        None if room.get() == 0 => {
            "a node or link is longer than 4 MiB, or another value than 64 MiB; shorten it".into()
        }
        None if error.is_io() => return Err(source.read_error(error.into())),
        None if error.is_eof() => "the JSON ends too soon; get a whole copy of the file".into(),
        None => {
            let cause = error.to_string();
            let cause = cause.rsplit_once(" at line ").map_or(&*cause, |it| it.0);
            let cause: String = cause.chars().take(160).collect();
            format!("this is not node-link JSON ({cause}); fix it there").into()
        }
    };
    // Such files are often one line. The parser gives no place for a failed read.
    Err(match line {
        0 => Error::input(&source.path, problem),
        _ => Error::at_line(
            &source.path,
            line,
            dgraph_core::message!("column {}: ", column) + problem,
        ),
    })
}

/// Fails once `room` bytes have been read.
struct Limited<'a, R> {
    inner: R,
    words: NonFinite,
    room: &'a Cell<usize>,
}

impl<R: Read> Read for Limited<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.room.get() == 0 {
            return Err(io::ErrorKind::Other.into());
        }
        let len = self.inner.read(buffer)?;
        self.words.rewrite(&mut buffer[..len]);
        self.room.set(self.room.get().saturating_sub(len));
        Ok(len)
    }
}

struct Walk<'a> {
    visit: &'a mut dyn FnMut(Item) -> Result<()>,
    room: &'a Cell<usize>,
    /// Why `visit` stopped the parser.
    failure: Option<Error>,
}

impl Walk<'_> {
    fn show<E: de::Error>(&mut self, item: Item) -> Result<(), E> {
        self.room.set(MAX_ITEM);
        (self.visit)(item).map_err(|error| {
            self.failure = Some(error);
            E::custom("stopped")
        })
    }
}

impl<'de> Visitor<'de> for &mut Walk<'_> {
    /// Whether there was a list of links.
    type Value = bool;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object with nodes and links")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<bool, A::Error> {
        let mut has_links = false;
        while let Some(key) = map.next_key::<String>()? {
            match &*key {
                "directed" => self.show(Item::Directed(map.next_value()?))?,
                // As Gephi and graphology write it.
                "options" => {
                    if let Some("directed" | "mixed") = map.next_value::<Value>()?["type"].as_str()
                    {
                        self.show(Item::Directed(true))?;
                    }
                }
                "nodes" => map.next_value_seed(List(self, Item::Node))?,
                "links" | "edges" if has_links => {
                    return Err(de::Error::custom("a second list of links or edges"));
                }
                "links" | "edges" => {
                    has_links = true;
                    map.next_value_seed(List(self, Item::Link))?;
                }
                _ => {
                    self.room.set(MAX_SKIPPED);
                    map.next_value::<IgnoredAny>()?;
                }
            }
            self.room.set(MAX_ITEM);
        }
        Ok(has_links)
    }
}

struct List<'a, 'b>(&'a mut Walk<'b>, fn(Value) -> Item);

impl<'de> DeserializeSeed<'de> for List<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for List<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        while let Some(value) = list.next_element()? {
            self.0.show(self.1(value))?;
        }
        Ok(())
    }
}

/// Whether `text` opens an object with a list of nodes or links, or one too long to be a row.
pub fn starts_like_node_link(text: &str) -> bool {
    if !text.trim_start().starts_with('{') {
        return false;
    }
    let (mut found, mut bytes) = (false, text.as_bytes().to_vec());
    NonFinite::default().rewrite(&mut bytes);
    let outcome = serde_json::Deserializer::from_slice(&bytes).deserialize_map(Sniff(&mut found));
    let is_long = text.len() >= 1 << 19;
    found || is_long && outcome.is_err_and(|it| it.is_eof())
}

struct Sniff<'a>(&'a mut bool);

impl<'de> Visitor<'de> for Sniff<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key::<String>()? {
            if matches!(&*key, "nodes" | "links" | "edges") {
                // A list may be cut short by the end of the sample. A row's count is no list.
                *self.0 = true;
                *self.0 = map.next_value::<Value>()?.is_array();
                if *self.0 {
                    break;
                }
            } else {
                map.next_value::<IgnoredAny>()?;
            }
        }
        Ok(())
    }
}
