//! Edges as a reader finds them, with their original ids.

/// The longest name, in bytes.
pub const MAX_NAME_LEN: usize = 1 << 20;

/// The id of a vertex in an input.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Id<'a> {
    Number(u64),
    /// A whole number saved as `12.0`: the number if all ids are numbers, else this name.
    Whole(&'a str),
    Name(&'a str),
}

impl<'a> Id<'a> {
    /// A number if printing that gives `text` back, else a name.
    #[inline]
    pub fn exact(text: &'a str) -> Self {
        plain_number(text).map_or(Self::Name(text), Self::Number)
    }

    /// Like [`Self::exact`], for a cell of a table, where `12.0` is 12.
    #[inline]
    pub fn from_cell(text: &'a str) -> Self {
        match Self::exact(text) {
            Self::Name(_) if whole_number(text).is_some() => Self::Whole(text),
            id => id,
        }
    }
}

#[inline]
fn plain_number(text: &str) -> Option<u64> {
    match text.as_bytes() {
        [b'0'] | [b'1'..=b'9', ..] => text.parse().ok(),
        _ => None,
    }
}

/// The value of `12`, `12.0`, `12,00`, or NumPy's `1.200000000000000000e+01`.
pub fn whole_number(text: &str) -> Option<u64> {
    // R writes a round number as `1e+05` where that is shorter, and never drops a digit for it.
    if let Some((digits, power)) =
        text.split_once("e+").filter(|it| it.0.len() < 12 && it.1.len() == 2)
        && digits.starts_with(|it: char| it.is_ascii_digit())
        && power.bytes().all(|it| it.is_ascii_digit())
    {
        let value = text.parse::<f64>().ok()?;
        return (value.fract() == 0.0 && (1e5..9e15).contains(&value)).then_some(value as u64);
    }
    match text.split_once(['.', ',']) {
        // With fewer digits, as in a spreadsheet's `1.2E+11`, some may have been lost.
        Some((_, rest)) if rest.len() == 22 && rest.as_bytes()[18..20] == *b"e+" => {
            let value = text.parse::<f64>().ok()?;
            (value.fract() == 0.0 && (0.0..9e15).contains(&value)).then_some(value as u64)
        }
        // Three zeros may be a thousand.
        Some((whole, zeros)) if matches!(zeros.len(), 1 | 2 | 4..) => {
            plain_number(whole).filter(|_| zeros.bytes().all(|digit| digit == b'0'))
        }
        _ => plain_number(text),
    }
}

/// Pairs of ends with their weights. `weights` stops after the last that was given.
#[derive(Default)]
pub struct Pairs<T> {
    pub ends: Vec<[T; 2]>,
    pub weights: Vec<f64>,
    /// How many weights were given.
    pub given: u64,
}

impl<T> Pairs<T> {
    #[inline(always)]
    fn push(&mut self, ends: [T; 2], weight: Option<f64>) {
        if let Some(weight) = weight {
            self.weights.resize(self.ends.len(), 1.0);
            self.weights.push(weight);
            self.given += 1;
        }
        self.ends.push(ends);
    }
}

/// Some edges and vertices, in no particular order. Threads fill batches side by side.
#[derive(Default)]
pub struct Batch {
    pub numbered: Pairs<u64>,
    /// Edges with a name at one end or both. Each end is a range of `text`.
    pub named: Pairs<[usize; 2]>,
    pub numbered_vertices: Vec<u64>,
    pub named_vertices: Vec<[usize; 2]>,
    pub text: String,
    /// The first id that cannot be a number.
    pub first_name: Option<[usize; 2]>,
}

impl Batch {
    #[inline(always)]
    pub fn numbered_edge(&mut self, from: u64, to: u64, weight: Option<f64>) {
        self.numbered.push([from, to], weight);
    }

    #[inline]
    pub fn edge(&mut self, from: Id<'_>, to: Id<'_>, weight: Option<f64>) {
        if let (Id::Number(from), Id::Number(to)) = (from, to) {
            return self.numbered_edge(from, to, weight);
        }
        let ends = [self.keep(from), self.keep(to)];
        self.named.push(ends, weight);
    }

    /// Adds a vertex that may have no edge.
    pub fn vertex(&mut self, id: Id<'_>) {
        if let Id::Number(number) = id {
            return self.numbered_vertices.push(number);
        }
        let name = self.keep(id);
        self.named_vertices.push(name);
    }

    /// About how much memory it holds.
    #[inline]
    pub fn bytes(&self) -> usize {
        let pairs =
            self.numbered.ends.len() + self.named_vertices.len() + 2 * self.named.ends.len();
        16 * pairs + 8 * self.numbered_vertices.len() + self.text.len()
    }

    fn keep(&mut self, id: Id<'_>) -> [usize; 2] {
        let start = self.text.len();
        match id {
            Id::Number(number) => self.text.push_str(itoa::Buffer::new().format(number)),
            Id::Whole(text) | Id::Name(text) => self.text.push_str(text),
        }
        let range = [start, self.text.len()];
        if let Id::Name(_) = id {
            self.first_name.get_or_insert(range);
        }
        range
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn whole_numbers_as_tools_save_them() {
        for text in ["12", "12.0", "12,00", "1.200000000000000000e+01"] {
            assert_eq!(super::whole_number(text), Some(12), "{text}");
        }
        for text in ["012", "12.5", "12.000", "1.2E+01", "1.250000000000000000e+01", "-12.0"] {
            assert_eq!(super::whole_number(text), None, "{text}");
        }
    }
}
