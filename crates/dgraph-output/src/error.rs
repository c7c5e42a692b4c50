use std::io;
use std::path::{Path, PathBuf};

use dgraph_core::{Message, message};

/// The result of writing something.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why nothing was written. Each message names the remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The bytes could not be written.
    #[error("{}", self.message())]
    #[non_exhaustive]
    Io {
        /// The file, or `-` for a stream.
        path: PathBuf,
        /// The reason.
        source: io::Error,
    },
    /// The file would replace an input, or a file of a store.
    #[error("{}", self.message())]
    #[non_exhaustive]
    Overwrite {
        /// The file, as it was given.
        path: PathBuf,
        /// The input that it is, as that was given; none for a file of a store.
        input: Option<PathBuf>,
    },
    /// The format, the columns and the graph do not go together.
    #[error("{message}")]
    #[non_exhaustive]
    Options {
        /// What is wrong, and what to do about it.
        message: Message,
    },
    /// The store is damaged, memory is short, or the work was cancelled.
    #[error(transparent)]
    Core(#[from] dgraph_core::Error),
}

impl Error {
    /// What this error displays, with the settings that it mentions as data.
    pub fn message(&self) -> Message {
        match self {
            Self::Io { path, source } => {
                let reason = source.get_ref().and_then(|it| it.downcast_ref::<Message>()).cloned();
                message!("cannot write {}: ", path.display())
                    + reason.unwrap_or_else(|| source.to_string().into())
            }
            Self::Overwrite { path, input } => message!(
                "writing {} would replace {}; choose another name",
                path.display(),
                input.as_ref().map_or("a file of a store".to_owned(), |input| {
                    format!("the input {}", input.display())
                })
            ),
            Self::Options { message } => message.clone(),
            Self::Core(error) => error.message(),
        }
    }

    pub(crate) fn options(message: Message) -> Self {
        Self::Options { message }
    }

    /// Adapts an I/O error, for `map_err`. One that wraps an error of the store gives that.
    pub(crate) fn io(path: &Path) -> impl Fn(io::Error) -> Self + '_ {
        move |error| match error.downcast() {
            Ok(error) => Self::Core(error),
            Err(source) => Self::Io { path: path.to_owned(), source },
        }
    }
}
