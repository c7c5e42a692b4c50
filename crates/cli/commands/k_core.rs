use dgraph_apps::{CoreNumbers, Degree, Method};
use dgraph_output::{Column, Values};

use crate::console::grouped;
use crate::failure::Result;
use crate::job::{BasicMethod, Input, Job, JobArgs};

#[derive(clap::Args)]
pub struct KCore {
    #[command(flatten)]
    input: Input,
    /// The same as -k
    #[arg(value_name = "K", conflicts_with = "k")]
    k_by_place: Option<u32>,
    /// The same as --top
    #[arg(value_name = "TOP", conflicts_with = "top")]
    top_by_place: Option<usize>,
    /// The least degree within the core [default: 5]
    #[arg(short, long)]
    k: Option<u32>,
    /// Which edges count; undirected counts distinct neighbours
    #[arg(long, default_value = "in")]
    degree: DegreeArg,
    /// Give each vertex its core number, not 1 or 0
    #[arg(long)]
    numbers: bool,
    /// [default: auto, which mostly peels]
    #[arg(long, help_heading = "Method")]
    method: Option<BasicMethod>,
    #[command(flatten)]
    job: JobArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum DegreeArg {
    In,
    Out,
    Undirected,
}

impl From<DegreeArg> for Degree {
    fn from(degree: DegreeArg) -> Self {
        match degree {
            DegreeArg::In => Self::In,
            DegreeArg::Out => Self::Out,
            DegreeArg::Undirected => Self::Undirected,
        }
    }
}

impl KCore {
    pub fn run(mut self) -> Result<()> {
        self.job.top = self.job.top.or(self.top_by_place);
        let k = self.k.or(self.k_by_place).unwrap_or(5);
        let degree = Degree::from(self.degree);
        let job = Job::start("k-core", self.input, self.job, self.method.map(Method::from), false)?;
        if let DegreeArg::Undirected = self.degree {
            job.ignore_scc_schedule();
        }
        job.foresee(13, 0);
        let (executor, mut size) = (job.executor(), 0);
        let mut answer = if self.numbers {
            let app = CoreNumbers::new().degree(degree).method(job.method);
            job.answer(
                job.solve(&app, |it, _| app.run(it))?,
                |numbers| app.check(&executor, numbers),
                |numbers| {
                    size = numbers.iter().filter(|&&number| number >= k).count();
                    Column::new("core", Values::U32(numbers))
                },
            )?
        } else {
            let app = dgraph_apps::KCore::new(k).degree(degree).method(job.method);
            job.answer(
                job.solve(&app, |it, _| app.run(it))?,
                |members| app.check(&executor, members),
                |members| {
                    size = members.iter().filter(|&&member| member).count();
                    Column::new("in_core", Values::Flags(members))
                },
            )?
        };
        (answer.json["k"], answer.json["core_size"]) = (k.into(), size.into());
        answer.lines.insert(0, format!("the {k}-core has {} vertices", grouped(size)));
        job.finish(answer)
    }
}
