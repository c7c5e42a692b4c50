//! The bytes of one input, unpacked.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use dgraph_core::internal::Control;
use dgraph_core::{Message, message};

use crate::{Error, Result};

/// Beyond its first `BOMB_FLOOR` bytes, an archive may unpack to `BOMB_RATIO` times its size.
/// Edge lists pack about tenfold, and zeros a thousandfold or more.
const BOMB_RATIO: u64 = 500;
const BOMB_FLOOR: u64 = 64 << 20;
/// The dictionary of xz's strongest preset takes 64 MiB.
const XZ_MEMORY_KIB: u32 = 256 << 10;

pub fn is_bomb(unpacked: u64, packed: u64) -> bool {
    unpacked > BOMB_FLOOR.max(packed.saturating_mul(BOMB_RATIO))
}

pub fn bomb(path: &Path) -> Error {
    Error::input(path, Bomb.to_string())
}

#[derive(Debug, thiserror::Error)]
#[error(
    "it unpacks to over {BOMB_RATIO} times its size, as an archive bomb does; if you trust it, unpack it first"
)]
struct Bomb;

#[derive(Clone, Copy, PartialEq)]
enum Origin {
    /// The regular file at its path.
    File,
    Stream,
    Archive,
}

/// An input whose start can be looked at before it is read.
pub struct Source<'a> {
    /// For messages, and for finding the files that belong beside it.
    pub path: PathBuf,
    /// The file name in lower case, without the extension of a compression.
    pub name: String,
    /// The compression and the encoding that were undone, for the report.
    pub layers: Vec<String>,
    origin: Origin,
    /// How many bytes were read before any unpacking.
    packed: Arc<AtomicU64>,
    peeked: Vec<u8>,
    /// How much of `peeked` has been read.
    consumed: usize,
    rest: Box<dyn Read + Send + 'a>,
}

impl<'a> Source<'a> {
    /// Opens `path`, or standard input for `-`, and reports progress as it is read.
    pub fn open(path: &Path, control: &'a Control) -> Result<Self> {
        if path == Path::new("-") {
            let input = Self::metered(io::stdin(), None, control);
            return Self::unpacked(Path::new("standard input"), input, Origin::Stream);
        }
        Self::from_file(path, File::open(path).map_err(Error::io("open", path))?, control)
    }

    /// The same for a file that is open.
    pub fn from_file(path: &Path, file: File, control: &'a Control) -> Result<Self> {
        let about = file.metadata().map_err(Error::io("open", path))?;
        if about.is_dir() {
            return Err(Error::input(path, "this is a folder; name the graph files in it"));
        }
        let input = Self::metered(file, about.is_file().then_some(about.len()), control);
        Self::unpacked(path, input, if about.is_file() { Origin::File } else { Origin::Stream })
    }

    /// A file inside an archive of `packed` bytes.
    pub fn member(path: &Path, bytes: impl Read + Send + 'a, packed: u64) -> Result<Self> {
        let source = Self { packed: Arc::new(packed.into()), ..Self::new(path, "", bytes) };
        Ok(Self::unpacked(path, source.bounded(), Origin::Archive)?.bounded())
    }

    /// A source over `bytes` as they are.
    pub fn new(path: &Path, name: &str, bytes: impl Read + Send + 'a) -> Self {
        let (path, name, origin) = (path.to_owned(), name.to_owned(), Origin::Stream);
        let (layers, packed, peeked) = Default::default();
        Self { path, name, layers, origin, packed, peeked, consumed: 0, rest: Box::new(bytes) }
    }

    /// A source over bytes in memory.
    pub fn from_bytes(bytes: &'a [u8]) -> Self {
        Self::new(Path::new(""), "", bytes)
    }

    /// A source without a name that reports its progress towards `total`.
    pub fn metered(inner: impl Read + Send + 'a, total: Option<u64>, control: &'a Control) -> Self {
        let packed = Arc::<AtomicU64>::default();
        let bytes = Metered { inner, control, done: packed.clone(), total };
        Self { packed, ..Self::new(Path::new(""), "", bytes) }
    }

    fn unpacked(path: &Path, bytes: Self, origin: Origin) -> Result<Self> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let packed = |it| name.strip_suffix(it);
        let name =
            [".gz", ".zst", ".zstd", ".bz2", ".xz"].into_iter().find_map(packed).unwrap_or(&name);
        // A download that was packed again on the way is common enough.
        Self { path: path.to_owned(), name: name.to_owned(), origin, ..bytes }.unpack()?.unpack()
    }

    /// Makes reading fail once the source has unpacked to too much.
    pub fn bounded(self) -> Self {
        let rest = Box::new(Bounded { inner: self.rest, done: 0, packed: self.packed.clone() });
        Self { rest, ..self }
    }

    /// The unread source as a file, and the size that it had when packed. The file is a copy
    /// with no name, unless the original will do.
    pub fn into_file(self, may_be_packed: bool, temp_dir: &Path) -> Result<(File, u64)> {
        if self.origin == Origin::File && (may_be_packed || self.layers.is_empty()) {
            let file = File::open(&self.path).map_err(Error::io("open", &self.path))?;
            let size = file.metadata().map_err(Error::io("open", &self.path))?.len();
            return Ok((file, size));
        }
        let failed = Error::io("write a temporary file (`temp_dir` moves them) in", temp_dir);
        let mut file = tempfile::tempfile_in(temp_dir).map_err(&failed)?;
        let (mut source, mut buffer) = (self.bounded(), vec![0; 1 << 16]);
        loop {
            match source.read(&mut buffer) {
                Ok(0) => break,
                Ok(len) => file.write_all(&buffer[..len]).map_err(&failed)?,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(source.read_error(error)),
            }
        }
        file.rewind().map_err(&failed)?;
        Ok((file, source.packed.load(Relaxed)))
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
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => self
                .wrap("xz", |it| Ok(lzma_rust2::XzReader::new_mem_limit(it, true, XZ_MEMORY_KIB)))
                .map(Self::bounded),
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
        let (origin, packed) = (self.origin, self.packed.clone());
        let mut layers = std::mem::take(&mut self.layers);
        layers.push(layer.to_owned());
        let rest =
            decoder(BufReader::with_capacity(1 << 16, self)).map_err(Error::io("read", &path))?;
        Ok(Self { layers, origin, packed, ..Self::new(&path, &name, rest) })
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
        if error.get_ref().is_some_and(|it| it.is::<Bomb>()) {
            return bomb(&self.path);
        }
        let archived = (self.origin == Origin::Archive).then_some("archived");
        match self.layers.last().map(String::as_str).or(archived) {
            Some(layer) if error.kind() == io::ErrorKind::OutOfMemory => Error::input(
                &self.path,
                format!("its {layer} data takes too much memory to unpack; unpack it first"),
            ),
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
struct Metered<'a, R> {
    inner: R,
    control: &'a Control,
    done: Arc<AtomicU64>,
    total: Option<u64>,
}

impl<R: Read> Read for Metered<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.inner.read(buffer)?;
        let done = self.done.fetch_add(len as u64, Relaxed) + len as u64;
        self.control.report("reading", done, self.total).map_err(io::Error::other)?;
        Ok(len)
    }
}

struct Bounded<R> {
    inner: R,
    done: u64,
    packed: Arc<AtomicU64>,
}

impl<R: Read> Read for Bounded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.inner.read(buffer)?;
        self.done += len as u64;
        if is_bomb(self.done, self.packed.load(Relaxed)) {
            return Err(io::Error::other(Bomb));
        }
        Ok(len)
    }
}
