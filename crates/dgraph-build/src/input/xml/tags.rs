//! XML as a walk over its elements, within limits. Nothing outside the file is ever read.

use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;

use dgraph_core::{Message, message};
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::Event;
use quick_xml::{Reader, XmlVersion};

use crate::batch::MAX_NAME_LEN;
use crate::error::quote;
use crate::input::edge_weights::EdgeWeights;
use crate::input::encoding::normalize;
use crate::input::source::Source;
use crate::{Error, ReadOptions, Result};

/// How deep elements may nest. The readers recurse that deep.
const MAX_DEPTH: usize = 500;
/// The longest tag, comment or run of text. yEd keeps whole images in one.
const MAX_PIECE: usize = 16 << 20;
/// The longest name of an element. The parser keeps those of all that are open.
const MAX_TAG_NAME: usize = 1024;
/// The most attributes that a file may declare, and the most bytes for all that is kept of them.
const MAX_KEYS: usize = 1 << 16;
const MAX_KEY_BYTES: usize = 16 << 20;

/// The name of the first element of `text`, if that is XML.
pub fn root(text: &str) -> Option<String> {
    let mut reader = Reader::from_str(Some(text.trim_start()).filter(|it| it.starts_with('<'))?);
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) | Event::Empty(tag) => {
                return Some(tag.local_name().into_inner().to_owned());
            }
            Event::Eof => return None,
            _ => {}
        }
    }
}

/// The weights of a format whose ends have fixed names.
pub fn weights(options: &ReadOptions) -> Result<EdgeWeights> {
    let weights = EdgeWeights::new(options)?;
    match &weights.ends {
        Some([from, to])
            if !from.eq_ignore_ascii_case("source") || !to.eq_ignore_ascii_case("target") =>
        {
            Err(Error::options(message!(
                "in GraphML and GEXF `columns` picks only the weight, as in source,target,length"
            )))
        }
        _ => Ok(weights),
    }
}

/// Counts lines, and stops the parser from gathering a piece of any size.
struct Meter<'a> {
    inner: BufReader<Source<'a>>,
    line: u64,
    piece: usize,
}

impl Read for Meter<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}

impl BufRead for Meter<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.piece > MAX_PIECE {
            Err(io::ErrorKind::Other.into())
        } else {
            self.inner.fill_buf()
        }
    }

    fn consume(&mut self, len: usize) {
        self.line += self.inner.buffer().iter().take(len).filter(|&&it| it == b'\n').count() as u64;
        self.piece += len;
        self.inner.consume(len);
    }
}

/// A place in the file. After [`Self::child`] has opened an element, the caller reads it to its
/// end: by more calls of that, by [`Self::skip`] or by [`Self::text`].
pub struct Tags<'a> {
    reader: Reader<Meter<'a>>,
    buffer: Vec<u8>,
    depth: usize,
    /// Where the last piece began.
    line: u64,
    name: String,
    /// The names and values of the attributes, as ranges of `held`.
    attributes: Vec<[Range<usize>; 2]>,
    held: String,
    keys: usize,
    key_bytes: usize,
}

/// What to keep on the way to the next tag.
enum Keep<'t> {
    Nothing,
    Tag,
    Text(&'t mut String),
}

impl<'a> Tags<'a> {
    /// Opens the root element, which must be `root`.
    pub fn open(mut source: Source<'a>, options: &ReadOptions, root: &str) -> Result<Self> {
        let is_decoded =
            options.encoding.is_some() || source.layers.iter().any(|it| it.starts_with("UTF-16"));
        let declared = declared_encoding(source.peek(512)?).filter(|_| !is_decoded);
        if let Some(label) = declared {
            if encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).is_none() {
                let problem = message!(
                    "its encoding {} is not known; name the right one with `encoding`",
                    quote(label)
                );
                return Err(Error::at_line(&source.path, 1, problem));
            }
            source = normalize(source, Some(&label))?;
        }
        let inner = BufReader::with_capacity(1 << 16, source);
        let mut reader = Reader::from_reader(Meter { inner, line: 1, piece: 0 });
        reader.config_mut().expand_empty_elements = true;
        let (buffer, depth, name, attributes, held, keys, key_bytes) = Default::default();
        let mut tags =
            Self { reader, buffer, depth, line: 1, name, attributes, held, keys, key_bytes };
        if !tags.child()? || tags.name != root {
            let problem =
                message!("this does not start with <{}>; check the file, or `format`", root);
            return Err(tags.fault(problem));
        }
        Ok(tags)
    }

    /// Checks that nothing follows the root element.
    pub fn close(mut self) -> Result<()> {
        match self.child()? {
            true => Err(self.fault("a second document starts here; give each its own file")),
            false => Ok(()),
        }
    }

    /// Opens the next element within the current one, or else closes the current one.
    pub fn child(&mut self) -> Result<bool> {
        self.step(Keep::Tag)
    }

    /// Passes over the rest of the current element.
    pub fn skip(&mut self) -> Result<()> {
        let depth = self.depth;
        while self.depth >= depth {
            self.step(Keep::Nothing)?;
        }
        Ok(())
    }

    /// Reads the rest of the current element, and returns the text directly in it.
    pub fn text(&mut self) -> Result<String> {
        let mut text = String::new();
        while self.step(Keep::Text(&mut text))? {
            self.skip()?;
        }
        Ok(text)
    }

    /// The name of the element that was opened last, without its prefix.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|[key, _]| self.held[key.clone()] == *name);
        found.map(|[_, value]| &self.held[value.clone()])
    }

    pub fn required(&self, name: &str) -> Result<String> {
        let missing = || self.fault(format!("this <{}> has no {name}; add one", self.name));
        self.attribute(name).map(str::to_owned).ok_or_else(missing)
    }

    /// The meaning of the attribute `name`, which must be one of `words` if it is there.
    pub fn choice(&self, name: &str, words: &[(&str, bool)]) -> Result<Option<bool>> {
        let Some(value) = self.attribute(name) else { return Ok(None) };
        let found = words.iter().find(|it| it.0.eq_ignore_ascii_case(value.trim()));
        found.map(|it| Some(it.1)).ok_or_else(|| {
            let [one, other] = [words[0].0, words[1].0];
            self.fault(format!("{name} is {}; make it {one} or {other}", quote(value)))
        })
    }

    /// Counts the declaration of an attribute, of which the reader keeps `bytes`.
    pub fn count_key(&mut self, bytes: usize) -> Result<()> {
        (self.keys, self.key_bytes) = (self.keys + 1, self.key_bytes + bytes);
        if self.keys > MAX_KEYS || self.key_bytes > MAX_KEY_BYTES {
            return Err(self.fault(format!(
                "over {MAX_KEYS} attributes, or 16 MiB of them, are declared; save fewer"
            )));
        }
        Ok(())
    }

    pub fn fault(&self, problem: impl Into<Message>) -> Error {
        Error::at_line(&self.reader.get_ref().inner.get_ref().path, self.line, problem)
    }

    /// Goes past the next tag, and tells whether that opened an element.
    fn step(&mut self, mut keep: Keep<'_>) -> Result<bool> {
        let mut buffer = std::mem::take(&mut self.buffer);
        let opened = loop {
            buffer.clear();
            let meter = self.reader.get_mut();
            (self.line, meter.piece) = (meter.line, 0);
            let event = self.reader.read_event_into(&mut buffer).map_err(|it| self.explain(it))?;
            match (event, &mut keep) {
                (Event::Start(tag), keep) => {
                    self.depth += 1;
                    if self.depth > MAX_DEPTH {
                        let problem = format!("elements nest more than {MAX_DEPTH} deep");
                        return Err(self.fault(problem + "; flatten them"));
                    }
                    if tag.name().into_inner().len() > MAX_TAG_NAME {
                        let problem = format!("an element's name is over {MAX_TAG_NAME} bytes");
                        return Err(self.fault(problem + "; shorten it"));
                    }
                    if let Keep::Tag = keep {
                        self.hold(&tag).map_err(|it| self.explain(it))?;
                    }
                    break true;
                }
                (Event::End(_), _) => {
                    self.depth = self.depth.saturating_sub(1);
                    break false;
                }
                (Event::Eof, _) if self.depth == 0 => break false,
                (Event::Eof, _) => {
                    return Err(self.fault("the file ends inside an element; get a whole copy"));
                }
                (Event::DocType(it), _) if it.contains("<!ENTITY") || it.contains("<!ATTLIST") => {
                    return Err(self.fault(
                        "the DOCTYPE defines entities or defaults, which are not expanded; \
                         write their values in place, and remove it",
                    ));
                }
                (Event::Text(it), Keep::Text(text)) => text.push_str(&it.xml10_content()),
                (Event::CData(it), Keep::Text(text)) => text.push_str(&it.xml10_content()),
                (Event::GeneralRef(it), Keep::Text(text)) => {
                    match it.resolve_char_ref().map_err(|it| self.explain(it))? {
                        Some(letter) => text.push(letter),
                        None => text.push_str(resolve_xml_entity(&it).ok_or_else(|| {
                            let entity = quote(&*it);
                            self.fault(format!("{entity} is no entity of XML; write its character"))
                        })?),
                    }
                }
                _ => {}
            }
            if matches!(&keep, Keep::Text(text) if text.len() > MAX_NAME_LEN) {
                let problem = format!("this value is longer than {MAX_NAME_LEN} bytes; shorten it");
                return Err(self.fault(problem));
            }
        };
        self.buffer = buffer;
        Ok(opened)
    }

    fn hold(&mut self, tag: &quick_xml::events::BytesStart<'_>) -> quick_xml::Result<()> {
        tag.local_name().into_inner().clone_into(&mut self.name);
        self.attributes.clear();
        self.held.clear();
        for attribute in tag.attributes() {
            let attribute = attribute?;
            let value = attribute.normalized_value(XmlVersion::Explicit1_0)?;
            self.attributes.push([attribute.key.into_inner(), &value].map(|text| {
                self.held.push_str(text);
                self.held.len() - text.len()..self.held.len()
            }));
        }
        Ok(())
    }

    fn explain(&self, error: quick_xml::Error) -> Error {
        let meter = self.reader.get_ref();
        match error {
            _ if meter.piece > MAX_PIECE => {
                self.fault("a tag or a run of text is longer than 16 MiB; shorten it")
            }
            quick_xml::Error::Io(error) => {
                let error = std::sync::Arc::try_unwrap(error).unwrap_or_else(io::Error::other);
                meter.inner.get_ref().read_error(error)
            }
            quick_xml::Error::Encoding(_) => {
                self.fault(message!("this is not UTF-8; name the encoding with `encoding`"))
            }
            other => {
                // The parser's words can hold any amount of the input.
                let cause: String =
                    other.to_string().chars().filter(|it| !it.is_control()).take(160).collect();
                self.fault(format!("the XML is malformed ({cause}); fix it, or get a whole copy"))
            }
        }
    }
}

/// The encoding that the declaration names, unless it is Unicode: bytes that spell a declaration
/// in ASCII are no UTF-16, whatever it says.
fn declared_encoding(start: &[u8]) -> Option<String> {
    let end = memchr::memmem::find(start, b"?>")? + 2;
    let Event::Decl(declaration) = Reader::from_reader(&start[..end]).read_event().ok()? else {
        return None;
    };
    let label = declaration.encoding()?.ok()?.to_ascii_lowercase();
    (!label.starts_with("utf")).then_some(label)
}
