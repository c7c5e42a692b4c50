//! `--stream`: the edges stay in their file, and only the ids are held in memory.

use std::path::Path;

use dgraph_build::StreamedEdges;

use super::data::Data;
use crate::args::{Common, Reading};
use crate::console::Console;
use crate::failure::{Failure, Result, spell};

pub fn open(
    path: &Path,
    reading: &Reading,
    common: &Common,
    console: &Console,
) -> Result<(StreamedEdges, Data)> {
    match reading.builder(common, console).stream(path) {
        Ok((graph, edges)) => Ok((edges, Data::new(graph, common))),
        Err(dgraph_build::Error::Options { message, .. }) => Err(Failure::Usage(spell(&message))),
        Err(error) => Err(error.into()),
    }
}
