//! Between vertices and the ids they had in the input.
//!
//! The link is the *ordinal*: an id's place among all ids in ascending order. Single lookups check
//! only the blocks they touch; if one is damaged, `Store::check` fails afterwards.

use super::Store;
use super::column::Column;
use super::format::{IdKind, Kind, SIGN, part};
use super::section::Section;
use crate::{Label, Result};

impl Store {
    /// The ordinal of each vertex.
    pub fn ordinals(&self) -> Result<Column<'_>> {
        Column::load(Section::new(self, Kind::VertexToId, part::ORDINALS))
    }

    /// Checks all that ties vertices to ids, so that no later lookup can meet damage.
    pub fn load_ids(&self) -> Result<()> {
        for part in [part::ORDINALS, part::ID_TABLE, part::NAME_BYTES] {
            Section::new(self, Kind::VertexToId, part).verify()?;
        }
        Section::new(self, Kind::IdToVertex, part::ONLY).verify()
    }

    /// The ordinal of `vertex`.
    #[inline]
    pub fn ordinal_of(&self, vertex: u32) -> u32 {
        self.cap(Section::new(self, Kind::VertexToId, part::ORDINALS).entry(vertex as usize))
    }

    /// The vertex whose id has `ordinal`.
    #[inline]
    pub fn vertex_at(&self, ordinal: u32) -> u32 {
        self.cap(Section::new(self, Kind::IdToVertex, part::ONLY).entry(ordinal as usize))
    }

    #[inline]
    fn cap(&self, entry: u64) -> u32 {
        entry.min(self.facts().vertices.saturating_sub(1).into()) as u32
    }

    /// The id of `vertex`.
    #[inline]
    pub fn label(&self, vertex: u32) -> Label<'_> {
        self.label_at(self.ordinal_of(vertex))
    }

    /// The id that has `ordinal`.
    pub fn label_at(&self, ordinal: u32) -> Label<'_> {
        let entry = |at| Section::new(self, Kind::VertexToId, part::ID_TABLE).entry(at);
        match self.facts().ids {
            IdKind::Consecutive(first) => Label::Number(first.wrapping_add(ordinal.into())),
            IdKind::Numbers => Label::Number(entry(ordinal as usize)),
            IdKind::Signed => Label::signed((entry(ordinal as usize) ^ SIGN) as i64),
            IdKind::Names => {
                let names = Section::new(self, Kind::VertexToId, part::NAME_BYTES);
                let range = entry(ordinal as usize) as usize..entry(ordinal as usize + 1) as usize;
                let name = std::str::from_utf8(names.read(range).unwrap_or_default());
                Label::Name(name.inspect_err(|_| names.report("a name is not UTF-8")).unwrap_or(""))
            }
        }
    }

    /// The vertex with the id `wanted`, which may be a number given as text or the reverse.
    pub fn find(&self, wanted: Label<'_>) -> Option<u32> {
        let text;
        let wanted = match (wanted, self.facts().ids) {
            (Label::Number(_) | Label::Negative(_), IdKind::Names) => {
                text = wanted.to_string();
                Label::Name(&text)
            }
            (Label::Name(name), IdKind::Numbers | IdKind::Consecutive(_)) => {
                Label::Number(name.parse().ok()?)
            }
            (Label::Name(name), IdKind::Signed) => Label::signed(name.parse().ok()?),
            (Label::Negative(number), _) => Label::signed(number),
            _ => wanted,
        };
        let (mut low, mut high) = (0, self.facts().vertices);
        while low < high {
            let middle = low + (high - low) / 2;
            match self.label_at(middle).cmp(&wanted) {
                std::cmp::Ordering::Less => low = middle + 1,
                std::cmp::Ordering::Greater => high = middle,
                std::cmp::Ordering::Equal => return Some(self.vertex_at(middle)),
            }
        }
        None
    }
}
