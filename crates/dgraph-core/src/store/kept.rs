//! The unpacked lists that an open graph keeps for later runs.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::held::Arrays;
use crate::flow::Side;

#[derive(Default)]
pub struct Kept {
    sides: Mutex<[Option<Arc<KeptSide>>; 2]>,
    bytes: Arc<AtomicU64>,
    /// By side, the edges that runs have scanned while they read it packed.
    scanned: [AtomicU64; 2],
}

/// It counts against the budget until the last run that uses it has ended.
pub struct KeptSide {
    pub arrays: Arrays,
    bytes: u64,
    total: Arc<AtomicU64>,
}

impl Drop for KeptSide {
    fn drop(&mut self) {
        self.total.fetch_sub(self.bytes, Relaxed);
    }
}

impl Kept {
    pub fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    pub fn get(&self, side: Side) -> Option<Arc<KeptSide>> {
        self.sides()[side as usize].clone()
    }

    /// Keeps what `make` gives, which takes `bytes`. No lock is held meanwhile, since a thread
    /// that waits for its helpers may take up another run.
    pub fn insert(
        &self,
        side: Side,
        bytes: u64,
        make: impl FnOnce() -> Option<Arrays>,
    ) -> Option<Arc<KeptSide>> {
        self.bytes.fetch_add(bytes, Relaxed);
        let empty = Arrays { first: 0, starts: Vec::new(), entries: Vec::new() };
        let mut new = KeptSide { arrays: empty, bytes, total: self.bytes.clone() };
        new.arrays = make()?;
        Some(self.sides()[side as usize].get_or_insert(Arc::new(new)).clone())
    }

    pub fn clear(&self) {
        *self.sides() = Default::default();
        self.scanned.iter().for_each(|it| it.store(0, Relaxed));
    }

    /// Adds to the edges scanned on `side`, and returns them all.
    pub fn count(&self, side: Side, edges: u64) -> u64 {
        self.scanned[side as usize].fetch_add(edges, Relaxed).saturating_add(edges)
    }

    fn sides(&self) -> MutexGuard<'_, [Option<Arc<KeptSide>>; 2]> {
        self.sides.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
