use std::path::PathBuf;

use dgraph_core::Graph;
use serde_json::{Value, json};

use crate::args::{Common, Reading};
use crate::console::grouped;
use crate::failure::Result;
use crate::job::data::{Data, open_store};

#[derive(clap::Args)]
pub struct Info {
    /// A built folder, or a graph file
    #[arg(value_name = "DIR")]
    data: PathBuf,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    common: Common,
}

impl Info {
    pub fn run(self) -> Result<()> {
        let console = self.common.start()?;
        let (json, text) =
            describe(&Data::open(&self.data, &self.reading, &self.common, &console)?.graph);
        console.outcome(&json, &text)
    }
}

#[derive(clap::Args)]
pub struct Verify {
    /// A built folder
    dir: PathBuf,
    #[command(flatten)]
    common: Common,
}

impl Verify {
    pub fn run(self) -> Result<()> {
        let console = self.common.start()?;
        let graph = open_store(&self.dir, &self.common)?;
        graph.verify()?;
        let (mut json, bytes) = (describe(&graph).0, grouped(graph.store_bytes()));
        json["ok"] = true.into();
        console.outcome(
            &json,
            &format!("{} is sound: all {bytes} bytes checked\n", self.dir.display()),
        )
    }
}

/// The counts of `graph`, as JSON and as text.
pub fn describe(graph: &Graph) -> (Value, String) {
    let counts = [
        ("vertices", "vertices", graph.vertex_count() as u64),
        ("edges", "edges", graph.edge_count()),
        ("self_loops", "self-loops", graph.self_loop_count()),
        ("duplicate_edges", "duplicate edges", graph.duplicate_edge_count()),
        ("sccs", "SCCs", graph.scc_count() as u64),
        ("largest_scc", "largest SCC", graph.largest_scc() as u64),
        ("levels", "levels", graph.level_count() as u64),
        ("bytes", "bytes", graph.store_bytes()),
    ];
    let (mut json, mut text) = (json!({}), String::new());
    for (key, name, count) in counts {
        json[key] = count.into();
        text += &format!("{name:16} {}\n", grouped(count));
    }
    let ids = if graph.has_names() { "name" } else { "int" };
    (json["ids"], json["weighted"]) = (ids.into(), graph.is_weighted().into());
    text += &format!(
        "{:16} {ids}\n{:16} {}\n",
        "ids",
        "weighted",
        if graph.is_weighted() { "yes" } else { "no" }
    );
    (json, text)
}
