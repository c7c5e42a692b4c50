use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use dgraph_core::internal::Transport;
use dgraph_core::{ClusterFault, Error, Executor, Result, Run, SccDagApp};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Config;
use crate::agreement::Terms;
use crate::dataflow::{self, Round, Wire};
use crate::mesh::{self, Pair};
use crate::watch::Watch;

/// This process's membership of a cluster, from [`Config::connect`].
///
/// All processes must make the same calls on it in the same order. After an error it is of no
/// further use: the others have been told to stop.
#[derive(Debug)]
pub struct Cluster {
    transport: Arc<TimelyTransport>,
    stats: Mutex<Stats>,
}

/// What the runs of a [`Cluster`] have cost so far.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// The times that all processes waited for each other.
    pub rounds: u64,
    /// By rank.
    pub processes: Vec<ProcessStats>,
}

/// One process's part in [`Stats`].
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ProcessStats {
    /// The edges it visited, each counted every time.
    pub edges_scanned: u64,
    /// The bytes it wrote to the network.
    pub bytes_sent: u64,
}

impl Config {
    /// Listens on this process's own address, and waits until all others are connected.
    ///
    /// # Errors
    /// [`Error::Cluster`] names the process that did not come.
    pub fn connect(&self) -> Result<Cluster> {
        Cluster::start(self, mesh::connect(self, &self.addresses()?)?)
    }
}

impl Cluster {
    fn start(config: &Config, pairs: Vec<Option<Pair>>) -> Result<Self> {
        let transport = TimelyTransport::start(config, pairs);
        let transport = transport.map_err(|error| {
            Error::cluster(ClusterFault::Setup, format!("cannot set up the connections: {error}"))
        })?;
        Ok(Self { transport: Arc::new(transport), stats: Mutex::default() })
    }

    /// This process's number. Process 0 gets the results.
    pub fn rank(&self) -> usize {
        self.transport.rank()
    }

    /// Runs `app` with the other processes. Returns the run on process 0, and `None` elsewhere.
    ///
    /// Of the app, only the type and the flow can be compared between the processes. If it has
    /// options, use [`run_compared`](Self::run_compared) or describe them with [`Config::job`].
    ///
    /// # Errors
    /// Those of [`Executor::run`], and [`Error::Cluster`] if a process is lost, fails, or has
    /// another store, type of app or setting of the executor.
    pub fn run<A>(&self, executor: &Executor<'_>, app: &A) -> Result<Option<Run<A::Value>>>
    where
        A: SccDagApp<Value: Serialize + DeserializeOwned>,
    {
        let what = format!("{} {:?}", std::any::type_name::<A>(), app.flow());
        self.share(executor, &what, |executor| executor.run_distributed(app))
    }

    /// Like [`run`](Self::run), but also refuses to run unless `app` shows the same [`Debug`] text
    /// on every process. A derived `Debug` thus compares all of its options.
    pub fn run_compared<A>(&self, executor: &Executor<'_>, app: &A) -> Result<Option<Run<A::Value>>>
    where
        A: SccDagApp<Value: Serialize + DeserializeOwned> + std::fmt::Debug,
    {
        self.run_with(executor, app, |app, executor| executor.run_distributed(app))
    }

    /// Runs an algorithm of `dgraph-apps` with the other processes, as in
    /// `cluster.run_with(&executor, &PageRank::new(), PageRank::run)`, or paths or sums, as in
    /// `cluster.run_with(&executor, &app, |app, executor| executor.run_sum(app))`. Its type and its
    /// [`Debug`] text must be the same on all. Returns its outcome on process 0, and `None` elsewhere.
    pub fn run_with<'g, A: std::fmt::Debug, T, E>(
        &self,
        executor: &Executor<'g>,
        algorithm: &A,
        run: impl FnOnce(&A, &Executor<'g>) -> Result<T, E>,
    ) -> Result<Option<T>, E>
    where
        E: From<Error> + std::fmt::Display,
    {
        let what = format!("{algorithm:?} of type {}", std::any::type_name::<A>());
        self.share(executor, &what, |executor| run(algorithm, executor))
    }

    /// The cost of the runs that have finished.
    pub fn stats(&self) -> Stats {
        self.stats.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn share<'g, T, E>(
        &self,
        executor: &Executor<'g>,
        what: &str,
        run: impl FnOnce(&Executor<'g>) -> Result<T, E>,
    ) -> Result<Option<T>, E>
    where
        E: From<Error> + std::fmt::Display,
    {
        self.agree(executor, what)?;
        let outcome =
            run(&executor.clone().linked(self.transport.clone())).inspect_err(|error| {
                self.transport.watch.abort(
                    ClusterFault::Failed,
                    format!("{} failed: {error}", self.transport.config.name(self.rank())),
                );
            })?;
        let own = [&self.transport.edges_scanned, &self.transport.bytes_sent]
            .map(|it| it.load(Relaxed).to_le_bytes());
        let parse = |message: Vec<u8>| {
            let field =
                |at: usize| message.as_chunks().0.get(at).copied().map_or(0, u64::from_le_bytes);
            ProcessStats { edges_scanned: field(0), bytes_sent: field(1) }
        };
        let processes = self.transport.tell(own.concat())?.into_iter().map(parse).collect();
        *self.stats.lock().unwrap_or_else(PoisonError::into_inner) =
            Stats { rounds: self.transport.rounds.load(Relaxed), processes };
        Ok((self.rank() == 0).then_some(outcome))
    }

    /// Fails on every process unless all are about to do the same.
    fn agree(&self, executor: &Executor<'_>, what: &str) -> Result<()> {
        let config = &self.transport.config;
        let own = Terms::new(executor, what, &config.job).to_bytes();
        let all = self.transport.tell(own)?;
        let Some(odd) = all.iter().position(|other| *other != all[0]) else { return Ok(()) };
        let (what, [theirs, first]) = Terms::difference(&all[odd], &all[0]);
        let (odd, zero) = (config.name(odd), config.name(0));
        let problem = format!(
            "{odd} has another {what} than {zero}: `{theirs}` against `{first}`; make them the same"
        );
        self.transport.watch.abort(ClusterFault::Mismatch, &*problem);
        Err(Error::cluster(ClusterFault::Mismatch, problem))
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let TimelyTransport { watch, config, closing, channel, .. } = &*self.transport;
        if std::thread::panicking() {
            watch.abort(
                ClusterFault::Failed,
                format!("{} panicked; see its own message", config.name(config.rank)),
            );
        }
        closing.store(true, Relaxed);
        if let Some((requests, replies)) =
            channel.lock().unwrap_or_else(PoisonError::into_inner).take()
        {
            drop(requests);
            // The worker ends when all have closed their input, or one is lost.
            while watch.check().is_ok()
                && replies.recv_timeout(POLL) != Err(RecvTimeoutError::Disconnected)
            {}
        }
        watch.leave();
    }
}

/// How long the solver waits for a round before it sleeps. Woken, it is often put on the core of the thread
/// that woke it, and then shares that with another solver while its own is idle.
const AWAKE: Duration = Duration::from_millis(10);
const POLL: Duration = Duration::from_millis(20);

/// The executor's end of the thread that runs the dataflow.
#[derive(Debug)]
struct TimelyTransport {
    config: Config,
    watch: Arc<Watch>,
    channel: Mutex<Option<(Sender<Round>, Receiver<Round>)>>,
    closing: Arc<AtomicBool>,
    rounds: AtomicU64,
    edges_scanned: Arc<AtomicU64>,
    bytes_sent: Arc<AtomicU64>,
}

impl TimelyTransport {
    fn start(config: &Config, pairs: Vec<Option<Pair>>) -> std::io::Result<Self> {
        let (data, watched): (Vec<_>, Vec<_>) =
            pairs.into_iter().map(|pair| pair.map(<(_, _)>::from).unzip()).unzip();
        let watch = Watch::start(
            config,
            watched.into_iter().enumerate().filter_map(|(rank, it)| Some((rank, it?))).collect(),
        )?;
        let (bytes_sent, closing): (Arc<AtomicU64>, Arc<AtomicBool>) = Default::default();
        data.iter().flatten().try_for_each(|stream| stream.set_read_timeout(None))?;
        let wire = |(rank, stream): (usize, Option<_>)| {
            let (watch, bytes_sent, closing) = (watch.clone(), bytes_sent.clone(), closing.clone());
            Some(Wire {
                stream: stream?,
                peer: config.name(rank),
                watch,
                bytes_sent,
                closing,
                zeros_read: 0,
            })
        };
        let wires = data.into_iter().enumerate().map(wire).collect();
        let ((request, requests), (reply, replies)) = (channel(), channel());
        let (rank, name, shared) = (config.rank, config.name(config.rank), watch.clone());
        std::thread::Builder::new().spawn(move || {
            if let Err(error) = dataflow::serve(rank, wires, &shared, &requests, &reply) {
                shared.abort(
                    ClusterFault::Failed,
                    format!("{name} cannot start its dataflow: {error}"),
                );
            }
        })?;
        let (config, channel) = (config.clone(), Mutex::new(Some((request, replies))));
        Ok(Self {
            config,
            watch,
            channel,
            closing,
            rounds: 0.into(),
            edges_scanned: Arc::default(),
            bytes_sent,
        })
    }

    /// A whole round, in which all get the same `message`.
    fn tell(&self, message: Vec<u8>) -> Result<Round> {
        self.send(vec![message; self.size()]).and_then(|()| self.receive())
    }

    fn closed(&self) -> Error {
        let closed = || Error::cluster(ClusterFault::Lost, "the cluster has been closed");
        self.check().err().unwrap_or_else(closed)
    }
}

impl Transport for TimelyTransport {
    fn rank(&self) -> usize {
        self.config.rank
    }

    fn size(&self) -> usize {
        self.config.hosts.len()
    }

    fn send(&self, messages: Round) -> Result<()> {
        let channel = self.channel.lock().unwrap_or_else(PoisonError::into_inner);
        let (requests, _) = channel.as_ref().ok_or_else(|| self.closed())?;
        requests.send(messages).map_err(|_| self.closed())
    }

    fn receive(&self) -> Result<Round> {
        let channel = self.channel.lock().unwrap_or_else(PoisonError::into_inner);
        let (_, replies) = channel.as_ref().ok_or_else(|| self.closed())?;
        self.rounds.fetch_add(1, Relaxed);
        let started = Instant::now();
        while started.elapsed() < AWAKE {
            match replies.try_recv() {
                Ok(round) => return Ok(round),
                Err(_) => std::thread::yield_now(),
            }
        }
        loop {
            match replies.recv_timeout(POLL) {
                Ok(round) => return Ok(round),
                Err(RecvTimeoutError::Timeout) if self.config.cancel.is_cancelled() => {
                    self.watch.abort(
                        ClusterFault::Failed,
                        format!("{} was interrupted", self.config.name(self.rank())),
                    );
                    return Err(Error::Cancelled);
                }
                Err(RecvTimeoutError::Timeout) => self.check()?,
                Err(RecvTimeoutError::Disconnected) => return Err(self.closed()),
            }
        }
    }

    fn check(&self) -> Result<()> {
        self.watch.check()
    }

    fn count_edges(&self, edges: u64) {
        self.edges_scanned.fetch_add(edges, Relaxed);
    }
}
