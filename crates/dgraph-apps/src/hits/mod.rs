//! Hub and authority scores, each summing to 1.
//!
//! The authorities are the leading eigenvector of AᵀA, and the hubs are A times them. Each step takes
//! the best blend of the vector, its residual and its last move (LOBPCG; Knyazev, 2001), which needs
//! about the square root of the power iteration's steps.

mod blend;

use dgraph_core::{Executor, Run, Session, Side, accurate_sum};

use crate::method::{alone, inspect, require_above_zero};
use crate::shared::ways::Ways;
use crate::shared::weights::require_not_negative;
use crate::{Error, Result};

/// HITS: a good hub points to good authorities, and good hubs point to a good authority. This is
/// NetworkX's answer.
///
/// Where several answers are equally right, it is the one that iterating from equal hubs leads to.
/// In a graph without edges all scores are equal.
///
/// ```
/// # let (graph, _) = dgraph_build::Builder::new().build_edges_into([(1, 3), (2, 3)], dgraph_build::InMemory)?;
/// let scores = dgraph_apps::Hits::new().run(&dgraph_core::Executor::new(&graph))?;
/// assert_eq!((scores[graph.vertex(1)?].hub, scores[graph.vertex(3)?].authority), (0.5, 1.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Hits {
    tolerance: f64,
    weighted: bool,
}

/// The two scores of a vertex.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct HitsScore {
    /// How well it points.
    pub hub: f64,
    /// How well it is pointed to.
    pub authority: f64,
}

impl Default for Hits {
    fn default() -> Self {
        Self { tolerance: 1e-10, weighted: false }
    }
}

impl Hits {
    /// Without weights, and with a tolerance of 1e-10.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how far one more iteration may move the authorities, as a part of their L2 norm.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = tolerance;
        self
    }

    /// Counts each edge by its weight, which must not be negative.
    pub fn weighted(mut self, yes: bool) -> Self {
        self.weighted = yes;
        self
    }

    /// The scores of each vertex. They do not depend on the thread count.
    pub fn run(&self, executor: &Executor<'_>) -> Result<Run<HitsScore>> {
        require_above_zero("`tolerance`", self.tolerance)?;
        alone(executor, "hits", 48, |session| {
            let unit = if self.weighted { require_not_negative(session)? } else { 1.0 };
            let [ins, outs] =
                [Side::In, Side::Out].map(|it| Ways::unpacked(session, &[it], self.weighted));
            solve(session, &ins?, &outs?, unit, self.tolerance)
        })
    }

    /// Takes one plain iteration from `scores`, and fails with [`Error::Check`] unless they stay.
    pub fn check(&self, executor: &Executor<'_>, scores: &[HitsScore]) -> Result<()> {
        inspect(executor, scores, 16, |session| {
            let (graph, mut next) = (session.graph(), session.state(|_| [0.0; 2])?);
            let outs = Ways::new(session, &[Side::Out], self.weighted)?;
            for from in graph.vertex_ids() {
                session.checkpoint()?;
                outs.for_each(from, |to, weight| {
                    next[from][0] += weight * scores[to.index()].authority;
                    next[to][1] += weight * scores[from.index()].hub;
                });
            }
            let count = scores.len() as f64;
            let allowed = 4.0 * (self.tolerance + 1e-13) * count.sqrt() + f64::EPSILON * count;
            for (at, name) in ["hubs", "authorities"].into_iter().enumerate() {
                let total = accurate_sum(next.iter().map(|it| it[at]));
                let due =
                    next.iter().map(|it| if total > 0.0 { it[at] / total } else { 1.0 / count });
                let moves =
                    due.zip(scores).map(|(due, it)| (due - [it.hub, it.authority][at]).abs());
                let off = accurate_sum(moves);
                if off > allowed || off.is_nan() {
                    return Err(Error::check(format!(
                        "one more iteration moves the {name} by {off:e}"
                    )));
                }
            }
            Ok(())
        })
    }
}

/// A is the graph's matrix with `unit` as the weight 1.
fn solve(
    session: &Session<'_>,
    ins: &Ways<'_>,
    outs: &Ways<'_>,
    unit: f64,
    tolerance: f64,
) -> Result<Run<HitsScore>> {
    // The authorities x, their residual r and their last move p; and A times each of those.
    let mut xp = session.state(|it| [ins.sum(it, |_| unit), 0.0])?;
    let mut ax = session.state(|it| outs.sum(it, |to| unit * xp[to][0]))?;
    let (mut r, mut arp) = (session.state(|_| 0.0)?, session.state(|_| [0.0; 2])?);
    let (mut xx, mut axax) = (
        accurate_sum(xp.iter().map(|it| it[0] * it[0])),
        accurate_sum(ax.iter().map(|it| it * it)),
    );
    let [mut x_p, mut pp, mut axap, mut apap] = [0.0; 4];
    // The least residual so far, and its step.
    let (mut step, mut best) = (0, (f64::INFINITY, 0));
    while xx > 0.0 {
        let value = axax / xx;
        let [rr, rx, rp] = total(session.update(&mut r, |block, all| {
            block.iter().zip(all).fold([0.0; 3], |sums, (vertex, r)| {
                let [x, p] = xp[vertex];
                *r = unit * ins.sum(vertex, |it| ax[it]) - value * x;
                add(sums, [*r * *r, *r * x, *r * p])
            })
        })?);
        let residual = (rr / xx).sqrt() / value;
        best = if residual < best.0 { (residual, step) } else { best };
        // When the residual has long stopped falling, only rounding is left.
        let is_stuck = step > 100 + best.1 && (best.0 < 1e-12 || step > 10_000 + 2 * best.1);
        if residual <= tolerance || step == session.max_iterations() || is_stuck {
            (residual > tolerance).then(|| session.mark_unconverged());
            break;
        }
        let [arar, arax, arap] = total(session.update(&mut arp, |block, all| {
            block.iter().zip(all).fold([0.0; 3], |sums, (vertex, [ar, ap])| {
                *ar = unit * outs.sum(vertex, |it| r[it]);
                add(sums, [*ar * *ar, *ar * ax[vertex], *ar * *ap])
            })
        })?);
        let [a, b, c] = blend::best(
            [[axax, arax, axap], [arax, arar, arap], [axap, arap, apap]],
            [[xx, rx, x_p], [rx, rr, rp], [x_p, rp, pp]],
        );
        [xx, x_p, pp] = total(session.update(&mut xp, |block, all| {
            block.iter().zip(all).fold([0.0; 3], |sums, (vertex, [x, p])| {
                *p = b * r[vertex] + c * *p;
                *x = a * *x + *p;
                add(sums, [*x * *x, *x * *p, *p * *p])
            })
        })?);
        let shared = ax.shared();
        [axax, axap, apap] = total(session.update(&mut arp, |block, all| {
            block.iter().zip(all).fold([0.0; 3], |sums, (vertex, [ar, ap])| {
                *ap = b * *ar + c * *ap;
                let ax = a * shared.get(vertex) + *ap;
                shared.set(vertex, ax);
                add(sums, [ax * ax, ax * *ap, *ap * *ap])
            })
        })?);
        step += 1;
        session.count_edges(2 * session.graph().edge_count());
        session.count_iterations(step);
        session.report("iterating", step, None)?;
    }
    drop((r, arp));
    // What is left of the error may lie just below 0.
    let of = |hub: f64, authority: f64| {
        if xx > 0.0 { [hub.max(0.0), authority.max(0.0)] } else { [1.0; 2] }
    };
    let sum =
        |at: usize| accurate_sum(ax.iter().zip(xp.iter()).map(|(&hub, it)| of(hub, it[0])[at]));
    let (hubs, authorities) = (sum(0), sum(1));
    let score = |[hub, authority]: [f64; 2]| HitsScore {
        hub: hub / hubs,
        authority: authority / authorities,
    };
    Ok(session.finish(session.state(|it| score(of(ax[it], xp[it][0])))?))
}

#[inline(always)]
fn add(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

fn total(parts: Vec<[f64; 3]>) -> [f64; 3] {
    [0, 1, 2].map(|at| accurate_sum(parts.iter().map(|it| it[at])))
}
