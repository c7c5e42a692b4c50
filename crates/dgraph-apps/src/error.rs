use dgraph_core::{Graph, Message, VertexId, message};

/// The result of an algorithm.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an algorithm gave no answer. Vertices are named by their ids.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range, or does not fit the algorithm or the graph.
    #[error("{}", self.message())]
    #[non_exhaustive]
    Options {
        /// What is wrong, and what to do about it.
        problem: String,
        /// The same, with the settings that it mentions as data.
        message: Message,
    },
    /// An edge has a weight that the algorithm cannot use.
    #[error("{}", self.message())]
    #[non_exhaustive]
    Weight {
        /// Its source.
        from: String,
        /// Its target.
        to: String,
        /// Its weight.
        weight: f64,
        /// What to do about it, as a template for [`Message::new`].
        remedy: &'static str,
    },
    /// The root reaches a cycle of negative weight, so some paths have no shortest.
    #[error("{}", self.message())]
    #[non_exhaustive]
    NegativeCycle {
        /// Its vertices in order. An edge leads from the last back to the first.
        cycle: Vec<String>,
        /// The sum of its weights.
        weight: f64,
    },
    /// The graph has a cycle, so some paths have no longest.
    #[error("{}", self.message())]
    #[non_exhaustive]
    Cyclic {
        /// Its vertices in order. An edge leads from the last back to the first.
        cycle: Vec<String>,
    },
    /// Katz's alpha is so high that the sum over all walks grows without bound.
    #[error("{}", self.message())]
    #[non_exhaustive]
    Diverges {
        /// The alpha that was given.
        alpha: f64,
        /// Any lower alpha converges. It is about 1 over the graph's largest eigenvalue, and may be well
        /// under that where cycles are hundreds of edges long.
        limit: f64,
    },
    /// A check found the answer wrong.
    #[error("{}", self.message())]
    #[non_exhaustive]
    Check {
        /// What it found.
        problem: String,
    },
    /// The store is damaged, memory is short, or the run was cancelled.
    #[error(transparent)]
    Core(#[from] dgraph_core::Error),
}

impl Error {
    /// What this error displays, with the settings that it mentions as data.
    pub fn message(&self) -> Message {
        match self {
            Self::Options { message, .. } => message.clone(),
            Self::Weight { from, to, weight, remedy } => {
                Message::from(format!("the edge {from} -> {to} has the weight {weight:?}; "))
                    + Message::new(remedy, &[])
            }
            Self::NegativeCycle { cycle, weight } => message!(
                "the root reaches a negative cycle, of weight {}: {}; shortest paths do not exist, \
                 so change one of its weights or pick another root",
                weight,
                Message::cycle(cycle)
            ),
            Self::Cyclic { cycle } => message!(
                "the graph has a cycle, so no path is the longest: {}; break it, or count each SCC \
                 as one vertex with `condense`",
                Message::cycle(cycle)
            ),
            Self::Diverges { alpha, limit } => message!(
                "the sum diverges at an alpha of {}; on this graph, keep `alpha` below {}",
                alpha,
                limit
            ),
            Self::Check { problem } => message!("the check failed: {}", problem),
            Self::Core(error) => error.message(),
        }
    }

    pub(crate) fn options(problem: impl Into<Message>) -> Self {
        let message = problem.into();
        Self::Options { problem: message.to_string(), message }
    }

    pub(crate) fn check(problem: impl Into<String>) -> Self {
        Self::Check { problem: problem.into() }
    }

    pub(crate) fn weight(
        graph: &Graph,
        [from, to]: [VertexId; 2],
        weight: f64,
        remedy: &'static str,
    ) -> Self {
        Self::Weight { from: name(graph, from), to: name(graph, to), weight, remedy }
    }
}

/// The id of `vertex`, for a message. If that is damaged, the session reports the damage instead.
pub(crate) fn name(graph: &Graph, vertex: VertexId) -> String {
    graph.label(vertex).map(|label| label.to_string()).unwrap_or_default()
}
