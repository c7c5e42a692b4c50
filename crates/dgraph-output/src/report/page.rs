//! The page: one file, with no script and nothing to fetch.

use dgraph_core::Graph;

use super::figures::{self, percent};
use super::survey::Survey;
use crate::text::{grouped, printable};

/// A longer name is cut short, to keep the page small.
const NAME_CHARS: usize = 200;

fn escape(text: &str) -> String {
    let cut: String =
        text.chars().take(NAME_CHARS).chain(text.chars().nth(NAME_CHARS).map(|_| '…')).collect();
    printable(cut)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

pub fn render(title: &str, graph: &Graph, survey: &Survey, top: &[(String, f64)]) -> String {
    let counts = [
        (["vertex", "vertices"], graph.vertex_count() as u64),
        (["edge", "edges"], graph.edge_count()),
        (["SCC", "SCCs"], graph.scc_count() as u64),
        (["in the largest SCC"; 2], graph.largest_scc() as u64),
        (["level", "levels"], graph.level_count() as u64),
    ];
    let counts: String = counts
        .iter()
        .map(|&(names, count)| {
            format!("<li><b>{}</b> {}</li>", grouped(count), names[usize::from(count != 1)])
        })
        .collect();
    let (title, style) = (escape(title), include_str!("page.css"));
    let sections = if graph.vertex_count() == 0 { String::new() } else { sections(survey, top) };
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}: a DGraph report</title>
<style>{style}</style>
</head>
<body>
<h1>{title}</h1>
<ul class="counts">{counts}</ul>
<p class="verdict">{}</p>
{sections}</body>
</html>
"#,
        verdict(graph, survey)
    )
}

fn sections(survey: &Survey, top: &[(String, f64)]) -> String {
    let highest = top.first().map_or(1.0, |(_, rank)| *rank);
    let row = |(id, rank): &(String, f64)| {
        let bar = format!(
            r#"<svg viewBox="0 0 100 3" aria-hidden="true"><rect width="{:.1}" height="3" class="core"/></svg>"#,
            100.0 * rank / highest
        );
        let rank = if *rank < 1e-4 { format!("{rank:.3e}") } else { format!("{rank:.6}") };
        format!("<tr><td><bdi>{}</bdi></td><td>{rank}</td><td>{bar}</td></tr>\n", escape(id))
    };
    format!(
        r#"<h2>The bow-tie</h2>
<p>In a strongly connected component (SCC), every vertex reaches every other. Areas are to scale.</p>
{}
<h2>The DAG of SCCs, by level</h2>
<p>Values flow from left to right. A blue disc is one large SCC, and a grey disc all the small ones
of its levels; areas count vertices. Arcs are the edges between levels. Point at any for its numbers.</p>
{}
<h2>Degrees and SCC sizes</h2>
<p>How many vertices have each degree, and how many SCCs each size, averaged over doubling ranges, so a lone large one
lies below 1. Both axes are logarithmic.</p>
<div class="plots">{}{}{}</div>
<h2>The top vertices by PageRank</h2>
<table><tr><th>Vertex</th><th>PageRank</th><th></th></tr>
{}</table>
"#,
        figures::bow_tie(survey.bow_tie),
        figures::dag(survey),
        figures::distribution(&survey.in_degrees, "in", "in-degree", "vertices"),
        figures::distribution(&survey.out_degrees, "out", "out-degree", "vertices"),
        figures::distribution(&survey.scc_sizes, "core", "SCC size", "SCCs"),
        top.iter().map(row).collect::<String>(),
    )
}

/// An edge between SCCs is visited once; only those inside one are swept again and again.
fn verdict(graph: &Graph, &Survey { cyclic_edges, heaviest_scc_edges, .. }: &Survey) -> String {
    let edges = graph.edge_count();
    let (once, heaviest) =
        (percent(edges - cyclic_edges, edges), percent(heaviest_scc_edges, edges));
    match edges {
        0 if graph.vertex_count() == 0 => "The graph is empty, so SCC order has nothing to help with.".to_owned(),
        0 => "The graph has no edges, so SCC order has nothing to help with.".to_owned(),
        _ if cyclic_edges == 0 => {
            "SCC order helps as much as it can: no cycle joins two vertices, so PageRank visits each edge once.".to_owned()
        }
        _ if 5 * heaviest_scc_edges > 4 * edges => {
            format!("SCC order helps little here: {heaviest} of the edges lie in one SCC, which has to be swept as a whole.")
        }
        _ => format!(
            "SCC order helps {} here: {once} of the edges lie between SCCs and are visited once, and no SCC holds \
             more than {heaviest} of all edges, so the rest are swept only until their own SCC has converged.",
            if 4 * cyclic_edges < edges { "a great deal" } else { "somewhat" }
        ),
    }
}
