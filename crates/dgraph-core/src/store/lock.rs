//! Keeping a second build out of a store's folder.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

const LOCKED: &str = ".dgraph-lock";
const MARKER: &str = ".dgraph-building";

/// Held until it is dropped, or its holder dies.
///
/// NFS shares the lock on a regular file among hosts, but not that on a folder. The folder is
/// locked all the same, as earlier releases lock nothing else.
pub struct Lock {
    /// Removed while it is still held.
    path: PathBuf,
    _file: File,
    _folder: Option<File>,
}

impl Lock {
    /// `None` if another holds it.
    pub fn try_new(dir: &Path) -> io::Result<Option<Self>> {
        Self::try_with(dir, File::try_lock)
    }

    fn try_with(
        dir: &Path,
        lock: impl Fn(&File) -> Result<(), TryLockError>,
    ) -> io::Result<Option<Self>> {
        let (folder, path) = (File::open(dir).ok(), dir.join(LOCKED));
        if let Some(Err(TryLockError::WouldBlock)) = folder.as_ref().map(&lock) {
            return Ok(None);
        }
        // Another user's killed build may have left one that we can only read.
        let file = File::create(&path).or_else(|error| File::open(&path).map_err(|_| error))?;
        match lock(&file) {
            // The last holder may have removed it after we opened it.
            Ok(()) => Ok(is_at(&file, &path).then(|| Self { path, _file: file, _folder: folder })),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) if has_no_locks(&error) => {
                drop(file);
                let _ = fs::remove_file(path);
                Self::mark(dir.join(MARKER), folder).map(Some)
            }
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    /// Without locks, a file's presence stands for one. Nothing frees it if its holder dies.
    fn mark(path: PathBuf, folder: Option<File>) -> io::Result<Self> {
        match File::create_new(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                Err(io::Error::other(format!(
                    "another build is writing there, or one was killed; if none runs, delete {}",
                    path.display()
                )))
            }
            file => Ok(Self { _file: file?, path, _folder: folder }),
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // Elsewhere, whoever has it open could not tell that it is gone.
        if cfg!(unix) || self.path.ends_with(MARKER) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

fn has_no_locks(error: &io::Error) -> bool {
    #[cfg(unix)]
    if [libc::ENOLCK, libc::ENOTSUP].map(Some).contains(&error.raw_os_error()) {
        return true;
    }
    error.kind() == ErrorKind::Unsupported
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |file: &File| file.metadata().ok().map(|it| (it.dev(), it.ino()));
    // Opening makes NFS ask the server, where a look at the path could come from its cache.
    File::open(path).is_ok_and(|now| identity(&now) == identity(file))
}

#[cfg(not(unix))]
fn is_at(_: &File, _: &Path) -> bool {
    true
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn another_host_is_kept_out_though_it_sees_no_lock_on_the_folder() {
        let dir = tempfile::tempdir().unwrap();
        let as_on_nfs =
            |file: &File| if file.metadata().unwrap().is_dir() { Ok(()) } else { file.try_lock() };
        let first = Lock::try_new(dir.path()).unwrap().unwrap();
        assert!(Lock::try_with(dir.path(), as_on_nfs).unwrap().is_none());
        drop(first);
        assert!(Lock::try_with(dir.path(), as_on_nfs).unwrap().is_some());
        assert_eq!(dir.path().read_dir().unwrap().count(), 0);
    }

    #[test]
    fn a_lock_on_a_file_that_was_replaced_does_not_count() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join(LOCKED);
        let overtaken = |_: &File| {
            let _ = fs::remove_file(&path);
            File::create(&path).map(drop).map_err(TryLockError::Error)
        };
        assert!(Lock::try_with(dir.path(), overtaken).unwrap().is_none());
        assert!(path.exists(), "the other holder's file was removed");
    }

    #[test]
    fn without_locks_a_marker_keeps_others_out() {
        for code in [libc::ENOSYS, libc::ENOLCK, libc::EOPNOTSUPP] {
            let dir = tempfile::tempdir().unwrap();
            let fails = |_: &File| Err(TryLockError::Error(io::Error::from_raw_os_error(code)));
            let first = Lock::try_with(dir.path(), fails).unwrap().unwrap();
            assert!(Lock::try_with(dir.path(), fails).err().unwrap().to_string().contains(MARKER));
            drop(first);
            assert_eq!(dir.path().read_dir().unwrap().count(), 0);
        }
    }
}
