//! The lists that the depth-first search follows: in memory, or in a file behind a cache.

use dgraph_core::internal::zeroed;

use crate::Result;
use crate::sort::{Buckets, ListSink};
use crate::workspace::{TempFile, Workspace};

/// The entries read from the file at once.
const PAGE: usize = 1024;

/// All lists end to end.
pub enum Adjacency {
    Memory(Vec<u32>),
    /// A page of the file can sit in one slot of `cache`, and `pages` says which does.
    Disk {
        file: TempFile,
        len: u64,
        cache: Vec<u32>,
        pages: Vec<u64>,
    },
}

impl ListSink<u32> for Vec<u32> {
    const SORTED: bool = false;

    fn extend(&mut self, entries: &[u32]) {
        self.extend_from_slice(entries);
    }

    fn end_list(&mut self) {}
}

impl Adjacency {
    /// Gathers the `len` entries of `buckets`, using at most `memory` from then on.
    pub fn gather(
        space: &Workspace<'_>,
        buckets: Buckets<'_, u32>,
        len: u64,
        memory: u64,
    ) -> Result<Self> {
        let mut all = match 4 * len <= memory {
            true => Self::Memory(zeroed(len as usize)),
            false => {
                let slots = (memory as usize / (4 * PAGE + 8)).max(1);
                let (cache, pages) = (vec![0; slots * PAGE], vec![u64::MAX; slots]);
                Self::Disk { file: space.temp_file()?, len, cache, pages }
            }
        };
        let mut at = 0;
        let append = |entries: &mut Vec<u32>| {
            match &mut all {
                Self::Memory(all) => all[at as usize..][..entries.len()].copy_from_slice(entries),
                Self::Disk { file, .. } => file.write(entries, 4 * at)?,
            }
            at += entries.len() as u64;
            entries.clear();
            Ok(())
        };
        buckets.read(|_| Vec::new(), append)?;
        Ok(all)
    }

    /// At least one and at most `most` of the entries from `at` on.
    #[inline(always)]
    pub fn from(&mut self, at: u64, most: u32) -> Result<&[u32]> {
        match self {
            Self::Memory(all) => Ok(&all[at as usize..][..most as usize]),
            Self::Disk { file, len, cache, pages } => {
                let (page, within) = (at / PAGE as u64, at as usize % PAGE);
                let slot = (page % pages.len() as u64) as usize;
                let start = page * PAGE as u64;
                let entries = &mut cache[slot * PAGE..][..(*len - start).min(PAGE as u64) as usize];
                if std::mem::replace(&mut pages[slot], page) != page {
                    file.read(entries, 4 * start)?;
                }
                Ok(&entries[within..entries.len().min(within + most as usize)])
            }
        }
    }
}
