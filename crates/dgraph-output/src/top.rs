//! The few vertices that a summary shows.

use std::cmp::Reverse;

use dgraph_core::{Graph, VertexId};

use crate::cell::Cell;
use crate::error::Result;
use crate::table::{Column, Values};

impl Column {
    /// The `count` vertices with the highest values, the smaller id first on a tie. Unreached
    /// vertices and NaNs are left out.
    ///
    /// Vertices are not amounts, so a column of them gives those that it holds most often, each
    /// with its count: the largest components and their sizes.
    pub fn top<'g>(&self, graph: &'g Graph, count: usize) -> Result<Vec<(VertexId, Cell<'g>)>> {
        self.extremes(graph, count, 0)
    }

    /// The same with the lowest values, or the smallest components.
    pub fn lowest<'g>(&self, graph: &'g Graph, count: usize) -> Result<Vec<(VertexId, Cell<'g>)>> {
        self.extremes(graph, count, u64::MAX)
    }

    /// The bits of `flip` are turned over in each key.
    fn extremes<'g>(
        &self,
        graph: &'g Graph,
        count: usize,
        flip: u64,
    ) -> Result<Vec<(VertexId, Cell<'g>)>> {
        self.check(graph)?;
        let Values::Vertices(labels) = self.values() else {
            return highest(
                graph,
                count,
                flip,
                #[inline(always)]
                |vertex| self.values().cell(graph, vertex),
            );
        };
        let mut sizes = vec![0u32; labels.len()];
        labels.iter().filter(|&&it| it != Values::NO_VERTEX).for_each(|it| sizes[it.index()] += 1);
        highest(graph, count, flip, |vertex| match sizes[vertex.index()] {
            0 => Cell::Empty,
            size => Cell::Unsigned(size.into()),
        })
    }

    /// `count` vertices at even steps through the ids, with their values.
    pub fn sample<'g>(&self, graph: &'g Graph, count: usize) -> Result<Vec<(VertexId, Cell<'g>)>> {
        let (order, total) = (graph.id_order()?, graph.vertex_count() as u64);
        let count = total.min(count as u64);
        let spaced = (0..count).map(|at| order.vertex((at * total / count) as u32));
        spaced.map(|vertex| Ok((vertex, self.cell(graph, vertex)?))).collect()
    }
}

fn highest<'g>(
    graph: &Graph,
    count: usize,
    flip: u64,
    value: impl Fn(VertexId) -> Cell<'g>,
) -> Result<Vec<(VertexId, Cell<'g>)>> {
    let (order, count) = (graph.id_order()?, count.min(graph.vertex_count()));
    let trim = |best: &mut Vec<(Reverse<u64>, u32, VertexId)>| {
        best.sort_unstable();
        best.truncate(count);
        best.last().map_or((Reverse(u64::MAX), 0), |&(key, ordinal, _)| (key, ordinal))
    };
    // What a vertex must beat, once enough have been seen.
    let (mut best, mut bar) = (Vec::new(), (Reverse(0), u32::MAX));
    for vertex in graph.vertex_ids() {
        if let Some(key) = sort_key(value(vertex)).map(|key| Reverse(key ^ flip))
            && key <= bar.0
            && (key, order.ordinal(vertex)) < bar
        {
            best.push((key, order.ordinal(vertex), vertex));
            if best.len() > 2 * count {
                bar = trim(&mut best);
            }
        }
    }
    trim(&mut best);
    Ok(best.into_iter().map(|(.., vertex)| (vertex, value(vertex))).collect())
}

/// Orders the amounts of one column. A float would not do: it rounds large counts together.
#[inline(always)]
fn sort_key(cell: Cell<'_>) -> Option<u64> {
    match cell {
        Cell::Unsigned(amount) => Some(amount),
        Cell::Float(amount) if amount < f64::INFINITY => Some(match amount.is_sign_negative() {
            true => !amount.to_bits(),
            false => amount.to_bits() | 1 << 63,
        }),
        _ => None,
    }
}
