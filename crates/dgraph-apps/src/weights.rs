//! What an edge costs.

use dgraph_core::internal::{Gathered, Lists, Side, Store, filled};
use dgraph_core::{Edges, VertexId};

use crate::{Error, Result};

/// The weight of each edge in a search.
pub enum Costs {
    Unit,
    Stored,
    /// The sum of the ends' ids, modulo 100. Holds each id modulo 100.
    Hashed(Vec<u8>),
}

impl Costs {
    pub fn stored(store: &Store) -> Result<Self> {
        require_finite(store)?;
        Ok(if store.facts().weights.is_some() { Self::Stored } else { Self::Unit })
    }

    pub fn hashed(store: &Store) -> Self {
        let remainder =
            |vertex| store.label(vertex as u32).as_number().map_or(0, |id| (id % 100) as u8);
        Self::Hashed(filled(store.facts().vertices as usize, remainder))
    }

    /// The cost of the edge between `a` and `b` whose stored weight is `weight`.
    #[inline(always)]
    pub fn of(&self, a: VertexId, b: VertexId, weight: f64) -> f64 {
        match self {
            Self::Unit => 1.0,
            Self::Stored => weight,
            Self::Hashed(ids) => f64::from((ids[a.index()] + ids[b.index()]) % 100),
        }
    }

    /// Calls `visit` with the far end and the cost of each edge in the list of `vertex`.
    #[inline(always)]
    pub fn for_each(&self, lists: &Lists<'_>, vertex: u32, mut visit: impl FnMut(u32, f64)) {
        match self {
            Self::Stored => {
                lists.edges(vertex).for_each(|(other, weight)| visit(other.raw(), weight))
            }
            _ => lists.for_each(vertex, |other| {
                visit(other, self.of(VertexId::from_raw(vertex), VertexId::from_raw(other), 1.0));
            }),
        }
    }

    /// The same, for a list that is already decoded into `others`.
    #[inline(always)]
    pub fn zip(
        &self,
        lists: &Lists<'_>,
        vertex: u32,
        others: &[u32],
        mut visit: impl FnMut(u32, f64),
    ) {
        match self {
            Self::Stored => lists.weigh(vertex, others, visit),
            _ => others.iter().for_each(|&other| {
                visit(other, self.of(VertexId::from_raw(vertex), VertexId::from_raw(other), 1.0));
            }),
        }
    }

    /// Fills `sums` with the cost of each edge of `gathered` plus the `base` of its owner.
    #[inline(always)]
    pub fn add_to(
        &self,
        lists: &Lists<'_>,
        gathered: Gathered<'_>,
        base: impl Fn(u32) -> f64,
        sums: &mut Vec<f64>,
    ) {
        let Self::Hashed(_) = self else {
            return lists.add_weights(gathered, matches!(self, Self::Stored), base, sums);
        };
        sums.clear();
        for (&owner, &end) in gathered.owners.iter().zip(gathered.ends) {
            let (base, others) = (base(owner), &gathered.neighbors[sums.len()..end as usize]);
            self.zip(lists, owner, others, |_, cost| sums.push(base + cost));
        }
    }

    /// The costs of `edges`, which belong to `vertex`, as a plain iterator.
    pub fn apply<'a>(
        &'a self,
        vertex: VertexId,
        edges: Edges<'a>,
    ) -> impl Iterator<Item = (VertexId, f64)> + 'a {
        edges.map(move |(other, weight)| (other, self.of(vertex, other, weight)))
    }
}

/// Fails, naming the edge, if any weight is NaN or infinite.
pub fn require_finite(store: &Store) -> Result<()> {
    match store.facts().weights {
        Some(weights) if weights.non_finite > 0 => reject(
            store,
            |weight| !weight.is_finite(),
            "fix it in the input, or build with `unweighted`",
        ),
        _ => Ok(()),
    }
}

/// Fails with the first edge whose weight `is_bad`.
pub fn reject(store: &Store, is_bad: impl Fn(f64) -> bool, remedy: &'static str) -> Result<()> {
    let lists = store.lists(Side::Out)?;
    for from in 0..store.facts().vertices {
        if let Some((to, weight)) = lists.edges(from).find(|&(_, weight)| is_bad(weight)) {
            return Err(Error::weight(store, from, to.raw(), weight, remedy));
        }
    }
    Ok(store.check()?)
}
