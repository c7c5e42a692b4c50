//! Where a distance is kept. A search is bound by cache misses, so the narrower the better.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

pub trait Slot: Sync {
    fn get(&self) -> f64;

    fn is_above(&self, offer: f64) -> bool;

    /// Lowers the distance to `offer`, and says whether that was lower. Unless `SHARED`, no other
    /// thread is at work. It may write even if the offer is no lower, to save a branch.
    fn lower_likely<const SHARED: bool>(&self, offer: f64) -> bool;

    /// The same, for an offer that is probably no lower.
    #[inline(always)]
    fn lower<const SHARED: bool>(&self, offer: f64) -> bool {
        self.is_above(offer) && self.lower_likely::<SHARED>(offer)
    }
}

/// The bits of any `f64`.
impl Slot for AtomicU64 {
    #[inline(always)]
    fn get(&self) -> f64 {
        f64::from_bits(self.load(Relaxed))
    }

    #[inline(always)]
    fn is_above(&self, offer: f64) -> bool {
        offer < self.get()
    }

    #[inline(always)]
    fn lower_likely<const SHARED: bool>(&self, offer: f64) -> bool {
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
    fn is_above(&self, offer: f64) -> bool {
        offer < f64::from(self.load(Relaxed))
    }

    #[inline(always)]
    fn lower_likely<const SHARED: bool>(&self, offer: f64) -> bool {
        let offer = offer as u32;
        if SHARED {
            return self.fetch_min(offer, Relaxed) > offer;
        }
        let old = self.load(Relaxed);
        self.store(old.min(offer), Relaxed);
        old > offer
    }
}
