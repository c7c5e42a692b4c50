//! The bytes of one input, unpacked.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use dgraph_core::internal::Control;
use dgraph_core::{Message, message};

use crate::{Error, Result};

/// An input whose start can be looked at before it is read.
pub struct Source<'a> {
    /// For messages, and for finding the files that belong beside it.
    pub path: PathBuf,
    /// The file name in lower case, without the extension of a compression.
    pub name: String,
    /// The compression and the encoding that were undone, for the report.
    pub layers: Vec<String>,
    peeked: Vec<u8>,
    /// How much of `peeked` has been read.
    consumed: usize,
    rest: Box<dyn Read + Send + 'a>,
}

impl<'a> Source<'a> {
    /// Opens `path`, or standard input for `-`, and reports progress as it is read.
    pub fn open(path: &Path, control: &'a Control) -> Result<Self> {
        let (path, inner, total): (_, Box<dyn Read + Send>, _) = if path == Path::new("-") {
            (Path::new("standard input"), Box::new(io::stdin()), None)
        } else {
            let file = File::open(path).map_err(Error::io("open", path))?;
            let about = file.metadata().map_err(Error::io("open", path))?;
            if about.is_dir() {
                return Err(Error::input(path, "this is a folder; name the graph files in it"));
            }
            (path, Box::new(file), about.is_file().then_some(about.len()))
        };
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let packed = |it| name.strip_suffix(it);
        let name = [".gz", ".zst", ".zstd", ".bz2"]
            .into_iter()
            .find_map(packed)
            .unwrap_or(&name)
            .to_owned();
        let rest = Box::new(Metered { inner, control, done: 0, total });
        let source = Self {
            path: path.to_owned(),
            name,
            layers: Vec::new(),
            peeked: Vec::new(),
            consumed: 0,
            rest,
        };
        // A download that was packed again on the way is common enough.
        source.unpack()?.unpack()
    }

    /// A source over bytes in memory.
    pub fn from_bytes(bytes: &'a [u8]) -> Self {
        let (path, name, layers, peeked) = Default::default();
        Self { path, name, layers, peeked, consumed: 0, rest: Box::new(bytes) }
    }

    fn unpack(mut self) -> Result<Self> {
        match *self.peek(10)? {
            [0x1f, 0x8b, ..] => {
                self.wrap("gzip", |it| Ok(flate2::bufread::MultiGzDecoder::new(it)))
            }
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                self.wrap("zstd", |it| {
                    let mut decoder = zstd::Decoder::with_buffer(it)?;
                    decoder.window_log_max(if cfg!(target_pointer_width = "64") {
                        31
                    } else {
                        30
                    })?;
                    Ok(decoder)
                })
            }
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, ..]
            | [b'B', b'Z', b'h', _, 0x17, 0x72, ..] => {
                self.wrap("bzip2", |it| Ok(bzip2::bufread::MultiBzDecoder::new(it)))
            }
            _ => Ok(self),
        }
    }

    /// Puts a decoder, named `layer`, between the unread bytes and the reader.
    pub fn wrap<R: Read + Send + 'a>(
        mut self,
        layer: &str,
        decoder: impl FnOnce(BufReader<Self>) -> io::Result<R>,
    ) -> Result<Self> {
        let (path, name) = (self.path.clone(), self.name.clone());
        let mut layers = std::mem::take(&mut self.layers);
        layers.push(layer.to_owned());
        let rest =
            decoder(BufReader::with_capacity(1 << 16, self)).map_err(Error::io("read", &path))?;
        Ok(Self { path, name, layers, peeked: Vec::new(), consumed: 0, rest: Box::new(rest) })
    }

    /// The next `len` bytes, or all that are left if those are fewer. They stay unread.
    pub fn peek(&mut self, len: usize) -> Result<&[u8]> {
        let missing = (self.consumed + len).saturating_sub(self.peeked.len());
        let read = (&mut self.rest).take(missing as u64).read_to_end(&mut self.peeked);
        read.map_err(|error| self.read_error(error))?;
        Ok(&self.peeked[self.consumed..self.peeked.len().min(self.consumed + len)])
    }

    /// Passes over `len` bytes that [`Self::peek`] has returned.
    pub fn skip(&mut self, len: usize) {
        self.consumed += len;
    }

    /// What follows the last dot of [`Self::name`].
    pub fn extension(&self) -> &str {
        self.name.rsplit_once('.').map_or("", |(_, extension)| extension)
    }

    /// Explains an error from reading this source.
    pub fn read_error(&self, error: io::Error) -> Error {
        let error = match error.downcast::<dgraph_core::Error>() {
            Ok(cancelled) => return cancelled.into(),
            Err(error) => error,
        };
        match self.layers.last() {
            Some(layer) if error.raw_os_error().is_none() => {
                let cause = error.downcast::<Message>().unwrap_or_else(|it| it.to_string().into());
                let problem = message!("its {} data is cut short or damaged (", layer) + cause;
                Error::input(&self.path, problem + "); get a whole copy of the file")
            }
            _ => Error::io("read", &self.path)(error),
        }
    }
}

impl Read for Source<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.consumed == self.peeked.len() {
            (self.peeked, self.consumed) = (Vec::new(), 0);
            return self.rest.read(buffer);
        }
        let len = (&self.peeked[self.consumed..]).read(buffer)?;
        self.consumed += len;
        Ok(len)
    }
}

/// Reports the bytes read, and stops a cancelled build.
struct Metered<'a> {
    inner: Box<dyn Read + Send>,
    control: &'a Control,
    done: u64,
    total: Option<u64>,
}

impl Read for Metered<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.inner.read(buffer)?;
        self.done += len as u64;
        self.control.report("reading", self.done, self.total).map_err(io::Error::other)?;
        Ok(len)
    }
}
