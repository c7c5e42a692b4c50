//! The timely dataflow that carries the rounds.
//!
//! A round is one timestamp. Each process puts in its messages, `exchange` routes them, and the
//! probe passes the timestamp once every message of it has arrived.

use std::cell::RefCell;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use serde_bytes::ByteBuf;
use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::allocator::zero_copy::stream::Stream;
use timely::communication::{Allocator, Hooks};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::{Exchange, Input, Operator, Probe};
use timely::dataflow::{InputHandle, ProbeHandle};
use timely::worker::{Config, Worker};

use dgraph_core::ClusterFault;

use crate::watch::Watch;

/// One message for, or from, each process.
pub type Round = Vec<Vec<u8>>;

/// The round, the receiver, the sender, and the bytes.
type Parcel = (u64, u32, u32, ByteBuf);

/// Runs this process's worker until `requests` closes or a process is lost.
pub fn serve(
    rank: usize,
    wires: Vec<Option<Wire>>,
    watch: &Watch,
    requests: &Receiver<Round>,
    replies: &Sender<Round>,
) -> io::Result<()> {
    let (size, hooks) = (wires.len(), Hooks::default());
    let local = ProcessBuilder::new_typed_vector(1, hooks.refill.clone(), hooks.spill.clone());
    let (mut builders, threads) = initialize_networking_from_sockets(local, wires, rank, 1, hooks)?;
    // Without a clock, a waiting worker spins instead of parking.
    let (allocator, clock) = (Allocator::Tcp(builders.remove(0).build()), Some(Instant::now()));
    let mut worker = Worker::new(Config::default(), allocator, clock);

    let (mut input, probe) = (InputHandle::new(), ProbeHandle::new());
    let inbox: Rc<RefCell<Vec<Parcel>>> = Rc::default();
    let arrived = inbox.clone();
    worker.dataflow::<u64, _, _>(|scope| {
        scope
            .input_from(&mut input)
            .container::<Vec<Parcel>>()
            .exchange(|parcel| parcel.1.into())
            .unary::<CapacityContainerBuilder<Vec<()>>, _, _, _>(Pipeline, "inbox", |_, _| {
                move |input, _| input.for_each(|_, parcels| arrived.borrow_mut().append(parcels))
            })
            .probe_with(&probe);
    });

    let mut step_while = |busy: &dyn Fn(&Worker) -> bool| {
        while busy(&worker) && watch.check().is_ok() {
            worker.step_or_park(Some(Duration::from_millis(20)));
        }
    };
    let mut round = 0;
    while watch.check().is_ok() {
        let messages = match requests.recv_timeout(Duration::from_millis(200)) {
            Ok(messages) => messages,
            Err(RecvTimeoutError::Timeout) => continue,
            Err(RecvTimeoutError::Disconnected) => break,
        };
        (0..)
            .zip(messages)
            .for_each(|(to, bytes)| input.send((round, to, rank as u32, ByteBuf::from(bytes))));
        input.advance_to(round + 1);
        step_while(&|_| probe.less_than(&(round + 1)));
        // A quicker process may have sent its next round already.
        let mut parcels: Vec<Parcel> =
            inbox.borrow_mut().extract_if(.., |parcel| parcel.0 == round).collect();
        parcels.sort_by_key(|parcel| parcel.2);
        if parcels.len() != size {
            watch.abort(
                ClusterFault::Mismatch,
                format!(
                    "{} left before the run was over; run the same program on all",
                    watch.departed().unwrap_or("a process")
                ),
            );
        } else if replies
            .send(parcels.into_iter().map(|parcel| parcel.3.into_vec()).collect())
            .is_err()
        {
            break;
        }
        round += 1;
    }
    drop(input);
    step_while(&Worker::has_dataflows);
    if watch.check().is_err() {
        // Taking timely down waits for the peers, and panics over one that is gone.
        std::mem::forget((worker, threads));
    }
    Ok(())
}

/// A connection for timely, which would panic if it saw one fail.
pub struct Wire {
    pub stream: TcpStream,
    pub peer: String,
    pub watch: Arc<Watch>,
    pub bytes_sent: Arc<AtomicU64>,
    /// Set once this process has closed its input, before which no connection may end.
    pub closing: Arc<AtomicBool>,
    /// How many zeros were read last. Timely ends a connection with a header of zeros.
    pub zeros_read: usize,
}

impl Wire {
    /// Keeps the thread from returning into timely. The watch usually knows the cause by now.
    fn broken(&self) -> ! {
        std::thread::sleep(Duration::from_millis(500));
        self.watch.abort(
            ClusterFault::Lost,
            format!("the connection to {} broke; check the network and run again", self.peer),
        );
        loop {
            std::thread::park();
        }
    }
}

/// The size of timely's message header.
const HEADER_LEN: usize = 48;

impl Read for Wire {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.stream.read(buffer) {
                Ok(0) if self.zeros_read < HEADER_LEN || !self.closing.load(Relaxed) => {
                    self.broken()
                }
                Ok(len) => {
                    let zeros = buffer[..len]
                        .iter()
                        .rev()
                        .take(HEADER_LEN)
                        .take_while(|&&byte| byte == 0)
                        .count();
                    self.zeros_read = zeros + if zeros == len { self.zeros_read } else { 0 };
                    return Ok(len);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(_) => self.broken(),
            }
        }
    }
}

impl Write for Wire {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream.write_all(bytes).unwrap_or_else(|_| self.broken());
        self.bytes_sent.fetch_add(bytes.len() as u64, Relaxed);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Wire {
    fn try_clone(&self) -> io::Result<Self> {
        let (peer, watch, bytes_sent) =
            (self.peer.clone(), self.watch.clone(), self.bytes_sent.clone());
        Ok(Self {
            stream: self.stream.try_clone()?,
            peer,
            watch,
            bytes_sent,
            closing: self.closing.clone(),
            zeros_read: 0,
        })
    }

    fn set_nonblocking(&self, nonblocking: bool) -> io::Result<()> {
        self.stream.set_nonblocking(nonblocking)
    }

    fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        self.stream.shutdown(how).or(Ok(()))
    }
}
