//! Reads and writes at a position, which threads can do on one file side by side.

use std::fs::File;
use std::io;

/// Fills `buffer` from `offset`.
pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    #[cfg(unix)]
    return std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset);
    #[cfg(not(unix))]
    at(file, offset, |mut file| io::Read::read_exact(&mut file, buffer))
}

/// Writes all of `bytes` at `offset`.
pub fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    #[cfg(unix)]
    return std::os::unix::fs::FileExt::write_all_at(file, bytes, offset);
    #[cfg(not(unix))]
    at(file, offset, |mut file| io::Write::write_all(&mut file, bytes))
}

/// A file has one cursor, so seeking and then using it must not interleave.
#[cfg(not(unix))]
fn at(mut file: &File, offset: u64, then: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    static CURSOR: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _guard = CURSOR.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
    io::Seek::seek(&mut file, io::SeekFrom::Start(offset))?;
    then(file)
}
