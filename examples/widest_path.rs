//! The widest path from a root to each vertex: the one whose lightest edge is heaviest.
//!
//! `cargo run --release --example widest_path DIR ROOT`

use dgraph_core::{Executor, Graph, PathApp, Step, VertexId};

struct Widest(VertexId);

impl PathApp for Widest {
    type Value = f64;

    fn sources(&self) -> Vec<(VertexId, f64)> {
        vec![(self.0, f64::INFINITY)]
    }

    fn unreached(&self) -> f64 {
        0.0
    }

    fn extend(&self, width: f64, edge: Step) -> f64 {
        width.min(edge.weight())
    }

    fn cost(&self, width: f64) -> f64 {
        -width
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, dir, root] = &Vec::from_iter(std::env::args())[..] else {
        return Err("usage: widest_path DIR ROOT".into());
    };
    let graph = Graph::open(dir)?;
    let (root, started) = (graph.vertex(root)?, std::time::Instant::now());
    let widths = Executor::new(&graph).run_paths(&Widest(root))?;
    println!(
        "scanned {} edges in {:.6} s",
        widths.edges_scanned(),
        started.elapsed().as_secs_f64()
    );
    for (vertex, id) in graph.vertices()?.filter(|&(vertex, _)| widths[vertex] > 0.0).take(10) {
        println!("{id}\t{}", widths[vertex]);
    }
    Ok(())
}
