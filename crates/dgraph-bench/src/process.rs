//! Timing other processes.

use std::io::Read;
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use serde_json::Value;
use wait4::Wait4;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// One run of a program.
#[derive(Clone)]
pub struct Sample {
    /// The whole process, until a caller puts the program's own figure here.
    pub seconds: f64,
    pub peak_bytes: u64,
    pub output: String,
}

impl Sample {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.output).unwrap_or_default()
    }

    /// A number from the JSON output. A missing one is NaN, which meets no target.
    pub fn field(&self, key: &str) -> f64 {
        self.json()[key].as_f64().unwrap_or(f64::NAN)
    }

    /// The number that follows `prefix` in the output.
    pub fn after(&self, prefix: &str) -> Result<f64> {
        let word =
            self.output.split_once(prefix).and_then(|(_, rest)| rest.split_whitespace().next());
        Ok(word.ok_or_else(|| format!("no `{prefix}` in:\n{}", self.output))?.parse()?)
    }
}

/// Runs `command` to a successful end.
pub fn run(command: &mut Command) -> Result<Sample> {
    let started = Instant::now();
    let mut child: Child =
        command.stdout(Stdio::piped()).spawn().map_err(|error| format!("{command:?}: {error}"))?;
    let mut output = String::new();
    child.stdout.take().ok_or("no pipe")?.read_to_string(&mut output)?;
    let usage = child.wait4()?;
    if !usage.status.success() {
        return Err(format!("{command:?} ended with {}\n{output}", usage.status).into());
    }
    Ok(Sample { seconds: started.elapsed().as_secs_f64(), peak_bytes: usage.rusage.maxrss, output })
}

/// Runs an algorithm of `dgraph`, timed by the `seconds` that it reports.
pub fn run_kernel(command: &mut Command) -> Result<Sample> {
    run(command).map(|sample| Sample { seconds: sample.field("seconds"), ..sample })
}

/// Runs `sides` programs in turn, `runs` times over, and returns the median run of each. Long runs
/// vary little, so it stops at an odd count once they have taken half a minute.
pub fn interleave(
    runs: u32,
    sides: usize,
    mut side: impl FnMut(usize) -> Result<Sample>,
) -> Result<Vec<Sample>> {
    let mut samples = vec![Vec::new(); sides];
    let started = Instant::now();
    for _ in (0..runs).take_while(|done| done % 2 == 0 || started.elapsed().as_secs() < 30) {
        for (index, all) in samples.iter_mut().enumerate() {
            all.push(side(index)?);
        }
    }
    let median = |mut all: Vec<Sample>| {
        all.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        all.swap_remove(all.len() / 2)
    };
    Ok(samples.into_iter().map(median).collect())
}
