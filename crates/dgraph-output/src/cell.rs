//! One value, in the shape that every writer takes.

use std::fmt;

use dgraph_core::{Graph, Label, VertexId};
use serde_json::Value;

/// One entry of a table. It displays as in a TSV file, but never in quotes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell<'a> {
    /// A vertex, by the id it had in the input.
    Id(Label<'a>),
    /// A whole number.
    Unsigned(u64),
    /// A float. It shows the fewest digits that read back as the same number.
    Float(f64),
    /// The hops to a vertex that no path reaches.
    Unreached,
    /// No value.
    Empty,
}

impl<'a> Cell<'a> {
    /// The id of `vertex`. Damage reads as empty, and [`Graph::ensure_undamaged`] fails from then on.
    #[inline]
    pub(crate) fn id(graph: &'a Graph, vertex: VertexId) -> Self {
        graph.label(vertex).map_or(Self::Empty, Self::Id)
    }

    /// As JSON, where all that is not finite is null.
    #[doc(hidden)]
    pub fn to_json(self) -> Value {
        match self {
            Self::Id(Label::Negative(number)) => number.into(),
            Self::Id(label) => {
                label.as_number().map_or_else(|| label.to_string().into(), Value::from)
            }
            Self::Unsigned(value) => value.into(),
            Self::Float(value) => value.into(),
            Self::Unreached | Self::Empty => Value::Null,
        }
    }
}

impl fmt::Display for Cell<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Id(label) => label.fmt(f),
            Self::Unsigned(value) => value.fmt(f),
            Self::Float(value) if *value == 0.0 || (1e-5..1e21).contains(&value.abs()) => {
                value.fmt(f)
            }
            Self::Float(value) => fmt::LowerExp::fmt(value, f),
            Self::Unreached => f.write_str("inf"),
            Self::Empty => Ok(()),
        }
    }
}

/// What the cells of a column are, for the formats that have types.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Needs all 64 bits.
    Unsigned,
    Name,
    Integer,
    Float,
}

impl Kind {
    pub fn of_ids(graph: &Graph) -> Self {
        match (graph.has_names(), graph.has_negative_ids()) {
            (true, _) => Self::Name,
            (_, true) => Self::Integer,
            _ => Self::Unsigned,
        }
    }
}
