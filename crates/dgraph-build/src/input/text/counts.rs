//! The counts of vertices and edges that may open a list. Only the whole file shows whether they
//! are that, so their lines are held back until it has been read.

use super::fields::Row;

pub struct Counts {
    pub vertices: u64,
    pub edges: u64,
    /// How many rows they take.
    pub rows: usize,
    /// Whether the sample has the id 0.
    pub has_zero: bool,
}

impl Counts {
    /// The counts at the top of `rows`, unless the sample contradicts them.
    pub fn detect(rows: &[&Row], is_whole: bool) -> Option<Self> {
        let numbers = |at: usize| -> Option<Vec<u64>> {
            rows.get(at)?.filled().map(|it| it.parse().ok()).collect()
        };
        let (vertices, edges, taken) = match (&numbers(0)?[..], numbers(1).as_deref()) {
            (&[vertices], Some(&[edges])) => (vertices, edges, 2),
            (&[vertices, edges], _) => (vertices, edges, 1),
            (&[vertices, again, edges], _) if again == vertices => (vertices, edges, 1),
            _ => return None,
        };
        let ids = || {
            rows[taken..].iter().flat_map(|row| [0, 1].map(|it| row.field(it).parse::<u64>().ok()))
        };
        let (seen, has_zero) = ((rows.len() - taken) as u64, ids().any(|it| it == Some(0)));
        let counts = Self { vertices, edges, rows: taken, has_zero };
        let fits = ids().all(|it| it.is_some_and(|it| counts.admits(it)));
        (fits && edges >= 4 && if is_whole { seen == edges } else { seen <= edges })
            .then_some(counts)
    }

    pub fn admits(&self, id: u64) -> bool {
        id < self.vertices || id == self.vertices && !self.has_zero
    }
}
