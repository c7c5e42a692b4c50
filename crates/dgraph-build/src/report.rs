use std::path::PathBuf;

use dgraph_core::Message;

use crate::Format;

/// What a build read, decided and wrote.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The vertices in the store.
    pub vertices: usize,
    /// The directed edges in the store.
    pub edges: u64,
    /// The stored edges from a vertex to itself.
    pub self_loops: u64,
    /// The stored edges that repeat the ends of another.
    pub duplicate_edges: u64,
    /// The loops that [`Builder::drop_self_loops`](crate::Builder::drop_self_loops) removed.
    pub removed_self_loops: u64,
    /// The duplicates that [`Builder::dedup`](crate::Builder::dedup) removed.
    pub removed_duplicates: u64,
    /// Whether edges went through temporary files to stay within the memory budget.
    pub out_of_core: bool,
    /// How each input file was read.
    pub inputs: Vec<InputReport>,
    /// What the user should know, in sentences.
    pub warnings: Vec<String>,
    /// The same warnings, with the settings that they mention as data.
    pub warning_messages: Vec<Message>,
}

impl Report {
    pub(crate) fn warn(&mut self, warning: impl Into<Message>) {
        let warning = warning.into();
        self.warnings.push(warning.to_string());
        self.warning_messages.push(warning);
    }
}

/// What a reader decided about its file, as phrases for people.
pub type Decisions = Vec<String>;

/// How one input file was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct InputReport {
    /// The file.
    pub path: PathBuf,
    /// The format it was read as.
    pub format: Format,
    /// The other decisions, as phrases for people: separator, header, kind of ids, weights.
    pub decisions: Vec<String>,
}
