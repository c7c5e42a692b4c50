//! Connecting every process to every other. Each calls those below it and answers those above.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::mpsc::{Sender, channel};
use std::thread;
use std::time::{Duration, Instant};

use dgraph_core::{ClusterFault, Error, Message, Result, message};

use crate::Config;
use crate::handshake::{self, Purpose};

const POLL: Duration = Duration::from_millis(2);
/// How long one read of a handshake may take. Each has its own thread, so a silent stranger
/// holds up nobody.
const HANDSHAKE: Duration = Duration::from_secs(5);

/// The connections to one process, by [`Purpose`].
pub type Pair = [TcpStream; 2];

type Arrival = io::Result<(usize, Purpose, TcpStream)>;

/// The connections to each process, with none for this one.
pub fn connect(config: &Config, addresses: &[SocketAddr]) -> Result<Vec<Option<Pair>>> {
    let (own, deadline) = (config.rank, Instant::now() + config.timeout);
    if addresses.len() == 1 {
        return Ok(vec![None]);
    }
    let listener =
        TcpListener::bind(addresses[own]).and_then(|it| it.set_nonblocking(true).map(|()| it));
    let listener = listener.map_err(|error| {
        let name = config.name(own);
        Error::cluster(ClusterFault::Setup, format!(
            "{name} cannot listen on its address ({error}); check its rank, or pick another port"
        ))
    })?;
    let ((arrive, arrivals), shared) = (channel::<Arrival>(), Arc::new(config.clone()));
    for (callee, &address) in addresses[..own].iter().enumerate() {
        for purpose in [Purpose::Data, Purpose::Watch] {
            let (config, arrive) = (shared.clone(), arrive.clone());
            thread::spawn(move || {
                keep_calling(&config, callee, address, purpose, deadline, &arrive)
            });
        }
    }

    let mut found: Vec<[Option<TcpStream>; 2]> = addresses.iter().map(|_| [None, None]).collect();
    let mut refusals = false;
    loop {
        let missing =
            (0..found.len()).filter(|&rank| rank != own && found[rank].iter().any(Option::is_none));
        let missing: Vec<_> = missing.map(|rank| config.name(rank)).collect();
        if missing.is_empty() {
            return Ok(found
                .into_iter()
                .map(|[data, watch]| data.zip(watch).map(Pair::from))
                .collect());
        } else if config.cancel.is_cancelled() {
            return Err(Error::Cancelled);
        } else if Instant::now() >= deadline {
            let remedy = match refusals {
                true => {
                    "a handshake was refused, so give all processes the same secret and the same hosts file".into()
                }
                false => message!("start it, or wait longer with `timeout`"),
            };
            let fault = if refusals { ClusterFault::Mismatch } else { ClusterFault::Lost };
            return Err(Error::cluster(
                fault,
                Message::from(format!(
                    "{} did not join within {:?}; ",
                    missing.join(", "),
                    config.timeout
                )) + remedy,
            ));
        }
        for stream in listener.incoming().map_while(io::Result::ok).take(64) {
            let (config, arrive) = (shared.clone(), arrive.clone());
            // If no thread can be had, the connection drops and a true peer calls again.
            let _ = thread::Builder::new().spawn(move || {
                let answered = prepare(&stream).and_then(|()| handshake::answer(&config, &stream));
                arrive.send(answered.map(|(rank, purpose)| (rank, purpose, stream)))
            });
        }
        for arrival in arrivals.recv_timeout(POLL).into_iter().chain(arrivals.try_iter()) {
            match arrival {
                Ok((rank, purpose, stream)) if rank != own && rank < found.len() => {
                    found[rank][purpose as usize].get_or_insert(stream);
                }
                Ok(_) => {}
                Err(error) => refusals |= error.kind() == ErrorKind::PermissionDenied,
            }
        }
    }
}

fn keep_calling(
    config: &Config,
    callee: usize,
    address: SocketAddr,
    purpose: Purpose,
    deadline: Instant,
    arrive: &Sender<Arrival>,
) {
    let mut pause = POLL;
    while Instant::now() < deadline {
        let called = TcpStream::connect_timeout(&address, HANDSHAKE).and_then(|stream| {
            prepare(&stream)?;
            handshake::call(config, &stream, callee, purpose).map(|()| (callee, purpose, stream))
        });
        let done = called.is_ok();
        if arrive.send(called).is_err() || done {
            return;
        }
        thread::sleep(pause);
        pause = (2 * pause).min(Duration::from_millis(100));
    }
}

fn prepare(stream: &TcpStream) -> io::Result<()> {
    stream.set_nonblocking(false)?;
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(HANDSHAKE))
}
