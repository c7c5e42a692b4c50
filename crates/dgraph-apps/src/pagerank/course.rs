//! Which sweeps of an SCC are measured, which are rescaled, and which is the last.
//!
//! Measuring the residual is much of a sweep's arithmetic, so while the end is far off only every
//! few sweeps do it. The last one always does. All processes of a cluster must decide alike, so
//! only operations that IEEE 754 rounds exactly are used.

/// The most sweeps from one measured sweep to the next.
const LONGEST_STRIDE: u64 = 8;
/// Rescaling is given up once it has done worse than plain sweeps this often.
const MOST_SETBACKS: u32 = 3;
/// After this many plain sweeps with no gain, only rounding is left.
const PATIENCE: u64 = 100;

pub struct Course {
    pub sweeps: u64,
    /// The bound that the last measured sweep gave.
    pub residual: f64,
    damping: f64,
    most_sweeps: u64,
    /// The next measured sweep, and how far it is from the one before.
    due: u64,
    stride: u64,
    /// The most that plain sweeps would have left of `residual` by now.
    plain: f64,
    setbacks: u32,
    /// The lowest residual, and its sweep.
    best: (f64, u64),
}

impl Course {
    pub fn new(damping: f64, most_sweeps: u64) -> Self {
        let none = f64::INFINITY;
        Self {
            sweeps: 0,
            residual: none,
            damping,
            most_sweeps,
            due: 1,
            stride: 1,
            plain: none,
            setbacks: 0,
            best: (none, 0),
        }
    }

    /// Counts a sweep, unless the limit is reached.
    pub fn begin_sweep(&mut self) -> bool {
        if self.sweeps == self.most_sweeps {
            return false;
        }
        self.sweeps += 1;
        self.plain *= self.damping;
        true
    }

    pub fn is_measured(&self) -> bool {
        self.sweeps == self.due.min(self.most_sweeps)
    }

    /// Whether to rescale after this sweep. That voids the bound, so another has to follow.
    pub fn rescales(&self) -> bool {
        self.setbacks < MOST_SETBACKS && self.sweeps < self.most_sweeps
    }

    /// Takes the `residual` of a measured sweep, and says whether to stop. If it is then above
    /// what is `allowed`, the caller sees that the bound was not met.
    pub fn ends_at(&mut self, residual: f64, allowed: f64) -> bool {
        let before = std::mem::replace(&mut self.residual, residual);
        if residual < self.best.0 {
            self.best = (residual, self.sweeps);
        }
        let is_stuck = self.setbacks >= MOST_SETBACKS && self.sweeps > self.best.1 + PATIENCE;
        if residual <= allowed || is_stuck {
            return true;
        }
        if residual > std::mem::replace(&mut self.plain, residual) {
            (self.setbacks, self.stride) = (self.setbacks.saturating_add(1), 1);
        } else {
            // Twice the stride, halved for as long as the present rate would overshoot with it.
            let mut factor = (residual / before) * (residual / before);
            self.stride *= 2;
            while self.stride > LONGEST_STRIDE || self.stride > 1 && residual * factor < allowed {
                (self.stride, factor) = (self.stride / 2, factor.sqrt());
            }
        }
        self.due = self.sweeps + self.stride;
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The course of sweeps whose residual falls from 1 by `rate`, and which were measured.
    fn follow(rate: f64, allowed: f64, most_sweeps: u64) -> (Course, Vec<u64>) {
        let (mut course, mut residual, mut measured) =
            (Course::new(0.85, most_sweeps), 1.0, vec![]);
        while course.begin_sweep() {
            residual *= rate;
            if course.is_measured() {
                measured.push(course.sweeps);
                if course.ends_at(residual, allowed) {
                    break;
                }
            }
        }
        (course, measured)
    }

    #[test]
    fn a_steady_rate_costs_no_extra_sweep_and_few_are_measured() {
        for rate in [0.03, 0.3, 0.55, 0.7, 0.84] {
            let (course, measured) = follow(rate, 1e-9, u64::MAX);
            assert_eq!(course.sweeps, (1e-9f64.ln() / rate.ln()).ceil() as u64, "{rate}");
            assert!(measured.len() as u64 <= 8 + course.sweeps / 8, "{rate}: {measured:?}");
            assert!(course.rescales());
        }
    }

    #[test]
    fn the_last_sweep_allowed_is_measured_and_not_rescaled() {
        for most_sweeps in 1..40 {
            let (course, measured) = follow(0.8, 1e-9, most_sweeps);
            assert_eq!(measured.last(), Some(&most_sweeps));
            assert!(!course.rescales());
        }
    }

    #[test]
    fn a_residual_that_stays_ends_the_rescaling_and_then_the_sweeps() {
        let (course, _) = follow(1.0, 1e-9, u64::MAX);
        assert_eq!((course.sweeps, course.rescales()), (PATIENCE + 2, false));
    }
}
