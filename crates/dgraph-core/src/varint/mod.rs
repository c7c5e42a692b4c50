//! Neighbour lists as base-128 varints of their gaps.
//!
//! The first varint of a list is the zigzag-coded difference from the vertex that owns it,
//! modulo 2^32. Each later one is the gap to the neighbour before.

mod scalar;
#[cfg(target_arch = "x86_64")]
mod x86;

use self::scalar::portable;
pub use self::scalar::{BLOCK, Buffer, Cursor, unzigzag, word_at};

/// The way of decoding that suits this processor.
#[derive(Clone, Copy, Debug)]
pub enum Decoder {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Vector(x86::Vector),
}

impl Decoder {
    /// Every decoder that runs here, with its name, the fastest last.
    fn supported() -> Vec<(&'static str, Self)> {
        let all = [("portable", Self::Portable)].into_iter();
        #[cfg(target_arch = "x86_64")]
        let all = all.chain(x86::Vector::supported().map(|(name, it)| (name, Self::Vector(it))));
        all.collect()
    }

    /// The fastest decoder, unless `DGRAPH_DECODER` names another that runs here.
    pub fn detect() -> Self {
        let wanted = std::env::var("DGRAPH_DECODER").unwrap_or_default();
        let all = Self::supported();
        all.iter().find(|(name, _)| *name == wanted).or(all.last()).map_or(Self::Portable, |d| d.1)
    }

    /// Decodes the varints that end within the first `len` bytes of `data`, at most [`BLOCK`].
    /// Returns the neighbours, each capped at `limit`, and the bytes they took. `data` should go
    /// on for 16 bytes past `len`, as every store file does.
    #[inline(always)]
    pub fn decode<'b>(
        self,
        data: &[u8],
        len: usize,
        cursor: &mut Cursor,
        limit: u32,
        buffer: &'b mut Buffer,
    ) -> (&'b [u32], usize) {
        let len = len.min(BLOCK).min(data.len());
        match self {
            Self::Portable => portable(data, len, cursor, limit, buffer),
            #[cfg(target_arch = "x86_64")]
            Self::Vector(vector) => vector.decode(data, len, cursor, limit, buffer),
        }
    }

    /// Writes the running sums of the varints in the first `len` bytes of `data`, modulo 2^32, and
    /// returns their count. `out` has room for `len + 16`.
    pub fn running_sums(self, data: &[u8], len: usize, out: &mut [u32]) -> usize {
        let (mut cursor, mut count, mut at) = (Cursor { previous: 0, at_start: false }, 0, 0);
        while at < len {
            #[cfg(target_arch = "x86_64")]
            if let Self::Vector(vector) = self {
                let rest = data.get(at..).unwrap_or_default();
                let done = vector.decode_stretch(rest, len - at, &mut cursor, &mut out[count..]);
                (count, at) = (count + done.0, at + done.1);
            }
            // Far enough to pass the long varint that stopped the vectors.
            let stop = len.min(at + 64);
            while at < stop {
                let (sum, taken) = cursor.step(word_at(data, at));
                out[count] = sum;
                (count, at) = (count + 1, at + taken);
            }
        }
        count
    }

    /// Runs `work` with the widest vectors that the compiler may use here.
    #[inline(always)]
    pub fn widen<T>(self, work: impl FnOnce() -> T) -> T {
        match self {
            Self::Portable => work(),
            #[cfg(target_arch = "x86_64")]
            Self::Vector(vector) => vector.widen(work),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::mem::MaybeUninit;

    use integer_encoding::VarInt;

    use super::*;

    fn decode_all(decoder: Decoder, bytes: &[u8], owner: u32, limit: u32) -> Vec<u32> {
        let padded = [bytes, &[0xff; 16]].concat();
        let (mut cursor, mut at, mut all) = (Cursor::new(owner), 0, Vec::new());
        let mut buffer = [MaybeUninit::uninit(); _];
        loop {
            let (block, taken) =
                decoder.decode(&padded[at..], bytes.len() - at, &mut cursor, limit, &mut buffer);
            all.extend_from_slice(block);
            at += taken;
            if taken == 0 {
                return all;
            }
        }
    }

    fn reference(mut bytes: &[u8], owner: u32) -> Vec<u32> {
        let Some((first, taken)) = i32::decode_var(bytes) else { return Vec::new() };
        let mut all = vec![owner.wrapping_add(first as u32)];
        bytes = &bytes[taken..];
        while let Some((gap, taken)) = u32::decode_var(bytes) {
            all.push(all[all.len() - 1] + gap);
            bytes = &bytes[taken..];
        }
        all
    }

    /// The comparisons below cover only what this processor runs, so this says what that is. It
    /// fails if a decoder is missing that the kernel's list of features, or `DGRAPH_TEST_DECODERS`,
    /// calls for.
    #[test]
    fn the_decoders_under_test_are_all_that_this_processor_has() {
        use std::io::Write;
        let ran: Vec<_> = Decoder::supported().into_iter().map(|(name, _)| name).collect();
        let mut absent = vec!["avx2", "avx512"];
        absent.retain(|name| !ran.contains(name));
        // Unlike `eprintln!`, this shows when the test passes too.
        writeln!(std::io::stderr(), "decoders compared: {ran:?}; not run here: {absent:?}")
            .unwrap();

        let cpu = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let has = |flags: &str| flags.split(' ').all(|it| cpu.split_whitespace().any(|w| w == it));
        let asked = std::env::var("DGRAPH_TEST_DECODERS").unwrap_or_default();
        let mut required: Vec<_> = asked.split_terminator(',').chain(["portable"]).collect();
        if cfg!(target_arch = "x86_64") && has("avx2 bmi2 abm popcnt") {
            required.push("avx2");
            required.extend(has("avx512f avx512bw avx512vbmi avx512_vbmi2").then_some("avx512"));
        }
        required.retain(|name| !ran.contains(name));
        assert_eq!(required, [""; 0], "these decoders were not compared");
    }

    #[test]
    fn every_decoder_returns_the_list_that_was_encoded() {
        let decoders = Decoder::supported();
        let mut rng = fastrand::Rng::with_seed(1);
        for case in 0..20_000 {
            let widest = rng.u32(1..=32);
            let mut next = rng.u32(..) >> rng.u32(..32);
            let mut list = Vec::new();
            for _ in 0..rng.usize(..if case % 8 == 0 { 900 } else { 24 }) {
                list.push(next);
                next = next.saturating_add(rng.u32(..) >> (32 - rng.u32(1..=widest)));
            }
            let owner = rng.u32(..) >> rng.u32(..32);
            let (mut cursor, mut bytes) = (Cursor::new(owner), Vec::new());
            for (word, len) in list.iter().map(|&neighbor| cursor.encode(neighbor)) {
                bytes.extend_from_slice(&word.to_le_bytes()[..len]);
            }
            assert_eq!(reference(&bytes, owner), list);
            for (name, decoder) in decoders.iter().copied() {
                assert_eq!(decode_all(decoder, &bytes, owner, u32::MAX), list, "{name} {case}");
            }
        }
    }

    #[test]
    fn every_decoder_gives_the_running_sums() {
        let decoders = Decoder::supported();
        let mut rng = fastrand::Rng::with_seed(3);
        for case in 0..5_000 {
            let widest = rng.u32(1..=32);
            let codes: Vec<u32> =
                (0..rng.usize(..600)).map(|_| rng.u32(..) >> (32 - rng.u32(1..=widest))).collect();
            let mut bytes: Vec<u8> = codes.iter().flat_map(|code| code.encode_var_vec()).collect();
            let len = bytes.len();
            bytes.extend([0xff; 16]);
            let add = |sum: &mut u32, code: &u32| {
                *sum = sum.wrapping_add(*code);
                Some(*sum)
            };
            let expected: Vec<u32> = codes.iter().scan(0, add).collect();
            for (name, decoder) in decoders.iter().copied() {
                let mut sums = vec![0; len + 16];
                let count = decoder.running_sums(&bytes, len, &mut sums);
                assert_eq!(sums[..count], expected, "{name} {case}");
            }
        }
    }

    #[test]
    #[cfg(target_arch = "x86_64")]
    fn a_length_that_would_wrap_decodes_nothing() {
        for (_, vector) in x86::Vector::supported() {
            let done =
                vector.decode_stretch(&[1; 32], usize::MAX, &mut Cursor::new(0), &mut [0; 32]);
            assert_eq!(done, (0, 0));
        }
    }

    #[test]
    fn arbitrary_bytes_decode_alike_and_within_the_limit() {
        let decoders = Decoder::supported();
        let mut rng = fastrand::Rng::with_seed(2);
        for case in 0..20_000 {
            let bytes: Vec<u8> = (0..rng.usize(..400)).map(|_| rng.u8(..) >> rng.u8(..2)).collect();
            let limit = rng.u32(..);
            let expected = decode_all(Decoder::Portable, &bytes, 7, limit);
            assert!(expected.iter().all(|&neighbor| neighbor <= limit));
            for (name, decoder) in decoders.iter().copied() {
                assert_eq!(decode_all(decoder, &bytes, 7, limit), expected, "{name} {case}");
            }
        }
    }
}
