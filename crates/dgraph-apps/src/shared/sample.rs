//! Seeded choices. They depend on the ids alone, and stay the same from release to release.

use dgraph_core::{Reservation, Session, VertexId, message};

use crate::{Error, Result};

/// A well mixed number for `item`. No two items get the same one under one `seed`.
#[inline(always)]
pub fn mix(seed: u64, item: u64) -> u64 {
    // The constants are those of SplitMix64 (Steele, Lea and Flood, 2014).
    let scramble = |mut bits: u64| {
        bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ bits >> 31
    };
    scramble(scramble(seed).wrapping_add((item + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15)))
}

/// How many vertices to search from, if not from all, and which.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    pub count: Option<usize>,
    pub seed: u64,
}

impl Sample {
    /// The vertices, in the order of the store, and the 4 bytes a vertex that they take.
    pub fn draw<'s>(self, session: &Session<'s>) -> Result<(Vec<VertexId>, Reservation<'s>)> {
        if self.count == Some(0) {
            return Err(Error::options(message!("`samples` must be at least 1")));
        }
        let (room, order) = (session.reserve_per_vertex(4)?, session.graph().id_order()?);
        let (all, key) =
            (session.graph().vertex_ids(), |it| mix(self.seed, order.ordinal(it).into()));
        let Some(count) = self.count.filter(|&it| it < all.len()) else {
            return Ok((all.iter().collect(), room));
        };
        // Keys are spread evenly, so nearly always those below this hold the least ones.
        let part = (2.0 * count as f64 + 64.0) / all.len() as f64;
        let mut drawn: Vec<_> =
            all.iter().filter(|&it| key(it) <= (part * u64::MAX as f64) as u64).collect();
        if drawn.len() <= count {
            drawn = all.iter().collect();
        }
        drawn.select_nth_unstable_by_key(count, |&it| key(it));
        drawn.truncate(count);
        drawn.sort_unstable();
        Ok((drawn, room))
    }
}
