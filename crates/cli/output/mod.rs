//! Everything that a command writes.

pub mod file;
pub mod screen;
pub mod table;
pub mod value_file;

use std::io::Write;
use std::path::{Path, PathBuf};

use dgraph_core::{CancelToken, Graph, Label};

use self::table::{Cell, Table};
use crate::failure::Result;

/// The file of `--output`.
pub struct Destination {
    path: PathBuf,
}

impl Destination {
    pub fn for_values(path: &Path) -> Result<Self> {
        Ok(Self { path: path.to_owned() })
    }

    pub fn is_stdout(&self) -> bool {
        self.path == Path::new("-")
    }

    pub fn write(&self, graph: &Graph, table: &Table, cancel: &CancelToken) -> Result<()> {
        let vertices = graph.vertices()?;
        file::write_whole(&self.path, cancel, |out| {
            writeln!(out, "{}", table.header().join("\t"))?;
            for (vertex, _) in vertices {
                for (cell, separator) in table.row(graph, vertex).zip(["", "\t", "\t"]) {
                    match cell {
                        Cell::Id(Label::Name(name)) if name.contains(['\t', '\n', '\r', '"']) => {
                            write!(out, "{separator}\"{}\"", name.replace('"', "\"\""))?;
                        }
                        _ => write!(out, "{separator}{cell}")?,
                    }
                }
                writeln!(out)?;
            }
            Ok(())
        })
    }
}
