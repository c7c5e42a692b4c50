//! `communities` and `triangles`.

use dgraph_core::accurate_sum;
use dgraph_output::{Column, Values};

use crate::args::set;
use crate::console::grouped;
use crate::failure::Result;
use crate::job::{Input, Job, JobArgs, Plain};

const COMMUNITIES: Plain = Plain::new("communities");

#[derive(clap::Args)]
#[command(mut_args(COMMUNITIES.hide()))]
pub struct Communities {
    #[command(flatten)]
    input: Input,
    /// A higher one gives smaller communities
    #[arg(long, value_name = "R", default_value_t = 1.0, allow_negative_numbers = true)]
    resolution: f64,
    /// Give the same answer in every run and at any thread count, which takes a little longer
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Count each edge by its weight
    #[arg(long)]
    weighted: bool,
    /// Label propagation is the CDLP of LDBC Graphalytics
    #[arg(long, default_value = "leiden", help_heading = "Method")]
    method: MethodArg,
    /// The most iterations [default: 2 for leiden, 10 for label-propagation]
    #[arg(long, value_name = "N", help_heading = "Method")]
    iterations: Option<u64>,
    #[command(flatten)]
    job: JobArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum MethodArg {
    #[value(alias = "auto")]
    Leiden,
    LabelPropagation,
}

impl Communities {
    pub fn run(self) -> Result<()> {
        use dgraph_apps::Communities;
        let job = Job::start_plain(COMMUNITIES, self.input, self.job)?;
        job.warn_unless_weighted(self.weighted);
        let app = match self.method {
            MethodArg::Leiden => Communities::leiden(),
            MethodArg::LabelPropagation => {
                job.console.ignore(
                    &[("--seed", self.seed.is_some())],
                    "label propagation makes no random choice",
                );
                if self.weighted || self.resolution != 1.0 {
                    job.console.warn("--weighted and --resolution change only the modularity that label propagation reports");
                }
                Communities::label_propagation()
            }
        };
        let app = app.resolution(self.resolution).weighted(self.weighted);
        let app =
            set(set(app, self.seed, Communities::seed), self.iterations, Communities::iterations);
        let found = job.solve(&app, |it, _| app.run(it))?;
        let (count, modularity) = (found.count(), found.modularity());
        let mut answer = job.answer(
            found.into_run(),
            |labels| app.check(&job.executor(), labels),
            |labels| Column::new("community", Values::Vertices(labels)),
        )?;
        (answer.json["communities"], answer.json["modularity"]) = (count.into(), modularity.into());
        answer
            .lines
            .insert(0, format!("{} communities, of modularity {modularity:.4}", grouped(count)));
        job.finish(answer)
    }
}

const TRIANGLES: Plain = Plain::new("triangles");

#[derive(clap::Args)]
#[command(mut_args(TRIANGLES.hide()))]
pub struct Triangles {
    #[command(flatten)]
    input: Input,
    /// Give the local clustering coefficient of LDBC Graphalytics
    #[arg(long)]
    clustering: bool,
    #[command(flatten)]
    job: JobArgs,
}

impl Triangles {
    pub fn run(self) -> Result<()> {
        let job = Job::start_plain(TRIANGLES, self.input, self.job)?;
        if self.clustering {
            let app = dgraph_apps::Clustering::new();
            let shares = job.solve(&app, |it, _| app.run(it))?;
            let mean =
                accurate_sum(shares.values().iter().copied()) / shares.values().len().max(1) as f64;
            let wrap = |shares| Column::new("clustering", Values::F64(shares));
            let mut answer = job.answer(shares, |it| app.check(&job.executor(), it), wrap)?;
            answer.json["mean_clustering"] = mean.into();
            answer.lines.insert(0, format!("the mean coefficient is {mean:.4}"));
            return job.finish(answer);
        }
        let app = dgraph_apps::Triangles::new();
        let counts = job.solve(&app, |it, _| app.run(it))?;
        let total = counts.values().iter().sum::<u64>() / 3;
        let wrap = |counts| Column::new("triangles", Values::U64(counts));
        let mut answer = job.answer(counts, |it| app.check(&job.executor(), it), wrap)?;
        answer.json["triangles"] = total.into();
        answer.lines.insert(0, format!("{} triangles", grouped(total)));
        job.finish(answer)
    }
}
