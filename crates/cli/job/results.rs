//! The files that an algorithm's values go to.

use std::path::{Path, PathBuf};

use dgraph_core::Graph;
use dgraph_output::{Table, TableFormat};

use crate::console::Console;
use crate::failure::{Failure, Result, spell};
use crate::output::file;

pub struct ResultFiles {
    /// That of `--output`.
    table: Option<(PathBuf, TableFormat)>,
    /// The one in VALUE_DIR.
    array: Option<PathBuf>,
    inputs: Vec<PathBuf>,
}

impl ResultFiles {
    /// Fails now if a file could not be written after the work.
    pub fn new(
        command: &str,
        output: Option<&Path>,
        value_dir: Option<&Path>,
        inputs: Vec<PathBuf>,
    ) -> Result<Self> {
        let format = output.map(TableFormat::of).transpose()?;
        let array = value_dir.map(|dir| dir.join(command.replace('-', "_") + "_value.bin"));
        // VALUE_DIR is made when there are values for it.
        for path in output.into_iter().chain(array.as_deref().filter(|it| it.exists())) {
            file::open(path, &inputs)?;
        }
        Ok(Self { table: output.map(Path::to_owned).zip(format), array, inputs })
    }

    pub fn need_edges(&self) -> bool {
        matches!(self.table, Some((_, TableFormat::Dot | TableFormat::GraphMl)))
    }

    pub fn take_stdout(&self) -> bool {
        self.table.as_ref().is_some_and(|(path, _)| file::is_standard(path))
    }

    pub fn write(&self, graph: &Graph, table: &Table, console: &Console) -> Result<()> {
        let open =
            |path| file::open(path, &self.inputs).map(|it| it.cancel_with(console.cancel.clone()));
        if let Some(path) = &self.array {
            let dir = path.parent().unwrap_or(path);
            std::fs::create_dir_all(dir).map_err(Failure::io("create the folder", dir))?;
            table.main().write_array(graph, open(path)?)?;
        }
        if let Some((path, format)) = &self.table {
            table
                .write(graph, *format, open(path)?)?
                .iter()
                .for_each(|it| console.warn(&spell(it)));
        }
        Ok(())
    }
}
