//! Apps that ask for the best walk to each vertex.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Flow, VertexId};

/// The best value over all walks from some sources: hops, distance, the widest or most reliable
/// path, the nearest depot.
///
/// You say how a value changes along an edge and which of two is better.
/// [`Executor::run_paths`](crate::Executor::run_paths) does the rest: SCC order, buckets, threads.
/// A better value must never extend to a worse one than a worse value does.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # dgraph_build::Builder::new().build_edges([(1, 2, 0.5), (2, 3, 0.5), (1, 3, 0.2)], &dir)?;
/// use dgraph_core::{Step, Executor, Graph, PathApp, VertexId};
///
/// /// The best chance that a message from the root arrives, if a weight is that of one hop.
/// struct Reliability(VertexId);
///
/// impl PathApp for Reliability {
///     type Value = f64;
///
///     fn sources(&self) -> Vec<(VertexId, f64)> {
///         vec![(self.0, 1.0)]
///     }
///
///     fn unreached(&self) -> f64 {
///         0.0
///     }
///
///     fn extend(&self, chance: f64, edge: Step) -> f64 {
///         chance * edge.weight()
///     }
///
///     fn cost(&self, chance: f64) -> f64 {
///         -chance
///     }
/// }
///
/// let graph = Graph::open(&dir)?;
/// let run = Executor::new(&graph).run_paths(&Reliability(graph.vertex(1)?))?;
/// assert_eq!(run[graph.vertex(3)?], 0.25);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait PathApp: Sync {
    /// What a walk is worth. Numbers and tuples of them qualify, and one number is fastest.
    type Value: Copy + Send + Sync + Serialize + DeserializeOwned;

    /// The vertices where walks start, and the value that each starts with.
    fn sources(&self) -> Vec<(VertexId, Self::Value)>;

    /// The value of a vertex that no walk reaches. A walk counts only while it is better than this.
    fn unreached(&self) -> Self::Value;

    /// The value of a walk of `value` that goes on along `edge`.
    ///
    /// To size its buckets, the engine also tries it on a few values and edges that do not meet.
    fn extend(&self, value: Self::Value, edge: Step) -> Self::Value;

    /// Orders the values: the lower its cost, the better a value is.
    fn cost(&self, value: Self::Value) -> f64;

    /// Whether `value` is better than `other`. Provide it to break ties in the cost, or if that is
    /// quicker than comparing costs. It must never prefer the value of higher cost.
    #[inline(always)]
    fn is_better(&self, value: Self::Value, other: Self::Value) -> bool {
        self.cost(value) < self.cost(other)
    }

    /// The way that walks follow the edges. The default is [`Flow::Forward`].
    fn flow(&self) -> Flow {
        Flow::Forward
    }

    /// Return false to have every edge weigh 1, which saves reading the weights.
    fn is_weighted(&self) -> bool {
        true
    }

    /// Return true if walks end near their sources, as under a limit on distance. The engine then
    /// does not unpack the lists for them.
    fn is_local(&self) -> bool {
        false
    }

    /// A walk has gone round a cycle with these `weights` and come back better. Return false if
    /// only rounding did that. Otherwise the run fails with
    /// [`Error::ImprovingCycle`](crate::Error::ImprovingCycle).
    fn improves_forever(&self, weights: &[f64]) -> bool {
        let _ = weights;
        true
    }
}

/// One step of a walk.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    from: u32,
    to: u32,
    weight: f64,
    whole_weight: u32,
    is_reversed: bool,
}

impl Step {
    #[inline(always)]
    pub(crate) fn new(from: u32, to: u32, weight: f64) -> Self {
        Self { from, to, weight, whole_weight: weight as u32, is_reversed: false }
    }

    #[inline(always)]
    pub(crate) fn light(from: u32, to: u32, weight: u8) -> Self {
        Self::whole(from, to, weight.into())
    }

    #[inline(always)]
    pub(crate) fn whole(from: u32, to: u32, weight: u32) -> Self {
        Self { from, to, weight: weight.into(), whole_weight: weight, is_reversed: false }
    }

    #[inline(always)]
    pub(crate) fn reversed(self, is_reversed: bool) -> Self {
        Self { is_reversed, ..self }
    }

    /// Whether the walk goes against the stored edge, from its target to its source.
    #[inline(always)]
    pub fn is_reversed(self) -> bool {
        self.is_reversed
    }

    /// The vertex that the walk leaves.
    #[inline(always)]
    pub fn from(self) -> VertexId {
        VertexId(self.from)
    }

    /// The vertex that the walk comes to.
    #[inline(always)]
    pub fn to(self) -> VertexId {
        VertexId(self.to)
    }

    /// Its weight, or 1 if the graph or the app has none.
    #[inline(always)]
    pub fn weight(self) -> f64 {
        self.weight
    }

    /// The same as `weight() as u32`, and often quicker.
    #[inline(always)]
    pub fn whole_weight(self) -> u32 {
        self.whole_weight
    }
}
