//! Scanning the edges of a file again and again, with no store.

use std::fs::File;
use std::io::{Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use dgraph_core::internal::Control;
use dgraph_core::{Label, message};
use rayon::prelude::*;

use super::badj::{Header, Records};
use super::detect::identify;
use super::graphar::GraphAr;
use super::source::Source;
use crate::batch::Id;
use crate::sink::Sink;
use crate::{Error, Format, ReadOptions, Result};

/// The edges handed over at a time.
const BATCH: usize = 1 << 12;

/// A BADJ, BADJBLK or GraphAr graph, read straight from its files on every scan.
///
/// Vertices are numbered from 0 as the file numbers them. Only buffers are held in memory.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path().join("graph.badj");
/// # std::fs::write(&path, [2u32, 0, 3, 0, 2, 0, 1, 1, 0].map(u32::to_le_bytes).concat())?;
/// use std::sync::atomic::{AtomicUsize, Ordering};
///
/// let loops = AtomicUsize::new(0);
/// dgraph_build::EdgeStream::open(&path)?.scan(|edges| {
///     loops.fetch_add(edges.iter().filter(|[from, to]| from == to).count(), Ordering::Relaxed);
/// })?;
/// assert_eq!(loops.into_inner(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct EdgeStream {
    path: PathBuf,
    layout: Layout,
    bytes_read: AtomicU64,
}

enum Layout {
    /// `seekable` unless the file is packed.
    Badj {
        header: Header,
        seekable: bool,
    },
    GraphAr(Box<GraphAr>),
}

impl EdgeStream {
    /// Opens the graph at `path`, and reads its header.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, &ReadOptions::new())
    }

    /// Like [`open`](Self::open), with the format or the edge type from `options`.
    pub fn open_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let (path, control) = (path.as_ref(), Control::default());
        let refuse = || {
            Error::input(
                path,
                message!("only BADJ, BADJBLK and GraphAr files can be streamed; drop `stream`"),
            )
        };
        if path == Path::new("-") || path.metadata().is_ok_and(|about| !about.is_file()) {
            return Err(refuse());
        }
        let layout = match identify(Source::open(path, &control)?, options)? {
            (source, Some(format @ (Format::Badj | Format::BadjBlk))) => {
                let seekable = source.layers.is_empty();
                let header = Records::new(source, path, 0).header(format == Format::BadjBlk)?;
                let least =
                    (u64::from(header.vertices).saturating_add(header.edges)).saturating_mul(4);
                if seekable && path.metadata().map_err(Error::io("read", path))?.len() < least {
                    return Err(Error::input(
                        path,
                        "the file is shorter than its header declares; get a whole copy",
                    ));
                }
                Layout::Badj { header, seekable }
            }
            (_, Some(Format::GraphAr)) => Layout::GraphAr(Box::new(GraphAr::open(path, options)?)),
            _ => return Err(refuse()),
        };
        if matches!(&layout, Layout::GraphAr(graph) if graph.vertex_count() >= u32::MAX.into()) {
            return Err(Error::TooLarge {
                problem: format!("it has over {} vertices", u32::MAX - 1),
            });
        }
        Ok(Self { path: path.to_owned(), layout, bytes_read: AtomicU64::new(0) })
    }

    /// The number of vertices.
    pub fn vertex_count(&self) -> usize {
        match &self.layout {
            Layout::Badj { header, .. } => header.vertices as usize,
            Layout::GraphAr(graph) => graph.vertex_count() as usize,
        }
    }

    /// Calls `visit` with the id of each vertex, in the order of their numbers.
    pub fn for_each_label(&self, mut visit: impl FnMut(Label<'_>)) -> Result<()> {
        match &self.layout {
            Layout::Badj { header, .. } => {
                (0..header.vertices).for_each(|it| visit(Label::Number(it.into())));
                Ok(())
            }
            Layout::GraphAr(graph) => graph.for_each_id(|id| {
                visit(match id {
                    Id::Number(number) => Label::Number(number),
                    Id::Whole(name) | Id::Name(name) => Label::Name(name),
                });
                Ok(())
            }),
        }
    }

    pub(crate) fn declare_vertices(&self, sink: &mut Sink<'_>) -> Result<()> {
        let count = self.vertex_count() as u64;
        sink.space.edge_memory(count, count.saturating_mul(crate::pipeline::HELD_VERTEX_BYTES))?;
        match &self.layout {
            Layout::Badj { .. } => sink.vertex_range(0, count),
            Layout::GraphAr(graph) => {
                graph.for_each_id(|id| sink.vertex(id))?;
                sink.flush()
            }
        }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// The bytes of edges read by all scans so far.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Relaxed)
    }

    /// Calls `visit` with every `[source, target]`, a batch at a time, and returns how many there
    /// were. The threads of the current rayon pool share the blocks of BADJBLK and the parts of
    /// GraphAr. An undirected edge comes once in each direction.
    ///
    /// # Errors
    /// The file is damaged. Some edges may have been visited by then.
    pub fn scan(&self, visit: impl Fn(&[[u32; 2]]) + Sync) -> Result<u64> {
        self.scan_where(|_| true, visit)
    }

    /// Like [`scan`](Self::scan), but skips each block whose range of vertices `wanted` rejects.
    /// Those are the sources of its edges, or in a GraphAr graph that is laid out only by
    /// destination, the targets. A packed file is read in full.
    pub fn scan_where(
        &self,
        wanted: impl Fn(Range<u32>) -> bool + Sync,
        visit: impl Fn(&[[u32; 2]]) + Sync,
    ) -> Result<u64> {
        let (path, total) = (&*self.path, AtomicU64::new(0));
        let batches = || Batches { edges: Vec::with_capacity(BATCH), visit: &visit, total: &total };
        match &self.layout {
            Layout::GraphAr(graph) => {
                graph.parts().into_par_iter().enumerate().try_for_each(|(at, part)| {
                    if wanted(part.start as u32..part.end as u32) {
                        let mut batches = batches();
                        let read = graph.read_part(at, |edges| {
                            for &[from, to] in edges {
                                batches.extend(from as u32, &[to as u32]);
                                if !graph.directed() && from != to {
                                    batches.extend(to as u32, &[from as u32]);
                                }
                            }
                            Ok(())
                        });
                        self.bytes_read.fetch_add(read?, Relaxed);
                        batches.flush();
                    }
                    Ok::<_, Error>(())
                })?
            }
            Layout::Badj { header, seekable: true } if header.blocked => {
                let blocks: Vec<_> =
                    header.blocks.iter().filter(|block| wanted(block.vertices.clone())).collect();
                blocks.par_iter().with_max_len(1).try_for_each(|block| {
                    let mut file = File::open(path).map_err(Error::io("open", path))?;
                    file.seek(SeekFrom::Start(block.offset)).map_err(Error::io("read", path))?;
                    let mut batches = batches();
                    let edges = Records::new(file, path, block.offset).block(
                        header,
                        block,
                        |from, targets| {
                            batches.extend(from, targets);
                            Ok(())
                        },
                    )?;
                    self.bytes_read
                        .fetch_add(4 * (edges + block.vertices.len() as u64 + 1), Relaxed);
                    batches.flush();
                    Ok::<_, Error>(())
                })?;
                let found = total.load(Relaxed);
                if blocks.len() == header.blocks.len() && found != header.edges {
                    let problem = format!(
                        "the header declares {} edges, but the file holds {found}; get a sound copy",
                        header.edges
                    );
                    return Err(Error::input(path, problem));
                }
            }
            Layout::Badj { header, .. } => {
                let (control, mut batches) = (Control::default(), batches());
                let mut records = Records::new(Source::open(path, &control)?, path, 0);
                records.header(header.blocked)?;
                records.all(header, |from, targets| {
                    batches.extend(from, targets);
                    Ok(())
                })?;
                self.bytes_read.fetch_add(path.metadata().map_or(0, |about| about.len()), Relaxed);
                batches.flush();
            }
        }
        Ok(total.into_inner())
    }
}

impl std::fmt::Debug for EdgeStream {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("EdgeStream").field("path", &self.path).finish_non_exhaustive()
    }
}

struct Batches<'a, F> {
    edges: Vec<[u32; 2]>,
    visit: &'a F,
    total: &'a AtomicU64,
}

impl<F: Fn(&[[u32; 2]])> Batches<'_, F> {
    #[inline]
    fn extend(&mut self, from: u32, targets: &[u32]) {
        self.edges.extend(targets.iter().map(|&to| [from, to]));
        if self.edges.len() >= BATCH {
            self.flush();
        }
    }

    fn flush(&mut self) {
        (self.visit)(&self.edges);
        self.total.fetch_add(self.edges.len() as u64, Relaxed);
        self.edges.clear();
    }
}
