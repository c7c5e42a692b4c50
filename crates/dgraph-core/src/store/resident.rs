//! Which parts of the mapped files are in memory, and which go when room is short.

use std::collections::BTreeMap;
use std::ops::Range;

use super::file::StoreFile;

/// One fault can map a whole huge page of the file, so residency is counted in those.
pub const WINDOW: usize = 2 << 20;

/// A file's number, and that of a window in it.
type Window = (usize, usize);

/// The windows that were touched since their pages were last dropped.
#[derive(Default)]
pub struct Resident {
    /// When each last had a block admitted.
    stamps: BTreeMap<Window, u64>,
    clock: u64,
    pub bytes: u64,
    /// How many runs are going round and round lists that do not fit.
    pub cycles: u32,
}

fn span(files: &[StoreFile], (file, window): Window) -> Range<usize> {
    window * WINDOW..files[file].map.bytes().len().min((window + 1) * WINDOW)
}

impl Resident {
    /// Counts the windows that hold `bytes` of a file, and says whether any is new.
    pub fn insert(&mut self, files: &[StoreFile], file: usize, bytes: Range<usize>) -> bool {
        let before = self.bytes;
        for at in bytes.start / WINDOW..bytes.end.div_ceil(WINDOW) {
            self.clock += 1;
            if self.stamps.insert((file, at), self.clock).is_none() {
                self.bytes += span(files, (file, at)).len() as u64;
            }
        }
        self.bytes > before
    }

    /// Drops windows until `most` bytes are left, those first that were used longest ago.
    ///
    /// A sweep needs those again soonest. So during one it keeps the old ones for good, and the rest of
    /// the lists passes through the `recent` bytes.
    pub fn shrink(&mut self, files: &[StoreFile], most: u64, recent: u64) {
        let mut by_age: Vec<_> = self.stamps.iter().map(|(&it, &stamp)| (stamp, it)).collect();
        by_age.sort_unstable();
        if self.cycles > 0 {
            let passing = (recent as usize / WINDOW).min(by_age.len());
            by_age.rotate_right(passing);
        }
        for (_, window) in by_age {
            if self.bytes > most {
                self.stamps.remove(&window);
                self.bytes -= span(files, window).len() as u64;
                files[window.0].forget(span(files, window));
            }
        }
        // All gaps, since a thread that is in the middle of a list brings its window back uncounted.
        for (number, file) in files.iter().enumerate() {
            let kept = self.stamps.range((number, 0)..(number + 1, 0)).map(|it| it.0.1 * WINDOW);
            let mut start = 0;
            for end in kept.chain([file.map.bytes().len()]) {
                file.map.drop_pages(start..end);
                start = end + WINDOW;
            }
        }
    }
}
