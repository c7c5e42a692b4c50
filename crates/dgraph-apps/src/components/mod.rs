mod afforest;
mod check;
mod union_find;

use dgraph_core::{
    EdgeScan, Executor, Flow, IdOrder, Run, SccDagApp, Update, Values, Vertex, VertexId, message,
};

pub(crate) use self::check::require_connected;
use crate::shared::outcome::padded;
use crate::{Error, Method, Result};

/// Connected components. Each vertex gets the member of its component that has the smallest id.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # dgraph_build::Builder::new().build_edges([(1, 2, 4.0), (2, 3, 1.5), (3, 1, 1.0), (3, 4, 2.0)], &dir)?;
/// # use dgraph_core::{Executor, Graph};
/// let graph = Graph::open(&dir)?;
/// let labels = dgraph_apps::Components::strong().run(&Executor::new(&graph))?;
/// assert_eq!(labels[graph.vertex(3)?], graph.vertex(1)?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Components {
    strong: bool,
    method: Method,
}

impl Components {
    /// The components that edges join, whatever their direction.
    pub fn weak() -> Self {
        Self { strong: false, method: Method::Auto }
    }

    /// The components within which every vertex reaches every other. The build has found them,
    /// so no edge is read.
    pub fn strong() -> Self {
        Self { strong: true, method: Method::Auto }
    }

    /// Picks [`Method::Auto`] or, for weak components, [`Method::Vertex`].
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// The smallest member of each vertex's component.
    pub fn run(&self, executor: &Executor<'_>) -> Result<Run<VertexId>> {
        let method = if self.strong { self.method } else { self.method.on(executor)? };
        match (method, self.strong) {
            (Method::Auto, strong) => executor.session(|session| afforest::label(session, strong)),
            (Method::Vertex, false) => propagate(executor, |app| executor.run_distributed(app)),
            (other, false) => Err(other.unsupported("components", "auto or label-propagation")),
            (other, true) => Err(other.unsupported("components `strong`", "auto")),
        }
    }

    /// The same for weak components, over `edges` in place of those of the executor's graph.
    pub fn run_streamed(
        &self,
        executor: &Executor<'_>,
        edges: &dyn EdgeScan,
    ) -> Result<Run<VertexId>> {
        match self.method {
            _ if self.strong => {
                Err(Error::options(message!("strong components need a build; drop `stream`")))
            }
            Method::Vertex => propagate(executor, |app| executor.run_streamed(app, edges)),
            _ => executor.session(|session| afforest::label_streamed(session, edges)),
        }
    }

    /// Proves `labels` right by searching from each, or fails with
    /// [`Error::Check`](crate::Error::Check).
    pub fn check(&self, executor: &Executor<'_>, labels: &[VertexId]) -> Result<()> {
        check::verify(executor, self.strong, labels)
    }
}

fn propagate(
    executor: &Executor<'_>,
    run: impl FnOnce(&LeastOrdinal<'_>) -> dgraph_core::Result<Run<u32>>,
) -> Result<Run<VertexId>> {
    let order = executor.graph().id_order()?;
    let run = run(&LeastOrdinal(order))?;
    let run = run.map_values(|least| least.into_iter().map(|it| order.vertex(it)).collect());
    Ok(executor.graph().ensure_undamaged().map(|()| padded(executor, run, VertexId::new(0)))?)
}

/// Label propagation: a vertex takes the least label around it. Labels are places in id order.
struct LeastOrdinal<'a>(IdOrder<'a>);

impl SccDagApp for LeastOrdinal<'_> {
    type Value = u32;

    fn init(&self, vertex: Vertex<'_>) -> u32 {
        self.0.ordinal(vertex.id())
    }

    #[inline(always)]
    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, u32>) -> Update<u32> {
        let old = values.get(vertex.id());
        let around = vertex.in_neighbors().chain(vertex.out_neighbors());
        let new = around.map(|u| values.get(u)).fold(old, u32::min);
        Update::new(new, new == old)
    }

    fn flow(&self) -> Flow {
        Flow::Both
    }

    fn settles_in_one_update(&self) -> bool {
        true
    }
}
