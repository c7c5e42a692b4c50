use dgraph_core::internal::Store;

/// The result of an algorithm.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an algorithm gave no answer. Vertices are named by their ids.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range, or does not fit the algorithm or the graph.
    #[error("{problem}")]
    #[non_exhaustive]
    Options {
        /// What is wrong, and what to do about it.
        problem: String,
    },
    /// An edge has a weight that the algorithm cannot use.
    #[error("the edge {from} -> {to} has the weight {weight:?}; {remedy}")]
    #[non_exhaustive]
    Weight {
        /// Its source.
        from: String,
        /// Its target.
        to: String,
        /// Its weight.
        weight: f64,
        /// What to do about it.
        remedy: &'static str,
    },
    /// The root reaches a cycle of negative weight, so some paths have no shortest.
    #[error(
        "the root reaches a negative cycle, of weight {weight}: {}; shortest paths do not exist, \
         so change one of its weights or pick another root",
        show_cycle(cycle)
    )]
    #[non_exhaustive]
    NegativeCycle {
        /// Its vertices in order. An edge leads from the last back to the first.
        cycle: Vec<String>,
        /// The sum of its weights.
        weight: f64,
    },
    /// A check found the answer wrong.
    #[error("the check failed: {problem}")]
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
    pub(crate) fn options(problem: impl Into<String>) -> Self {
        Self::Options { problem: problem.into() }
    }

    pub(crate) fn check(problem: impl Into<String>) -> Self {
        Self::Check { problem: problem.into() }
    }

    pub(crate) fn weight(
        store: &Store,
        from: u32,
        to: u32,
        weight: f64,
        remedy: &'static str,
    ) -> Self {
        Self::Weight {
            from: store.label(from).to_string(),
            to: store.label(to).to_string(),
            weight,
            remedy,
        }
    }
}

fn show_cycle(cycle: &[String]) -> String {
    const SHOWN: usize = 100;
    let mut steps: Vec<String> = cycle.iter().take(SHOWN).cloned().collect();
    steps.extend((cycle.len() > SHOWN).then(|| format!("({} more)", cycle.len() - SHOWN)));
    steps.extend(cycle.first().cloned());
    steps.join(" -> ")
}
