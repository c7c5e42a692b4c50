//! A file that takes its name only once it is whole.
//!
//! Until then it is hidden, and locked by its writer. One that nobody has locked is from a killed
//! run, and the next writer in that folder removes it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

const PREFIX: &str = ".dgraph-output-";

pub struct Unfinished {
    file: NamedTempFile,
    path: PathBuf,
}

impl Unfinished {
    /// Starts the file that will replace `path`, or what `path` links to.
    pub fn begin(path: &Path) -> io::Result<Self> {
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        remove_abandoned(folder_of(&path));
        let file = loop {
            let create = |path: &Path| File::create_new(path);
            let file = tempfile::Builder::new().prefix(PREFIX).make_in(folder_of(&path), create)?;
            // Where files cannot be locked, none is ever taken for abandoned either.
            let _ = file.as_file().lock();
            // Until it was locked, another writer could take it for abandoned.
            if file.path().try_exists()? {
                break file;
            }
        };
        if let Ok(old) = path.metadata() {
            file.as_file().set_permissions(old.permissions())?;
        }
        Ok(Self { file, path })
    }

    pub fn file(&mut self) -> &mut File {
        self.file.as_file_mut()
    }

    pub fn finish(self) -> io::Result<()> {
        self.file.persist(self.path).map(drop).map_err(|error| error.error)
    }
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|dir| !dir.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn remove_abandoned(dir: &Path) {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    for entry in entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(PREFIX)) {
        // The lock is held through the removal, so that a writer who waits for it sees that.
        if entry.file_type().is_ok_and(|it| it.is_file())
            && let Ok(file) = File::open(entry.path())
            && file.try_lock().is_ok()
        {
            let _ = fs::remove_file(entry.path());
        }
    }
}
