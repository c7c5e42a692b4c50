//! An array of any `Copy` type that threads read and write side by side.
//!
//! A value of one word is an atomic. A wider one is copied word by word under a sequence lock.
//! The words may hold padding, which the standard atomics do not allow.

use std::cell::UnsafeCell;
use std::mem::MaybeUninit;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicUsize, fence};

use atomic_maybe_uninit::AtomicMaybeUninit;

/// Evaluates `$body` with `$word` as the widest integer that `T` is aligned for.
macro_rules! with_word {
    ($word:ident => $body:expr) => {
        match align_of::<T>() {
            1 => with_word!($word = u8 => $body),
            2 => with_word!($word = u16 => $body),
            4 => with_word!($word = u32 => $body),
            _ => with_word!($word = usize => $body),
        }
    };
    ($word:ident = $type:ty => $body:expr) => {{
        type $word = $type;
        $body
    }};
}

/// Odd while a value that it guards is being written.
#[repr(align(64))]
struct Version(AtomicUsize);

static VERSIONS: [Version; 256] = [const { Version(AtomicUsize::new(0)) }; 256];

#[repr(transparent)]
pub struct AtomicCell<T>(UnsafeCell<T>);

// SAFETY: every access is atomic, and only whole copies of a `T` pass between threads.
unsafe impl<T: Send> Sync for AtomicCell<T> {}

impl<T: Copy> AtomicCell<T> {
    pub const IS_ONE_WORD: bool = with_word!(Word => size_of::<Word>() == size_of::<T>());

    /// Lets threads share `values` for as long as they are borrowed.
    #[inline(always)]
    pub fn from_mut(values: &mut [T]) -> &[Self] {
        // SAFETY: the layouts agree, and the exclusive borrow rules out plain accesses meanwhile.
        unsafe { &*(std::ptr::from_mut(values) as *const [Self]) }
    }

    #[inline(always)]
    pub fn get(&self) -> T {
        if Self::IS_ONE_WORD {
            // SAFETY: the one word holds the whole of a value that was stored.
            unsafe { self.read_words().assume_init() }
        } else {
            self.read_versioned().0
        }
    }

    #[inline(always)]
    pub fn set(&self, value: T) {
        if Self::IS_ONE_WORD { self.write_words(value) } else { _ = self.update(|_| Some(value)) }
    }

    /// Replaces the value with what `change` makes of it, if anything, and returns the old one.
    #[inline(always)]
    pub fn update(&self, mut change: impl FnMut(T) -> Option<T>) -> Option<T> {
        if Self::IS_ONE_WORD {
            // SAFETY: a `T` is one aligned word, and each word here is the whole of a valid `T`.
            return with_word!(Word => unsafe {
                let word = AtomicMaybeUninit::<Word>::from_ptr(self.0.get().cast());
                let mut seen = word.load(Relaxed);
                loop {
                    let old: T = std::mem::transmute_copy(&seen);
                    let new = std::mem::transmute_copy(&change(old)?);
                    match word.compare_exchange(seen, new, Relaxed, Relaxed) {
                        Ok(_) => break Some(old),
                        Err(now) => seen = now,
                    }
                }
            });
        }
        loop {
            let (old, version) = self.read_versioned();
            let new = change(old)?;
            if self.version().compare_exchange(version, version + 1, Acquire, Relaxed).is_ok() {
                fence(Release);
                self.write_words(new);
                self.version().store(version.wrapping_add(2), Release);
                return Some(old);
            }
        }
    }

    #[inline(always)]
    fn version(&self) -> &'static AtomicUsize {
        &VERSIONS[self.0.get().addr() / 64 % VERSIONS.len()].0
    }

    #[inline(always)]
    fn read_versioned(&self) -> (T, usize) {
        loop {
            let version = self.version().load(Acquire);
            let words = self.read_words();
            fence(Acquire);
            if version.is_multiple_of(2) && self.version().load(Relaxed) == version {
                // SAFETY: no write began or ended meanwhile, so the words are of one value.
                return (unsafe { words.assume_init() }, version);
            }
            std::thread::yield_now();
        }
    }

    #[inline(always)]
    fn read_words(&self) -> MaybeUninit<T> {
        let mut copy = MaybeUninit::<T>::uninit();
        with_word!(Word => for at in 0..size_of::<T>() / size_of::<Word>() {
            let (from, to) = (self.0.get().cast::<MaybeUninit<Word>>(), copy.as_mut_ptr());
            // SAFETY: both words are aligned and within a `T`, and all accesses to ours are atomic.
            unsafe {
                let word = AtomicMaybeUninit::from_ptr(from.add(at)).load(Relaxed);
                to.cast::<MaybeUninit<Word>>().add(at).write(word);
            }
        });
        copy
    }

    #[inline(always)]
    fn write_words(&self, value: T) {
        with_word!(Word => for at in 0..size_of::<T>() / size_of::<Word>() {
            let (from, to) = (&raw const value, self.0.get().cast::<MaybeUninit<Word>>());
            // SAFETY: as in `read_words`.
            unsafe {
                let word = from.cast::<MaybeUninit<Word>>().add(at).read();
                AtomicMaybeUninit::from_ptr(to.add(at)).store(word, Relaxed);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Four threads each apply `step` 20,000 times, and look at the value in between.
    fn hammer<T: Copy + Send>(start: T, step: fn(T) -> T, is_whole: fn(T) -> bool) -> T {
        let mut values = [start];
        let cell = &AtomicCell::from_mut(&mut values)[0];
        let work = || {
            for _ in 0..20_000 {
                cell.update(|it| Some(step(it)));
                assert!(is_whole(cell.get()));
            }
        };
        std::thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(work)));
        values[0]
    }

    #[test]
    fn no_update_is_lost_and_no_value_is_seen_half_written() {
        assert_eq!(hammer(0u8, |it| it.wrapping_add(1), |_| true), (80_000 % 256) as u8);
        assert_eq!(hammer(0.0f64, |it| it + 1.0, |it| it.fract() == 0.0), 80_000.0);
        let padded = hammer((0u64, 0u32), |it| (it.0 + 1, it.1 + 1), |it| it.0 == it.1.into());
        assert_eq!(padded, (80_000, 80_000));
        let wide = hammer([0u32; 33], |it| it.map(|it| it + 1), |it| it[0] == it[32]);
        assert_eq!(wide, [80_000; 33]);
    }
}
