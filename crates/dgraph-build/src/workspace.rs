//! What a build may use: memory, temporary files, and the user's patience.

use std::fs::File;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use dgraph_core::internal::{Control, read_at, write_at};

use crate::{Error, Result};

/// The most that any stage holds for one vertex, apart from its id:
///
/// | Stage | Bytes |
/// |---|---|
/// | census | 8 for each of 3 lanes |
/// | search | 21, and 4 for a mesh's walks or the forest's places |
/// | forest | 24, and 1 for the giant's marks |
/// | order | 24 |
/// | sort | 8 for SCCs and levels, 4 for the degrees in work, and 14 in the writer |
const BYTES_PER_VERTEX: u64 = 26;
/// The allocator keeps about one freed array of vertices resident, unless it is over 32 MiB.
const RETAINED_PER_VERTEX: u64 = 5;
const MOST_RETAINED: u64 = 32 << 20;
/// What a name takes beyond that while hash tables hold it.
const BYTES_PER_NAME: u64 = 22;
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
        let needed = self.least_budget(vertices, id_bytes);
        let Some(spare) = self.budget.checked_sub(needed) else {
            return Err(dgraph_core::Error::memory(needed, self.budget).into());
        };
        Ok((spare + LEAST_PER_THREAD * self.threads).min(self.edge_memory_cap))
    }

    /// The budget from which [`Self::edge_memory`] succeeds.
    pub fn least_budget(&self, vertices: u64, id_bytes: u64) -> u64 {
        // One allowance serves both: numeric ids wait on disk through the stages that free arrays.
        let beside = id_bytes.max(MOST_RETAINED.min(vertices * RETAINED_PER_VERTEX));
        FIXED_BYTES + LEAST_PER_THREAD * self.threads + vertices * BYTES_PER_VERTEX + beside
    }

    /// [`Self::edge_memory`] while `count` names of `bytes` are being gathered.
    pub fn beside_names(&self, count: u64, bytes: u64) -> Result<u64> {
        self.edge_memory(count, gathered_bytes(count, bytes))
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

/// What `count` names take until they are numbered, if a store keeps them in `bytes`. Sorting them
/// makes a copy.
pub fn gathered_bytes(count: u64, bytes: u64) -> u64 {
    count.saturating_mul(BYTES_PER_NAME).saturating_add(bytes.saturating_mul(2))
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
