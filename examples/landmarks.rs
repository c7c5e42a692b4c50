//! An app with a wide value: the hops from eight landmarks to each vertex, all in one run.
//!
//! `cargo run --example landmarks [DIR]` reads the store in DIR, or else `examples/roads.txt`.

use std::error::Error;

use dgraph_build::Builder;
use dgraph_core::{Executor, Graph, SccDagApp, Update, Values, Vertex, VertexId};

const LANES: usize = 8;
const UNREACHED: u32 = u32::MAX;

/// One search in each lane of the value. A neighbour list is decoded once for all of them.
struct Landmarks(Vec<VertexId>);

impl SccDagApp for Landmarks {
    type Value = [u32; LANES];

    fn init(&self, vertex: Vertex<'_>) -> Self::Value {
        std::array::from_fn(
            |lane| if self.0.get(lane) == Some(&vertex.id()) { 0 } else { UNREACHED },
        )
    }

    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, Self::Value>) -> Update<Self::Value> {
        let old = values.get(vertex.id());
        let new = vertex.in_neighbors().fold(old, |best, from| {
            let hops = values.get(from);
            std::array::from_fn(|lane| best[lane].min(hops[lane].saturating_add(1)))
        });
        Update::new(new, new == old)
    }

    fn settles_in_one_update(&self) -> bool {
        true
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let scratch = tempfile::tempdir()?;
    let graph = match std::env::args_os().nth(1) {
        Some(dir) => Graph::open(dir)?,
        None => {
            let roads = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/roads.txt");
            Builder::new().build_files([roads], scratch.path())?;
            Graph::open(scratch.path())?
        }
    };

    // The landmarks are spread evenly over the ids.
    let step = graph.vertex_count().div_ceil(LANES).max(1);
    let (landmarks, ids): (Vec<_>, Vec<_>) = graph.vertices()?.step_by(step).unzip();
    let run = Executor::new(&graph).run(&Landmarks(landmarks))?;

    let header: Vec<_> = ids.iter().map(|id| format!("from_{id}")).collect();
    println!("id\t{}", header.join("\t"));
    let show = |hops: u32| if hops == UNREACHED { "inf".to_owned() } else { hops.to_string() };
    for (vertex, id) in graph.vertices()? {
        println!("{id}\t{}", run[vertex].map(show)[..ids.len()].join("\t"));
    }
    Ok(())
}
