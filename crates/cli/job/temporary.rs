//! The folder of a store that lasts for one run.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

const PREFIX: &str = "dgraph-temporary-";
/// Its owner locks this file, and then writes a byte to it.
const IN_USE: &str = "in-use";

pub struct Temporary {
    _lock: File,
    dir: TempDir,
}

impl Temporary {
    /// Makes a folder in `parent`, and removes those that killed runs left there.
    pub fn new(parent: &Path) -> io::Result<Self> {
        let entries = fs::read_dir(parent).into_iter().flatten().flatten();
        for entry in entries.filter(|it| it.file_name().to_string_lossy().starts_with(PREFIX)) {
            let mark = entry.path().join(IN_USE);
            let is_marked = mark.symlink_metadata().is_ok_and(|it| it.is_file() && it.len() > 0);
            if is_marked && File::open(mark).is_ok_and(|file| file.try_lock().is_ok()) {
                let _ = fs::remove_dir_all(entry.path());
            }
        }
        let dir = TempDir::with_prefix_in(PREFIX, parent)?;
        let mut lock = File::create_new(dir.path().join(IN_USE))?;
        if lock.lock().is_ok() {
            lock.write_all(b"\n")?;
        }
        Ok(Self { _lock: lock, dir })
    }

    pub fn store(&self) -> PathBuf {
        self.dir.path().join("store")
    }
}
