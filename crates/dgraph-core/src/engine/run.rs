use crate::VertexId;

/// The outcome of a run: a value for each vertex, and what it took.
///
/// Index it with a [`VertexId`]; [`Graph::vertices`](crate::Graph::vertices) lists those in the
/// order of their ids.
#[derive(Clone, Debug)]
pub struct Run<T> {
    pub(super) values: Vec<T>,
    pub(super) iterations: u64,
    pub(super) edges_scanned: u64,
    pub(super) bytes_read: u64,
    pub(super) converged: bool,
}

impl<T> Run<T> {
    /// All values. That of a vertex is at [`VertexId::index`].
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// Takes the values, in the order of [`values`](Self::values).
    pub fn into_values(self) -> Vec<T> {
        self.values
    }

    /// The most sweeps that any SCC took; for a search, its rounds.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// How many edges were visited, each counted every time.
    pub fn edges_scanned(&self) -> u64 {
        self.edges_scanned
    }

    /// The bytes of the store that were brought into memory, counted again when read again.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read
    }

    /// False if a cap stopped the run early. The values are then as far as it got.
    pub fn converged(&self) -> bool {
        self.converged
    }

    /// The same run with its values rewritten.
    pub fn map_values<U>(self, rewrite: impl FnOnce(Vec<T>) -> Vec<U>) -> Run<U> {
        let Self { values, iterations, edges_scanned, bytes_read, converged } = self;
        Run { values: rewrite(values), iterations, edges_scanned, bytes_read, converged }
    }

    /// The same run, marked as stopped short unless `converged`.
    #[must_use]
    pub fn and_converged(mut self, converged: bool) -> Self {
        self.converged &= converged;
        self
    }
}

impl<T> std::ops::Index<VertexId> for Run<T> {
    type Output = T;

    fn index(&self, vertex: VertexId) -> &T {
        &self.values[vertex.index()]
    }
}

/// The outcome of [`Executor::run_sum`](crate::Executor::run_sum): a [`Run`], to which it
/// dereferences, and how well its values solve the equations.
#[derive(Clone, Debug)]
pub struct Sums {
    pub(super) run: Run<f64>,
    pub(super) residual: f64,
    pub(super) total: f64,
}

impl Sums {
    /// With r the amount by which each equation is off, a bound on the sum of all |r| plus the
    /// size of the sum of all r. It allows for rounding.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// The sum of the sizes of the values.
    pub fn total(&self) -> f64 {
        self.total
    }

    /// Takes the run.
    pub fn into_run(self) -> Run<f64> {
        self.run
    }
}

impl std::ops::Deref for Sums {
    type Target = Run<f64>;

    fn deref(&self) -> &Run<f64> {
        &self.run
    }
}
