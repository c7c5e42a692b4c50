//! Telling at the start that a run will be long.

use std::time::Instant;

use dgraph_core::Executor;

use super::Job;
use crate::failure::Result;

/// Runs of fewer edges in all than this take minutes at the most.
const LONG_WORK: f64 = 2e11;
const LONG_SECONDS: f64 = 900.0;

impl Job {
    /// Times `trial`, which makes so many of the run's `searches`, and warns if all would take long.
    /// A pass makes `at_once` of them.
    pub fn forecast<T>(
        &self,
        (searches, at_once): (usize, usize),
        remedy: &str,
        trial: impl FnOnce(&Executor<'_>, usize) -> dgraph_apps::Result<T>,
    ) -> Result<()> {
        let searches = searches.min(self.graph().vertex_count());
        let tried = rayon::current_num_threads() * at_once.max(4);
        if searches as f64 * (self.graph().edge_count() as f64) < LONG_WORK || searches < 50 * tried
        {
            return Ok(());
        }
        let started = Instant::now();
        trial(&self.executor(), tried)?;
        let seconds = started.elapsed().as_secs_f64() * searches as f64 / tried as f64;
        if let Some(time) = long_time(seconds) {
            self.console.warn(&format!("this may take about {time}; {remedy}"));
        }
        self.opened.set(Instant::now());
        Ok(())
    }
}

fn long_time(seconds: f64) -> Option<String> {
    let units = [(86_400.0, "days"), (3600.0, "hours"), (60.0, "minutes")];
    let (unit, name) = units.into_iter().find(|it| seconds >= LONG_SECONDS.max(2.0 * it.0))?;
    Some(format!("{:.0} {name}", seconds / unit))
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_long_time_is_told() {
        let told = [899.0, 900.0, 11_000.0, 1e6].map(|it| super::long_time(it).unwrap_or_default());
        assert_eq!(told, ["", "15 minutes", "3 hours", "12 days"]);
    }
}
