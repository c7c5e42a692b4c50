//! `--stream`: the edges stay in their file, and a store with no edges keeps the ids.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use dgraph_apps::{EdgeScan, Visit};
use dgraph_build::EdgeStream;
use dgraph_core::Graph;

use super::data::Data;
use crate::args::{Common, Reading};
use crate::console::Console;
use crate::failure::{Failure, Result};

pub struct Streamed {
    stream: EdgeStream,
    /// The vertex in the store of each number in the file, unless they are the same.
    vertices: Option<Vec<u32>>,
    edges: AtomicU64,
    /// The algorithms cannot carry a reader's error, so it waits here.
    fault: Mutex<Option<dgraph_build::Error>>,
}

impl Streamed {
    pub fn open(
        path: &Path,
        reading: &Reading,
        common: &Common,
        console: &Console,
    ) -> Result<(Self, Data)> {
        if reading.changes_edges() {
            return Err(Failure::usage(
                "--stream reads the edges as they are; drop the options that change them",
            ));
        }
        let stream = EdgeStream::open_with(path, &reading.options())?;
        let data = Data::temporary(reading, common, |dir| {
            Ok(reading.builder(common, console).build_vertices_of(&stream, dir).map(drop)?)
        })?;
        let vertices = renumbering(&stream, &data.graph)?;
        Ok((Self { stream, vertices, edges: 0.into(), fault: Mutex::default() }, data))
    }

    /// The edges of a whole scan.
    pub fn edge_count(&self) -> u64 {
        self.edges.load(Relaxed)
    }

    pub fn bytes_read(&self) -> u64 {
        self.stream.bytes_read()
    }

    /// The result of a run over these edges, or the reader's error if that is what stopped it.
    pub fn explain<T>(&self, result: dgraph_apps::Result<T>) -> Result<T> {
        match self.fault.lock().unwrap_or_else(PoisonError::into_inner).take() {
            Some(fault) if result.is_err() => Err(fault.into()),
            _ => Ok(result?),
        }
    }
}

fn renumbering(stream: &EdgeStream, graph: &Graph) -> Result<Option<Vec<u32>>> {
    let (store, mut vertices) = (graph.store(), Vec::with_capacity(stream.vertex_count()));
    stream.for_each_label(|label| {
        let next = vertices.len() as u32;
        let in_order = next < store.facts().vertices && store.label(next) == label;
        vertices.push(if in_order { next } else { store.find(label).unwrap_or(0) });
    })?;
    store.check()?;
    Ok(vertices.iter().zip(0..).any(|(&vertex, number)| vertex != number).then_some(vertices))
}

impl EdgeScan for Streamed {
    fn scan(
        &self,
        active: &(dyn Fn(u32) -> bool + Sync),
        visit: &Visit<'_>,
    ) -> dgraph_apps::Result<u64> {
        let vertex =
            |number: u32| self.vertices.as_ref().map_or(number, |all| all[number as usize]);
        let scanned = self.stream.scan_where(
            |mut numbers| numbers.any(|number| active(vertex(number))),
            |edges| match self.vertices {
                Some(_) => visit(&edges.iter().map(|edge| edge.map(vertex)).collect::<Vec<_>>()),
                None => visit(edges),
            },
        );
        scanned.inspect(|&edges| _ = self.edges.fetch_max(edges, Relaxed)).map_err(|fault| {
            *self.fault.lock().unwrap_or_else(PoisonError::into_inner) = Some(fault);
            dgraph_core::Error::Cancelled.into()
        })
    }
}
