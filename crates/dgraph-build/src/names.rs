//! The distinct names of a build.

use std::hash::BuildHasher;

use dgraph_core::internal::IdTable;
use hashbrown::HashTable;
use rayon::prelude::*;
use unicode_normalization::{UnicodeNormalization, is_nfc};

/// Names end to end, numbered in the order they first came.
#[derive(Default)]
pub struct Names {
    text: String,
    ends: Vec<usize>,
    /// The index of each name and half of its hash, so that growing reads no name.
    table: HashTable<(u32, u32)>,
    hasher: foldhash::quality::RandomState,
}

impl Names {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The size of the names as the store keeps them.
    pub fn bytes(&self) -> u64 {
        (self.text.len() + 8 * self.ends.len()) as u64
    }

    #[inline]
    pub fn get(&self, index: usize) -> &str {
        name_at(&self.text, &self.ends, index)
    }

    pub fn contains(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    /// The index of `name`, if it is here.
    #[inline]
    pub fn find(&self, name: &str) -> Option<u32> {
        let hash = self.hasher.hash_one(name) as u32;
        let same = |&(index, other): &(u32, u32)| other == hash && self.get(index as usize) == name;
        self.table.find(spread(hash), same).map(|it| it.0)
    }

    /// The index of `name`, which is added if it is new.
    pub fn intern(&mut self, name: &str) -> u32 {
        let Self { text, ends, table, hasher } = self;
        let hash = hasher.hash_one(name) as u32;
        let same = |&(index, other): &(u32, u32)| {
            other == hash && name_at(text, ends, index as usize) == name
        };
        let entry = table.entry(spread(hash), same, |&(_, hash)| spread(hash));
        let entry = entry.or_insert_with(|| {
            text.push_str(name);
            ends.push(text.len());
            (ends.len() as u32 - 1, hash)
        });
        entry.get().0
    }

    /// A name that is here both with composed and with combining accents.
    pub fn find_lookalike(&self) -> Option<String> {
        let decomposed =
            (0..self.len()).map(|it| self.get(it)).filter(|it| !it.is_ascii() && !is_nfc(it));
        decomposed.map(|it| it.nfc().collect::<String>()).find(|name| self.contains(name))
    }

    /// The indices of `names`, taken as the ends of edges: a source often repeats the one before.
    pub fn intern_all<'a>(&mut self, names: impl Iterator<Item = &'a str>) -> Vec<u32> {
        let mut recent = [None; 2];
        let index = |(at, name): (usize, &'a str)| match recent[at % 2] {
            Some((same, index)) if same == name => index,
            _ => recent[at % 2].insert((name, self.intern(name))).1,
        };
        names.enumerate().map(index).collect()
    }

    /// The names in the order of their bytes, and the ordinal of each index.
    pub fn sort(mut self) -> (IdTable, Vec<u32>) {
        self.table = HashTable::new();
        let name = |index: u32| self.get(index as usize).as_bytes();
        let indices = 0..self.len() as u32;
        // Names such as URLs share a start. The eight bytes after it settle most comparisons.
        let shared_with_first =
            |index| name(0).iter().zip(name(index)).take_while(|(a, b)| a == b).count();
        let shared = indices.clone().map(shared_with_first).min().unwrap_or(0);
        let key = |index| {
            let (rest, mut key) = (&name(index)[shared..], [0; 8]);
            key[..rest.len().min(8)].copy_from_slice(&rest[..rest.len().min(8)]);
            (u64::from_be_bytes(key), index)
        };
        let mut order: Vec<_> = indices.into_par_iter().map(key).collect();
        order.par_sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| name(a.1).cmp(name(b.1))));

        let mut ordinals = vec![0; self.len()];
        let (mut bytes, mut ends) =
            (Vec::with_capacity(self.text.len()), Vec::with_capacity(self.len()));
        for (ordinal, &(_, index)) in order.iter().enumerate() {
            ordinals[index as usize] = ordinal as u32;
            bytes.extend_from_slice(name(index));
            ends.push(bytes.len() as u64);
        }
        (IdTable::Names { bytes, ends }, ordinals)
    }
}

#[inline]
fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

#[inline]
fn name_at<'a>(text: &'a str, ends: &[usize], index: usize) -> &'a str {
    &text[index.checked_sub(1).map_or(0, |before| ends[before])..ends[index]]
}
