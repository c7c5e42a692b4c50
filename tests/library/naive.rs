//! The definitions, computed as plainly as possible from a list of edges.

use std::collections::BTreeSet;

use dgraph_apps::Degree;
use dgraph_core::Flow;
use petgraph::graph::DiGraph;

use crate::graphs::{Edge, Shape};

/// Power steps from the uniform vector. The `teleport` weights need not sum to 1.
pub fn pagerank(shape: &Shape, damping: f64, teleport: &[f64], steps: usize) -> Vec<f64> {
    let (n, total) = (shape.len(), teleport.iter().sum::<f64>());
    let mut out = vec![0.0; n];
    shape.edges.iter().for_each(|&(from, _, weight)| out[from] += weight);
    let mut ranks = vec![1.0 / n as f64; n];
    for _ in 0..steps {
        let dangling: f64 = (0..n).filter(|&it| out[it] == 0.0).map(|it| ranks[it]).sum();
        let jump = 1.0 - damping + damping * dangling;
        let mut next: Vec<_> = teleport.iter().map(|it| jump * it / total).collect();
        for &(from, to, weight) in shape.edges.iter().filter(|it| it.2 > 0.0) {
            next[to] += damping * ranks[from] * weight / out[from];
        }
        ranks = next;
    }
    ranks
}

/// Bellman-Ford. `None` if the root reaches a negative cycle.
pub fn distances(shape: &Shape, root: usize) -> Option<Vec<f64>> {
    let mut distances = vec![f64::INFINITY; shape.len()];
    distances[root] = 0.0;
    for _ in 0..=shape.len() {
        let before = distances.clone();
        for &(from, to, weight) in &shape.edges {
            distances[to] = distances[to].min(distances[from] + weight);
        }
        if before == distances {
            return Some(distances);
        }
    }
    None
}

/// From each vertex to each.
pub fn all_distances(shape: &Shape) -> Vec<Vec<f64>> {
    (0..shape.len()).map(|root| distances(shape, root).unwrap()).collect()
}

/// The smallest parent on a shortest path of fewest edges.
pub fn parents(shape: &Shape, root: usize, distance: &[f64]) -> Vec<Option<usize>> {
    let mut tight = shape.clone();
    tight.edges.retain(|&(u, v, weight)| distance[u] + weight == distance[v]);
    let hops = distances(&tight.weigh(|_, _| 1.0), root).unwrap();
    let mut parents = vec![None; shape.len()];
    for &(from, to, _) in &tight.edges {
        if hops[from].is_finite() && hops[from] + 1.0 == hops[to] {
            parents[to] = Some(from.min(parents[to].unwrap_or(from)));
        }
    }
    parents
}

pub fn core_numbers(shape: &Shape, degree: Degree) -> Vec<u32> {
    let ends = shape.edges.iter().map(|it| (it.0, it.1));
    let supports: Vec<_> = match degree {
        Degree::In => ends.collect(),
        Degree::Out => ends.map(|(u, v)| (v, u)).collect(),
        _ => {
            let both = ends.filter(|(u, v)| u != v).flat_map(|(u, v)| [(u, v), (v, u)]);
            both.collect::<BTreeSet<_>>().into_iter().collect()
        }
    };
    // A vertex with number k is in the k-core; each round of removals is recounted from scratch.
    let (mut numbers, mut k) = (vec![0; shape.len()], 0);
    while numbers.contains(&k) {
        numbers.iter_mut().filter(|it| **it == k).for_each(|it| *it += 1);
        k += 1;
        loop {
            let mut count = vec![0; shape.len()];
            supports.iter().for_each(|&(u, v)| count[v] += u32::from(numbers[u] == k));
            let weak: Vec<_> =
                (0..count.len()).filter(|&v| numbers[v] == k && count[v] < k).collect();
            if weak.is_empty() {
                break;
            }
            weak.into_iter().for_each(|it| numbers[it] -= 1);
        }
    }
    numbers
}

/// Gives the target of each edge what `better` makes of its source's value, the weight and its own
/// value, until none changes.
pub fn best<T: Copy>(
    edges: &[Edge],
    mut values: Vec<T>,
    better: impl Fn(T, f64, T) -> Option<T>,
) -> Vec<T> {
    let mut improve =
        |&(u, v, weight): &Edge| better(values[u], weight, values[v]).map(|new| values[v] = new);
    while edges.iter().filter_map(&mut improve).count() > 0 {}
    values
}

/// Lowers `values` along `edges`, each adding its weight, until none changes.
pub fn least(values: Vec<i64>, edges: &[Edge]) -> Vec<i64> {
    best(edges, values, |value, step, old| Some(value + step as i64).filter(|&it| it < old))
}

/// The smallest vertex from which `flow` reaches each one.
pub fn least_reaching(shape: &Shape, flow: Flow) -> Vec<usize> {
    best(&shape.along(flow), (0..shape.len()).collect(), |it, _, old| (it < old).then_some(it))
}

/// The x with x[v] = constants[v] + the sum of gain * x[u] over all `(u, v, gain)`, by Gaussian
/// elimination.
pub fn solve(gains: impl Iterator<Item = Edge>, constants: Vec<f64>) -> Vec<f64> {
    let n = constants.len();
    let row =
        |(v, constant)| (0..n).map(|u| f64::from(u8::from(u == v))).chain([constant]).collect();
    let mut rows: Vec<Vec<f64>> = constants.into_iter().enumerate().map(row).collect();
    gains.for_each(|(u, v, gain)| rows[v][u] -= gain);
    for at in 0..n {
        let largest = (at..n).max_by(|&a, &b| rows[a][at].abs().total_cmp(&rows[b][at].abs()));
        rows.swap(at, largest.unwrap());
        let pivot: Vec<_> = rows[at].iter().map(|it| it / rows[at][at]).collect();
        for row in &mut rows {
            let times = row[at];
            row.iter_mut().zip(&pivot).for_each(|(it, pivot)| *it -= times * pivot);
        }
        rows[at] = pivot;
    }
    rows.iter().map(|row| row[n]).collect()
}

/// The smallest member of each vertex's SCC, according to petgraph.
pub fn sccs(shape: &Shape) -> Vec<usize> {
    let mut graph = DiGraph::<(), ()>::new();
    let nodes: Vec<_> = (0..shape.len()).map(|_| graph.add_node(())).collect();
    graph.extend_with_edges(shape.edges.iter().map(|it| (nodes[it.0], nodes[it.1])));
    let mut labels = vec![0; shape.len()];
    for scc in petgraph::algo::kosaraju_scc(&graph) {
        let least = scc.iter().min().unwrap().index();
        scc.iter().for_each(|it| labels[it.index()] = least);
    }
    labels
}
