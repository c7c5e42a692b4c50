//! Readers. Each format has a module with one function,
//! `read(Source, &ReadOptions, &mut Sink) -> Result<Decisions>`, that streams the file into the sink.

mod encoding;
pub mod options;
mod source;
mod text;

use std::path::Path;

use self::source::Source;
use crate::sink::{Direction, Sink};
use crate::{InputReport, ReadOptions, Result};

/// What a reader decided about its file, as phrases for people.
pub type Decisions = Vec<String>;

/// Reads the file at `path` into `sink`.
pub fn read(path: &Path, options: &ReadOptions, sink: &mut Sink<'_>) -> Result<InputReport> {
    let source =
        encoding::normalize(Source::open(path, sink.space.control)?, options.encoding.as_deref())?;
    let (path, mut decisions) = (source.path.clone(), source.layers.clone());
    sink.set_direction(Direction::Directed)?;
    let (format, more) = text::read(source, options, sink)?;
    decisions.extend(more);
    Ok(InputReport { path, format, decisions })
}
