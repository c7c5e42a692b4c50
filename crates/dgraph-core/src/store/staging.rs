//! Replacing a store so that a crash at any moment leaves the old graph or the new one.
//!
//! A build writes into `STAGING`. Renaming that folder to `READY` is the commit: from then on a
//! file in `READY` outranks its namesake in the store's folder. The files then move out one by
//! one, and whoever finds some left moves the rest.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::format::Kind;
use super::lock::Lock;
use crate::{Error, Result};

const STAGING: &str = ".dgraph-staging";
const READY: &str = ".dgraph-ready";

/// The right to build into a folder. Dropping it before the commit removes what was written.
pub struct Staging {
    dir: PathBuf,
    path: PathBuf,
    made_dir: bool,
    lock: Option<Lock>,
}

impl Staging {
    /// Creates and locks `dir`, and clears up after any build that was cut short there.
    pub fn begin(dir: &Path) -> Result<Self> {
        let made_dir = !dir.exists();
        fs::create_dir_all(dir).map_err(Error::io("create the folder", dir))?;
        // A reader that sees a swap through holds the lock for a moment.
        let mut waits = 0..25;
        let lock = loop {
            match Lock::try_new(dir).map_err(Error::io("lock", dir))? {
                Some(lock) => break lock,
                None if waits.next().is_some() => std::thread::sleep(Duration::from_millis(20)),
                None => return Err(Error::Busy { dir: dir.to_owned() }),
            }
        };
        finish_swap(dir)?;
        let path = dir.join(STAGING);
        unless_absent(fs::remove_dir_all(&path)).map_err(Error::io("remove", &path))?;
        let staging = Self { dir: dir.to_owned(), path, made_dir, lock: Some(lock) };
        fs::create_dir(&staging.path).map_err(Error::io("write to", dir))?;
        Ok(staging)
    }

    /// Where the new files go.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Makes the staged files the store.
    pub fn commit(self) -> Result<()> {
        sync_dir(&self.path)?;
        fs::rename(&self.path, self.dir.join(READY)).map_err(Error::io("rename", &self.path))?;
        sync_dir(&self.dir)?;
        finish_swap(&self.dir)
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        // What stays is removed by the next build.
        let _ = fs::remove_dir_all(&self.path);
        // Its file is in the folder.
        self.lock.take();
        if self.made_dir {
            // Succeeds only while it is empty.
            let _ = fs::remove_dir(&self.dir);
        }
    }
}

/// Opens the committed version of the store file `name`, wherever a swap has left it.
pub fn open_newest(dir: &Path, name: &str) -> io::Result<File> {
    File::open(dir.join(READY).join(name)).or_else(|_| File::open(dir.join(name)))
}

/// Completes a swap whose build has died. On a read-only disk it stays, and opens all the same.
pub fn finish_abandoned_swap(dir: &Path) {
    if dir.join(READY).exists()
        && let Ok(Some(_lock)) = Lock::try_new(dir)
    {
        let _ = finish_swap(dir);
    }
}

fn finish_swap(dir: &Path) -> Result<()> {
    let ready = dir.join(READY);
    if !ready.exists() {
        return Ok(());
    }
    for name in Kind::ALL.map(Kind::file_name) {
        let to = dir.join(name);
        unless_absent(fs::rename(ready.join(name), &to)).map_err(Error::io("replace", &to))?;
    }
    sync_dir(dir)?;
    fs::remove_dir_all(&ready).map_err(Error::io("remove", &ready))
}

fn sync_dir(dir: &Path) -> Result<()> {
    match File::open(dir).and_then(|dir| dir.sync_all()) {
        // Some systems cannot sync a folder.
        Err(error) if cfg!(unix) && error.kind() != ErrorKind::InvalidInput => {
            Err(Error::io("write to", dir)(error))
        }
        _ => Ok(()),
    }
}

fn unless_absent(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
}
