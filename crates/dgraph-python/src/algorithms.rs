//! One function for each algorithm. Arrays are in the order of the ids, and vertices are ordinals.

use dgraph_apps::{
    Betweenness, Bfs, Closeness, Clustering, Communities, Components, CoreNumbers, Cycles, Degree,
    Hits, KCore, Katz, LongestPath, Order, PageRank, Reach, Sssp, Triangles,
};
use dgraph_core::{Executor, Flow};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::error::Result;
use crate::graph::{Access, Array, Store};

fn choose<T: Copy, const N: usize>(
    keyword: &str,
    word: &str,
    options: [(&str, T); N],
) -> PyResult<T> {
    options.iter().find(|it| it.0 == word).map(|it| it.1).ok_or_else(|| {
        let words = options.map(|it| it.0);
        PyValueError::new_err(format!("{keyword}= must be one of {words:?}, not {word:?}"))
    })
}

fn flow(direction: &str) -> PyResult<Flow> {
    choose(
        "direction",
        direction,
        [("out", Flow::Forward), ("in", Flow::Backward), ("both", Flow::Both)],
    )
}

fn degree(word: &str) -> PyResult<Degree> {
    choose(
        "degree",
        word,
        [("in", Degree::In), ("out", Degree::Out), ("undirected", Degree::Undirected)],
    )
}

/// Applies a builder's `setter` if there is a `value` for it.
fn set<B, T>(builder: B, value: Option<T>, setter: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => setter(builder, value),
        None => builder,
    }
}

fn capped<'g>(it: &Access<'g>, max_iterations: Option<u64>) -> Executor<'g> {
    set(it.executor.clone(), max_iterations, Executor::max_iterations)
}

/// The direction, whether weights count, the tolerance and the cap on iterations.
type Solving = (String, bool, f64, Option<u64>);

/// Also gives whether it converged, and the error bound.
#[pyfunction]
pub fn pagerank(
    py: Python<'_>,
    store: &Store,
    solving: Solving,
    damping: f64,
    teleports: Option<Vec<(u32, f64)>>,
    iterations: Option<u64>,
) -> PyResult<(Array, bool, f64)> {
    let (direction, weighted, tolerance, cap) = solving;
    let app = PageRank::new().damping(damping).tolerance(tolerance).weighted(weighted);
    let app = set(app.flow(flow(&direction)?), iterations, PageRank::iterations);
    store.run(py, |it| {
        let weigh = |all: Vec<(u32, f64)>| -> Result<Vec<_>> {
            all.into_iter().map(|(ordinal, weight)| Ok((it.vertex(ordinal)?, weight))).collect()
        };
        let ranks = set(app, teleports.map(weigh).transpose()?, PageRank::personalize)
            .run(&capped(&it, cap))?;
        Ok((it.column(|vertex| ranks[vertex])?, ranks.converged(), ranks.error_bound()))
    })
}

/// Also gives whether it converged, and alpha.
#[pyfunction]
pub fn katz(
    py: Python<'_>,
    store: &Store,
    solving: Solving,
    alpha: Option<f64>,
) -> PyResult<(Array, bool, f64)> {
    let (direction, weighted, tolerance, cap) = solving;
    let app = Katz::new().flow(flow(&direction)?).weighted(weighted).tolerance(tolerance);
    store.run(py, |it| {
        let scores = set(app, alpha, Katz::alpha).run(&capped(&it, cap))?;
        Ok((it.column(|vertex| scores[vertex])?, scores.converged(), scores.alpha()))
    })
}

#[pyfunction]
pub fn hits(py: Python<'_>, store: &Store, solving: Solving) -> PyResult<(Array, Array, bool)> {
    let (_, weighted, tolerance, cap) = solving;
    store.run(py, |it| {
        let scores = Hits::new().weighted(weighted).tolerance(tolerance).run(&capped(&it, cap))?;
        let hubs = it.column(|vertex| scores[vertex].hub)?;
        Ok((hubs, it.column(|vertex| scores[vertex].authority)?, scores.converged()))
    })
}

/// The roots, the direction, whether weights count, and the limit.
type Scope = (Vec<u32>, String, bool, Option<f64>);

enum Search {
    Hops(Bfs),
    Lengths(Sssp),
}

impl Search {
    fn new(it: &Access<'_>, (roots, direction, weighted, limit): Scope) -> Result<Self> {
        let roots = roots.into_iter().map(|root| it.vertex(root)).collect::<Result<Vec<_>>>()?;
        let flow = flow(&direction)?;
        // `Sssp` says what is wrong with a limit.
        Ok(match weighted || limit.is_some_and(|it| it < 0.0 || it.is_nan()) {
            true => {
                Self::Lengths(set(Sssp::from_roots(roots).flow(flow), limit, Sssp::max_distance))
            }
            false => Self::Hops(set(
                Bfs::from_roots(roots).flow(flow),
                limit.map(|it| it as u32),
                Bfs::max_distance,
            )),
        })
    }
}

/// The distances as floats.
#[pyfunction]
pub fn search(py: Python<'_>, store: &Store, scope: Scope) -> PyResult<Array> {
    store.run(py, |it| match Search::new(&it, scope)? {
        Search::Lengths(app) => {
            let lengths = app.run(&it.executor)?;
            it.column(|vertex| lengths[vertex])
        }
        Search::Hops(app) => {
            let hops = app.run(&it.executor)?;
            it.column(|it| if hops[it] == Bfs::UNREACHED { f64::INFINITY } else { hops[it].into() })
        }
    })
}

/// The parent and the nearest root of each vertex, for the `distances` of that search.
#[pyfunction]
pub fn parents(
    py: Python<'_>,
    store: &Store,
    scope: Scope,
    distances: &[u8],
) -> PyResult<(Array, Array)> {
    store.run(py, |it| {
        let (order, by_id) = (it.graph.id_order()?, distances.as_chunks().0);
        let of =
            |vertex| by_id.get(order.ordinal(vertex) as usize).map(|&it| f64::from_ne_bytes(it));
        let distances = it.graph.vertex_ids().iter().filter_map(of);
        let tree = match Search::new(&it, scope)? {
            Search::Lengths(app) => app.parents(&it.executor, &Vec::from_iter(distances)),
            Search::Hops(app) => {
                app.parents(&it.executor, &Vec::from_iter(distances.map(|it| it as u32)))
            }
        }?;
        let roots = tree.nearest_roots();
        Ok((
            it.vertex_column(|vertex| tree.parent(vertex))?,
            it.vertex_column(|it| roots[it.index()])?,
        ))
    })
}

/// The direction, whether weights count, the samples and their seed.
type Sampling = (String, bool, Option<usize>, u64);

#[pyfunction]
pub fn betweenness(py: Python<'_>, store: &Store, sampling: Sampling) -> PyResult<Array> {
    let (direction, weighted, samples, seed) = sampling;
    let app = Betweenness::new().flow(flow(&direction)?).weighted(weighted).seed(seed);
    store.run(py, |it| {
        let scores = set(app, samples, Betweenness::samples).run(&it.executor)?;
        it.column(|vertex| scores[vertex])
    })
}

#[pyfunction]
pub fn closeness(
    py: Python<'_>,
    store: &Store,
    sampling: Sampling,
    harmonic: bool,
) -> PyResult<Array> {
    let (direction, weighted, samples, seed) = sampling;
    let app =
        Closeness::new().flow(flow(&direction)?).weighted(weighted).seed(seed).harmonic(harmonic);
    store.run(py, |it| {
        let scores = set(app, samples, Closeness::samples).run(&it.executor)?;
        it.column(|vertex| scores[vertex])
    })
}

#[pyfunction]
pub fn components(py: Python<'_>, store: &Store, strong: bool) -> PyResult<Array> {
    store.run(py, |it| {
        let labels =
            if strong { Components::strong() } else { Components::weak() }.run(&it.executor)?;
        it.vertex_column(|vertex| Some(labels[vertex]))
    })
}

/// Also gives their modularity.
#[pyfunction]
pub fn communities(
    py: Python<'_>,
    store: &Store,
    method: &str,
    resolution: f64,
    weighted: bool,
    seed: Option<u64>,
    iterations: Option<u64>,
) -> PyResult<(Array, f64)> {
    let methods: [(_, fn() -> _); 2] =
        [("leiden", Communities::leiden), ("label-propagation", Communities::label_propagation)];
    let app = choose("method", method, methods)?().resolution(resolution).weighted(weighted);
    let app = set(set(app, seed, Communities::seed), iterations, Communities::iterations);
    store.run(py, |it| {
        let found = app.run(&it.executor)?;
        Ok((it.vertex_column(|vertex| Some(found[vertex]))?, found.modularity()))
    })
}

#[pyfunction]
pub fn k_core(py: Python<'_>, store: &Store, k: u32, counted: &str) -> PyResult<Array> {
    store.run(py, |it| {
        let members = KCore::new(k).degree(degree(counted)?).run(&it.executor)?;
        it.column(|vertex| u8::from(members[vertex]))
    })
}

#[pyfunction]
pub fn core_numbers(py: Python<'_>, store: &Store, counted: &str) -> PyResult<Array> {
    store.run(py, |it| {
        let numbers = CoreNumbers::new().degree(degree(counted)?).run(&it.executor)?;
        it.column(|vertex| i64::from(numbers[vertex]))
    })
}

/// Counts, or for `clustering` floats.
#[pyfunction]
pub fn triangles(py: Python<'_>, store: &Store, clustering: bool) -> PyResult<Array> {
    store.run(py, |it| {
        if clustering {
            let shares = Clustering::new().run(&it.executor)?;
            return it.column(|vertex| shares[vertex]);
        }
        let counts = Triangles::new().run(&it.executor)?;
        it.column(|vertex| counts[vertex])
    })
}

/// The members and a shortest cycle of each SCC that has one.
#[pyfunction]
pub fn cycles(
    py: Python<'_>,
    store: &Store,
    through: Option<u32>,
) -> PyResult<Vec<(Array, Array)>> {
    store.run(py, |it| {
        let through = through.map(|ordinal| it.vertex(ordinal)).transpose()?;
        let found = set(Cycles::new(), through, Cycles::through).run(&it.executor)?;
        let sccs = found.sccs().iter();
        sccs.map(|scc| Ok((it.ordinals(scc.members())?, it.ordinals(scc.cycle().iter().copied())?)))
            .collect()
    })
}

/// The levels, the components and the sequence.
#[pyfunction]
pub fn order(py: Python<'_>, store: &Store, direction: &str) -> PyResult<(Array, Array, Array)> {
    store.run(py, |it| {
        let levels = Order::new().flow(flow(direction)?).run(&it.executor)?;
        let components = it.vertex_column(|vertex| Some(levels.components()[vertex.index()]))?;
        let sequence = it.ordinals(levels.sequence().iter().copied())?;
        Ok((it.column(|vertex| i64::from(levels[vertex]))?, components, sequence))
    })
}

/// Also gives the standard error.
#[pyfunction]
pub fn reach(
    py: Python<'_>,
    store: &Store,
    direction: &str,
    approximate: bool,
) -> PyResult<(Array, f64)> {
    let app = Reach::new().flow(flow(direction)?).approximate(approximate);
    store.run(py, |it| {
        let counts = app.run(&it.executor)?;
        Ok((it.column(|vertex| i64::from(counts[vertex]))?, app.standard_error()))
    })
}

/// The lengths and the longest path.
#[pyfunction]
pub fn longest_path(
    py: Python<'_>,
    store: &Store,
    direction: &str,
    weighted: bool,
    condense: bool,
) -> PyResult<(Array, Array)> {
    let app = LongestPath::new().flow(flow(direction)?).weighted(weighted).condense(condense);
    store.run(py, |it| {
        let lengths = app.run(&it.executor)?;
        Ok((it.column(|vertex| lengths[vertex])?, it.ordinals(lengths.path().iter().copied())?))
    })
}
