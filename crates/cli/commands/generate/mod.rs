mod families;

use std::io::Write;
use std::path::PathBuf;

use fastrand::Rng;
use rayon::prelude::*;
use serde_json::json;

use self::families::Family;
use crate::args::Common;
use crate::console::grouped;
use crate::failure::{Failure, Result};
use crate::output::extension;
use crate::output::file::write_whole;

/// About the edges that a thread makes at a time.
const BLOCK_EDGES: u64 = 1 << 15;
/// Extensions under which an edge list would be misread.
const OTHER_FORMATS: &str =
    "adj adjlist badj badjblk bz2 dimacs dot gr gv gz metis mtx parquet zst";

#[derive(clap::Args)]
pub struct Generate {
    family: FamilyArg,
    /// The edge list to write; `-` is standard output
    out: PathBuf,
    /// kron: there are 2^S ids [default: 21]
    #[arg(long, value_name = "S", value_parser = clap::value_parser!(u32).range(1..=40))]
    scale: Option<u32>,
    /// kron, citation: the edges for each vertex [default: 16, 8]
    #[arg(long, value_name = "D", alias = "edge-factor", value_parser = clap::value_parser!(u64).range(1..=1 << 20))]
    degree: Option<u64>,
    /// citation: the vertices [default: 3000000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=1 << 40))]
    vertices: Option<u64>,
    /// grid: the vertices in a row [default: 2000]
    #[arg(long, value_name = "W", alias = "side", value_parser = clap::value_parser!(u64).range(1..=1 << 30))]
    width: Option<u64>,
    /// grid: the rows [default: the width]
    #[arg(long, value_name = "H", value_parser = clap::value_parser!(u64).range(1..=1 << 30))]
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
        let (family, to_stdout) = (self.family()?, self.out.as_os_str() == "-");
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
        let (units, edges_per_unit) = family.size();
        let per_block = (BLOCK_EDGES / edges_per_unit).max(1);
        let (blocks, per_round) =
            (units.div_ceil(per_block), 2 * rayon::current_num_threads() as u64);
        let make =
            |block: u64| self.block(&family, block * per_block..units.min((block + 1) * per_block));
        let mut edges = 0;
        write_whole(&self.out, &console.cancel, |out| {
            let mut made: Vec<(Vec<u8>, u64)> = Vec::new();
            for round in 0..=blocks.div_ceil(per_round) {
                let next = round * per_round..blocks.min((round + 1) * per_round);
                let (written, next) = rayon::join(
                    || made.iter().try_for_each(|(text, _)| out.write_all(text)),
                    || next.into_par_iter().map(make).collect(),
                );
                written?;
                made = next;
                edges += made.iter().map(|(_, count)| count).sum::<u64>();
            }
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

    fn family(&self) -> Result<Family> {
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
        Ok(match self.family {
            Kron => {
                Family::Kron { scale: self.scale.unwrap_or(21), degree: self.degree.unwrap_or(16) }
            }
            Citation => Family::Citation {
                vertices: self.vertices.unwrap_or(3_000_000),
                degree: self.degree.unwrap_or(8),
            },
            Grid if (0.0..=1.0).contains(&keep) => {
                Family::Grid { width, height: self.height.unwrap_or(width), keep }
            }
            Grid => return Err(Failure::usage("--keep must be from 0 to 1")),
        })
    }

    /// The lines of `units`, and how many there are.
    fn block(&self, family: &Family, units: std::ops::Range<u64>) -> (Vec<u8>, u64) {
        let mut rng =
            Rng::with_seed(Rng::with_seed(Rng::with_seed(self.seed).u64(..) ^ units.start).u64(..));
        let (mut weights, mut digits) = (rng.fork(), itoa::Buffer::new());
        let (mut text, mut count) = (Vec::with_capacity(20 * BLOCK_EDGES as usize), 0);
        for unit in units {
            family.edges(unit, self.seed, &mut rng, |from, to| {
                for number in
                    [from, to].into_iter().chain(self.weighted.then(|| weights.u64(1..=255)))
                {
                    text.extend_from_slice(digits.format(number).as_bytes());
                    text.push(b' ');
                }
                text.pop();
                text.push(b'\n');
                count += 1;
            });
        }
        (text, count)
    }
}
