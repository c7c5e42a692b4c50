//! How the sweeps of an [`SccDagApp`](crate::SccDagApp) are ordered.

/// When an update sees the values that others wrote in the same sweep.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// At once, which takes fewer sweeps. A thread sees another's writes of a value wider than
    /// one number only after every few blocks.
    #[default]
    Async,
    /// In the next sweep. The result is bit-identical at any thread count.
    Sync,
}

/// The order in which vertices are solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Schedule {
    /// SCC by SCC, each once, upstream first.
    #[default]
    Scc,
    /// The whole graph as one, for comparison.
    Flat,
}
