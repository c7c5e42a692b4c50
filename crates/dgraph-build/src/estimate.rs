//! Counting ids that do not fit, so that a refusal can name a budget in which they do.

use std::hash::{BuildHasher, Hash};

use foldhash::quality::FixedState;

use crate::names::Names;

/// The bits of a hash that choose its register. They give a standard error of 0.8%.
const BITS: u32 = 14;
/// Six standard errors.
const MARGIN: f64 = 1.05;
/// Text is counted in pieces of this many bytes.
const PIECE: usize = 4;

/// Bounds the number of distinct ids and the length of their names, in a fixed 32 KiB.
#[derive(Default)]
pub struct Estimate {
    ids: Distinct,
    pieces: Distinct,
}

impl Estimate {
    pub fn add_number(&mut self, id: u64) {
        self.ids.add(id);
    }

    pub fn add_name(&mut self, name: &str) {
        self.ids.add(name);
        self.add_text(name, false);
    }

    pub fn add_names(&mut self, names: &Names) {
        (0..names.len()).for_each(|index| self.add_name(names.get(index)));
    }

    /// Adds a text that is held beside the ids, and is no vertex itself.
    pub fn add_label(&mut self, label: &str) {
        self.add_text(label, true);
    }

    fn add_text(&mut self, text: &str, is_label: bool) {
        let hash = FixedState::default().hash_one((text, is_label));
        // Eight bytes more say where it ends.
        (0..(text.len() + 8).div_ceil(PIECE)).for_each(|piece| self.pieces.add((hash, piece)));
    }

    /// The ids are all but certain to be no more than this.
    pub fn count(&self) -> u64 {
        self.ids.bound()
    }

    /// The same for [`Names::bytes`].
    pub fn name_bytes(&self) -> u64 {
        PIECE as u64 * self.pieces.bound()
    }
}

/// The HyperLogLog counter of Flajolet, Fusy, Gandouet and Meunier.
struct Distinct(Vec<u8>);

impl Default for Distinct {
    fn default() -> Self {
        Self(vec![0; 1 << BITS])
    }
}

impl Distinct {
    fn add(&mut self, item: impl Hash) {
        // One round leaves patterns in the hashes of evenly spaced numbers.
        let hash = FixedState::with_seed(1).hash_one(FixedState::default().hash_one(item));
        let register = &mut self.0[(hash >> (64 - BITS)) as usize];
        *register = (*register).max(hash.trailing_zeros() as u8 + 1);
    }

    fn bound(&self) -> u64 {
        let registers = self.0.len() as f64;
        let empty = self.0.iter().filter(|&&it| it == 0).count() as f64;
        let sum: f64 = self.0.iter().map(|&it| 0.5f64.powi(it.into())).sum();
        let estimate = match 0.7213 * registers * registers / sum {
            few if few < 2.5 * registers && empty > 0.0 => registers * (registers / empty).ln(),
            many => many,
        };
        // Among a handful, two that share a register outweigh the margin.
        (estimate * MARGIN) as u64 + 16
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_bound_lies_just_above_the_count() {
        for step in [1, 1000, 1 << 32, 0x9e37_79b9_7f4a_7c15] {
            let mut estimate = super::Estimate::default();
            for count in 1..=1_000_000u64 {
                estimate.add_number(count.wrapping_mul(step));
                if count.is_power_of_two() || count % 40_000 == 0 {
                    let bound = estimate.count();
                    assert!((count..count + count / 10 + 20).contains(&bound), "{count}: {bound}");
                }
            }
        }
    }
}
