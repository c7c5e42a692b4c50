use std::io::Write;
use std::path::PathBuf;

use dgraph_apps::PageRank;
use dgraph_core::Executor;
use serde_json::json;

use crate::args::{Common, Reading, set};
use crate::failure::Result;
use crate::job::data::Data;
use crate::output::{file, screen};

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
        let output = file::open(&self.out, std::slice::from_ref(&self.data))?;
        let console = self.common.start()?;
        let data = Data::open(&self.data, &self.reading, &self.common, &console)?;
        screen::make_room(&data.graph, self.top);
        let executor = Executor::new(&data.graph).cancel_with(console.cancel.clone());
        let ranks =
            PageRank::new().run(&set(executor, console.progress(), Executor::on_progress))?;
        let report =
            dgraph_output::Report::new(&data.graph, ranks.into_run().into_values(), self.top)?;
        let named = self.data.canonicalize().unwrap_or_else(|_| self.data.clone());
        let page = report.to_html(&named.file_name().unwrap_or_default().to_string_lossy());
        output.cancel_with(console.cancel.clone()).write(|out| out.write_all(page.as_bytes()))?;
        if file::is_standard(&self.out) {
            console.ignore(&[("--json", self.common.json)], "the page takes standard output");
            return Ok(());
        }
        let tie = report.bow_tie();
        let tie =
            json!({"in": tie.upstream, "core": tie.core, "out": tie.downstream, "rest": tie.rest});
        let json = json!({"bytes": page.len(), "bow_tie": tie});
        console.outcome(&json, &format!("wrote {}\n", self.out.display()))
    }
}
