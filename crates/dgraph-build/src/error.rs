use std::path::{Path, PathBuf};

use dgraph_core::{Message, message};

/// The result of a build.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a build failed. The folder then holds what it held before.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input is malformed, ambiguous, or in a format that is not read.
    #[error("{}", self.message())]
    #[non_exhaustive]
    Input {
        /// The input.
        path: PathBuf,
        /// The line, counted from 1, if the fault has one.
        line: Option<u64>,
        /// What is wrong, and what to do about it.
        problem: String,
        /// The same, with the settings that it mentions as data.
        message: Message,
    },
    /// The graph is beyond what a store can hold.
    #[error("{}", self.message())]
    #[non_exhaustive]
    TooLarge {
        /// Which limit it passes.
        problem: String,
    },
    /// The options do not fit each other or the input.
    #[error("{}", self.message())]
    #[non_exhaustive]
    Options {
        /// What is wrong, and what to do about it.
        problem: String,
        /// The same, with the settings that it mentions as data.
        message: Message,
    },
    /// A file operation failed, memory is short, the folder is locked, or the build was cancelled.
    #[error(transparent)]
    Core(#[from] dgraph_core::Error),
}

impl Error {
    /// What this error displays, with the settings that it mentions as data.
    pub fn message(&self) -> Message {
        match self {
            Self::Input { path, line, message, .. } => {
                let line = line.map_or(String::new(), |line| format!(", line {line}"));
                message!("{}{}: ", path.display(), line) + message.clone()
            }
            Self::TooLarge { problem } => message!("the graph is too large: {}", problem),
            Self::Options { message, .. } => message.clone(),
            Self::Core(error) => error.message(),
        }
    }

    /// A fault of a whole input.
    pub(crate) fn input(path: &Path, problem: impl Into<Message>) -> Self {
        let message = problem.into();
        Self::Input { path: path.to_owned(), line: None, problem: message.to_string(), message }
    }

    /// A fault on one line of an input.
    pub(crate) fn at_line(path: &Path, line: u64, problem: impl Into<Message>) -> Self {
        let (path, message) = (path.to_owned(), problem.into());
        Self::Input { path, line: Some(line), problem: message.to_string(), message }
    }

    pub(crate) fn options(problem: impl Into<Message>) -> Self {
        let message = problem.into();
        Self::Options { problem: message.to_string(), message }
    }

    /// Lets `blame` put this refusal of `count` vertices down to the header that declares them. A
    /// likely count stays a lack of memory, to which a caller may have to add its own needs.
    pub(crate) fn of_header(self, count: u64, blame: impl FnOnce(Self) -> Self) -> Self {
        if count < 1_000_000_000 { self } else { blame(self) }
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
