//! Where the bytes go, and where they must not.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use dgraph_core::{CancelToken, is_store_file};

use crate::error::{Error, Result};
use crate::unfinished::{Unfinished, folder_of};

/// A file or a stream to write to.
///
/// A file appears whole or not at all, and never in place of a file of a store or of an input
/// named to [`sparing`](Self::sparing). A pipe or a device is written directly.
pub struct Output<'a> {
    path: PathBuf,
    stream: Option<Box<dyn Write + Send + 'a>>,
    inputs: Vec<PathBuf>,
    cancel: CancelToken,
}

impl<'a> Output<'a> {
    /// The file at `path`. Through a link, the file that it points to is replaced.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), stream: None, inputs: Vec::new(), cancel: CancelToken::new() }
    }

    /// Any writer. It needs no buffer of its own.
    pub fn stream(writer: impl Write + Send + 'a) -> Self {
        Self { stream: Some(Box::new(writer)), ..Self::file("-") }
    }

    /// Refuses to replace any of `inputs`, by whatever path or link it is reached.
    #[must_use]
    pub fn sparing(mut self, inputs: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        self.inputs.extend(inputs.into_iter().map(Into::into));
        self
    }

    /// Stops the writing when `token` is cancelled.
    #[must_use]
    pub fn cancel_with(mut self, token: CancelToken) -> Self {
        self.cancel = token;
        self
    }

    /// Fails if the file has no folder or must not be replaced. Writing checks this too; call it
    /// to find out before the work.
    pub fn check(&self) -> Result<()> {
        let Some(path) = self.path() else { return Ok(()) };
        if !folder_of(path).is_dir() {
            let problem = "its folder does not exist; create it";
            return Err(Error::io(path)(io::Error::new(io::ErrorKind::NotFound, problem)));
        }
        // Comparing opens both, which would block on a pipe.
        let is_same = |input: &&PathBuf| {
            path.is_file()
                && input.is_file()
                && same_file::is_same_file(path, input).unwrap_or(false)
        };
        match self.inputs.iter().find(is_same).cloned() {
            None if !is_store_file(path) => Ok(()),
            input => Err(Error::Overwrite { path: path.to_owned(), input }),
        }
    }

    /// Writes what `fill` gives. If that fails, a file stays as it was.
    pub fn write(self, fill: impl FnOnce(&mut Writer<'_>) -> io::Result<()>) -> Result<()> {
        self.stage(fill)?.commit()
    }

    /// The file, unless this is a stream.
    pub(crate) fn path(&self) -> Option<&Path> {
        self.stream.is_none().then_some(&self.path)
    }

    /// The file whose name is this one's and then `suffix`, under the same rules.
    pub(crate) fn beside(&self, suffix: &str) -> Option<Output<'static>> {
        let mut path = self.path()?.as_os_str().to_owned();
        path.push(suffix);
        Some(Output::file(path).sparing(&self.inputs).cancel_with(self.cancel.clone()))
    }

    /// Writes all but does not yet replace a file. `fill` may wrap a store's error or a
    /// [`Message`](dgraph_core::Message) in `io::Error::other`.
    pub(crate) fn stage(
        self,
        fill: impl FnOnce(&mut Writer<'_>) -> io::Result<()>,
    ) -> Result<Staged> {
        self.check()?;
        let Self { path, stream, cancel, .. } = self;
        let write = |inner: &mut (dyn Write + Send)| {
            let inner = Cancellable { inner, cancel: &cancel };
            let mut out = Writer(BufWriter::with_capacity(1 << 16, inner));
            fill(&mut out).and_then(|()| out.flush())
        };
        let file = match stream {
            Some(mut stream) => write(&mut stream).map(|()| None),
            None if is_device(&path) => File::options()
                .append(true)
                .open(&path)
                .and_then(|mut it| write(&mut it))
                .map(|()| None),
            None => Unfinished::begin(&path).and_then(|mut new| {
                write(new.file())?;
                new.file().sync_data().map(|()| Some(new))
            }),
        };
        Ok(Staged { file: file.map_err(Error::io(&path))?, path })
    }
}

impl std::fmt::Debug for Output<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Output").field("path", &self.path()).finish_non_exhaustive()
    }
}

/// `/dev/stdout` may lead to a plain file, which the shell has opened already.
fn is_device(path: &Path) -> bool {
    let in_dev = path.starts_with("/dev") && !path.starts_with("/dev/shm");
    path.metadata().is_ok_and(|about| in_dev || !about.is_file())
}

/// Bytes that are all written. If it is dropped, the old file stays.
#[must_use]
pub struct Staged {
    file: Option<Unfinished>,
    path: PathBuf,
}

impl Staged {
    pub fn commit(self) -> Result<()> {
        self.file.map_or(Ok(()), Unfinished::finish).map_err(Error::io(&self.path))
    }
}

/// Takes the bytes of an [`Output`]. It is buffered, and fails once the work is cancelled.
pub struct Writer<'a>(BufWriter<Cancellable<'a>>);

impl Write for Writer<'_> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

struct Cancellable<'a> {
    inner: &'a mut (dyn Write + Send),
    cancel: &'a CancelToken,
}

impl Write for Cancellable<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.cancel.is_cancelled() {
            return Err(io::Error::other(dgraph_core::Error::Cancelled));
        }
        self.inner.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
