use std::path::PathBuf;

use dgraph_apps::{Components, KCore};
use dgraph_core::{Executor, Graph};
use dgraph_output::{Column, GraphFormat, Values};
use serde_json::json;

use super::k_core::DegreeArg;
use crate::args::{Common, Reading, memory_size, set};
use crate::console::{Console, grouped};
use crate::failure::{Failure, Result, spell};
use crate::job::data::Data;
use crate::output::file;

#[derive(clap::Args)]
// Here `--format` is the output's.
#[command(mut_arg("format", |arg| arg.long("input-format").visible_alias(None)))]
pub struct Export {
    /// A built folder, or a graph file
    #[arg(value_name = "DIR")]
    data: PathBuf,
    /// The file to write; `-` is standard output
    out: PathBuf,
    /// The format of OUT [default: by its extension]
    #[arg(long = "format", value_name = "F")]
    out_format: Option<FormatArg>,
    /// The most bytes of records in a BADJBLK block [default: 16M]
    #[arg(long, value_name = "SIZE", value_parser = memory_size)]
    block_size: Option<u64>,
    /// Only the largest strongly connected component
    #[arg(long, group = "part")]
    largest_scc: bool,
    /// Only the largest weakly connected component
    #[arg(long, group = "part")]
    largest_wcc: bool,
    /// Only the K-core
    #[arg(long, value_name = "K", group = "part")]
    k_core: Option<u32>,
    /// Which edges count for --k-core
    #[arg(long, default_value = "in", requires = "k_core")]
    degree: DegreeArg,
    /// Only the ids listed in FILE, such as a table written with --reached
    #[arg(long, value_name = "FILE", group = "part")]
    vertices: Option<PathBuf>,
    /// The DAG of SCCs, each under its smallest id
    #[arg(long, group = "part")]
    condensation: bool,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    common: Common,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum FormatArg {
    Edges,
    Adj,
    Dot,
    Graphml,
    Mtx,
    Parquet,
    Badj,
    Badjblk,
}

impl Export {
    pub fn run(self) -> Result<()> {
        let (format, to_stdout) = (self.format()?, file::is_standard(&self.out));
        if to_stdout && self.common.json {
            return Err(Failure::usage("--json and `-` both want standard output; name a file"));
        }
        let inputs: Vec<_> = self.vertices.iter().chain([&self.data]).cloned().collect();
        let output = file::open(&self.out, &inputs)?;
        let console = self.common.start()?;
        let has_no_blocks = self.block_size.is_some() && format != GraphFormat::BadjBlk;
        console.ignore(&[("--block-size", has_no_blocks)], "only BADJBLK has blocks");
        let data =
            Data::open(&self.data, &self.reading, &self.common, &console).map_err(respell)?;
        let part = self.part(&data.graph, &console)?;
        let written = set(part, self.block_size, dgraph_output::Export::block_size)
            .write(format, output.cancel_with(console.cancel.clone()))?;
        written.warnings.iter().for_each(|warning| console.warn(&spell(warning)));
        if to_stdout {
            return Ok(());
        }
        let (vertices, edges, out) = (written.vertices, written.edges, self.out.display());
        let mapping = written.mapping.map(|path| path.display().to_string());
        console.outcome(
            &json!({"vertices": vertices, "edges": edges, "mapping": mapping}),
            &format!(
                "wrote {} vertices and {} edges to {out}\n",
                grouped(vertices),
                grouped(edges)
            ),
        )
    }

    fn format(&self) -> Result<GraphFormat> {
        Ok(match self.out_format {
            None => GraphFormat::of(&self.out)?,
            Some(FormatArg::Edges) => GraphFormat::Edges,
            Some(FormatArg::Adj) => GraphFormat::Adjacency,
            Some(FormatArg::Dot) => GraphFormat::Dot,
            Some(FormatArg::Graphml) => GraphFormat::GraphMl,
            Some(FormatArg::Mtx) => GraphFormat::MatrixMarket,
            Some(FormatArg::Parquet) => GraphFormat::Parquet,
            Some(FormatArg::Badj) => GraphFormat::Badj,
            Some(FormatArg::Badjblk) => GraphFormat::BadjBlk,
        })
    }

    fn part<'g>(&self, graph: &'g Graph, console: &Console) -> Result<dgraph_output::Export<'g>> {
        use dgraph_output::Export;
        let executor = Executor::new(graph).cancel_with(console.cancel.clone());
        Ok(if let Some(k) = self.k_core {
            let core = KCore::new(k).degree(self.degree.into()).run(&executor)?;
            Export::subgraph(graph, |vertex| core[vertex])?
        } else if self.largest_scc || self.largest_wcc {
            let app = if self.largest_wcc { Components::weak() } else { Components::strong() };
            let labels = app.run(&executor)?;
            let column = Column::new("component", Values::Vertices(labels.values().to_vec()));
            let largest = column.top(graph, 1)?.first().map(|&(label, _)| label);
            drop(column);
            Export::subgraph(graph, |vertex| Some(labels[vertex]) == largest)?
        } else if let Some(path) = &self.vertices {
            let mut kept = dgraph_build::read_vertices(graph, path)?;
            kept.sort_unstable();
            Export::subgraph(graph, |vertex| kept.binary_search(&vertex).is_ok())?
        } else if self.condensation {
            Export::condensation(graph)?
        } else {
            Export::new(graph)?
        })
    }
}

/// A reader's remedy means the format of the input.
fn respell(failure: Failure) -> Failure {
    match failure {
        Failure::Error(text) => Failure::Error(text.replace(" --format", " --input-format")),
        other => other,
    }
}
