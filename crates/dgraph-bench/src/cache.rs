//! Starting a program with its input in the page cache, or out of it.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use crate::bench::EVICT;
use crate::process::{Result, Sample};

/// The bytes of one read. They count towards the peak of every later child.
const PIECE: usize = 4 << 20;

#[derive(Clone, Copy, PartialEq)]
pub enum Cache {
    Warm,
    Cold,
    /// Cold, and `dgraph` drops what it lets go of, as if the machine had only its budget.
    Evicting,
}

impl Cache {
    /// Brings `input`, a file or a folder, into this state, and then has `run` run `command`.
    pub fn run(
        self,
        input: &Path,
        command: &mut Command,
        run: fn(&mut Command) -> Result<Sample>,
    ) -> Result<Sample> {
        for file in files(input)? {
            if self == Self::Warm { read(&file).map(drop)? } else { evict(&file)? }
        }
        let sample = run(command.envs((self == Self::Evicting).then_some((EVICT, "1"))))?;
        if self != Self::Warm && sample.disk_bytes == 0 {
            return Err(format!("a cold run read nothing: is {input:?} on a disk?").into());
        }
        Ok(sample)
    }
}

/// The files in the folder `path`, or `path` itself.
pub fn files(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect()
}

/// The bytes a second at which the disk supplies `files`, each read from start to end.
pub fn disk_speed(files: &[PathBuf]) -> Result<f64> {
    files.iter().try_for_each(|file| evict(file))?;
    let started = Instant::now();
    let bytes = files.iter().map(|file| read(file)).sum::<Result<u64>>()?;
    Ok(bytes as f64 / started.elapsed().as_secs_f64())
}

/// Reads the file to its end, and returns its size.
fn read(path: &Path) -> Result<u64> {
    let (mut file, mut piece, mut size) = (File::open(path)?, vec![0; PIECE], 0);
    while let count @ 1.. = file.read(&mut piece)? {
        size += count as u64;
    }
    Ok(size)
}

#[cfg(target_os = "linux")]
fn evict(path: &Path) -> Result<()> {
    let file = File::open(path)?;
    // Unwritten pages would stay.
    file.sync_all()?;
    Ok(rustix::fs::fadvise(&file, 0, None, rustix::fs::Advice::DontNeed)?)
}

#[cfg(not(target_os = "linux"))]
fn evict(_: &Path) -> Result<()> {
    Err("a cold start needs Linux".into())
}
