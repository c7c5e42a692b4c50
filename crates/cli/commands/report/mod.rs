//! `dgraph report`: `survey` measures the graph, `figures` draws it, and `page` puts it together.

mod figures;
mod page;
mod survey;

use std::io::Write;
use std::path::PathBuf;

use dgraph_core::Executor;
use serde_json::json;

use self::survey::Survey;
use crate::args::{Common, Reading, set};
use crate::failure::Result;
use crate::job::data::Data;
use crate::output::file::{require_folder, write_whole};
use crate::output::screen;

#[derive(clap::Args)]
pub struct Report {
    /// A built folder, or a graph file
    #[arg(value_name = "DIR")]
    data: PathBuf,
    /// The page to write
    #[arg(value_name = "OUT.html")]
    out: PathBuf,
    /// How many of the top vertices to list
    #[arg(long, value_name = "N", default_value_t = 10)]
    top: usize,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    common: Common,
}

impl Report {
    pub fn run(self) -> Result<()> {
        require_folder(&self.out)?;
        let console = self.common.start()?;
        let data = Data::open(&self.data, &self.reading, &self.common, &console)?;
        screen::make_room(&data.graph, self.top)?;
        let executor = Executor::new(&data.graph).cancel_with(console.cancel.clone());
        let survey =
            Survey::take(&set(executor, console.progress(), Executor::on_progress), self.top)?;
        let named = self.data.canonicalize().unwrap_or_else(|_| self.data.clone());
        let page = page::render(
            &named.file_name().unwrap_or_default().to_string_lossy(),
            &data.graph,
            &survey,
        );
        write_whole(&self.out, &console.cancel, |out| out.write_all(page.as_bytes()))?;
        let [upstream, core, downstream, rest] = survey.bow_tie;
        let json = json!({"bytes": page.len(), "bow_tie": {"in": upstream, "core": core, "out": downstream, "rest": rest}});
        match self.out.as_os_str() == "-" {
            true => Ok(()),
            false => console.outcome(&json, &format!("wrote {}\n", self.out.display())),
        }
    }
}
