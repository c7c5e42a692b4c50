//! The eleven files of a graph. No code outside this folder and `varint` knows their bytes.

pub mod column;
pub mod decoded;
pub mod encoded;
mod file;
pub mod format;
mod frame;
pub mod gather;
pub mod held;
mod ids;
pub mod kept;
pub mod lists;
mod lock;
pub mod medium;
pub mod pager;
pub mod parts;
pub mod plan;
mod resident;
mod save;
mod section;
pub mod staging;
pub mod unpacked;
mod verify;
pub mod weights;
pub mod writer;

use std::fs::File;
use std::io::ErrorKind;
use std::ops::{Deref, DerefMut};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;

use self::column::Column;
use self::file::StoreFile;
use self::format::{Facts, IdKind, Kind, part};
pub use self::frame::reseal;
use self::medium::Contents;
use self::pager::Pager;
use self::section::Section;
use crate::varint::Decoder;
use crate::{Error, Result};

/// An open store, in which vertices are plain numbers.
pub struct Store {
    dir: Option<PathBuf>,
    facts: Facts,
    pager: Pager,
    pub(crate) decoder: Decoder,
}

impl Store {
    /// Opens the store in `dir`, ordered or not.
    pub fn open(dir: &Path) -> Result<Self> {
        staging::finish_abandoned_swap(dir);
        // A swap that runs meanwhile can hand us files of two builds. That passes; damage stays.
        let mut attempts = 0;
        loop {
            attempts += 1;
            match Self::open_once(dir) {
                Err(Error::Damaged { .. }) if attempts < 8 => std::thread::yield_now(),
                result => return result,
            }
        }
    }

    fn open_once(dir: &Path) -> Result<Self> {
        let opened = Kind::ALL.map(|kind| staging::open_newest(dir, kind.file_name()));
        let absent = |file: &std::io::Result<File>| {
            let kind = file.as_ref().err().map(std::io::Error::kind);
            matches!(kind, Some(ErrorKind::NotFound | ErrorKind::NotADirectory))
        };
        if opened.iter().all(absent) {
            return Err(Error::NoStore { dir: dir.to_owned() });
        }
        let mut files = Vec::new();
        for (kind, file) in Kind::ALL.into_iter().zip(opened) {
            let path = dir.join(kind.file_name());
            if absent(&file) {
                return Err(Error::damaged(&path, "missing"));
            }
            let file = file.map_err(Error::io("open", &path))?;
            files.push(StoreFile::open(Contents::map(&file, &path)?, kind, path)?);
        }
        Self::of_files(Some(dir.to_owned()), files)
    }

    /// The store of `files`, which are in the order of their kinds, if they belong together.
    fn of_files(dir: Option<PathBuf>, files: Vec<StoreFile>) -> Result<Self> {
        let same =
            |a: &StoreFile, b: &StoreFile| a.fingerprint == b.fingerprint && a.facts == b.facts;
        let allies = |file: &&StoreFile| files.iter().filter(|other| same(file, other)).count();
        let typical = files.iter().max_by_key(allies).unwrap_or(&files[0]);
        if let Some(odd) = files.iter().find(|file| !same(file, typical)) {
            return Err(Error::damaged(&odd.path, "comes from another build than the other files"));
        }
        let facts = typical.facts;
        for (kind, file) in Kind::ALL.into_iter().zip(&files) {
            if !has_shape(file, kind, &facts) {
                return Err(Error::damaged(&file.path, "its size does not fit the graph's counts"));
            }
        }
        Ok(Self { dir, facts, pager: Pager::new(files), decoder: Decoder::detect() })
    }

    /// The folder it was opened from, if any.
    pub fn dir(&self) -> Option<&Path> {
        self.dir.as_deref()
    }

    /// The graph's counts.
    #[inline]
    pub fn facts(&self) -> &Facts {
        &self.facts
    }

    /// What tells this store from one with other contents.
    pub fn fingerprint(&self) -> [u8; 16] {
        self.file(Kind::Plan).fingerprint
    }

    /// The first SCC of each level, then the SCC count.
    pub fn level_starts(&self) -> Result<Column<'_>> {
        self.partition(Kind::Levels, self.facts.sccs, 0)
    }

    /// A column that cuts `0..end` into ranges, with `flag_bits` of its own below each start.
    pub(crate) fn partition(&self, kind: Kind, end: u32, flag_bits: u32) -> Result<Column<'_>> {
        let column = Column::load(Section::new(self, kind, part::ONLY))?;
        let ordered = &self.pager.ordered[kind.number()];
        if !(ordered.load(Relaxed) || column.partitions(end, flag_bits)) {
            return Err(Error::damaged(&self.file(kind).path, "its ranges are out of order"));
        }
        ordered.store(true, Relaxed);
        Ok(column)
    }
}

impl Deref for Store {
    type Target = Pager;

    #[inline(always)]
    fn deref(&self) -> &Pager {
        &self.pager
    }
}

impl DerefMut for Store {
    fn deref_mut(&mut self) -> &mut Pager {
        &mut self.pager
    }
}

/// Whether `file` has the sections that `facts` call for. This bounds every count by the size of
/// a real file before anything is allocated on its word.
fn has_shape(file: &StoreFile, kind: Kind, facts: &Facts) -> bool {
    let vertices = u64::from(facts.vertices);
    let entries: Vec<u64> =
        file.sections.iter().map(|it| (it.bytes.len() / it.width) as u64).collect();
    let if_weighted = |count| facts.weights.map_or(0, |_| count);
    match (kind, &entries[..]) {
        (Kind::Lists(_), &[weights, bytes]) => {
            let width = facts.weights.map_or(1, |weights| weights.format.width());
            weights == if_weighted(facts.edges)
                && file.sections[part::WEIGHTS].width == width
                && bytes >= facts.edges
        }
        (Kind::Index(_), &[lists, edges]) => lists == vertices + 1 && edges == if_weighted(lists),
        (Kind::Degrees(_) | Kind::IdToVertex, &[count]) => count == vertices,
        (Kind::VertexToId, &[ordinals, table, _]) => {
            let expected = match facts.ids {
                IdKind::Consecutive(_) => 0,
                IdKind::Numbers | IdKind::Signed => vertices,
                IdKind::Names => vertices + 1,
            };
            ordinals == vertices && table == expected && facts.vertices < u32::MAX
        }
        (Kind::Sccs, &[count]) => count == u64::from(facts.sccs) + 1,
        (Kind::Levels, &[count]) => count == u64::from(facts.levels) + 1,
        (Kind::Plan, &[_]) => true,
        _ => false,
    }
}
