//! What all threads of a run share.

use std::ops::Range;

use super::contributions::Contributions;
use super::exchange::Exchange;
use crate::Error;
use crate::engine::session::Session;
use crate::flow::directed;
use crate::store::lists::Lists;

/// The vertices whose terms are asked for at once.
const TERMS_AT_ONCE: u32 = 1 << 9;

/// What the app says of one vertex.
#[derive(Clone, Copy)]
pub struct Terms {
    pub constant: f64,
    pub factor: f64,
}

impl Terms {
    /// Whether the factor is too near zero for the value to be recovered from the contribution.
    #[inline(always)]
    pub fn is_faint(self) -> bool {
        self.factor.abs() < 1e-260
    }
}

/// Adds the terms of some vertices to a list. Through it the solver is compiled once, for all apps.
pub type ListTerms<'a> = dyn Fn(Range<u32>, &mut Vec<Terms>) + Sync + 'a;

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub session: &'a Session<'a>,
    pub terms: &'a ListTerms<'a>,
    /// The residual that an SCC may leave, as a part of its values.
    pub tolerance: f64,
    /// The lists along which a vertex takes in, and those along which it contributes.
    pub ins: &'a [Lists<'a>],
    pub outs: &'a [Lists<'a>],
    /// The most entries of a vertex in `ins`.
    pub longest_list: u64,
    pub is_backward: bool,
    pub is_weighted: bool,
    pub has_negative_weights: bool,
    /// Whether a vertex takes in along one list, without weights.
    pub is_plain: bool,
    pub contributions: Contributions<'a>,
    /// The other processes, on a cluster.
    pub exchange: Option<Exchange<'a>>,
    /// Whether the budget has room for each thread to compile programs, and to hold the equations of a small SCC.
    pub has_scratch: bool,
}

impl Context<'_> {
    /// Shows `visit` each of `vertices` with its terms.
    #[inline(always)]
    pub fn for_each_term(
        &self,
        vertices: Range<u32>,
        descending: bool,
        buffer: &mut Vec<Terms>,
        mut visit: impl FnMut(u32, Terms),
    ) {
        for part in directed(0..(vertices.len() as u32).div_ceil(TERMS_AT_ONCE), descending) {
            let first = vertices.start + part * TERMS_AT_ONCE;
            let part = first..vertices.end.min(first.saturating_add(TERMS_AT_ONCE));
            buffer.clear();
            (self.terms)(part.clone(), buffer);
            for vertex in directed(part, descending) {
                visit(vertex, buffer[(vertex - first) as usize]);
            }
        }
    }

    /// Calls `visit` with the far end and the weight that counts of each edge of `vertex`.
    #[inline(always)]
    pub fn for_each(&self, sides: &[Lists<'_>], vertex: u32, mut visit: impl FnMut(u32, f64)) {
        for lists in sides {
            match self.is_weighted {
                true => lists.edges(vertex).for_each(|(other, weight)| visit(other.0, weight)),
                false => lists.for_each(vertex, |other| visit(other, 1.0)),
            }
        }
    }

    /// What `vertex` takes in from the sources that `count`.
    #[inline(always)]
    pub fn inflow(&self, vertex: u32, count: impl Fn(u32) -> bool) -> f64 {
        let contributions = self.contributions;
        let of = |source| if count(source) { contributions.get(source) } else { 0.0 };
        self.ins.iter().fold(0.0, |sum, ins| match self.is_weighted {
            true => {
                ins.edges(vertex).fold(sum, |sum, (source, weight)| sum + weight * of(source.0))
            }
            false => sum + ins.neighbors(vertex).sum_by(|source| of(source.0)),
        })
    }

    pub fn diverges(&self, vertex: u32) -> Error {
        Error::Diverges { vertex: self.session.store.label(vertex).to_string() }
    }
}
