//! Sums of many numbers, quick and with a bound on their rounding.

/// Four sums side by side, so that each addition need not wait for the one before.
#[inline(always)]
pub fn in_lanes<T: Copy>(items: &[T], mut value: impl FnMut(T) -> f64) -> f64 {
    let (quads, rest) = items.as_chunks::<4>();
    let mut lanes = [0.0; 4];
    for quad in quads {
        (0..4).for_each(|lane| lanes[lane] += value(quad[lane]));
    }
    rest.iter().fold((lanes[0] + lanes[1]) + (lanes[2] + lanes[3]), |sum, &item| sum + value(item))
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
