//! The lists that the depth-first search follows: in memory, or in a file behind a cache.

use dgraph_core::internal::zeroed;

use crate::Result;
use crate::sort::{Buckets, ListSink};
use crate::workspace::{TempFile, Workspace};

/// The entries read from the file at once.
pub const PAGE: usize = 1024;

/// All lists end to end.
pub enum Adjacency {
    Memory(Vec<u32>),
    /// A page of the file can sit in one slot of `cache`, and `pages` says which does.
    Disk {
        file: TempFile,
        len: u64,
        cache: Vec<u32>,
        pages: Vec<u64>,
        reads_left: u64,
    },
}

struct Entries<const SORTED: bool>(Vec<u32>);

impl<const SORTED: bool> ListSink<u32> for Entries<SORTED> {
    const SORTED: bool = SORTED;

    fn extend(&mut self, entries: &[u32]) {
        self.0.extend_from_slice(entries);
    }

    fn end_list(&mut self) {}
}

impl Adjacency {
    /// Gathers the `len` entries of `buckets`, using at most `memory` from then on. They may be read
    /// from disk `most_reads` times over.
    pub fn gather(
        space: &Workspace<'_>,
        buckets: Buckets<'_, u32>,
        len: u64,
        memory: u64,
        most_reads: u64,
        sorted: bool,
    ) -> Result<Self> {
        let mut all = match 4 * len <= memory {
            true => Self::Memory(zeroed(len as usize)),
            false => {
                let slots = (memory as usize / (4 * PAGE + 8)).max(1);
                let (cache, pages) = (vec![0; slots * PAGE], vec![u64::MAX; slots]);
                let reads_left = len.div_ceil(PAGE as u64).saturating_mul(most_reads);
                Self::Disk { file: space.temp_file()?, len, cache, pages, reads_left }
            }
        };
        let mut at = 0;
        let mut append = |entries: &mut Vec<u32>| {
            match &mut all {
                Self::Memory(all) => all[at as usize..][..entries.len()].copy_from_slice(entries),
                Self::Disk { file, .. } => file.write(entries, 4 * at)?,
            }
            at += entries.len() as u64;
            entries.clear();
            Ok(())
        };
        match sorted {
            true => buckets.read(|_| Entries::<true>(Vec::new()), |it| append(&mut it.0)),
            false => buckets.read(|_| Entries::<false>(Vec::new()), |it| append(&mut it.0)),
        }?;
        Ok(all)
    }

    /// At least one and at most `most` of the entries from `at` on, or nothing once the reads
    /// are used up.
    #[inline(always)]
    pub fn from(&mut self, at: u64, most: u32) -> Result<Option<&[u32]>> {
        match self {
            Self::Memory(all) => Ok(Some(&all[at as usize..][..most as usize])),
            Self::Disk { file, len, cache, pages, reads_left } => {
                let (page, within) = (at / PAGE as u64, at as usize % PAGE);
                let slot = (page % pages.len() as u64) as usize;
                let start = page * PAGE as u64;
                let entries = &mut cache[slot * PAGE..][..(*len - start).min(PAGE as u64) as usize];
                if pages[slot] != page {
                    let Some(left) = reads_left.checked_sub(1) else { return Ok(None) };
                    (*reads_left, pages[slot]) = (left, page);
                    file.read(entries, 4 * start)?;
                }
                Ok(Some(&entries[within..entries.len().min(within + most as usize)]))
            }
        }
    }
}
