//! How two processes prove to each other that they belong to one cluster.
//!
//! Each sends a fresh random number, and then an HMAC-SHA-256 under the secret of both numbers,
//! the hosts, both ranks and its role. So the secret never travels, and no proof works twice. The
//! caller proves itself first, so a stranger who connects gets nothing to guess the secret from.

use std::io::{self, Read, Write};
use std::net::TcpStream;

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use crate::Config;

const MAGIC: [u8; 8] = *b"DGRAPHC1";

/// What a connection is for. Each pair of processes has one of each.
#[derive(Clone, Copy)]
pub enum Purpose {
    Data,
    Watch,
}

/// The magic, the caller's rank, the purpose, and the caller's random number.
type Hello = [u8; 8 + 4 + 1 + 16];

fn proof(
    config: &Config,
    hello: &Hello,
    answer: &[u8; 16],
    callee: usize,
    role: u8,
) -> Hmac<Sha256> {
    let mac = Hmac::new_from_slice(&config.secret).expect("HMAC takes a key of any length");
    let hosts = config.hosts.join("\n");
    [&hello[..], answer, &(callee as u32).to_le_bytes(), &[role], hosts.as_bytes()]
        .iter()
        .fold(mac, Mac::chain_update)
}

fn receive<const N: usize>(mut stream: &TcpStream) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    stream.read_exact(&mut bytes).map(|()| bytes)
}

fn random() -> io::Result<[u8; 16]> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map(|()| bytes).map_err(|error| io::Error::other(error.to_string()))
}

/// The error when the other side speaks our protocol but its proof fails.
fn refused() -> io::Error {
    io::ErrorKind::PermissionDenied.into()
}

/// The side that connected to process `callee`.
pub fn call(
    config: &Config,
    mut stream: &TcpStream,
    callee: usize,
    purpose: Purpose,
) -> io::Result<()> {
    let parts =
        [&MAGIC[..], &(config.rank as u32).to_le_bytes(), &[purpose as u8], &random()?].concat();
    let hello: Hello = std::array::from_fn(|at| parts[at]);
    stream.write_all(&hello)?;
    let answer = receive(stream)?;
    stream.write_all(&proof(config, &hello, &answer, callee, 0).finalize().into_bytes())?;
    let theirs = receive::<32>(stream).map_err(|_| refused())?;
    proof(config, &hello, &answer, callee, 1).verify_slice(&theirs).map_err(|_| refused())
}

/// The side that accepted. Returns the caller's rank and purpose.
pub fn answer(config: &Config, mut stream: &TcpStream) -> io::Result<(usize, Purpose)> {
    let hello: Hello = receive(stream)?;
    if !hello.starts_with(&MAGIC) {
        return Err(io::ErrorKind::InvalidData.into());
    }
    let answer = random()?;
    stream.write_all(&answer)?;
    proof(config, &hello, &answer, config.rank, 0)
        .verify_slice(&receive::<32>(stream)?)
        .map_err(|_| refused())?;
    stream.write_all(&proof(config, &hello, &answer, config.rank, 1).finalize().into_bytes())?;
    let rank = u32::from_le_bytes([hello[8], hello[9], hello[10], hello[11]]);
    Ok((rank as usize, if hello[12] == 0 { Purpose::Data } else { Purpose::Watch }))
}
