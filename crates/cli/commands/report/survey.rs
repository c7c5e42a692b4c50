//! The numbers behind the page. All are of bounded size, whatever the graph's.

use std::cmp::Reverse;
use std::ops::Range;

use dgraph_apps::PageRank;
use dgraph_core::Executor;
use dgraph_core::internal::{Plan, Side, Store};

use crate::failure::Result;
use crate::output::screen;
use crate::output::table::{Cell, Values};

/// The most columns in the picture of the DAG. More levels than this share columns.
const COLUMNS: u32 = 24;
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

pub struct Survey {
    /// The vertices upstream of the largest SCC, in it, downstream of it, and neither.
    pub bow_tie: [u64; 4],
    pub columns: Vec<Column>,
    /// The edges from each column to each.
    pub flows: Vec<Vec<u64>>,
    pub in_degrees: Histogram,
    pub out_degrees: Histogram,
    pub scc_sizes: Histogram,
    /// The edges within SCCs of several vertices, and within the one that has most.
    pub cyclic_edges: u64,
    pub heaviest_scc_edges: u64,
    pub top: Vec<(String, f64)>,
}

fn histogram(values: impl Iterator<Item = u32>) -> Histogram {
    let mut bins = [0; _];
    values.for_each(|value| bins[32 - value.leading_zeros() as usize] += 1);
    bins
}

impl Survey {
    pub fn take(executor: &Executor<'_>, top: usize) -> Result<Self> {
        let (graph, store) = (executor.graph(), executor.graph().store());
        let ranks = Values::Ranks(PageRank::new().run(executor)?.into_run().into_values());
        let pair = |[id, rank]: [Cell<'_>; 2]| {
            (id.to_string(), if let Cell::Float(rank) = rank { rank } else { 0.0 })
        };
        let top = screen::pick(graph, &ranks, top, false).rows.into_iter().map(pair).collect();
        drop(ranks);

        let _memory = store.reserve(10 * graph.vertex_count() as u64)?;
        let (plan, facts) = (Plan::load(store)?, store.facts());
        let degrees = |side| {
            store.degrees(side).map(|it| histogram((0..facts.vertices).map(|vertex| it.at(vertex))))
        };
        let (columns, column_of) = columns(store, &plan)?;
        let mut survey = Self {
            bow_tie: bow_tie(store, &plan)?,
            flows: vec![vec![0; columns.len()]; columns.len()],
            columns,
            in_degrees: degrees(Side::In)?,
            out_degrees: degrees(Side::Out)?,
            scc_sizes: histogram(
                (0..facts.sccs).map(|scc| plan.vertices(scc..scc + 1).len() as u32),
            ),
            cyclic_edges: 0,
            heaviest_scc_edges: 0,
            top,
        };
        let outs = store.lists(Side::Out)?;
        for members in (0..facts.sccs).map(|scc| plan.vertices(scc..scc + 1)) {
            let (flows, mut inside) =
                (&mut survey.flows[usize::from(column_of[members.start as usize])], 0);
            for vertex in members.clone() {
                outs.for_each(vertex, |to| match to < members.end {
                    true => inside += u64::from(members.len() > 1),
                    false => flows[usize::from(column_of[to as usize])] += 1,
                });
            }
            survey.cyclic_edges += inside;
            survey.heaviest_scc_edges = survey.heaviest_scc_edges.max(inside);
        }
        store.check()?;
        Ok(survey)
    }
}

/// The columns, and the column of each vertex.
fn columns(store: &Store, plan: &Plan<'_>) -> Result<(Vec<Column>, Vec<u8>)> {
    let (facts, starts) = (store.facts(), store.level_starts()?);
    let size = |scc: u32| plan.vertices(scc..scc + 1).len() as u64;
    let mut large: Vec<u32> = (0..facts.sccs)
        .filter(|&scc| size(scc) > 1 && size(scc) >= u64::from(facts.vertices) / 400)
        .collect();
    large.sort_by_key(|&scc| Reverse(size(scc)));
    large.truncate(LARGE_SCCS);

    let (count, mut column_of) =
        (facts.levels.min(COLUMNS), Vec::with_capacity(facts.vertices as usize));
    let first_level =
        |column: u32| (u64::from(column) * u64::from(facts.levels) / u64::from(count)) as u32;
    let column = |at: u32| {
        let levels = first_level(at)..first_level(at + 1);
        let sccs = starts.at(levels.start)..starts.at(levels.end);
        let (vertices, large) =
            (plan.vertices(sccs.clone()), large.iter().filter(|it| sccs.contains(it)));
        column_of.resize(vertices.end as usize, at as u8);
        let large: Vec<u64> = large.map(|&scc| size(scc)).collect();
        let (small_sccs, small_vertices) =
            ((sccs.len() - large.len()) as u64, vertices.len() as u64 - large.iter().sum::<u64>());
        Column { levels, large, small_sccs, small_vertices }
    };
    Ok(((0..count).map(column).collect(), column_of))
}

/// In SCC order, one pass each way finds all that is upstream and downstream of the core.
fn bow_tie(store: &Store, plan: &Plan<'_>) -> Result<[u64; 4]> {
    let (Some(core), facts) = (plan.largest(), store.facts()) else { return Ok([0; 4]) };
    let members = |scc: u32| plan.vertices(scc..scc + 1);
    let linked = |side, sccs: &mut dyn Iterator<Item = u32>| -> Result<u64> {
        let (lists, mut marked, mut count) =
            (store.lists(side)?, vec![false; facts.vertices as usize], 0);
        members(core).for_each(|vertex| marked[vertex as usize] = true);
        for scc in sccs {
            if members(scc).any(|vertex| lists.neighbors(vertex).any(|other| marked[other.index()]))
            {
                members(scc).for_each(|vertex| marked[vertex as usize] = true);
                count += members(scc).len() as u64;
            }
        }
        Ok(count)
    };
    let (upstream, downstream) =
        (linked(Side::Out, &mut (0..core).rev())?, linked(Side::In, &mut (core + 1..facts.sccs))?);
    let core = members(core).len() as u64;
    Ok([upstream, core, downstream, u64::from(facts.vertices) - upstream - core - downstream])
}
