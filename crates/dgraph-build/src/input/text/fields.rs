//! Cutting text into records, and records into fields.

use std::borrow::Cow;

use memchr::{memchr, memchr2};

use crate::Separator;
use crate::input::encoding::decode;

impl Separator {
    /// The byte that parts fields. Blanks have none: any run of them does.
    pub(super) fn byte(self) -> Option<u8> {
        match self {
            Self::Blank => None,
            Self::Tab => Some(b'\t'),
            Self::Comma => Some(b','),
            Self::Semicolon => Some(b';'),
            Self::Pipe => Some(b'|'),
        }
    }

    pub(crate) fn parts_at(self, byte: u8) -> bool {
        self.byte().map_or(matches!(byte, b' ' | b'\t'), |own| own == byte)
    }
}

/// One record at the start of some text: a line, or more if a quoted field spans them.
pub struct Record<'a> {
    /// Without its line end.
    pub bytes: &'a [u8],
    /// With it.
    pub len: usize,
    pub lines: u64,
    /// A quote opens a field and the text ends before it closes.
    pub unclosed: bool,
}

/// The length of the first line of `text`, without its end and with it.
pub fn line_len(text: &[u8]) -> (usize, usize) {
    let end = memchr2(b'\n', b'\r', text).unwrap_or(text.len());
    (end, end + if text[end..].starts_with(b"\r\n") { 2 } else { usize::from(end < text.len()) })
}

pub fn next_record(text: &[u8], separator: Separator) -> Record<'_> {
    let (mut end, mut len) = line_len(text);
    let (mut lines, mut unclosed, mut at) = (1, false, 0);
    // A quote in a comment opens nothing, and between blanks a field stays on its line.
    let may_span = separator != Separator::Blank && !matches!(text, [b'#' | b'%', ..]);
    while let Some(found) = memchr(b'"', &text[at..end]).filter(|_| may_span) {
        let open = at + found;
        at = open + 1;
        if text[..open]
            .iter()
            .rfind(|&&byte| byte != b' ')
            .is_some_and(|&it| !separator.parts_at(it))
        {
            continue;
        }
        match closing_quote(&text[open..], separator) {
            Quote::Closed(close) if open + close < end => at = open + close + 1,
            // A stray quote in a TSV must not swallow the rows up to the next one.
            Quote::Closed(close)
                if separator == Separator::Tab && text[open..][..close].contains(&b'\t') => {}
            Quote::Closed(close) => {
                at = open + close + 1;
                while end < at {
                    let (more, more_len) = line_len(&text[len..]);
                    (end, len, lines) = (len + more, len + more_len, lines + 1);
                }
            }
            Quote::Literal => {}
            Quote::Unclosed => {
                unclosed |= separator != Separator::Tab || !text[end..].contains(&b'\t')
            }
        }
    }
    Record { bytes: &text[..end], len, lines, unclosed }
}

enum Quote {
    Closed(usize),
    /// It closes in the middle of the field, as in `"Weird Al" Yankovic`, so it is plain text.
    Literal,
    Unclosed,
}

fn closing_quote(field: &[u8], separator: Separator) -> Quote {
    let mut at = 1;
    while let Some(found) = memchr(b'"', &field[at..]) {
        at += found + 1;
        if field.get(at) == Some(&b'"') {
            at += 1;
            continue;
        }
        return match field[at..].iter().find(|&&byte| byte != b' ' || separator.parts_at(byte)) {
            Some(&byte) if !separator.parts_at(byte) && byte != b'\n' && byte != b'\r' => {
                Quote::Literal
            }
            _ => Quote::Closed(at - 1),
        };
    }
    Quote::Unclosed
}

/// White space, and what editors leave behind unseen: marks, zero-width spaces, an end-of-file byte.
fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

/// The fields of `record`, unpadded and unquoted.
pub fn split(record: &str, separator: Separator) -> impl Iterator<Item = Cow<'_, str>> {
    let pads = move |c: char| is_padding(c) && !(c == '\t' && separator == Separator::Tab);
    let mut rest = Some(record);
    std::iter::from_fn(move || {
        let text = rest.take()?.trim_start_matches(pads);
        if text.is_empty() && separator == Separator::Blank {
            return None;
        }
        let quote = text.starts_with('"').then(|| closing_quote(text.as_bytes(), separator));
        let close = if let Some(Quote::Closed(close)) = quote { close } else { 0 };
        let end =
            text.bytes().skip(close).position(|byte| separator.parts_at(byte)).map(|it| close + it);
        rest = end.map(|end| &text[end + 1..]);
        Some(match close {
            0 => Cow::Borrowed(text[..end.unwrap_or(text.len())].trim_end_matches(pads)),
            _ if text[1..close].contains('"') => Cow::Owned(text[1..close].replace("\"\"", "\"")),
            _ => Cow::Borrowed(&text[1..close]),
        })
    })
}

/// A record of the sample, cut into fields.
pub struct Row {
    pub line: u64,
    /// Where it ends in the sample, with its line end, and the line after it.
    pub next: (usize, u64),
    pub fields: Vec<String>,
    pub marker: Marker,
}

impl Row {
    pub fn filled(&self) -> impl Iterator<Item = &str> + Clone {
        self.fields.iter().map(String::as_str).filter(|field| !field.is_empty())
    }

    /// Whether two ids are followed by a Python dict, as NetworkX writes an edge.
    pub fn has_attributes(&self) -> bool {
        self.field(2).starts_with('{') && self.filled().last().is_some_and(|it| it.ends_with('}'))
    }

    pub fn field(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", String::as_str)
    }
}

/// Whether a line starts with `#` or `%`.
#[derive(Clone, Copy, PartialEq)]
pub enum Marker {
    None,
    /// A blank or nothing follows it: a comment for certain.
    Alone,
    Attached,
}

impl Marker {
    pub fn of(record: &str) -> Self {
        let record = record.trim_start_matches(is_padding);
        let Some(rest) = record.strip_prefix(['#', '%']) else {
            // Text pasted from Markdown brings its fences along.
            let is_fence = record
                .strip_prefix("```")
                .is_some_and(|it| it.trim_end().chars().all(char::is_alphanumeric));
            return if is_fence { Self::Alone } else { Self::None };
        };
        match rest.trim_start_matches(['#', '%']).chars().next() {
            Some(next) if !next.is_whitespace() => Self::Attached,
            _ => Self::Alone,
        }
    }
}

/// The first `most` records of `sample` that are neither empty nor comments for certain.
pub fn rows(sample: &[u8], separator: Separator, most: usize) -> Vec<Row> {
    let (mut rows, mut at, mut line) = (Vec::new(), 0, 1);
    while at < sample.len() && rows.len() < most {
        let record = next_record(&sample[at..], separator);
        let (text, next) = (decode(record.bytes), (at + record.len, line + record.lines));
        let marker = Marker::of(&text);
        let fields = split(&text, separator).take(256).map(Cow::into_owned).collect();
        let row = Row { line, next, fields, marker };
        if marker != Marker::Alone && row.filled().next().is_some() {
            rows.push(row);
        }
        (at, line) = next;
    }
    rows
}
