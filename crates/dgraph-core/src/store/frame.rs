//! Writing one file: its sections, their checksums, the manifest and the header.

use super::column::width_of;
use super::file::{StoreFile, place_sections};
use super::format::{
    BLOCK_LEN, Facts, HEADER_LEN, Header, Kind, MAGIC, Manifest, SectionShape, TRAILER_LEN,
};
use super::medium::{Medium, Output};
use crate::Result;

/// Bytes are gathered to this size before they are written. A whole number of blocks.
const FLUSH_AT: usize = 8 * BLOCK_LEN;

pub struct FileWriter {
    output: Output,
    pub kind: Kind,
    sections: Vec<SectionShape>,
    pub checksums: Vec<u8>,
}

pub struct SectionWriter {
    start: u64,
    written: u64,
    width: usize,
    pending: Vec<u8>,
    checksums: Vec<u8>,
}

impl SectionWriter {
    /// The bytes appended so far.
    pub fn len(&self) -> u64 {
        self.written + self.pending.len() as u64
    }

    pub fn append(&mut self, file: &FileWriter, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let (now, later) = bytes.split_at(bytes.len().min(FLUSH_AT - self.pending.len()));
            self.pending.extend_from_slice(now);
            if self.pending.len() == FLUSH_AT {
                self.flush(file)?;
            }
            bytes = later;
        }
        Ok(())
    }

    fn flush(&mut self, file: &FileWriter) -> Result<()> {
        for block in self.pending.chunks(BLOCK_LEN) {
            self.checksums.extend(crc32fast::hash(block).to_le_bytes());
        }
        file.output.write(&self.pending, self.start + self.written)?;
        if self.pending.len() == FLUSH_AT {
            file.output.start_sync(self.start + self.written, FLUSH_AT);
        }
        self.written += self.pending.len() as u64;
        self.pending.clear();
        Ok(())
    }
}

impl FileWriter {
    pub fn create(medium: &Medium, kind: Kind) -> Result<Self> {
        let output = medium.create(kind.file_name())?;
        Ok(Self { output, kind, sections: Vec::new(), checksums: Vec::new() })
    }

    /// Starts a section `skip` bytes after those that are finished.
    pub fn start_section(&self, skip: u64, width: usize) -> SectionWriter {
        let start = self.end() + skip;
        SectionWriter { start, written: 0, width, pending: Vec::new(), checksums: Vec::new() }
    }

    pub fn finish_section(&mut self, mut section: SectionWriter) -> Result<()> {
        assert_eq!(section.start, self.end(), "sections are finished in order and leave no gap");
        section.flush(self)?;
        self.sections.push(SectionShape { len: section.written, width: section.width as u8 });
        self.checksums.extend(section.checksums);
        Ok(())
    }

    /// Writes a section of numbers, none above `max`.
    pub fn column(&mut self, max: u64, entries: impl Iterator<Item = u64>) -> Result<()> {
        let width = width_of(max);
        let mut section = self.start_section(0, width);
        let (mut bytes, mut len) = ([0; 4096 + 8], 0);
        for entry in entries {
            bytes[len..len + 8].copy_from_slice(&entry.to_le_bytes());
            len += width;
            if len >= 4096 {
                section.append(self, &bytes[..std::mem::take(&mut len)])?;
            }
        }
        section.append(self, &bytes[..len])?;
        self.finish_section(section)
    }

    /// Completes the file, and starts it on its way to the disk.
    pub fn seal(&self, facts: Facts, fingerprint: [u8; 16]) -> Result<()> {
        let mut tail = Manifest { sections: self.sections.clone(), facts }.to_bytes();
        tail.extend([0; TRAILER_LEN]);
        let manifest_at = self.end() + self.checksums.len() as u64;
        let mut header = Header {
            magic: MAGIC,
            version: facts.version().to_le_bytes(),
            kind: (self.kind.number() as u32).to_le_bytes(),
            file_len: (manifest_at + tail.len() as u64).to_le_bytes(),
            fingerprint,
            manifest_at: manifest_at.to_le_bytes(),
            tail_checksum: crc32fast::hash(&tail).to_le_bytes(),
            checksum: [0; 4],
        };
        header.checksum = header.expected_checksum();
        self.output.write(&[&self.checksums[..], &tail].concat(), self.end())?;
        self.output.write(bytemuck::bytes_of(&header), 0)?;
        self.output.start_sync(0, 0);
        Ok(())
    }

    /// Waits until the sealed file is on the disk.
    pub fn sync(&self) -> Result<()> {
        self.output.sync()
    }

    /// Opens the sealed file for reading.
    pub fn open(self) -> Result<StoreFile> {
        StoreFile::open(self.output.into_contents()?, self.kind, self.kind.file_name().into())
    }

    fn end(&self) -> u64 {
        HEADER_LEN as u64 + self.sections.iter().map(|shape| shape.len).sum::<u64>()
    }
}

/// Recomputes the checksums of a changed store file, so that tests and fuzzers get past them.
pub fn reseal(file: &mut [u8]) -> Option<()> {
    let mut header: Header = bytemuck::pod_read_unaligned(file.get(..HEADER_LEN)?);
    let manifest_at = usize::try_from(u64::from_le_bytes(header.manifest_at)).ok()?;
    let manifest = Manifest::parse(file.get(manifest_at..file.len() - TRAILER_LEN)?)?;
    for place in place_sections(&manifest, manifest_at)? {
        let blocks = file[place.bytes].chunks(BLOCK_LEN);
        let sums: Vec<u8> = blocks.flat_map(|it| crc32fast::hash(it).to_le_bytes()).collect();
        file[place.checksums_at..][..sums.len()].copy_from_slice(&sums);
    }
    header.tail_checksum = crc32fast::hash(&file[manifest_at..]).to_le_bytes();
    header.checksum = header.expected_checksum();
    file[..HEADER_LEN].copy_from_slice(bytemuck::bytes_of(&header));
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::varint::word_at;

    #[test]
    fn offsets_and_edge_counts_go_past_32_bits() {
        let offsets = [0, u32::MAX.into(), 1 << 32, (1 << 41) + 5];
        let facts = Facts { edges: (1 << 40) + 1, ..Facts::default() };
        let mut writer = FileWriter::create(&Medium::Memory, Kind::Plan).unwrap();
        writer.column(offsets[3], offsets.into_iter()).unwrap();
        writer.seal(facts, [0; 16]).unwrap();

        let file = writer.open().unwrap();
        assert_eq!((file.facts, file.sections[0].width), (facts, 6));
        let read = [0, 1, 2, 3].map(|i| word_at(file.map.bytes(), HEADER_LEN + 6 * i) << 16 >> 16);
        assert_eq!(read, offsets);
    }
}
