//! What the five algorithms share: their options, and what happens to their values.

use std::cell::{Cell, OnceCell};
use std::path::PathBuf;
use std::time::Instant;

use dgraph_apps::{EdgeScan, Method};
use dgraph_cluster::Stats;
use dgraph_core::{Executor, Graph, Mode, Run, Schedule, VertexId};
use serde_json::{Value, json};

use super::cluster::{ClusterArgs, Membership};
use super::data::Data;
use super::stream::Streamed;
use crate::args::{Common, Reading, set};
use crate::console::{Console, grouped};
use crate::failure::{Failure, Result};
use crate::output::table::{Table, Values};
use crate::output::{self, Destination, screen};

#[derive(clap::Args)]
pub struct Input {
    /// A built folder, or a graph file to build first
    pub data: PathBuf,
    /// A folder for the values as a bare binary array; it may be DATA
    pub value_dir: Option<PathBuf>,
    /// Set by the commands that have `--stream`.
    #[arg(skip)]
    pub stream: bool,
}

#[derive(clap::Args)]
pub struct JobArgs {
    /// How many vertices to show [default: 10]
    #[arg(long, value_name = "N", help_heading = "Results")]
    pub top: Option<usize>,
    /// Show evenly spaced vertices, not the highest
    #[arg(long, help_heading = "Results")]
    sample: bool,
    /// Write every value to FILE (.tsv, .csv, .jsonl, .parquet, .dot), or with `-` to standard output
    #[arg(long, short, value_name = "FILE", help_heading = "Results")]
    output: Option<PathBuf>,
    /// Verify the answer by an independent method
    #[arg(long, help_heading = "Results")]
    check: bool,
    /// When an update sees the others, under --method vertex [default: async]
    #[arg(long, help_heading = "Method")]
    mode: Option<ModeArg>,
    /// The order of work, under --method vertex [default: scc]
    #[arg(long, help_heading = "Method")]
    schedule: Option<ScheduleArg>,
    /// Leave an SCC after N sweeps, and exit with 3 if it had not converged
    #[arg(long, value_name = "N", help_heading = "Method")]
    max_iterations: Option<u64>,
    #[command(flatten)]
    cluster: ClusterArgs,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ModeArg {
    Async,
    Sync,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ScheduleArg {
    Scc,
    Flat,
}

/// The methods of an algorithm that has no third.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum BasicMethod {
    Auto,
    Vertex,
}

impl From<BasicMethod> for Method {
    fn from(method: BasicMethod) -> Self {
        match method {
            BasicMethod::Auto => Self::Auto,
            BasicMethod::Vertex => Self::Vertex,
        }
    }
}

/// An algorithm's command, from opening the graph to the last word of output.
pub struct Job {
    name: &'static str,
    args: JobArgs,
    value_dir: Option<PathBuf>,
    destination: Option<Destination>,
    pub method: Method,
    pub console: Console,
    data: Data,
    streamed: Option<Streamed>,
    member: Option<Membership>,
    /// When the work began: once the graph was open and any other processes had joined.
    opened: Cell<Instant>,
    cluster_stats: OnceCell<Stats>,
}

/// What an algorithm found, and what it has to say beyond the values.
pub struct Answer {
    run: Run<()>,
    seconds: f64,
    pub table: Table,
    pub json: Value,
    pub lines: Vec<String>,
    /// Why the run may not have converged, if not for `--max-iterations`.
    pub shortfall: Option<String>,
}

impl Job {
    /// Opens the graph. `iterative` says whether every method of the algorithm can be capped.
    pub fn start(
        name: &'static str,
        input: Input,
        mut args: JobArgs,
        method: Option<Method>,
        iterative: bool,
    ) -> Result<Self> {
        let for_apps = args.mode.is_some()
            || args.schedule.is_some()
            || args.max_iterations.is_some() && !iterative;
        let method = method.unwrap_or(if for_apps { Method::Vertex } else { Method::Auto });
        if for_apps && method != Method::Vertex {
            let flags = if iterative {
                "--mode and --schedule"
            } else {
                "--mode, --schedule and --max-iterations"
            };
            return Err(Failure::usage(format!("{flags} apply only to --method vertex")));
        }
        let destination = args.output.as_deref().map(Destination::for_values).transpose()?;
        if args.common.json && destination.as_ref().is_some_and(Destination::is_stdout) {
            return Err(Failure::usage(
                "--json and --output - both want standard output; give --output a file",
            ));
        }
        if input.stream
            && (args.check || destination.as_ref().is_some_and(Destination::needs_edges))
        {
            return Err(Failure::usage(
                "--check and DOT output need a store; drop them, or --stream",
            ));
        }
        if args.cluster.is_wanted() && (input.stream || input.data.as_os_str() == "-") {
            return Err(Failure::usage(
                "every process of a cluster opens the same store; build one first",
            ));
        }
        args.common.threads = args.common.threads.or(args.cluster.default_threads());
        let (member, console) = (args.cluster.enrol()?, args.common.start()?);
        let (streamed, data) = match input.stream {
            true => Streamed::open(&input.data, &args.reading, &args.common, &console)
                .map(|(it, data)| (Some(it), data))?,
            false => (None, Data::open(&input.data, &args.reading, &args.common, &console)?),
        };
        Ok(Self {
            name,
            args,
            value_dir: input.value_dir,
            destination,
            method,
            console,
            data,
            streamed,
            member,
            opened: Instant::now().into(),
            cluster_stats: OnceCell::new(),
        })
    }

    pub fn graph(&self) -> &Graph {
        &self.data.graph
    }

    pub fn executor(&self) -> Executor<'_> {
        let executor = Executor::new(self.graph())
            .mode(if let Some(ModeArg::Sync) = self.args.mode { Mode::Sync } else { Mode::Async })
            .schedule(if let Some(ScheduleArg::Flat) = self.args.schedule {
                Schedule::Flat
            } else {
                Schedule::Scc
            })
            .cancel_with(self.console.cancel.clone());
        let executor = set(executor, self.args.max_iterations, Executor::max_iterations);
        set(executor, self.console.progress(), Executor::on_progress)
    }

    /// Runs the algorithm `app`: over streamed edges, with a cluster, or just here.
    pub fn solve<T>(
        &self,
        app: &impl std::fmt::Debug,
        run: impl FnOnce(&Executor<'_>, Option<&dyn EdgeScan>) -> dgraph_apps::Result<T>,
    ) -> Result<T> {
        if let Some(streamed) = &self.streamed {
            return streamed.explain(run(&self.executor(), Some(streamed)));
        }
        let Some(member) = &self.member else { return Ok(run(&self.executor(), None)?) };
        let cluster = member
            .config
            .clone()
            .job(format!("{app:?}"))
            .cancel_with(self.console.cancel.clone())
            .connect()?;
        self.opened.set(Instant::now());
        let outcome = cluster.run_with(&self.executor(), |executor| run(executor, None))?;
        self.cluster_stats.get_or_init(|| cluster.stats());
        outcome.ok_or(Failure::PartDone)
    }

    /// The vertex `id`, or without one the vertex with the smallest id.
    pub fn root(&self, id: Option<&str>) -> Result<VertexId> {
        let store = self.graph().store();
        match id {
            Some(id) => Ok(self.graph().vertex(id)?),
            None if self.graph().vertex_count() > 0 => Ok(VertexId::from_raw(store.vertex_at(0))),
            None => {
                Err(Failure::Error("the graph is empty, so there is no root to search from".into()))
            }
        }
    }

    /// Stops the clock, and checks the values of `run` if that was asked for.
    pub fn answer<T>(
        &self,
        run: Run<T>,
        check: impl FnOnce(&[T]) -> dgraph_apps::Result<()>,
        wrap: impl FnOnce(Vec<T>) -> Values,
    ) -> Result<Answer> {
        let seconds = self.opened.get().elapsed().as_secs_f64();
        let (mut json, mut lines) = (json!({}), Vec::new());
        if self.args.check && run.converged() {
            dgraph_core::internal::release_freed_memory();
            check(run.values())?;
            json["checked"] = true.into();
            lines.push("check passed".to_owned());
        }
        let mut values = Vec::new();
        let run = run.map_values(|all| {
            values = all;
            Vec::new()
        });
        Ok(Answer {
            run,
            seconds,
            table: Table { values: wrap(values), parents: None },
            json,
            lines,
            shortfall: None,
        })
    }

    /// Writes and shows the answer.
    pub fn finish(
        &self,
        Answer { run, seconds, table, json: more, lines, shortfall }: Answer,
    ) -> Result<()> {
        let graph = self.graph();
        graph.store().load_ids()?;
        self.console.clear_bar();
        if let Some(dir) = &self.value_dir {
            output::value_file::write(dir, graph, &table.values, &self.console.cancel)?;
        }
        if let Some(destination) = &self.destination {
            destination.write(graph, &table, &self.console)?;
        }
        let shown =
            screen::pick(graph, &table.values, self.args.top.unwrap_or(10), self.args.sample);
        let edges = self.streamed.as_ref().map_or(graph.edge_count(), Streamed::edge_count);
        let mut json = json!({
            "vertices": graph.vertex_count(),
            "edges": edges,
            "seconds": seconds,
            "edges_scanned": run.edges_scanned(),
            "bytes_read": self.streamed.as_ref().map_or(run.bytes_read(), Streamed::bytes_read),
            "iterations": run.iterations(),
            "converged": run.converged(),
        });
        more.as_object().into_iter().flatten().for_each(|(key, value)| json[key] = value.clone());
        if let Some(stats) = self.cluster_stats.get() {
            let process = |(rank, it): (usize, &dgraph_cluster::ProcessStats)| json!({"rank": rank, "edges_scanned": it.edges_scanned, "bytes_sent": it.bytes_sent});
            (json["rounds"], json["processes"]) =
                (stats.rounds.into(), stats.processes.iter().enumerate().map(process).collect());
        }
        json["top"] = shown.to_json();
        let (vertices, edges) = (grouped(graph.vertex_count()), grouped(edges));
        let mut text =
            format!("{}: {vertices} vertices, {edges} edges, {seconds:.3} s\n", self.name);
        text.extend(lines.iter().map(|line| format!("{line}\n")));
        match self.destination.as_ref().is_some_and(Destination::is_stdout) {
            true => self.console.note(text.trim_end()),
            false => self.console.outcome(&json, &(text + &shown.to_text()))?,
        }
        let capped = self.args.max_iterations.filter(|&cap| run.iterations() >= cap);
        let why = capped.map(|cap| format!("--max-iterations {cap} stopped the run")).or(shortfall);
        match run.converged() {
            true => Ok(()),
            false => Err(Failure::Unconverged(format!(
                "the values have not converged: {}",
                why.unwrap_or_default()
            ))),
        }
    }
}
