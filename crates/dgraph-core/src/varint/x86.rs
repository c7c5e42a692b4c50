//! Vector decoders. Both spread each varint over a 32-bit lane, join its 7-bit groups with two
//! multiply-adds, and turn gaps into neighbours with a prefix sum. A varint of five bytes does
//! not fit a lane, so decoding stops before it and the portable decoder takes over.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::scalar::{BLOCK, Buffer, Cursor, portable};
use crate::sys::prefetch;

/// Proof that the processor has the instructions of one decoder.
#[derive(Clone, Copy, Debug)]
pub struct Vector {
    avx512: bool,
}

impl Vector {
    pub fn supported() -> impl Iterator<Item = (&'static str, Self)> {
        let avx2 = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        let avx512 = avx2
            && is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("avx512vbmi2");
        let avx2 = avx2.then_some(("avx2", Self { avx512: false }));
        avx2.into_iter().chain(avx512.then_some(("avx512", Self { avx512: true })))
    }

    #[inline(always)]
    pub fn decode<'b>(
        self,
        data: &[u8],
        len: usize,
        cursor: &mut Cursor,
        limit: u32,
        buffer: &'b mut Buffer,
    ) -> (&'b [u32], usize) {
        if len <= BLOCK && len + 16 <= data.len() {
            let (from, to) = (data.as_ptr(), buffer.as_mut_ptr().cast());
            // SAFETY: `self` proves the features, and the lengths were just checked.
            let (count, taken) = unsafe {
                match self.avx512 && len > SHORT {
                    true => avx512(from, len, cursor, limit, to),
                    false => avx2(from, len, cursor, limit, to),
                }
            };
            if taken > 0 {
                // SAFETY: the decoders write the first `count` slots.
                return (unsafe { std::slice::from_raw_parts(to, count) }, taken);
            }
        }
        portable(data, len, cursor, limit, buffer)
    }

    /// Decodes from the first `len` bytes of `data` into `out` for as long as vectors can.
    /// Returns the count and the bytes taken.
    #[inline]
    pub fn decode_stretch(
        self,
        data: &[u8],
        len: usize,
        cursor: &mut Cursor,
        out: &mut [u32],
    ) -> (usize, usize) {
        if len.saturating_add(16) > data.len().min(out.len()) {
            return (0, 0);
        }
        let (from, to) = (data.as_ptr(), out.as_mut_ptr());
        // SAFETY: `self` proves the features, and the lengths were just checked.
        unsafe {
            match self.avx512 {
                true => avx512(from, len, cursor, u32::MAX, to),
                false => avx2(from, len, cursor, u32::MAX, to),
            }
        }
    }

    /// Runs `work`, which is compiled for AVX2 as far as it is inlined.
    #[inline(always)]
    pub fn widen<T>(self, work: impl FnOnce() -> T) -> T {
        #[target_feature(enable = "avx2,bmi2,popcnt")]
        fn with_features<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: `self` proves the features.
        unsafe { with_features(work) }
    }
}

/// Up to this many bytes, the narrow decoder is done before the wide one has filled its pipeline.
const SHORT: usize = 12;

/// How many bytes ahead the wide decoder prefetches. Long input is mostly part of a walk through
/// the file, which that decoder takes faster than the processor's own prefetching supplies it.
const AHEAD: usize = 4096;

/// Multipliers that join two 7-bit groups, then two 14-bit groups.
const JOIN_BYTES: i16 = 0x8001_u16 as i16;
const JOIN_PAIRS: i32 = 0x4000_0001;

/// Decodes up to 64 bytes a round, 16 varints at a time. Returns the count and the bytes taken.
///
/// # Safety
/// The features are present, `from` has `len` bytes, and `to` has room for `len + 16` values.
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi,avx512vbmi2,bmi2,lzcnt,popcnt")]
unsafe fn avx512(
    from: *const u8,
    len: usize,
    cursor: &mut Cursor,
    limit: u32,
    to: *mut u32,
) -> (usize, usize) {
    let lanes = _mm512_set_epi32(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
    let in_lane = _mm512_set1_epi32(0x0302_0100);
    let lane_of_byte = _mm512_mullo_epi32(lanes, _mm512_set1_epi32(0x0101_0101));
    let positions = _mm512_add_epi8(_mm512_slli_epi32::<2>(lane_of_byte), in_lane);
    let (zero, one) = (_mm512_setzero_si512(), _mm512_set1_epi32(1));
    let mut previous = _mm512_set1_epi32(cursor.previous as i32);
    let mut zigzag = u16::from(cursor.at_start);
    let (mut count, mut at) = (0, 0);
    while at < len {
        if len >= BLOCK {
            // SAFETY: `from` has `len` bytes.
            prefetch(unsafe { std::slice::from_raw_parts(from, len) }, at + AHEAD);
        }
        let present = _bzhi_u64(u64::MAX, (len - at).min(64) as u32);
        // SAFETY: the mask keeps the load within `len`.
        let bytes = unsafe { _mm512_maskz_loadu_epi8(present, from.add(at).cast()) };
        let more = _mm512_movepi8_mask(bytes);
        let ends = !more & present;
        let two = more & (more >> 1);
        if ends == 0 || two & (two >> 2) != 0 {
            break;
        }
        let groups = _mm512_and_si512(bytes, _mm512_set1_epi8(0x7f));
        let firsts = _mm512_maskz_compress_epi8((ends << 1) | 1, positions);
        let lasts = _mm512_maskz_compress_epi8(ends, positions);
        let (mut left, mut varints) = (ends.count_ones(), lane_of_byte);
        loop {
            let sources = _mm512_add_epi8(_mm512_permutexvar_epi8(varints, firsts), in_lane);
            let used = _mm512_cmple_epu8_mask(sources, _mm512_permutexvar_epi8(varints, lasts));
            let spread = _mm512_maskz_permutexvar_epi8(used, sources, groups);
            let pairs = _mm512_maddubs_epi16(_mm512_set1_epi16(JOIN_BYTES), spread);
            let live = _bzhi_u32(0xffff, left) as u16;
            let codes = _mm512_maskz_madd_epi16(live, pairs, _mm512_set1_epi32(JOIN_PAIRS));
            let sign = _mm512_sub_epi32(zero, _mm512_and_si512(codes, one));
            let mut sums =
                _mm512_mask_xor_epi32(codes, zigzag, _mm512_srli_epi32::<1>(codes), sign);
            zigzag = 0;
            sums = _mm512_add_epi32(sums, _mm512_alignr_epi32::<15>(sums, zero));
            sums = _mm512_add_epi32(sums, _mm512_alignr_epi32::<14>(sums, zero));
            sums = _mm512_add_epi32(sums, _mm512_alignr_epi32::<12>(sums, zero));
            sums = _mm512_add_epi32(sums, _mm512_alignr_epi32::<8>(sums, zero));
            sums = _mm512_add_epi32(sums, previous);
            previous = _mm512_permutexvar_epi32(_mm512_set1_epi32(15), sums);
            let capped = _mm512_min_epu32(sums, _mm512_set1_epi32(limit as i32));
            // SAFETY: each value so far took a byte, so `count < len`.
            unsafe { _mm512_storeu_si512(to.add(count).cast(), capped) };
            count += left.min(16) as usize;
            if left <= 16 {
                break;
            }
            left -= 16;
            varints = _mm512_add_epi8(varints, _mm512_set1_epi8(16));
        }
        at += 64 - ends.leading_zeros() as usize;
    }
    *cursor = Cursor { previous: _mm512_cvtsi512_si32(previous) as u32, at_start: zigzag != 0 };
    (count, at)
}

/// How to decode up to four varints, for one pattern of ends among twelve bytes.
#[derive(Clone, Copy)]
struct Step {
    /// The index of the shuffle: the lengths less one, two bits each.
    shuffle: u8,
    count: u8,
    taken: u8,
}

static STEPS: [Step; 1 << 12] = {
    let mut steps = [Step { shuffle: 0, count: 0, taken: 0 }; 1 << 12];
    let mut ends = 0usize;
    while ends < steps.len() {
        let step = &mut steps[ends];
        while step.count < 4 && (ends >> step.taken).trailing_zeros() < 4 {
            let extra = (ends >> step.taken).trailing_zeros() as u8;
            step.shuffle |= extra << (2 * step.count);
            step.taken += extra + 1;
            step.count += 1;
        }
        ends += 1;
    }
    steps
};

static SHUFFLES: [[u8; 16]; 256] = {
    let mut shuffles = [[0x80; 16]; 256];
    let mut lengths = 0;
    while lengths < 256 {
        let (mut byte, mut source) = (0, 0);
        while byte < 16 {
            if byte % 4 <= (lengths >> (byte / 4 * 2)) & 3 {
                shuffles[lengths][byte] = source;
                source += 1;
            }
            byte += 1;
        }
        lengths += 1;
    }
    shuffles
};

/// Decodes four varints a step by a table of shuffles. It avoids `pext`, which is microcoded on
/// AMD processors before Zen 3. Returns the count and the bytes taken.
///
/// # Safety
/// The features are present, `from` has `len + 16` bytes, and `to` room for `len + 16` values.
#[target_feature(enable = "avx2,bmi2")]
unsafe fn avx2(
    from: *const u8,
    len: usize,
    cursor: &mut Cursor,
    limit: u32,
    to: *mut u32,
) -> (usize, usize) {
    // SAFETY: every use passes `at <= len`, which 16 bytes follow.
    let load = |at: usize| unsafe { _mm_loadu_si128(from.add(at).cast()) };
    let mut previous = _mm_set1_epi32(cursor.previous as i32);
    let mut zigzag = _mm_cvtsi32_si128(i32::from(cursor.at_start));
    let (mut count, mut at) = (0, 0);
    'list: while at < len {
        // One mask serves several steps, which keeps loads off the chain from step to step.
        let mask = |part: usize| {
            (_mm_movemask_epi8(load((at + 16 * part).min(len))) as u64) << (16 * part)
        };
        let more = if len - at <= 16 { mask(0) } else { mask(0) | mask(1) | mask(2) | mask(3) };
        let mut ends = _bzhi_u64(!more, (len - at).min(64) as u32);
        loop {
            let step = STEPS[ends as usize & 0xfff];
            if step.count == 0 {
                break 'list;
            }
            let shuffle = bytemuck::cast(SHUFFLES[usize::from(step.shuffle)]);
            let spread = _mm_shuffle_epi8(_mm_and_si128(load(at), _mm_set1_epi8(0x7f)), shuffle);
            let pairs = _mm_maddubs_epi16(_mm_set1_epi16(JOIN_BYTES), spread);
            let live =
                _mm_cmpgt_epi32(_mm_set1_epi32(step.count.into()), _mm_set_epi32(3, 2, 1, 0));
            let codes = _mm_and_si128(_mm_madd_epi16(pairs, _mm_set1_epi32(JOIN_PAIRS)), live);
            let sign = _mm_sub_epi32(_mm_setzero_si128(), _mm_and_si128(codes, zigzag));
            let mut sums = _mm_xor_si128(_mm_srlv_epi32(codes, zigzag), sign);
            zigzag = _mm_setzero_si128();
            sums = _mm_add_epi32(sums, _mm_slli_si128::<4>(sums));
            sums = _mm_add_epi32(sums, _mm_slli_si128::<8>(sums));
            sums = _mm_add_epi32(sums, previous);
            previous = _mm_shuffle_epi32::<0xff>(sums);
            let capped = _mm_min_epu32(sums, _mm_set1_epi32(limit as i32));
            // SAFETY: each value so far took a byte, so `count < len`.
            unsafe { _mm_storeu_si128(to.add(count).cast(), capped) };
            count += usize::from(step.count);
            at += usize::from(step.taken);
            ends >>= step.taken;
            if ends == 0 {
                break;
            }
        }
    }
    let at_start = cursor.at_start && count == 0;
    *cursor = Cursor { previous: _mm_cvtsi128_si32(previous) as u32, at_start };
    (count, at)
}
