//! The graphs that every test runs on, and the ways to run on them.

use std::fmt::Debug;
use std::sync::LazyLock;

use dgraph_apps::{Error, Method};
use dgraph_build::{Builder, Destination};
use dgraph_core::{Executor, Flow, Graph, Mode, Run, Schedule, VertexId};
use fastrand::Rng;

pub const THREADS: [usize; 3] = [1, 2, 5];
pub const FLOWS: [Flow; 3] = [Flow::Forward, Flow::Backward, Flow::Both];
/// The vertices plus twice the edges from which threads share an SCC.
pub const SHARED: usize = 1 << 18;

/// Source, target and weight. A vertex is its position among the ascending ids.
pub type Edge = (usize, usize, f64);

#[derive(Clone)]
pub struct Shape {
    pub name: String,
    pub ids: Vec<String>,
    pub edges: Vec<Edge>,
    pub weighted: bool,
}

impl Shape {
    pub fn new(name: &str, n: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let ids = (0..n).map(|id| id.to_string()).collect();
        let edges = edges.into_iter().map(|(from, to)| (from, to, 1.0)).collect();
        Self { name: name.into(), ids, edges, weighted: false }
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    pub fn is_large(&self) -> bool {
        self.len() + 2 * self.edges.len() >= SHARED
    }

    pub fn weigh(&self, mut weight: impl FnMut(usize, usize) -> f64) -> Self {
        let edges = self.edges.iter().map(|&(u, v, _)| (u, v, weight(u, v))).collect();
        Self { edges, weighted: true, ..self.clone() }
    }

    /// The edges as `flow` follows them.
    pub fn along(&self, flow: Flow) -> Vec<Edge> {
        let ways = |&(u, v, weight): &Edge| {
            [
                (flow != Flow::Backward).then_some((u, v, weight)),
                (flow != Flow::Forward).then_some((v, u, weight)),
            ]
        };
        self.edges.iter().flat_map(ways).flatten().collect()
    }

    /// The graph of those edges.
    pub fn followed(&self, flow: Flow) -> Self {
        Self { edges: self.along(flow), ..self.clone() }
    }

    /// Renumbers all but vertex 0, which stays the natural root.
    pub fn shuffled(mut self) -> Self {
        let mut new: Vec<_> = (0..self.len()).collect();
        Rng::with_seed(1).shuffle(&mut new[1..]);
        self.edges.iter_mut().for_each(|it| *it = (new[it.0], new[it.1], it.2));
        self
    }

    fn with_ids(self, ids: &[impl ToString]) -> Self {
        Self { ids: ids.iter().map(ToString::to_string).collect(), ..self }
    }

    pub fn write<D: Destination>(&self, builder: &Builder, dir: D) -> D::Output {
        let edges = self.edges.iter().map(|&(u, v, weight)| (&self.ids[u], &self.ids[v], weight));
        match self.weighted {
            true => builder.build_with_vertices_into(&self.ids, edges, dir),
            false => builder.build_with_vertices_into(&self.ids, edges.map(|it| (it.0, it.1)), dir),
        }
        .unwrap_or_else(|error| panic!("{}: {error}", self.name))
    }

    pub fn build(self) -> Case {
        self.build_with(&Builder::new())
    }

    /// An open graph outlives its files, so even a static case leaves nothing behind.
    pub fn build_with(self, builder: &Builder) -> Case {
        let dir = tempfile::tempdir().unwrap();
        self.write(builder, dir.path());
        let graph = Graph::open(dir.path()).unwrap();
        let (at, ids): (Vec<_>, Vec<_>) =
            graph.vertices().unwrap().map(|(vertex, id)| (vertex, id.to_string())).unzip();
        same(&ids, &self.ids, &self.name);
        let mut position = vec![0; at.len()];
        at.iter().enumerate().for_each(|(it, vertex)| position[vertex.index()] = it);
        Case { shape: self, graph, at, position }
    }
}

pub struct Case {
    pub shape: Shape,
    pub graph: Graph,
    /// The handle of each position.
    pub at: Vec<VertexId>,
    position: Vec<usize>,
}

impl std::ops::Deref for Case {
    type Target = Shape;

    fn deref(&self) -> &Shape {
        &self.shape
    }
}

impl Case {
    pub fn position(&self, vertex: VertexId) -> usize {
        self.position[vertex.index()]
    }

    pub fn by_id<T: Copy>(&self, run: &Run<T>) -> Vec<T> {
        assert_eq!(run.values().len(), self.len(), "{}", self.name);
        self.at.iter().map(|&vertex| run[vertex]).collect()
    }

    pub fn executor(&self) -> Executor<'_> {
        Executor::new(&self.graph)
    }

    /// Each of `methods` at each thread count, and the vertex method in each mode and schedule.
    pub fn ways(&self, methods: &[Method]) -> Vec<(Method, Executor<'_>, String)> {
        let mut ways = Vec::new();
        for &method in methods {
            for mode in [Mode::Async, Mode::Sync] {
                for schedule in [Schedule::Scc, Schedule::Flat] {
                    if method != Method::Vertex && (mode, schedule) != Default::default() {
                        continue;
                    }
                    for threads in THREADS {
                        let executor = self.executor().mode(mode).schedule(schedule);
                        let name = &self.name;
                        let what = format!("{name}, {method:?} {mode:?} {schedule:?} x{threads}");
                        ways.push((method, executor.threads(threads), what));
                    }
                }
            }
        }
        ways
    }
}

/// Like `assert_eq`, but shows only the first difference.
#[track_caller]
pub fn same<T: PartialEq + Debug>(found: &[T], expected: &[T], what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}: length");
    for (at, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert_eq!(found, expected, "{what}: position {at}");
    }
}

/// Like [`same`], to eight digits or within 1e-9.
#[track_caller]
pub fn close(found: &[f64], expected: &[f64], what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}: length");
    for (at, (found, expected)) in found.iter().zip(expected).enumerate() {
        let is_close = (found - expected).abs() <= 1e-9 + 1e-8 * expected.abs();
        assert!(is_close, "{what}: position {at} has {found}, not {expected}");
    }
}

/// Asserts that `check` accepts `values`, and rejects them once any of a few is `spoiled`.
#[track_caller]
pub fn check_discerns<T: Copy + PartialEq + Debug>(
    values: &[T],
    spoiled: impl Fn(T) -> Vec<T>,
    check: impl Fn(&[T]) -> Result<(), Error>,
    what: &str,
) {
    check(values).unwrap_or_else(|error| panic!("{what}: {error}"));
    let rejects = |values: &[T]| matches!(check(values), Err(Error::Check { .. }));
    let Some(last) = values.len().checked_sub(1) else { return };
    assert!(rejects(&values[..last]), "{what}: a missing value passed");
    for at in [0, last / 2, last] {
        for wrong in spoiled(values[at]).into_iter().filter(|&it| it != values[at]) {
            let mut copy = values.to_vec();
            copy[at] = wrong;
            assert!(rejects(&copy), "{what}: {wrong:?} passed for {:?}", values[at]);
        }
    }
}

pub fn ring(n: usize) -> Shape {
    Shape::new("ring", n, (0..n).map(|it| (it, (it + 1) % n))).shuffled()
}

/// One SCC that threads share, with vertices upstream and downstream of it.
fn giant() -> Shape {
    let (mut rng, core, n) = (Rng::with_seed(2), 7000, 8000);
    let mut edges: Vec<_> = (0..core).map(|it| (it, (it + 1) % core)).collect();
    edges.extend((0..125_000).map(|_| (rng.usize(..core), rng.usize(..core).pow(2) / core)));
    for outer in core..n {
        let inner = rng.usize(..core);
        edges.push(if outer % 2 == 0 { (inner, outer) } else { (outer, inner) });
    }
    Shape::new("giant", n, edges).shuffled()
}

/// Levels wide enough for several batches, with some two-vertex SCCs among them.
fn wide_levels() -> Shape {
    let (mut rng, width) = (Rng::with_seed(3), 12_000);
    let mut edges: Vec<_> = (1..width).step_by(3).map(|it| (0, it)).collect();
    for to in width..3 * width {
        let level = to / width * width;
        edges.extend((0..5).map(|_| (rng.usize(level - width..level), to)));
        if to % 50 == 0 {
            edges.extend([(to, to + 1), (to + 1, to)]);
        }
    }
    Shape::new("wide levels", 3 * width, edges).shuffled()
}

fn random(seed: u64) -> Shape {
    let mut rng = Rng::with_seed(seed);
    let n = rng.usize(2..[8, 40, 200][seed as usize % 3]);
    let mut edges = Vec::new();
    for _ in 0..rng.usize(n / 2..5 * n) {
        let (u, v) = (rng.usize(..n), rng.usize(..n));
        // Mostly short steps back make many middling SCCs in place of one giant.
        edges.push(if seed.is_multiple_of(2) && u > v + 4 { (v, u) } else { (u, v) });
    }
    Shape::new(&format!("seed {seed}"), n, edges).shuffled()
}

pub fn shapes() -> Vec<Shape> {
    let knot = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 3), (4, 3), (0, 1)];
    let mut shapes = vec![
        Shape::new("empty", 0, []),
        Shape::new("one vertex", 1, []),
        Shape::new("one loop", 1, [(0, 0)]),
        Shape::new("no edges", 70, []),
        Shape::new("loops", 4, [(0, 0), (0, 1), (1, 1), (1, 1), (1, 2), (3, 3)]),
        Shape::new("duplicates", 3, [(0, 1), (0, 1), (0, 2), (1, 0), (2, 0)].repeat(4)),
        Shape::new("hub", 1500, (1..1500).flat_map(|it| [(0, it), (it / 2 * 2, 0)])),
        Shape::new("clique", 20, (0..400).map(|it| (it / 20, it % 20))),
        Shape::new("path", 300, (1..300).map(|it| (it - 1, it))).shuffled(),
        Shape::new("path down", 130, (1..130).map(|it| (it, it - 1))),
        Shape::new("two-way path", 130, (1..130).flat_map(|it| [(it, it - 1), (it - 1, it)])),
        ring(300),
        Shape::new("sparse ids", 5, knot).with_ids(&[7, 1 << 32, 1 << 53, (1 << 53) + 1, u64::MAX]),
        Shape::new("names", 5, knot).with_ids(&["007", "7", "Oak", "doc#a", "żółw"]),
        wide_levels(),
        giant(),
    ];
    shapes.extend((0..24).map(random));
    shapes
}

pub fn cases() -> &'static [Case] {
    static CASES: LazyLock<Vec<Case>> =
        LazyLock::new(|| shapes().into_iter().map(Shape::build).collect());
    &CASES
}

pub fn case(name: &str) -> &'static Case {
    cases().iter().find(|it| it.name == name).unwrap()
}

/// Those on which all pairs can be worked out.
pub fn small() -> impl Iterator<Item = &'static Case> {
    cases().iter().filter(|it| it.len() <= 200)
}

pub fn nonempty() -> impl Iterator<Item = &'static Case> {
    cases().iter().filter(|it| it.len() > 0)
}

#[test]
fn the_giant_scc_is_large_enough_to_share() {
    let case = case("giant");
    let scc = crate::naive::sccs(case);
    let inside = case.edges.iter().filter(|it| scc[it.0] == 0 && scc[it.1] == 0).count();
    assert!(case.graph.largest_scc() + 2 * inside >= SHARED);
}
