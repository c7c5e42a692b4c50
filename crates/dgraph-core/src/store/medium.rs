//! Where the files of a store lie: on a disk, or in memory.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crate::sys::io::{start_write_back, write_at};
use crate::sys::map::Map;
use crate::{Error, Result};

/// Where a store is written.
#[derive(Clone)]
pub enum Medium {
    /// Named files in this folder, which are synced to the disk.
    Folder(PathBuf),
    /// Files with no name, which the function makes in this folder.
    Unnamed(PathBuf, fn(&Path) -> io::Result<File>),
    /// No files at all.
    Memory,
}

impl Medium {
    /// The folder that the files take their room from.
    pub fn dir(&self) -> Option<&Path> {
        match self {
            Self::Folder(dir) | Self::Unnamed(dir, _) => Some(dir),
            Self::Memory => None,
        }
    }

    pub(super) fn create(&self, name: &str) -> Result<Output> {
        Ok(match self {
            Self::Folder(dir) => {
                let (path, mut options) = (dir.join(name), File::options());
                let file = options.read(true).write(true).create(true).truncate(true).open(&path);
                let file = file.map_err(Error::io("create", &path))?;
                Output::File { file, path, is_named: true }
            }
            Self::Unnamed(dir, create) => {
                let file = create(dir).map_err(Error::io("create a temporary file in", dir))?;
                Output::File { file, path: dir.clone(), is_named: false }
            }
            Self::Memory => Output::Memory(Mutex::default()),
        })
    }
}

/// A file that is being written.
pub enum Output {
    /// `path` is the folder of a file with no name. Such a file is never forced to the disk.
    File {
        file: File,
        path: PathBuf,
        is_named: bool,
    },
    Memory(Mutex<Vec<u8>>),
}

impl Output {
    pub fn write(&self, bytes: &[u8], offset: u64) -> Result<()> {
        match self {
            Self::File { file, path, is_named } => {
                let unnamed = "write a temporary file (`temp_dir` moves them) in";
                let action = if *is_named { "write" } else { unnamed };
                write_at(file, bytes, offset).map_err(Error::io(action, path))
            }
            Self::Memory(buffer) => {
                let mut buffer = buffer.lock().unwrap_or_else(PoisonError::into_inner);
                let range = offset as usize..offset as usize + bytes.len();
                if buffer.len() < range.end {
                    buffer.resize(range.end, 0);
                }
                buffer[range].copy_from_slice(bytes);
                Ok(())
            }
        }
    }

    /// Starts what [`sync`](Self::sync) will wait for. A `len` of 0 runs to the end.
    pub fn start_sync(&self, offset: u64, len: usize) {
        if let Self::File { file, is_named: true, .. } = self {
            start_write_back(file, offset, len);
        }
    }

    /// Waits until the file would outlast a crash.
    pub fn sync(&self) -> Result<()> {
        match self {
            Self::File { file, path, is_named: true } => {
                file.sync_data().map_err(Error::io("write", path))
            }
            _ => Ok(()),
        }
    }

    pub fn into_contents(self) -> Result<Contents> {
        match self {
            Self::File { file, path, .. } => Contents::map(&file, &path),
            Self::Memory(buffer) => {
                let buffer = buffer.into_inner().unwrap_or_else(PoisonError::into_inner);
                Ok(Contents::Owned(buffer.into()))
            }
        }
    }
}

/// The bytes of a finished file.
pub enum Contents {
    Mapped(Map),
    Owned(Box<[u8]>),
}

impl Contents {
    pub fn map(file: &File, path: &Path) -> Result<Self> {
        Map::new(file).map(Self::Mapped).map_err(Error::io("map", path))
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Mapped(map) => map.bytes(),
            Self::Owned(bytes) => bytes,
        }
    }

    /// The bytes that can leave the memory, because a disk holds them.
    pub fn pageable_len(&self) -> u64 {
        if let Self::Mapped(map) = self { map.bytes().len() as u64 } else { 0 }
    }

    pub fn drop_pages(&self, range: Range<usize>) {
        if let Self::Mapped(map) = self {
            map.drop_pages(range);
        }
    }

    pub fn evict(&self, range: Range<usize>) {
        if let Self::Mapped(map) = self {
            map.evict(range);
        }
    }

    pub fn read_ahead(&self) {
        if let Self::Mapped(map) = self {
            map.read_ahead();
        }
    }
}
