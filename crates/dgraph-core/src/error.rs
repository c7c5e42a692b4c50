use std::path::{Path, PathBuf};

use crate::memory::Size;
use crate::{Flow, Message, message};

/// The result of opening, reading or running over a graph.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a graph could not be opened, read or run over. Each message names the remedy.
#[derive(Debug, thiserror::Error)]
#[error("{}", self.message())]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused a file operation.
    #[non_exhaustive]
    Io {
        /// What was tried, as a verb.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        source: std::io::Error,
    },
    /// The path holds none of a store's files.
    #[non_exhaustive]
    NoStore {
        /// The folder that was opened.
        dir: PathBuf,
    },
    /// A store file is missing, truncated, foreign, from another build, or damaged.
    #[non_exhaustive]
    Damaged {
        /// The file at fault.
        path: PathBuf,
        /// What is wrong with it.
        problem: String,
    },
    /// The store was written by a later release.
    #[non_exhaustive]
    NewerFormat {
        /// The file at fault.
        path: PathBuf,
        /// The version it carries.
        found: u32,
    },
    /// Only the first of the two build steps has run.
    #[non_exhaustive]
    Unordered {
        /// The store's folder.
        dir: PathBuf,
    },
    /// Another build holds the folder's lock.
    #[non_exhaustive]
    Busy {
        /// The locked folder.
        dir: PathBuf,
    },
    /// No vertex has the id that was asked for.
    #[non_exhaustive]
    UnknownVertex {
        /// The id as it was given.
        id: String,
        /// Names like it, if [`Graph::vertex_or_hint`](crate::Graph::vertex_or_hint) looked for any.
        similar: Vec<String>,
    },
    /// An app read a value that its declared flow does not supply.
    #[non_exhaustive]
    AgainstFlow {
        /// The id of the vertex being updated.
        vertex: String,
        /// The id of the vertex it read.
        read: String,
        /// The flow that the app declared.
        flow: Flow,
    },
    /// The memory budget cannot hold the per-vertex state.
    #[non_exhaustive]
    Memory {
        /// A budget that is enough for the step that was refused, in bytes.
        needed: u64,
        /// The budget in force, in bytes.
        budget: u64,
    },
    /// The worker threads could not be started.
    #[non_exhaustive]
    Threads {
        /// How many were asked for.
        threads: usize,
        /// The system's reason.
        reason: String,
    },
    /// A run on a cluster cannot start or go on. The message names the process at fault.
    #[non_exhaustive]
    Cluster {
        /// The kind of fault, which tells whether running again can help.
        fault: ClusterFault,
        /// What is wrong, and what to do about it.
        problem: String,
        /// The same, with the settings that it mentions as data.
        message: Message,
    },
    /// A cycle improves a path each time round, so no path through it is the best.
    #[non_exhaustive]
    ImprovingCycle {
        /// The ids of its vertices in order. An edge leads from the last back to the first.
        cycle: Vec<String>,
        /// The weight of the edge out of each of them.
        weights: Vec<f64>,
    },
    /// A sum grows without bound.
    #[non_exhaustive]
    Diverges {
        /// The id of a vertex in the SCC where it does.
        vertex: String,
    },
    /// Streamed edges could not be read.
    #[non_exhaustive]
    Scan {
        /// The reader's own error.
        source: Box<dyn std::error::Error + Send + Sync>,
    },
    /// The work was stopped through its [`CancelToken`](crate::CancelToken).
    Cancelled,
}

/// What went wrong in an [`Error::Cluster`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ClusterFault {
    /// The hosts, the rank or the address of this process cannot be used.
    Setup,
    /// The processes differ in their secret, version, store, algorithm or options.
    Mismatch,
    /// A process did not come, died, stalled or left. Running again may succeed.
    Lost,
    /// A process met an error of its own, panicked or was interrupted.
    Failed,
}

impl Error {
    /// What this error displays, with the settings that it mentions as data.
    pub fn message(&self) -> Message {
        match self {
            Self::Io { action, path, source } => {
                message!("cannot ")
                    + Message::new(action, &[])
                    + format!(" {}: {source}", path.display())
            }
            Self::NoStore { dir } => message!("{} holds no graph; build one there", dir.display()),
            Self::Damaged { path, problem } => {
                message!("{}: {}; rebuild the graph", path.display(), problem)
            }
            Self::NewerFormat { path, found } => message!(
                "{} has format version {}, newer than this release reads; upgrade DGraph",
                path.display(),
                found
            ),
            Self::Unordered { dir } => {
                message!("{} is not ordered by SCC yet; build it again", dir.display())
            }
            Self::Busy { dir } => {
                message!("another build is writing to {}; wait for it to finish", dir.display())
            }
            Self::UnknownVertex { id, similar } if !similar.is_empty() => {
                let names: Vec<_> = similar.iter().map(|it| format!("{it:?}")).collect();
                message!("the graph has no vertex `{}`; did you mean {}?", id, names.join(" or "))
            }
            Self::UnknownVertex { id, .. } => {
                message!("the graph has no vertex `{}`; give an id as the input file spells it", id)
            }
            Self::AgainstFlow { vertex, read, flow } => format!(
                "the update of vertex {vertex} read the value of vertex {read}, against its \
                 declared Flow::{flow:?}; return Flow::Forward from `flow` to read in-neighbours, \
                 Flow::Backward to read out-neighbours, or Flow::Both to read both"
            )
            .into(),
            Self::Memory { needed, budget } => message!(
                "a memory budget of {} is too small: this needs at least {}; raise it with `memory`",
                Size(*budget),
                Size(*needed)
            ),
            Self::Threads { threads, reason } => message!(
                "cannot start {} threads ({}); ask for fewer with `threads`",
                threads,
                reason
            ),
            Self::Cluster { message, .. } => message.clone(),
            Self::ImprovingCycle { cycle, .. } => message!(
                "a cycle improves a path for ever: {}; change one of its weights",
                Message::cycle(cycle)
            ),
            Self::Diverges { vertex } => message!(
                "the sum does not converge in the SCC of vertex {}; lower the factors",
                vertex
            ),
            Self::Scan { source } => {
                source.downcast_ref().cloned().unwrap_or_else(|| source.to_string().into())
            }
            Self::Cancelled => message!("cancelled"),
        }
    }

    /// An [`Error::Scan`] that says what `source` says. A [`Message`] keeps its settings.
    pub fn scan(source: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Scan { source: source.into() }
    }

    /// Adapts an I/O error, for `map_err`.
    #[doc(hidden)]
    pub fn io<'a>(action: &'static str, path: &'a Path) -> impl Fn(std::io::Error) -> Self + 'a {
        move |source| Self::Io { action, path: path.to_owned(), source }
    }

    #[doc(hidden)]
    pub fn memory(needed: u64, budget: u64) -> Self {
        Self::Memory { needed, budget }
    }

    #[doc(hidden)]
    pub fn cluster(fault: ClusterFault, problem: impl Into<Message>) -> Self {
        let message = problem.into();
        Self::Cluster { fault, problem: message.to_string(), message }
    }

    pub(crate) fn unknown(id: String) -> Self {
        Self::UnknownVertex { id, similar: Vec::new() }
    }

    pub(crate) fn damaged(path: &Path, problem: impl Into<String>) -> Self {
        Self::Damaged { path: path.to_owned(), problem: problem.into() }
    }
}
