//! The codes of a BV graph, read from a stream of bits that starts at each byte's highest.

use std::io::{self, Read};

/// How a natural number is written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Code {
    Unary,
    Gamma,
    Delta,
    /// With its shrinking factor, from 1 to [`MAX_ZETA`].
    Zeta(u32),
}

pub const MAX_ZETA: u32 = 16;
/// No count or gap of a graph with 32-bit vertices has as many bits.
const MAX_WIDTH: u64 = 36;
/// Stands for any wider number: it fails every check of range, and overflows no sum.
const TOO_LARGE: u64 = 1 << 56;
const BUFFER: usize = 1 << 16;

/// Reading never fails: past the end, or after an error, all bits are ones. That keeps checks out
/// of the inner loops, and the caller asks [`Self::is_past_end`] after each list.
pub struct Bits<R> {
    pub input: R,
    pub error: Option<io::Error>,
    buffer: Vec<u8>,
    /// The next bit of `buffer`.
    at: usize,
    /// The bytes that came before `buffer`.
    passed: u64,
    /// The length of the input in bytes, once it is known.
    len: Option<u64>,
}

impl<R: Read> Bits<R> {
    pub fn new(input: R) -> Self {
        Self { input, error: None, buffer: Vec::new(), at: 0, passed: 0, len: None }
    }

    /// How many bits have been read.
    pub fn position(&self) -> u64 {
        8 * self.passed + self.at as u64
    }

    pub fn is_past_end(&self) -> bool {
        self.len.is_some_and(|len| self.position() > 8 * len)
    }

    /// Whether only zeros are left, with which writers fill their last word.
    pub fn only_padding_is_left(&mut self) -> bool {
        self.unary();
        self.is_past_end()
    }

    /// At least the next 57 bits, from the highest down.
    #[inline(always)]
    fn peek(&mut self) -> u64 {
        loop {
            if let Some(word) = self.buffer[self.at / 8..].first_chunk() {
                return u64::from_be_bytes(*word) << (self.at % 8);
            }
            self.refill();
        }
    }

    #[cold]
    fn refill(&mut self) {
        self.buffer.drain(..self.at / 8);
        self.passed += (self.at / 8) as u64;
        self.at %= 8;
        if self.len.is_none() {
            match (&mut self.input).take(BUFFER as u64).read_to_end(&mut self.buffer) {
                Ok(BUFFER) => return,
                outcome => self.error = outcome.err(),
            }
            self.len = Some(self.passed + self.buffer.len() as u64);
        }
        self.buffer.extend([0xff; 64]);
    }

    /// The next `width` bits, which are at most 56.
    #[inline(always)]
    fn take(&mut self, width: u64) -> u64 {
        let value = self.peek() >> 1 >> (63 - width);
        self.at += width as usize;
        value
    }

    #[inline(always)]
    fn unary(&mut self) -> u64 {
        let mut passed = 0;
        loop {
            let zeros = self.peek().leading_zeros() as usize;
            if zeros < 56 {
                self.at += zeros + 1;
                return passed + zeros as u64;
            }
            self.at += 56;
            passed += 56;
        }
    }

    /// A number from 1 whose highest bit is left out, less 1.
    #[inline(always)]
    fn below_highest(&mut self, width: u64) -> u64 {
        if width > MAX_WIDTH { TOO_LARGE } else { (1 << width | self.take(width)) - 1 }
    }

    #[inline(always)]
    fn gamma(&mut self) -> u64 {
        let width = self.unary();
        self.below_highest(width)
    }

    /// Which power of `2^k` the number has reached, then the rest in a minimal binary code.
    #[inline(always)]
    fn zeta(&mut self, k: u64) -> u64 {
        let low = self.unary().saturating_mul(k);
        if low > MAX_WIDTH {
            return TOO_LARGE;
        }
        let (least, width) = (1 << low, low + k);
        let long = self.peek() >> (64 - width);
        let is_short = long >> 1 < least;
        self.at += width as usize - usize::from(is_short);
        (if is_short { (long >> 1) + least } else { long }) - 1
    }

    #[inline(always)]
    pub fn read(&mut self, code: Code) -> u64 {
        match code {
            Code::Unary => self.unary(),
            Code::Gamma => self.gamma(),
            Code::Delta => {
                let width = self.gamma();
                self.below_highest(width)
            }
            Code::Zeta(k) => self.zeta(k.into()),
        }
    }
}
