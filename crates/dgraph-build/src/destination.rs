//! Where a build puts its graph.

use std::path::{Path, PathBuf};

use dgraph_core::internal::{Medium, Staging, Store, Written, release_freed_memory};
use dgraph_core::{Graph, message};

use crate::pipeline::Media;
use crate::{Error, Report, Result};

/// Where a [`Builder`](crate::Builder) puts its graph, which decides what the build returns.
///
/// | Destination | The graph is | The build returns |
/// |---|---|---|
/// | a path | a store in that folder | a [`Report`] |
/// | [`InMemory`] | held in memory | the [`Graph`] and the [`Report`] |
/// | [`Temporary`] | in files that last while it is open | the [`Graph`] and the [`Report`] |
/// | [`WhereItFits`] | either of those | the [`Graph`] and the [`Report`] |
///
/// It cannot be implemented outside this crate.
pub trait Destination {
    /// What the build returns.
    type Output;

    #[doc(hidden)]
    fn receive(self, build: Build<'_>) -> Result<Self::Output>;
}

/// The [`Destination`] of a graph that needs no folder. [`Graph::save`] writes it later.
///
/// The whole graph counts against the memory budget, in the build and in every run.
///
/// ```
/// use dgraph_build::{Builder, InMemory};
///
/// let (graph, _report) = Builder::new().build_edges_into([(1, 2), (2, 1), (2, 3)], InMemory)?;
/// assert_eq!(graph.scc_count(), 2);
/// # let dir = tempfile::tempdir()?;
/// graph.save(&dir)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct InMemory;

/// The [`Destination`] of a graph that is wanted only for now, and may outgrow the memory.
///
/// Its files lie in [`Builder::temp_dir`](crate::Builder::temp_dir), or else in the system's
/// temporary folder. They have no names, so the system frees them however the process ends.
#[derive(Clone, Copy, Debug, Default)]
pub struct Temporary;

/// The [`Destination`] that is [`InMemory`] for a graph that takes little of the budget, and
/// else [`Temporary`].
#[derive(Clone, Copy, Debug, Default)]
pub struct WhereItFits;

/// A build that waits to be told where to write. No other crate can name it.
pub struct Build<'a> {
    pub(crate) write: Box<dyn FnOnce(Media) -> Result<(Written, Report)> + 'a>,
    pub(crate) temp_dir: Option<PathBuf>,
    pub(crate) allow_empty: bool,
}

impl Build<'_> {
    fn into_folder(self, dir: &Path) -> Result<Report> {
        let staging = Staging::begin(dir)?;
        let (_, report) = (self.write)(Media {
            first: Medium::Folder(staging.path().to_owned()),
            if_large: None,
        })?;
        // No vertex at all is what a failed command before a pipe looks like.
        if report.vertices == 0 && !self.allow_empty && has_something_to_lose(dir) {
            let problem = message!(
                "no vertex was found, so the graph in {} is kept; check the input, or give `allow_empty`",
                dir.display()
            );
            return Err(match report.inputs.first() {
                Some(input) => Error::input(&input.path, problem),
                None => Error::options(problem),
            });
        }
        staging.commit()?;
        Ok(report)
    }

    fn unnamed(&self) -> Medium {
        let dir = self.temp_dir.clone().unwrap_or_else(std::env::temp_dir);
        Medium::Unnamed(dir, |dir| tempfile::tempfile_in(dir))
    }

    fn into_graph(self, first: Medium, if_large: Option<Medium>) -> Result<(Graph, Report)> {
        let (written, report) = (self.write)(Media { first, if_large })?;
        let graph = Graph::from_store(written.open()?);
        release_freed_memory();
        Ok((graph, report))
    }
}

/// A store that does not open counts too: a later release or another user may read it.
fn has_something_to_lose(dir: &Path) -> bool {
    match Store::open(dir) {
        Ok(store) => store.facts().vertices > 0,
        Err(error) => !matches!(error, dgraph_core::Error::NoStore { .. }),
    }
}

impl<P: AsRef<Path>> Destination for P {
    type Output = Report;

    fn receive(self, build: Build<'_>) -> Result<Report> {
        build.into_folder(self.as_ref())
    }
}

impl Destination for InMemory {
    type Output = (Graph, Report);

    fn receive(self, build: Build<'_>) -> Result<Self::Output> {
        build.into_graph(Medium::Memory, None)
    }
}

impl Destination for Temporary {
    type Output = (Graph, Report);

    fn receive(self, build: Build<'_>) -> Result<Self::Output> {
        let medium = build.unnamed();
        build.into_graph(medium, None)
    }
}

impl Destination for WhereItFits {
    type Output = (Graph, Report);

    fn receive(self, build: Build<'_>) -> Result<Self::Output> {
        let if_large = build.unnamed();
        build.into_graph(Medium::Memory, Some(if_large))
    }
}
