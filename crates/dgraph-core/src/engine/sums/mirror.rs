//! One thread's own copy of an SCC's contributions.
//!
//! Where every list reads from all over the SCC, shared contributions would pass between cores one
//! cache line at a time. A copy is instead brought up to date by whole blocks, and plain numbers
//! take fewer instructions to add than atomics.

use std::ops::Range;

use super::contributions::Contributions;
use crate::sys::alloc::zeroed;
use crate::sys::prefetch_once;

/// How many entries ahead the lists are prefetched.
const AHEAD: usize = 256;

#[derive(Default)]
pub struct Mirror {
    scc: Range<u32>,
    /// Those of the members, and a zero.
    values: Vec<f64>,
    /// For each block, after how many of its sweeps it was copied.
    versions: Vec<u64>,
}

impl Mirror {
    /// Copies those of the `blocks` of `scc` that are out of date. Each comes with its version.
    pub fn refresh<'a>(
        &mut self,
        contributions: &Contributions<'_>,
        scc: &Range<u32>,
        blocks: impl ExactSizeIterator<Item = (&'a Range<u32>, u64)>,
    ) {
        if self.scc != *scc {
            self.scc = scc.clone();
            self.values = zeroed(scc.len() + 1);
            self.versions = vec![u64::MAX; blocks.len()];
        }
        for (at, (vertices, version)) in blocks.enumerate() {
            if std::mem::replace(&mut self.versions[at], version) != version {
                contributions.read(vertices.start, self.part(vertices));
            }
        }
    }

    /// Notes that this thread has swept the block at `at`, and returns its new version.
    pub fn advance(&mut self, at: usize) -> u64 {
        self.versions[at] += 1;
        self.versions[at]
    }

    #[inline(always)]
    pub fn part(&mut self, vertices: &Range<u32>) -> &mut [f64] {
        &mut self.values[(vertices.start - self.scc.start) as usize..][..vertices.len()]
    }

    #[inline(always)]
    pub fn slot(&mut self, vertex: u32) -> &mut f64 {
        &mut self.values[(vertex - self.scc.start) as usize]
    }

    /// The sum over the members among the first `left` of `rest`, which go on for four more.
    #[inline(always)]
    pub fn sum(&self, mut rest: &[u32], mut left: usize) -> f64 {
        let (members, first) = (&self.values[..self.values.len() - 1], self.scc.start);
        let of = |source: u32| match members.get(source.wrapping_sub(first) as usize) {
            Some(&value) => value,
            None => outside(),
        };
        let (mut lanes, mut total) = ([0.0; 4], 0.0);
        while left > 4 {
            let (part, later) = rest.split_at((left - 1).min(256) / 4 * 4);
            for quad in part.as_chunks::<4>().0 {
                prefetch_once(quad, AHEAD);
                (0..4).for_each(|lane| lanes[lane] += of(quad[lane]));
            }
            (rest, left) = (later, left - part.len());
            if left > 4 {
                total += std::mem::take(&mut lanes).iter().sum::<f64>();
            }
        }
        prefetch_once(rest, AHEAD);
        // The last four are padded, so that no branch depends on how many they are.
        for (at, (lane, &source)) in lanes.iter_mut().zip(&rest[..4]).enumerate() {
            let place = (source.wrapping_sub(first) as usize).min(members.len());
            *lane += self.values[std::hint::select_unpredictable(at < left, place, members.len())];
        }
        total + ((lanes[0] + lanes[1]) + (lanes[2] + lanes[3]))
    }
}

/// Keeps the test for a member a branch, which is nearly always taken the same way.
#[cold]
fn outside() -> f64 {
    0.0
}
