//! One open store file, and the sections in it.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};

use super::format::{BLOCK_LEN, Facts, HEADER_LEN, Header, Kind, Manifest, TRAILER_LEN};
use super::medium::Contents;
use crate::{Error, Result};

/// The checksum of a block held, but its pages may have been dropped since.
pub const CHECKED: u8 = 1;
/// Checked, and counted as resident.
pub const READY: u8 = 3;

pub struct StoreFile {
    pub path: PathBuf,
    pub map: Contents,
    pub fingerprint: [u8; 16],
    pub facts: Facts,
    pub sections: Vec<SectionPlace>,
}

/// Where a section and its checksums lie in their file.
pub struct SectionPlace {
    pub bytes: Range<usize>,
    pub width: usize,
    pub checksums_at: usize,
    /// What the pager knows of each block. One more than there are, so that the end has one.
    pub states: Box<[AtomicU8]>,
    /// A copy, made unless the budget is ample.
    pub checksums: OnceLock<Box<[u8]>>,
    /// Whether all blocks have been checked.
    pub is_verified: AtomicBool,
}

impl SectionPlace {
    /// Where a block lies in the file.
    pub fn block(&self, block: usize) -> Range<usize> {
        let start = self.bytes.start + block * BLOCK_LEN;
        start..self.bytes.end.min(start + BLOCK_LEN)
    }
}

impl StoreFile {
    /// Checks the frame of a file, which reads only its two ends.
    pub fn open(map: Contents, kind: Kind, path: PathBuf) -> Result<Self> {
        let header = Header::parse(map.bytes(), kind, &path)?;
        let Some((facts, sections)) = read_manifest(map.bytes(), &header) else {
            return Err(Error::damaged(&path, "its table of contents is damaged"));
        };
        // A fault maps far more than the bytes that were read.
        map.drop_pages(0..map.bytes().len());
        Ok(Self { path, map, fingerprint: header.fingerprint, facts, sections })
    }

    /// Lets go of `bytes`. The blocks that touch them must be admitted again before they are read.
    pub fn forget(&self, bytes: Range<usize>) {
        for SectionPlace { bytes: all, states, .. } in &self.sections {
            let [first, end] = [bytes.start, bytes.end].map(|it| it.saturating_sub(all.start));
            let blocks = states.iter().take(end.div_ceil(BLOCK_LEN)).skip(first / BLOCK_LEN);
            blocks.filter(|_| first < all.len()).for_each(|it| _ = it.fetch_and(CHECKED, Relaxed));
        }
        self.map.evict(bytes);
    }
}

fn read_manifest(file: &[u8], header: &Header) -> Option<(Facts, Vec<SectionPlace>)> {
    let manifest_at = usize::try_from(u64::from_le_bytes(header.manifest_at)).ok()?;
    let tail = file.get(manifest_at..)?;
    if crc32fast::hash(tail).to_le_bytes() != header.tail_checksum {
        return None;
    }
    let manifest = Manifest::parse(&tail[..tail.len().checked_sub(TRAILER_LEN)?])?;
    Some((manifest.facts, place_sections(&manifest, manifest_at)?))
}

/// Lays the sections out, if they and their checksums fill the file up to the manifest.
pub fn place_sections(manifest: &Manifest, manifest_at: usize) -> Option<Vec<SectionPlace>> {
    let total = manifest.sections.iter().try_fold(0u64, |sum, shape| sum.checked_add(shape.len))?;
    if total > manifest_at as u64 {
        return None;
    }
    let (mut at, mut checksums_at) = (HEADER_LEN, HEADER_LEN + total as usize);
    let mut places = Vec::new();
    for shape in &manifest.sections {
        let (len, width) = (shape.len as usize, usize::from(shape.width));
        if !(1..=8).contains(&width) || len % width != 0 {
            return None;
        }
        let states = (0..=len / BLOCK_LEN).map(|_| AtomicU8::new(0)).collect();
        let (bytes, (checksums, is_verified)) = (at..at + len, Default::default());
        places.push(SectionPlace { bytes, width, checksums_at, states, checksums, is_verified });
        at += len;
        checksums_at += 4 * len.div_ceil(BLOCK_LEN);
    }
    (checksums_at == manifest_at).then_some(places)
}
