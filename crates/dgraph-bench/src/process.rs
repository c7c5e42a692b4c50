//! Timing other processes.

use std::io::read_to_string;
use std::process::{Child, Command, Stdio};
use std::time::Instant;
use std::{fmt, thread};

use serde_json::Value;
use wait4::Wait4;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// One run of a program.
#[derive(Clone)]
pub struct Sample {
    /// The whole process, until a caller puts the program's own figure here.
    pub seconds: f64,
    pub process_seconds: f64,
    pub peak_bytes: u64,
    /// What the kernel read from disk for the whole process.
    pub disk_bytes: u64,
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

/// `dgraph` would not run within its budget.
#[derive(Debug)]
pub struct Refusal {
    needs: Option<String>,
}

impl Refusal {
    fn find(errors: &str) -> Option<Self> {
        let (_, reason) = errors.split_once("memory budget is too small")?;
        let size = reason.split([' ', ';', ',', '\n']).find(|it| it.starts_with(char::is_numeric));
        Some(Self { needs: size.map(str::to_owned) })
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "budget refused")?;
        self.needs.iter().try_for_each(|size| write!(out, ", needs {size}"))
    }
}

impl std::error::Error for Refusal {}

/// The bytes that the kernel has read from disk for this process and the children that it has
/// waited for, or 0 where it does not tell.
fn disk_bytes() -> u64 {
    let counts = std::fs::read_to_string("/proc/self/io").unwrap_or_default();
    counts.lines().find_map(|line| line.strip_prefix("read_bytes: ")?.parse().ok()).unwrap_or(0)
}

/// A program that has been started.
pub struct Running {
    child: Child,
    name: String,
    started: Instant,
}

impl Running {
    pub fn start(command: &mut Command) -> Result<Self> {
        let (name, started) = (format!("{command:?}"), Instant::now());
        let child = command.stdout(Stdio::piped()).spawn().map_err(|it| format!("{name}: {it}"))?;
        Ok(Self { child, name, started })
    }

    /// Waits for a successful end. If standard error is a pipe, a failure may be a [`Refusal`].
    pub fn finish(self) -> Result<Sample> {
        let Self { mut child, name, started } = self;
        let errors = child.stderr.take().map(|pipe| thread::spawn(|| read_to_string(pipe)));
        let output = read_to_string(child.stdout.take().ok_or("no pipe")?)?;
        let before = disk_bytes();
        let usage = child.wait4()?;
        let (seconds, disk_bytes) = (started.elapsed().as_secs_f64(), disk_bytes() - before);
        let errors = errors.and_then(|reader| reader.join().ok()?.ok()).unwrap_or_default();
        if !usage.status.success() {
            return Err(match Refusal::find(&errors) {
                Some(refusal) => refusal.into(),
                None => format!("{name} ended with {}\n{output}{errors}", usage.status).into(),
            });
        }
        eprint!("{errors}");
        let peak_bytes = usage.rusage.maxrss;
        Ok(Sample { seconds, process_seconds: seconds, peak_bytes, disk_bytes, output })
    }
}

/// Runs `command` to a successful end.
pub fn run(command: &mut Command) -> Result<Sample> {
    Running::start(command)?.finish()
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
