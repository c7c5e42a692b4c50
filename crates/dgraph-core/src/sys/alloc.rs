//! Large per-vertex arrays.

use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64};

use super::fork;
use crate::VertexId;

const HUGE_PAGE: usize = 2 << 20;

/// `len` zeros whose pages are touched only when used, on huge pages where the system has them.
pub fn zeroed<T: bytemuck::Zeroable>(len: usize) -> Vec<T> {
    let vec = bytemuck::zeroed_vec(len);
    advise_huge_pages(&vec);
    vec
}

/// The values of `value` at `0..len`, computed in parallel onto huge pages.
pub fn filled<T: Send>(len: usize, value: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
    const PIECE: usize = 1 << 14;
    let mut vec = Vec::with_capacity(len);
    advise_huge_pages(&vec);
    // A plain loop in each piece, so that `value` is inlined and the loop can use vectors.
    fork::map(vec.spare_capacity_mut()[..len].chunks_mut(PIECE), |piece, slots| {
        for (at, slot) in slots.iter_mut().enumerate() {
            slot.write(value(piece * PIECE + at));
        }
    });
    // SAFETY: each of the first `len` slots was just written.
    unsafe { vec.set_len(len) };
    vec
}

/// `len` copies of `value`. One thread writes a few, which then lie in its own cache.
pub fn repeated<T: Copy + Send + Sync>(len: usize, value: T) -> Vec<T> {
    if len * size_of::<T>() > HUGE_PAGE { filled(len, |_| value) } else { vec![value; len] }
}

/// Random access to per-vertex state is bound by TLB misses, and first touches by page faults.
fn advise_huge_pages<T>(vec: &Vec<T>) {
    #[cfg(target_os = "linux")]
    {
        let start = (vec.as_ptr() as usize).next_multiple_of(HUGE_PAGE);
        let end = (vec.as_ptr() as usize + vec.capacity() * size_of::<T>()) / HUGE_PAGE * HUGE_PAGE;
        if start < end {
            // SAFETY: the range lies inside the allocation, and this advice changes no contents.
            unsafe { libc::madvise(start as *mut _, end - start, libc::MADV_HUGEPAGE) };
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = vec;
}

/// Hands freed heap pages back, so that one stage's peak does not add to the next one's.
pub fn release_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `malloc_trim` is thread-safe and touches only free memory.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// The machine's memory in bytes, where the system tells.
pub fn physical_memory() -> Option<u64> {
    #[cfg(unix)]
    {
        // SAFETY: `sysconf` only reads settings.
        let (pages, size) =
            unsafe { (libc::sysconf(libc::_SC_PHYS_PAGES), libc::sysconf(libc::_SC_PAGESIZE)) };
        u64::try_from(pages).ok()?.checked_mul(u64::try_from(size).ok()?)
    }
    #[cfg(not(unix))]
    None
}

mod sealed {
    /// A number that `Atomic` matches in size, and of which every bit pattern is valid.
    pub trait HasAtomic {
        type Atomic;
    }
}

impl sealed::HasAtomic for u8 {
    type Atomic = AtomicU8;
}
impl sealed::HasAtomic for u32 {
    type Atomic = AtomicU32;
}
impl sealed::HasAtomic for u64 {
    type Atomic = AtomicU64;
}
impl sealed::HasAtomic for f64 {
    type Atomic = AtomicU64;
}

/// Lets threads share `slice` for as long as it is borrowed.
pub fn as_atomic<T: sealed::HasAtomic>(slice: &mut [T]) -> &[T::Atomic] {
    if slice.is_empty() {
        return &[];
    }
    let start = slice.as_mut_ptr().cast::<T::Atomic>();
    assert!(start.is_aligned(), "the allocator aligns words to their size");
    // SAFETY: the types agree in size and valid bit patterns, the start is aligned, and the
    // exclusive borrow rules out plain accesses while the atomic view lives.
    unsafe { std::slice::from_raw_parts(start, slice.len()) }
}

/// Views numbers as the vertices that have them.
#[inline(always)]
pub fn as_vertices(numbers: &[u32]) -> &[VertexId] {
    // SAFETY: a `VertexId` is a transparent `u32`, and every value is valid.
    unsafe { std::slice::from_raw_parts(numbers.as_ptr().cast(), numbers.len()) }
}

/// Writes `items` to the start of `buffer`, as many as fit, and returns them.
#[inline(always)]
pub fn fill_prefix<T>(
    buffer: &mut [std::mem::MaybeUninit<T>],
    items: impl Iterator<Item = T>,
) -> &[T] {
    let mut len = 0;
    for (slot, item) in buffer.iter_mut().zip(items) {
        slot.write(item);
        len += 1;
    }
    // SAFETY: the first `len` slots were just written.
    unsafe { std::slice::from_raw_parts(buffer.as_ptr().cast(), len) }
}
