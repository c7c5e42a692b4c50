//! Noticing that a process has died, stalled or given up.
//!
//! Each pair of processes has a connection for this alone, served by a thread of its own, so that
//! a long computation does not look like a stall.

use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use dgraph_core::{ClusterFault, Error, Message, Result, message};

use crate::Config;

const ALIVE: u8 = 0;
const GOODBYE: u8 = 1;
/// Plus the fault's place in `FAULTS`. Then comes the reason: its length in two bytes, and its bytes.
const ABORT: u8 = 2;
const FAULTS: [ClusterFault; 3] =
    [ClusterFault::Failed, ClusterFault::Lost, ClusterFault::Mismatch];

#[derive(Debug)]
pub struct Watch {
    /// The first thing that went wrong, here or elsewhere.
    fault: OnceLock<(ClusterFault, Message)>,
    left: AtomicBool,
    /// A process that has said goodbye, and will take part in no further round.
    departed: OnceLock<String>,
    outgoing: Mutex<Vec<TcpStream>>,
}

impl Watch {
    pub fn start(config: &Config, streams: Vec<(usize, TcpStream)>) -> std::io::Result<Arc<Self>> {
        let outgoing =
            Mutex::new(streams.iter().map(|(_, it)| it.try_clone()).collect::<Result<_, _>>()?);
        let watch = Arc::new(Self {
            fault: OnceLock::new(),
            left: false.into(),
            departed: OnceLock::new(),
            outgoing,
        });
        for (rank, stream) in streams {
            let (watch, name, timeout) = (watch.clone(), config.name(rank), config.timeout);
            stream.set_read_timeout(Some(beat(timeout)))?;
            stream.set_write_timeout(Some(beat(timeout)))?;
            std::thread::Builder::new().spawn(move || watch.follow(&stream, &name, timeout))?;
        }
        Ok(watch)
    }

    pub fn check(&self) -> Result<()> {
        self.fault
            .get()
            .map_or(Ok(()), |(fault, reason)| Err(Error::cluster(*fault, reason.clone())))
    }

    pub fn departed(&self) -> Option<&str> {
        self.departed.get().map(String::as_str)
    }

    /// Ends the run everywhere. The others pass on the same reason, so all name the same culprit.
    pub fn abort(&self, fault: ClusterFault, reason: impl Into<Message>) {
        let mut streams = self.outgoing.lock().unwrap_or_else(PoisonError::into_inner);
        if self.fault.get().is_none() {
            let reason = reason.into();
            let text = encode(&reason);
            let kind = ABORT + FAULTS.iter().position(|&it| it == fault).unwrap_or(0) as u8;
            let message = [&[kind][..], &(text.len() as u16).to_le_bytes(), &text].concat();
            streams.iter_mut().for_each(|stream| _ = stream.write_all(&message));
            // Only now, as this process may exit as soon as it sees the fault.
            self.fault.get_or_init(|| (fault, reason));
        }
    }

    /// Tells the others that the connections are about to close for no bad reason.
    pub fn leave(&self) {
        self.left.store(true, Relaxed);
        let mut streams = self.outgoing.lock().unwrap_or_else(PoisonError::into_inner);
        streams.iter_mut().for_each(|stream| _ = stream.write_all(&[GOODBYE]));
    }

    fn follow(&self, mut stream: &TcpStream, name: &str, timeout: Duration) {
        let (mut heard, mut told) = (Instant::now(), Instant::now());
        while self.fault.get().is_none() && !self.left.load(Relaxed) {
            if told.elapsed() >= beat(timeout) {
                let _no_message_is_cut = self.outgoing.lock();
                let _ = stream.write_all(&[ALIVE]);
                told = Instant::now();
            }
            let mut kind = [0];
            match stream.read(&mut kind).map(|len| (len, kind[0])) {
                Ok((1, ALIVE)) => heard = Instant::now(),
                Ok((1, GOODBYE)) => return drop(self.departed.set(name.to_owned())),
                Ok((1, kind)) => self.abort(
                    FAULTS.get(usize::from(kind - ABORT)).copied().unwrap_or(ClusterFault::Failed),
                    read_reason(stream)
                        .unwrap_or_else(|| format!("{name} gave up; see its own message").into()),
                ),
                Err(error)
                    if matches!(
                        error.kind(),
                        ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted
                    ) =>
                {
                    if heard.elapsed() > timeout {
                        self.abort(
                            ClusterFault::Lost,
                            message!(
                                "{} has given no sign of life for {}; check it, or raise `timeout`",
                                name,
                                format_args!("{timeout:?}")
                            ),
                        );
                    }
                }
                _ => self.abort(
                    ClusterFault::Lost,
                    format!(
                        "{name} died, or its connection broke; check its machine and run again"
                    ),
                ),
            }
        }
    }
}

/// The time between signs of life. Capped, so that a peer with a shorter timeout gets enough.
fn beat(timeout: Duration) -> Duration {
    (timeout / 8).min(Duration::from_millis(200))
}

/// A reason that is too long for the wire is cut short.
fn encode(reason: &Message) -> Vec<u8> {
    let bytes = |reason: &Message| bincode::serialize(reason).unwrap_or_default();
    let cut = || bytes(&reason.to_string().chars().take(4000).collect::<String>().into());
    Some(bytes(reason)).filter(|it| it.len() <= u16::MAX.into()).unwrap_or_else(cut)
}

fn read_reason(mut stream: &TcpStream) -> Option<Message> {
    let mut len = [0; 2];
    stream.read_exact(&mut len).ok()?;
    let mut text = vec![0; u16::from_le_bytes(len).into()];
    stream.read_exact(&mut text).ok()?;
    bincode::deserialize(&text).ok()
}
