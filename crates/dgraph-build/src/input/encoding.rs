//! Text in other encodings than UTF-8.

use std::borrow::Cow;
use std::io::{self, BufRead, Read};

use dgraph_core::message;
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::source::Source;
use crate::error::quote;
use crate::{Error, Result};

/// Takes off a byte-order mark, and turns UTF-16 or the encoding `label` into UTF-8. What is left
/// is UTF-8 or Windows-1252, which [`decode`] tells apart.
pub fn normalize<'a>(mut source: Source<'a>, label: Option<&str>) -> Result<Source<'a>> {
    let named = label.map(|label| {
        Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
            Error::options(format!(
                "{} is no known encoding; try one like windows-1252 or utf-16",
                quote(label)
            ))
        })
    });
    let start = source.peek(512)?;
    if matches!(start, [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..]) {
        return Err(Error::input(&source.path, "this is UTF-32 text; save it as UTF-8"));
    }
    let (marked, guessed) = (Encoding::for_bom(start), unmarked_utf16(start));
    source.skip(marked.map_or(0, |(_, len)| len));
    match marked
        .map(|(encoding, _)| encoding)
        .filter(|&it| it != UTF_8)
        .or(named.transpose()?)
        .or(guessed)
    {
        Some(encoding) => source.wrap(encoding.name(), |inner| {
            let decoder = encoding.new_decoder_without_bom_handling();
            Ok(Transcoder { inner, decoder, decoded: io::Cursor::default(), finished: false })
        }),
        None => Ok(source),
    }
}

/// UTF-16 without a mark shows by its line ends, and by zeros on one side of its units only.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let zeros = |side| start.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    let has_null_unit = start.chunks_exact(2).any(|unit| unit == [0, 0]);
    let mostly = |side: usize| zeros(side) > start.len() / 16 && zeros(side) > 8 * zeros(1 - side);
    [UTF_16BE, UTF_16LE]
        .into_iter()
        .zip(0..)
        .find(|&(_, side)| !has_null_unit && mostly(side))
        .map(|it| it.0)
}

/// `bytes` as UTF-8 if they are that, else as Windows-1252, which shows as an owned string.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match std::str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => Cow::Owned(WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned()),
    }
}

/// Decodes strictly: a replacement character could merge two names.
struct Transcoder<R> {
    inner: R,
    decoder: Decoder,
    decoded: io::Cursor<Vec<u8>>,
    finished: bool,
}

impl<R: BufRead> Read for Transcoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty() && !self.finished {
            let input = self.inner.fill_buf()?;
            self.finished = input.is_empty();
            let mut output = vec![0; 1 << 16];
            let (result, read, written) =
                self.decoder.decode_to_utf8_without_replacement(input, &mut output, self.finished);
            if let DecoderResult::Malformed(..) = result {
                return Err(io::Error::other(message!(
                    "bytes that are not text; `encoding` names another encoding"
                )));
            }
            self.inner.consume(read);
            output.truncate(written);
            self.decoded = io::Cursor::new(output);
        }
        self.decoded.read(buffer)
    }
}
