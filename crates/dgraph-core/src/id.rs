use std::fmt;
use std::ops::Range;

/// A handle to a vertex of one [`Graph`](crate::Graph).
///
/// It is the vertex's place in the store, not the id from the input file: that is its
/// [`Label`]. A handle means nothing to another graph, or to the same folder after a rebuild.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
#[repr(transparent)]
pub struct VertexId(pub(crate) u32);

impl VertexId {
    /// The handle that has `index`.
    #[inline]
    pub const fn new(index: u32) -> Self {
        Self(index)
    }

    /// A number below the vertex count, distinct for each vertex: an index for your own arrays.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Vertices with consecutive indices, such as the members of an SCC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Vertices {
    start: u32,
    end: u32,
}

impl Vertices {
    /// How many they are.
    #[inline]
    pub fn len(self) -> usize {
        self.indices().len()
    }

    /// Whether they are none.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// Whether `vertex` is among them.
    #[inline]
    pub fn contains(self, vertex: VertexId) -> bool {
        (self.start..self.end).contains(&vertex.0)
    }

    /// Their indices, to slice an array with.
    #[inline]
    pub fn indices(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// Goes through them, ascending.
    #[inline]
    pub fn iter(self) -> VertexIter {
        VertexIter(self.start..self.end)
    }
}

impl From<Range<u32>> for Vertices {
    #[inline]
    fn from(Range { start, end }: Range<u32>) -> Self {
        Self { start, end }
    }
}

impl IntoIterator for Vertices {
    type Item = VertexId;
    type IntoIter = VertexIter;

    #[inline]
    fn into_iter(self) -> VertexIter {
        self.iter()
    }
}

/// The iterator over [`Vertices`].
#[derive(Clone, Debug)]
pub struct VertexIter(Range<u32>);

impl Iterator for VertexIter {
    type Item = VertexId;

    #[inline]
    fn next(&mut self) -> Option<VertexId> {
        self.0.next().map(VertexId)
    }

    #[inline]
    fn nth(&mut self, skipped: usize) -> Option<VertexId> {
        self.0.nth(skipped).map(VertexId)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl DoubleEndedIterator for VertexIter {
    #[inline]
    fn next_back(&mut self) -> Option<VertexId> {
        self.0.next_back().map(VertexId)
    }
}

impl ExactSizeIterator for VertexIter {}

/// The id that a vertex had in the input. In one graph all are numbers, or all are names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Label<'a> {
    /// A numeric id below 0. No graph file gives one: there, `-1` is a name.
    Negative(i64),
    /// A numeric id.
    Number(u64),
    /// A name. Names are ordered by their bytes.
    Name(&'a str),
}

impl Label<'_> {
    /// The id `number`, whatever its sign.
    #[inline]
    pub fn signed(number: i64) -> Self {
        u64::try_from(number).map_or(Self::Negative(number), Self::Number)
    }

    /// The id, if it is a number, 0 or more.
    pub fn as_number(self) -> Option<u64> {
        match self {
            Self::Number(number) => Some(number),
            Self::Negative(_) | Self::Name(_) => None,
        }
    }
}

impl fmt::Display for Label<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Negative(number) => number.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Name(name) => name.fmt(f),
        }
    }
}

impl From<u64> for Label<'_> {
    fn from(number: u64) -> Self {
        Self::Number(number)
    }
}

impl<'a> From<&'a str> for Label<'a> {
    fn from(name: &'a str) -> Self {
        Self::Name(name)
    }
}

impl<'a> From<&'a String> for Label<'a> {
    fn from(name: &'a String) -> Self {
        Self::Name(name)
    }
}
