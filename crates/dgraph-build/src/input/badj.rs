//! BADJ and BADJBLK, the binary adjacency lists of brainey421/badjgraph. `doc/input.md` has the
//! layout.

use std::io::{self, BufReader, Read};
use std::ops::Range;
use std::path::Path;

use dgraph_core::message;

use super::source::Source;
use crate::batch::Id::Number;
use crate::report::Decisions;
use crate::sink::Sink;
use crate::{Error, Result};

const END_OF_BLOCK: u32 = u32::MAX;

/// The records of consecutive vertices.
#[derive(Clone, Debug)]
pub struct Block {
    pub offset: u64,
    pub vertices: Range<u32>,
}

pub struct Header {
    pub vertices: u32,
    pub edges: u64,
    /// A BADJ file is one block, without the mark at its end.
    pub blocks: Vec<Block>,
    pub blocked: bool,
}

/// Reads a file and knows where it is, for messages.
pub struct Records<'a, R> {
    input: BufReader<R>,
    path: &'a Path,
    offset: u64,
}

impl<'a, R: Read> Records<'a, R> {
    /// `input` stands at byte `offset` of the file.
    pub fn new(input: R, path: &'a Path, offset: u64) -> Self {
        Self { input: BufReader::with_capacity(1 << 18, input), path, offset }
    }

    pub fn fault(&self, problem: impl std::fmt::Display) -> Error {
        Error::input(
            self.path,
            message!("at byte {}: {}; get a sound copy, or check `format`", self.offset, problem),
        )
    }

    #[inline]
    fn fill(&mut self, bytes: &mut [u8]) -> Result<()> {
        match self.input.read_exact(bytes).map_err(io::Error::downcast::<dgraph_core::Error>) {
            Ok(()) => self.offset += bytes.len() as u64,
            Err(Ok(cancelled)) => return Err(cancelled.into()),
            Err(Err(error)) if error.kind() == io::ErrorKind::UnexpectedEof => {
                return Err(self.fault("the file ends before all that its header declares"));
            }
            Err(Err(error)) => return Err(self.fault(error)),
        }
        Ok(())
    }

    #[inline]
    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.fill(&mut bytes).map(|()| bytes)
    }

    /// The tables grow as they are read, so a header alone makes nothing large.
    pub fn header(&mut self, blocked: bool) -> Result<Header> {
        let (vertices, edges) =
            (u64::from_le_bytes(self.array()?), u64::from_le_bytes(self.array()?));
        let Some(vertices) = u32::try_from(vertices).ok().filter(|&count| count < u32::MAX) else {
            return Err(self.fault(format!(
                "the header declares {vertices} vertices, more than 32 bits can number"
            )));
        };
        let mut blocks = vec![Block { offset: self.offset, vertices: 0..vertices }];
        if blocked {
            let count = u64::from_le_bytes(self.array()?);
            if count > u64::from(vertices) + 1 || count == 0 && vertices > 0 {
                return Err(self
                    .fault(format!("the header declares {count} blocks for {vertices} vertices")));
            }
            blocks.clear();
            for _ in 0..count {
                blocks.push(Block {
                    offset: u64::from_le_bytes(self.array()?),
                    vertices: 0..vertices,
                });
            }
            for at in 0..blocks.len() {
                let first = u32::from_le_bytes(self.array()?);
                let least = at.checked_sub(1).map(|before| blocks[before].vertices.start);
                if first > vertices || least.map_or(first > 0, |least| first < least) {
                    return Err(self.fault(format!("block {at} cannot start at vertex {first}")));
                }
                blocks[at].vertices.start = first;
                if at > 0 {
                    blocks[at - 1].vertices.end = first;
                }
            }
        }
        Ok(Header { vertices, edges, blocks, blocked })
    }

    /// Gives each vertex of `block` to `visit` with its targets, a long list in parts. Returns
    /// the number of edges.
    pub fn block(
        &mut self,
        header: &Header,
        block: &Block,
        mut visit: impl FnMut(u32, &[u32]) -> Result<()>,
    ) -> Result<u64> {
        if block.offset != self.offset {
            return Err(self.fault(format!(
                "a block starts here, but the header puts it at byte {}",
                block.offset
            )));
        }
        let (mut edges, mut buffer) = (0, vec![0u32; 1 << 12]);
        for vertex in block.vertices.clone() {
            let mut left = u32::from_le_bytes(self.array()?) as usize;
            edges += left as u64;
            if edges > header.edges {
                return Err(self.fault(format!(
                    "there are more edges than the {} of the header",
                    header.edges
                )));
            }
            while left > 0 {
                let len = left.min(buffer.len());
                let targets = &mut buffer[..len];
                self.fill(bytemuck::cast_slice_mut(targets))?;
                targets.iter_mut().for_each(|target| *target = u32::from_le(*target));
                if let Some(target) =
                    targets.iter().copied().max().filter(|&it| it >= header.vertices)
                {
                    return Err(self.fault(format!(
                        "vertex {vertex} has the neighbour {target}, beyond the last vertex"
                    )));
                }
                visit(vertex, targets)?;
                left -= len;
            }
        }
        if header.blocked && u32::from_le_bytes(self.array()?) != END_OF_BLOCK {
            return Err(self.fault("a block does not end where the header says"));
        }
        Ok(edges)
    }

    /// Reads all blocks in order, and checks that they and the file end as the header says.
    pub fn all(
        &mut self,
        header: &Header,
        mut visit: impl FnMut(u32, &[u32]) -> Result<()>,
    ) -> Result<()> {
        let edges = header
            .blocks
            .iter()
            .map(|block| self.block(header, block, &mut visit))
            .sum::<Result<u64>>()?;
        if edges != header.edges {
            return Err(self.fault(format!(
                "the header declares {} edges, but the file holds {edges}",
                header.edges
            )));
        }
        match self.input.read(&mut [0]) {
            Ok(0) => Ok(()),
            Ok(_) => Err(self.fault("the file goes on after its last vertex")),
            Err(error) => Err(self.fault(error)),
        }
    }
}

pub fn read(source: Source<'_>, blocked: bool, sink: &mut Sink<'_>) -> Result<Decisions> {
    let path = source.path.clone();
    let mut records = Records::new(source, &path, 0);
    let header = records.header(blocked)?;
    let declared = sink.vertex_range(0, header.vertices.into());
    let blame = |error: Error| {
        let problem = message!("the header declares {} vertices: ", header.vertices);
        Error::input(&path, problem + error.message())
    };
    declared.map_err(|error| error.of_header(header.vertices.into(), blame))?;
    records.all(&header, |from, targets| {
        targets.iter().try_for_each(|&to| sink.edge(Number(from.into()), Number(to.into()), None))
    })?;
    Ok(vec!["numeric ids from 0".to_owned(), "no weights".to_owned()])
}

/// If `start` begins like either format, whether it is BADJBLK. That one's first offset points
/// just past its tables.
pub fn sniff(start: &[u8]) -> Option<bool> {
    let word =
        |at: usize| Some(u64::from_le_bytes(start.get(8 * at..8 * at + 8)?.try_into().ok()?));
    let tables = word(2).and_then(|blocks| blocks.checked_mul(12)?.checked_add(24));
    (word(0)? < 1 << 32 && word(1)? < 1 << 48).then(|| tables.is_some() && tables == word(3))
}
