//! A read-only memory map whose pages can be dropped.

use std::fs::File;
use std::ops::Range;

pub struct Map {
    bytes: memmap2::Mmap,
    /// Kept open if `DGRAPH_EVICT` is set.
    evicted_from: Option<File>,
}

impl Map {
    pub fn new(file: &File) -> std::io::Result<Self> {
        // SAFETY: a map is sound while nobody changes the file in place. Builds write new files
        // and rename them over the old ones, which leaves the mapped ones as they were.
        let bytes = unsafe { memmap2::Mmap::map(file) }?;
        let evicts = std::env::var_os("DGRAPH_EVICT").is_some_and(|it| it == "1");
        Ok(Self { bytes, evicted_from: evicts.then(|| file.try_clone()).transpose()? })
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Takes the pages of `range` out of this process's resident set. Reading them brings them back.
    pub fn drop_pages(&self, range: Range<usize>) {
        #[cfg(unix)]
        if range.start < range.end && range.end <= self.bytes.len() {
            let advice = memmap2::UncheckedAdvice::DontNeed;
            // SAFETY: the range lies in the map, which is shared and read-only. So a dropped page
            // comes back with the same bytes, and borrows of it see no change.
            let _ = unsafe { self.bytes.unchecked_advise_range(advice, range.start, range.len()) };
        }
        #[cfg(not(unix))]
        let _ = range;
    }

    /// If `DGRAPH_EVICT` is set, takes them out of the system's cache too.
    pub fn evict(&self, range: Range<usize>) {
        if let Some(file) = &self.evicted_from {
            self.drop_pages(range.clone());
            super::io::drop_from_cache(file, range);
        }
    }

    /// Has the system read far ahead of each fault. It is advice, so failure does not matter.
    ///
    /// Linux then reads huge pages, two at a time. Asking for each range in turn would bring small
    /// ones, at ten times the processor time and a third of the speed.
    pub fn read_ahead(&self) {
        #[cfg(unix)]
        let _ = self.bytes.advise(memmap2::Advice::Sequential);
        #[cfg(target_os = "linux")]
        let _ = self.bytes.advise(memmap2::Advice::HugePage);
    }
}
