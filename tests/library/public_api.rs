//! The whole public API, used as an outside program would. A change that needs an edit here
//! breaks users too.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use dgraph_apps::{
    Bfs, Components, CoreNumbers, Degree, Error as AppError, KCore, Method, Norm, PageRank,
    Parents, Ranks, Sssp,
};
use dgraph_build::{
    Builder, Comments, Decimal, Edge, EdgeStream, Endpoint, Error as BuildError, Format, Ids,
    InputReport, ReadOptions, Report, Separator,
};
use dgraph_cluster::{Cluster, ClusterFault, Config, ProcessStats, Stats};
use dgraph_core::{
    CancelToken, Edges, Error, Executor, Flow, Graph, Label, Mode, Neighbors, Progress, Run,
    SccDagApp, Schedule, Update, Values, Vertex, VertexId,
};
use tempfile::{TempDir, tempdir};

/// Checks bounds as the tests compile.
macro_rules! bounds {
    ([$($bound:tt)*] $($type:ty),*) => {
        const _: () = {
            const fn holds<T: Send + Sync + Debug + $($bound)*>() {}
            $(holds::<$type>();)*
        };
    };
}

bounds!([Sized] Graph, EdgeStream, Cluster);
bounds!([Clone] Executor<'static>, Run<u32>, Neighbors<'static>, Edges<'static>, InputReport);
bounds!([Clone] Bfs, Sssp, KCore, Components, Parents, Ranks, Config);
bounds!([Clone + Default] CancelToken, Builder, ReadOptions, Report, PageRank, CoreNumbers, Stats);
bounds!([Copy] Progress);
bounds!([Sized] dgraph_core::Session<'static>, dgraph_core::State<'static, u32>);
bounds!([Sized] dgraph_core::Frontier<'static>, dgraph_core::BreadthFirst<'static>);
bounds!([Clone] dgraph_core::Sums);
bounds!([Copy] dgraph_core::Step, dgraph_core::Steering, dgraph_core::Shared<'static, u32>);
bounds!([Copy] dgraph_core::Adjacency<'static>, dgraph_core::Sccs<'static>, dgraph_core::IdOrder<'static>);
bounds!([Copy + Eq + Hash] dgraph_core::Scc, dgraph_core::Vertices, dgraph_core::Side);
bounds!([Sized] dgraph_build::StreamedEdges);
bounds!([Copy] dgraph_build::Generator);
bounds!([Copy + dgraph_build::Destination] dgraph_build::InMemory, dgraph_build::Temporary);
bounds!([Copy + Default] ProcessStats);
bounds!([Copy + PartialEq] Update<u32>);
bounds!([Copy + Ord + Hash] VertexId, Label<'static>);
bounds!([Copy + Eq + Hash + Default] Flow, Mode, Schedule, Method, Degree, Norm);
bounds!([Copy + Eq + Hash] Format, Separator, Ids, Comments, Decimal);
bounds!([std::error::Error + 'static] Error);
bounds!([std::error::Error + From<Error> + 'static] BuildError, AppError);
bounds!([Endpoint] u8, u16, u32, u64, usize, i32, i64, String, &'static str, Label<'static>);
bounds!([Edge](u8, u8), (String, String, f32), &'static (i64, i64, u32));

const _: Option<&dyn SccDagApp<Value = u32>> = None;

// These two belong to one call of `update`, and do not cross threads.
const _: () = {
    const fn holds<A: Copy + Debug, B: Debug>() {}
    holds::<Vertex<'static>, Values<'static, u32>>();
};

/// Asserts that a call fails with an error of the given pattern.
macro_rules! assert_fails {
    ($call:expr, $($pattern:tt)*) => {{
        let error = $call.unwrap_err();
        assert!(matches!(&error, $($pattern)*), "{error:?}");
    }};
}

fn build(edges: impl IntoIterator<Item: Edge>) -> (TempDir, Graph) {
    let dir = tempdir().unwrap();
    Builder::new().build_edges(edges, &dir).unwrap();
    let graph = Graph::open(&dir).unwrap();
    (dir, graph)
}

/// A cycle of 1, 2 and 3, with a tail to 4.
fn sample() -> (TempDir, Graph) {
    build([(1, 2, 0.5), (2, 3, 1.5), (3, 1, 2.0), (3, 4, 4.0)])
}

fn by_id<T: Copy>(graph: &Graph, run: &Run<T>) -> Vec<T> {
    graph.vertices().unwrap().map(|(vertex, _)| run[vertex]).collect()
}

fn edges_of(graph: &Graph) -> Vec<String> {
    let (mut edges, label) = (Vec::new(), |it| graph.label(it).unwrap());
    graph
        .for_each_edge(|a, b, weight| edges.push(format!("{} {} {weight}", label(a), label(b))))
        .unwrap();
    edges.sort();
    edges
}

/// The largest id that reaches each vertex along in-edges, while declaring the given flow.
struct Largest(Flow);

impl SccDagApp for Largest {
    type Value = u64;

    fn init(&self, vertex: Vertex<'_>) -> u64 {
        vertex.label().as_number().unwrap()
    }

    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, u64>) -> Update<u64> {
        let old = values.get(vertex.id());
        let new = vertex.in_neighbors().map(|it| values.get(it)).fold(old, u64::max);
        Update::new(new, new == old)
    }

    fn flow(&self) -> Flow {
        self.0
    }
}

/// The degree and the total weight, in and then out.
struct Surroundings;

impl SccDagApp for Surroundings {
    type Value = [(usize, f64); 2];

    fn init(&self, _: Vertex<'_>) -> Self::Value {
        Default::default()
    }

    fn update(&self, vertex: Vertex<'_>, _: &Values<'_, Self::Value>) -> Update<Self::Value> {
        let outs: Neighbors<'_> = vertex.out_neighbors();
        assert!(outs.eq(vertex.out_edges().map(|(to, _)| to)));
        let total = |edges: Edges<'_>| edges.map(|(_, weight)| weight).sum();
        Update::new(
            [
                (vertex.in_degree(), total(vertex.in_edges())),
                (vertex.out_degree(), total(vertex.out_edges())),
            ],
            true,
        )
    }

    fn settles_in_one_update(&self) -> bool {
        true
    }
}

#[test]
fn a_graph_describes_itself() -> dgraph_core::Result<()> {
    let (dir, graph) = sample();
    let graph = graph.with_memory(1 << 30);
    graph.verify()?;
    assert_eq!((graph.vertex_count(), graph.edge_count()), (4, 4));
    assert_eq!((graph.scc_count(), graph.largest_scc(), graph.level_count()), (2, 3, 2));
    assert!(graph.is_weighted() && !graph.has_names());
    let files = dir.path().read_dir().unwrap().map(|it| it.unwrap().metadata().unwrap().len());
    assert_eq!(graph.store_bytes(), files.sum::<u64>());
    assert_eq!(edges_of(&graph), ["1 2 0.5", "2 3 1.5", "3 1 2", "3 4 4"]);

    let four = graph.vertex(4)?;
    assert_eq!([graph.vertex("4")?, graph.vertex(&String::from("4"))?], [four; 2]);
    assert_eq!(graph.label(four)?, Label::Number(4));
    assert_eq!((Label::from("x"), Label::Name("x").as_number()), (Label::Name("x"), None));
    assert_eq!(graph.vertices()?.len(), 4);
    assert_eq!(serde_json::from_value::<VertexId>(serde_json::json!(four)).unwrap(), four);

    let copy: petgraph::graph::DiGraph<Label<'_>, f64, usize> = graph.to_petgraph()?;
    assert_eq!(copy.raw_nodes()[four.index()].weight, Label::Number(4));
    assert_eq!(copy.edge_weights().sum::<f64>(), 8.0);
    let dag: petgraph::graph::DiGraph<Vec<VertexId>, u64, usize> = graph.condensation()?;
    assert!(dag.node_weights().map(Vec::len).eq([3, 1]) && dag.edge_weights().eq(&[1]));
    Ok(())
}

#[test]
fn an_executor_runs_apps() -> dgraph_core::Result<()> {
    let (_dir, graph) = sample();
    for (mode, schedule, flow) in
        [(Mode::Async, Schedule::Scc, Flow::Forward), (Mode::Sync, Schedule::Flat, Flow::Both)]
    {
        let executor = Executor::new(&graph).threads(2).mode(mode).schedule(schedule);
        let run = executor.run(&Largest(flow))?;
        assert_eq!(by_id(executor.graph(), &run), [3, 3, 3, 4]);
        assert!(run.converged() && run.iterations() > 1 && run.edges_scanned() >= 4);
        assert!(run.bytes_read() <= graph.store_bytes());
        assert_eq!(run.values().to_vec(), run.into_values());
    }
    let executor = Executor::new(&graph);
    assert_eq!(executor.run(&Surroundings)?[graph.vertex(3)?], [(1, 1.5), (2, 6.0)]);
    assert!(!executor.mode(Mode::Sync).max_iterations(1).run(&Largest(Flow::Forward))?.converged());
    Ok(())
}

#[test]
fn work_reports_progress_and_can_be_cancelled() {
    let (dir, graph) = sample();
    let seen = Arc::new(Mutex::new(Vec::new()));
    let record = || {
        let seen = seen.clone();
        move |progress: Progress| seen.lock().unwrap().push(progress)
    };
    let assert_reported = || {
        let seen = std::mem::take(&mut *seen.lock().unwrap());
        assert!(!seen.is_empty());
        for Progress { stage, done, total, .. } in seen {
            assert!(!stage.is_empty() && total.is_none_or(|total| done <= total));
        }
    };
    Executor::new(&graph).on_progress(record()).run(&Surroundings).unwrap();
    assert_reported();
    Builder::new().on_progress(record()).build_edges([(1, 2)], tempdir().unwrap()).unwrap();
    assert_reported();

    let token = CancelToken::new();
    assert!(!token.is_cancelled());
    token.cancel();
    assert_fails!(Executor::new(&graph).cancel_with(token).run(&Surroundings), Error::Cancelled);
    let flag = Arc::new(AtomicBool::new(false));
    let builder = Builder::new().cancel_with(CancelToken::from(flag.clone()));
    flag.store(true, Relaxed);
    assert_fails!(builder.build_edges([(1, 2)], &dir), BuildError::Core(Error::Cancelled));
}

#[test]
fn a_builder_takes_edges_from_memory() -> dgraph_build::Result<()> {
    let (dir, scratch) = (tempdir().unwrap(), tempdir().unwrap());
    let edges = [(1, 3, 2.0), (1, 3, 0.5), (3, 3, 1.0)];
    let builder = Builder::new().threads(1).memory(1 << 30).temp_dir(scratch.path());
    let report: Report = builder.build_with_vertices([9], edges, &dir)?;
    assert_eq!(
        (report.vertices, report.edges, report.self_loops, report.duplicate_edges),
        (3, 3, 1, 1)
    );
    assert!(!report.out_of_core && report.inputs.is_empty() && report.warnings.is_empty());

    let report = builder
        .clone()
        .dedup(true)
        .drop_self_loops(true)
        .dense_ids(true)
        .build_edges(edges, &dir)?;
    assert_eq!((report.vertices, report.removed_self_loops, report.removed_duplicates), (4, 1, 1));
    assert_eq!(edges_of(&Graph::open(&dir)?), ["1 3 0.5"]);

    builder.clone().undirected(true).unweighted(true).build_edges([("a", "b", 7)], &dir)?;
    assert_eq!(edges_of(&Graph::open(&dir)?), ["a b 1", "b a 1"]);

    let theirs = petgraph::graph::DiGraph::<(), f64>::from_edges([(0, 1, 2.5)]);
    builder.build_petgraph(&theirs, |&weight| Some(weight), &dir)?;
    assert_eq!(edges_of(&Graph::open(&dir)?), ["0 1 2.5"]);
    Ok(())
}

#[test]
fn a_builder_reads_files_as_told() -> dgraph_build::Result<()> {
    let dir = tempdir().unwrap();
    let file = dir.path().join("input");
    std::fs::write(&file, b"w;b;a\n0,5;\xdf;7\n#x;y;z\n").unwrap();
    let options = ReadOptions::new()
        .format(Format::Edges)
        .separator(Separator::Semicolon)
        .header(true)
        .columns(["a", "b", "w"])
        .ids(Ids::Name)
        .comments(Comments::Always)
        .decimal(Decimal::Comma)
        .encoding("windows-1251");
    let report = Builder::new().read_options(options.clone()).build_files([&file], &dir)?;
    assert_eq!(edges_of(&Graph::open(&dir)?), ["7 Я 0.5"]);
    let InputReport { path, format, decisions, .. } = &report.inputs[0];
    assert_eq!((path, *format), (&file, Format::Edges));
    assert!(decisions.iter().any(|it| it.contains("semicolon")));
    assert_fails!(Builder::new().read_options(options.ids(Ids::Int)).build_files([&file], &dir), BuildError::Input { path, line: Some(2), problem, .. } if *path == file && !problem.is_empty());
    Ok(())
}

#[test]
fn read_options_have_names() {
    fn named<T: FromStr<Err = BuildError> + Display + Debug + PartialEq>(all: &[T], names: &str) {
        assert_eq!(all.iter().map(T::to_string).collect::<Vec<_>>().join(" "), names);
        assert_eq!(names.split(' ').map(|it| it.parse().unwrap()).collect::<Vec<T>>(), all);
        assert_fails!("?".parse::<T>(), BuildError::Options { problem, .. } if problem.contains("one of"));
    }
    use Format as F;
    named(
        &[F::Adjacency, F::Edges, F::MatrixMarket, F::Dimacs, F::Metis],
        "adj edges mtx dimacs metis",
    );
    named(
        &[F::Dot, F::Badj, F::BadjBlk, F::GraphAr, F::Parquet],
        "dot badj badjblk graphar parquet",
    );
    use Separator as S;
    named(&[S::Blank, S::Tab, S::Comma, S::Semicolon, S::Pipe], "blank tab comma semicolon pipe");
    named(&[Ids::Int, Ids::Name], "int name");
    named(&[Comments::Always, Comments::Never], "always never");
    named(&[Decimal::Point, Decimal::Comma], "point comma");
}

#[test]
fn a_stream_scans_a_file() -> dgraph_build::Result<()> {
    let dir = tempdir().unwrap();
    let path = dir.path().join("graph.badj");
    std::fs::write(&path, [2u32, 0, 3, 0, 2, 0, 1, 1, 0].map(u32::to_le_bytes).concat()).unwrap();
    let options = ReadOptions::new().format(Format::Badj).edge_type("only for GraphAr");
    for stream in [EdgeStream::open(&path)?, EdgeStream::open_with(&path, &options)?] {
        let mut labels = Vec::new();
        stream.for_each_label(|label| labels.push(label.as_number()))?;
        assert_eq!((stream.vertex_count(), labels), (2, vec![Some(0), Some(1)]));
        let seen = Mutex::new(Vec::new());
        let visit = |edges: &[[u32; 2]]| seen.lock().unwrap().extend_from_slice(edges);
        assert_eq!((stream.scan(visit)?, stream.scan_where(|it| it.contains(&0), visit)?), (3, 3));
        assert_eq!(seen.into_inner().unwrap(), [[0, 0], [0, 1], [1, 0]].repeat(2));
        assert!(stream.bytes_read() >= 24);
    }
    Ok(())
}

#[test]
fn searches_give_distances_and_paths() -> dgraph_apps::Result<()> {
    let (_dir, graph) = sample();
    let executor = Executor::new(&graph);
    let path = [1u64, 2, 3, 4].map(|id| graph.vertex(id).unwrap());
    for method in [Method::Auto, Method::Vertex, Method::TopDown] {
        let bfs = Bfs::new(path[0]).method(method).alpha(10.0).beta(20.0);
        let hops = bfs.run(&executor)?;
        assert_eq!(by_id(&graph, &hops), [0, 1, 2, 3]);
        bfs.check(&executor, hops.values())?;
        assert_eq!(bfs.parents(&executor, hops.values())?.path_to(path[3]), Some(path.to_vec()));
    }
    assert_eq!(Bfs::new(path[3]).run(&executor)?[path[0]], Bfs::UNREACHED);
    for (hashed, expected) in [(false, [0.0, 0.5, 2.0, 6.0]), (true, [0.0, 3.0, 8.0, 15.0])] {
        let sssp = Sssp::new(path[0]).method(Method::Vertex).hash_weights(hashed);
        let distances = sssp.run(&executor)?;
        assert_eq!(by_id(&graph, &distances), expected);
        sssp.check(&executor, distances.values())?;
        let parents: Parents = sssp.parents(&executor, distances.values())?;
        assert_eq!([path[0], path[3]].map(|it| parents.parent(it)), [None, Some(path[2])]);
    }
    Ok(())
}

#[test]
fn cores_and_components_group_vertices() -> dgraph_apps::Result<()> {
    let (_dir, graph) = sample();
    let executor = Executor::new(&graph);
    for (degree, expected) in
        [(Degree::In, [1; 4]), (Degree::Out, [1, 1, 1, 0]), (Degree::Undirected, [2, 2, 2, 1])]
    {
        let cores = CoreNumbers::new().degree(degree).method(Method::Vertex);
        let numbers = cores.run(&executor)?;
        assert_eq!(by_id(&graph, &numbers), expected);
        cores.check(&executor, numbers.values())?;
        let core = KCore::new(1).degree(degree).method(Method::Auto);
        let members = core.run(&executor)?;
        assert_eq!(by_id(&graph, &members), expected.map(|it| it >= 1));
        core.check(&executor, members.values())?;
    }
    for (components, least) in [
        (Components::weak().method(Method::Vertex), [1u64; 4]),
        (Components::strong(), [1, 1, 1, 4]),
    ] {
        let run = components.run(&executor)?;
        assert_eq!(by_id(&graph, &run), least.map(|id| graph.vertex(id).unwrap()));
        components.check(&executor, run.values())?;
    }
    Ok(())
}

#[test]
fn pagerank_takes_every_setting() -> dgraph_apps::Result<()> {
    let (_dir, graph) = build([(1, 2, 3), (1, 3, 1), (2, 1, 1), (3, 1, 1)]);
    let executor = Executor::new(&graph);
    let base = PageRank::new().damping(0.5).tolerance(1e-9).weighted(true);
    let near = |run: &Run<f64>, expected: [f64; 3]| {
        by_id(&graph, run).iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-7)
    };
    for (method, norm) in
        [(Method::Auto, Norm::L1), (Method::Power, Norm::L2), (Method::FixedPoint, Norm::L1)]
    {
        let pagerank =
            base.clone().personalize([(graph.vertex(1)?, 1.0)]).method(method).norm(norm);
        let ranks: Ranks = pagerank.run(&executor)?;
        assert!(ranks.converged() && ranks.error_bound() < 1e-7);
        pagerank.check(&executor, ranks.values(), ranks.error_bound())?;
        assert!(near(&ranks.into_run(), [2.0 / 3.0, 0.25, 1.0 / 12.0]));
    }
    let one_step = base.iterations(1).run(&executor)?;
    assert!(near(&one_step, [0.5, 7.0 / 24.0, 5.0 / 24.0]));
    Ok(())
}

#[test]
fn algorithms_fail_with_typed_errors() {
    let (_dir, graph) = build([(1, 2, 1), (2, 1, -3)]);
    let (executor, root) = (Executor::new(&graph), graph.vertex(1).unwrap());
    assert_fails!(PageRank::new().damping(2.0).run(&executor), AppError::Options { problem, .. } if problem.contains("damping"));
    assert_fails!(PageRank::new().weighted(true).run(&executor), AppError::Weight { from, to, weight, remedy, .. } if from == "2" && to == "1" && *weight == -3.0 && !remedy.is_empty());
    assert_fails!(Sssp::new(root).run(&executor), AppError::NegativeCycle { cycle, weight, .. } if cycle.contains(&"2".into()) && *weight == -2.0);
    assert_fails!(Bfs::new(root).check(&executor, &[0]), AppError::Check { problem, .. } if problem.contains("2 vertices"));
    let graph = graph.with_memory(1);
    assert_fails!(Bfs::new(root).run(&Executor::new(&graph)), AppError::Core(Error::Memory { needed, budget: 1, .. }) if *needed > 1);
}

#[test]
fn stores_fail_with_typed_errors() {
    let (dir, graph) = sample();
    assert_fails!(graph.vertex(9), Error::UnknownVertex { id, .. } if id == "9");
    assert_fails!(Executor::new(&graph).run(&Largest(Flow::Backward)), Error::AgainstFlow { vertex, read, flow: Flow::Backward, .. } if vertex == "4" && read == "3");
    drop(graph);

    let (empty, builder) = (tempdir().unwrap(), Builder::new());
    assert_fails!(Graph::open(&empty), Error::NoStore { dir, .. } if dir == empty.path());
    let missing = empty.path().join("missing");
    assert_fails!(builder.build_files([&missing], &empty), BuildError::Core(Error::Io { action, path, source, .. }) if !action.is_empty() && *path == missing && source.kind() == std::io::ErrorKind::NotFound);
    assert_fails!(Builder::new().dense_ids(true).build_edges([(0, 1u64 << 40)], &empty), BuildError::TooLarge { problem, .. } if !problem.is_empty());
    // The edges are drawn while the outer build holds the folder.
    let edges = std::iter::once_with(|| {
        assert_fails!(builder.build_edges([(1, 2)], &empty), BuildError::Core(Error::Busy { dir, .. }) if dir == empty.path());
        (1, 2)
    });
    assert_eq!(builder.build_edges(edges, &empty).unwrap().edges, 1);

    let file = dir.path().join("scc_group.bin");
    std::fs::write(&file, "cut").unwrap();
    assert_fails!(Graph::open(&dir), Error::Damaged { path, problem, .. } if *path == file && !problem.is_empty());
}

// No public call provokes these errors at will, so only their fields are pinned.
const _: fn(Error) = |error| match error {
    Error::NewerFormat { path, found, .. } => drop::<(std::path::PathBuf, u32)>((path, found)),
    Error::Unordered { dir, .. } => drop::<std::path::PathBuf>(dir),
    Error::Threads { threads, reason, .. } => drop::<(usize, String)>((threads, reason)),
    _ => {}
};

#[test]
fn a_cluster_of_one_runs_apps_and_algorithms() -> dgraph_apps::Result<()> {
    let (dir, graph) = sample();
    let (executor, hosts) = (Executor::new(&graph), dir.path().join("hosts"));
    std::fs::write(&hosts, "# alone, so it opens no socket\n127.0.0.1:7100\n").unwrap();
    for config in [Config::new(["127.0.0.1:7100"], 0), Config::from_file(&hosts, Some(0))?] {
        let config = config
            .secret("a phrase that only this test knows")
            .timeout(Duration::from_secs(60))
            .job("largest")
            .cancel_with(CancelToken::new());
        assert!(!format!("{config:?}").contains("phrase"));
        let cluster: Cluster = config.connect()?;
        assert_eq!(cluster.rank(), 0);
        let run = cluster.run(&executor, &Largest(Flow::Forward))?.unwrap();
        assert_eq!(by_id(&graph, &run), [3, 3, 3, 4]);
        let first: Stats = cluster.stats();
        let [ProcessStats { edges_scanned, bytes_sent, .. }] = first.processes[..] else {
            panic!("{first:?}")
        };
        assert_eq!((edges_scanned, bytes_sent), (run.edges_scanned(), 0));
        let hops = cluster.run_with(&executor, &Bfs::new(graph.vertex(1)?), Bfs::run)?.unwrap();
        assert_eq!(by_id(&graph, &hops), [0, 1, 2, 3]);
        assert!(cluster.stats().rounds > first.rounds);
    }
    assert_fails!(Config::new(["127.0.0.1:7100"], 1).connect(), Error::Cluster { fault: ClusterFault::Setup, problem, .. } if problem.contains("rank"));
    Ok(())
}
