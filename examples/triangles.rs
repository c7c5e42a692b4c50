//! The cycles of three vertices through each vertex, counted with the building blocks of a session.
//! The graph should have no duplicate edges.
//!
//! `cargo run --release --example triangles DIR`

use dgraph_core::{Error, Executor, Graph, Run, Session, Side, VertexId};

fn count(session: &Session<'_>) -> Result<Run<u64>, Error> {
    let graph = session.graph();
    let (ins, outs) = (graph.adjacency(Side::In)?, graph.adjacency(Side::Out)?);
    let mut counts = session.state(|_| 0u64)?;
    let shared = counts.shared();
    // Each triangle is found once, from its first vertex. A thread keeps one list for all its work.
    session.fold(Vec::new, |closing: &mut Vec<VertexId>, block| {
        for first in block {
            closing.clear();
            closing.extend(ins.neighbors(first).filter(|&it| it > first));
            for second in outs.neighbors(first).filter(|&it| it > first && !closing.is_empty()) {
                let closes = |it: &VertexId| *it != second && closing.binary_search(it).is_ok();
                for third in outs.neighbors(second).filter(closes) {
                    for vertex in [first, second, third] {
                        shared.update(vertex, |count| Some(count + 1));
                    }
                }
            }
        }
    })?;
    Ok(session.finish(counts))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let graph = Graph::open(std::env::args().nth(1).ok_or("usage: triangles DIR")?)?;
    let counts = Executor::new(&graph).session(count)?;
    println!("{} triangles", counts.values().iter().sum::<u64>() / 3);
    if let Some((vertex, id)) = graph.vertices()?.max_by_key(|&(vertex, _)| counts[vertex]) {
        println!("{} of them through {id}", counts[vertex]);
    }
    Ok(())
}
