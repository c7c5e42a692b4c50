//! For each vertex, the shares of the shortest paths between others that pass through it.
//!
//! Brandes's algorithm (2001): a search from each source counts the paths to each vertex, and a walk
//! back hands out the shares. Each thread takes whole sources, and so shares nothing.
//!
//! With n paths to a vertex, let c = 1 / n + the sum of c over its successors on shortest paths.
//! Its share is then n times that sum.

use dgraph_core::{Executor, Flow, Reservation, Run, Session, State, VertexId};

use crate::Result;
use crate::method::alone;
use crate::shared::dijkstra::Dijkstra;
use crate::shared::sample::Sample;
use crate::shared::ways::{Buffers, Ways};
use crate::shared::weights::{reject, require_not_negative};

/// Betweenness centrality over ordered pairs, not normalised. Loops and duplicates are ignored.
///
/// It takes a search from each vertex, so on a large graph use [`samples`](Self::samples). It has no
/// check: nothing short of repeating the searches could prove it.
///
/// ```
/// # let (graph, _) = dgraph_build::Builder::new().build_edges_into([(1, 2), (1, 3), (2, 4), (3, 4)], dgraph_build::InMemory)?;
/// let scores = dgraph_apps::Betweenness::new().run(&dgraph_core::Executor::new(&graph))?;
/// assert_eq!(scores[graph.vertex(2)?], 0.5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Betweenness {
    sample: Sample,
    flow: Flow,
    weighted: bool,
}

impl Betweenness {
    /// Exact, along the edges, and without weights.
    pub fn new() -> Self {
        Self::default()
    }

    /// Searches from only `count` random vertices, and scales the scores up.
    pub fn samples(mut self, count: usize) -> Self {
        self.sample.count = Some(count);
        self
    }

    /// Picks the samples. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.sample.seed = seed;
        self
    }

    /// Sets which way paths follow the edges.
    pub fn flow(mut self, flow: Flow) -> Self {
        self.flow = flow;
        self
    }

    /// Takes the weights as lengths, which must be above 0. Paths tie only if their sums are equal
    /// as floats.
    pub fn weighted(mut self, yes: bool) -> Self {
        self.weighted = yes;
        self
    }

    /// The score of each vertex. Its last digits depend on how the threads share the sources.
    pub fn run(&self, executor: &Executor<'_>) -> Result<Run<f64>> {
        let is_weighted = self.weighted && executor.graph().is_weighted();
        let bytes = 32 + if is_weighted { Dijkstra::BYTES_PER_VERTEX + 4 } else { 0 };
        alone(executor, "betweenness", bytes, |session| {
            if is_weighted {
                require_not_negative(session)?;
                let remedy = "betweenness needs lengths above 0, so fix it or drop `weighted`";
                reject(session, |from, to, weight| weight == 0.0 && from != to, remedy)?;
            }
            let (sources, _room) = self.sample.draw(session)?;
            let ways = Ways::unpacked(session, self.flow.outputs(), is_weighted)?;
            let mut workers =
                session.workers(sources.len(), || Searcher::new(session, is_weighted))?;
            workers.for_each("searching", sources.len(), |own, at| {
                if !own.add::<Plain>(session, &ways, sources[at])? {
                    own.sums.fill(Logarithm::ZERO);
                    own.add::<Logarithm>(session, &ways, sources[at])?;
                    own.sums.fill(Plain::ZERO);
                }
                Ok(())
            })?;
            session.count_iterations(sources.len() as u64);
            let parts: Vec<_> = workers.into_iter().map(|it| it.scores).collect();
            let scale = session.graph().vertex_count() as f64 / sources.len() as f64;
            let scores =
                session.state(|it| scale * parts.iter().map(|part| part[it]).sum::<f64>())?;
            Ok(session.finish(scores))
        })
    }
}

/// How counts of paths are held in an `f64`.
trait Counts {
    const ZERO: f64;
    const ONE: f64;
    /// Beyond this, sums and reciprocals would leave the range.
    const MOST: f64;

    fn add(a: f64, b: f64) -> f64;
    fn reciprocal(count: f64) -> f64;
    /// As a plain number.
    fn product(a: f64, b: f64) -> f64;
}

struct Plain;

impl Counts for Plain {
    const ZERO: f64 = 0.0;
    const ONE: f64 = 1.0;
    const MOST: f64 = 1e280;

    #[inline(always)]
    fn add(a: f64, b: f64) -> f64 {
        a + b
    }

    #[inline(always)]
    fn reciprocal(count: f64) -> f64 {
        1.0 / count
    }

    #[inline(always)]
    fn product(a: f64, b: f64) -> f64 {
        a * b
    }
}

/// Slower, for a source with more paths than a float can count, as across a grid of 500 by 500.
struct Logarithm;

impl Counts for Logarithm {
    const ZERO: f64 = f64::NEG_INFINITY;
    const ONE: f64 = 0.0;
    const MOST: f64 = f64::INFINITY;

    fn add(a: f64, b: f64) -> f64 {
        let (low, high) = (a.min(b), a.max(b));
        if low == Self::ZERO { high } else { high + (low - high).exp().ln_1p() }
    }

    fn reciprocal(count: f64) -> f64 {
        -count
    }

    fn product(a: f64, b: f64) -> f64 {
        (a + b).exp()
    }
}

/// What one thread holds.
struct Searcher<'s> {
    scores: State<'s, f64>,
    /// The paths that have come to each vertex, and on the way back its c. Zero between searches.
    sums: State<'s, f64>,
    /// The vertices that were reached, nearest first, and the paths to each of them.
    queue: Vec<VertexId>,
    paths: Vec<f64>,
    /// Where each layer of the queue ends.
    layers: Vec<usize>,
    buffers: Buffers,
    /// With weights, also each vertex's place in the order that this reached them in.
    dijkstra: Option<(Dijkstra<'s>, State<'s, u32>)>,
    _room: Reservation<'s>,
}

impl<'s> Searcher<'s> {
    fn new(session: &Session<'s>, is_weighted: bool) -> dgraph_core::Result<Self> {
        let (_room, count) = (session.reserve_per_vertex(12)?, session.graph().vertex_count());
        let dijkstra =
            || Ok::<_, dgraph_core::Error>((Dijkstra::new(session)?, session.state(|_| 0)?));
        Ok(Self {
            scores: session.state(|_| 0.0)?,
            sums: session.state(|_| 0.0)?,
            dijkstra: is_weighted.then(dijkstra).transpose()?,
            queue: vec![VertexId::new(0); count + 1],
            paths: vec![0.0; count],
            layers: Vec::new(),
            buffers: Buffers::default(),
            _room,
        })
    }

    /// Adds the shares of the paths from `source`, unless they are too many to count this way.
    fn add<C: Counts>(
        &mut self,
        session: &Session<'_>,
        ways: &Ways<'_>,
        source: VertexId,
    ) -> dgraph_core::Result<bool> {
        match self.dijkstra {
            Some(_) => self.add_by_weight::<C>(session, ways, source),
            None => self.add_by_hops::<C>(session, ways, source),
        }
    }

    /// No branch depends on where an edge leads. Paths that come to a vertex too late are added
    /// after its count was taken, and on the way back only the deeper layers hold anything yet.
    fn add_by_hops<C: Counts>(
        &mut self,
        session: &Session<'_>,
        ways: &Ways<'_>,
        source: VertexId,
    ) -> dgraph_core::Result<bool> {
        let Self { scores, sums, queue, paths, layers, buffers, .. } = self;
        let (sums, queue, paths) = (&mut **sums, &mut queue[..], &mut paths[..]);
        (queue[0], sums[source.index()]) = (source, C::ONE);
        let (mut start, mut end, mut edges) = (0, 1, 0);
        layers.clear();
        while start < end {
            let mut is_countable = true;
            for (paths, vertex) in paths[start..end].iter_mut().zip(&queue[start..end]) {
                *paths = sums[vertex.index()];
                is_countable &= *paths <= C::MOST;
            }
            if !is_countable {
                return Ok(false);
            }
            let mut tail = end;
            for at in start..end {
                let (targets, paths) = (ways.distinct(&queue[at..tail], buffers), paths[at]);
                edges += targets.len() as u64;
                for &to in targets {
                    let old = sums[to.index()];
                    (sums[to.index()], queue[tail]) = (C::add(old, paths), to);
                    tail += usize::from(old.to_bits() == C::ZERO.to_bits());
                }
            }
            layers.push(end);
            (start, end) = (end, tail);
            session.checkpoint()?;
        }
        queue[..end].iter().for_each(|it| sums[it.index()] = C::ZERO);
        for layer in layers.windows(2).rev().map(|it| it[0]..it[1]) {
            for at in layer.clone() {
                let targets = ways.distinct(&queue[at..layer.end], buffers);
                let onward = targets.iter().fold(C::ZERO, |sum, it| C::add(sum, sums[it.index()]));
                scores[queue[at]] += C::product(paths[at], onward);
                paths[at] = C::add(C::reciprocal(paths[at]), onward);
            }
            layer.for_each(|at| sums[queue[at].index()] = paths[at]);
        }
        queue[..end].iter().for_each(|it| sums[it.index()] = C::ZERO);
        session.count_edges(2 * edges);
        Ok(true)
    }

    fn add_by_weight<C: Counts>(
        &mut self,
        session: &Session<'_>,
        ways: &Ways<'_>,
        source: VertexId,
    ) -> dgraph_core::Result<bool> {
        let Self { scores, sums, queue: next, dijkstra: Some((search, places)), .. } = self else {
            unreachable!("the caller has looked")
        };
        search.search(session, ways, source)?;
        let Dijkstra { distances, reached, .. } = &*search;
        reached.iter().zip(0..).for_each(|(&vertex, place)| places[vertex] = place);
        // A weight may vanish in a sum, so the order has to rule out a cycle.
        let find_successors = |from: VertexId, next: &mut Vec<VertexId>| {
            next.clear();
            ways.for_each(from, |to, weight| {
                let is_tight =
                    distances[from] + weight == distances[to] && places[to] > places[from];
                next.extend(is_tight.then_some(to));
            });
            next.sort_unstable();
            next.dedup();
        };
        sums[source] = C::ONE;
        for &from in reached {
            if sums[from] > C::MOST {
                return Ok(false);
            }
            find_successors(from, next);
            next.iter().for_each(|&to| sums[to] = C::add(sums[to], sums[from]));
        }
        for &from in reached[1..].iter().rev() {
            find_successors(from, next);
            let onward = next.iter().fold(C::ZERO, |sum, &it| C::add(sum, sums[it]));
            scores[from] += C::product(sums[from], onward);
            sums[from] = C::add(C::reciprocal(sums[from]), onward);
        }
        reached.iter().for_each(|&it| sums[it] = C::ZERO);
        Ok(true)
    }
}
