//! The contract between an app and the executor.

use std::cell::Cell;

use super::vertex::Vertex;
use crate::sys::cells::AtomicCell;
use crate::{Flow, VertexId};

/// An algorithm written from the point of view of one vertex.
///
/// The executor sets every vertex to [`init`](Self::init), then solves the SCCs in the order of
/// the [`flow`](Self::flow). It sweeps an SCC, calling [`update`](Self::update) on its vertices,
/// until one whole sweep reports every vertex converged. Between whole sweeps it may update only
/// the vertices that did not converge and those that read them.
///
/// The provided methods after `flow` are hints. Each is a promise about `update` that lets the
/// executor reach the same fixed point with less work, and that it is free to ignore.
///
/// [`Executor`](crate::Executor) has an example.
pub trait SccDagApp: Sync {
    /// What each vertex holds. It may be of any size, and is never seen half written.
    type Value: Copy + Send + Sync;

    /// The value of `vertex` before its first update.
    fn init(&self, vertex: Vertex<'_>) -> Self::Value;

    /// The next value of `vertex`, from its own and its neighbours' `values`.
    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, Self::Value>) -> Update<Self::Value>;

    /// Which neighbours' values `update` reads. The default is [`Flow::Forward`].
    fn flow(&self) -> Flow {
        Flow::Forward
    }

    /// Return true if `update` gives the final value as soon as the neighbours have theirs.
    /// A vertex on no cycle is then updated once, not again to see it converge.
    fn settles_in_one_update(&self) -> bool {
        false
    }

    /// Where the work starts: the vertices whose first value is news, such as the root of a search.
    ///
    /// It promises that any other vertex would keep its first value until a neighbour is a seed or
    /// fails to converge. An SCC that no such news reaches is then never swept. A run from
    /// earlier values does without them.
    fn seeds(&self) -> Option<Vec<VertexId>> {
        None
    }

    /// The order in which to settle values, lowest first. Infinity marks a value that has nothing
    /// to offer to a neighbour. Return `Some` for every value or for none.
    ///
    /// It promises that `update` takes the value of lowest priority among the vertex's own and one
    /// offer from each edge, and its own in a tie, and that it converges exactly when it keeps its own. The executor may then show `update` one edge at a
    /// time, and runs the app as it does a [`PathApp`](crate::PathApp). It keeps to sweeps in
    /// [`Mode::Sync`](crate::Mode::Sync), in a flat schedule, under a cap and on a cluster.
    fn priority(&self, value: Self::Value) -> Option<f64> {
        let _ = value;
        None
    }

    /// The number in `value`. Return `Some` for every value or for none.
    ///
    /// It promises that the sweeps close in on one fixed point from wherever they start, as in
    /// PageRank. In [`Mode::Async`](crate::Mode::Async) the executor then extrapolates the numbers
    /// between sweeps, for as long as that helps.
    fn extrapolated<'v>(&self, value: &'v mut Self::Value) -> Option<&'v mut f64> {
        let _ = value;
        None
    }
}

/// What [`SccDagApp::update`] returns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Update<T> {
    pub(crate) value: T,
    pub(crate) converged: bool,
}

impl<T> Update<T> {
    /// The new value, and whether it is the same as the old one, or near enough.
    #[inline(always)]
    pub fn new(value: T, converged: bool) -> Self {
        Self { value, converged }
    }
}

/// The values of consecutive vertices.
pub(crate) struct Window<'a, T> {
    pub first: u32,
    pub values: &'a [T],
}

impl<T> Clone for Window<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Window<'_, T> {}

impl<'a, T> Window<'a, T> {
    pub const EMPTY: Self = Self { first: 0, values: &[] };

    pub fn part(&self, vertices: &std::ops::Range<u32>) -> &'a [T] {
        &self.values[(vertices.start - self.first) as usize..][..vertices.len()]
    }

    #[inline(always)]
    pub fn get(&self, vertex: u32) -> Option<&'a T> {
        self.values.get(vertex.wrapping_sub(self.first) as usize)
    }
}

/// On a cluster, gives the value of a vertex that is in no window, if it may be read.
pub type Far<'a, T> = &'a (dyn Fn(u32) -> Option<T> + Sync);

/// The values that an update may read.
pub struct Values<'a, T> {
    /// What all threads are writing, if values are of one word.
    pub(crate) cells: Window<'a, AtomicCell<T>>,
    /// What this thread is writing. It hides the same vertices in `shared`.
    pub(crate) local: Window<'a, T>,
    /// What no thread is writing.
    pub(crate) shared: Window<'a, T>,
    pub(crate) far: Option<Far<'a, T>>,
    /// Returned for a read against the flow, which fails the run.
    pub(crate) stand_in: &'a T,
    pub(crate) misread: &'a Cell<Option<u32>>,
    /// Neighbours that lie only against the flow. Empty except in debug builds.
    pub(crate) forbidden: &'a [u32],
}

impl<T: Copy> Values<'_, T> {
    /// The value of `vertex`, which is the one being updated or a neighbour that the app's
    /// [`Flow`] lets it read.
    ///
    /// Reading one whose SCC is not solved yet fails the run with
    /// [`Error::AgainstFlow`](crate::Error::AgainstFlow). Debug builds also catch reads against
    /// the flow inside an SCC.
    #[inline(always)]
    pub fn get(&self, vertex: VertexId) -> T {
        if cfg!(debug_assertions) && self.forbidden.contains(&vertex.0) {
            return self.refuse(vertex);
        }
        let value = if AtomicCell::<T>::IS_ONE_WORD {
            if let Some(cell) = self.cells.get(vertex.0) {
                return cell.get();
            }
            rarely();
            self.local.get(vertex.0).or(self.shared.get(vertex.0))
        } else {
            // Which window holds a neighbour cannot be predicted.
            let is_local = self.local.get(vertex.0).is_some();
            std::hint::select_unpredictable(is_local, self.local, self.shared).get(vertex.0)
        };
        if let Some(&value) = value {
            return value;
        }
        rarely();
        self.far.and_then(|far| far(vertex.0)).unwrap_or_else(|| self.refuse(vertex))
    }

    #[inline(always)]
    fn refuse(&self, vertex: VertexId) -> T {
        rarely();
        self.misread.set(Some(vertex.0));
        *self.stand_in
    }
}

/// Tells the compiler that a branch is seldom taken.
#[cold]
#[inline(always)]
fn rarely() {}

impl<T> std::fmt::Debug for Values<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Values").finish_non_exhaustive()
    }
}
