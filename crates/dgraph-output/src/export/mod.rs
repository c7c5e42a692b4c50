//! A graph, or a part of one, as a file that builds into the same graph.

mod badj;
mod edges;
pub mod format;

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use dgraph_core::{Graph, Message, VertexId, message};

use self::format::GraphFormat;
use crate::cell::Kind;
use crate::error::{Error, Result};
use crate::output::{Output, Staged};
use crate::text::extension;
use crate::view::View;
use crate::write::rows::{self, RowFormat};

/// Follows the name of an export in that of its mapping.
const MAPPING: &str = ".ids.tsv";
const MAPPING_COLUMNS: [&str; 2] = ["index", "id"];

/// A graph to write out.
///
/// ```
/// use dgraph_output::{Export, GraphFormat, Output};
///
/// # let dir = tempfile::tempdir()?;
/// # dgraph_build::Builder::new().build_edges([(1, 2), (2, 1), (2, 3)], &dir)?;
/// let graph = dgraph_core::Graph::open(&dir)?;
/// let mut bytes = Vec::new();
/// Export::condensation(&graph)?.write(GraphFormat::Edges, Output::stream(&mut bytes))?;
/// assert_eq!(bytes, b"1 3\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Export<'g> {
    view: View<'g>,
    block_size: u64,
}

/// What an [`Export`] wrote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exported {
    /// The number of vertices.
    pub vertices: usize,
    /// The number of edges.
    pub edges: u64,
    /// The file that maps each `index` back to its `id`, if the vertices were renumbered.
    pub mapping: Option<PathBuf>,
    /// What the user should know.
    pub warnings: Vec<Message>,
}

impl<'g> Export<'g> {
    /// All of `graph`.
    pub fn new(graph: &'g Graph) -> Result<Self> {
        Self::subgraph(graph, |_| true)
    }

    /// The vertices that `keep` passes, and the edges between them.
    pub fn subgraph(graph: &'g Graph, keep: impl Fn(VertexId) -> bool) -> Result<Self> {
        Ok(Self::of(View::part(graph, keep)?))
    }

    /// The DAG of SCCs, each under its smallest id, without duplicates or weights.
    pub fn condensation(graph: &'g Graph) -> Result<Self> {
        Ok(Self::of(View::condensation(graph)?))
    }

    fn of(view: View<'g>) -> Self {
        Self { view, block_size: 16 << 20 }
    }

    /// The most bytes of records in a block of [`GraphFormat::BadjBlk`]; 16 MiB by default.
    #[must_use]
    pub fn block_size(mut self, bytes: u64) -> Self {
        self.block_size = bytes;
        self
    }

    /// Writes the graph.
    ///
    /// If `format` cannot hold the ids, the vertices are renumbered in id order, and a file with
    /// `.ids.tsv` added to the name maps them back. Otherwise the mapping of an earlier export to
    /// that name is removed.
    ///
    /// # Errors
    /// [`Error::Options`] if a mapping is needed and `output` is a stream.
    pub fn write(mut self, format: GraphFormat, output: Output<'_>) -> Result<Exported> {
        let (extension, mut warnings) = (output.path().map_or(String::new(), extension), vec![]);
        if self.view.weighted && !format.holds_weights() {
            warnings.push(message!(
                "this format holds no weights, so they are left out; an edge list or Parquet keeps them"
            ));
        }
        if format == GraphFormat::Dot {
            warnings.extend(crate::write::dot::weight_warning(&self.view));
        }
        self.view.first_number = format.renumbering(&self.view, &extension);
        let beside = output.beside(MAPPING);
        let path = beside.as_ref().and_then(Output::path).map(Path::to_owned);
        let is_free = beside.as_ref().is_some_and(|it| it.check().is_ok());
        let mapping = self.view.first_number.map(|_| self.stage_mapping(beside)).transpose()?;

        // Both are written before either is replaced, so that a failure leaves the old pair.
        let mut edges = 0;
        let staged = output.stage(|out| {
            format.write(out, &self.view, &extension, self.block_size).map(|count| edges = count)
        })?;
        if let Some(stale) = path.as_ref().filter(|it| mapping.is_none() && is_mapping(it)) {
            match is_free {
                true => fs::remove_file(stale).map_err(Error::io(stale))?,
                false => warnings.push(message!(
                    "{} is an input, so it stays, but it does not map this export",
                    stale.display()
                )),
            }
        }
        staged.commit()?;
        let mapping = mapping.map(Staged::commit).transpose()?.and(path);
        warnings.extend(mapping.iter().map(|path| {
            message!(
                "this format cannot hold the ids, so the vertices are renumbered; {} maps them back",
                path.display()
            )
        }));
        Ok(Exported { vertices: self.view.vertices.len(), edges, mapping, warnings })
    }

    fn stage_mapping(&self, output: Option<Output<'_>>) -> Result<Staged> {
        let output = output.ok_or_else(|| {
            Error::options(message!(
                "this format cannot hold the ids; name a file, so that their mapping can go beside it"
            ))
        })?;
        let (view, [index, id]) = (&self.view, MAPPING_COLUMNS);
        let columns = [(index, Kind::Unsigned), (id, Kind::of_ids(view.graph))];
        output.stage(|out| {
            rows::write(out, RowFormat::Delimited(b'\t'), &columns, |row| {
                view.vertices
                    .iter()
                    .zip(view.ids())
                    .try_for_each(|(&it, id)| row(&[view.id(it), id]))
            })
        })
    }
}

impl std::fmt::Debug for Export<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Export")
            .field("vertices", &self.view.vertices.len())
            .finish_non_exhaustive()
    }
}

/// Whether an export wrote `path`. Any other file of that name is the user's.
fn is_mapping(path: &Path) -> bool {
    let header = MAPPING_COLUMNS.join("\t") + "\n";
    let mut start = vec![0; header.len()];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == header.as_bytes()
}
