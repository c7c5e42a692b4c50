//! What the lists being sorted hold.

use bytemuck::{Pod, Zeroable};

/// A neighbour above the stored bits of a weight, in the narrowest word that holds both, so that
/// sorting words sorts by neighbour.
pub trait Entry: Pod + Ord + Send + Sync {
    fn new(neighbor: u32, weight: impl FnOnce() -> u64) -> Self;
    fn neighbor(self) -> u32;
    fn weight(self) -> u64;
}

impl Entry for u32 {
    #[inline(always)]
    fn new(neighbor: u32, _: impl FnOnce() -> u64) -> Self {
        neighbor
    }

    #[inline(always)]
    fn neighbor(self) -> u32 {
        self
    }

    #[inline(always)]
    fn weight(self) -> u64 {
        0
    }
}

impl Entry for u64 {
    #[inline(always)]
    fn new(neighbor: u32, weight: impl FnOnce() -> u64) -> Self {
        u64::from(neighbor) << 32 | weight()
    }

    #[inline(always)]
    fn neighbor(self) -> u32 {
        (self >> 32) as u32
    }

    #[inline(always)]
    fn weight(self) -> u64 {
        self & u64::from(u32::MAX)
    }
}

impl Entry for [u32; 3] {
    #[inline(always)]
    fn new(neighbor: u32, weight: impl FnOnce() -> u64) -> Self {
        let weight = weight();
        [neighbor, (weight >> 32) as u32, weight as u32]
    }

    #[inline(always)]
    fn neighbor(self) -> u32 {
        self[0]
    }

    #[inline(always)]
    fn weight(self) -> u64 {
        u64::from(self[1]) << 32 | u64::from(self[2])
    }
}

/// An entry on its way to the list of the vertex `key`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Record<E> {
    pub key: u32,
    pub entry: E,
}
