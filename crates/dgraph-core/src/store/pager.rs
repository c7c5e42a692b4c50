//! The memory budget. What runs do not set aside of it holds the pages of the files.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use super::file::{READY, StoreFile};
use super::format::Kind;
use super::kept::Kept;
use super::resident::{Resident, WINDOW};
use crate::flow::Side;
use crate::{Error, Result};

/// The files of a store, and what of them is in memory.
#[derive(Default)]
pub struct Pager {
    files: Vec<StoreFile>,
    /// The size of all files, and of those that a disk holds.
    bytes: u64,
    pageable: u64,
    pub(super) starved: bool,
    is_shared: AtomicBool,
    budget: OnceLock<u64>,
    reserved: AtomicU64,
    /// The most that was ever reserved. The run that needed it may be repeated.
    most_reserved: AtomicU64,
    /// What a later step will reserve.
    foreseen: AtomicU64,
    pub(crate) kept: Kept,
    resident: Mutex<Resident>,
    reads_ahead: OnceLock<()>,
    bytes_read: AtomicU64,
    /// By file, whether its ranges have been found in order.
    pub(super) ordered: [AtomicBool; Kind::ALL.len()],
    damage: OnceLock<(Kind, String)>,
}

/// Memory set aside from the budget until this is dropped. The store's pages get what is left.
#[must_use]
pub struct Reservation<'a> {
    pager: &'a Pager,
    bytes: u64,
}

impl Reservation<'_> {
    pub(crate) fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Sets `bytes` aside in place of what it held. If they do not fit, it stays as it is.
    pub(crate) fn resize(&mut self, bytes: u64) -> Result<()> {
        match bytes.checked_sub(self.bytes) {
            Some(0) => {}
            Some(more) => std::mem::forget(self.pager.reserve(more)?),
            None => _ = self.pager.reserved.fetch_sub(self.bytes - bytes, Relaxed),
        }
        self.bytes = bytes;
        Ok(())
    }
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

/// While it lives, the pager expects the same lists to be read over and over, in order.
pub struct Cycling<'a>(&'a Pager);

impl Drop for Cycling<'_> {
    fn drop(&mut self) {
        self.0.resident().cycles -= 1;
    }
}

fn windows(count: usize) -> u64 {
    (count * WINDOW) as u64
}

impl Pager {
    /// `files` are in the order of their kinds.
    pub(super) fn new(files: Vec<StoreFile>) -> Self {
        let bytes = files.iter().map(|file| file.map.bytes().len() as u64).sum();
        let pageable = files.iter().map(|file| file.map.pageable_len()).sum();
        Self { files, bytes, pageable, ..Self::default() }
    }

    #[inline]
    pub(super) fn file(&self, kind: Kind) -> &StoreFile {
        &self.files[kind.number()]
    }

    /// The size of all eleven files.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Fails if any read so far met damage. Such a read yields nonsense, so whatever was
    /// computed must pass this before it is used.
    #[inline]
    pub fn check(&self) -> Result<()> {
        match self.damage.get() {
            Some((kind, problem)) => Err(Error::damaged(&self.file(*kind).path, problem)),
            None => Ok(()),
        }
    }

    pub(super) fn is_damaged(&self) -> bool {
        self.damage.get().is_some()
    }

    pub(super) fn report(&self, kind: Kind, problem: &str) {
        self.damage.get_or_init(|| (kind, problem.to_owned()));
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
        if self.kept.bytes() > 0 && reserved + self.kept.bytes() + self.bytes > self.budget() {
            self.kept.clear();
        }
        let taken = self.kept.bytes() + self.bytes - self.pageable;
        let needed = |pins| reserved.max(self.foreseen.load(Relaxed)) + taken + self.least_if(pins);
        if needed(self.pins()) > self.budget() {
            let pins = self.pins() || self.pins_within(needed(false));
            return Err(Error::memory(needed(pins), self.budget()));
        }
        self.most_reserved.fetch_max(reserved, Relaxed);
        match self.starved {
            true => self.let_go(0),
            false => self.trim(&mut self.resident()),
        }
        Ok(reservation)
    }

    /// Sets `bytes` aside for good. If they do not fit, the next reservation says so, and with
    /// that names a budget for both.
    pub fn set_aside(&self, bytes: u64) {
        self.reserved.fetch_add(bytes, Relaxed);
        self.trim(&mut self.resident());
    }

    /// Has every reservation fail unless `bytes` would fit too, in its place. So a command is refused
    /// at its first step for what its last needs.
    pub fn foresee(&self, bytes: u64) {
        self.foreseen.fetch_max(self.reserved.load(Relaxed) + bytes, Relaxed);
    }

    /// The size of the unpacked lists that are kept.
    pub fn kept_bytes(&self) -> u64 {
        self.kept.bytes()
    }

    /// Whether `bytes` more can be kept. Half of the budget stays free, for what a run that uses
    /// them has yet to reserve.
    pub(crate) fn can_keep(&self, bytes: u64) -> bool {
        let taken = self.most_reserved.load(Relaxed) + self.kept.bytes() + self.bytes;
        !self.starved && taken + bytes <= self.budget() / 2
    }

    /// Whether the files outgrow what the budget leaves them, so that they are best read in order.
    pub fn is_paging(&self) -> bool {
        self.room() < self.pageable
    }

    /// Acts as if the files had no room, so that even a small graph is paged. For tests.
    pub fn starve(&mut self) {
        self.starved = true;
    }

    /// The size of the files that can leave the memory.
    pub(super) fn pageable(&self) -> u64 {
        self.pageable
    }

    /// What the budget leaves to the pages of the files, and to further reservations.
    pub(crate) fn room(&self) -> u64 {
        let taken = self.reserved.load(Relaxed) + self.kept.bytes() + self.bytes - self.pageable;
        let left = if self.starved { 0 } else { self.budget().saturating_sub(taken) };
        // Pages fill all the room that they get, so some is kept for what the allocator holds back.
        let spare = windows(2) + self.budget() / 64;
        left.saturating_sub(spare).max(left.min(self.least()))
    }

    /// Whether the files that grow with the vertices count as resident in full, so that they can be
    /// read without a look at their blocks. That is faster, and costs little of an ample budget.
    fn pins(&self) -> bool {
        self.pins_within(self.budget())
    }

    fn pins_within(&self, budget: u64) -> bool {
        !self.starved && self.pageable <= budget / 4
    }

    /// The same, unless other processes share the graph, and this one is to read only its part.
    pub(super) fn reads_whole_columns(&self) -> bool {
        self.pins() && !self.is_shared.load(Relaxed)
    }

    /// Notes that it serves a cluster.
    pub(crate) fn share(&self) {
        self.is_shared.store(true, Relaxed);
    }

    fn vertex_bytes(&self) -> u64 {
        let lists = [Side::In, Side::Out].map(|it| self.file(Kind::Lists(it)).map.pageable_len());
        self.pageable - lists[0] - lists[1]
    }

    /// The room without which threads would take each other's pages at every step.
    pub(super) fn least(&self) -> u64 {
        self.least_if(self.pins())
    }

    /// A list comes from up to five sections. If the files that grow with the vertices are small, they
    /// fit whole.
    fn least_if(&self, pins: bool) -> u64 {
        let (whole, threads) = (self.vertex_bytes(), rayon::current_num_threads());
        let paged = windows(4 * threads + 6).min(whole + windows(2 * threads + 2));
        (paged + if pins { whole } else { 0 }).min(self.pageable)
    }

    /// Drops all pages, if they take over `most` bytes.
    pub(crate) fn let_go(&self, most: u64) {
        let mut resident = self.resident();
        if resident.bytes > most {
            resident.shrink(&self.files, 0, 0);
        }
    }

    /// Prepares for sweeps over lists that take `bytes`, if those do not fit.
    pub(crate) fn cycle(&self, bytes: u64) -> Option<Cycling<'_>> {
        (self.is_paging() && bytes + self.least() / 2 > self.room()).then(|| {
            self.let_go(0);
            self.resident().cycles += 1;
            Cycling(self)
        })
    }

    /// Counts `bytes` of a file as resident, and makes room for them. If they are a block that has
    /// been checked, its `state` then tells so.
    pub(super) fn hold(&self, kind: Kind, bytes: Range<usize>, state: Option<&AtomicU8>) {
        let len = bytes.len() as u64;
        let is_pinned = !matches!(kind, Kind::Lists(_)) && self.reads_whole_columns();
        let mut resident = (self.pageable > 0 && !is_pinned).then(|| self.resident());
        let is_new =
            resident.as_mut().is_some_and(|it| it.insert(&self.files, kind.number(), bytes));
        if state.is_some_and(|it| it.swap(READY, Relaxed) != READY) {
            self.bytes_read.fetch_add(len, Relaxed);
        }
        if let Some(mut resident) = resident.filter(|_| is_new && self.is_paging() && !self.starved)
        {
            self.reads_ahead.get_or_init(|| self.files.iter().for_each(|it| it.map.read_ahead()));
            self.trim(&mut resident);
        }
    }

    fn trim(&self, resident: &mut Resident) {
        let pinned = if self.pins() { self.vertex_bytes() } else { 0 };
        // Each thread may have a window that is not counted.
        let most = self.room().saturating_sub(pinned + windows(rayon::current_num_threads()));
        if self.is_paging() && resident.bytes > most {
            resident.shrink(&self.files, most - most / 32, self.least().max(most / 8));
        }
    }

    fn resident(&self) -> MutexGuard<'_, Resident> {
        self.resident.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
