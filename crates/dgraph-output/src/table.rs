//! The values of a run, in one shape for every way of writing them.

use dgraph_core::{Graph, VertexId, message};

use crate::cell::{Cell, Kind};
use crate::error::{Error, Result};

/// One value for each vertex, at its [`VertexId::index`]. A run's values move in without a copy.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Values {
    /// Ranks, distances and scores. An unreached vertex is infinitely far.
    F64(Vec<f64>),
    /// Whole numbers.
    U32(Vec<u32>),
    /// Whole numbers that may outgrow 32 bits.
    U64(Vec<u64>),
    /// Whole numbers, where `u32::MAX` marks an unreached vertex.
    Hops(Vec<u32>),
    /// Written as 1 or 0.
    Flags(Vec<bool>),
    /// Components or parents, written as ids. [`Values::NO_VERTEX`] leaves a cell empty.
    Vertices(Vec<VertexId>),
}

impl Values {
    /// Stands for no vertex in [`Values::Vertices`].
    pub const NO_VERTEX: VertexId = VertexId::new(u32::MAX);

    /// [`Values::Vertices`] in which some may be missing.
    pub fn some_vertices(all: impl IntoIterator<Item = Option<VertexId>>) -> Self {
        Self::Vertices(all.into_iter().map(|it| it.unwrap_or(Self::NO_VERTEX)).collect())
    }

    fn len(&self) -> usize {
        match self {
            Self::F64(all) => all.len(),
            Self::U32(all) | Self::Hops(all) => all.len(),
            Self::U64(all) => all.len(),
            Self::Flags(all) => all.len(),
            Self::Vertices(all) => all.len(),
        }
    }

    pub(crate) fn kind(&self, graph: &Graph) -> Kind {
        match self {
            Self::F64(_) => Kind::Float,
            Self::U32(_) | Self::Hops(_) | Self::Flags(_) => Kind::Integer,
            Self::U64(_) => Kind::Unsigned,
            Self::Vertices(_) => Kind::of_ids(graph),
        }
    }

    /// Meets damage as [`Cell::id`] does.
    #[inline(always)]
    pub(crate) fn cell<'g>(&self, graph: &'g Graph, vertex: VertexId) -> Cell<'g> {
        let at = vertex.index();
        match self {
            Self::F64(all) => Cell::Float(all[at]),
            Self::Hops(all) if all[at] == u32::MAX => Cell::Unreached,
            Self::U32(all) | Self::Hops(all) => Cell::Unsigned(all[at].into()),
            Self::U64(all) => Cell::Unsigned(all[at]),
            Self::Flags(all) => Cell::Unsigned(all[at].into()),
            Self::Vertices(all) if all[at] == Self::NO_VERTEX => Cell::Empty,
            Self::Vertices(all) => Cell::id(graph, all[at]),
        }
    }
}

/// Values with a name.
///
/// Like a [`Run`](dgraph_core::Run), it does not borrow its graph, so it can be kept anywhere.
/// Methods that take a graph fail with [`Error::Options`] if the values cannot be that graph's.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    name: String,
    values: Values,
}

impl Column {
    /// To be written, `name` must be ASCII letters, digits and `_`, and start with a letter.
    pub fn new(name: impl Into<String>, values: Values) -> Self {
        Self { name: name.into(), values }
    }

    /// Its heading.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its values, in the order of the store.
    pub fn values(&self) -> &Values {
        &self.values
    }

    /// The value of `vertex`.
    #[inline]
    pub fn cell<'g>(&self, graph: &'g Graph, vertex: VertexId) -> Result<Cell<'g>> {
        self.check_length(graph)?;
        self.check_vertex(graph, vertex)?;
        if let Values::Vertices(all) = &self.values {
            self.check_value(graph, all[vertex.index()])?;
        }
        let cell = self.values.cell(graph, vertex);
        graph.ensure_undamaged()?;
        Ok(cell)
    }

    /// Fails unless there is a value for each vertex of `graph`, and none names a foreign one.
    pub(crate) fn check(&self, graph: &Graph) -> Result<()> {
        self.check_length(graph)?;
        let Values::Vertices(all) = &self.values else { return Ok(()) };
        all.iter().try_for_each(|&value| self.check_value(graph, value))
    }

    #[inline]
    fn check_value(&self, graph: &Graph, value: VertexId) -> Result<()> {
        if value == Values::NO_VERTEX { Ok(()) } else { self.check_vertex(graph, value) }
    }

    #[inline]
    fn check_length(&self, graph: &Graph) -> Result<()> {
        match (self.values.len(), graph.vertex_count()) {
            (found, expected) if found == expected => Ok(()),
            (found, expected) => Err(Error::options(message!(
                "the column {} has {} values for {} vertices; give the graph that they came from",
                self.name,
                found,
                expected
            ))),
        }
    }

    #[inline]
    fn check_vertex(&self, graph: &Graph, vertex: VertexId) -> Result<()> {
        match vertex.index() < graph.vertex_count() {
            true => Ok(()),
            false => Err(Error::options(message!(
                "the column {} meets a vertex of another graph; give the graph that it came from",
                self.name
            ))),
        }
    }
}

/// A row for each vertex: its id, its main value, and any further columns.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// Never empty.
    columns: Vec<Column>,
    rows: Option<Vec<VertexId>>,
}

impl From<Column> for Table {
    fn from(main: Column) -> Self {
        Self::new(main)
    }
}

impl Table {
    /// The heading of the ids.
    pub(crate) const ID: &str = "id";

    /// A table whose column after the ids is `main`.
    pub fn new(main: Column) -> Self {
        Self { columns: vec![main], rows: None }
    }

    /// Adds `column` on the right.
    #[must_use]
    pub fn with(mut self, column: Column) -> Self {
        self.columns.push(column);
        self
    }

    /// Has rows only for `vertices`, in that order. A format that holds the graph gets the edges
    /// between them, and keeps the order of the ids.
    #[must_use]
    pub fn only(mut self, vertices: impl IntoIterator<Item = VertexId>) -> Self {
        self.rows = Some(vertices.into_iter().collect());
        self
    }

    /// The vertices given to [`only`](Self::only), if any were.
    pub fn rows(&self) -> Option<&[VertexId]> {
        self.rows.as_deref()
    }

    /// The first column after the ids.
    pub fn main(&self) -> &Column {
        &self.columns[0]
    }

    /// All columns after the ids, from left to right.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// Fails unless every format can hold the names, and the values can be those of `graph`.
    pub(crate) fn check(&self, graph: &Graph) -> Result<()> {
        for (at, column @ Column { name, .. }) in self.columns.iter().enumerate() {
            let is_word = name.starts_with(|c: char| c.is_ascii_alphabetic())
                && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
            let is_taken = name == Self::ID || self.columns[..at].iter().any(|it| it.name == *name);
            if !is_word || is_taken {
                return Err(Error::options(message!(
                    "a column cannot be named `{}`; give each its own name of ASCII letters, \
                     digits and underscores, which starts with a letter",
                    name
                )));
            }
            column.check(graph)?;
        }
        self.rows.iter().flatten().try_for_each(|&row| self.main().check_vertex(graph, row))
    }
}
