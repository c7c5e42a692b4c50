//! The kinds of random graph. Each is a row of *units* that are made independently, so the seed alone decides
//! the edges, whatever the threads.

use fastrand::Rng;

#[derive(Clone, Copy, Debug)]
pub enum Family {
    /// R-MAT with the quadrant odds 57, 19, 19 and 5, and shuffled ids. A unit is an edge.
    Kron { scale: u32, degree: u64 },
    /// Each vertex cites earlier ones, mostly recent. A unit is a vertex.
    Citation { vertices: u64, degree: u64 },
    /// Each direction of each link of a grid is kept by chance. A unit is a vertex.
    Grid { width: u64, height: u64, keep: f64 },
}

impl Family {
    /// The units, and about the edges of each.
    pub fn size(&self) -> (u64, u64) {
        match *self {
            Self::Kron { scale, degree } => (degree << scale, 1),
            Self::Citation { vertices, degree } => (vertices, degree),
            Self::Grid { width, height, .. } => (width * height, 4),
        }
    }

    #[inline]
    pub fn edges(&self, unit: u64, seed: u64, rng: &mut Rng, mut emit: impl FnMut(u64, u64)) {
        match *self {
            Self::Kron { scale, .. } => {
                let (mut from, mut to, mut bits) = (0, 0, 0);
                for level in 0..scale {
                    bits = if level % 4 == 0 { rng.u64(..) } else { bits >> 16 };
                    let percent = ((bits & 0xffff) * 100) >> 16;
                    from = 2 * from + u64::from(percent >= 76);
                    to = 2 * to + u64::from((percent >= 57) ^ (percent >= 76) ^ (percent >= 95));
                }
                emit(shuffle(from, scale, seed), shuffle(to, scale, seed));
            }
            Self::Citation { degree, .. } => {
                for _ in 0..if unit == 0 { 0 } else { degree } {
                    let u = rng.f64();
                    emit(unit, ((unit as f64 * (1.0 - u * u * u)) as u64).min(unit - 1));
                }
            }
            Self::Grid { width, height, keep } => {
                let (x, y) = (unit % width, unit / width);
                let around = [
                    (y > 0).then(|| unit - width),
                    (x > 0).then(|| unit - 1),
                    (x + 1 < width).then(|| unit + 1),
                    (y + 1 < height).then(|| unit + width),
                ];
                around
                    .into_iter()
                    .flatten()
                    .filter(|_| rng.f64() < keep)
                    .for_each(|to| emit(unit, to));
            }
        }
    }
}

/// A permutation of the numbers of `bits` bits that needs no table: each step can be undone.
#[inline]
fn shuffle(mut id: u64, bits: u32, seed: u64) -> u64 {
    for odd in [0x9e37_79b9_7f4a_7c15, 0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb] {
        id = id.wrapping_add(seed | 1).wrapping_mul(odd) & ((1 << bits) - 1);
        id ^= id >> bits.div_ceil(2);
    }
    id
}

#[cfg(test)]
mod tests {
    #[test]
    fn shuffling_loses_no_id() {
        for bits in 1..12 {
            let mut ids: Vec<u64> = (0..1 << bits).map(|id| super::shuffle(id, bits, 42)).collect();
            ids.sort_unstable();
            assert!(ids.into_iter().eq(0..1 << bits));
        }
    }
}
