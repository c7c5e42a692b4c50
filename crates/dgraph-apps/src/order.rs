//! A topological order: by level, then SCC, then id.
//!
//! Along the edges the store has the levels already. Against them they take one walk over the SCCs.

use dgraph_core::{Executor, Flow, Run, Session, State, VertexId};
use rayon::prelude::*;

use crate::error::name;
use crate::longest_path::{heaviest, require_one_way};
use crate::method::{alone, inspect};
use crate::shared::outcome::holds_run;
use crate::shared::ways::Ways;
use crate::{Components, Error, LongestPath, Result};

/// A topological order, in which the members of an SCC stand together.
///
/// A vertex's level is the number of SCCs before its own on the longest path to it. No edge joins two
/// SCCs of one level, so those can be worked on side by side.
///
/// ```
/// # let (graph, _) = dgraph_build::Builder::new().build_edges_into([("app", "lib"), ("lib", "libc")], dgraph_build::InMemory)?;
/// use dgraph_core::{Executor, Flow};
///
/// let levels = dgraph_apps::Order::new().flow(Flow::Backward).run(&Executor::new(&graph))?;
/// assert_eq!((levels.sequence()[0], levels[graph.vertex("app")?]), (graph.vertex("libc")?, 2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Order {
    flow: Flow,
}

impl Order {
    /// The source of each edge between SCCs comes before its target.
    pub fn new() -> Self {
        Self::default()
    }

    /// With [`Flow::Backward`] the target comes first, as a dependency is built before its users.
    pub fn flow(mut self, flow: Flow) -> Self {
        self.flow = flow;
        self
    }

    /// The level of each vertex, counted from 0.
    pub fn run(&self, executor: &Executor<'_>) -> Result<Levels> {
        require_one_way(self.flow)?;
        alone(executor, "order", 24, |session| {
            let (order, levels) = (session.graph().id_order()?, self.levels(session)?);
            let components = Components::strong().run(executor)?.into_values();
            let _room = session.reserve_per_vertex(4)?;
            let key = |it: VertexId| {
                [levels[it], order.ordinal(components[it.index()]), order.ordinal(it)]
            };
            let mut keys = session.state(key)?;
            keys.par_sort_unstable();
            let sequence = session.state(|at| order.vertex(keys[at][2]))?.into();
            Ok(Levels { run: session.finish(levels), components, sequence })
        })
    }

    /// Proves the SCCs, the levels and the sequence right, or fails with [`Error::Check`].
    pub fn check(&self, executor: &Executor<'_>, levels: &Levels) -> Result<()> {
        Components::strong().check(executor, &levels.components)?;
        inspect(executor, &levels.sequence, 8, |session| {
            let lengths: Vec<_> = levels.values().iter().map(|&it| it.into()).collect();
            LongestPath::new().flow(self.flow).condense(true).check(executor, &lengths)?;
            let order = session.graph().id_order()?;
            let key = |it: VertexId| {
                (levels[it], order.ordinal(levels.components[it.index()]), order.ordinal(it))
            };
            match levels.sequence.windows(2).find(|pair| key(pair[0]) >= key(pair[1])) {
                Some(pair) => Err(Error::check(format!(
                    "vertex {} is out of order",
                    name(session.graph(), pair[1])
                ))),
                None => Ok(()),
            }
        })
    }

    fn levels<'s>(&self, session: &'s Session<'s>) -> Result<State<'s, u32>> {
        if self.flow == Flow::Backward {
            let ins = Ways::new(session, self.flow.inputs(), false)?;
            let lengths = heaviest(session, self.flow, &ins)?;
            return Ok(session.state(|it| lengths[it] as u32)?);
        }
        let (sccs, mut levels) = (session.graph().sccs()?, session.state(|_| 0)?);
        for level in 0..session.graph().level_count() {
            let all = sccs.in_level(level);
            let [first, last] = [all.start, all.end - 1].map(|it| sccs.get(it).members().indices());
            (*levels)[first.start..last.end].fill(level as u32);
        }
        Ok(levels)
    }
}

/// The outcome of [`Order::run`]: a [`Run`] of levels, to which it dereferences, and the order.
#[derive(Clone, Debug)]
pub struct Levels {
    run: Run<u32>,
    components: Vec<VertexId>,
    sequence: Vec<VertexId>,
}

holds_run!(Levels, u32);

impl Levels {
    /// All vertices by level, then by the smallest id of their SCC, then by their own.
    pub fn sequence(&self) -> &[VertexId] {
        &self.sequence
    }

    /// The member with the smallest id of each vertex's SCC, at its [`VertexId::index`].
    pub fn components(&self) -> &[VertexId] {
        &self.components
    }
}
