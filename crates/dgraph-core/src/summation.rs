//! Sums of many numbers, quick and with a bound on their rounding.

/// Four sums side by side, so that each addition need not wait for the one before.
#[inline(always)]
pub fn in_lanes<T: Copy>(items: &[T], mut value: impl FnMut(T) -> f64) -> f64 {
    let (quads, rest) = items.as_chunks::<4>();
    let mut lanes = [0.0; 4];
    // Plain loops: an adapter may be left as a call, and the lanes then go through memory.
    for quad in quads {
        for (lane, &item) in lanes.iter_mut().zip(quad) {
            *lane += value(item);
        }
    }
    let mut sum = (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
    for &item in rest {
        sum += value(item);
    }
    sum
}

/// The same by parts of 256, which bounds the rounding of a long sum.
#[inline(always)]
pub fn in_parts<T: Copy>(mut items: &[T], mut value: impl FnMut(T) -> f64) -> f64 {
    let mut sum = 0.0;
    loop {
        let (part, rest) = items.split_at(items.len().min(256));
        (sum, items) = (sum + in_lanes(part, &mut value), rest);
        if items.is_empty() {
            return sum;
        }
    }
}

/// Adds up `terms` with an error that does not grow with their count (Neumaier's sum).
///
/// ```
/// assert_eq!(dgraph_core::accurate_sum([1e100, 1.0, -1e100]), 1.0);
/// ```
#[inline]
pub fn accurate_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, lost) = terms.into_iter().fold((0.0f64, 0.0), |(sum, lost), term| {
        let next = sum + term;
        let taken = next - sum;
        (next, lost + ((sum - (next - taken)) + (term - taken)))
    });
    if sum.is_finite() { sum + lost } else { sum }
}
