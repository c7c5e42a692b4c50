//! Running an algorithm from the command line: over a store, a stream, or a cluster.

pub mod answer;
mod args;
mod cluster;
pub mod data;
mod forecast;
mod results;
mod stream;

use std::cell::{Cell, OnceCell};
use std::time::Instant;

use dgraph_apps::Method;
use dgraph_build::StreamedEdges;
use dgraph_cluster::Stats;
use dgraph_core::{EdgeScan, Executor, Graph, Mode, Schedule, VertexId};
use serde_json::Value;

pub use self::args::{BasicMethod, Direction, Input, JobArgs, Plain, warn_of_value_dir};
use self::args::{ModeArg, ScheduleArg};
use self::cluster::Membership;
pub use self::cluster::RELAUNCH;
use self::data::Data;
use self::results::ResultFiles;
use crate::args::set;
use crate::console::{Console, grouped, printable};
use crate::failure::{Failure, Result};
use crate::output::screen;

/// What a listed id takes on its way to the screen.
const LISTED_BYTES: u64 = 128;

/// An algorithm's command, from opening the graph to the last word of output.
pub struct Job {
    name: &'static str,
    args: JobArgs,
    files: ResultFiles,
    pub method: Method,
    pub console: Console,
    data: Data,
    streamed: Option<StreamedEdges>,
    member: Option<Membership>,
    /// When the graph was open.
    opened: Cell<Instant>,
    /// How long each run took.
    seconds: OnceCell<Vec<f64>>,
    cluster_stats: OnceCell<Stats>,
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
        let inputs = input.other_files.iter().chain([&input.data]).cloned();
        let inputs = inputs.chain(args.cluster.files()).collect();
        let files =
            ResultFiles::new(name, args.output.as_deref(), input.value_dir.as_deref(), inputs)?;
        if args.common.json && files.take_stdout() {
            return Err(Failure::usage(
                "--json and --output - both want standard output; give --output a file",
            ));
        }
        if input.stream && (args.check || files.need_edges()) {
            return Err(Failure::usage(
                "--check, and DOT or GraphML output, need a store; drop them, or --stream",
            ));
        }
        if args.cluster.is_wanted() && (input.stream || input.data.as_os_str() == "-") {
            return Err(Failure::usage(
                "every process of a cluster opens the same store; build one first",
            ));
        }
        args.common.threads = args.common.threads.or(args.cluster.default_threads());
        args.common.memory = args.common.memory.or_else(|| args.cluster.default_memory());
        let (member, console) = (args.cluster.enrol()?, args.common.start()?);
        args.cluster.warn_if_bound(args.common.threads, &console);
        let (streamed, data) = match input.stream {
            true => stream::open(&input.data, &args.reading, &args.common, &console)
                .map(|(it, data)| (Some(it), data))?,
            false => (None, Data::open(&input.data, &args.reading, &args.common, &console)?),
        };
        input.warn_if_misplaced(&console);
        args.warn_ignored(input.stream, &console);
        screen::make_room(&data.graph, args.top());
        Ok(Self {
            name,
            args,
            files,
            method,
            console,
            data,
            streamed,
            member,
            opened: Instant::now().into(),
            seconds: OnceCell::new(),
            cluster_stats: OnceCell::new(),
        })
    }

    /// The same for an algorithm that has only its own method.
    pub fn start_plain(plain: Plain, input: Input, args: JobArgs) -> Result<Self> {
        plain.admit(&args)?;
        Self::start(plain.name, input, args, None, true)
    }

    /// Has the run refused at once, with a budget that is enough, unless these bytes for each vertex
    /// would fit for its `--check`, and those for what is done `afterwards`.
    pub fn foresee(&self, check: u64, afterwards: u64) {
        let bytes = afterwards.max(if self.args.check { check } else { 0 });
        if !self.is_on_cluster() {
            self.graph().store().foresee(bytes * self.graph().vertex_count() as u64);
        }
    }

    /// Warns if `--weighted` was given in vain.
    pub fn warn_unless_weighted(&self, weighted: bool) {
        if weighted && self.streamed.is_none() && !self.graph().is_weighted() {
            self.console.warn("the graph has no weights, so --weighted changes nothing");
        }
    }

    /// For a summary that cannot list other vertices than it does.
    pub fn ignore_picks(&self, why: &str) {
        self.console.ignore(&[("--sample", self.args.sample), ("--lowest", self.args.lowest)], why);
    }

    /// Whether the values are written to `--output`.
    pub fn has_output(&self) -> bool {
        self.args.output.is_some()
    }

    /// How many vertices the summary shows.
    pub fn top(&self) -> usize {
        self.args.top()
    }

    pub fn graph(&self) -> &Graph {
        &self.data.graph
    }

    pub fn is_on_cluster(&self) -> bool {
        self.member.is_some()
    }

    /// For an algorithm whose values cross edges both ways, so that SCCs give it no order.
    pub fn ignore_scc_schedule(&self) {
        let given = matches!(self.args.schedule, Some(ScheduleArg::Scc)) && self.streamed.is_none();
        let why = "values cross the edges both ways, so all vertices are swept together";
        self.console.ignore(&[("--schedule scc", given)], why);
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

    /// Runs the algorithm `app`: over streamed edges, with a cluster, or just here. Of several
    /// runs, it returns the last.
    pub fn solve<T>(
        &self,
        app: &impl std::fmt::Debug,
        run: impl Fn(&Executor<'_>, Option<&dyn EdgeScan>) -> dgraph_apps::Result<T>,
    ) -> Result<T> {
        let (runs, edges) = (self.args.repeat.unwrap_or(1), self.streamed.as_ref());
        let repeat = |executor: &Executor<'_>, mut started: Instant| {
            let mut seconds = Vec::new();
            loop {
                let found = run(executor, edges.map(|it| it as &dyn EdgeScan))?;
                seconds.push(started.elapsed().as_secs_f64());
                if seconds.len() == runs as usize {
                    self.seconds.get_or_init(|| seconds);
                    return Ok(found);
                }
                drop(found);
                started = Instant::now();
            }
        };
        let Some(member) = &self.member else { return repeat(&self.executor(), self.opened.get()) };
        let cluster = member.config.clone().cancel_with(self.console.cancel.clone()).connect()?;
        let joined = Instant::now();
        let outcome = cluster
            .run_with(&self.executor(), &(app, runs), |_, executor| repeat(executor, joined))?;
        self.cluster_stats.get_or_init(|| cluster.stats());
        outcome.ok_or(Failure::PartDone)
    }

    /// Reads `argument` as one id, else as ids parted by commas.
    pub fn vertices(&self, argument: &str) -> Result<Vec<VertexId>> {
        match self.graph().vertex(argument) {
            Ok(vertex) => Ok(vec![vertex]),
            Err(_) => {
                argument.split(',').map(|id| Ok(self.graph().vertex_or_hint(id.trim())?)).collect()
            }
        }
    }

    /// The id of `vertex`, to be shown.
    pub fn id(&self, vertex: VertexId) -> Result<dgraph_output::Cell<'_>> {
        Ok(dgraph_output::Cell::Id(self.graph().label(vertex)?))
    }

    /// The ids of `vertices` as JSON, and as text in which they are parted by `separator`, and cut
    /// short after the `most`.
    pub fn list(
        &self,
        vertices: &[VertexId],
        separator: &str,
        most: usize,
    ) -> Result<(Value, String)> {
        let (count, kept) = (vertices.len(), if self.args.common.json { usize::MAX } else { most });
        self.graph().reserve(LISTED_BYTES * count.min(kept) as u64).map(std::mem::forget)?;
        let ids = vertices.iter().take(kept).map(|&it| self.id(it)).collect::<Result<Vec<_>>>()?;
        let more = (count > most).then(|| format!("({} more)", grouped(count - most)));
        let shown: Vec<_> = ids.iter().take(most).map(printable).chain(more).collect();
        Ok((ids.iter().map(|it| it.to_json()).collect(), shown.join(separator)))
    }
}
