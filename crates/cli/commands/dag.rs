//! What the DAG of SCCs knows: `cycles`, `order`, `reach` and `longest-path`.

use dgraph_apps::CyclicScc;
use dgraph_output::{Column, Table, Values};
use serde_json::{Value, json};

use crate::console::{grouped, printable};
use crate::failure::{Failure, Result};
use crate::job::answer::{Answer, Summary};
use crate::job::{Direction, Input, Job, JobArgs, Plain};

/// The most ids of one list in a summary.
const SHOWN: usize = 100;

const CYCLES: Plain = Plain::new("cycles");

#[derive(clap::Args)]
#[command(mut_args(CYCLES.hide()))]
#[command(mut_arg("top", |it| it.help("How many SCCs to show [default: 10]")))]
pub struct Cycles {
    #[command(flatten)]
    input: Input,
    /// Show only the SCC of this vertex, with a shortest cycle through it
    #[arg(long, value_name = "ID", allow_negative_numbers = true)]
    through: Option<String>,
    /// Exit with 1 if there is a cycle
    #[arg(long)]
    fail: bool,
    #[command(flatten)]
    job: JobArgs,
}

impl Cycles {
    pub fn run(self) -> Result<()> {
        let job = Job::start_plain(CYCLES, self.input, self.job)?;
        job.ignore_picks("the largest SCCs come first");
        let through = self.through.map(|id| job.graph().vertex_or_hint(&id)).transpose()?;
        let app =
            crate::args::set(dgraph_apps::Cycles::new(), through, dgraph_apps::Cycles::through);
        let found = job.solve(&app, |it, _| app.run(it))?;
        let is_checked = job.check(true, || app.check(&job.executor(), &found))?;
        let (count, members) =
            (found.sccs().len(), found.sccs().iter().map(|it| it.members().len()).sum::<usize>());
        let shown = found.sccs().iter().take(job.top()).map(|it| describe(&job, it));
        let (objects, texts): (Vec<_>, Vec<_>) = shown.collect::<Result<_>>()?;
        let rows = job.has_output().then(|| job.graph().vertices()).transpose()?;
        let rows: Vec<_> =
            rows.into_iter().flatten().map(|it| it.0).filter(|&it| found[it].is_some()).collect();
        let mut answer = Answer::new(found.into_run(), is_checked, |labels| {
            Table::new(Column::new("component", Values::some_vertices(labels))).only(rows)
        });
        let line = match (through, count) {
            (Some(vertex), 0) => format!("{} is on no cycle", printable(job.id(vertex)?)),
            (Some(vertex), _) => format!("{} is on a cycle", printable(job.id(vertex)?)),
            (None, 0) => "there is no cycle".to_owned(),
            (None, 1) => "1 SCC holds a cycle".to_owned(),
            _ => format!(
                "{} SCCs hold a cycle, with {} vertices in all",
                grouped(count),
                grouped(members)
            ),
        };
        let rest = (count > texts.len())
            .then(|| format!("\n{} more; raise --top to see them", grouped(count - texts.len())));
        answer.lines.insert(0, line.clone());
        answer.lines.extend(texts.into_iter().chain(rest));
        (answer.json["cyclic_sccs"], answer.json["cycles"]) = (count.into(), objects.into());
        answer.summary = Summary::Nothing;
        job.finish(answer)?;
        if self.fail && count > 0 { Err(Failure::Error(line)) } else { Ok(()) }
    }
}

fn describe(job: &Job, scc: &CyclicScc) -> Result<(Value, String)> {
    let (order, mut members) = (job.graph().id_order()?, Vec::from_iter(scc.members()));
    members.sort_unstable_by_key(|&it| order.ordinal(it));
    let ((all, listed), (cycle, steps)) =
        (job.list(&members, ", ", SHOWN)?, job.list(scc.cycle(), " -> ", SHOWN)?);
    let object = json!({"component": job.id(scc.component())?.to_json(), "size": members.len(), "members": all, "cycle": cycle});
    let (size, start) = (grouped(members.len()), printable(job.id(scc.cycle()[0])?));
    let noun = if members.len() == 1 { "vertex" } else { "vertices" };
    Ok((object, format!("\n{size} {noun}: {listed}\n  {steps} -> {start}")))
}

const ORDER: Plain = Plain::new("order");

#[derive(clap::Args)]
#[command(mut_args(ORDER.hide()))]
pub struct Order {
    #[command(flatten)]
    input: Input,
    /// With `in` the target of each edge comes first, as a dependency is built before its users
    #[arg(long, default_value = "out")]
    direction: Direction,
    #[command(flatten)]
    job: JobArgs,
}

impl Order {
    pub fn run(self) -> Result<()> {
        let job = Job::start_plain(ORDER, self.input, self.job)?;
        let app = dgraph_apps::Order::new().flow(self.direction.into());
        let levels = job.solve(&app, |it, _| app.run(it))?;
        let is_checked = job.check(true, || app.check(&job.executor(), &levels))?;
        let components = Column::new("component", Values::Vertices(levels.components().to_vec()));
        let rows = levels.sequence().to_vec();
        let mut answer = Answer::new(levels.into_run(), is_checked, |levels| {
            Table::new(Column::new("level", Values::U32(levels))).with(components).only(rows)
        });
        let (count, cyclic) = (
            job.graph().level_count(),
            job.graph().sccs()?.iter().filter(|it| it.is_cyclic()).count(),
        );
        (answer.json["levels"], answer.json["cyclic_sccs"]) = (count.into(), cyclic.into());
        let cycles =
            format!("; SCCs that hold a cycle, whose members stand together: {}", grouped(cyclic));
        answer.lines.insert(
            0,
            format!("{} levels{}", grouped(count), if cyclic > 0 { &cycles } else { "" }),
        );
        answer.summary = Summary::FirstRows;
        job.finish(answer)
    }
}

const REACH: Plain = Plain::new("reach");

#[derive(clap::Args)]
#[command(mut_args(REACH.hide()))]
pub struct Reach {
    #[command(flatten)]
    input: Input,
    /// With `in`, count those that reach each vertex
    #[arg(long, default_value = "out")]
    direction: Direction,
    /// Estimate the counts, which is far faster on a deep DAG of millions of vertices
    #[arg(long)]
    approximate: bool,
    #[command(flatten)]
    job: JobArgs,
}

impl Reach {
    pub fn run(self) -> Result<()> {
        let job = Job::start_plain(REACH, self.input, self.job)?;
        let app =
            dgraph_apps::Reach::new().flow(self.direction.into()).approximate(self.approximate);
        let (graph, error) = (job.graph(), app.standard_error());
        let work = graph.scc_count() as f64
            * (graph.edge_count() as f64).min(16.0 * graph.scc_count() as f64);
        if !self.approximate && !matches!(self.direction, Direction::Both) && work > 2e13 {
            job.console.note(
                "exact counts over so many SCCs may take long; --approximate takes 16 passes",
            );
        }
        let mut answer = job.answer(
            job.solve(&app, |it, _| app.run(it))?,
            |counts| app.check(&job.executor(), counts),
            |counts| Column::new("reach", Values::U32(counts)),
        )?;
        answer.json["standard_error"] = error.into();
        if error > 0.0 {
            answer.lines.insert(
                0,
                format!("these are estimates, with a standard error of {:.1}%", 100.0 * error),
            );
        }
        job.finish(answer)
    }
}

const LONGEST_PATH: Plain = Plain::new("longest-path");

#[derive(clap::Args)]
#[command(mut_args(LONGEST_PATH.hide()))]
pub struct LongestPath {
    #[command(flatten)]
    input: Input,
    /// Which way paths follow the edges
    #[arg(long, default_value = "out")]
    direction: Direction,
    /// Count each edge by its weight, not as 1
    #[arg(long)]
    weighted: bool,
    /// Allow cycles, and count each SCC as one vertex
    #[arg(long)]
    condense: bool,
    #[command(flatten)]
    job: JobArgs,
}

impl LongestPath {
    pub fn run(self) -> Result<()> {
        let job = Job::start_plain(LONGEST_PATH, self.input, self.job)?;
        job.warn_unless_weighted(self.weighted);
        let app = dgraph_apps::LongestPath::new()
            .flow(self.direction.into())
            .weighted(self.weighted)
            .condense(self.condense);
        let lengths = job.solve(&app, |it, _| app.run(it))?;
        let (path, steps) = job.list(lengths.path(), " ", usize::MAX)?;
        let length =
            dgraph_output::Cell::Float(lengths.path().last().map_or(0.0, |&it| lengths[it]));
        let mut answer = job.answer(
            lengths.into_run(),
            |lengths| app.check(&job.executor(), lengths),
            |lengths| Column::new("length", Values::F64(lengths)),
        )?;
        (answer.json["length"], answer.json["path"]) = (length.to_json(), path);
        answer.lines.insert(0, format!("longest path, of length {length}: {steps}"));
        job.finish(answer)
    }
}
