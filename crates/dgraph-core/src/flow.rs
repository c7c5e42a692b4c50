//! Directions.

/// One of the two lists that a vertex has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// The sources of its in-edges.
    In,
    /// The targets of its out-edges.
    Out,
}

impl Side {
    /// The other side.
    pub(crate) fn opposite(self) -> Self {
        match self {
            Self::In => Self::Out,
            Self::Out => Self::In,
        }
    }
}

/// The way that values travel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Flow {
    /// Along the edges: a vertex reads its in-neighbours.
    #[default]
    Forward,
    /// Against the edges: a vertex reads its out-neighbours.
    Backward,
    /// Both ways. SCC order cannot help, so the whole graph is swept as one.
    Both,
}

impl Flow {
    /// The opposite way.
    #[must_use]
    pub fn reversed(self) -> Self {
        match self {
            Self::Forward => Self::Backward,
            Self::Backward => Self::Forward,
            Self::Both => Self::Both,
        }
    }

    /// The sides whose values a vertex reads.
    #[inline(always)]
    pub fn inputs(self) -> &'static [Side] {
        match self {
            Self::Forward => &[Side::In],
            Self::Backward => &[Side::Out],
            Self::Both => &[Side::In, Side::Out],
        }
    }

    /// The sides on which the readers of a vertex lie.
    #[inline(always)]
    pub fn outputs(self) -> &'static [Side] {
        match self {
            Self::Forward => &[Side::Out],
            Self::Backward => &[Side::In],
            Self::Both => &[Side::Out, Side::In],
        }
    }
}

/// Goes through `range`, from its end if `descending`, with one loop for both ways.
#[inline(always)]
pub fn directed(range: std::ops::Range<u32>, descending: bool) -> impl Iterator<Item = u32> {
    // Complemented, the numbers of the range run the other way.
    let (flip, first) = if descending { (!0, range.end.wrapping_neg()) } else { (0, range.start) };
    (0..range.len() as u32).map(move |step| first.wrapping_add(step) ^ flip)
}
