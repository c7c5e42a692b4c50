//! Telling a store's files from others.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::store::format::{Kind, MAGIC};

/// Whether `path` leads to a file of any store, judged by its name or by its first bytes.
pub fn is_store_file(path: impl AsRef<Path>) -> bool {
    // Opening a pipe would block, and reading it would take bytes from its reader.
    let Some(path) = path.as_ref().canonicalize().ok().filter(|it| it.is_file()) else {
        return false;
    };
    let mut start = [0; MAGIC.len()];
    Kind::ALL.iter().any(|kind| path.ends_with(kind.file_name()))
        || File::open(path).and_then(|mut it| it.read_exact(&mut start)).is_ok() && start == MAGIC
}
