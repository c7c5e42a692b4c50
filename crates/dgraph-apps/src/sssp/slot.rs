//! Where a distance is kept. A search is bound by cache misses, so the narrower the better.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

pub trait Slot: Sync {
    fn get(&self) -> f64;

    /// Lowers the distance to `offer`, and says whether that was lower. Unless `SHARED`, no other
    /// thread is at work.
    fn lower<const SHARED: bool>(&self, offer: f64) -> bool;
}

/// The bits of any `f64`.
impl Slot for AtomicU64 {
    #[inline(always)]
    fn get(&self) -> f64 {
        f64::from_bits(self.load(Relaxed))
    }

    #[inline(always)]
    fn lower<const SHARED: bool>(&self, offer: f64) -> bool {
        let lowered = |old| (offer < f64::from_bits(old)).then_some(offer.to_bits());
        match SHARED {
            true => self.fetch_update(Relaxed, Relaxed, lowered).is_ok(),
            false => lowered(self.load(Relaxed)).map(|new| self.store(new, Relaxed)).is_some(),
        }
    }
}

/// A whole number, with the largest for infinity.
impl Slot for AtomicU32 {
    #[inline(always)]
    fn get(&self) -> f64 {
        // No branch: which vertices are reached is not predictable.
        let distance = self.load(Relaxed);
        f64::from(distance) + [0.0, f64::INFINITY][usize::from(distance == u32::MAX)]
    }

    #[inline(always)]
    fn lower<const SHARED: bool>(&self, offer: f64) -> bool {
        if offer >= f64::from(self.load(Relaxed)) {
            return false;
        }
        if SHARED {
            return self.fetch_min(offer as u32, Relaxed) > offer as u32;
        }
        self.store(offer as u32, Relaxed);
        true
    }
}
