//! Power iteration over edges that can only be scanned. Each edge pushes, as they come in no
//! useful order, and each thread sums into an array of its own while memory allows.

use std::sync::{Mutex, PoisonError};

use dgraph_core::internal::{Session, filled, zeroed};

use super::Solution;
use super::model::{Model, compensated_sum};
use super::power::{Progress, Stop};
use crate::Result;
use crate::scan::{EdgeScan, pass};

pub fn iterate(
    session: &Session<'_>,
    model: &Model<'_>,
    edges: &dyn EdgeScan,
    stop: Stop,
) -> Result<Solution> {
    let (count, d) = (session.vertices() as usize, model.damping);
    let spare: Vec<_> = (1..rayon::current_num_threads())
        .map_while(|_| session.store.reserve(8 * count as u64).ok())
        .collect();
    let lanes: Vec<_> = (0..=spare.len()).map(|_| Mutex::new(zeroed::<f64>(count))).collect();
    // Sums the amount of each edge's source, or 1, at its `end`.
    let accumulate = |end: usize, amounts: Option<&[f64]>, into: &mut [f64]| {
        let scanned = pass(session, edges, |_| true, &|edges| {
            let lane = &lanes[rayon::current_thread_index().unwrap_or(0) % lanes.len()];
            let sums = &mut lane.lock().unwrap_or_else(PoisonError::into_inner)[..];
            edges.iter().for_each(|edge| {
                sums[edge[end] as usize] += amounts.map_or(1.0, |it| it[edge[0] as usize])
            });
        });
        into.fill(0.0);
        for lane in &lanes {
            let mut sums = lane.lock().unwrap_or_else(PoisonError::into_inner);
            into.iter_mut().zip(&mut *sums).for_each(|(total, sum)| *total += std::mem::take(sum));
        }
        scanned
    };
    let (mut degrees, mut inflows) = (zeroed::<f64>(count), zeroed::<f64>(count));
    accumulate(1, None, &mut inflows)?;
    let longest_sum = inflows.iter().copied().fold(0.0, f64::max) + lanes.len() as f64;
    accumulate(0, None, &mut degrees)?;
    let mut shares = filled(count, |vertex| 1.0 / count as f64 / degrees[vertex].max(1.0));
    let mut progress = Progress::new(
        session,
        model,
        stop,
        model.rounding + f64::EPSILON * longest_sum / (1.0 - d),
    );
    while progress.goes_on() {
        accumulate(1, Some(&shares), &mut inflows)?;
        let dangling =
            compensated_sum(shares.iter().zip(&degrees).filter(|it| *it.1 == 0.0).map(|it| *it.0));
        let [mut l1, mut l2] = [0.0; 2];
        for (vertex, (share, degree)) in shares.iter_mut().zip(&degrees).enumerate() {
            let rank =
                d * inflows[vertex] + (1.0 - d + d * dangling) * model.teleport(vertex as u32);
            let change = (rank - *share * degree.max(1.0)).abs();
            (*share, l1, l2) = (rank / degree.max(1.0), l1 + change, l2 + change * change);
        }
        progress.step(l1, l2);
    }
    shares.iter_mut().zip(degrees).for_each(|(share, degree)| *share *= degree.max(1.0));
    Ok(Solution { ranks: shares, error_bound: progress.error_bound })
}
