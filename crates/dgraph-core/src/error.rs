use std::path::{Path, PathBuf};

use crate::Flow;
use crate::memory::Size;

/// The result of opening, reading or running over a graph.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a graph could not be opened, read or run over. Each message names the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused a file operation.
    #[error("cannot {action} {}: {source}", path.display())]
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
    #[error("{} holds no graph; build one there with `dgraph build INPUT DIR`", dir.display())]
    #[non_exhaustive]
    NoStore {
        /// The folder that was opened.
        dir: PathBuf,
    },
    /// A store file is missing, truncated, foreign, from another build, or damaged.
    #[error("{}: {problem}; rebuild the graph with `dgraph build INPUT DIR`", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The file at fault.
        path: PathBuf,
        /// What is wrong with it.
        problem: String,
    },
    /// The store was written by a later release.
    #[error("{} has format version {found}, newer than this release reads; upgrade DGraph", path.display())]
    #[non_exhaustive]
    NewerFormat {
        /// The file at fault.
        path: PathBuf,
        /// The version it carries.
        found: u32,
    },
    /// Only the first of the two build steps has run.
    #[error("{0} is not ordered by SCC yet; run `build_scc_dag {0}`", dir.display())]
    #[non_exhaustive]
    Unordered {
        /// The store's folder.
        dir: PathBuf,
    },
    /// Another build holds the folder's lock.
    #[error("another build is writing to {}; wait for it to finish", dir.display())]
    #[non_exhaustive]
    Busy {
        /// The locked folder.
        dir: PathBuf,
    },
    /// No vertex has the id that was asked for.
    #[error("the graph has no vertex `{id}`; give an id as the input file spells it")]
    #[non_exhaustive]
    UnknownVertex {
        /// The id as it was given.
        id: String,
    },
    /// An app read a value that its declared flow does not supply.
    #[error(
        "the update of vertex {vertex} read the value of vertex {read}, against its declared \
         Flow::{flow:?}; return Flow::Forward from `flow` to read in-neighbours, Flow::Backward \
         to read out-neighbours, or Flow::Both to read both"
    )]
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
    #[error(
        "a memory budget of {} is too small: this needs at least {}; raise it with --memory",
        Size(*budget), Size(*needed)
    )]
    #[non_exhaustive]
    Memory {
        /// The smallest budget that would do, in bytes.
        needed: u64,
        /// The budget in force, in bytes.
        budget: u64,
    },
    /// The worker threads could not be started.
    #[error("cannot start {threads} threads ({reason}); ask for fewer with --threads")]
    #[non_exhaustive]
    Threads {
        /// How many were asked for.
        threads: usize,
        /// The system's reason.
        reason: String,
    },
    /// A run on a cluster cannot start or go on. The message names the process at fault.
    #[error("{problem}")]
    #[non_exhaustive]
    Cluster {
        /// The kind of fault, which tells whether running again can help.
        fault: ClusterFault,
        /// What is wrong, and what to do about it.
        problem: String,
    },
    /// The work was stopped through its [`CancelToken`](crate::CancelToken).
    #[error("cancelled")]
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
    pub fn cluster(fault: ClusterFault, problem: impl Into<String>) -> Self {
        Self::Cluster { fault, problem: problem.into() }
    }

    pub(crate) fn damaged(path: &Path, problem: impl Into<String>) -> Self {
        Self::Damaged { path: path.to_owned(), problem: problem.into() }
    }
}
