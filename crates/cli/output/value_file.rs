//! Values as bare little-endian arrays in ascending id order.

use std::io::Write;
use std::path::Path;

use dgraph_apps::Bfs;
use dgraph_core::{CancelToken, Graph};

use super::file::write_whole;
use super::table::Values;
use crate::failure::{Failure, Result};

/// What the C++ DGraph writes for a vertex that BFS does not reach.
const UNREACHED_HOPS: u32 = 2_147_483_646;

pub fn write(dir: &Path, graph: &Graph, values: &Values, cancel: &CancelToken) -> Result<()> {
    let name = match values {
        Values::Ranks(_) => "pagerank_value.bin",
        Values::Hops(_) => "bfs_value.bin",
        Values::Distances(_) => "sssp_value.bin",
        Values::Members(_) | Values::CoreNumbers(_) => "k_core_value.bin",
        Values::Labels(_) => "components_value.bin",
    };
    std::fs::create_dir_all(dir).map_err(Failure::io("create the folder", dir))?;
    let (store, mut vertices) =
        (graph.store(), graph.vertices()?.map(|(vertex, _)| vertex.index()));
    write_whole(&dir.join(name), cancel, |out| {
        vertices.try_for_each(|at| match values {
            Values::Ranks(all) | Values::Distances(all) => out.write_all(&all[at].to_le_bytes()),
            Values::Hops(all) if all[at] == Bfs::UNREACHED => {
                out.write_all(&UNREACHED_HOPS.to_le_bytes())
            }
            Values::Hops(all) | Values::CoreNumbers(all) => out.write_all(&all[at].to_le_bytes()),
            Values::Members(all) => out.write_all(&[all[at].into()]),
            // A name is given as its place among the names.
            Values::Labels(all) => {
                let number = store.label(all[at].raw()).as_number();
                out.write_all(
                    &number.unwrap_or_else(|| store.rank_of(all[at].raw()).into()).to_le_bytes(),
                )
            }
        })
    })
}
