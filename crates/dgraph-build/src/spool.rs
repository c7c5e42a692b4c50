//! All edges of a build, in chunks that stay in memory while they fit and go to disk after that.
//! Every later stage is a scan of the spool, and does not know which it is.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use dgraph_core::internal::{WeightFormat, release_freed_memory};
use rayon::prelude::*;

use crate::Result;
use crate::workspace::{TempFile, Workspace};

/// What the ends of a chunk's edges are.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Ends {
    /// Ids below 2^32, or ordinals once the ids have them. One word an edge.
    #[default]
    Narrow,
    /// Any ids. Two words an edge.
    Wide,
    /// Indices into the names. One word an edge.
    Named,
}

#[derive(Clone, Default)]
pub struct Chunk {
    pub ends: Ends,
    pub words: Vec<u64>,
    /// `None` if every weight is 1.
    pub format: Option<WeightFormat>,
    /// Followed by eight spare bytes.
    pub weights: Vec<u8>,
}

impl Chunk {
    pub fn new(ends: Ends, words: Vec<u64>, weights: &[f64]) -> Self {
        let format =
            weights.iter().map(|&weight| WeightFormat::of(weight)).reduce(WeightFormat::join);
        let mut bytes = Vec::new();
        if let Some(format) = format {
            bytes = vec![0; weights.len() * format.width() + 8];
            for (at, &weight) in weights.iter().enumerate() {
                bytes[at * format.width()..][..8]
                    .copy_from_slice(&format.encode(weight).to_le_bytes());
            }
        }
        Self { ends, words, format, weights: bytes }
    }

    /// Packs an edge between narrow ends into a word.
    #[inline(always)]
    pub fn pack(from: u32, to: u32) -> u64 {
        bytemuck::cast([from, to])
    }

    /// The edges, unless the ends are wide.
    #[inline(always)]
    pub fn pairs(&self) -> &[[u32; 2]] {
        bytemuck::cast_slice(&self.words)
    }

    #[inline(always)]
    pub fn weight(&self, edge: usize) -> f64 {
        self.format.map_or(1.0, |format| format.read(&self.weights, edge * format.width()))
    }

    pub fn len(&self) -> usize {
        self.words.len() / if self.ends == Ends::Wide { 2 } else { 1 }
    }

    fn bytes(&self) -> u64 {
        (8 * self.words.len() + self.weights.len()) as u64
    }
}

enum Slot {
    Memory(Chunk),
    Disk(Spilled),
}

/// A chunk in the spool's file: its weights, then its words.
struct Spilled {
    offset: u64,
    ends: Ends,
    words: usize,
    format: Option<WeightFormat>,
    weight_bytes: usize,
}

impl Spilled {
    fn words_at(&self) -> u64 {
        self.offset + self.weight_bytes as u64
    }
}

pub struct Spool<'a> {
    space: &'a Workspace<'a>,
    slots: Vec<Slot>,
    edges: u64,
    weighted: bool,
    limit: u64,
    /// The bytes held in memory, or once there is a file, in that.
    bytes: u64,
    file: Option<TempFile>,
}

impl<'a> Spool<'a> {
    /// A spool that goes to disk when it passes `limit` bytes.
    pub fn new(space: &'a Workspace<'a>, limit: u64) -> Self {
        Self { space, slots: Vec::new(), edges: 0, weighted: false, limit, bytes: 0, file: None }
    }

    pub fn edges(&self) -> u64 {
        self.edges
    }

    /// Whether any edge came with a weight.
    pub fn is_weighted(&self) -> bool {
        self.weighted
    }

    pub fn bytes_in_memory(&self) -> u64 {
        if self.file.is_some() { 0 } else { self.bytes }
    }

    pub fn push(&mut self, chunk: Chunk) -> Result<()> {
        if chunk.words.is_empty() {
            return Ok(());
        }
        self.edges += chunk.len() as u64;
        self.weighted |= chunk.format.is_some();
        self.store(chunk)?;
        if self.bytes > self.limit { self.spill() } else { Ok(()) }
    }

    /// Moves to disk, for good.
    pub fn spill(&mut self) -> Result<()> {
        if self.file.is_none() && !self.slots.is_empty() {
            (self.file, self.bytes) = (Some(self.space.temp_file()?), 0);
            for slot in std::mem::take(&mut self.slots) {
                if let Slot::Memory(chunk) = slot {
                    self.store(chunk)?;
                }
            }
            release_freed_memory();
        }
        Ok(())
    }

    fn store(&mut self, chunk: Chunk) -> Result<()> {
        let offset = self.bytes;
        self.bytes += chunk.bytes();
        let Some(file) = &self.file else {
            self.slots.push(Slot::Memory(chunk));
            return Ok(());
        };
        let Chunk { ends, words, format, weights } = chunk;
        let spilled =
            Spilled { offset, ends, words: words.len(), format, weight_bytes: weights.len() };
        file.write(&weights, offset)?;
        file.write(&words, spilled.words_at())?;
        self.slots.push(Slot::Disk(spilled));
        Ok(())
    }

    /// Shows every chunk to `visit`, about in order, from one thread for each of `lanes`.
    pub fn scan<S: Send>(
        &self,
        stage: &'static str,
        lanes: &mut [S],
        visit: impl Fn(&mut S, &Chunk) -> Result<()> + Sync,
    ) -> Result<()> {
        self.scan_from(false, stage, lanes, visit)
    }

    /// [`Self::scan`], from the last chunk to the first if `backward`.
    pub fn scan_from<S: Send>(
        &self,
        backward: bool,
        stage: &'static str,
        lanes: &mut [S],
        visit: impl Fn(&mut S, &Chunk) -> Result<()> + Sync,
    ) -> Result<()> {
        let next = AtomicUsize::new(0);
        lanes.par_iter_mut().with_max_len(1).try_for_each(|lane| {
            let mut buffer = Chunk::default();
            loop {
                let at = next.fetch_add(1, Relaxed);
                let Some(after) = self.slots.len().checked_sub(at + 1) else { return Ok(()) };
                let slot = &self.slots[if backward { after } else { at }];
                let done = (self.edges as f64 * at as f64 / self.slots.len() as f64) as u64;
                self.space.control.report(stage, done, Some(self.edges))?;
                match slot {
                    Slot::Memory(chunk) => visit(lane, chunk)?,
                    Slot::Disk(spilled) => {
                        load(self.file.as_ref(), spilled, &mut buffer)?;
                        visit(lane, &buffer)?;
                    }
                }
            }
        })
    }

    /// [`Self::scan`] on all threads, with no state of their own.
    pub fn for_each(
        &self,
        stage: &'static str,
        visit: impl Fn(&Chunk) -> Result<()> + Sync,
    ) -> Result<()> {
        self.scan(stage, &mut vec![(); rayon::current_num_threads()], |(), chunk| visit(chunk))
    }

    /// Lets `narrow` rewrite each chunk's words in place, to one word an edge.
    pub fn rewrite(&mut self, narrow: impl Fn(Ends, &mut Vec<u64>) + Sync) -> Result<()> {
        let (file, control) = (self.file.as_ref(), self.space.control);
        self.slots.par_iter_mut().try_for_each_init(Chunk::default, |buffer, slot| -> Result<()> {
            control.report("numbering vertices", 0, None)?;
            match slot {
                Slot::Memory(chunk) => {
                    narrow(std::mem::take(&mut chunk.ends), &mut chunk.words);
                    chunk.words.shrink_to_fit();
                }
                Slot::Disk(spilled) => {
                    load(file, spilled, buffer)?;
                    narrow(std::mem::take(&mut spilled.ends), &mut buffer.words);
                    spilled.words = buffer.words.len();
                    file.map_or(Ok(()), |file| file.write(&buffer.words, spilled.words_at()))?;
                }
            }
            Ok(())
        })
    }
}

fn load(file: Option<&TempFile>, spilled: &Spilled, into: &mut Chunk) -> Result<()> {
    let file = file.expect("a spool with spilled chunks has a file");
    (into.ends, into.format) = (spilled.ends, spilled.format);
    into.words.resize(spilled.words, 0);
    into.weights.resize(spilled.weight_bytes, 0);
    file.read(&mut into.weights, spilled.offset)?;
    file.read(&mut into.words, spilled.words_at())
}
