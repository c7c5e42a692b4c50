//! How a command ends.

use std::fmt;
use std::io::{self, Write};
use std::path::Path;

use dgraph_core::{Message, Setting};

use crate::args::PROCESS_BYTES;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

#[derive(Debug)]
pub enum Failure {
    /// The work could not be done.
    Error(String),
    /// The arguments are wrong.
    Usage(String),
    /// The values were written, but a cap stopped the run before they converged.
    Unconverged(String),
    Interrupted,
    /// Whoever read our output has seen enough.
    PipeClosed,
    /// This process has done its part of a cluster's run. The results are process 0's to write.
    PartDone,
}

impl Failure {
    /// Adapts an I/O error, for `map_err`.
    pub fn io<'a>(action: &'static str, path: &'a Path) -> impl Fn(io::Error) -> Self + 'a {
        move |error| match error.kind() {
            io::ErrorKind::BrokenPipe => Self::PipeClosed,
            _ => Self::Error(format!("cannot {action} {}: {error}", path.display())),
        }
    }

    pub fn usage(message: impl Into<String>) -> Self {
        Self::Usage(message.into())
    }
}

/// What the other processes of a cluster are told.
impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Error(text) | Self::Usage(text) | Self::Unconverged(text) => text,
            _ => "cancelled",
        })
    }
}

/// A library's message, with its settings as flags.
pub fn spell(message: &Message) -> String {
    message.spell(flag)
}

fn flag(setting: &Setting) -> String {
    let name = setting.name().replace('_', "-");
    match (&*name, setting.value()) {
        ("secret", None) => "--secret-file, or set DGRAPH_SECRET".to_owned(),
        // Only an input that is packed with xz has to come through a pipe.
        ("input", Some("-")) => "`xz -dc FILE | dgraph build - DIR`".to_owned(),
        (_, None) => format!("--{name}"),
        (_, Some("false")) => format!("--no-{name}"),
        (_, Some(value)) => format!("--{name} {value}"),
    }
}

impl From<dgraph_core::Error> for Failure {
    fn from(error: dgraph_core::Error) -> Self {
        match error {
            dgraph_core::Error::Cancelled => Self::Interrupted,
            // The libraries were given the budget less what the process itself takes.
            dgraph_core::Error::Memory { needed, budget: 0, .. } => Self::Error(format!(
                "the memory budget is too small: this needs at least {}; raise it with --memory, \
                 whose size takes a unit such as M or G",
                dgraph_core::internal::Size(needed + PROCESS_BYTES)
            )),
            dgraph_core::Error::Memory { needed, budget, .. } => Self::Error(spell(
                &dgraph_core::Error::memory(needed + PROCESS_BYTES, budget + PROCESS_BYTES)
                    .message(),
            )),
            dgraph_core::Error::NoStore { .. } | dgraph_core::Error::Damaged { .. } => {
                Self::Error(format!("{error} with `dgraph build INPUT DIR`"))
            }
            dgraph_core::Error::Unordered { dir, .. } => Self::Error(format!(
                "{0} is not ordered by SCC yet; run `build_scc_dag {0}`",
                dir.display()
            )),
            other => Self::Error(spell(&other.message())),
        }
    }
}

impl From<dgraph_build::Error> for Failure {
    fn from(error: dgraph_build::Error) -> Self {
        match error {
            dgraph_build::Error::Core(error) => error.into(),
            other => Self::Error(spell(&other.message())),
        }
    }
}

impl From<dgraph_apps::Error> for Failure {
    fn from(error: dgraph_apps::Error) -> Self {
        match error {
            dgraph_apps::Error::Core(error) => error.into(),
            dgraph_apps::Error::Options { message, .. } => Self::Usage(spell(&message)),
            other => Self::Error(spell(&other.message())),
        }
    }
}

/// The decoders of Parquet and ORC panic on some damaged files, which is reported as an error.
pub fn hush_caught_panics() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        if !dgraph_build::is_panic_caught() {
            usual(info);
        }
    }));
}

/// Says what went wrong, and picks the exit code.
pub fn finish(result: Result<()>) -> u8 {
    let (code, message) = match result {
        Ok(()) | Err(Failure::PipeClosed | Failure::PartDone) => return 0,
        Err(Failure::Error(message)) => (1, format!("error: {message}")),
        Err(Failure::Usage(message)) => (2, format!("error: {message}")),
        Err(Failure::Unconverged(message)) => (3, format!("warning: {message}")),
        Err(Failure::Interrupted) => (130, "interrupted".to_owned()),
    };
    let _ = writeln!(io::stderr(), "{message}");
    code
}
