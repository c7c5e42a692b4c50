//! Anderson acceleration (Walker and Ni, 2011): the next sweep starts from that mix of the last
//! few results whose changes come nearest to cancelling.

use crate::SccDagApp;
use crate::sys::alloc::zeroed;
use crate::sys::fork;

/// How many earlier results are mixed in.
const DEPTH: usize = 2;
/// The sweeps from one extrapolation to the next. One costs a good part of a sweep.
pub const PERIOD: u64 = 2;
/// It is given up after this many steps that fail to shrink the change.
const MOST_SETBACKS: u32 = 6;
const PIECE: usize = 1 << 13;

/// What is kept of one vertex. The small differences need no more than single precision.
#[derive(Clone, Copy, bytemuck::Zeroable)]
pub struct Trail {
    /// Where the latest sweeps started.
    start: f64,
    /// For the earlier results, newest first: how far each lies from that start,
    offsets: [f32; DEPTH],
    /// and the change that led to it.
    changes: [f32; DEPTH],
}

pub struct Extrapolation {
    trails: Vec<Trail>,
    steps: usize,
    least_change: f64,
    setbacks: u32,
}

/// With f the latest change, and a and b its differences from the two before: ff, fa, fb, aa, ab, bb.
type Products = [f64; 6];

impl Extrapolation {
    pub fn new(len: usize) -> Self {
        Self { trails: zeroed(len), steps: 0, least_change: f64::INFINITY, setbacks: 0 }
    }

    /// Moves `values` to where the next sweeps should start. Returns false once it does not help.
    pub fn step<A: SccDagApp>(&mut self, app: &A, values: &mut [A::Value]) -> bool {
        let mix = match self.steps {
            0 => [0.0; DEPTH],
            _ => {
                let products = self.products(app, values);
                if products[0] < self.least_change {
                    self.least_change = products[0];
                } else {
                    self.setbacks += 1;
                }
                least_squares(products, self.steps - 1)
            }
        };
        if self.setbacks == MOST_SETBACKS {
            return false;
        }
        self.steps += 1;
        let apply = |(trails, values): (&mut [Trail], &mut [A::Value])| {
            for (trail, value) in trails.iter_mut().zip(values) {
                let Some(number) = app.extrapolated(value) else { continue };
                let change = *number - trail.start;
                let [first, second] = trail.offsets.map(|offset| f64::from(offset) - change);
                let jump = mix[0] * first + mix[1] * second;
                let jump = if jump.is_finite() { jump } else { 0.0 };
                *number += jump;
                *trail = Trail {
                    start: *number,
                    offsets: [-jump as f32, (first - jump) as f32],
                    changes: [change as f32, trail.changes[0]],
                };
            }
        };
        fork::map(self.trails.chunks_mut(PIECE).zip(values.chunks_mut(PIECE)), |_, it| apply(it));
        true
    }

    /// Summed in a fixed order, so that a run can be repeated.
    fn products<A: SccDagApp>(&self, app: &A, values: &[A::Value]) -> Products {
        let add = |sum: Products, more: Products| std::array::from_fn(|at| sum[at] + more[at]);
        let of = |(trail, &value): (&Trail, &A::Value)| {
            let f = app.extrapolated(&mut { value }).map_or(0.0, |number| *number - trail.start);
            let [a, b] = trail.changes.map(|earlier| f - f64::from(earlier));
            [f * f, f * a, f * b, a * a, a * b, b * b]
        };
        let piece =
            |(trails, values): (&[Trail], _)| trails.iter().zip(values).map(of).fold([0.0; 6], add);
        let pieces = self.trails.chunks(PIECE).zip(values.chunks(PIECE));
        fork::map(pieces, |_, it| piece(it)).into_iter().fold([0.0; 6], add)
    }
}

/// The parts of a and b that leave the least of f, using `known` of the two.
fn least_squares([_, fa, fb, aa, ab, bb]: Products, known: usize) -> [f64; DEPTH] {
    let determinant = aa * bb - ab * ab;
    let mix = match known {
        0 => [0.0; DEPTH],
        2.. if determinant > 1e-6 * aa * bb => {
            [(fa * bb - fb * ab) / determinant, (fb * aa - fa * ab) / determinant]
        }
        _ => [fa / aa, 0.0],
    };
    if mix.iter().all(|part| part.is_finite()) { mix } else { [0.0; DEPTH] }
}
