//! Seeded random graphs, for tests and benchmarks.

mod families;

use std::io::{self, Write};
use std::ops::RangeInclusive;

use dgraph_core::Message;
use fastrand::Rng;
use rayon::prelude::*;

use self::families::Family;
use crate::{Error, Result};

/// About the edges that a thread makes at a time.
const BLOCK_EDGES: u64 = 1 << 15;

/// A random directed graph. The seed alone decides its edges and their order.
///
/// Each constructor fails with [`Error::Options`] if a number is out of its range.
///
/// ```
/// use dgraph_build::{Builder, Generator, InMemory};
///
/// let edges = Generator::kron(10, 16)?.seed(7).edges();
/// let (graph, _) = Builder::new().build_edges_into(edges, InMemory)?;
/// assert_eq!(graph.edge_count(), 16 << 10);
/// # Ok::<(), dgraph_build::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Generator {
    family: Family,
    seed: u64,
}

impl Generator {
    /// Skewed degrees and one giant SCC, like a social network, with loops and duplicates. There
    /// are 2^`scale` ids, up to 2^40, and `degree` edges for each, up to 2^20.
    pub fn kron(scale: u32, degree: u64) -> Result<Self> {
        require("`scale`", scale, 1..=40)?;
        require("`degree`", degree, 1..=1 << 20)?;
        Ok(Self::of(Family::Kron { scale, degree }))
    }

    /// A deep DAG with duplicates. Each of up to 2^40 `vertices` but the first cites `degree`
    /// earlier ones, up to 2^20, and mostly recent ones.
    pub fn citation(vertices: u64, degree: u64) -> Result<Self> {
        require("`vertices`", vertices, 1..=1 << 40)?;
        require("`degree`", degree, 1..=1 << 20)?;
        Ok(Self::of(Family::Citation { vertices, degree }))
    }

    /// A large diameter, like a road map. The sides are up to 2^30, and each direction of each
    /// link is there with the chance `keep`.
    pub fn grid(width: u64, height: u64, keep: f64) -> Result<Self> {
        require("`width`", width, 1..=1 << 30)?;
        require("`height`", height, 1..=1 << 30)?;
        require("`keep`", keep, 0.0..=1.0)?;
        Ok(Self::of(Family::Grid { width, height, keep }))
    }

    fn of(family: Family) -> Self {
        Self { family, seed: 1 }
    }

    /// Sets the seed. The default is 1.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The source and the target of each edge.
    pub fn edges(self) -> impl Iterator<Item = (u64, u64)> {
        self.weighted_edges().map(|(from, to, _)| (from, to))
    }

    /// The same edges, each with a weight from 1 to 255.
    pub fn weighted_edges(self) -> impl Iterator<Item = (u64, u64, u8)> {
        (0..self.block_count()).flat_map(move |block| {
            let mut edges = Vec::new();
            self.block(block, |from, to, weights| edges.push((from, to, weight(weights))));
            edges
        })
    }

    /// Writes a line of `source target`, or if `weighted` of `source target weight`, for each edge,
    /// and returns their count. The threads of the current rayon pool share the work.
    pub fn write(self, mut out: impl Write + Send, weighted: bool) -> io::Result<u64> {
        let (blocks, per_round) = (self.block_count(), 2 * rayon::current_num_threads() as u64);
        let (mut made, mut edges) = (Vec::<(Vec<u8>, u64)>::new(), 0);
        for round in 0..=blocks.div_ceil(per_round) {
            let next = round * per_round..blocks.min((round + 1) * per_round);
            let (written, next) = rayon::join(
                || made.iter().try_for_each(|(text, _)| out.write_all(text)),
                || next.into_par_iter().map(|block| self.lines(block, weighted)).collect(),
            );
            written?;
            made = next;
            edges += made.iter().map(|(_, count)| count).sum::<u64>();
        }
        Ok(edges)
    }

    /// The lines of `block`, and how many there are.
    fn lines(&self, block: u64, weighted: bool) -> (Vec<u8>, u64) {
        let (mut text, mut count) = (Vec::with_capacity(20 * BLOCK_EDGES as usize), 0);
        let mut digits = itoa::Buffer::new();
        self.block(block, |from, to, weights| {
            for number in [from, to].into_iter().chain(weighted.then(|| weight(weights).into())) {
                text.extend_from_slice(digits.format(number).as_bytes());
                text.push(b' ');
            }
            text.pop();
            text.push(b'\n');
            count += 1;
        });
        (text, count)
    }

    fn units_per_block(&self) -> u64 {
        (BLOCK_EDGES / self.family.size().1).max(1)
    }

    fn block_count(&self) -> u64 {
        self.family.size().0.div_ceil(self.units_per_block())
    }

    /// Gives `emit` each edge of `block`, with a source of weights that does not affect the edges.
    fn block(&self, block: u64, mut emit: impl FnMut(u64, u64, &mut Rng)) {
        let first = block * self.units_per_block();
        let mut rng =
            Rng::with_seed(Rng::with_seed(Rng::with_seed(self.seed).u64(..) ^ first).u64(..));
        let mut weights = rng.fork();
        for unit in first..self.family.size().0.min(first + self.units_per_block()) {
            self.family.edges(unit, self.seed, &mut rng, |from, to| emit(from, to, &mut weights));
        }
    }
}

fn weight(rng: &mut Rng) -> u8 {
    rng.u64(1..=255) as u8
}

fn require<T>(setting: &'static str, value: T, range: RangeInclusive<T>) -> Result<()>
where
    T: PartialOrd + std::fmt::Display,
{
    if range.contains(&value) {
        return Ok(());
    }
    let rule = format!(" must be from {} to {}", range.start(), range.end());
    Err(Error::options(Message::new(setting, &[]) + rule))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_iterators_give_the_edges_that_are_written() {
        let all =
            [Generator::kron(12, 20), Generator::citation(9000, 8), Generator::grid(150, 99, 0.8)];
        for generator in all.map(|it| it.unwrap().seed(5)) {
            let plain: String = generator.edges().map(|(u, v)| format!("{u} {v}\n")).collect();
            let weighted = generator.weighted_edges().map(|(u, v, w)| format!("{u} {v} {w}\n"));
            for (expected, weighted) in [(plain, false), (weighted.collect(), true)] {
                let mut text = Vec::new();
                let count = generator.write(&mut text, weighted).unwrap();
                assert!(count > BLOCK_EDGES && count == expected.lines().count() as u64);
                assert!(text == expected.as_bytes(), "{generator:?}");
            }
        }
    }

    #[test]
    fn numbers_out_of_range_are_refused() {
        for (made, expected) in [
            (Generator::kron(64, 1), "`scale` must be from 1 to 40"),
            (Generator::citation(5, 0), "`degree` must be from 1 to 1048576"),
            (Generator::grid(0, 1, 1.0), "`width` must be from 1 to 1073741824"),
            (Generator::grid(1, 1, f64::NAN), "`keep` must be from 0 to 1"),
        ] {
            assert_eq!(made.unwrap_err().to_string(), expected);
        }
    }
}
