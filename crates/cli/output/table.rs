//! The values of a run, in one shape for every way of writing them.

use std::fmt;

use dgraph_apps::{Bfs, Parents};
use dgraph_core::{Graph, Label, VertexId};
use serde_json::Value;

use super::rows::Kind;

/// One value for each vertex, by [`VertexId::index`].
pub enum Values {
    Ranks(Vec<f64>),
    Hops(Vec<u32>),
    Distances(Vec<f64>),
    Members(Vec<bool>),
    CoreNumbers(Vec<u32>),
    Labels(Vec<VertexId>),
}

impl Values {
    /// The name of their column.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Ranks(_) => "pagerank",
            Self::Hops(_) => "hops",
            Self::Distances(_) => "distance",
            Self::Members(_) => "in_core",
            Self::CoreNumbers(_) => "core",
            Self::Labels(_) => "component",
        }
    }

    #[inline]
    pub fn cell<'g>(&self, graph: &'g Graph, vertex: VertexId) -> Cell<'g> {
        let at = vertex.index();
        match self {
            Self::Hops(all) if all[at] == Bfs::UNREACHED => Cell::Unreached,
            Self::Distances(all) if all[at] == f64::INFINITY => Cell::Unreached,
            Self::Ranks(all) | Self::Distances(all) => Cell::Float(all[at]),
            Self::Hops(all) | Self::CoreNumbers(all) => Cell::Integer(all[at]),
            Self::Members(all) => Cell::Integer(all[at].into()),
            Self::Labels(all) => Cell::Id(graph.store().label(all[at].raw())),
        }
    }

    /// The values if they are hops or core numbers.
    pub fn integers(&self) -> &[u32] {
        if let Self::Hops(all) | Self::CoreNumbers(all) = self { all } else { &[] }
    }

    /// The values if they are ranks or distances.
    pub fn floats(&self) -> &[f64] {
        if let Self::Ranks(all) | Self::Distances(all) = self { all } else { &[] }
    }
}

/// The columns that follow the id.
pub struct Table {
    pub values: Values,
    pub parents: Option<Parents>,
}

impl Table {
    pub fn columns(&self, graph: &Graph) -> Vec<(&'static str, Kind)> {
        let ids = Kind::of_ids(graph.has_names());
        let kind = match self.values {
            Values::Ranks(_) | Values::Distances(_) => Kind::Float,
            Values::Labels(_) => ids,
            _ => Kind::Integer,
        };
        let parent = self.parents.as_ref().map(|_| ("parent", ids));
        [("id", ids), (self.values.name(), kind)].into_iter().chain(parent).collect()
    }

    /// The cells under [`Self::columns`], and empty ones after. The ids must have been loaded.
    #[inline]
    pub fn row<'g>(&self, graph: &'g Graph, vertex: VertexId) -> [Cell<'g>; 3] {
        let id = |vertex: VertexId| Cell::Id(graph.store().label(vertex.raw()));
        let parent = self.parents.as_ref().and_then(|tree| tree.parent(vertex));
        [id(vertex), self.values.cell(graph, vertex), parent.map_or(Cell::Empty, id)]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell<'a> {
    Id(Label<'a>),
    Integer(u32),
    Float(f64),
    Unreached,
    Empty,
}

impl Cell<'_> {
    pub fn to_json(self) -> Value {
        match self {
            Self::Id(label) => {
                label.as_number().map_or_else(|| label.to_string().into(), Value::from)
            }
            Self::Integer(value) => value.into(),
            Self::Float(value) => value.into(),
            Self::Unreached | Self::Empty => Value::Null,
        }
    }
}

/// A float shows the fewest digits that read back as the same number.
impl fmt::Display for Cell<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Id(label) => label.fmt(f),
            Self::Integer(value) => value.fmt(f),
            Self::Float(value) if *value == 0.0 || (1e-5..1e21).contains(&value.abs()) => {
                value.fmt(f)
            }
            Self::Float(value) => fmt::LowerExp::fmt(value, f),
            Self::Unreached => f.write_str("inf"),
            Self::Empty => Ok(()),
        }
    }
}
