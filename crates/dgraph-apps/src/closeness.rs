//! For each vertex, how near the others are that reach it.
//!
//! A search from each source adds its distances to the tallies of the vertices. Without weights, up
//! to 256 searches share one pass, a bit each (Then and others, VLDB 2014), and a vertex only counts
//! the bits that are new to it. Each thread makes whole passes of its own.

use dgraph_core::{Executor, Flow, Reservation, Run, Session, State, VertexId, Workers};

use crate::error::name;
use crate::method::{alone, inspect};
use crate::shared::dijkstra::Dijkstra;
use crate::shared::sample::Sample;
use crate::shared::ways::Ways;
use crate::shared::weights::require_not_negative;
use crate::{Bfs, Error, Result, Sssp};

/// Closeness centrality, as NetworkX has it: with r others that reach a vertex, r over the sum of
/// their distances to it, times their share of all others. It is 0 where that sum is.
///
/// It takes a search from each vertex, so on a large graph use [`samples`](Self::samples).
///
/// ```
/// # let (graph, _) = dgraph_build::Builder::new().build_edges_into([(1, 2), (2, 3)], dgraph_build::InMemory)?;
/// let (app, executor) = (dgraph_apps::Closeness::new(), dgraph_core::Executor::new(&graph));
/// assert_eq!(app.run(&executor)?[graph.vertex(2)?], 0.5);
/// assert_eq!(app.harmonic(true).run(&executor)?[graph.vertex(3)?], 1.5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Closeness {
    sample: Sample,
    flow: Flow,
    weighted: bool,
    harmonic: bool,
}

/// Of the sources that reach a vertex, the sum of their terms and their count.
type Tally = (f64, u32);

impl Closeness {
    /// Exact, along the edges, and without weights.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives the sum of the reciprocals of the distances instead. Those of 0 are left out.
    pub fn harmonic(mut self, yes: bool) -> Self {
        self.harmonic = yes;
        self
    }

    /// Searches from only `count` random vertices, which stand for all.
    pub fn samples(mut self, count: usize) -> Self {
        self.sample.count = Some(count);
        self
    }

    /// Picks the samples. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.sample.seed = seed;
        self
    }

    /// Sets which way paths follow the edges. [`Flow::Backward`] gives the distances from the vertex.
    pub fn flow(mut self, flow: Flow) -> Self {
        self.flow = flow;
        self
    }

    /// Takes the weights as lengths, which must not be negative.
    pub fn weighted(mut self, yes: bool) -> Self {
        self.weighted = yes;
        self
    }

    /// The score of each vertex. Where fractions are summed, its last digits depend on how the
    /// threads share the sources.
    pub fn run(&self, executor: &Executor<'_>) -> Result<Run<f64>> {
        let is_weighted = self.weighted && executor.graph().is_weighted();
        let own =
            if is_weighted { Dijkstra::BYTES_PER_VERTEX } else { Pass::<1>::BYTES_PER_VERTEX };
        alone(executor, "closeness", 28 + own, |session| {
            if is_weighted {
                require_not_negative(session)?;
            }
            let ((sources, _room), mut scores) =
                (self.sample.draw(session)?, session.state(|_| 0.0)?);
            let ways = Ways::unpacked(session, self.flow.outputs(), is_weighted)?;
            let threads = rayon::current_num_threads();
            let has_room =
                session.require_per_vertex(threads * (16 + Pass::<4>::BYTES_PER_VERTEX)).is_ok();
            // Without hubs, as on roads, searches from far apart seldom meet at one time.
            let (graph, typical) =
                (session.graph(), session.graph().edge_count() as usize / scores.len().max(1));
            let is_scattered = 16 * sources.len() < scores.len()
                && Flow::Both.inputs().iter().all(|&it| graph.max_degree(it) <= 8 * (typical + 1));
            let tallies = match is_weighted {
                true => self.by_weight(session, &ways, &sources)?,
                false if has_room && !is_scattered && sources.len() > 128 * threads => {
                    self.by_hops::<4>(session, &ways, &sources)?
                }
                false => self.by_hops::<1>(session, &ways, &sources)?,
            };
            session.count_iterations(sources.len() as u64);
            let (count, add) = (scores.len(), |a: Tally, b: Tally| (a.0 + b.0, a.1 + b.1));
            session.update(&mut scores, |block, scores| {
                for (vertex, score) in block.iter().zip(scores) {
                    let tally = tallies.iter().map(|it| it[vertex]).fold((0.0, 0), add);
                    *score = self.score(tally, vertex, &sources, count);
                }
            })?;
            Ok(session.finish(scores))
        })
    }

    /// Searches backward from 16 of the vertices, and fails with [`Error::Check`] unless their
    /// `scores` agree.
    pub fn check(&self, executor: &Executor<'_>, scores: &[f64]) -> Result<()> {
        inspect(executor, scores, 8, |session| {
            let ((sources, _room), flow) = (self.sample.draw(session)?, self.flow.reversed());
            for vertex in (Sample { count: Some(16), seed: 0 }).draw(session)?.0 {
                let widen = |it| if it == Bfs::UNREACHED { f64::INFINITY } else { f64::from(it) };
                let distances = match self.weighted {
                    true => Sssp::new(vertex).flow(flow).run(executor)?.into_values(),
                    false => Bfs::new(vertex)
                        .flow(flow)
                        .run(executor)?
                        .values()
                        .iter()
                        .map(|&it| widen(it))
                        .collect(),
                };
                let others =
                    sources.iter().filter(|&&it| it != vertex).map(|it| distances[it.index()]);
                let add = |(sum, count), it| (sum + self.term(it), count + 1);
                let tally = others.filter(|it| it.is_finite()).fold((0.0, 0), add);
                let due = self.score(tally, vertex, &sources, scores.len());
                let off = (scores[vertex.index()] - due).abs();
                if off > 1e-9 * due || off.is_nan() {
                    let name = name(session.graph(), vertex);
                    return Err(Error::check(format!(
                        "a search from {name} makes its score {due}"
                    )));
                }
            }
            Ok(())
        })
    }

    #[inline(always)]
    fn term(&self, distance: f64) -> f64 {
        if self.harmonic && distance > 0.0 { 1.0 / distance } else { distance }
    }

    fn score(
        &self,
        (sum, reached): Tally,
        vertex: VertexId,
        sources: &[VertexId],
        all: usize,
    ) -> f64 {
        let is_source = sources.len() == all || sources.binary_search(&vertex).is_ok();
        let (others, reached) =
            ((sources.len() - usize::from(is_source)) as f64, f64::from(reached));
        match self.harmonic {
            _ if sum == 0.0 => 0.0,
            true => sum * ((all - 1) as f64 / others),
            false => reached / sum * (reached / others),
        }
    }

    fn by_weight<'s>(
        &self,
        session: &'s Session<'s>,
        ways: &Ways<'_>,
        sources: &[VertexId],
    ) -> Result<Vec<State<'s, Tally>>> {
        let mut workers = tallying(session, sources.len(), || Dijkstra::new(session))?;
        workers.for_each("searching", sources.len(), |(search, tallies), at| {
            search.search(session, ways, sources[at])?;
            for &vertex in &search.reached[1..] {
                let (sum, count) = tallies[vertex];
                tallies[vertex] = (sum + self.term(search.distances[vertex]), count + 1);
            }
            Ok(())
        })?;
        Ok(workers.into_iter().map(|it| it.1).collect())
    }

    fn by_hops<'s, const WORDS: usize>(
        &self,
        session: &'s Session<'s>,
        ways: &Ways<'_>,
        sources: &[VertexId],
    ) -> Result<Vec<State<'s, Tally>>> {
        // As many passes for each thread.
        let passes =
            sources.len().div_ceil(64 * WORDS).next_multiple_of(rayon::current_num_threads());
        let size = sources.len().div_ceil(passes.max(1)).max(1);
        let passes = sources.len().div_ceil(size);
        let mut workers = tallying(session, passes, || Pass::<WORDS>::new(session))?;
        workers.for_each("searching", passes, |(pass, tallies), at| {
            let sources = sources.chunks(size).nth(at).unwrap_or_default();
            session.vectorized(
                #[inline(always)]
                || pass.search(session, ways, sources, |hops| self.term(hops), tallies),
            )
        })?;
        Ok(workers.into_iter().map(|it| it.1).collect())
    }
}

fn tallying<'s, S: Send>(
    session: &'s Session<'s>,
    most: usize,
    init: impl Fn() -> dgraph_core::Result<S>,
) -> dgraph_core::Result<Workers<'s, (S, State<'s, Tally>)>> {
    session.workers(most, || Ok((init()?, session.state(|_| (0.0, 0))?)))
}

/// What one thread holds for the searches of a pass. The bits are all clear between passes.
struct Pass<'s, const WORDS: usize> {
    /// The searches that have been at each vertex, and those that come there in this step.
    seen: State<'s, [u64; WORDS]>,
    coming: State<'s, [u64; WORDS]>,
    /// The vertices at which some search has just arrived, and those searches.
    layer: Vec<VertexId>,
    arrived: Vec<[u64; WORDS]>,
    /// The vertices that any comes to in this step, and all that any has been at.
    touched: Vec<VertexId>,
    visited: Vec<VertexId>,
    buffer: Vec<VertexId>,
    _room: Reservation<'s>,
}

impl<'s, const WORDS: usize> Pass<'s, WORDS> {
    const BYTES_PER_VERTEX: usize = 24 * WORDS + 12;

    fn new(session: &Session<'s>) -> dgraph_core::Result<Self> {
        let (_room, count) =
            (session.reserve_per_vertex(8 * WORDS + 12)?, session.graph().vertex_count());
        let (seen, coming) = (session.state(|_| [0; WORDS])?, session.state(|_| [0; WORDS])?);
        let [layer, touched, visited] = [(); 3].map(|()| vec![VertexId::new(0); count + 1]);
        let arrived = vec![[0; WORDS]; count + 1];
        Ok(Self { seen, coming, layer, arrived, touched, visited, buffer: Vec::new(), _room })
    }

    /// Lists are filled without a branch: each entry is written, and kept only if it is due.
    #[inline(always)]
    fn search(
        &mut self,
        session: &Session<'_>,
        ways: &Ways<'_>,
        sources: &[VertexId],
        term: impl Fn(f64) -> f64,
        tallies: &mut [Tally],
    ) -> dgraph_core::Result<()> {
        let Self { seen, coming, layer, arrived, touched, visited, buffer, .. } = self;
        let (seen, coming, touched) = (&mut **seen, &mut **coming, &mut touched[..]);
        let is_clear = |bits: [u64; WORDS]| bits.iter().fold(0, |all, it| all | it) == 0;
        for (at, &source) in sources.iter().enumerate() {
            coming[source.index()][at / 64] = 1 << (at % 64);
            touched[at] = source;
        }
        let (mut count, mut all, mut hops, mut edges) = (sources.len(), 0, 0.0, 0);
        while count > 0 {
            let (term, counts, mut len) = (term(hops), u32::from(hops > 0.0), 0);
            for &vertex in &touched[..count] {
                let (old, offered) = (
                    seen[vertex.index()],
                    std::mem::replace(&mut coming[vertex.index()], [0; WORDS]),
                );
                let new: [u64; WORDS] = std::array::from_fn(|at| offered[at] & !old[at]);
                seen[vertex.index()] = std::array::from_fn(|at| offered[at] | old[at]);
                (layer[len], arrived[len], visited[all]) = (vertex, new, vertex);
                len += usize::from(!is_clear(new));
                all += usize::from(is_clear(old));
            }
            count = 0;
            for (at, (&vertex, &bits)) in layer[..len].iter().zip(&*arrived).enumerate() {
                let (searches, tally) = (
                    bits.iter().map(|it| it.count_ones()).sum::<u32>(),
                    &mut tallies[vertex.index()],
                );
                *tally = (tally.0 + term * f64::from(searches), tally.1 + counts * searches);
                for lists in &ways.sides {
                    lists.prefetch(&layer[at..len]);
                    let targets = lists.list(vertex, buffer);
                    edges += targets.len() as u64;
                    for &to in targets {
                        let old = coming[to.index()];
                        coming[to.index()] = std::array::from_fn(|at| old[at] | bits[at]);
                        touched[count] = to;
                        count += usize::from(is_clear(old));
                    }
                }
            }
            hops += 1.0;
            session.checkpoint()?;
        }
        visited[..all].iter().for_each(|it| seen[it.index()] = [0; WORDS]);
        session.count_edges(edges);
        Ok(())
    }
}
