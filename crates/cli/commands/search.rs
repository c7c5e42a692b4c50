//! `bfs` and `sssp`.

use dgraph_apps::{Method, Parents};
use dgraph_core::{Run, VertexId};
use dgraph_output::{Cell, Column, Values};
use serde_json::Value;

use crate::args::set;
use crate::console::{grouped, printable};
use crate::failure::Result;
use crate::job::answer::Answer;
use crate::job::{BasicMethod, Input, Job, JobArgs, warn_of_value_dir};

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
    /// The vertex to start from [default: the smallest id]
    #[arg(long, value_name = "ID", allow_negative_numbers = true)]
    root: Option<String>,
    /// Print a shortest path to this vertex
    #[arg(long, value_name = "ID", allow_negative_numbers = true)]
    to: Option<String>,
    /// Add each vertex's parent on a shortest path to --output
    #[arg(long)]
    parents: bool,
}

/// A search whose graph is open.
struct Route {
    job: Job,
    root: VertexId,
    to: Option<VertexId>,
    parents: bool,
}

impl Search {
    fn start(self, name: &'static str, mut args: JobArgs, method: Option<Method>) -> Result<Route> {
        args.top = args.top.or(self.top_by_place);
        let value_dir = self.input.value_dir.clone().filter(|dir| *dir != self.input.data);
        let has_output = args.output.is_some();
        let job = Job::start(name, self.input, args, method, false)?;
        let (graph, console) = (job.graph(), &job.console);
        // A number has had its warning.
        let is_name = |it: &str| it.parse::<u64>().is_err() && graph.vertex(it).is_ok();
        if let Some(dir) =
            value_dir.filter(|it| self.root.is_none() && it.to_str().is_some_and(is_name))
        {
            warn_of_value_dir(&dir, "to start from that vertex, give --root", console);
        }
        let given = self.root.or(self.root_by_place);
        let root = job.root(given.as_deref())?;
        let to = self.to.map(|id| graph.vertex(&id)).transpose()?;
        if to.is_some() && given.is_none() {
            console.warn(&format!(
                "no root was given, so the path starts from the smallest id, {}; choose with --root",
                printable(graph.label(root)?)
            ));
        }
        console
            .ignore(&[("--parents", self.parents && !has_output)], "it adds a column to --output");
        Ok(Route { job, root, to, parents: self.parents && has_output })
    }
}

impl Route {
    /// Ends the search that gave `run`. `parents` finds its tree, and `wrap` names its values.
    fn finish<T>(
        &self,
        run: Run<T>,
        check: impl FnOnce(&[T]) -> dgraph_apps::Result<()>,
        parents: impl FnOnce(&[T]) -> dgraph_apps::Result<Parents>,
        wrap: impl FnOnce(Vec<T>) -> Column,
    ) -> Result<()> {
        let (graph, mut tree) = (self.job.graph(), None);
        let mut answer = self.job.answer(run, check, |values| {
            tree = (self.parents || self.to.is_some()).then(|| parents(&values));
            wrap(values)
        })?;
        let (tree, root) = (tree.transpose()?, Cell::Id(graph.label(self.root)?));
        let mut reached = 0;
        for vertex in graph.vertex_ids() {
            reached += usize::from(!answer.table.main().cell(graph, vertex)?.is_unreached());
        }
        (answer.json["root"], answer.json["reached"]) = (root.to_json(), reached.into());
        let line = format!("the root {} reaches {} vertices", printable(root), grouped(reached));
        answer.lines.insert(0, line);

        if let Some((to, tree)) = self.to.zip(tree.as_ref()) {
            self.add_path(&mut answer, to, tree)?;
        }
        if let Some(tree) = tree.filter(|_| self.parents) {
            let all =
                graph.vertex_ids().iter().map(|it| tree.parent(it).unwrap_or(Values::NO_VERTEX));
            answer.table =
                answer.table.with(Column::new("parent", Values::Vertices(all.collect())));
        }
        self.job.finish(answer)
    }

    fn add_path(&self, answer: &mut Answer, to: VertexId, tree: &Parents) -> Result<()> {
        let graph = self.job.graph();
        let id = |vertex| graph.label(vertex).map(Cell::Id);
        let path = tree.path_to(to).map(|path| path.into_iter().map(id).collect());
        let path: Option<Vec<_>> = path.transpose()?;
        let (length, to) = (answer.table.main().cell(graph, to)?, printable(id(to)?));
        answer.json["path"] =
            path.as_ref().map_or(Value::Null, |path| path.iter().map(|it| it.to_json()).collect());
        answer.json["distance"] = length.to_json();
        let converged = answer.converged();
        match path {
            Some(path) => {
                let steps: Vec<_> = path.into_iter().map(printable).collect();
                answer.lines.push(format!("path of length {length}: {}", steps.join(" ")));
                if !converged {
                    answer
                        .lines
                        .push("the run stopped early, so a shorter one may exist".to_owned());
                }
            }
            None if converged => answer.lines.push(format!("no path leads to {to}")),
            None => answer
                .lines
                .push(format!("the run stopped early, before it settled a path to {to}")),
        }
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct Bfs {
    #[command(flatten)]
    search: Search,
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
        let route = self.search.start("bfs", self.job, method)?;
        if route.job.method != Method::Auto || route.job.is_on_cluster() {
            route.job.console.ignore(
                &[("--alpha", self.alpha.is_some()), ("--beta", self.beta.is_some())],
                "only --method auto on one process changes direction",
            );
        }
        let app = dgraph_apps::Bfs::new(route.root).method(route.job.method);
        let app =
            set(set(app, self.alpha, dgraph_apps::Bfs::alpha), self.beta, dgraph_apps::Bfs::beta);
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
        let route = self.search.start("sssp", self.job, self.method.map(Method::from))?;
        let app = dgraph_apps::Sssp::new(route.root)
            .method(route.job.method)
            .hash_weights(self.hash_weights);
        let executor = route.job.executor();
        route.finish(
            route.job.solve(&app, |it, _| app.run(it))?,
            |distances| app.check(&executor, distances),
            |distances| app.parents(&executor, distances),
            |distances| Column::new("distance", Values::Floats(distances)),
        )
    }
}
