//! The gate to the mapped bytes. It checks each block when it is first read, and keeps the
//! resident part of the lists within the memory budget.
//!
//! Every read first looks at the state of its block. Only a block that is not ready takes the
//! slow path, so a graph that fits in memory and one that does not run the same code.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use rayon::prelude::*;

use super::file::StoreFile;
use super::format::{BLOCK_LEN, BLOCK_SHIFT, Kind};
use super::kept::Kept;
use crate::flow::Side;
use crate::{Error, Result};

/// The checksum held, but the pages may have been dropped since.
const CHECKED: u8 = 1;
/// Checked, and counted as resident.
const READY: u8 = 3;

/// One fault can map a whole huge page of the file, so residency is counted in those.
const WINDOW: u64 = 2 << 20;

/// The files of a store, and what of them is in memory.
#[derive(Default)]
pub struct Pager {
    files: Vec<StoreFile>,
    starved: bool,
    budget: OnceLock<u64>,
    reserved: AtomicU64,
    /// The most that was ever reserved. The run that needed it may be repeated.
    most_reserved: AtomicU64,
    pub(crate) kept: Kept,
    /// The windows of the lists files that were touched since their pages were last dropped.
    resident: Mutex<HashSet<(usize, u64)>>,
    bytes_read: AtomicU64,
    /// By file and section, whether all its blocks have been admitted.
    admitted: [[AtomicBool; 3]; Kind::ALL.len()],
    /// By file, whether its ranges have been found in order.
    pub(super) ordered: [AtomicBool; Kind::ALL.len()],
    damage: OnceLock<(Kind, String)>,
}

/// Memory set aside from the budget until this is dropped. The lists get what is left.
#[must_use]
pub struct Reservation<'a> {
    pager: &'a Pager,
    bytes: u64,
}

impl std::fmt::Debug for Reservation<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Reservation").field(&self.bytes).finish()
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        self.pager.reserved.fetch_sub(self.bytes, Relaxed);
    }
}

/// A section whose blocks are admitted as they are read.
#[derive(Clone, Copy)]
pub struct Section<'a> {
    pager: &'a Pager,
    kind: Kind,
    part: usize,
    /// From the section's start to the file's end. Read only what was admitted.
    pub data: &'a [u8],
    pub len: usize,
    pub width: usize,
    states: &'a [AtomicU8],
}

impl<'a> Section<'a> {
    pub fn new(pager: &'a Pager, kind: Kind, part: usize) -> Self {
        let file = pager.file(kind);
        let place = &file.sections[part];
        let data = &file.map.bytes()[place.bytes.start..];
        let (len, width) = (place.bytes.len(), place.width);
        Self { pager, kind, part, data, len, width, states: &place.states }
    }

    /// Whether `range` is short and may be read without more ado.
    #[inline(always)]
    pub fn is_ready(&self, range: &Range<usize>) -> bool {
        let state = |at: usize| self.states.get(at >> BLOCK_SHIFT).map_or(0, |it| it.load(Relaxed));
        range.end.wrapping_sub(range.start) <= BLOCK_LEN
            && state(range.start) & state(range.end) == READY
    }

    /// Makes `range` readable. False means damage, which the store now remembers.
    #[inline(always)]
    pub fn admit(&self, range: Range<usize>) -> bool {
        self.is_ready(&range) || self.admit_blocks(range)
    }

    /// The bytes of `range`, unless they are damaged.
    pub fn read(&self, range: Range<usize>) -> Option<&'a [u8]> {
        self.admit_blocks(range.clone()).then(|| &self.data[range])
    }

    /// Admits the whole section, in parallel.
    pub fn admit_all(&self) -> Result<()> {
        // Only the lists are ever dropped, so any other section stays admitted.
        let admitted = &self.pager.admitted[self.kind.number()][self.part];
        let is_ready = || self.states.iter().all(|it| it.load(Relaxed) == READY);
        let is_done =
            if let Kind::Lists(_) = self.kind { is_ready() } else { admitted.load(Relaxed) };
        if !is_done {
            let blocks = (0..self.states.len()).into_par_iter().with_min_len(8);
            admitted.store(blocks.all(|block| self.admit_block(block)), Relaxed);
        }
        self.pager.check()
    }

    /// Records that the section's contents make no sense.
    #[cold]
    pub fn report(&self, problem: &str) {
        self.pager.damage.get_or_init(|| (self.kind, problem.to_owned()));
    }

    #[cold]
    fn admit_blocks(&self, range: Range<usize>) -> bool {
        if range.start > range.end || range.end > self.len {
            self.report("its index points outside it");
            return false;
        }
        (range.start >> BLOCK_SHIFT..=range.end >> BLOCK_SHIFT).all(|block| self.admit_block(block))
    }

    fn admit_block(&self, block: usize) -> bool {
        let state = self.states[block].load(Relaxed);
        if state == READY {
            return true;
        }
        if self.pager.damage.get().is_some() {
            return false;
        }
        let file = self.pager.file(self.kind);
        let place = &file.sections[self.part];
        let range = block * BLOCK_LEN..self.len.min((block + 1) * BLOCK_LEN);
        let in_file = place.bytes.start + range.start..place.bytes.start + range.end;
        let checksum_at = place.checksums_at + 4 * block;
        if let Kind::Lists(_) = self.kind {
            let checksum = (state != CHECKED).then_some(checksum_at);
            let places = [in_file.start, in_file.end].into_iter().chain(checksum);
            self.pager.make_room(self.kind, places);
        }
        if state != CHECKED && !range.is_empty() {
            let found = crc32fast::hash(&self.data[range.clone()]).to_le_bytes();
            if file.map.bytes()[checksum_at..][..4] != found {
                self.report(&format!(
                    "damaged between bytes {} and {}",
                    in_file.start, in_file.end
                ));
                return false;
            }
        }
        if self.states[block].swap(READY, Relaxed) != READY {
            self.pager.bytes_read.fetch_add(range.len() as u64, Relaxed);
        }
        true
    }
}

impl Pager {
    /// `files` are in the order of their kinds.
    pub(super) fn new(files: Vec<StoreFile>) -> Self {
        Self { files, ..Self::default() }
    }

    #[inline]
    pub(super) fn file(&self, kind: Kind) -> &StoreFile {
        &self.files[kind.number()]
    }

    /// The size of all eleven files.
    pub fn bytes(&self) -> u64 {
        self.files.iter().map(|file| file.map.bytes().len() as u64).sum()
    }

    /// Fails if any read so far met damage. Such a read yields nothing, so whatever was
    /// computed must pass this before it is used.
    #[inline]
    pub fn check(&self) -> Result<()> {
        match self.damage.get() {
            Some((kind, problem)) => Err(Error::damaged(&self.file(*kind).path, problem)),
            None => Ok(()),
        }
    }

    /// The bytes brought in so far, counted again each time they had been dropped.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Relaxed)
    }

    /// Sets the memory budget.
    pub fn set_budget(&mut self, bytes: u64) {
        self.kept.clear();
        self.budget = OnceLock::from(bytes);
    }

    /// The memory budget in bytes.
    pub fn budget(&self) -> u64 {
        *self.budget.get_or_init(crate::memory::available_memory)
    }

    /// Sets `bytes` aside, or says how large the budget would have to be.
    pub fn reserve(&self, bytes: u64) -> Result<Reservation<'_>> {
        if bytes > u64::MAX >> 8 {
            return Err(Error::memory(bytes, self.budget()));
        }
        let reserved = self.reserved.fetch_add(bytes, Relaxed) + bytes;
        let reservation = Reservation { pager: self, bytes };
        if self.kept.bytes() > 0 && reserved + self.kept.bytes() + self.bytes() > self.budget() {
            self.kept.clear();
        }
        // Each thread may be in one window of neighbours and one of weights.
        let least = self.list_bytes().min((2 * rayon::current_num_threads() as u64 + 2) * WINDOW);
        let needed = reserved + self.kept.bytes() + self.vertex_bytes() + least;
        if needed > self.budget() {
            return Err(Error::memory(needed, self.budget()));
        }
        self.most_reserved.fetch_max(reserved, Relaxed);
        self.trim(&mut self.resident(), 0);
        Ok(reservation)
    }

    /// The size of the unpacked lists that are kept.
    pub fn kept_bytes(&self) -> u64 {
        self.kept.bytes()
    }

    /// Whether `bytes` more can be kept. Half of the budget stays free, for what a run that uses
    /// them has yet to reserve.
    pub(crate) fn can_keep(&self, bytes: u64) -> bool {
        let taken = self.most_reserved.load(Relaxed) + self.kept.bytes() + self.bytes();
        !self.starved && taken + bytes <= self.budget() / 2
    }

    /// Whether the lists outgrow what the budget leaves them, so that they are best read in order.
    pub fn is_paging(&self) -> bool {
        self.allowance() < self.list_bytes()
    }

    /// Takes all the room that the lists have, so that even a small graph is paged. For tests.
    pub fn starve(&mut self) {
        self.starved = true;
    }

    /// The lists that can be paged. Those of a store in memory cannot.
    fn list_bytes(&self) -> u64 {
        [Side::In, Side::Out]
            .map(|side| self.file(Kind::Lists(side)).map.pageable_len())
            .iter()
            .sum()
    }

    /// All else, such as the files that grow with the vertices, counts as resident in full.
    fn vertex_bytes(&self) -> u64 {
        self.bytes() - self.list_bytes()
    }

    fn allowance(&self) -> u64 {
        let taken = self.reserved.load(Relaxed) + self.kept.bytes() + self.vertex_bytes();
        if self.starved { 0 } else { self.budget().saturating_sub(taken) }
    }

    fn resident(&self) -> MutexGuard<'_, HashSet<(usize, u64)>> {
        self.resident.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts the windows that hold `places` as resident, first dropping all if they do not fit.
    fn make_room(&self, kind: Kind, places: impl Iterator<Item = usize> + Clone) {
        let windows = places.map(|at| (kind.number(), at as u64 / WINDOW));
        let mut resident = self.resident();
        let missing = windows.clone().filter(|window| !resident.contains(window)).count();
        if missing > 0 {
            self.trim(&mut resident, missing);
        }
        for window in windows {
            if resident.insert(window) && self.is_paging() {
                let start = (window.1 * WINDOW) as usize;
                self.file(kind).map.read_ahead(start..start + 2 * WINDOW as usize);
            }
        }
    }

    /// Drops every page of the lists if `more` windows would not fit. Sweeps go round in order,
    /// so the pages read longest ago are needed soonest, and keeping the recent ones gains nothing.
    fn trim(&self, resident: &mut HashSet<(usize, u64)>, more: usize) {
        // A thread that is in the middle of a list brings its window back uncounted.
        let windows = (resident.len() + more + rayon::current_num_threads()) as u64;
        if !self.is_paging() || windows * WINDOW <= self.allowance() {
            return;
        }
        resident.clear();
        for side in [Side::In, Side::Out] {
            let file = self.file(Kind::Lists(side));
            for state in file.sections.iter().flat_map(|section| &section.states) {
                if state.load(Relaxed) == READY {
                    state.store(CHECKED, Relaxed);
                }
            }
            file.map.drop_pages();
        }
    }
}
