//! The DATA argument: a built folder, or a graph file or folder of parts that is built on the spot.

use std::path::Path;

use dgraph_build::{Builder, Format, Report, Temporary};
use dgraph_core::Graph;

use crate::args::{Common, Reading, set};
use crate::console::{Console, printable};
use crate::failure::{Failure, Result};

pub struct Data {
    pub graph: Graph,
}

impl Data {
    pub fn open(
        path: &Path,
        reading: &Reading,
        common: &Common,
        console: &Console,
    ) -> Result<Self> {
        if path.is_dir() && !dgraph_build::holds_parts(path) {
            let mut unused = Reading::default();
            unused.temp_dir.clone_from(&reading.temp_dir);
            if *reading != unused {
                let problem = "is built already, so the options for reading files cannot apply; give them to `dgraph build`";
                return Err(Failure::usage(format!("{} {problem}", path.display())));
            }
            let given = reading.temp_dir.is_some();
            console.ignore(&[("--temp-dir", given)], "a built graph needs no temporary files");
            return Ok(Self { graph: open_store(path, common)? });
        }
        let (graph, report) =
            reading.builder(common, console).build_files_into([path], Temporary)?;
        tell(&report, console);
        reading.warn_unheeded(report.inputs.iter().map(|it| it.format), console);
        Ok(Self::new(graph, common))
    }

    /// Puts `graph` under the user's budget.
    pub fn new(graph: Graph, common: &Common) -> Self {
        Self { graph: set(graph, common.budget(), Graph::with_memory) }
    }
}

impl Reading {
    /// A builder that keeps to the user's budget, shows progress and heeds Ctrl-C.
    pub fn builder(&self, common: &Common, console: &Console) -> Builder {
        let builder = self.settings().cancel_with(console.cancel.clone());
        set(
            set(builder, common.budget(), Builder::memory),
            console.progress(),
            Builder::on_progress,
        )
    }

    /// Warns about the options that mean nothing to files of `formats`.
    pub fn warn_unheeded(&self, formats: impl IntoIterator<Item = Format>, console: &Console) {
        let formats: Vec<_> = formats.into_iter().collect();
        console.ignore(&self.unheeded(&formats), "it does not apply to the input's format");
    }
}

/// Opens the store in `dir` under the user's budget.
pub fn open_store(dir: &Path, common: &Common) -> Result<Graph> {
    Ok(set(Graph::open(dir)?, common.budget(), Graph::with_memory))
}

/// Says what a build decided about its inputs.
pub fn tell(report: &Report, console: &Console) {
    for input in &report.inputs {
        let decisions: String =
            input.decisions.iter().map(|it| format!(", {}", printable(it))).collect();
        console.note(&format!("{}: format {}{decisions}", input.path.display(), input.format));
    }
    report
        .warning_messages
        .iter()
        .for_each(|warning| console.warn(&crate::failure::spell(warning)));
}
