//! A read-only memory map whose pages can be dropped and fetched ahead.

use std::fs::File;
use std::ops::Range;

pub struct Map(memmap2::Mmap);

impl Map {
    pub fn new(file: &File) -> std::io::Result<Self> {
        // SAFETY: a map is sound while nobody changes the file in place. Builds write new files
        // and rename them over the old ones, which leaves the mapped ones as they were.
        unsafe { memmap2::Mmap::map(file) }.map(Self)
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// Takes the pages out of this process's resident set. Reading them brings them back.
    pub fn drop_pages(&self) {
        #[cfg(unix)]
        // SAFETY: the map is shared and read-only, so a dropped page comes back with the same
        // bytes, and borrows of it see no change.
        let _ = unsafe { self.0.unchecked_advise(memmap2::UncheckedAdvice::DontNeed) };
    }

    /// Starts reading `range` from the disk. It is advice, so failure does not matter.
    pub fn read_ahead(&self, range: Range<usize>) {
        #[cfg(unix)]
        for piece in pieces(range.start..range.end.min(self.0.len())) {
            let _ = self.0.advise_range(memmap2::Advice::WillNeed, piece.start, piece.len());
        }
        #[cfg(not(unix))]
        let _ = range;
    }
}

/// Linux cuts each advice down to the device's read-ahead or its largest request, whichever is
/// more. The first is 128 KiB by default.
#[cfg(unix)]
fn pieces(range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    const PIECE: usize = 128 << 10;
    range.clone().step_by(PIECE).map(move |start| start..range.end.min(start + PIECE))
}

#[cfg(all(test, unix))]
mod tests {
    #[test]
    fn advice_comes_in_pieces_that_the_kernel_takes_whole() {
        let pieces: Vec<_> = super::pieces(4096..300_000).collect();
        assert_eq!(pieces, [4096..135_168, 135_168..266_240, 266_240..300_000]);
    }
}
