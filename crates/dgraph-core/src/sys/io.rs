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

/// Starts writing `len` bytes at `offset` to the disk, so that a later sync waits less. It is
/// advice: the sync reports any failure.
pub fn start_write_back(file: &File, offset: u64, len: usize) {
    #[cfg(target_os = "linux")]
    // SAFETY: the descriptor is open, and the call touches no memory of this process.
    unsafe {
        use std::os::fd::AsRawFd;
        libc::sync_file_range(file.as_raw_fd(), offset as _, len as _, libc::SYNC_FILE_RANGE_WRITE);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = (file, offset, len);
}

/// Asks the system to forget its copy of `range`, unless a process has that mapped.
pub fn drop_from_cache(file: &File, range: std::ops::Range<usize>) {
    #[cfg(target_os = "linux")]
    // SAFETY: the descriptor is open, and the call touches no memory of this process.
    unsafe {
        use std::os::fd::AsRawFd;
        let (offset, len) = (range.start as _, range.len() as _);
        libc::posix_fadvise(file.as_raw_fd(), offset, len, libc::POSIX_FADV_DONTNEED);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = (file, range);
}

/// A file has one cursor, so seeking and then using it must not interleave.
#[cfg(not(unix))]
fn at(mut file: &File, offset: u64, then: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    static CURSOR: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _guard = CURSOR.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
    io::Seek::seek(&mut file, io::SeekFrom::Start(offset))?;
    then(file)
}
