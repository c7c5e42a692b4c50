//! `bfs` and `sssp`.

use std::path::PathBuf;

use dgraph_apps::{Method, Parents};
use dgraph_core::{Flow, Run, VertexId};
use dgraph_output::{Column, Values};
use serde_json::Value;

use crate::args::set;
use crate::console::{grouped, printable};
use crate::failure::{Failure, Result};
use crate::job::answer::{Answer, Summary};
use crate::job::{BasicMethod, Direction, Input, Job, JobArgs, warn_of_value_dir};

#[derive(clap::Args)]
struct Search {
    #[command(flatten)]
    input: Input,
    /// The same as --root
    #[arg(value_name = "ROOT", conflicts_with = "root")]
    root_by_place: Option<String>,
    /// The same as --top
    #[arg(value_name = "TOP", conflicts_with = "top")]
    top_by_place: Option<usize>,
    /// The vertex to start from; of several, the nearest counts [default: the smallest id]
    #[arg(long, value_name = "ID[,ID...]", allow_negative_numbers = true)]
    root: Vec<String>,
    /// Start from the ids listed in FILE
    #[arg(long, value_name = "FILE")]
    roots: Option<PathBuf>,
    /// Which way paths follow the edges
    #[arg(long, default_value = "out")]
    direction: Direction,
    /// Print a shortest path to this vertex
    #[arg(long, value_name = "ID", allow_negative_numbers = true)]
    to: Option<String>,
    /// Print only the path of --to, an id on each line, and exit with 1 if there is none
    #[arg(long, requires = "to", conflicts_with = "json")]
    path_only: bool,
    /// Add each vertex's parent on a shortest path to --output
    #[arg(long)]
    parents: bool,
    /// Add each vertex's nearest root to --output
    #[arg(long)]
    nearest: bool,
    /// Write only the vertices that were reached to --output
    #[arg(long)]
    reached: bool,
}

/// A search whose graph is open.
struct Route {
    job: Job,
    roots: Vec<VertexId>,
    flow: Flow,
    is_limited: bool,
    to: Option<VertexId>,
    path_only: bool,
    parents: bool,
    nearest: bool,
    reached: bool,
}

impl Search {
    fn start(
        mut self,
        name: &'static str,
        mut args: JobArgs,
        method: Option<Method>,
        is_limited: bool,
    ) -> Result<Route> {
        if self.path_only && args.output.as_deref().is_some_and(crate::output::file::is_standard) {
            return Err(Failure::usage(
                "--path-only and --output - both want standard output; drop one",
            ));
        }
        args.top = args.top.or(self.top_by_place);
        let value_dir = self.input.value_dir.clone().filter(|dir| *dir != self.input.data);
        self.input.other_files.extend(self.roots.clone());
        let job = Job::start(name, self.input, args, method, false)?;
        let (graph, console) = (job.graph(), &job.console);
        // A number has had its warning.
        let is_name = |it: &str| it.parse::<u64>().is_err() && graph.vertex(it).is_ok();
        if let Some(dir) =
            value_dir.filter(|it| self.root.is_empty() && it.to_str().is_some_and(is_name))
        {
            warn_of_value_dir(&dir, "to start from that vertex, give --root", console);
        }
        let mut roots = Vec::new();
        for argument in self.root.iter().chain(&self.root_by_place) {
            roots.extend(job.vertices(argument)?);
        }
        if let Some(path) = &self.roots {
            roots.extend(dgraph_build::read_vertices(graph, path)?);
        }
        let to = self.to.map(|id| graph.vertex_or_hint(&id)).transpose()?;
        if roots.is_empty() {
            if graph.vertex_count() == 0 {
                return Err(Failure::Error(
                    "the graph is empty, so there is no root to search from".into(),
                ));
            }
            roots.push(graph.id_order()?.vertex(0));
            if to.is_some() {
                console.warn(&format!(
                    "no root was given, so the path starts from the smallest id, {}; choose with --root",
                    printable(graph.label(roots[0])?)
                ));
            }
        }
        let order = (roots.len() > 1).then(|| graph.id_order()).transpose()?;
        roots.sort_unstable_by_key(|&it| order.map(|order| order.ordinal(it)));
        roots.dedup();
        let [parents, nearest, reached] =
            [self.parents, self.nearest, self.reached].map(|it| it && job.has_output());
        let columns =
            [("--parents", self.parents != parents), ("--nearest", self.nearest != nearest)];
        console.ignore(&columns, "it adds a column to --output");
        console.ignore(&[("--reached", self.reached != reached)], "it picks the rows of --output");
        let (flow, path_only) = (self.direction.into(), self.path_only);
        Ok(Route { job, roots, flow, is_limited, to, path_only, parents, nearest, reached })
    }
}

impl Route {
    fn needs_tree(&self) -> bool {
        self.parents || self.nearest || self.to.is_some()
    }

    /// What the tree and the further columns take for each vertex, while they are made.
    fn column_bytes(&self) -> u64 {
        let parts =
            [(self.needs_tree(), 4), (self.parents, 4), (self.nearest, 12), (self.reached, 4)];
        parts.iter().filter(|it| it.0).map(|it| it.1).sum()
    }

    /// For a search that holds so many bytes for each vertex when it is done.
    fn foresee(&self, bytes: u64) {
        let tree = if self.needs_tree() { 13 } else { 0 };
        self.job.foresee(bytes + 9, bytes + self.column_bytes().max(tree));
    }

    /// Ends the search that gave `run`. `parents` finds its tree, and `wrap` names its values.
    fn finish<T>(
        &self,
        run: Run<T>,
        check: impl FnOnce(&[T]) -> dgraph_apps::Result<()>,
        parents: impl FnOnce(&[T]) -> dgraph_apps::Result<Parents>,
        wrap: impl FnOnce(Vec<T>) -> Column,
    ) -> Result<()> {
        let (job, graph, mut tree) = (&self.job, self.job.graph(), None);
        let mut answer = job.answer(run, check, |values| {
            tree = self.needs_tree().then(|| parents(&values));
            wrap(values)
        })?;
        let (tree, root) = (tree.transpose()?, job.id(self.roots[0])?);
        let bytes = (size_of::<T>() as u64 + self.column_bytes()) * graph.vertex_count() as u64;
        let room = graph.reserve(bytes)?;
        // Not through `Column::cell`, whose checks would add up to a fifth to the command's time.
        let is_reached = |vertex: VertexId| match answer.table.main().values() {
            Values::Hops(all) => all[vertex.index()] != dgraph_apps::Bfs::UNREACHED,
            Values::F64(all) => all[vertex.index()] != f64::INFINITY,
            _ => unreachable!("a search gives hops or distances"),
        };
        let reached = graph.vertex_ids().iter().filter(|&it| is_reached(it)).count();
        if self.reached {
            let rows: Vec<_> =
                graph.vertices()?.map(|it| it.0).filter(|&it| is_reached(it)).collect();
            answer.table = answer.table.only(rows);
        }
        (answer.json["root"], answer.json["reached"]) = (root.to_json(), reached.into());
        answer.json["root_count"] = self.roots.len().into();
        let line = match self.roots.len() {
            1 => format!("the root {} reaches {} vertices", printable(root), grouped(reached)),
            count => format!("the {} roots reach {} vertices", grouped(count), grouped(reached)),
        };
        answer.lines.insert(0, line);

        let Some(tree) = tree else {
            drop(room);
            return job.finish(answer);
        };
        let missing =
            self.to.map(|to| self.add_path(&mut answer, to, &tree)).transpose()?.flatten();
        if self.parents {
            let all = graph.vertex_ids().iter().map(|it| tree.parent(it));
            answer.table = answer.table.with(Column::new("parent", Values::some_vertices(all)));
        }
        if self.nearest {
            answer.table = answer
                .table
                .with(Column::new("nearest", Values::some_vertices(tree.nearest_roots())));
        }
        drop((tree, room));
        job.finish(answer)?;
        missing.filter(|_| self.path_only).map_or(Ok(()), |why| Err(Failure::Error(why)))
    }

    /// Returns what the summary says if there is no path.
    fn add_path(
        &self,
        answer: &mut Answer,
        to: VertexId,
        tree: &Parents,
    ) -> Result<Option<String>> {
        let separator = if self.path_only { "\n" } else { " " };
        let path = tree.path_to(to).map(|path| self.job.list(&path, separator, usize::MAX));
        let (path, steps) = path.transpose()?.unzip();
        let (length, to) =
            (answer.table.main().cell(self.job.graph(), to)?, printable(self.job.id(to)?));
        (answer.json["path"], answer.json["distance"]) =
            (path.unwrap_or(Value::Null), length.to_json());
        if self.path_only {
            answer.summary = Summary::Only(steps.iter().map(|it| format!("{it}\n")).collect());
        }
        let line = match (&steps, answer.converged()) {
            (Some(steps), true) => format!("path of length {length}: {steps}"),
            (Some(steps), false) => format!(
                "path of length {length}: {steps}\nthe run stopped early, so a shorter one may exist"
            ),
            (None, true) if self.is_limited => {
                format!("no path within --max-distance leads to {to}")
            }
            (None, true) => format!("no path leads to {to}"),
            (None, false) => format!("the run stopped early, before it settled a path to {to}"),
        };
        answer.lines.push(line.clone());
        Ok(steps.is_none().then_some(line))
    }
}

#[derive(clap::Args)]
pub struct Bfs {
    #[command(flatten)]
    search: Search,
    /// Stop after this many hops
    #[arg(long, value_name = "D")]
    max_distance: Option<u32>,
    /// [default: auto, which changes direction as it goes]
    #[arg(long, help_heading = "Method")]
    method: Option<BfsMethod>,
    /// Turn bottom-up when the frontier has 1/A of the unexplored edges [default: 12]
    #[arg(long, value_name = "A", help_heading = "Method")]
    alpha: Option<f64>,
    /// Turn back when the frontier shrinks to 1/B of the vertices [default: 24]
    #[arg(long, value_name = "B", help_heading = "Method")]
    beta: Option<f64>,
    #[command(flatten)]
    job: JobArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum BfsMethod {
    Auto,
    TopDown,
    Vertex,
}

impl Bfs {
    pub fn run(self) -> Result<()> {
        let method = self.method.map(|method| match method {
            BfsMethod::Auto => Method::Auto,
            BfsMethod::TopDown => Method::TopDown,
            BfsMethod::Vertex => Method::Vertex,
        });
        let route = self.search.start("bfs", self.job, method, self.max_distance.is_some())?;
        if route.job.method != Method::Auto || route.job.is_on_cluster() {
            route.job.console.ignore(
                &[("--alpha", self.alpha.is_some()), ("--beta", self.beta.is_some())],
                "it tunes only --method auto on one process",
            );
        }
        let app = dgraph_apps::Bfs::from_roots(route.roots.clone())
            .flow(route.flow)
            .method(route.job.method);
        let app = set(app, self.max_distance, dgraph_apps::Bfs::max_distance);
        let app =
            set(set(app, self.alpha, dgraph_apps::Bfs::alpha), self.beta, dgraph_apps::Bfs::beta);
        route.foresee(4);
        let executor = route.job.executor();
        route.finish(
            route.job.solve(&app, |it, _| app.run(it))?,
            |hops| app.check(&executor, hops),
            |hops| app.parents(&executor, hops),
            |hops| Column::new("hops", Values::Hops(hops)),
        )
    }
}

#[derive(clap::Args)]
pub struct Sssp {
    #[command(flatten)]
    search: Search,
    /// Stop at this distance
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    max_distance: Option<f64>,
    /// Weigh each edge by (source + target) mod 100, as the C++ DGraph does
    #[arg(long)]
    hash_weights: bool,
    /// [default: auto, which solves SCC by SCC with buckets]
    #[arg(long, help_heading = "Method")]
    method: Option<BasicMethod>,
    #[command(flatten)]
    job: JobArgs,
}

impl Sssp {
    pub fn run(self) -> Result<()> {
        let route = self.search.start(
            "sssp",
            self.job,
            self.method.map(Method::from),
            self.max_distance.is_some(),
        )?;
        let app = dgraph_apps::Sssp::from_roots(route.roots.clone())
            .flow(route.flow)
            .method(route.job.method)
            .hash_weights(self.hash_weights);
        let app = set(app, self.max_distance, dgraph_apps::Sssp::max_distance);
        route.foresee(8 + u64::from(self.hash_weights));
        let executor = route.job.executor();
        route.finish(
            route.job.solve(&app, |it, _| app.run(it))?,
            |distances| app.check(&executor, distances),
            |distances| app.parents(&executor, distances),
            |distances| Column::new("distance", Values::F64(distances)),
        )
    }
}
