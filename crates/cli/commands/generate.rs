use std::path::PathBuf;

use dgraph_build::Generator;
use serde_json::json;

use crate::args::Common;
use crate::console::grouped;
use crate::failure::{Failure, Result, spell};
use crate::output::extension;
use crate::output::file::write_whole;

/// Extensions under which an edge list would be misread.
const OTHER_FORMATS: &str =
    "adj adjlist badj badjblk bz2 dimacs dot gr gv gz metis mtx parquet zst";

#[derive(clap::Args)]
pub struct Generate {
    family: FamilyArg,
    /// The edge list to write; `-` is standard output
    out: PathBuf,
    /// kron: there are 2^S ids [default: 21]
    #[arg(long, value_name = "S")]
    scale: Option<u32>,
    /// kron, citation: the edges for each vertex [default: 16, 8]
    #[arg(long, value_name = "D", alias = "edge-factor")]
    degree: Option<u64>,
    /// citation: the vertices [default: 3000000]
    #[arg(long, value_name = "N")]
    vertices: Option<u64>,
    /// grid: the vertices in a row [default: 2000]
    #[arg(long, value_name = "W", alias = "side")]
    width: Option<u64>,
    /// grid: the rows [default: the width]
    #[arg(long, value_name = "H")]
    height: Option<u64>,
    /// grid: the chance of each direction of each link [default: 0.8]
    #[arg(long, value_name = "P")]
    keep: Option<f64>,
    /// The same seed gives the same file
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Add a weight from 1 to 255 to each edge; the edges stay the same
    #[arg(long)]
    weighted: bool,
    #[command(flatten)]
    common: Common,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum FamilyArg {
    /// Skewed degrees and one giant SCC, like a social network; has loops and duplicates
    Kron,
    /// A deep DAG; has duplicates
    Citation,
    /// One SCC of large diameter, like a road map
    Grid,
}

impl Generate {
    pub fn run(self) -> Result<()> {
        let (generator, to_stdout) = (self.generator()?, self.out.as_os_str() == "-");
        if to_stdout && self.common.json {
            return Err(Failure::usage("--json and `-` both want standard output; name a file"));
        }
        let extension = extension(&self.out);
        if OTHER_FORMATS.split(' ').any(|it| it == extension) {
            return Err(Failure::usage(format!(
                "{} would hold a plain edge list, not .{extension}; name it .txt or .el, and \
                 convert it with `dgraph export`",
                self.out.display()
            )));
        }
        let console = self.common.start()?;
        let mut edges = 0;
        write_whole(&self.out, &console.cancel, |out| {
            edges = generator.write(out, self.weighted)?;
            Ok(())
        })?;
        match to_stdout {
            true => Ok(()),
            false => console.outcome(
                &json!({"edges": edges}),
                &format!("wrote {} edges to {}\n", grouped(edges), self.out.display()),
            ),
        }
    }

    fn generator(&self) -> Result<Generator> {
        use FamilyArg::{Citation, Grid, Kron};
        let flags = [
            ("--scale", self.scale.is_some(), self.family == Kron),
            ("--degree", self.degree.is_some(), self.family != Grid),
            ("--vertices", self.vertices.is_some(), self.family == Citation),
            ("--width", self.width.is_some(), self.family == Grid),
            ("--height", self.height.is_some(), self.family == Grid),
            ("--keep", self.keep.is_some(), self.family == Grid),
        ];
        if let Some((flag, ..)) = flags.iter().find(|&&(_, given, applies)| given && !applies) {
            return Err(Failure::usage(format!(
                "{flag} does not apply to this family; see --help"
            )));
        }
        let (width, keep) = (self.width.unwrap_or(2000), self.keep.unwrap_or(0.8));
        let generator = match self.family {
            Kron => Generator::kron(self.scale.unwrap_or(21), self.degree.unwrap_or(16)),
            Citation => {
                Generator::citation(self.vertices.unwrap_or(3_000_000), self.degree.unwrap_or(8))
            }
            Grid => Generator::grid(width, self.height.unwrap_or(width), keep),
        };
        Ok(generator.map_err(|error| Failure::Usage(spell(&error.message())))?.seed(self.seed))
    }
}
