//! The edges of a file, as the engine scans them.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use dgraph_core::{EdgeScan, Graph};

use crate::{EdgeStream, Error, Result};

/// Edges that stay in their file, from [`Builder::stream`](crate::Builder::stream). They run
/// between the vertices of the graph that came with them.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path().join("graph.badj");
/// # std::fs::write(&path, [2u32, 0, 3, 0, 2, 0, 1, 1, 0].map(u32::to_le_bytes).concat())?;
/// use dgraph_core::EdgeScan;
///
/// let (vertices, edges) = dgraph_build::Builder::new().stream(&path)?;
/// assert_eq!((vertices.vertex_count(), vertices.edge_count()), (2, 0));
/// assert_eq!(edges.scan(&|_| true, &|batch| println!("{batch:?}"))?, 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct StreamedEdges {
    stream: EdgeStream,
    /// The vertex of each number in the file, unless they are the same.
    vertices: Option<Vec<u32>>,
    edges: AtomicU64,
}

impl StreamedEdges {
    pub(crate) fn new(stream: EdgeStream, graph: &Graph) -> Result<Self> {
        let (store, count) = (graph.store(), stream.vertex_count());
        let (mut number, mut vertices, mut is_sound) = (0, None, true);
        stream.for_each_label(|label| {
            let in_place = number < store.facts().vertices && store.label(number) == label;
            if !in_place {
                let all = vertices.get_or_insert_with(|| (0..count as u32).collect::<Vec<_>>());
                match all.get_mut(number as usize).zip(store.find(label)) {
                    Some((slot, vertex)) => *slot = vertex,
                    None => is_sound = false,
                }
            }
            number += 1;
        })?;
        if !is_sound {
            return Err(Error::input(
                stream.path(),
                "its ids changed while it was read; run again",
            ));
        }
        Ok(Self { stream, vertices, edges: 0.into() })
    }

    /// The most edges that a scan has given: all of them, once one has left none out.
    pub fn edge_count(&self) -> u64 {
        self.edges.load(Relaxed)
    }

    /// The bytes read by all scans so far.
    pub fn bytes_read(&self) -> u64 {
        self.stream.bytes_read()
    }
}

/// A damaged file is a [`dgraph_core::Error::Scan`], which names it.
impl EdgeScan for StreamedEdges {
    fn scan(
        &self,
        wanted: &(dyn Fn(u32) -> bool + Sync),
        visit: &(dyn Fn(&[[u32; 2]]) + Sync),
    ) -> dgraph_core::Result<u64> {
        let vertex =
            |number: u32| self.vertices.as_ref().map_or(number, |all| all[number as usize]);
        let scanned = self.stream.scan_where(
            |mut numbers| numbers.any(|number| wanted(vertex(number))),
            |edges| match self.vertices {
                Some(_) => visit(&edges.iter().map(|edge| edge.map(vertex)).collect::<Vec<_>>()),
                None => visit(edges),
            },
        );
        let edges = scanned.map_err(|error| match error {
            Error::Core(error) => error,
            other => dgraph_core::Error::scan(other.message()),
        })?;
        self.edges.fetch_max(edges, Relaxed);
        Ok(edges)
    }
}

impl std::fmt::Debug for StreamedEdges {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("StreamedEdges").field("path", &self.stream.path()).finish_non_exhaustive()
    }
}
