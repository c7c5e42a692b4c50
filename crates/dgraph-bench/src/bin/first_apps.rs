//! The apps of the first release, which give the engine no hint. They must stay as they are: the
//! benchmark compiles this file against two versions of `dgraph-core`, to see what an app gains
//! without a change.
//!
//! `first_apps APP DIR ROOT` prints the seconds of one run, and a digest of its values.

use std::hint::black_box;
use std::time::Instant;

use dgraph_core::{
    Executor, Flow, Graph, Result, Run, SccDagApp, Update, Values, Vertex, VertexId,
};

struct Depth(VertexId);

impl SccDagApp for Depth {
    type Value = u32;

    fn init(&self, vertex: Vertex<'_>) -> u32 {
        if vertex.id() == self.0 { 0 } else { u32::MAX }
    }

    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, u32>) -> Update<u32> {
        let current = values.get(vertex.id());
        let nearest = vertex.in_neighbors().map(|from| values.get(from)).min();
        let next = nearest.map_or(current, |depth| current.min(depth.saturating_add(1)));
        Update::new(next, next == current)
    }
}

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

    fn flow(&self) -> Flow {
        Flow::Backward
    }

    fn settles_in_one_update(&self) -> bool {
        true
    }
}

const LANES: usize = 8;

struct Landmarks(Vec<VertexId>);

impl SccDagApp for Landmarks {
    type Value = [u32; LANES];

    fn init(&self, vertex: Vertex<'_>) -> Self::Value {
        std::array::from_fn(
            |lane| if self.0.get(lane) == Some(&vertex.id()) { 0 } else { u32::MAX },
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

/// PageRank. A vertex holds its rank over its out-degree.
struct Rank {
    damping: f64,
    teleport: f64,
    weighted: bool,
    relative: f64,
    absolute: f64,
}

impl SccDagApp for Rank {
    type Value = f64;

    fn init(&self, vertex: Vertex<'_>) -> f64 {
        self.teleport / vertex.out_degree().max(1) as f64
    }

    #[inline(always)]
    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, f64>) -> Update<f64> {
        let inflow: f64 = match self.weighted {
            true => vertex.in_edges().map(|(u, weight)| weight * values.get(u)).sum(),
            false => vertex.in_neighbors().map(|u| values.get(u)).sum(),
        };
        let rank = (1.0 - self.damping) * self.teleport + self.damping * inflow;
        let divisor = f64::from(vertex.out_degree().max(1) as u32);
        let change = (rank - values.get(vertex.id()) * divisor).abs();
        Update::new(rank / divisor, change <= self.relative * rank + self.absolute)
    }

    fn settles_in_one_update(&self) -> bool {
        true
    }
}

struct Distance(VertexId);

impl SccDagApp for Distance {
    type Value = f64;

    fn init(&self, vertex: Vertex<'_>) -> f64 {
        if vertex.id() == self.0 { 0.0 } else { f64::INFINITY }
    }

    #[inline(always)]
    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, f64>) -> Update<f64> {
        let old = values.get(vertex.id());
        let offers = vertex.in_edges().map(|(u, cost)| values.get(u) + cost);
        let new = offers.fold(old, |best, offer| if offer < best { offer } else { best });
        Update::new(new, new == old)
    }

    fn settles_in_one_update(&self) -> bool {
        true
    }
}

/// Label propagation. The benchmark's ids count from 0, so each is its own place among them.
struct LeastId;

impl SccDagApp for LeastId {
    type Value = u32;

    fn init(&self, vertex: Vertex<'_>) -> u32 {
        vertex.label().as_number().unwrap_or(0) as u32
    }

    #[inline]
    fn update(&self, vertex: Vertex<'_>, values: &Values<'_, u32>) -> Update<u32> {
        let old = values.get(vertex.id());
        let around = vertex.in_neighbors().chain(vertex.out_neighbors());
        let new = around.map(|u| values.get(u)).fold(old, u32::min);
        Update::new(new, new == old)
    }

    fn flow(&self) -> Flow {
        Flow::Both
    }
}

fn time<A: SccDagApp>(executor: Executor<'_>, app: A, digest: fn(A::Value) -> f64) -> Result<()> {
    let started = Instant::now();
    let run: Run<A::Value> = executor.run(&app)?;
    let (seconds, edges) = (started.elapsed().as_secs_f64(), run.edges_scanned());
    let digest: f64 = run.values().iter().map(|&it| digest(it)).map(|it| it.min(1e9)).sum();
    println!(r#"{{"seconds":{seconds},"edges_scanned":{edges},"digest":{digest:e}}}"#);
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, app, dir, root] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: first_apps APP DIR ROOT".into());
    };
    let graph = Graph::open(dir)?;
    let (root, count, executor) =
        (graph.vertex(root)?, graph.vertex_count(), Executor::new(&graph));
    Ok(match &**app {
        "depth" => time(executor, Depth(root), f64::from),
        "dead_ends" => time(executor.max_iterations(2 * count as u64 + 2), ToDeadEnd, |it| it),
        "landmarks" => {
            let spaced = graph.vertices()?.step_by(count.div_ceil(LANES));
            let app = Landmarks(spaced.map(|(vertex, _)| vertex).collect());
            time(executor, app, |hops| hops.map(|it| f64::from(it.min(1 << 20))).iter().sum())
        }
        "pagerank" => {
            // The change of a last sweep that proves an error below 1e-6.
            let (damping, weighted) = black_box((0.85, false));
            let (part, teleport) = (1e-6 * (1.0 - damping) / (2.0 * damping), 1.0 / count as f64);
            let (relative, absolute) = (0.9 * part, 0.1 * part * (1.0 - damping) * teleport);
            time(executor, Rank { damping, teleport, weighted, relative, absolute }, |it| it)
        }
        "sssp" => time(executor, Distance(root), |it| it),
        "labels" => time(executor, LeastId, f64::from),
        other => return Err(format!("no app is named {other}").into()),
    }?)
}
