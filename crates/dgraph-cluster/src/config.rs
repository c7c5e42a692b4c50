use std::net::{SocketAddr, ToSocketAddrs};
use std::path::Path;
use std::time::Duration;

use dgraph_core::{CancelToken, ClusterFault, Error, Message, Result, message};

/// Where Open MPI, MPICH and its kin, and Slurm put a process's rank, innermost launcher first.
const RANK_VARIABLES: [&str; 5] =
    ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "SLURM_PROCID"];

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
        let launched =
            || RANK_VARIABLES.iter().find_map(|name| std::env::var(name).ok()?.parse().ok());
        let missing = || {
            Error::cluster(
                ClusterFault::Setup,
                message!("this process has no rank; give `rank`, or start it with mpirun or srun"),
            )
        };
        Ok(Self::new(hosts, rank.or_else(launched).ok_or_else(missing)?))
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
            .collect::<Result<_, _>>()
            .map_err(|problem: Message| Error::cluster(ClusterFault::Setup, problem))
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
    use super::Config;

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
