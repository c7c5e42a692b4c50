//! The numbers behind the page. All are of bounded size, whatever the graph's.

use std::cmp::Reverse;
use std::ops::Range;

use dgraph_core::{Graph, Result, Scc, Sccs, Side};

/// The most columns in the picture of the DAG. More levels than this share columns.
const COLUMNS: u64 = 24;
/// The most SCCs drawn one by one.
const LARGE_SCCS: usize = 14;

/// Counts by powers of two: bin 0 is the value 0, and bin b the values from 2^(b-1) below 2^b.
pub type Histogram = [u64; 34];

/// One or more levels.
pub struct Column {
    pub levels: Range<u32>,
    /// The sizes of the SCCs drawn one by one, descending.
    pub large: Vec<u64>,
    pub small_sccs: u64,
    pub small_vertices: u64,
}

/// The numbers of vertices around the largest SCC.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BowTie {
    /// Those outside it that reach it.
    pub upstream: u64,
    /// Those in it.
    pub core: u64,
    /// Those outside it that it reaches.
    pub downstream: u64,
    /// All others.
    pub rest: u64,
}

pub struct Survey {
    pub bow_tie: BowTie,
    pub columns: Vec<Column>,
    /// The edges from each column to each.
    pub flows: Vec<Vec<u64>>,
    pub in_degrees: Histogram,
    pub out_degrees: Histogram,
    pub scc_sizes: Histogram,
    /// The edges within SCCs of several vertices, and within the one that has most.
    pub cyclic_edges: u64,
    pub heaviest_scc_edges: u64,
}

fn histogram(values: impl Iterator<Item = usize>) -> Histogram {
    let mut bins = [0; _];
    values.for_each(|value| bins[(usize::BITS - value.leading_zeros()) as usize] += 1);
    bins
}

impl Survey {
    pub fn take(graph: &Graph) -> Result<Self> {
        let _memory = graph.reserve(10 * graph.vertex_count() as u64)?;
        let sccs = graph.sccs()?;
        let degrees = |side| {
            let lists = graph.adjacency(side)?;
            Result::<_>::Ok(histogram(graph.vertex_ids().iter().map(|it| lists.degree(it))))
        };
        let (columns, column_of) = columns(graph, &sccs);
        let mut survey = Self {
            bow_tie: bow_tie(graph, &sccs)?,
            flows: vec![vec![0; columns.len()]; columns.len()],
            columns,
            in_degrees: degrees(Side::In)?,
            out_degrees: degrees(Side::Out)?,
            scc_sizes: histogram(sccs.iter().map(|scc| scc.members().len())),
            cyclic_edges: 0,
            heaviest_scc_edges: 0,
        };
        let outs = graph.adjacency(Side::Out)?;
        for members in sccs.iter().map(Scc::members) {
            let (flows, mut inside) =
                (&mut survey.flows[usize::from(column_of[members.indices().start])], 0);
            for vertex in members {
                outs.neighbors(vertex).for_each(|to| match members.contains(to) {
                    true => inside += u64::from(members.len() > 1),
                    false => flows[usize::from(column_of[to.index()])] += 1,
                });
            }
            survey.cyclic_edges += inside;
            survey.heaviest_scc_edges = survey.heaviest_scc_edges.max(inside);
        }
        graph.ensure_undamaged()?;
        Ok(survey)
    }
}

/// The columns, and the column of each vertex.
fn columns(graph: &Graph, sccs: &Sccs<'_>) -> (Vec<Column>, Vec<u8>) {
    let least = (graph.vertex_count() / 400).max(2);
    let mut large: Vec<Scc> = sccs.iter().filter(|scc| scc.members().len() >= least).collect();
    large.sort_by_key(|scc| Reverse(scc.members().len()));
    large.truncate(LARGE_SCCS);

    let level_count = graph.level_count() as u64;
    let (count, mut column_of) =
        (level_count.min(COLUMNS), Vec::with_capacity(graph.vertex_count()));
    let column = |at: u64| {
        let [first, end] = [at, at + 1].map(|column| (column * level_count / count) as usize);
        let held = sccs.in_level(first).start..sccs.in_level(end - 1).end;
        let start = column_of.len();
        column_of.resize(sccs.get(held.end - 1).members().indices().end, at as u8);
        let large = large.iter().filter(|scc| held.contains(&scc.index()));
        let large: Vec<u64> = large.map(|scc| scc.members().len() as u64).collect();
        Column {
            levels: first as u32..end as u32,
            small_sccs: (held.len() - large.len()) as u64,
            small_vertices: (column_of.len() - start) as u64 - large.iter().sum::<u64>(),
            large,
        }
    };
    ((0..count).map(column).collect(), column_of)
}

/// In SCC order, one pass each way finds all that is upstream and downstream of the core.
fn bow_tie(graph: &Graph, sccs: &Sccs<'_>) -> Result<BowTie> {
    let Some(core) = sccs.largest() else { return Ok(BowTie::default()) };
    let linked = |side, others: &mut dyn Iterator<Item = usize>| -> Result<u64> {
        let (lists, mut marked, mut count) =
            (graph.adjacency(side)?, vec![false; graph.vertex_count()], 0);
        marked[core.members().indices()].fill(true);
        for members in others.map(|index| sccs.get(index).members()) {
            if members.iter().any(|it| lists.neighbors(it).any(|other| marked[other.index()])) {
                marked[members.indices()].fill(true);
                count += members.len() as u64;
            }
        }
        Ok(count)
    };
    let upstream = linked(Side::Out, &mut (0..core.index()).rev())?;
    let downstream = linked(Side::In, &mut (core.index() + 1..graph.scc_count()))?;
    let core = core.members().len() as u64;
    let rest = graph.vertex_count() as u64 - upstream - core - downstream;
    Ok(BowTie { upstream, core, downstream, rest })
}
