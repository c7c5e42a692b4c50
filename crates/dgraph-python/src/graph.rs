//! An open graph, and the plain questions that it answers.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};

use dgraph_apps::PageRank;
use dgraph_core::{Executor, Graph, Label, Side, VertexId};
use dgraph_output::{Export, GraphFormat, Output, Report};
use pyo3::exceptions::{PyKeyError, PyRuntimeError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyList};

use crate::call::call;
use crate::columns::whole;
use crate::error::{Result, spell};

/// An id as Python holds it.
#[derive(FromPyObject)]
pub enum Id {
    Signed(i64),
    Unsigned(u64),
    Name(String),
}

/// In place of the ordinal of a vertex.
const NO_VERTEX: u32 = u32::MAX;

/// Python knows a vertex by its ordinal: its place in the order of the ids.
#[pyclass(frozen, module = "dgraph_scc._native")]
pub struct Store {
    graph: Graph,
    threads: usize,
    /// The calls in progress, and the process that made the last.
    calls: AtomicUsize,
    process: AtomicU32,
}

/// What the work of one call sees.
pub struct Access<'g> {
    pub executor: Executor<'g>,
    pub graph: &'g Graph,
    cancel: dgraph_core::CancelToken,
}

impl Access<'_> {
    pub fn vertex(&self, ordinal: u32) -> Result<VertexId> {
        match (ordinal as usize) < self.graph.vertex_count() {
            true => Ok(self.graph.id_order()?.vertex(ordinal)),
            false => Err(PyKeyError::new_err(ordinal).into()),
        }
    }

    /// What `of` gives for each vertex in the order of the ids, as the bytes of an array.
    pub fn column<T: bytemuck::Pod>(&self, of: impl Fn(VertexId) -> T) -> Result<Array> {
        let (order, mut bytes) =
            (self.graph.id_order()?, vec![0; size_of::<T>() * self.graph.vertex_count()]);
        for vertex in self.graph.vertex_ids() {
            let place = bytes.chunks_exact_mut(size_of::<T>()).nth(order.ordinal(vertex) as usize);
            place.into_iter().for_each(|it| it.copy_from_slice(bytemuck::bytes_of(&of(vertex))));
        }
        Ok(bytes)
    }

    /// The same for values that are vertices.
    pub fn vertex_column(&self, of: impl Fn(VertexId) -> Option<VertexId>) -> Result<Array> {
        let order = self.graph.id_order()?;
        self.column(|vertex| of(vertex).map_or(NO_VERTEX, |it| order.ordinal(it)))
    }

    pub fn ordinals(&self, vertices: impl IntoIterator<Item = VertexId>) -> Result<Array> {
        let order = self.graph.id_order()?;
        Ok(vertices.into_iter().flat_map(|it| order.ordinal(it).to_ne_bytes()).collect())
    }
}

/// It reaches Python as `bytes`.
pub type Array = Vec<u8>;

impl Store {
    pub fn new(graph: Graph, threads: usize) -> Self {
        Self { graph, threads, calls: 0.into(), process: std::process::id().into() }
    }

    /// Runs `work` on the graph's threads.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(Access<'_>) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.adopt()?;
        self.calls.fetch_add(1, Relaxed);
        let outcome = call(py, self.threads, |steering| {
            let (graph, cancel) = (&self.graph, steering.cancel.clone());
            let executor =
                Executor::new(graph).cancel_with(cancel.clone()).on_progress(steering.reporter());
            let found = work(Access { executor, graph, cancel })?;
            Ok(graph.ensure_undamaged().map(|()| found)?)
        });
        self.calls.fetch_sub(1, Relaxed);
        outcome
    }

    /// Fails in a child that was forked during a call, whose threads may have held locks.
    fn adopt(&self) -> PyResult<()> {
        if self.process.load(Relaxed) != std::process::id() && self.calls.load(Relaxed) > 0 {
            let problem =
                "another thread was using this graph when the process forked; open it again";
            return Err(PyRuntimeError::new_err(problem));
        }
        self.process.store(std::process::id(), Relaxed);
        Ok(())
    }
}

#[pymethods]
impl Store {
    fn facts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (facts, graph) = (PyDict::new(py), &self.graph);
        for (name, count) in [
            ("vertices", graph.vertex_count() as u64),
            ("edges", graph.edge_count()),
            ("self_loops", graph.self_loop_count()),
            ("duplicate_edges", graph.duplicate_edge_count()),
            ("sccs", graph.scc_count() as u64),
            ("largest_scc", graph.largest_scc() as u64),
            ("levels", graph.level_count() as u64),
            ("bytes", graph.store_bytes()),
        ] {
            facts.set_item(name, count)?;
        }
        facts.set_item("ids", if graph.has_names() { "name" } else { "int" })?;
        facts.set_item("weighted", graph.is_weighted())?;
        Ok(facts)
    }

    /// The ordinal of `id`, if a vertex has it with that type.
    fn find(&self, id: &Bound<'_, PyAny>) -> Result<Option<u32>> {
        self.adopt()?;
        let real = id.cast::<PyFloat>().ok().and_then(|it| whole(it.value())).map(Id::Signed);
        let given = real.or_else(|| id.extract().ok()).filter(|_| !id.is_instance_of::<PyBool>());
        let Some(id) = given else { return Ok(None) };
        let label = match &id {
            Id::Signed(number) => Label::signed(*number),
            Id::Unsigned(number) => Label::Number(*number),
            Id::Name(name) => Label::Name(name),
        };
        match self.graph.vertex(label) {
            Ok(vertex) if matches!(id, Id::Name(_)) == self.graph.has_names() => {
                Ok(Some(self.graph.store().ordinal_of(vertex.index() as u32)))
            }
            Ok(_) | Err(dgraph_core::Error::UnknownVertex { .. }) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    /// The names that the unknown `name` may have meant.
    fn similar(&self, py: Python<'_>, name: &str) -> PyResult<Vec<String>> {
        self.run(py, |it| match it.graph.vertex_or_hint(name) {
            Err(dgraph_core::Error::UnknownVertex { similar, .. }) => Ok(similar),
            _ => Ok(Vec::new()),
        })
    }

    /// The ids that have `ordinals`.
    fn labels<'py>(&self, py: Python<'py>, ordinals: &[u8]) -> Result<Bound<'py, PyList>> {
        self.adopt()?;
        let (list, last) = (PyList::empty(py), self.graph.vertex_count().saturating_sub(1) as u32);
        for ordinal in ordinals.as_chunks().0.iter().map(|&it| u32::from_ne_bytes(it)) {
            match self.graph.store().label_at(ordinal.min(last)) {
                Label::Name(name) => list.append(name),
                Label::Negative(number) => list.append(number),
                other => list.append(other.as_number()),
            }?;
        }
        Ok(self.graph.ensure_undamaged().map(|()| list)?)
    }

    /// All ids, if they are numbers, and whether they need an unsigned type.
    fn numbers<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyBytes>, bool)> {
        let (numbers, is_huge) = self.run(py, |it| {
            let bits = |(_, label): (_, Label<'_>)| match label {
                Label::Negative(number) => number as u64,
                other => other.as_number().unwrap_or_default(),
            };
            let numbers: Vec<u64> = it.graph.vertices()?.map(bits).collect();
            let is_huge = !it.graph.has_negative_ids() && numbers.last() > Some(&(i64::MAX as u64));
            Ok((numbers, is_huge))
        })?;
        Ok((PyBytes::new(py, bytemuck::cast_slice(&numbers)), is_huge))
    }

    fn neighbors(&self, py: Python<'_>, ordinal: u32, out: bool) -> PyResult<Array> {
        self.run(py, |it| {
            let lists = it.graph.adjacency(if out { Side::Out } else { Side::In })?;
            it.ordinals(lists.neighbors(it.vertex(ordinal)?))
        })
    }

    fn degrees(&self, py: Python<'_>, out: bool) -> PyResult<Array> {
        self.run(py, |it| {
            let lists = it.graph.adjacency(if out { Side::Out } else { Side::In })?;
            it.column(|vertex| lists.degree(vertex) as i64)
        })
    }

    fn save(&self, py: Python<'_>, folder: PathBuf) -> PyResult<()> {
        self.run(py, |it| Ok(it.graph.save(folder)?))
    }

    fn verify(&self, py: Python<'_>) -> PyResult<()> {
        self.run(py, |it| Ok(it.graph.verify()?))
    }

    /// Writes the vertices that have a 1 in `kept`, or all, and returns the warnings.
    fn export(&self, py: Python<'_>, path: PathBuf, kept: Option<&[u8]>) -> PyResult<Vec<String>> {
        self.run(py, |it| {
            let order = it.graph.id_order()?;
            let keep = |vertex| {
                kept.is_none_or(|kept| kept.get(order.ordinal(vertex) as usize) == Some(&1))
            };
            let output = Output::file(&path).cancel_with(it.cancel);
            let written =
                Export::subgraph(it.graph, keep)?.write(GraphFormat::of(&path)?, output)?;
            Ok(written.warnings.iter().map(spell).collect())
        })
    }

    fn report(&self, py: Python<'_>, title: &str, top: usize) -> PyResult<String> {
        self.run(py, |it| {
            let ranks = PageRank::new().run(&it.executor)?.into_run().into_values();
            Ok(Report::new(it.graph, ranks, top)?.to_html(title))
        })
    }
}
