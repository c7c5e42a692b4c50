//! The system's allocator, except that running out of memory is an error like any other, where
//! Rust would abort.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

#[global_allocator]
static ALLOCATOR: ExitOnFailure = ExitOnFailure;

struct ExitOnFailure;

// SAFETY: every call goes to `System` with the caller's own arguments, and nothing unwinds.
unsafe impl GlobalAlloc for ExitOnFailure {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this same method.
        or_exit(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this same method.
        or_exit(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this same method, and `System` made `block`.
        or_exit(unsafe { System.realloc(block, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the contract of this same method, and `System` made `block`.
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline]
fn or_exit(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() { out_of_memory(size) } else { block }
}

/// Allocates nothing, takes no lock and runs no destructor. Stores and results are written so
/// that they outlast a kill, and so they outlast this.
#[cold]
fn out_of_memory(size: usize) -> ! {
    static IS_ENDING: AtomicBool = AtomicBool::new(false);
    // The first thread to fail speaks for all.
    while IS_ENDING.swap(true, Relaxed) {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    let mut text = std::io::Cursor::new([0; 256]);
    let _ = writeln!(
        text,
        "error: out of memory: the system refused {} more; give a smaller --memory or fewer \
         --threads, or raise the limit on this process (see `ulimit -a`)",
        dgraph_core::internal::Size(size as u64)
    );
    // SAFETY: the cursor's position lies within its buffer, and `_exit` may be called at any time.
    unsafe {
        libc::write(2, text.get_ref().as_ptr().cast(), text.position() as _);
        libc::_exit(1)
    }
}

/// Call this before any thread starts. glibc sets 64 MiB of addresses aside for each thread's own
/// heap, which under `ulimit -v` would leave little for the graph.
pub fn heed_address_limit() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: `getrlimit` writes only `limit`, and `mallopt` changes only later allocations.
        unsafe {
            if libc::getrlimit(libc::RLIMIT_AS, &mut limit) == 0
                && limit.rlim_cur != libc::RLIM_INFINITY
            {
                libc::mallopt(libc::M_ARENA_MAX, 1);
            }
        }
    }
}
