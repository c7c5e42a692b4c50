//! What a build may use: memory, temporary files, and the user's patience.

use std::fs::File;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use dgraph_core::internal::{Control, read_at, write_at};

use crate::{Error, Result};

/// The most that any stage holds for one vertex, apart from its id.
const BYTES_PER_VERTEX: u64 = 48;
/// The buffers of the store's writer, and the like.
const FIXED_BYTES: u64 = 3 << 20;
/// The least room for edges that a thread needs.
const LEAST_PER_THREAD: u64 = 1 << 20;

pub struct Workspace<'a> {
    pub control: &'a Control,
    pub budget: u64,
    /// Caps the room for edges below what the budget allows, so that tests can go out of core.
    pub edge_memory_cap: u64,
    pub temp_dir: PathBuf,
    pub threads: u64,
    pub spilled: AtomicBool,
}

impl Workspace<'_> {
    /// The memory left for edges beside `vertices` and `id_bytes` of their ids.
    ///
    /// # Errors
    /// The vertices are too many for a store or for the budget.
    pub fn edge_memory(&self, vertices: u64, id_bytes: u64) -> Result<u64> {
        if vertices >= u64::from(u32::MAX) {
            let problem = format!("{vertices} vertices, where a store holds {}", u32::MAX - 1);
            return Err(Error::TooLarge { problem });
        }
        let taken = FIXED_BYTES + vertices * BYTES_PER_VERTEX + id_bytes;
        let needed = taken + LEAST_PER_THREAD * self.threads;
        if needed > self.budget {
            return Err(dgraph_core::Error::memory(needed, self.budget).into());
        }
        Ok((self.budget - taken).min(self.edge_memory_cap))
    }

    /// How much input a thread takes at a time. Parsing it can take forty times as much.
    pub fn chunk_bytes(&self) -> usize {
        let share = self.budget.min(self.edge_memory_cap) / 160 / self.threads;
        share.clamp(16 << 10, 1 << 20) as usize
    }

    /// A file with no name, which the system removes however the build ends.
    pub fn temp_file(&self) -> Result<TempFile> {
        self.spilled.store(true, Relaxed);
        let file = tempfile::tempfile_in(&self.temp_dir);
        let file = file.map_err(Error::io("create a temporary file in", &self.temp_dir))?;
        Ok(TempFile { file, dir: self.temp_dir.clone() })
    }
}

/// A temporary file that threads read and write side by side. Offsets are in bytes.
pub struct TempFile {
    file: File,
    dir: PathBuf,
}

impl TempFile {
    pub fn read<T: bytemuck::Pod>(&self, items: &mut [T], offset: u64) -> Result<()> {
        read_at(&self.file, bytemuck::cast_slice_mut(items), offset)
            .map_err(Error::io("read a temporary file in", &self.dir))
    }

    pub fn write<T: bytemuck::Pod>(&self, items: &[T], offset: u64) -> Result<()> {
        write_at(&self.file, bytemuck::cast_slice(items), offset)
            .map_err(Error::io("write a temporary file (`temp_dir` moves them) in", &self.dir))
    }
}
