//! The frame that all eleven files share. `doc/store.md` draws it.

use std::path::Path;

use bincode::Options;
use serde::{Deserialize, Serialize};

use super::weights::WeightFormat;
use crate::{Error, Result, Side};

pub const MAGIC: [u8; 8] = *b"DGRAPH\x1a\n";
/// The latest format version.
const VERSION: u32 = 2;
/// The first version that was ever written. All from here to [`VERSION`] are read.
const FIRST_VERSION: u32 = 1;
pub const HEADER_LEN: usize = 56;
/// Zeros that end each file, so that a wide load at the end of a section stays inside the map.
pub const TRAILER_LEN: usize = 16;
/// One checksum covers 2^16 bytes of a section.
pub const BLOCK_SHIFT: u32 = 16;
pub const BLOCK_LEN: usize = 1 << BLOCK_SHIFT;
const MANIFEST_LIMIT: u64 = 4096;

/// One of the eleven files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Lists(Side),
    Index(Side),
    Degrees(Side),
    VertexToId,
    IdToVertex,
    Sccs,
    Levels,
    Plan,
}

impl Kind {
    pub const ALL: [Self; 11] = [
        Self::Lists(Side::In),
        Self::Lists(Side::Out),
        Self::Index(Side::In),
        Self::Index(Side::Out),
        Self::Degrees(Side::In),
        Self::Degrees(Side::Out),
        Self::VertexToId,
        Self::IdToVertex,
        Self::Sccs,
        Self::Levels,
        Self::Plan,
    ];

    /// The place in [`Self::ALL`], which is also the number in the header.
    #[inline]
    pub fn number(self) -> usize {
        match self {
            Self::Lists(side) => side as usize,
            Self::Index(side) => 2 + side as usize,
            Self::Degrees(side) => 4 + side as usize,
            Self::VertexToId => 6,
            Self::IdToVertex => 7,
            Self::Sccs => 8,
            Self::Levels => 9,
            Self::Plan => 10,
        }
    }

    pub fn file_name(self) -> &'static str {
        match self {
            Self::Lists(Side::In) => "bor_pg_vtxs_in.bin",
            Self::Lists(Side::Out) => "bor_pg_vtxs_out.bin",
            Self::Index(Side::In) => "index_pg_vtxs_in.bin",
            Self::Index(Side::Out) => "index_pg_vtxs_out.bin",
            Self::Degrees(Side::In) => "degree_pg_vtxs_in.bin",
            Self::Degrees(Side::Out) => "degree_pg_vtxs_out.bin",
            Self::VertexToId => "pg_vid_to_id.bin",
            Self::IdToVertex => "pg_id_to_vid.bin",
            Self::Sccs => "scc_group.bin",
            Self::Levels => "scc_topo_level.bin",
            Self::Plan => "calc_vid_order.bin",
        }
    }
}

/// Which section of its file holds what. A section that a graph does not need is empty.
pub mod part {
    /// In the lists files.
    pub const WEIGHTS: usize = 0;
    pub const NEIGHBORS: usize = 1;
    /// In the index files.
    pub const LIST_STARTS: usize = 0;
    pub const EDGE_STARTS: usize = 1;
    /// In `pg_vid_to_id.bin`.
    pub const ORDINALS: usize = 0;
    pub const ID_TABLE: usize = 1;
    pub const NAME_BYTES: usize = 2;
    /// In the files of one section.
    pub const ONLY: usize = 0;
}

/// How the original ids are kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum IdKind {
    /// A sorted table of numbers.
    #[default]
    Numbers,
    /// Consecutive numbers from this one, which need no table.
    Consecutive(u64),
    /// A sorted table of names.
    Names,
    /// A sorted table of signed numbers, each plus 2^63. From version 2 on.
    Signed,
}

/// What a table of [`IdKind::Signed`] adds to each id.
pub const SIGN: u64 = 1 << 63;

/// What is known of the weights without reading them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct WeightFacts {
    /// How each is stored.
    pub format: WeightFormat,
    /// The least finite weight.
    pub min: f64,
    /// The greatest finite weight.
    pub max: f64,
    /// How many are NaN or infinite.
    pub non_finite: u64,
}

impl WeightFacts {
    /// The facts of no weights, which [`join`](Self::join) can start from.
    pub const NONE: Self = Self {
        format: WeightFormat::U8,
        min: f64::INFINITY,
        max: f64::NEG_INFINITY,
        non_finite: 0,
    };

    /// The facts of one weight.
    #[inline]
    pub fn of(weight: f64) -> Self {
        let format = WeightFormat::of(weight);
        match weight.is_finite() {
            // Adding zero turns -0 into 0, so that the order of the edges cannot show in the result.
            true => Self { format, min: weight + 0.0, max: weight + 0.0, non_finite: 0 },
            false => Self { format, non_finite: 1, ..Self::NONE },
        }
    }

    /// The facts of the weights of both.
    #[inline]
    pub fn join(self, other: Self) -> Self {
        Self {
            format: self.format.join(other.format),
            min: if other.min < self.min { other.min } else { self.min },
            max: if other.max > self.max { other.max } else { self.max },
            non_finite: self.non_finite + other.non_finite,
        }
    }
}

/// The counts that describe a whole graph.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Facts {
    pub vertices: u32,
    pub edges: u64,
    pub self_loops: u64,
    /// Edges that repeat the endpoints of another.
    pub duplicate_edges: u64,
    pub sccs: u32,
    pub largest_scc: u32,
    pub levels: u32,
    /// By [`Side`].
    pub max_degree: [u32; 2],
    pub ids: IdKind,
    pub weights: Option<WeightFacts>,
    /// False between `build_normal` and `build_scc_dag`, when all vertices form one group.
    pub ordered: bool,
}

impl Facts {
    /// The earliest format version that holds such a graph. That is the one written, so that earlier
    /// releases open all that they can.
    pub fn version(&self) -> u32 {
        if self.ids == IdKind::Signed { 2 } else { FIRST_VERSION }
    }
}

/// The size of one section. Sections follow the header in order, without gaps.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SectionShape {
    pub len: u64,
    /// The bytes of one entry.
    pub width: u8,
}

/// What follows the sections and their checksums.
#[derive(Debug, Serialize, Deserialize)]
pub struct Manifest {
    pub sections: Vec<SectionShape>,
    pub facts: Facts,
}

impl Manifest {
    fn codec() -> impl Options {
        bincode::options().with_fixint_encoding().with_limit(MANIFEST_LIMIT)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        Self::codec().serialize(self).expect("a manifest is far below its limit")
    }

    pub fn parse(bytes: &[u8]) -> Option<Self> {
        Self::codec().deserialize(bytes).ok()
    }
}

/// The fixed start of a file.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Header {
    pub magic: [u8; 8],
    pub version: [u8; 4],
    pub kind: [u8; 4],
    pub file_len: [u8; 8],
    pub fingerprint: [u8; 16],
    pub manifest_at: [u8; 8],
    /// Covers the manifest and the trailer.
    pub tail_checksum: [u8; 4],
    /// Covers the fields above.
    pub checksum: [u8; 4],
}

impl Header {
    pub fn expected_checksum(&self) -> [u8; 4] {
        crc32fast::hash(&bytemuck::bytes_of(self)[..HEADER_LEN - 4]).to_le_bytes()
    }

    /// Reads the header of `file`, which should be a whole file of `kind`.
    pub fn parse(file: &[u8], kind: Kind, path: &Path) -> Result<Self> {
        let fault = |problem: String| Err(Error::damaged(path, problem));
        if !file.starts_with(&MAGIC[..file.len().min(MAGIC.len())]) {
            return fault(
                "not a file of this DGraph (the C++ DGraph uses the same names for other bytes)"
                    .into(),
            );
        }
        let Some(bytes) = file.get(..HEADER_LEN) else {
            return fault(format!("truncated to {} bytes", file.len()));
        };
        let header: Self = bytemuck::pod_read_unaligned(bytes);
        if header.checksum != header.expected_checksum() {
            return fault("its header is damaged".into());
        }
        let found = u32::from_le_bytes(header.version);
        if found > VERSION {
            return Err(Error::NewerFormat { path: path.to_owned(), found });
        }
        if found < FIRST_VERSION {
            return fault(format!("has format version {found}, which no release has written"));
        }
        let number = u32::from_le_bytes(header.kind) as usize;
        if number != kind.number() {
            let other = Kind::ALL.get(number).map_or("an unknown file", |kind| kind.file_name());
            return fault(format!("holds the contents of {other}"));
        }
        let (expected, found) = (u64::from_le_bytes(header.file_len), file.len() as u64);
        if found != expected {
            let how = if found < expected { "truncated" } else { "too long" };
            return fault(format!("{how}: {found} bytes, where {expected} were written"));
        }
        Ok(header)
    }
}
