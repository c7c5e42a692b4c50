//! Katz centrality: the walks that end at a vertex, each counting alpha to the power of its length.
//!
//! `cargo run --release --example katz DIR [ALPHA]`

use dgraph_core::{Executor, Graph, Side, SumApp, Vertex};

struct Katz {
    alpha: f64,
}

impl SumApp for Katz {
    fn constant(&self, _: Vertex<'_>) -> f64 {
        1.0
    }

    fn factor(&self, _: Vertex<'_>) -> f64 {
        self.alpha
    }

    fn is_weighted(&self) -> bool {
        false
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut args = std::env::args().skip(1);
    let graph = Graph::open(args.next().ok_or("usage: katz DIR [ALPHA]")?)?;
    // The sum is sure to converge while alpha is below 1 over the largest degree of either side.
    let degree = graph.max_degree(Side::In).min(graph.max_degree(Side::Out)).max(1);
    let alpha = args.next().map_or(Ok(0.85 / degree as f64), |text| text.parse())?;
    let started = std::time::Instant::now();
    let scores = Executor::new(&graph).run_sum(&Katz { alpha })?;
    println!(
        "scanned {} edges in {:.6} s",
        scores.edges_scanned(),
        started.elapsed().as_secs_f64()
    );
    let mut vertices: Vec<_> = graph.vertices()?.collect();
    vertices.sort_by(|a, b| scores[b.0].total_cmp(&scores[a.0]));
    vertices.iter().take(10).for_each(|&(vertex, id)| println!("{id}\t{}", scores[vertex]));
    Ok(())
}
