//! The paths that the user gives for output.

use std::io;
use std::path::{Path, PathBuf};

use dgraph_core::CancelToken;
use dgraph_output::text::extension;
use dgraph_output::{Error, Output, Writer};

use crate::failure::{Failure, Result, spell};

/// Whether `path` stands for standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

/// Where `path` leads. Fails if it has no folder, or would replace a store's file or one of
/// `inputs`, so that this shows before the work and not after it.
pub fn open(path: &Path, inputs: &[PathBuf]) -> Result<Output<'static>> {
    if is_standard(path) {
        return Ok(Output::stream(io::stdout()));
    }
    let files = inputs.iter().map(|input| match input {
        // The shell may have opened a file for it.
        _ if is_standard(input) => Path::new("/dev/stdin"),
        _ if is_graphar_part(path, input) => path,
        _ => input,
    });
    let output = Output::file(path).sparing(files);
    output.check()?;
    Ok(output)
}

/// Lets `fill` write to `path`, for a command that reads nothing.
pub fn write_whole(
    path: &Path,
    cancel: &CancelToken,
    fill: impl FnOnce(&mut Writer<'_>) -> io::Result<()>,
) -> Result<()> {
    Ok(open(path, &[])?.cancel_with(cancel.clone()).write(fill)?)
}

/// A GraphAr graph is given by one YAML file, and has the rest of its files around it.
fn is_graphar_part(path: &Path, input: &Path) -> bool {
    let is_yaml = |path: &Path| matches!(&*extension(path), "yml" | "yaml");
    let (Ok(path), Ok(input)) = (path.canonicalize(), input.canonicalize()) else { return false };
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    is_yaml(&input)
        && input.parent().is_some_and(|folder| path.starts_with(folder))
        && (is_yaml(&path) || matches!(stem, "chunk" | "vertex_count" | "edge_count"))
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Core(error) => error.into(),
            Error::Io { source, .. } if source.kind() == io::ErrorKind::BrokenPipe => {
                Self::PipeClosed
            }
            Error::Options { .. } | Error::Overwrite { .. } => Self::Usage(spell(&error.message())),
            other => Self::Error(spell(&other.message())),
        }
    }
}
