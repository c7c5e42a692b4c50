//! `katz`, `hits`, `betweenness` and `closeness`.

use dgraph_output::{Cell, Column, Table, Values};

use crate::args::set;
use crate::console::grouped;
use crate::failure::Result;
use crate::job::answer::Answer;
use crate::job::{Direction, Input, Job, JobArgs, Plain};

const ROUNDING: &str = "rounding keeps the run from coming so close; raise --tolerance";

const KATZ: Plain = Plain { has_cap: true, has_cluster: true, ..Plain::new("katz") };

#[derive(clap::Args)]
#[command(mut_args(KATZ.hide()), allow_negative_numbers = true)]
pub struct Katz {
    #[command(flatten)]
    input: Input,
    /// What each edge multiplies the worth of a walk by [default: at most half of the limit]
    #[arg(long, value_name = "A")]
    alpha: Option<f64>,
    /// How far the equations may be off in all, as a part of the sum of the scores
    #[arg(long, value_name = "T", default_value = "1e-9")]
    tolerance: f64,
    /// Which way walks follow the edges
    #[arg(long, default_value = "out")]
    direction: Direction,
    /// Multiply by the weights too
    #[arg(long)]
    weighted: bool,
    #[command(flatten)]
    job: JobArgs,
}

impl Katz {
    pub fn run(self) -> Result<()> {
        let job = Job::start_plain(KATZ, self.input, self.job)?;
        job.warn_unless_weighted(self.weighted);
        let app = dgraph_apps::Katz::new()
            .tolerance(self.tolerance)
            .flow(self.direction.into())
            .weighted(self.weighted);
        let app = set(app, self.alpha, dgraph_apps::Katz::alpha);
        let scores = job.solve(&app, |it, _| app.run(it))?;
        let alpha = scores.alpha();
        let mut answer = job.answer(
            scores.into_run(),
            |scores| app.check(&job.executor(), scores, alpha),
            |scores| Column::new("katz", Values::F64(scores)),
        )?;
        (answer.json["alpha"], answer.shortfall) = (alpha.into(), Some(ROUNDING.to_owned()));
        answer.lines.insert(0, format!("alpha is {}", Cell::Float(alpha)));
        job.finish(answer)
    }
}

const HITS: Plain = Plain { has_cap: true, ..Plain::new("hits") };

#[derive(clap::Args)]
#[command(mut_args(HITS.hide()))]
#[command(mut_arg("max_iterations", |it| it.help("Stop after N steps, and exit with 3 if it had not converged")))]
pub struct Hits {
    #[command(flatten)]
    input: Input,
    /// How far one more iteration may move the authorities, as a part of their L2 norm
    #[arg(long, value_name = "T", default_value = "1e-10")]
    tolerance: f64,
    /// Count each edge by its weight
    #[arg(long)]
    weighted: bool,
    /// Show the best authorities, not the best hubs
    #[arg(long)]
    authorities: bool,
    #[command(flatten)]
    job: JobArgs,
}

impl Hits {
    pub fn run(self) -> Result<()> {
        let job = Job::start_plain(HITS, self.input, self.job)?;
        job.warn_unless_weighted(self.weighted);
        let app = dgraph_apps::Hits::new().tolerance(self.tolerance).weighted(self.weighted);
        let mut answer = job.answer(
            job.solve(&app, |it, _| app.run(it))?,
            |scores| app.check(&job.executor(), scores),
            |scores| {
                let (hubs, authorities) =
                    scores.into_iter().map(|it| (it.hub, it.authority)).unzip();
                Table::new(Column::new("hub", Values::F64(hubs)))
                    .with(Column::new("authority", Values::F64(authorities)))
            },
        )?;
        (answer.shown, answer.shortfall) = (self.authorities.into(), Some(ROUNDING.to_owned()));
        job.finish(answer)
    }
}

/// The options of an algorithm that searches from each vertex.
#[derive(clap::Args)]
struct Searches {
    /// Estimate the scores from the searches of N random vertices
    #[arg(long, value_name = "N")]
    samples: Option<usize>,
    /// Picks the samples [default: 0]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Which way paths follow the edges
    #[arg(long, default_value = "out")]
    direction: Direction,
    /// Take the weights as lengths
    #[arg(long)]
    weighted: bool,
}

impl Searches {
    /// Warns of flags that change nothing, and of a long run. A pass of `trial` makes so many
    /// searches `at_once`.
    fn prepare<T>(
        &self,
        job: &Job,
        at_once: usize,
        trial: impl FnOnce(&dgraph_core::Executor<'_>, usize) -> dgraph_apps::Result<T>,
    ) -> Result<()> {
        job.warn_unless_weighted(self.weighted);
        job.console.ignore(
            &[("--seed", self.seed.is_some() && self.samples.is_none())],
            "it picks the --samples",
        );
        let remedy = "--samples N estimates the scores from only N searches";
        job.forecast((self.samples.unwrap_or(usize::MAX), at_once), remedy, trial)
    }

    fn finish(&self, job: &Job, mut answer: Answer) -> Result<()> {
        let count = self.samples.filter(|&it| it < job.graph().vertex_count());
        answer.json["samples"] = count.into();
        answer.lines.splice(
            ..0,
            count.map(|it| format!("these are estimates, from {} searches", grouped(it))),
        );
        job.finish(answer)
    }
}

const BETWEENNESS: Plain = Plain {
    unchecked: Some("nothing short of repeating its searches could prove the scores"),
    ..Plain::new("betweenness")
};

#[derive(clap::Args)]
#[command(mut_args(BETWEENNESS.hide()))]
pub struct Betweenness {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    searches: Searches,
    #[command(flatten)]
    job: JobArgs,
}

impl Betweenness {
    pub fn run(self) -> Result<()> {
        let (job, Searches { samples, seed, direction, weighted }) =
            (Job::start_plain(BETWEENNESS, self.input, self.job)?, &self.searches);
        let app = dgraph_apps::Betweenness::new()
            .seed(seed.unwrap_or(0))
            .flow((*direction).into())
            .weighted(*weighted);
        self.searches
            .prepare(&job, 1, |executor, count| app.clone().samples(count).run(executor))?;
        let app = set(app, *samples, dgraph_apps::Betweenness::samples);
        let scores = job.solve(&app, |it, _| app.run(it))?;
        self.searches.finish(
            &job,
            Answer::new(scores, false, |it| Column::new("betweenness", Values::F64(it))),
        )
    }
}

const CLOSENESS: Plain = Plain::new("closeness");

#[derive(clap::Args)]
#[command(mut_args(CLOSENESS.hide()))]
pub struct Closeness {
    #[command(flatten)]
    input: Input,
    /// Sum the reciprocals of the distances
    #[arg(long)]
    harmonic: bool,
    #[command(flatten)]
    searches: Searches,
    #[command(flatten)]
    job: JobArgs,
}

impl Closeness {
    pub fn run(self) -> Result<()> {
        let (job, Searches { samples, seed, direction, weighted }) =
            (Job::start_plain(CLOSENESS, self.input, self.job)?, &self.searches);
        let app = dgraph_apps::Closeness::new()
            .harmonic(self.harmonic)
            .seed(seed.unwrap_or(0))
            .flow((*direction).into())
            .weighted(*weighted);
        let at_once = if *weighted && job.graph().is_weighted() { 1 } else { 64 };
        self.searches
            .prepare(&job, at_once, |executor, count| app.clone().samples(count).run(executor))?;
        let app = set(app, *samples, dgraph_apps::Closeness::samples);
        let answer = job.answer(
            job.solve(&app, |it, _| app.run(it))?,
            |scores| app.check(&job.executor(), scores),
            |scores| {
                Column::new(
                    if self.harmonic { "harmonic" } else { "closeness" },
                    Values::F64(scores),
                )
            },
        )?;
        self.searches.finish(&job, answer)
    }
}
