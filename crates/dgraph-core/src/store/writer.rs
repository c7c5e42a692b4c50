//! Writing a whole store.

use rayon::prelude::*;

use super::Store;
use super::column::width_of;
use super::encoded::EncodedLists;
use super::format::{Facts, IdKind, Kind, Manifest, SIGN, WeightFacts};
use super::frame::{FileWriter, SectionWriter};
use super::medium::Medium;
use super::weights::WeightFormat;
use crate::Result;
use crate::flow::Side;
use crate::store::plan;

/// The original ids, ascending.
pub enum IdTable {
    /// `count` consecutive numbers.
    #[allow(missing_docs)]
    Consecutive { first: u64, count: u32 },
    /// Any numbers.
    Numbers(Vec<u64>),
    /// Numbers of which some are negative.
    Signed(Vec<i64>),
    /// Names, end to end, and where each ends.
    #[allow(missing_docs)]
    Names { bytes: Vec<u8>, ends: Vec<u64> },
}

impl IdTable {
    /// How many ids there are.
    pub fn count(&self) -> usize {
        match self {
            Self::Consecutive { count, .. } => *count as usize,
            Self::Numbers(numbers) => numbers.len(),
            Self::Signed(numbers) => numbers.len(),
            Self::Names { ends, .. } => ends.len(),
        }
    }

    /// The memory that they take.
    pub fn bytes(&self) -> u64 {
        (match self {
            Self::Consecutive { .. } => 0,
            Self::Numbers(_) | Self::Signed(_) => 8 * self.count(),
            Self::Names { bytes, ends } => bytes.len() + 8 * ends.len(),
        }) as u64
    }
}

/// The vertices in the order of the store.
pub struct Order {
    /// The ordinal of each vertex's id.
    pub ordinal_of: Vec<u32>,
    /// The inverse.
    pub vertex_at: Vec<u32>,
    /// The first vertex of each SCC, then the vertex count.
    pub scc_starts: Vec<u32>,
    /// The first SCC of each level, then the SCC count.
    pub level_starts: Vec<u32>,
    /// False if all vertices are one group in id order, and no SCCs were looked for.
    pub by_scc: bool,
}

/// Writes the lists of one side, in vertex order.
pub struct ListsWriter {
    side: Side,
    file: FileWriter,
    weights: SectionWriter,
    neighbors: SectionWriter,
    /// The bytes of each list, or `u32::MAX` for one whose length is the next of `long_lens`.
    lens: Vec<u32>,
    long_lens: Vec<u64>,
    degrees: Vec<u32>,
    has_loop: Vec<bool>,
    self_loops: u64,
    duplicates: u64,
}

impl ListsWriter {
    /// Writes out and empties `lists`, which may be in the middle of a list and can go on.
    pub fn append(&mut self, lists: &mut EncodedLists) -> Result<()> {
        lists.drain(|batch| {
            self.neighbors.append(&self.file, batch.bytes)?;
            self.weights.append(&self.file, batch.weights)?;
            for &(bytes, degree) in batch.finished {
                self.lens.push(bytes.min(u32::MAX.into()) as u32);
                if bytes >= u32::MAX.into() {
                    self.long_lens.push(bytes);
                }
                self.degrees.push(degree);
            }
            batch.loops.iter().for_each(|&vertex| self.has_loop[vertex as usize] = true);
            self.self_loops += batch.self_loops;
            self.duplicates += batch.duplicates;
            Ok(())
        })
    }
}

/// Writes the eleven files: the ids, then the lists of each side, then the order.
pub struct StoreWriter {
    medium: Medium,
    facts: Facts,
    files: Vec<FileWriter>,
    has_loop: Vec<bool>,
    /// The edges at each vertex, both sides together.
    degrees: Vec<u32>,
}

impl StoreWriter {
    /// The most bytes that the store of such a graph can take.
    pub fn most_bytes(ids: &IdTable, edges: u64, format: Option<WeightFormat>) -> u64 {
        let vertices = ids.count() as u64;
        let longest_varint = u64::from((2 * vertices + 1).ilog2()) / 7 + 1;
        let lists = edges * (longest_varint + format.map_or(0, WeightFormat::width) as u64);
        // The id maps, SCCs, levels and plan; then each side's degrees and its two indexes.
        let per_vertex = 5 * width_of(4 * vertices) + 2 * 3 * width_of(lists);
        let sections = 2 * lists + (vertices + 1) * per_vertex as u64 + ids.bytes();
        sections + sections / 1024 + 4096
    }

    /// Starts a store by writing its ids.
    pub fn new(
        medium: Medium,
        ids: IdTable,
        order: &Order,
        edges: u64,
        weights: Option<WeightFacts>,
    ) -> Result<Self> {
        let vertices = ids.count() as u32;
        let last = u64::from(vertices.saturating_sub(1));
        let mut forward = FileWriter::create(&medium, Kind::VertexToId)?;
        forward.column(last, order.ordinal_of.iter().map(|&ordinal| ordinal.into()))?;
        let (kind, names) = match ids {
            IdTable::Consecutive { first, .. } => {
                forward.column(0, std::iter::empty())?;
                (IdKind::Consecutive(first), Vec::new())
            }
            IdTable::Numbers(numbers) => {
                forward.column(numbers.last().copied().unwrap_or(0), numbers.into_iter())?;
                (IdKind::Numbers, Vec::new())
            }
            IdTable::Signed(numbers) => {
                forward.column(u64::MAX, numbers.into_iter().map(|it| it as u64 ^ SIGN))?;
                (IdKind::Signed, Vec::new())
            }
            IdTable::Names { bytes, ends } => {
                forward.column(bytes.len() as u64, [0].into_iter().chain(ends))?;
                (IdKind::Names, bytes)
            }
        };
        let mut section = forward.start_section(0, 1);
        section.append(&forward, &names)?;
        forward.finish_section(section)?;
        let mut back = FileWriter::create(&medium, Kind::IdToVertex)?;
        back.column(last, order.vertex_at.iter().map(|&vertex| vertex.into()))?;

        let facts = Facts { vertices, edges, ids: kind, weights, ..Facts::default() };
        let files = vec![forward, back];
        Ok(Self { medium, facts, files, has_loop: Vec::new(), degrees: Vec::new() })
    }

    /// Starts the lists of `side`.
    pub fn start_lists(&self, side: Side) -> Result<ListsWriter> {
        let file = FileWriter::create(&self.medium, Kind::Lists(side))?;
        let width = self.facts.weights.map_or(0, |weights| weights.format.width());
        let vertices = self.facts.vertices as usize;
        Ok(ListsWriter {
            side,
            weights: file.start_section(0, width.max(1)),
            neighbors: file.start_section(self.facts.edges * width as u64, 1),
            file,
            lens: Vec::with_capacity(vertices),
            long_lens: Vec::new(),
            degrees: Vec::with_capacity(vertices),
            has_loop: vec![false; vertices],
            self_loops: 0,
            duplicates: 0,
        })
    }

    /// Ends a side, all of whose lists have been appended.
    pub fn finish_lists(&mut self, lists: ListsWriter) -> Result<()> {
        let ListsWriter { side, mut file, weights, neighbors, lens, mut degrees, .. } = lists;
        assert_eq!(degrees.len(), self.facts.vertices as usize, "every vertex has a list");
        let mut index = FileWriter::create(&self.medium, Kind::Index(side))?;
        let mut degree_file = FileWriter::create(&self.medium, Kind::Degrees(side))?;
        let (max_degree, bytes) = (degrees.iter().copied().max().unwrap_or(0), neighbors.len());
        let starts = starts_of(lens, lists.long_lens);
        let edge_starts = [&0].into_iter().chain(&degrees).scan(0, |sum, &degree| {
            *sum += u64::from(degree);
            Some(*sum)
        });
        let wanted = self.facts.weights.map_or(0, |_| usize::MAX);
        let (indexed, finished) = rayon::join(
            || {
                index.column(bytes, starts)?;
                index.column(self.facts.edges, edge_starts.take(wanted))
            },
            || {
                file.finish_section(weights)?;
                file.finish_section(neighbors)?;
                degree_file.column(max_degree.into(), degrees.iter().map(|&degree| degree.into()))
            },
        );
        indexed.and(finished)?;
        self.files.extend([file, index, degree_file]);
        self.facts.max_degree[side as usize] = max_degree;
        (self.facts.self_loops, self.facts.duplicate_edges) = (lists.self_loops, lists.duplicates);
        for (degree, other) in degrees.iter_mut().zip(&self.degrees) {
            *degree = degree.saturating_add(*other);
        }
        (self.degrees, self.has_loop) = (degrees, lists.has_loop);
        Ok(())
    }

    /// Writes the SCCs and levels of `order`, and seals all files with one fingerprint.
    pub fn finish(mut self, order: &Order) -> Result<Written> {
        let Order { scc_starts, level_starts, .. } = order;
        let vertices_of = |scc: usize| scc_starts[scc] as usize..scc_starts[scc + 1] as usize;
        let scc_count = scc_starts.len() - 1;
        let cyclic = |scc| vertices_of(scc).len() > 1 || self.has_loop[vertices_of(scc).start];
        let entry =
            |scc| u64::from(scc_starts[scc]) << 1 | u64::from(scc < scc_count && cyclic(scc));
        let mut sccs = FileWriter::create(&self.medium, Kind::Sccs)?;
        sccs.column(entry(scc_count), (0..=scc_count).map(entry))?;
        let mut levels = FileWriter::create(&self.medium, Kind::Levels)?;
        levels.column(scc_count as u64, level_starts.iter().map(|&scc| scc.into()))?;
        let batches = plan::make(level_starts, |scc| {
            let degrees = &self.degrees[vertices_of(scc)];
            (degrees.len(), degrees.iter().map(|&degree| u64::from(degree)).sum())
        });
        let mut plan = FileWriter::create(&self.medium, Kind::Plan)?;
        plan.column(batches[batches.len() - 1], batches.into_iter())?;
        self.files.extend([sccs, levels, plan]);

        let facts = Facts {
            sccs: scc_count as u32,
            largest_scc: (0..scc_count).map(|scc| vertices_of(scc).len()).max().unwrap_or(0) as u32,
            levels: level_starts.len() as u32 - 1,
            ordered: order.by_scc,
            ..self.facts
        };
        self.files.sort_by_key(|file| file.kind.number());
        let mut hash = xxhash_rust::xxh3::Xxh3::new();
        hash.update(&Manifest { sections: Vec::new(), facts }.to_bytes());
        self.files.iter().for_each(|file| hash.update(&file.checksums));
        let fingerprint = hash.digest128().to_le_bytes();
        self.files.par_iter().try_for_each(|file| file.seal(facts, fingerprint))?;
        // With all under way, one commit of the file system's journal serves them all.
        self.files.par_iter().try_for_each(FileWriter::sync)?;
        Ok(Written { facts, files: self.files })
    }
}

/// Where each list starts, and then where the last ends.
fn starts_of(lens: Vec<u32>, long_lens: Vec<u64>) -> impl Iterator<Item = u64> {
    let (mut long_lens, mut end) = (long_lens.into_iter(), 0);
    [0].into_iter().chain(lens).map(move |len| {
        let long = if len == u32::MAX { long_lens.next() } else { None };
        end += long.unwrap_or(len.into());
        end
    })
}

/// The finished files of a store.
pub struct Written {
    /// The graph's counts.
    pub facts: Facts,
    files: Vec<FileWriter>,
}

impl Written {
    /// Opens them where they are, with no need of their names.
    pub fn open(self) -> Result<Store> {
        Store::of_files(None, self.files.into_iter().map(FileWriter::open).collect::<Result<_>>()?)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_list_may_take_over_32_bits_of_bytes() {
        let starts: Vec<_> = super::starts_of(vec![3, u32::MAX, 0, 2], vec![1 << 33]).collect();
        assert_eq!(starts, [0, 3, (1 << 33) + 3, (1 << 33) + 3, (1 << 33) + 5]);
    }
}
