//! Output that appears whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use dgraph_core::CancelToken;

use crate::failure::{Failure, Result};

/// How the name of a file starts while it is being written.
const UNFINISHED: &str = ".dgraph-output-";

/// Where a writer puts its bytes.
pub type Out<'a> = BufWriter<Cancellable<'a>>;

pub struct Cancellable<'a> {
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

/// Lets `fill` write a new file, which then takes the place of `path`. Standard output (`-`), a
/// pipe or a device is written directly. `fill` may wrap a store's error in `io::Error::other`.
pub fn write_whole(
    path: &Path,
    cancel: &CancelToken,
    fill: impl FnOnce(&mut Out<'_>) -> io::Result<()>,
) -> Result<()> {
    let write = |inner: &mut (dyn Write + Send)| {
        let mut out = BufWriter::with_capacity(1 << 16, Cancellable { inner, cancel });
        fill(&mut out).and_then(|()| out.flush())
    };
    let written = match path.metadata() {
        _ if path == Path::new("-") => write(&mut io::stdout()),
        Ok(about)
            if !about.is_file() || path.starts_with("/dev") && !path.starts_with("/dev/shm") =>
        {
            File::options().append(true).open(path).and_then(|mut file| write(&mut file))
        }
        // Through a link, the file that it points to is replaced.
        _ => replace(&path.canonicalize().unwrap_or_else(|_| path.to_owned()), write),
    };
    written.map_err(|error| match error.downcast::<dgraph_core::Error>() {
        Ok(error) => error.into(),
        Err(error) => Failure::io("write", path)(error),
    })
}

/// Fails if `path` lies in no folder, so that this shows before the work and not after it.
pub fn require_folder(path: &Path) -> Result<()> {
    match folder_of(path).is_dir() {
        true => Ok(()),
        false => Err(Failure::Error(format!(
            "cannot write {}: its folder does not exist; create it",
            path.display()
        ))),
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|dir| !dir.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn replace(
    path: &Path,
    write: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()>,
) -> io::Result<()> {
    remove_abandoned(folder_of(path));
    let create = |path: &Path| File::create_new(path);
    let mut file = tempfile::Builder::new().prefix(UNFINISHED).make_in(folder_of(path), create)?;
    // Where files cannot be locked, none is ever taken for abandoned either.
    let _ = file.as_file().lock();
    if let Ok(old) = path.metadata() {
        file.as_file().set_permissions(old.permissions())?;
    }
    write(file.as_file_mut())?;
    file.as_file().sync_data()?;
    file.persist(path).map(drop).map_err(|error| error.error)
}

/// Removes what a killed run left in `dir`. A living writer locks its file before the first byte.
fn remove_abandoned(dir: &Path) {
    let entries = std::fs::read_dir(dir).into_iter().flatten().flatten();
    for entry in entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(UNFINISHED))
    {
        let has_bytes = entry.metadata().is_ok_and(|about| about.is_file() && about.len() > 0);
        if has_bytes && File::open(entry.path()).is_ok_and(|file| file.try_lock().is_ok()) {
            let _ = std::fs::remove_file(entry.path());
        }
    }
}
