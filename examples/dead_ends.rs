//! An app that flows backward: how far each vertex is from a dead end, a vertex with no way out.
//!
//! `cargo run --example dead_ends [DIR]` reads the store in DIR, or else `examples/roads.txt`.

use std::error::Error;

use dgraph_build::Builder;
use dgraph_core::{Executor, Flow, Graph, SccDagApp, Update, Values, Vertex};

/// The weight of the lightest path to a dead end.
struct ToDeadEnd;

impl SccDagApp for ToDeadEnd {
    type Value = f64;

    fn init(&self, vertex: Vertex<'_>) -> f64 {
        if vertex.out_degree() == 0 { 0.0 } else { f64::INFINITY }
    }

    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, f64>) -> Update<f64> {
        let old = values.get(vertex.id());
        let ways_out = vertex.out_edges().map(|(to, weight)| weight + values.get(to));
        let new = ways_out.fold(old, f64::min);
        Update::new(new, new == old)
    }

    // The answer depends on what lies ahead, so the last level is solved first.
    fn flow(&self) -> Flow {
        Flow::Backward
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

    // Distances that still fall after this many sweeps are going round a negative cycle.
    let sweeps = 2 * graph.vertex_count() as u64 + 2;
    let run = Executor::new(&graph).max_iterations(sweeps).run(&ToDeadEnd)?;
    if !run.converged() {
        return Err("a negative cycle leads to a dead end".into());
    }
    println!("id\tto_dead_end");
    for (vertex, id) in graph.vertices()? {
        println!("{id}\t{}", run[vertex]);
    }
    Ok(())
}
