//! The full check of a store: every checksum, and then that the contents agree.

use rayon::prelude::*;

use super::Store;
use super::format::Kind;
use super::section::Section;
use crate::flow::Side;
use crate::store::plan::Plan;
use crate::{Error, Result};

impl Store {
    pub(super) fn verify_checksums(&self) -> Result<()> {
        let _windows = self.reserve(0)?;
        for kind in Kind::ALL {
            for part in 0..self.file(kind).sections.len() {
                Section::new(self, kind, part).verify()?;
            }
        }
        Ok(())
    }

    pub(crate) fn verify(&self) -> Result<()> {
        self.verify_checksums()?;
        let vertices = || (0..self.facts.vertices).into_par_iter();
        // By hashes of the pairs, so that both files are read in order.
        let pairs = |pair: &(dyn Fn(u32) -> [u32; 2] + Sync)| {
            let hash = |it| xxhash_rust::xxh3::xxh3_128(bytemuck::bytes_of(&pair(it)));
            vertices().map(hash).reduce(|| 0, u128::wrapping_add)
        };
        let inverse =
            pairs(&|it| [it, self.ordinal_of(it)]) == pairs(&|it| [self.vertex_at(it), it]);
        self.require(inverse, Kind::IdToVertex, "it is not the inverse of pg_vid_to_id.bin")?;
        let sorted =
            vertices().skip(1).all(|ordinal| self.label_at(ordinal - 1) < self.label_at(ordinal));
        self.require(sorted, Kind::VertexToId, "its ids are out of order")?;
        let same = self.verify_lists(Side::In)? == self.verify_lists(Side::Out)?;
        self.require(same, Kind::Lists(Side::In), "it holds other edges than the out-lists")
    }

    /// Checks one side's lists against the degrees and the levels. Returns a hash of the edges
    /// that does not depend on their order.
    fn verify_lists(&self, side: Side) -> Result<u64> {
        let (lists, plan, levels) = (self.lists(side)?, Plan::load(self)?, self.level_starts()?);
        let of_level = |level: u32| {
            let sccs = levels.at(level)..levels.at(level + 1);
            let level = plan.vertices(sccs.clone());
            sccs.into_par_iter().flat_map(move |scc| {
                let (level, scc) = (level.clone(), plan.vertices(scc..scc + 1));
                scc.clone().into_par_iter().map(move |vertex| (vertex, scc.clone(), level.clone()))
            })
        };
        let totals = (0..self.facts.levels).into_par_iter().flat_map(of_level).map(
            |(vertex, scc, level)| {
                let (mut count, mut hash, mut previous, mut sound) = (0u64, 0u64, 0, true);
                lists.edges(vertex).for_each(|(neighbor, weight)| {
                    let other = neighbor.0;
                    let (from, to, beyond) = match side {
                        Side::In => (other, vertex, other < level.start),
                        Side::Out => (vertex, other, other >= level.end),
                    };
                    sound &= previous <= other && (beyond || scc.contains(&other));
                    let edge = [u64::from(from) << 32 | u64::from(to), weight.to_bits()];
                    hash = hash.wrapping_add(xxhash_rust::xxh3::xxh3_64(bytemuck::bytes_of(&edge)));
                    (count, previous) = (count + 1, other);
                });
                (count, hash, sound && count == u64::from(lists.degree(vertex)))
            },
        );
        let (edges, hash, sound) =
            totals.reduce(|| (0, 0, true), |a, b| (a.0 + b.0, a.1.wrapping_add(b.1), a.2 && b.2));
        let fits = sound && edges == self.facts.edges;
        self.require(fits, Kind::Lists(side), "its lists contradict the degrees or the levels")?;
        Ok(hash)
    }

    fn require(&self, holds: bool, kind: Kind, problem: &str) -> Result<()> {
        self.check()?;
        if holds { Ok(()) } else { Err(Error::damaged(&self.file(kind).path, problem)) }
    }
}
