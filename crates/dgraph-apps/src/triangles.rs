//! The triangles at each vertex, and its clustering coefficient.
//!
//! Each edge is kept at its end of lower degree, which leaves no long list. A triangle is then found
//! once, from its lowest vertex: that marks its own list, and looks for the marks in the lists of its
//! neighbours. Lists that do not all fit in memory are made a part at a time.

use std::ops::Range;

use dgraph_core::{Executor, Flow, Rows, Run, Session, State, VertexId};

use crate::error::name;
use crate::method::{alone, inspect};
use crate::shared::ways::{Buffers, Ways};
use crate::{Error, Result};

/// The vertices that a thread takes at a time.
const BLOCK: usize = 256;

/// The number of triangles at each vertex, whatever the direction of their edges. Loops and
/// duplicates are ignored.
///
/// ```
/// # let (graph, _) = dgraph_build::Builder::new().build_edges_into([(1, 2), (2, 3), (1, 3), (3, 4)], dgraph_build::InMemory)?;
/// let counts = dgraph_apps::Triangles::new().run(&dgraph_core::Executor::new(&graph))?;
/// assert_eq!((counts[graph.vertex(3)?], counts[graph.vertex(4)?]), (1, 0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
#[non_exhaustive]
pub struct Triangles;

impl Triangles {
    /// It has no settings.
    pub fn new() -> Self {
        Self
    }

    /// The count of each vertex.
    pub fn run(&self, executor: &Executor<'_>) -> Result<Run<u64>> {
        alone(executor, "triangles", 16, |session| Ok(session.finish(count::<VertexId>(session)?)))
    }

    /// Counts again at each vertex by itself, or fails with [`Error::Check`].
    pub fn check(&self, executor: &Executor<'_>, counts: &[u64]) -> Result<()> {
        compare(executor, counts, Flow::Both, |links, _| links / 2)
    }
}

/// The local clustering coefficient of LDBC Graphalytics: of the ordered pairs of a vertex's
/// neighbours on either side, the share that an edge joins. Loops and duplicates are ignored.
///
/// ```
/// # let (graph, _) = dgraph_build::Builder::new().build_edges_into([(1, 2), (2, 3), (1, 3), (3, 4)], dgraph_build::InMemory)?;
/// let shares = dgraph_apps::Clustering::new().run(&dgraph_core::Executor::new(&graph))?;
/// assert_eq!(shares[graph.vertex(1)?], 0.5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
#[non_exhaustive]
pub struct Clustering;

impl Clustering {
    /// It has no settings.
    pub fn new() -> Self {
        Self
    }

    /// The coefficient of each vertex, which is 0 with fewer than two neighbours.
    pub fn run(&self, executor: &Executor<'_>) -> Result<Run<f64>> {
        alone(executor, "triangles", 16, |session| {
            let links = count::<(VertexId, u32)>(session)?;
            let (ways, mut shares) =
                (Ways::new(session, Flow::Both.outputs(), false)?, session.state(|_| 0.0)?);
            session.update(&mut shares, |block, shares| {
                let mut buffers = Buffers::default();
                for (vertex, share) in block.iter().zip(shares).filter(|it| links[it.0] > 0) {
                    let others =
                        ways.distinct(&[vertex], &mut buffers).iter().filter(|&&it| it != vertex);
                    *share = coefficient(links[vertex], others.count());
                }
            })?;
            Ok(session.finish(shares))
        })
    }

    /// Counts again at each vertex by itself, or fails with [`Error::Check`].
    pub fn check(&self, executor: &Executor<'_>, coefficients: &[f64]) -> Result<()> {
        compare(executor, coefficients, Flow::Forward, coefficient)
    }
}

fn coefficient(links: u64, neighbors: usize) -> f64 {
    if links == 0 { 0.0 } else { links as f64 / (neighbors as f64 * (neighbors - 1) as f64) }
}

/// A neighbour, and what the edge to it counts for the third vertex of a triangle.
trait Link: Copy + Send + Sync {
    /// Whether each counts 1.
    const IS_PLAIN: bool;

    fn new(to: VertexId, is_mutual: bool) -> Self;
    fn parts(self) -> (usize, u32);
}

impl Link for VertexId {
    const IS_PLAIN: bool = true;

    #[inline(always)]
    fn new(to: VertexId, _: bool) -> Self {
        to
    }

    #[inline(always)]
    fn parts(self) -> (usize, u32) {
        (self.index(), 1)
    }
}

/// Counts once for each direction that it has.
impl Link for (VertexId, u32) {
    const IS_PLAIN: bool = false;

    #[inline(always)]
    fn new(to: VertexId, is_mutual: bool) -> Self {
        (to, 1 + u32::from(is_mutual))
    }

    #[inline(always)]
    fn parts(self) -> (usize, u32) {
        (self.0.index(), self.1)
    }
}

/// What one thread holds.
struct Counter<'s, L> {
    counts: State<'s, u64>,
    /// For a neighbour of the vertex at hand, what its link counts.
    marks: State<'s, u8>,
    /// The links that close a triangle.
    closing: Vec<L>,
    buffers: [Vec<VertexId>; 3],
}

fn count<'s, L: Link>(session: &'s Session<'s>) -> Result<State<'s, u64>> {
    let (ways, all) =
        (Ways::unpacked(session, Flow::Both.outputs(), false)?, session.graph().vertex_count());
    let degrees = session.state(|it| ways.degree(it).min(u32::MAX.into()) as u32)?;
    let mut made = 0;
    let mut workers = session.workers(all.div_ceil(BLOCK), || {
        // A further thread must leave room for the lists.
        session.require_per_vertex(if std::mem::replace(&mut made, 1) == 0 { 0 } else { 32 })?;
        let (counts, marks) = (session.state(|_| 0)?, session.state(|_| 0)?);
        Ok(Counter { counts, marks, closing: Vec::new(), buffers: Default::default() })
    })?;
    let (mut part, mut len) = (0..0, all);
    while part.end < all {
        let wanted = part.end..all.min(part.end + len);
        let made = workers.rows("ordering edges", wanted.len(), |own, at, links| {
            higher::<L>(&ways, &degrees, wanted.start + at, &mut own.buffers, links);
        });
        let rows = match made {
            Err(dgraph_core::Error::Memory { .. }) if len > all / 256 + 1 => {
                len = len.div_ceil(2);
                continue;
            }
            rows => rows?,
        };
        part = wanted;
        workers.for_each("counting", all.div_ceil(BLOCK), |own, block| {
            let (mut links, mut edges) = (Vec::new(), 0);
            for vertex in BLOCK * block..all.min(BLOCK * block + BLOCK) {
                let links = if part.contains(&vertex) {
                    rows.get(vertex - part.start)
                } else {
                    links.clear();
                    higher(&ways, &degrees, vertex, &mut own.buffers, &mut links);
                    &links
                };
                edges += if links.len() > 1 { own.close(vertex, links, &rows, &part) } else { 0 };
            }
            session.count_edges(edges);
            Ok(())
        })?;
    }
    session.count_iterations(1);
    let mut parts = workers.into_iter().map(|it| it.counts);
    let (mut counts, others) = (parts.next().expect("there is a worker"), Vec::from_iter(parts));
    session.update(&mut counts, |block, counts| {
        for other in &others {
            counts
                .iter_mut()
                .zip(&(**other)[block.indices()])
                .for_each(|(count, more)| *count += more);
        }
    })?;
    Ok(counts)
}

/// Appends a link to each neighbour of `vertex` that ranks above it.
#[inline(always)]
fn higher<L: Link>(
    ways: &Ways<'_>,
    degrees: &[u32],
    vertex: usize,
    [list, left, right]: &mut [Vec<VertexId>; 3],
    links: &mut Vec<L>,
) {
    let rank = |it: usize| u64::from(degrees[it]) << 32 | it as u64;
    for (lists, kept) in ways.sides.iter().zip([&mut *left, &mut *right]) {
        let (all, own) = (lists.list(VertexId::new(vertex as u32), list), rank(vertex));
        if kept.len() <= all.len() {
            kept.resize(all.len() + 1, END);
        }
        // No branch depends on an edge: each is written, and kept only if it is due.
        let (kept, mut len, mut last) = (&mut kept[..], 0, END);
        for &other in all {
            kept[len] = other;
            len += usize::from((rank(other.index()) > own) & (last != other));
            last = other;
        }
        kept[len] = END;
    }
    let (left, right) = (&left[..], &right[..]);
    let (mut i, mut j) = (0, 0);
    while let (a, b) = (left[i], right[j])
        && a.min(b) != END
    {
        links.push(L::new(a.min(b), a == b));
        (i, j) = (i + usize::from(a <= b), j + usize::from(b <= a));
    }
}

/// Beyond every vertex.
const END: VertexId = VertexId::new(u32::MAX);

impl<L: Link> Counter<'_, L> {
    /// Counts the triangles whose lowest vertex is `first` and whose second is in `part`, the vertices
    /// of `rows`. Returns the links that it looked at.
    #[inline(always)]
    fn close(&mut self, first: usize, links: &[L], rows: &Rows<'_, L>, part: &Range<usize>) -> u64 {
        let Self { counts, marks, closing, .. } = self;
        let (counts, marks, mut edges) = (&mut **counts, &mut **marks, 0);
        let row = |second: usize| part.contains(&second).then(|| rows.get(second - part.start));
        for (other, worth) in links.iter().map(|it| it.parts()) {
            marks[other] = worth as u8;
            // Looking at all rows first overlaps their cache misses.
            std::hint::black_box(row(other).and_then(|it| it.first().copied()));
        }
        closing.resize(closing.len().max(links.len() + 1), links[0]);
        let (closing, mut for_first) = (&mut closing[..], 0);
        for (second, worth) in links.iter().map(|it| it.parts()) {
            let (onward, mut len, mut for_second) = (row(second).unwrap_or_default(), 0, 0);
            for &link in onward {
                closing[len] = link;
                len += usize::from(marks[link.parts().0] != 0);
            }
            edges += onward.len() as u64;
            if len == 0 {
                continue;
            }
            for (third, far_worth) in closing[..len].iter().map(|it| it.parts()) {
                counts[third] += u64::from(worth);
                for_second += if L::IS_PLAIN { 1 } else { u64::from(marks[third]) };
                for_first += u64::from(far_worth);
            }
            counts[second] += for_second;
        }
        links.iter().for_each(|it| marks[it.parts().0] = 0);
        counts[first] += for_first;
        edges
    }
}

/// Fails unless each of `values` is the `due` of the links along `flow` between the neighbours of its
/// vertex, and of their count.
fn compare<T: PartialEq + Sync + std::fmt::Display>(
    executor: &Executor<'_>,
    values: &[T],
    flow: Flow,
    due: impl Fn(u64, usize) -> T + Sync,
) -> Result<()> {
    inspect(executor, values, 0, |session| {
        let (both, onward) = (
            Ways::unpacked(session, Flow::Both.outputs(), false)?,
            Ways::unpacked(session, flow.outputs(), false)?,
        );
        let recount = |vertex: VertexId, buffers: &mut Buffers| {
            let mut around = both.distinct(&[vertex], buffers).to_vec();
            around.retain(|&it| it != vertex);
            let (mut links, mut ends, mut list) = (0, Vec::new(), Vec::new());
            for &from in &around {
                ends.clear();
                for lists in &onward.sides {
                    let far = lists.list(from, &mut list);
                    let (short, long) = if far.len() < around.len() {
                        (far, &around[..])
                    } else {
                        (&around[..], far)
                    };
                    ends.extend(
                        short.iter().filter(|&&it| it != from && long.binary_search(&it).is_ok()),
                    );
                }
                ends.sort();
                ends.dedup_by_key(|it: &mut VertexId| *it);
                links += ends.len() as u64;
            }
            due(links, around.len())
        };
        let wrong =
            session.fold(Default::default, |(wrong, buffers): &mut (Option<_>, _), block| {
                *wrong = wrong.or_else(|| {
                    block.iter().find(|&it| recount(it, buffers) != values[it.index()])
                });
            })?;
        match wrong.into_iter().find_map(|it| it.0) {
            Some(it) => Err(Error::check(format!(
                "a plain count gives vertex {} the value {}",
                name(session.graph(), it),
                recount(it, &mut Default::default())
            ))),
            None => Ok(()),
        }
    })
}
