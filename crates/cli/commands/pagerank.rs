use std::path::Path;

use dgraph_apps::{Method, Norm};
use dgraph_core::VertexId;
use dgraph_output::{Column, Values};

use crate::args::{set, thread_count};
use crate::failure::Result;
use crate::job::{Direction, Input, Job, JobArgs};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct PageRank {
    #[command(flatten)]
    input: Input,
    /// The same as --threads
    #[arg(value_name = "THREADS", value_parser = thread_count, conflicts_with = "threads")]
    threads_by_place: Option<usize>,
    /// The same as --top
    #[arg(value_name = "TOP", conflicts_with = "top")]
    top_by_place: Option<usize>,
    /// The chance of following an edge
    #[arg(long, value_name = "D", default_value_t = 0.85)]
    damping: f64,
    /// The proven bound on the L1 distance to the true ranks
    #[arg(long, value_name = "T", default_value = "1e-6")]
    tolerance: f64,
    /// Spread rank in proportion to the weights
    #[arg(long)]
    weighted: bool,
    /// Which way rank follows the edges
    #[arg(long, default_value = "out")]
    direction: Direction,
    /// Teleport only to these ids, parted by commas, or to those in a file of `id weight` lines
    #[arg(long, value_name = "IDS|FILE")]
    personalize: Vec<String>,
    /// Take exactly N power steps from the uniform vector
    #[arg(long, value_name = "N", conflicts_with_all = ["tolerance", "norm"])]
    iterations: Option<u64>,
    /// Read a BADJ, BADJBLK or GraphAr file on every pass, and build no store
    #[arg(long)]
    stream: bool,
    /// [default: auto, which solves SCC by SCC]
    #[arg(long, help_heading = "Method")]
    method: Option<MethodArg>,
    /// The norm in which power and fixed-point measure the tolerance [default: l1]
    #[arg(long, help_heading = "Method")]
    norm: Option<NormArg>,
    #[command(flatten)]
    job: JobArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum MethodArg {
    Auto,
    Vertex,
    Power,
    FixedPoint,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum NormArg {
    L1,
    L2,
}

impl PageRank {
    pub fn run(mut self) -> Result<()> {
        self.job.top = self.job.top.or(self.top_by_place);
        self.job.common.threads = self.job.common.threads.or(self.threads_by_place);
        let method = self.method.map(|method| match method {
            MethodArg::Auto => Method::Auto,
            MethodArg::Vertex => Method::Vertex,
            MethodArg::Power => Method::Power,
            MethodArg::FixedPoint => Method::FixedPoint,
        });
        self.input.stream = self.stream;
        self.input.other_files.extend(self.personalize.iter().map(Into::into));
        let job = Job::start("pagerank", self.input, self.job, method, true)?;
        job.warn_unless_weighted(self.weighted);
        // The library refuses the other norm there.
        if !self.stream && matches!(job.method, Method::Auto | Method::Vertex) {
            let given = matches!(self.norm, Some(NormArg::L1));
            job.console
                .ignore(&[("--norm", given)], "it belongs to --method power and fixed-point");
        }
        let mut app = dgraph_apps::PageRank::new()
            .damping(self.damping)
            .tolerance(self.tolerance)
            .weighted(self.weighted)
            .flow(self.direction.into())
            .method(job.method)
            .norm(if let Some(NormArg::L2) = self.norm { Norm::L2 } else { Norm::L1 });
        app = set(app, self.iterations, dgraph_apps::PageRank::iterations);
        if !self.personalize.is_empty() {
            let lists = self.personalize.iter().map(|argument| teleports(&job, argument));
            app = app.personalize(lists.collect::<Result<Vec<_>>>()?.concat());
        }
        let has_sums = self.weighted || matches!(self.direction, Direction::Both);
        let more = [has_sums, !self.personalize.is_empty(), self.iterations.is_some()];
        job.foresee(16 + 8 * more.map(u64::from).iter().sum::<u64>(), 0);
        let executor = job.executor();
        let ranks = job.solve(&app, |executor, edges| {
            edges.map_or_else(|| app.run(executor), |it| app.run_streamed(executor, it))
        })?;
        let bound = ranks.error_bound();
        let mut answer = job.answer(
            ranks.into_run(),
            |ranks| app.check(&executor, ranks, bound),
            |ranks| Column::new("pagerank", Values::F64(ranks)),
        )?;
        answer.json["error_bound"] = bound.into();
        answer.lines.insert(0, format!("the L1 error is at most {bound:.2e}"));
        answer.shortfall = Some(format!(
            "rounding leaves no proof of an error below {bound:.2e}; raise --tolerance"
        ));
        job.finish(answer)
    }
}

/// Reads `argument` as one id, else as a file, else as ids parted by commas.
fn teleports(job: &Job, argument: &str) -> Result<Vec<(VertexId, f64)>> {
    if job.graph().vertex(argument).is_err() && Path::new(argument).exists() {
        return Ok(dgraph_build::read_vertex_weights(job.graph(), argument)?);
    }
    Ok(job.vertices(argument)?.into_iter().map(|vertex| (vertex, 1.0)).collect())
}
