//! Weights, in the narrowest form that loses nothing.

use serde::{Deserialize, Serialize};

use crate::varint::word_at;

/// How the weights of one graph are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum WeightFormat {
    U8,
    U16,
    U32,
    F32,
    F64,
}

impl WeightFormat {
    /// The narrowest format that returns `weight` exactly.
    #[inline]
    pub fn of(weight: f64) -> Self {
        let whole = weight as u32;
        if f64::from(whole).to_bits() == weight.to_bits() {
            match whole {
                ..=0xff => Self::U8,
                0x100..=0xffff => Self::U16,
                _ => Self::U32,
            }
        } else if f64::from(weight as f32).to_bits() == weight.to_bits() {
            Self::F32
        } else {
            Self::F64
        }
    }

    /// The narrowest format that holds all that either does.
    #[inline]
    pub fn join(self, other: Self) -> Self {
        match (self, other) {
            (Self::U32, Self::F32) | (Self::F32, Self::U32) => Self::F64,
            _ if self as u8 >= other as u8 => self,
            _ => other,
        }
    }

    /// The bytes of one weight.
    #[inline(always)]
    pub fn width(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 => 2,
            Self::U32 | Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    /// Whether all weights are whole numbers from 0 to 2^32 - 1.
    #[inline(always)]
    pub fn is_unsigned(self) -> bool {
        matches!(self, Self::U8 | Self::U16 | Self::U32)
    }

    /// The stored bits of `weight`, which this format must hold.
    #[inline(always)]
    pub fn encode(self, weight: f64) -> u64 {
        match self {
            Self::F32 => (weight as f32).to_bits().into(),
            Self::F64 => weight.to_bits(),
            _ => (weight as u32).into(),
        }
    }

    /// The weight whose bits are at the low end of `word`.
    #[inline(always)]
    pub fn decode(self, word: u64) -> f64 {
        match self {
            Self::U8 => (word as u8).into(),
            Self::U16 => (word as u16).into(),
            Self::U32 => (word as u32).into(),
            Self::F32 => f32::from_bits(word as u32).into(),
            Self::F64 => f64::from_bits(word),
        }
    }

    /// The weight at byte `at` of `data`, which goes on for eight bytes from there.
    #[inline(always)]
    pub fn read(self, data: &[u8], at: usize) -> f64 {
        self.decode(word_at(data, at))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_two_weights_survive_their_joined_format() {
        let weights =
            [0.0, -0.0, 255.0, 65535.0, 4294967295.0, 9007199254740992.0, -3.0, 0.5, 0.1, f64::MAX];
        for a in weights {
            for b in weights {
                let format = WeightFormat::of(a).join(WeightFormat::of(b));
                assert_eq!(format.decode(format.encode(a)).to_bits(), a.to_bits(), "{a} with {b}");
            }
        }
    }
}
