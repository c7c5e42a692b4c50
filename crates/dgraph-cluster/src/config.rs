use std::net::{SocketAddr, ToSocketAddrs};
use std::path::Path;
use std::time::Duration;

use dgraph_core::{CancelToken, ClusterFault, Error, Message, Result, message};

/// Where Open MPI, MPICH and its kin, and Slurm put a process's rank and the number of processes,
/// innermost launcher first. Slurm sets `PMIX_RANK` too, and what runs under it inherits that.
const LAUNCHERS: [(&str, Option<&str>); 5] = [
    ("OMPI_COMM_WORLD_RANK", Some("OMPI_COMM_WORLD_SIZE")),
    ("PMI_RANK", Some("PMI_SIZE")),
    ("MV2_COMM_WORLD_RANK", Some("MV2_COMM_WORLD_SIZE")),
    ("PMIX_RANK", None),
    ("SLURM_PROCID", Some("SLURM_STEP_NUM_TASKS")),
];

/// The rank from the innermost launcher, which must have started a process for each of `hosts`.
fn launched_rank(hosts: usize, variable: impl Fn(&str) -> Option<usize>) -> Result<usize, Message> {
    let found = LAUNCHERS.iter().find_map(|&(rank, size)| Some((variable(rank)?, size)));
    let (rank, size) = found.ok_or_else(|| {
        message!("this process has no rank; give `rank`, or start it with mpirun or srun")
    })?;
    match size.and_then(|name| Some((name, variable(name)?))) {
        Some((name, size)) if size != hosts => Err(message!(
            "the launcher started {} processes ({}), but there are {} hosts; start one for each, or give `rank`",
            size,
            name,
            hosts
        )),
        _ => Ok(rank),
    }
}

/// Who the processes of a cluster are, and which of them this one is.
#[derive(Clone)]
#[must_use]
pub struct Config {
    pub(crate) hosts: Vec<String>,
    pub(crate) rank: usize,
    pub(crate) secret: Vec<u8>,
    pub(crate) timeout: Duration,
    pub(crate) job: String,
    pub(crate) cancel: CancelToken,
}

impl Config {
    /// For process number `rank`, counted from 0, among `hosts`, each a `host:port`.
    pub fn new(hosts: impl IntoIterator<Item = impl Into<String>>, rank: usize) -> Self {
        let (hosts, timeout) =
            (hosts.into_iter().map(Into::into).collect(), Duration::from_secs(30));
        Self {
            hosts,
            rank,
            secret: Vec::new(),
            timeout,
            job: String::new(),
            cancel: CancelToken::new(),
        }
    }

    /// Reads the hosts from a file, one on a line, where `#` starts a comment. Without a `rank`,
    /// takes the one that Open MPI, MPICH or Slurm has put in the environment.
    pub fn from_file(path: impl AsRef<Path>, rank: Option<usize>) -> Result<Self> {
        let path = path.as_ref();
        let text = std::fs::read_to_string(path).map_err(Error::io("read", path))?;
        let mut hosts = Vec::new();
        for (line, number) in text.trim_start_matches('\u{feff}').lines().zip(1..) {
            let host = line.split('#').next().unwrap_or_default().trim();
            let has_port = host.rsplit_once(':').is_some_and(|(name, port)| {
                !name.is_empty() && matches!(port.parse::<u16>(), Ok(1..))
            });
            let problem = match host {
                "" => continue,
                _ if !has_port => "is not `host:port`; write it like node1:7100",
                _ if hosts.contains(&host) => "comes twice; give each process a port of its own",
                _ => {
                    hosts.push(host);
                    continue;
                }
            };
            return Err(Error::cluster(
                ClusterFault::Setup,
                format!("{}, line {number}: `{host}` {problem}", path.display()),
            ));
        }
        let launched = || launched_rank(hosts.len(), |name| std::env::var(name).ok()?.parse().ok());
        let rank = rank.map_or_else(launched, Ok);
        Ok(Self::new(hosts, rank.map_err(|it| Error::cluster(ClusterFault::Setup, it))?))
    }

    /// Sets the secret that the processes prove to know. It is never sent, and it is required
    /// unless all hosts are on loopback.
    pub fn secret(mut self, secret: impl Into<Vec<u8>>) -> Self {
        self.secret = secret.into();
        self
    }

    /// Sets how long to wait for a process to come, or for a sign of life from it. The default
    /// is 30 seconds.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout.clamp(Duration::from_millis(10), Duration::from_secs(365 * 86_400));
        self
    }

    /// Describes whatever else the processes must share. They refuse to run unless theirs match.
    /// The store, the version and the executor's settings are compared in any case.
    pub fn job(mut self, description: impl Into<String>) -> Self {
        self.job = description.into();
        self
    }

    /// Lets `token` stop the waiting for other processes.
    pub fn cancel_with(mut self, token: CancelToken) -> Self {
        self.cancel = token;
        self
    }

    pub(crate) fn name(&self, rank: usize) -> String {
        format!("process {rank} ({})", self.hosts[rank])
    }

    pub(crate) fn addresses(&self) -> Result<Vec<SocketAddr>> {
        let (rank, count) = (self.rank, self.hosts.len());
        if rank >= count {
            return Err(Error::cluster(
                ClusterFault::Setup,
                format!(
                    "there is no rank {rank} among {count} hosts; ranks count from 0, one for each host"
                ),
            ));
        }
        let resolve = |host: &String| {
            let found = host.to_socket_addrs().map(|all| all.min_by_key(SocketAddr::is_ipv6));
            match found {
                Ok(Some(address)) if address.ip().is_unspecified() => {
                    Err(format!("{host} means every address; name one").into())
                }
                Ok(Some(address)) if !address.ip().is_loopback() && self.secret.is_empty() => {
                    Err(message!(
                        "{} is beyond loopback, so a shared secret is required; give `secret`",
                        host
                    ))
                }
                Ok(Some(address)) => Ok(address),
                _ => Err(format!("cannot resolve {host}; fix it in the hosts file").into()),
            }
        };
        self.hosts
            .iter()
            .map(resolve)
            .collect::<Result<Vec<_>, _>>()
            .and_then(|addresses| self.check_reachable(&addresses).map(|()| addresses))
            .map_err(|problem: Message| Error::cluster(ClusterFault::Setup, problem))
    }

    /// Debian resolves a machine's own name to 127.0.1.1, where no other machine can call it. Only
    /// the processes of a higher rank call this one.
    fn check_reachable(&self, addresses: &[SocketAddr]) -> Result<(), Message> {
        let (host, own) = (&self.hosts[self.rank], addresses[self.rank].ip());
        let is_meant = host.parse::<SocketAddr>().is_ok() || host.starts_with("localhost:");
        match (self.rank..addresses.len()).find(|&rank| !addresses[rank].ip().is_loopback()) {
            Some(caller) if own.is_loopback() && !is_meant => Err(format!(
                "{host} resolves to the loopback address {own} on this machine, where {} cannot reach it; write its network address in the hosts file, or correct /etc/hosts",
                self.name(caller)
            )
            .into()),
            _ => Ok(()),
        }
    }
}

/// Leaves out the secret.
impl std::fmt::Debug for Config {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Config")
            .field("hosts", &self.hosts)
            .field("rank", &self.rank)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::{Config, launched_rank};

    #[test]
    fn rank_and_size_come_from_the_innermost_launcher() {
        let rank = |hosts, variables: &[(&str, usize)]| {
            launched_rank(hosts, |name| variables.iter().find(|it| it.0 == name).map(|it| it.1))
                .map_err(|it| it.to_string())
        };
        let nested =
            [("PMIX_RANK", 0), ("SLURM_STEP_NUM_TASKS", 2), ("PMI_RANK", 3), ("PMI_SIZE", 4)];
        assert_eq!(rank(4, &nested), Ok(3));
        assert!(rank(5, &nested).unwrap_err().contains("4 processes (PMI_SIZE)"));
        assert_eq!(rank(4, &[("PMIX_RANK", 1)]), Ok(1));
        assert!(rank(4, &[]).unwrap_err().contains("no rank"));
    }

    /// Nothing is resolved or called.
    #[test]
    fn an_own_name_on_loopback_is_refused_if_another_machine_must_call_it() {
        let check = |hosts: [&str; 2], rank, addresses: [&str; 2]| {
            Config::new(hosts, rank).check_reachable(&addresses.map(|it| it.parse().unwrap()))
        };
        let (names, own, other) = (["a:1", "b:1"], "127.0.1.1:1", "192.0.2.1:1");
        let problem = check(names, 0, [own, other]).unwrap_err().to_string();
        assert!(problem.contains("a:1 resolves to the loopback address 127.0.1.1"), "{problem}");
        assert!(check(names, 1, [other, own]).is_ok());
        assert!(check(names, 0, [own, own]).is_ok());
        assert!(check([own, "b:1"], 0, [own, other]).is_ok());
    }

    /// Only parses the addresses, which are those set aside for documentation.
    #[test]
    fn beyond_loopback_a_secret_is_required() {
        let config = Config::new(["127.0.0.1:7100", "192.0.2.1:7100"], 0);
        assert!(
            config
                .addresses()
                .unwrap_err()
                .to_string()
                .contains("192.0.2.1:7100 is beyond loopback")
        );
        assert_eq!(config.secret("s").addresses().unwrap().len(), 2);
        assert!(Config::new(["0.0.0.0:7100"], 0).secret("s").addresses().is_err());
    }
}
