//! Running a command as one process of a cluster.

use std::ffi::OsString;
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::OnceLock;
use std::time::Duration;

use dgraph_cluster::Config;

use crate::console::Console;
use crate::failure::{Failure, Result};

const SECRET: &str = "DGRAPH_SECRET";
/// Tells a process started by `--processes` its rank and the hosts, parted by blanks.
const LOCAL_CLUSTER: &str = "DGRAPH_LOCAL_CLUSTER";

/// The words that start this command again, if not this program with its own arguments.
pub static RELAUNCH: OnceLock<Vec<OsString>> = OnceLock::new();

#[derive(clap::Args)]
#[command(next_help_heading = "Cluster")]
#[command(group(clap::ArgGroup::new("cluster").args(["hosts", "processes"])))]
pub struct ClusterArgs {
    /// Run on the processes in FILE, one `host:port` on a line
    #[arg(long, value_name = "FILE")]
    hosts: Option<PathBuf>,
    /// This process's line in the hosts file, from 0 [default: from mpirun or srun]
    #[arg(long, value_name = "I", requires = "hosts")]
    rank: Option<usize>,
    /// Start N processes on this machine
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=128))]
    processes: Option<u16>,
    /// The shared secret, required beyond loopback [default: $DGRAPH_SECRET]
    #[arg(long, value_name = "FILE", requires = "hosts")]
    secret_file: Option<PathBuf>,
    /// Give up on a process that has not come, or is silent, after this long [default: 30]
    #[arg(long, value_name = "SECONDS", requires = "cluster", value_parser = seconds)]
    timeout: Option<Duration>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|it| !it.is_zero()).ok_or("expected a number of seconds above 0")
}

/// This process's place in a cluster.
pub struct Membership {
    pub config: Config,
    /// Those it started. None outlives it.
    children: Vec<Child>,
}

impl Drop for Membership {
    fn drop(&mut self) {
        for child in &mut self.children {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

impl ClusterArgs {
    pub fn is_wanted(&self) -> bool {
        self.hosts.is_some() || self.processes.is_some()
    }

    /// The files that it reads.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.hosts.iter().chain(&self.secret_file).cloned()
    }

    /// The threads of each of several processes on this machine.
    pub fn default_threads(&self) -> Option<usize> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        self.processes.map(|count| (cores / usize::from(count)).max(1))
    }

    /// The memory of each of several processes on this machine.
    pub fn default_memory(&self) -> Option<u64> {
        let count = self.processes.filter(|&count| count > 1)?;
        Some(dgraph_core::internal::available_memory() / u64::from(count))
    }

    /// Warns if Open MPI has bound this process to less than its share of the machine, as it does
    /// by default, or to fewer processors than the `threads` that were asked for.
    pub fn warn_if_bound(&self, threads: Option<usize>, console: &Console) {
        let counts = || {
            let here: usize = std::env::var("OMPI_COMM_WORLD_LOCAL_SIZE").ok()?.parse().ok()?;
            let launcher = status("self", "PPid:")?;
            Some((processors("self")?, processors(&launcher)?.checked_div(here)?))
        };
        if let Some((own, share)) = self.hosts.as_ref().and_then(|_| counts())
            && own < threads.map_or(share, |it| it.min(share))
        {
            console.warn(&format!(
                "mpirun has bound this process to {own} of the {share} processors that it could use; give mpirun --bind-to none"
            ));
        }
    }

    pub fn enrol(&self) -> Result<Option<Membership>> {
        let mut member = match (&self.hosts, self.processes, std::env::var(LOCAL_CLUSTER)) {
            (Some(hosts), ..) => Membership {
                config: Config::from_file(hosts, self.rank)?.secret(self.secret()?),
                children: Vec::new(),
            },
            (None, Some(_), Ok(place)) => {
                let mut words = place.split(' ');
                let rank = words.next().and_then(|rank| rank.parse().ok()).unwrap_or(usize::MAX);
                Membership {
                    config: Config::new(words, rank).secret(self.secret()?),
                    children: Vec::new(),
                }
            }
            (None, Some(count), Err(_)) => start_local(count.into()).map_err(|error| {
                Failure::Error(format!("cannot start {count} processes: {error}"))
            })?,
            (None, None, _) => return Ok(None),
        };
        member.config = crate::args::set(member.config.clone(), self.timeout, Config::timeout);
        Ok(Some(member))
    }

    fn secret(&self) -> Result<Vec<u8>> {
        let secret = match &self.secret_file {
            Some(path) => std::fs::read(path).map_err(Failure::io("read", path))?,
            None => std::env::var_os(SECRET).unwrap_or_default().into_encoded_bytes(),
        };
        Ok(secret.trim_ascii().to_vec())
    }
}

/// What Linux says of `process` under `name`.
fn status(process: &str, name: &str) -> Option<String> {
    let text = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    text.lines().find_map(|line| Some(line.strip_prefix(name)?.trim().to_owned()))
}

/// How many processors `process` may run on.
fn processors(process: &str) -> Option<usize> {
    let mask = status(process, "Cpus_allowed:")?;
    Some(mask.chars().filter_map(|it| it.to_digit(16)).map(|it| it.count_ones() as usize).sum())
}

/// Starts this same command again for each rank after 0, under a secret made up for the run.
fn start_local(count: usize) -> std::io::Result<Membership> {
    // All are held at once, so that the system gives each another port.
    let listeners =
        (0..count).map(|_| TcpListener::bind("127.0.0.1:0")).collect::<Result<Vec<_>, _>>()?;
    let hosts = listeners
        .into_iter()
        .map(|it| it.local_addr().map(|it| it.to_string()))
        .collect::<Result<Vec<_>, _>>()?;
    let mut random = [0; 16];
    getrandom::fill(&mut random).map_err(|error| std::io::Error::other(error.to_string()))?;
    let secret = u128::from_le_bytes(random).to_string();
    let mut member =
        Membership { config: Config::new(&hosts, 0).secret(&*secret), children: Vec::new() };
    let own = || {
        Ok::<_, std::io::Error>(
            [std::env::current_exe()?.into()]
                .into_iter()
                .chain(std::env::args_os().skip(1))
                .collect(),
        )
    };
    let words: Vec<OsString> = RELAUNCH.get().cloned().map_or_else(own, Ok)?;
    for rank in 1..count {
        let mut child = Command::new(&words[0]);
        child
            .args(&words[1..])
            .env(SECRET, &secret)
            .env(LOCAL_CLUSTER, format!("{rank} {}", hosts.join(" ")));
        // Whatever goes wrong there reaches this process, which reports it once.
        member
            .children
            .push(child.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?);
    }
    Ok(member)
}

#[cfg(test)]
mod tests {
    use super::ClusterArgs;

    #[test]
    fn local_processes_share_the_default_budget() {
        let each = |processes| {
            let (hosts, rank, secret_file, timeout) = Default::default();
            ClusterArgs { hosts, rank, processes, secret_file, timeout }.default_memory()
        };
        assert_eq!([each(None), each(Some(1))], [None; 2]);
        // What is free changes from one moment to the next.
        assert!(each(Some(64)).unwrap() < dgraph_core::internal::available_memory() / 16);
    }
}
