//! `bfs` and `sssp`.

use dgraph_apps::{Method, Parents};
use dgraph_core::VertexId;
use serde_json::Value;

use crate::args::set;
use crate::console::{grouped, printable};
use crate::failure::Result;
use crate::job::{Answer, BasicMethod, Input, Job, JobArgs};
use crate::output::table::{Cell, Values};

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
        let job = Job::start(name, self.input, args, method, false)?;
        let root = job.root(self.root.or(self.root_by_place).as_deref())?;
        let to = self.to.map(|id| job.graph().vertex(&id)).transpose()?;
        Ok(Route { job, root, to, parents: self.parents })
    }
}

impl Route {
    fn finish(
        &self,
        mut answer: Answer,
        parents: impl FnOnce(&Values) -> dgraph_apps::Result<Parents>,
    ) -> Result<()> {
        let (graph, values) = (self.job.graph(), &answer.table.values);
        let cell = |vertex: VertexId| values.cell(graph, vertex);
        let id = |vertex| graph.label(vertex).map(Cell::Id);
        let all = (0..graph.vertex_count() as u32).map(VertexId::from_raw);
        let reached = all.filter(|&vertex| cell(vertex) != Cell::Unreached).count();
        (answer.json["root"], answer.json["reached"]) = (id(self.root)?.to_json(), reached.into());
        answer.lines.insert(
            0,
            format!("the root {} reaches {} vertices", printable(id(self.root)?), grouped(reached)),
        );

        let tree = (self.parents || self.to.is_some()).then(|| parents(values)).transpose()?;
        if let Some((to, tree)) = self.to.zip(tree.as_ref()) {
            let path = tree
                .path_to(to)
                .map(|path| path.into_iter().map(id).collect::<Result<Vec<_>, _>>())
                .transpose()?;
            answer.json["path"] = path
                .as_ref()
                .map_or(Value::Null, |path| path.iter().map(|it| it.to_json()).collect());
            answer.json["distance"] = cell(to).to_json();
            answer.lines.push(match path {
                Some(path) => {
                    let steps: Vec<_> = path.into_iter().map(printable).collect();
                    format!("path of length {}: {}", cell(to), steps.join(" "))
                }
                None => format!("no path leads to {}", printable(id(to)?)),
            });
        }
        answer.table.parents = tree.filter(|_| self.parents);
        self.job.finish(answer)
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
        let app = dgraph_apps::Bfs::new(route.root).method(route.job.method);
        let app =
            set(set(app, self.alpha, dgraph_apps::Bfs::alpha), self.beta, dgraph_apps::Bfs::beta);
        let executor = route.job.executor();
        let answer = route.job.answer(
            route.job.solve(&app, |it, _| app.run(it))?,
            |hops| app.check(&executor, hops),
            Values::Hops,
        )?;
        route.finish(answer, |values| app.parents(&executor, values.integers()))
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
        let answer = route.job.answer(
            route.job.solve(&app, |it, _| app.run(it))?,
            |it| app.check(&executor, it),
            Values::Distances,
        )?;
        route.finish(answer, |values| app.parents(&executor, values.floats()))
    }
}
