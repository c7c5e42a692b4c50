mod formats;

use std::path::PathBuf;

use dgraph_apps::{Components, KCore};
use dgraph_core::{Executor, Graph, VertexId};
use serde_json::json;

use self::formats::Format;
use super::k_core::DegreeArg;
use crate::args::{Common, Reading, memory_size};
use crate::console::{Console, grouped};
use crate::failure::{Failure, Result};
use crate::job::data::Data;
use crate::output::file::{require_folder, write_whole};
use crate::output::rows::{self, Kind, RowFormat};
use crate::output::table::Cell;
use crate::output::view::View;

#[derive(clap::Args)]
pub struct Export {
    /// A built folder, or a graph file
    #[arg(value_name = "DIR")]
    data: PathBuf,
    /// The file to write; `-` is standard output
    out: PathBuf,
    /// The format of OUT [default: by its extension]
    #[arg(long, value_name = "F")]
    format: Option<Format>,
    /// The most bytes of records in a BADJBLK block
    #[arg(long, value_name = "SIZE", default_value = "16M", value_parser = memory_size)]
    block_size: u64,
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
    /// The DAG of SCCs, each under its smallest id
    #[arg(long, group = "part")]
    condensation: bool,
    #[command(flatten)]
    common: Common,
}

impl Export {
    pub fn run(self) -> Result<()> {
        let (format, to_stdout) =
            (self.format.map_or_else(|| Format::of(&self.out), Ok)?, self.out.as_os_str() == "-");
        if to_stdout && self.common.json {
            return Err(Failure::usage("--json and `-` both want standard output; name a file"));
        }
        require_folder(&self.out)?;
        let console = self.common.start()?;
        let data = Data::open(&self.data, &Reading::default(), &self.common, &console)?;
        let mut view = self.view(&data.graph, &console)?;
        if view.weighted && !format.holds_weights() {
            console.warn("this format holds no weights, so they are left out; an edge list or Parquet keeps them");
        }
        view.first_number = format.renumbering(&view, &self.out);
        if view.first_number.is_some() && to_stdout {
            return Err(Failure::usage(
                "this format cannot hold the ids; name a file, so that their mapping can go beside it",
            ));
        }
        let (mut edges, mut mapping) = (0, None);
        write_whole(&self.out, &console.cancel, |out| {
            edges = format.write(out, &view, &self.out, self.block_size)?;
            Ok(())
        })?;
        if view.first_number.is_some() {
            mapping = Some(self.write_mapping(&data.graph, &view, &console)?.display().to_string());
        }
        let (vertices, out) = (view.vertices.len(), self.out.display());
        let text =
            format!("wrote {} vertices and {} edges to {out}\n", grouped(vertices), grouped(edges));
        match to_stdout {
            true => Ok(()),
            false => console
                .outcome(&json!({"vertices": vertices, "edges": edges, "mapping": mapping}), &text),
        }
    }

    fn view<'g>(&self, graph: &'g Graph, console: &Console) -> Result<View<'g>> {
        let executor = Executor::new(graph).cancel_with(console.cancel.clone());
        if let Some(k) = self.k_core {
            let core = KCore::new(k).degree(self.degree.into()).run(&executor)?;
            return Ok(View::part(graph, |vertex| core[vertex])?);
        }
        if !(self.largest_scc || self.largest_wcc || self.condensation) {
            return Ok(View::part(graph, |_| true)?);
        }
        let labels = if self.largest_wcc { Components::weak() } else { Components::strong() }
            .run(&executor)?;
        if self.condensation {
            return Ok(View::condensation(graph, labels.values())?);
        }
        let mut sizes = vec![0u32; graph.vertex_count()];
        labels.values().iter().for_each(|label| sizes[label.index()] += 1);
        // Of several that are largest, the one with the smallest id.
        let by_size = |vertex: &VertexId| std::cmp::Reverse(sizes[vertex.index()]);
        let largest = graph.vertices()?.map(|(vertex, _)| vertex).min_by_key(by_size);
        Ok(View::part(graph, |vertex| Some(labels[vertex]) == largest)?)
    }

    fn write_mapping(&self, graph: &Graph, view: &View<'_>, console: &Console) -> Result<PathBuf> {
        let mut path = self.out.clone().into_os_string();
        path.push(".ids.tsv");
        let (path, columns) = (
            PathBuf::from(path),
            [("index", Kind::Number), ("id", Kind::of_ids(graph.has_names()))],
        );
        write_whole(&path, &console.cancel, |out| {
            rows::write(out, RowFormat::Delimited(b'\t'), &columns, |row| {
                view.labels()
                    .zip(&view.vertices)
                    .try_for_each(|(label, &vertex)| row(&[view.id(vertex), Cell::Id(label)]))
            })
        })?;
        console.warn(&format!(
            "this format cannot hold the ids, so the vertices are renumbered; {} maps them back",
            path.display()
        ));
        Ok(path)
    }
}
