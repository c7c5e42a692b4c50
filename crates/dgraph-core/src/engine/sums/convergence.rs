//! Which sweeps of an SCC are measured, which are rescaled, and which is the last.
//!
//! Measuring the residual is much of a sweep's arithmetic, so while the end is far off only every
//! few sweeps do it. The last one always does. All processes of a cluster must decide alike, so
//! only operations that IEEE 754 rounds exactly are used.

use super::equation::Survey;

/// The most sweeps from one measured sweep to the next.
const LONGEST_GAP: u64 = 8;
/// Sweeps are over-relaxed from this share of edges with a reverse, and by this much at most.
const LEAST_MUTUAL: f64 = 0.25;
const LONGEST_STRIDE: f64 = 1.5;
/// From this sweep on, those that are measured over-relax less.
const CALMED_FROM: u64 = 9;
/// Rescaling is given up once it has done worse than plain sweeps this often.
const MOST_SETBACKS: u32 = 3;
/// A residual below this part of the values may be rounding alone.
const NOISE: f64 = 1e-10;
/// A residual that has grown by this much will not come back.
const RUNAWAY: f64 = 1e15;
/// What counts as 1, after a factor such as 1 / 49 has been multiplied by 49.
const NEARLY_ONE: f64 = 1.0 - 4.0 * f64::EPSILON;

/// What is known of the sweeps before the first.
#[derive(Clone, Copy)]
pub struct Outlook {
    /// Plain sweeps shrink the residual by this factor at least, if it is known to be below 1.
    rate: Option<f64>,
    /// Whether they converge, however slowly.
    is_sure: bool,
    /// After this many plain sweeps with no gain, there will be none.
    patience: u64,
    least_inflow: f64,
    /// How far to over-relax, at first.
    stride: f64,
}

impl Outlook {
    /// For an SCC of `members` into which something flows, unless its sum is sure to diverge.
    pub fn of(survey: &Survey, members: usize) -> Option<Self> {
        let &Survey { retained: [least, most], least_inflow, is_irregular, .. } = survey;
        let only_grows = least >= NEARLY_ONE && !is_irregular;
        if only_grows || survey.most_looped >= NEARLY_ONE || !survey.inflow.is_finite() {
            return None;
        }
        let rate = (most < NEARLY_ONE).then_some(most);
        let is_sure = least < NEARLY_ONE && most * NEARLY_ONE <= 1.0;
        let patience = match rate {
            Some(_) => 100,
            // A value may have to go all round the SCC before any of it is lost.
            None if is_sure => 100 + members as u64,
            None => 500 + members.min(10_000) as u64,
        };
        // The best stride if all edges had a reverse (Young, 1950). One-way cycles overshoot with
        // it, so it shrinks with their share.
        let best = |rate: f64| (2.0 / (1.0 + (1.0 - rate * rate).sqrt())).min(LONGEST_STRIDE);
        let mutual = f64::from(survey.mutual[0]) / f64::from(survey.mutual[1].max(1));
        let stride = match rate {
            Some(rate) if mutual >= LEAST_MUTUAL && !is_irregular => {
                1.0 + (best(rate) - 1.0) * mutual.sqrt()
            }
            _ => 1.0,
        };
        Some(Self { rate, is_sure, patience, least_inflow, stride })
    }
}

#[derive(Debug, PartialEq)]
pub enum Verdict {
    GoOn,
    /// If the residual is still too large, the caller sees that.
    Stop,
    Diverges,
}

pub struct Convergence {
    pub sweeps: u64,
    /// What the last measured sweep left.
    pub residual: f64,
    outlook: Outlook,
    most_sweeps: u64,
    /// The next measured sweep, and how far it is from the one before.
    due: u64,
    gap: u64,
    /// The most that plain sweeps would have left of `residual` by now.
    plain: f64,
    setbacks: u32,
    /// The lowest bound since rescaling was given up, and its sweep.
    best: (f64, u64),
    /// The size of the values at the last measured sweep, if they were not rescaled after it.
    size: f64,
}

impl Convergence {
    pub fn new(outlook: Outlook, rescales: bool, most_sweeps: u64) -> Self {
        let none = f64::INFINITY;
        Self {
            sweeps: 0,
            residual: none,
            outlook,
            most_sweeps,
            due: 1,
            gap: 1,
            plain: none,
            setbacks: if rescales { 0 } else { MOST_SETBACKS },
            best: (none, 0),
            size: none,
        }
    }

    /// Counts a sweep, unless the limit is reached.
    pub fn begin_sweep(&mut self) -> bool {
        if self.sweeps == self.most_sweeps {
            return false;
        }
        self.sweeps += 1;
        self.plain *= self.outlook.rate.unwrap_or(0.999);
        true
    }

    pub fn is_measured(&self) -> bool {
        self.sweeps == self.due.min(self.most_sweeps)
    }

    /// How far this sweep over-relaxes.
    pub fn stride(&self) -> f64 {
        match self.sweeps {
            1 => 1.0,
            // Errors that swing round one-way cycles outlast the rest, and a short stride damps them.
            // It also leaves less overshoot in the bound.
            CALMED_FROM.. if self.is_measured() => 1.0 + (self.outlook.stride - 1.0) / 4.0,
            _ => self.outlook.stride,
        }
    }

    /// Whether to rescale after this sweep. That voids the bound, so another has to follow.
    pub fn rescales(&self) -> bool {
        self.setbacks < MOST_SETBACKS && self.sweeps < self.most_sweeps
    }

    /// Takes a measured sweep: bounds on the size of its residuals and on their `signed` sum, and
    /// the `size` of its values.
    pub fn judge(&mut self, bound: f64, signed: f64, size: f64, tolerance: f64) -> Verdict {
        let (Outlook { rate, is_sure, patience, least_inflow, stride }, residual) =
            (self.outlook, bound + signed);
        let before = std::mem::replace(&mut self.residual, residual);
        // A sum that grows steadily would in time outgrow any residual. But it never leaves one
        // below what its vertices take in.
        let proof =
            if rate.is_some() { f64::INFINITY } else { least_inflow.max(1e-3 * NOISE * size) };
        let allowed = (tolerance * size).min(proof / 2.0);
        // Plain sweeps gain about twice the digits that `rate` promises. A stride that gains under 1.5 times is
        // shortened, and soon given up. That leaves the sweeps that are sure to converge.
        let promised = std::mem::replace(&mut self.plain, residual);
        let lags =
            stride > 1.0 && self.sweeps > 2 && residual > promised * (promised / before).sqrt();
        if !(residual + size).is_finite() || bound > RUNAWAY * self.best.0 && !is_sure {
            return Verdict::Diverges;
        }
        // Where the values dwarf what they take in, a small residual may still be multiplied on its way
        // round a cycle. Then plain sweeps must also leave their size alone.
        let is_steady = (size - self.size).abs() <= tolerance.max(NOISE) * size;
        if residual <= allowed {
            if rate.is_some() || is_sure || residual <= least_inflow / 2.0 || is_steady {
                return Verdict::Stop;
            }
            self.setbacks = MOST_SETBACKS;
        }
        self.size = if self.rescales() { f64::INFINITY } else { size };
        // Rescaled sweeps may have done better by chance than plain ones do for a long time.
        if self.setbacks >= MOST_SETBACKS {
            if bound < self.best.0 * if rate.is_some() { 1.0 } else { 1.0 - 1e-6 } {
                self.best = (bound, self.sweeps);
            } else if self.sweeps > self.best.1 + patience {
                let is_noise = is_sure || bound <= NOISE * size && is_steady;
                return if is_noise { Verdict::Stop } else { Verdict::Diverges };
            }
        }
        if lags {
            self.outlook.stride = if stride > 1.15 { (1.0 + stride) / 2.0 } else { 1.0 };
            self.gap = 1;
        } else if residual > promised && stride == 1.0 {
            (self.setbacks, self.gap) = (self.setbacks.saturating_add(1), 1);
        } else {
            // Twice the gap, halved for as long as the present rate would overshoot with it.
            let mut factor = (residual / before) * (residual / before);
            self.gap *= 2;
            let longest = if stride > 1.0 { LONGEST_GAP / 2 } else { LONGEST_GAP };
            while self.gap > longest || self.gap > 1 && residual * factor < allowed {
                (self.gap, factor) = (self.gap / 2, factor.sqrt());
            }
        }
        self.due = self.sweeps + self.gap;
        Verdict::GoOn
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sweeps whose residual falls from 1 by `rate`, in an SCC whose members retain 0.5 to `most`.
    /// Also tells which were measured, and the last verdict.
    fn follow(most: f64, rate: f64, most_sweeps: u64) -> (Convergence, Vec<u64>, Verdict) {
        let survey = Survey { retained: [0.5, most], least_inflow: 1.0, ..Survey::default() };
        let mut progress = Convergence::new(Outlook::of(&survey, 9).unwrap(), true, most_sweeps);
        let (mut residual, mut measured, mut verdict) = (1.0, vec![], Verdict::GoOn);
        while verdict == Verdict::GoOn && progress.begin_sweep() {
            residual *= rate;
            if progress.is_measured() {
                measured.push(progress.sweeps);
                verdict = progress.judge(residual, 0.0, 1.0, 1e-9);
            }
        }
        (progress, measured, verdict)
    }

    #[test]
    fn a_steady_rate_costs_no_extra_sweep_and_few_are_measured() {
        for rate in [0.03, 0.3, 0.55, 0.7, 0.84] {
            let (progress, measured, _) = follow(0.85, rate, u64::MAX);
            assert_eq!(progress.sweeps, (1e-9f64.ln() / rate.ln()).ceil() as u64, "{rate}");
            assert!(measured.len() as u64 <= 8 + progress.sweeps / 8, "{rate}: {measured:?}");
            assert!(progress.rescales());
        }
    }

    #[test]
    fn a_stride_is_kept_only_while_it_gains() {
        let last_stride = |mutual, rate| {
            let survey =
                Survey { retained: [0.5, 0.85], mutual: [mutual, 100], ..Survey::default() };
            let mut progress = Convergence::new(Outlook::of(&survey, 9).unwrap(), true, 16);
            let mut residual = 1.0;
            while progress.begin_sweep() {
                residual *= rate;
                if progress.is_measured() {
                    progress.judge(residual, 0.0, 1.0, 1e-9);
                }
            }
            (100.0 * progress.outlook.stride).round()
        };
        assert_eq!([last_stride(100, 0.5), last_stride(10, 0.5)], [131.0, 100.0]);
        assert_eq!([last_stride(100, 0.8), last_stride(100, 1.5)], [100.0; 2]);
    }

    #[test]
    fn the_last_sweep_allowed_is_measured_and_not_rescaled() {
        for most_sweeps in 1..40 {
            let (progress, measured, _) = follow(0.85, 0.8, most_sweeps);
            assert_eq!(measured.last(), Some(&most_sweeps));
            assert!(!progress.rescales());
        }
    }

    #[test]
    fn a_residual_that_stays_ends_the_rescaling_and_then_the_sweeps() {
        // One sweep, three setbacks, the first plain sweep, and one more than the patience.
        let (progress, _, verdict) = follow(0.85, 1.0, u64::MAX);
        assert_eq!((progress.sweeps, progress.rescales(), verdict), (106, false, Verdict::Stop));
        assert_eq!(follow(2.0, 1.0, u64::MAX).2, Verdict::Diverges);
        assert_eq!(follow(2.0, 0.9999, u64::MAX).2, Verdict::Stop);
    }
}
