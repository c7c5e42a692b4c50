use std::path::{Path, PathBuf};

/// The result of a build.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a build failed. The folder then holds what it held before.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input is malformed, ambiguous, or in a format that is not read.
    #[error("{}{}: {problem}", path.display(), line.map_or(String::new(), |line| format!(", line {line}")))]
    #[non_exhaustive]
    Input {
        /// The input.
        path: PathBuf,
        /// The line, counted from 1, if the fault has one.
        line: Option<u64>,
        /// What is wrong, and what to do about it.
        problem: String,
    },
    /// The graph is beyond what a store can hold.
    #[error("the graph is too large: {problem}")]
    #[non_exhaustive]
    TooLarge {
        /// Which limit it passes.
        problem: String,
    },
    /// The options do not fit each other or the input.
    #[error("{problem}")]
    #[non_exhaustive]
    Options {
        /// What is wrong, and what to do about it.
        problem: String,
    },
    /// A file operation failed, memory is short, the folder is locked, or the build was cancelled.
    #[error(transparent)]
    Core(#[from] dgraph_core::Error),
}

impl Error {
    /// A fault of a whole input.
    pub(crate) fn input(path: &Path, problem: impl Into<String>) -> Self {
        Self::Input { path: path.to_owned(), line: None, problem: problem.into() }
    }

    /// A fault on one line of an input.
    pub(crate) fn at_line(path: &Path, line: u64, problem: impl Into<String>) -> Self {
        Self::Input { path: path.to_owned(), line: Some(line), problem: problem.into() }
    }

    /// Adapts an I/O error, for `map_err`.
    pub(crate) fn io<'a>(
        action: &'static str,
        path: &'a Path,
    ) -> impl Fn(std::io::Error) -> Self + 'a {
        move |source| dgraph_core::Error::io(action, path)(source).into()
    }
}

/// Quotes a piece of input for a message: short, and with no control characters.
pub(crate) fn quote(text: impl AsRef<[u8]>) -> String {
    let text = text.as_ref();
    let start = String::from_utf8_lossy(&text[..text.len().min(60)]);
    let shown =
        |c: char| if c.is_control() { c.escape_default().to_string() } else { c.to_string() };
    let more = if text.len() > 60 { "..." } else { "" };
    format!("`{}{more}`", start.chars().map(shown).collect::<String>())
}
