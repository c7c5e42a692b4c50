//! `--stream`: the edges stay in their file, and only the ids are held in memory.

use std::path::Path;

use dgraph_build::StreamedEdges;
use dgraph_core::EdgeScan;

use super::data::Data;
use crate::args::{Common, Reading};
use crate::console::Console;
use crate::failure::{Failure, Result, spell};

pub struct Streamed(StreamedEdges);

impl Streamed {
    pub fn open(
        path: &Path,
        reading: &Reading,
        common: &Common,
        console: &Console,
    ) -> Result<(Self, Data)> {
        match reading.builder(common, console).stream(path) {
            Ok((graph, edges)) => Ok((Self(edges), Data::new(graph, common))),
            Err(dgraph_build::Error::Options { message, .. }) => {
                Err(Failure::Usage(spell(&message)))
            }
            Err(error) => Err(error.into()),
        }
    }

    pub fn edge_count(&self) -> u64 {
        self.0.edge_count()
    }

    pub fn bytes_read(&self) -> u64 {
        self.0.bytes_read()
    }
}

impl dgraph_apps::EdgeScan for Streamed {
    fn scan(
        &self,
        active: &(dyn Fn(u32) -> bool + Sync),
        visit: &dgraph_apps::Visit<'_>,
    ) -> dgraph_apps::Result<u64> {
        Ok(self.0.scan(active, visit)?)
    }
}
