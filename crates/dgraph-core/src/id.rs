use std::fmt;

/// A handle to a vertex of one [`Graph`](crate::Graph).
///
/// It is the vertex's place in the store, not the id from the input file: that is its
/// [`Label`]. A handle means nothing to another graph, or to the same folder after a rebuild.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct VertexId(pub(crate) u32);

impl VertexId {
    /// A number below the vertex count, distinct for each vertex: an index for your own arrays.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[doc(hidden)]
    #[inline]
    pub fn from_raw(number: u32) -> Self {
        Self(number)
    }

    #[doc(hidden)]
    #[inline]
    pub fn raw(self) -> u32 {
        self.0
    }
}

/// The id that a vertex had in the input. In one graph all are numbers, or all are names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Label<'a> {
    /// A numeric id.
    Number(u64),
    /// A name. Names are ordered by their bytes.
    Name(&'a str),
}

impl Label<'_> {
    /// The id, if it is a number.
    pub fn as_number(self) -> Option<u64> {
        match self {
            Self::Number(number) => Some(number),
            Self::Name(_) => None,
        }
    }
}

impl fmt::Display for Label<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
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
