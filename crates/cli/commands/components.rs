use dgraph_apps::Method;
use dgraph_output::{Column, Values};

use crate::console::grouped;
use crate::failure::Result;
use crate::job::{Input, Job, JobArgs};

#[derive(clap::Args)]
pub struct Components {
    #[command(flatten)]
    input: Input,
    /// Find the strong components, not the weak ones
    #[arg(long)]
    strong: bool,
    /// Read a BADJ, BADJBLK or GraphAr file on every pass, and build no store
    #[arg(long)]
    stream: bool,
    /// [default: auto, which is union-find]
    #[arg(long, help_heading = "Method")]
    method: Option<MethodArg>,
    #[command(flatten)]
    job: JobArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum MethodArg {
    #[value(alias = "union-find")]
    Auto,
    #[value(alias = "vertex")]
    LabelPropagation,
}

impl Components {
    pub fn run(mut self) -> Result<()> {
        let method = self.method.map(|method| match method {
            MethodArg::Auto => Method::Auto,
            MethodArg::LabelPropagation => Method::Vertex,
        });
        self.input.stream = self.stream;
        let job = Job::start("components", self.input, self.job, method, false)?;
        if !self.strong {
            job.ignore_scc_schedule();
        }
        let app = if self.strong {
            dgraph_apps::Components::strong()
        } else {
            dgraph_apps::Components::weak()
        };
        let (app, executor) = (app.method(job.method), job.executor());
        job.foresee(9, 8);
        let mut count = 0;
        let mut answer = job.answer(
            job.solve(&app, |executor, edges| {
                edges.map_or_else(|| app.run(executor), |it| app.run_streamed(executor, it))
            })?,
            |labels| app.check(&executor, labels),
            |labels| {
                count = labels
                    .iter()
                    .enumerate()
                    .filter(|(vertex, label)| label.index() == *vertex)
                    .count();
                Column::new("component", Values::Vertices(labels))
            },
        )?;
        answer.json["components"] = count.into();
        answer.lines.insert(
            0,
            format!(
                "{} {} components",
                grouped(count),
                if self.strong { "strong" } else { "weak" }
            ),
        );
        job.finish(answer)
    }
}
