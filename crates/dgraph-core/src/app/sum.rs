//! Apps that ask for a sum over all walks.

use super::vertex::Vertex;
use crate::Flow;

/// A linear equation for each vertex: PageRank, Katz centrality, ownership through holdings.
///
/// ```text
/// x[v] = constant(v) + the sum over the edges u -> v of weight * factor(u) * x[u]
/// ```
///
/// [`Executor::run_sum`](crate::Executor::run_sum) solves them SCC by SCC: exactly where there is no
/// cycle, and elsewhere by accelerated Gauss-Seidel sweeps. The sum over ever longer walks must
/// converge, or the run fails with [`Error::Diverges`](crate::Error::Diverges).
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # dgraph_build::Builder::new().build_edges([(1, 2), (1, 3), (2, 4), (3, 4)], &dir)?;
/// use dgraph_core::{Executor, Graph, SumApp, Vertex};
///
/// /// The number of paths that end at each vertex of a DAG.
/// struct Paths;
///
/// impl SumApp for Paths {
///     fn constant(&self, _: Vertex<'_>) -> f64 {
///         1.0
///     }
///
///     fn factor(&self, _: Vertex<'_>) -> f64 {
///         1.0
///     }
/// }
///
/// let graph = Graph::open(&dir)?;
/// assert_eq!(Executor::new(&graph).run_sum(&Paths)?[graph.vertex(4)?], 5.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait SumApp: Sync {
    /// What `vertex` has of its own.
    fn constant(&self, vertex: Vertex<'_>) -> f64;

    /// The part of its value that `from` passes along each edge of weight 1.
    fn factor(&self, from: Vertex<'_>) -> f64;

    /// The way that values follow the edges. The default is [`Flow::Forward`].
    fn flow(&self) -> Flow {
        Flow::Forward
    }

    /// Return false to have every edge weigh 1, which is faster.
    fn is_weighted(&self) -> bool {
        true
    }

    /// When to stop: the most that [`Sums::residual`](crate::Sums::residual) may be, as a part of
    /// [`Sums::total`](crate::Sums::total). The default is 1e-9.
    fn tolerance(&self) -> f64 {
        1e-9
    }
}
