use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use dgraph_core::Side;
use dgraph_core::internal::{
    Control, IdKind, Medium, Store, Written, available_memory, release_freed_memory,
};
use dgraph_core::{CancelToken, Graph, Progress, message};
use petgraph::visit::{EdgeRef, GraphProp, IntoEdgeReferences, IntoNodeIdentifiers, NodeIndexable};

use crate::batch::Id;
use crate::destination::Build;
use crate::edges::sealed::Endpoint as _;
use crate::pipeline::{Media, Stages, write_store, write_vertices};
use crate::sink::{Direction, EdgeRules, Sink};
use crate::workspace::Workspace;
use crate::{
    Destination, Edge, EdgeStream, Endpoint, Error, Feed, Ids, InputReport, ReadOptions, Report,
    Result, StreamedEdges, ids, input,
};

/// Builds a graph, and holds the settings for that.
///
/// The [`Destination`] is a folder, or [`InMemory`](crate::InMemory) for none. A build replaces the
/// store in its folder all at once or not at all, and touches no other file there. The same graph
/// gives the same bytes, whatever the threads and the memory.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// let edges = [("ann", "bo"), ("bo", "cy"), ("ann", "bo")];
/// let report = dgraph_build::Builder::new().dedup(true).build_edges(edges, &dir)?;
/// assert_eq!((report.vertices, report.edges), (3, 2));
/// assert!(dgraph_core::Graph::open(&dir)?.has_names());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder {
    read: ReadOptions,
    undirected: bool,
    unweighted: bool,
    dense_ids: bool,
    allow_empty: bool,
    stages: Stages,
    memory: Option<u64>,
    edge_memory_cap: Option<u64>,
    temp_dir: Option<PathBuf>,
    control: Control,
}

impl Builder {
    /// A builder that keeps every edge as it is given.
    pub fn new() -> Self {
        Self::default()
    }

    /// Overrides what would be detected about the input files.
    pub fn read_options(mut self, options: ReadOptions) -> Self {
        self.read = options;
        self
    }

    /// Stores each edge in both directions, and a loop once.
    pub fn undirected(mut self, yes: bool) -> Self {
        self.undirected = yes;
        self
    }

    /// Ignores the weights.
    pub fn unweighted(mut self, yes: bool) -> Self {
        self.unweighted = yes;
        self
    }

    /// Keeps only the lightest of the edges with the same source and target.
    pub fn dedup(mut self, yes: bool) -> Self {
        self.stages.dedup = yes;
        self
    }

    /// Leaves out the edges from a vertex to itself. The vertex stays.
    pub fn drop_self_loops(mut self, yes: bool) -> Self {
        self.stages.drop_self_loops = yes;
        self
    }

    /// Makes a vertex of every number from 0 to the largest id.
    pub fn dense_ids(mut self, yes: bool) -> Self {
        self.dense_ids = yes;
        self
    }

    /// Lets a graph with no vertex replace a store that has some. Otherwise that is an error, and
    /// the store is kept.
    pub fn allow_empty(mut self, yes: bool) -> Self {
        self.allow_empty = yes;
        self
    }

    /// Keeps the build within `bytes` of memory, by sorting edges through temporary files.
    /// The default is most of what the machine, or its container, has free.
    pub fn memory(mut self, bytes: u64) -> Self {
        self.memory = Some(bytes);
        self
    }

    /// Puts temporary files in `dir`, not beside the store or in the system's temporary folder.
    pub fn temp_dir(mut self, dir: impl Into<PathBuf>) -> Self {
        self.temp_dir = Some(dir.into());
        self
    }

    /// Uses `threads` threads. The default, 0, uses the current rayon pool.
    pub fn threads(mut self, threads: usize) -> Self {
        self.control.threads = threads;
        self
    }

    /// Calls `report` as the build advances: often, and from any thread, so keep it quick.
    pub fn on_progress(mut self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.control.progress = Some(Arc::new(report));
        self
    }

    /// Lets `token` stop the build.
    pub fn cancel_with(mut self, token: CancelToken) -> Self {
        self.control.cancel = token;
        self
    }

    /// Builds one graph from all of `inputs`. The path `-` is standard input.
    pub fn build_files(
        &self,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
        dir: impl AsRef<Path>,
    ) -> Result<Report> {
        self.build_files_into(inputs, dir)
    }

    /// The same, into any [`Destination`].
    pub fn build_files_into<D: Destination>(
        &self,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
        destination: D,
    ) -> Result<D::Output> {
        let paths: Vec<PathBuf> = inputs.into_iter().map(|path| path.as_ref().to_owned()).collect();
        let paths: Vec<_> =
            paths.iter().filter(|it| !input::bv::is_covered_by(it, &paths)).cloned().collect();
        let options = ReadOptions { unweighted: self.unweighted, ..self.read.clone() };
        self.build(destination, |sink| {
            let read = || paths.iter().map(|path| input::read(path, &options, sink)).collect::<Result<_>>();
            let inputs = self.control.install(read)??;
            sink.warnings.extend(sink.names.find_lookalike().map(|name| {
                let name = crate::error::quote(name);
                format!("{name} is written in two Unicode forms, which are two vertices; normalise the names to NFC to make them one").into()
            }));
            Ok(inputs)
        })
    }

    /// Builds a graph whose vertices are the ends of `edges`.
    pub fn build_edges(
        &self,
        edges: impl IntoIterator<Item: Edge>,
        dir: impl AsRef<Path>,
    ) -> Result<Report> {
        self.build_edges_into(edges, dir)
    }

    /// The same, into any [`Destination`].
    pub fn build_edges_into<D: Destination>(
        &self,
        edges: impl IntoIterator<Item: Edge>,
        destination: D,
    ) -> Result<D::Output> {
        self.build_with_vertices_into([0u64; 0], edges, destination)
    }

    /// Like [`build_edges`](Self::build_edges), with further `vertices` that may have no edge.
    pub fn build_with_vertices(
        &self,
        vertices: impl IntoIterator<Item: Endpoint>,
        edges: impl IntoIterator<Item: Edge>,
        dir: impl AsRef<Path>,
    ) -> Result<Report> {
        self.build_with_vertices_into(vertices, edges, dir)
    }

    /// The same, into any [`Destination`].
    pub fn build_with_vertices_into<D: Destination>(
        &self,
        vertices: impl IntoIterator<Item: Endpoint>,
        edges: impl IntoIterator<Item: Edge>,
        destination: D,
    ) -> Result<D::Output> {
        use crate::edges::sealed::Edge as _;
        self.build(destination, |sink| {
            vertices.into_iter().try_for_each(|vertex| vertex.with_id(|id| sink.vertex(id)))?;
            for edge in edges {
                let (from, to, weight) = edge.parts();
                from.with_id(|from| to.with_id(|to| sink.edge(from, to, weight)))?;
            }
            Ok(Vec::new())
        })
    }

    /// Builds a graph from what `fill` hands to a [`Feed`]. Unlike the other ways in, it keeps the type
    /// of each id, and lets the source of the edges fail.
    ///
    /// ```
    /// use dgraph_build::{Builder, Feed, InMemory};
    /// use dgraph_core::Label;
    ///
    /// let fill = |feed: &mut Feed<'_, '_>| feed.edge(Label::signed(-1), Label::Number(7), None);
    /// let (graph, _) = Builder::new().build_with(fill, InMemory)?;
    /// assert_eq!(graph.vertices()?.next().unwrap().1, Label::Negative(-1));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn build_with<D: Destination, E: From<Error>>(
        &self,
        fill: impl FnOnce(&mut Feed<'_, '_>) -> Result<(), E>,
        destination: D,
    ) -> Result<D::Output, E> {
        let mut failure = None;
        let built = self.build(destination, |sink| {
            failure = fill(&mut Feed::new(sink)).err();
            if failure.is_some() {
                Err(dgraph_core::Error::Cancelled.into())
            } else {
                Ok(Vec::new())
            }
        });
        failure.map_or_else(|| Ok(built?), Err)
    }

    /// Builds a graph from a petgraph graph. The ids are the node indices, and `weight`
    /// gives each edge's weight, if it has one.
    pub fn build_petgraph<G>(
        &self,
        graph: G,
        mut weight: impl FnMut(&G::EdgeWeight) -> Option<f64>,
        dir: impl AsRef<Path>,
    ) -> Result<Report>
    where
        G: IntoEdgeReferences + IntoNodeIdentifiers + NodeIndexable + GraphProp,
    {
        let id = |node| Id::Number(graph.to_index(node) as u64);
        self.build(dir, |sink| {
            if !graph.is_directed() {
                sink.set_direction(Direction::Undirected)?;
            }
            graph.node_identifiers().try_for_each(|node| sink.vertex(id(node)))?;
            for edge in graph.edge_references() {
                sink.edge(id(edge.source()), id(edge.target()), weight(edge.weight()))?;
            }
            Ok(Vec::new())
        })
    }

    /// Opens a BADJ, BADJBLK or GraphAr file for algorithms that read its edges on every pass.
    /// Returns its vertices, as a graph in memory that has no edges, and the edges between them.
    /// No store is written. [`StreamedEdges`] has an example.
    ///
    /// # Errors
    /// The file has another format, or [`Error::Options`] if a setting would change edges or ids.
    pub fn stream(&self, path: impl AsRef<Path>) -> Result<(Graph, StreamedEdges)> {
        let Stages { dedup, drop_self_loops, .. } = self.stages;
        if self.undirected || dedup || drop_self_loops || self.dense_ids || self.read.ids.is_some()
        {
            return Err(Error::options(message!(
                "`stream` reads the edges as they are; drop the options that change them"
            )));
        }
        let (stream, space) = (EdgeStream::open_with(path, &self.read)?, self.workspace(None)?);
        self.control.install(|| {
            let mut sink = Sink::new(&space, EdgeRules::default());
            stream.declare_vertices(&mut sink)?;
            let written = write_vertices(&space, ids::to_ordinals(sink, None, false)?.1)?;
            let graph = Graph::from_store(written.open()?);
            release_freed_memory();
            StreamedEdges::new(stream, &graph).map(|edges| (graph, edges))
        })?
    }

    /// Stops before looking for SCCs, as `build_normal` does.
    #[doc(hidden)]
    pub fn skip_ordering(mut self) -> Self {
        self.stages.skip_ordering = true;
        self
    }

    /// Builds `dir` again from the store that it holds, as `build_scc_dag` does.
    #[doc(hidden)]
    pub fn rebuild(&self, dir: &Path) -> Result<Report> {
        let names = Store::open(dir)?.facts().ids == IdKind::Names;
        let read = ReadOptions::new().ids(if names { Ids::Name } else { Ids::Int });
        self.clone().read_options(read).build(dir, |sink| {
            let mut store = Store::open(dir)?;
            store.set_budget(sink.space.budget / 2);
            let (lists, weighted) = (store.lists(Side::Out)?, store.facts().weights.is_some());
            let mut feed = Feed::new(sink);
            for vertex in 0..store.facts().vertices {
                let from = store.label(vertex);
                feed.vertex(from)?;
                for (to, weight) in lists.edges(vertex) {
                    feed.edge(from, store.label(to.index() as u32), weighted.then_some(weight))?;
                }
            }
            store.check()?;
            Ok(Vec::new())
        })
    }

    /// Allows edges only `bytes` of memory, so that tests go out of core on small graphs.
    #[doc(hidden)]
    pub fn starve(mut self, bytes: u64) -> Self {
        self.edge_memory_cap = Some(bytes);
        self
    }

    /// Reads `bytes` and orders their ids, but writes no store. For fuzzing; returns the edge count.
    #[doc(hidden)]
    pub fn parse_only(&self, bytes: &[u8]) -> Result<u64> {
        let space = self.workspace(None)?;
        let mut sink = Sink::new(&space, EdgeRules::default());
        input::read_bytes(bytes, &self.read, &mut sink)?;
        sink.flush()?;
        Ok(ids::to_ordinals(sink, self.read.ids, self.dense_ids)?.0.edges())
    }

    fn workspace(&self, default_temp_dir: Option<&Path>) -> Result<Workspace<'_>> {
        // A wrong path should show now, not once the edges outgrow the memory.
        if let Some(dir) = &self.temp_dir {
            tempfile::tempfile_in(dir).map_err(Error::io("create a temporary file in", dir))?;
        }
        Ok(Workspace {
            control: &self.control,
            budget: self.memory.unwrap_or_else(available_memory),
            edge_memory_cap: self.edge_memory_cap.unwrap_or(u64::MAX),
            temp_dir: (self.temp_dir.as_deref().or(default_temp_dir))
                .map_or_else(std::env::temp_dir, Path::to_owned),
            threads: self.control.install(rayon::current_num_threads)? as u64,
            spilled: false.into(),
        })
    }

    fn build<D: Destination>(
        &self,
        destination: D,
        read: impl FnOnce(&mut Sink<'_>) -> Result<Vec<InputReport>>,
    ) -> Result<D::Output> {
        let write = Box::new(|media: Media| {
            let space = self.workspace(media.first.dir())?;
            let rules = EdgeRules { undirected: self.undirected, unweighted: self.unweighted };
            let mut sink = Sink::new(&space, rules);
            sink.store_is_held = matches!(media, Media { first: Medium::Memory, if_large: None });
            // Even a budget too small for any graph reads on, to learn what this one needs.
            let inputs = read(&mut sink)?;
            self.write(sink, inputs, media)
        });
        let (temp_dir, allow_empty) = (self.temp_dir.clone(), self.allow_empty);
        destination.receive(Build { write, temp_dir, allow_empty })
    }

    fn write(
        &self,
        mut sink: Sink<'_>,
        inputs: Vec<InputReport>,
        media: Media,
    ) -> Result<(Written, Report)> {
        sink.flush()?;
        let (space, mut report) = (sink.space, Report { inputs, ..Report::default() });
        sink.warnings.drain(..).for_each(|warning| report.warn(warning));
        if sink.deliveries == 0 && report.inputs.is_empty() {
            report.warn("the graph has no vertex");
        }
        let written = self.control.install(|| {
            let (spool, ids) = ids::to_ordinals(sink, self.read.ids, self.dense_ids)?;
            write_store(space, spool, ids, self.stages, &mut report, media)
        })??;
        self.control.check()?;
        Ok((written, Report { out_of_core: space.spilled.load(Relaxed), ..report }))
    }
}
