//! The vertices of one type, and their primary keys.

use std::path::Path;

use rayon::prelude::*;

use super::chunk;
use super::info::{Property, VertexInfo};
use crate::batch::Id;
use crate::error::quote;
use crate::input::parquet;
use crate::{Error, ReadOptions, Result};

pub struct VertexTable {
    pub name: String,
    /// The index of its first vertex among those of both types.
    pub first: u64,
    pub count: u64,
    pub chunk_size: u64,
    pub primary: Option<Property>,
}

impl VertexTable {
    pub fn open(info: &VertexInfo, root: &Path, first: u64) -> Result<Self> {
        let path = info.dir(root).join("vertex_count");
        let missing = "this file is missing; copy the whole graph here, or correct the prefixes in its YAML files";
        let count = chunk::count(&path)?.ok_or_else(|| Error::input(&path, missing))?;
        let (chunk_size, primary) = (info.chunk_size.get(), info.primary(root));
        if let Some(Property { dir, .. }) = &primary {
            let (needed, found) = (count.div_ceil(chunk_size), chunk::chunks_in(dir)?);
            if found < needed {
                let problem = format!(
                    "it declares {count} vertices, which fill {needed} chunks, but {} has {found}; get a whole copy of the graph",
                    dir.display()
                );
                return Err(Error::input(&path, problem));
            }
        }
        if first + count >= u64::from(u32::MAX) {
            let problem = format!(
                "{} declares {count} vertices, where a graph holds {}",
                path.display(),
                u32::MAX - 1
            );
            return Err(Error::TooLarge { problem });
        }
        Ok(Self { name: info.name.clone(), first, count, chunk_size, primary })
    }

    /// Reads the primary keys, and checks that they differ.
    pub fn keys(&self, options: &ReadOptions) -> Result<Keys> {
        let Some(primary) = &self.primary else { return Ok(Keys::Indices) };
        let (mut keys, mut spare) = (Keys::Numbers(Vec::new()), itoa::Buffer::new());
        for chunk in 0..self.count.div_ceil(self.chunk_size) {
            let path = primary.dir.join(format!("chunk{chunk}"));
            let (mut rows, _) = primary.file_type.open(&path, &[&primary.name])?;
            let expected = self.chunk_size.min(self.count - chunk * self.chunk_size);
            while rows.advance()? && rows.count() <= expected {
                let id = parquet::id(&rows, 0, options, &mut spare)?;
                keys.push(id.ok_or_else(|| {
                    rows.fault(0, "the primary key is null or empty; fill it in")
                })?);
            }
            if rows.count() != expected {
                let relation = if rows.count() < expected { "fewer" } else { "more" };
                return Err(rows.file_fault(format!(
                    "it has {relation} rows than the {expected} that vertex_count and chunk_size give it; get a whole copy of the graph"
                )));
            }
        }
        let Some([first, second]) = keys.duplicate() else { return Ok(keys) };
        let problem = format!(
            "the vertices {first} and {second} both have the primary key {}; make the keys differ, or drop is_primary to use the indices",
            quote(spell(keys.get(first), &mut spare))
        );
        Err(Error::input(&primary.dir, problem))
    }
}

/// The ids of one type's vertices, by index.
pub enum Keys {
    /// There is no primary key.
    Indices,
    Numbers(Vec<u64>),
    /// Each key lies between two neighbours in `bounds`.
    Names {
        text: String,
        bounds: Vec<usize>,
    },
}

impl Keys {
    #[inline]
    pub fn get(&self, index: usize) -> Id<'_> {
        match self {
            Self::Indices => Id::Number(index as u64),
            Self::Numbers(numbers) => Id::Number(numbers[index]),
            Self::Names { text, bounds } => Id::exact(&text[bounds[index]..bounds[index + 1]]),
        }
    }

    fn push(&mut self, id: Id<'_>) {
        match (&mut *self, id) {
            (Self::Indices, _) => {}
            (Self::Numbers(numbers), Id::Number(number)) => numbers.push(number),
            (Self::Numbers(numbers), _) => {
                let numbers = std::mem::take(numbers);
                *self = Self::Names { text: String::new(), bounds: vec![0] };
                numbers.into_iter().map(Id::Number).chain([id]).for_each(|id| self.push(id));
            }
            (Self::Names { text, bounds }, _) => {
                text.push_str(spell(id, &mut itoa::Buffer::new()));
                bounds.push(text.len());
            }
        }
    }

    /// Two indices with the same key.
    fn duplicate(&self) -> Option<[usize; 2]> {
        match self {
            Self::Indices => None,
            Self::Numbers(numbers) => equal_pair(numbers.len(), |at| numbers[at]),
            Self::Names { text, bounds } => {
                equal_pair(bounds.len() - 1, |at| &text[bounds[at]..bounds[at + 1]])
            }
        }
    }
}

/// Sorting indices takes a fraction of the memory of a hash set.
fn equal_pair<K: Ord>(len: usize, key: impl Fn(usize) -> K + Sync) -> Option<[usize; 2]> {
    let mut order: Vec<u32> = (0..len as u32).collect();
    order.par_sort_unstable_by_key(|&at| (key(at as usize), at));
    order
        .windows(2)
        .map(|pair| [pair[0] as usize, pair[1] as usize])
        .find(|&[a, b]| key(a) == key(b))
}

pub fn spell<'a>(id: Id<'a>, spare: &'a mut itoa::Buffer) -> &'a str {
    match id {
        Id::Number(number) => spare.format(number),
        Id::Whole(text) | Id::Name(text) => text,
    }
}
