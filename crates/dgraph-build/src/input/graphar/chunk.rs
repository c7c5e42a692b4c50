//! Opening the data files of a graph: chunks of any type, and counts.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;

use serde::Deserialize;

use super::text;
use crate::input::parquet::rows::{Rows, position};
use crate::input::parquet::table::Table;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FileType {
    Parquet,
    Csv,
    Json,
    Orc,
}

impl FileType {
    pub fn name(self) -> &'static str {
        match self {
            Self::Parquet => "Parquet",
            Self::Csv => "CSV",
            Self::Json => "JSON",
            Self::Orc => "ORC",
        }
    }

    /// The columns `wanted` of the chunk at `path`, and the size of its file.
    pub fn open(self, path: &Path, wanted: &[&str]) -> Result<(Rows, u64)> {
        self.open_with(path, wanted, false)
    }

    /// The same for one column that may hold nulls.
    pub fn open_nullable(self, path: &Path, wanted: &str) -> Result<(Rows, u64)> {
        self.open_with(path, &[wanted], true)
    }

    fn open_with(self, path: &Path, wanted: &[&str], nullable: bool) -> Result<(Rows, u64)> {
        let file = File::open(path).map_err(Error::io("open", path))?;
        let size = file.metadata().map_err(Error::io("open", path))?.len();
        let names: Vec<String> = wanted.iter().map(|&name| name.to_owned()).collect();
        let batches = match self {
            Self::Parquet => {
                let table = Table::open(file, path)?;
                let picked = wanted.iter().map(|name| position(path, &table.names, name));
                let picked = picked.collect::<Result<Vec<_>>>()?;
                return Ok((table.rows(&picked)?, size));
            }
            Self::Csv => text::csv(file, path, &names, nullable)?,
            Self::Json => text::json(file, path, &names),
            #[cfg(feature = "orc")]
            Self::Orc => super::orc::open(file, path, &names)?,
            #[cfg(not(feature = "orc"))]
            Self::Orc => {
                let problem =
                    "ORC chunks need the cargo feature `orc`; build DGraph with `--features orc`";
                return Err(Error::input(path, problem));
            }
        };
        Ok((Rows::new(path, names, batches), size))
    }
}

/// The number in a `vertex_count` or `edge_count` file, if there is such a file.
pub fn count(path: &Path) -> Result<Option<u64>> {
    let mut bytes = Vec::new();
    match File::open(path).and_then(|file| file.take(9).read_to_end(&mut bytes)) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        outcome => outcome.map_err(Error::io("read", path))?,
    };
    match bytes.try_into().map(i64::from_le_bytes) {
        Ok(count @ 0..) => Ok(Some(count as u64)),
        _ => Err(Error::input(path, "this is no count of 8 bytes; get a whole copy of the graph")),
    }
}

/// How many files in `dir` are named `chunk<number>`. A folder that is missing has none.
pub fn chunks_in(dir: &Path) -> Result<u64> {
    let mut entries = match dir.read_dir() {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(0),
        outcome => outcome.map_err(Error::io("list", dir))?,
    };
    entries.try_fold(0, |count, entry| {
        let name = entry.map_err(Error::io("list", dir))?.file_name();
        let number = name.to_str().and_then(|name| name.strip_prefix("chunk")?.parse::<u64>().ok());
        Ok(count + u64::from(number.is_some()))
    })
}
