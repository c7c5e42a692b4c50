//! The report: `survey` measures the graph, `figures` draws it, and `page` puts it together.

mod figures;
mod page;
pub mod survey;

use dgraph_core::Graph;

use self::survey::{BowTie, Survey};
use crate::cell::Cell;
use crate::error::Result;
use crate::table::{Column, Values};

/// A graph's structure, drawn on one web page with no script and nothing to fetch.
pub struct Report<'g> {
    graph: &'g Graph,
    survey: Survey,
    top: Vec<(String, f64)>,
}

impl<'g> Report<'g> {
    /// Measures `graph`. The page will list the `top` vertices by `pagerank`, which has a value
    /// at each [`VertexId::index`](dgraph_core::VertexId::index).
    pub fn new(graph: &'g Graph, pagerank: Vec<f64>, top: usize) -> Result<Self> {
        // The ranks are freed here, to leave their memory to the survey.
        let top = Column::new("pagerank", Values::F64(pagerank)).top(graph, top)?;
        let named = |(vertex, rank)| {
            let rank = if let Cell::Float(rank) = rank { rank } else { 0.0 };
            Ok((graph.label(vertex)?.to_string(), rank))
        };
        let top = top.into_iter().map(named).collect::<Result<_>>()?;
        Ok(Self { graph, survey: Survey::take(graph)?, top })
    }

    /// How the vertices lie around the largest SCC.
    pub fn bow_tie(&self) -> BowTie {
        self.survey.bow_tie
    }

    /// The page, headed `title`.
    pub fn to_html(&self, title: &str) -> String {
        page::render(title, self.graph, &self.survey, &self.top)
    }
}

impl std::fmt::Debug for Report<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Report").field("bow_tie", &self.bow_tie()).finish_non_exhaustive()
    }
}
