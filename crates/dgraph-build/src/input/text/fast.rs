//! Lines of plain numbers, which are nearly all the lines of a large file.
//!
//! Anything else is left to `parse`, untouched, so this only has to be right about what it takes.

use super::dialect::Dialect;
use super::konect::Kind;
use super::shape::{Columns, Layout};
use crate::batch::Batch;
use crate::{Decimal, Separator};

pub struct FastPath {
    /// The bytes that may part two numbers.
    separators: [u8; 2],
    /// `None` for an adjacency list.
    edges: Option<Columns>,
    decimal: Decimal,
    /// Whether a source that repeats must be left to `parse`, which calls it an error.
    distinct_sources: bool,
}

impl FastPath {
    pub fn new(dialect: &Dialect) -> Option<Self> {
        let (edges, distinct_sources) = match dialect.layout {
            Layout::Edges(columns @ Columns { ends: [0, 1], weight: None | Some(2), .. }) => {
                (Some(columns), false)
            }
            Layout::Edges(_) => return None,
            Layout::Adjacency { guessed } => (None, guessed),
        };
        let separators = Separator::byte(dialect.separator).map_or([b' ', b'\t'], |byte| [byte; 2]);
        let applies = dialect.konect.is_none_or(|it| it.kind != Kind::Bipartite)
            && dialect.roles.spaces.is_none()
            && dialect.roles.direction.is_none();
        applies.then_some(Self { separators, edges, decimal: dialect.decimal, distinct_sources })
    }

    /// Takes lines from `at` while they are plain. Returns where it stopped, and how many it took.
    pub fn take_lines(
        &self,
        text: &[u8],
        mut at: usize,
        batch: &mut Batch,
        last_source: &mut Option<u64>,
    ) -> (usize, u64) {
        let mut lines = 0;
        while let Some(next) = match &self.edges {
            Some(columns) => self.edge(text, at, columns, batch),
            None => self.list(text, at, batch, last_source),
        } {
            (at, lines) = (next, lines + 1);
        }
        (at, lines)
    }

    #[inline(always)]
    fn after_separator(&self, text: &[u8], at: usize) -> Option<usize> {
        let byte = *text.get(at)?;
        (byte == self.separators[0] || byte == self.separators[1]).then_some(at + 1)
    }

    #[inline(always)]
    fn edge(&self, text: &[u8], at: usize, columns: &Columns, batch: &mut Batch) -> Option<usize> {
        let (from, at) = number(text, at)?;
        let (to, mut at) = number(text, self.after_separator(text, at)?)?;
        let mut weight = None;
        if columns.weight.is_some() {
            let (value, end) =
                self.weight(text, self.after_separator(text, at).unwrap_or(usize::MAX)).unzip();
            (weight, at) = (value, end.unwrap_or(at));
        }
        let next = after_line_end(text, at)?;
        batch.numbered_edge(from, to, weight);
        Some(next)
    }

    #[inline(always)]
    fn weight(&self, text: &[u8], at: usize) -> Option<(f64, usize)> {
        let rest = text.get(at..)?;
        if let Some((whole, end)) =
            number(text, at).filter(|&(_, end)| after_line_end(text, end).is_some())
        {
            return Some((whole as f64, end));
        }
        let len = rest
            .iter()
            .position(|byte| !matches!(byte, b'0'..=b'9' | b'.' | b'-' | b'+' | b'e' | b'E'))?;
        let field =
            std::str::from_utf8(&rest[..len]).ok().filter(|_| self.decimal == Decimal::Point)?;
        Some((field.parse().ok()?, at + len))
    }

    fn list(
        &self,
        text: &[u8],
        at: usize,
        batch: &mut Batch,
        last_source: &mut Option<u64>,
    ) -> Option<usize> {
        let (from, mut at) = number(text, at)?;
        if self.distinct_sources && *last_source == Some(from) {
            return None;
        }
        let before = batch.numbered.ends.len();
        while let Some(start) = self.after_separator(text, at) {
            at = start;
            let Some((to, end)) = number(text, at) else { break };
            batch.numbered_edge(from, to, None);
            at = end;
        }
        let Some(next) = after_line_end(text, at) else {
            batch.numbered.ends.truncate(before);
            return None;
        };
        if batch.numbered.ends.len() == before {
            batch.numbered_vertices.push(from);
        }
        *last_source = Some(from);
        Some(next)
    }
}

#[inline(always)]
fn after_line_end(text: &[u8], at: usize) -> Option<usize> {
    match text.get(at..)? {
        [b'\n', ..] => Some(at + 1),
        [b'\r', b'\n', ..] => Some(at + 2),
        [] => Some(at),
        _ => None,
    }
}

/// The number at `at`, if it is a u64 with no leading zero, and where it ends.
#[inline(always)]
fn number(text: &[u8], at: usize) -> Option<(u64, usize)> {
    const ONES: u64 = u64::MAX / 0xff;
    let word = u64::from_le_bytes(text.get(at..at + 8)?.try_into().ok()?) ^ (ONES * 0x30);
    // Digits are now 0 to 9. Adding 0x76 sets the top bit of any other byte that lacks it.
    let others = (word.wrapping_add(ONES * 0x76) | word) & (ONES * 0x80);
    let digits = others.trailing_zeros() as usize / 8;
    if digits == 0 || digits > 1 && word & 0xff == 0 {
        return None;
    }
    // Join neighbouring digits, then pairs, then fours.
    let mut value = word << (64 - 8 * digits);
    value = (value.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    value = (value.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    value = value.wrapping_mul(10_000 << 32 | 1) >> 32;
    let mut end = at + digits;
    if digits == 8 {
        while let Some(digit @ b'0'..=b'9') = text.get(end) {
            value = value.checked_mul(10)?.checked_add(u64::from(digit - b'0'))?;
            end += 1;
        }
    }
    Some((value, end))
}

#[cfg(test)]
mod tests {
    use super::number;

    #[test]
    fn numbers_of_every_length_parse_and_others_do_not() {
        let parse = |text: &str| number(format!("{text} 1234567").as_bytes(), 0);
        for shift in 0..64 {
            let text = (u64::MAX >> shift).to_string();
            assert_eq!(parse(&text), Some((u64::MAX >> shift, text.len())));
        }
        assert_eq!(parse("0"), Some((0, 1)));
        for text in ["007", "-1", "x", "18446744073709551616", "\u{e9}1"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
