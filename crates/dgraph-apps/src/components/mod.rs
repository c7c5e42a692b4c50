mod check;
mod kernel;
mod streamed;
mod union_find;
mod vertex;

use dgraph_core::internal::Session;
use dgraph_core::{Executor, Run, VertexId, message};

use crate::{EdgeScan, Error, Method, Result};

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
        let store = executor.graph().store();
        let method = if self.strong { self.method } else { self.method.on(executor)? };
        let run = match (method, self.strong) {
            (Method::Auto, strong) => {
                Session::run(executor, 8, |session| kernel::label(session, strong))?
            }
            (Method::Vertex, false) => {
                store.load_ids()?;
                let run = executor.run_shared(&vertex::LeastRank { store })?;
                run.map_values(|ranks| {
                    ranks.into_iter().map(|rank| store.vertex_at(rank)).collect()
                })
            }
            (other, false) => {
                return Err(other.unsupported("components", "auto or label-propagation"));
            }
            (other, true) => return Err(other.unsupported("components `strong`", "auto")),
        };
        Ok(run.map_values(|labels| labels.into_iter().map(VertexId::from_raw).collect()))
    }

    /// Runs over `edges`, if given, in place of those in the store.
    #[doc(hidden)]
    pub fn run_over(
        &self,
        executor: &Executor<'_>,
        edges: Option<&dyn EdgeScan>,
    ) -> Result<Run<VertexId>> {
        let Some(edges) = edges else { return self.run(executor) };
        let run = match self.method {
            _ if self.strong => {
                return Err(Error::options(message!(
                    "strong components need a build; drop `stream`"
                )));
            }
            Method::Vertex => {
                Session::run(executor, 6, |session| streamed::propagate(session, edges))?
            }
            _ => Session::run(executor, 4, |session| streamed::unite(session, edges))?,
        };
        Ok(run.map_values(|labels| labels.into_iter().map(VertexId::from_raw).collect()))
    }

    /// Proves `labels` right by searching from each, or fails with
    /// [`Error::Check`](crate::Error::Check).
    pub fn check(&self, executor: &Executor<'_>, labels: &[VertexId]) -> Result<()> {
        check::verify(executor, self.strong, labels)
    }
}
