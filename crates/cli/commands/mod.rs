//! One module for each command, or for a few that are alike.

mod build;
mod centrality;
mod communities;
mod completions;
mod components;
mod dag;
mod export;
mod generate;
mod info;
mod k_core;
mod pagerank;
mod report;
mod search;

use crate::failure::Result;

/// The headings of the help. A command that none lists comes under the last.
const GROUPS: [(&str, &[&str]); 6] = [
    ("Graphs", &["build", "info", "verify", "export", "report", "generate"]),
    ("Paths", &["bfs", "sssp"]),
    ("Dependencies", &["cycles", "order", "reach", "longest-path"]),
    ("Ranking", &["pagerank", "katz", "hits", "betweenness", "closeness"]),
    ("Groups", &["components", "communities", "k-core", "triangles"]),
    ("Other", &[]),
];

/// Makes the help of `program` list its commands under headings, which clap cannot.
pub fn with_groups(program: clap::Command) -> clap::Command {
    let styles = program.get_styles();
    let (header, literal, mut list) = (styles.get_header(), styles.get_literal(), String::new());
    let all = program.get_subcommands().filter(|it| !it.is_hide_set());
    let place = |name: &str| {
        GROUPS
            .iter()
            .zip(0..)
            .find_map(|(group, at)| Some((at, group.1.iter().position(|&it| it == name)?)))
    };
    let mut rows: Vec<_> =
        all.map(|it| (place(it.get_name()).unwrap_or((GROUPS.len() - 1, 0)), it)).collect();
    rows.sort_by_key(|row| row.0);
    for group in rows.chunk_by(|a, b| a.0.0 == b.0.0) {
        list += &format!("{header}{}:{header:#}\n", GROUPS[group[0].0.0].0);
        for (_, command) in group {
            let (name, about) =
                (command.get_name(), command.get_about().cloned().unwrap_or_default());
            list += &format!("  {literal}{name:13}{literal:#} {about}\n");
        }
        list.push('\n');
    }
    let options = format!("{header}Options:{header:#}\n{{options}}{{after-help}}");
    program.help_template(format!("{{about}}\n\n{{usage-heading}} {{usage}}\n\n{list}{options}"))
}

#[derive(clap::Subcommand)]
pub enum Command {
    /// Build a graph file into a store
    #[command(after_help = "Example:\n  dgraph build edges.csv.gz graph --dedup")]
    #[command(override_usage = "dgraph build [OPTIONS] <INPUT>... <DIR>")]
    Build(build::Build),
    /// Rank the vertices by PageRank
    #[command(after_help = "Example:\n  dgraph pagerank graph --top 20 --output ranks.tsv")]
    Pagerank(pagerank::PageRank),
    /// Count the hops from a root to each vertex
    #[command(after_help = "Example:\n  dgraph bfs graph --root 3 --to 15")]
    Bfs(search::Bfs),
    /// Find the shortest weighted paths from a root
    #[command(after_help = "Example:\n  dgraph sssp graph --root 3 --parents --output paths.tsv")]
    Sssp(search::Sssp),
    /// Find the k-core, or each vertex's core number
    #[command(after_help = "Example:\n  dgraph k-core graph -k 10 --degree undirected")]
    KCore(k_core::KCore),
    /// Find the weak or the strong components
    #[command(after_help = "Example:\n  dgraph components graph --strong --output sccs.tsv")]
    Components(components::Components),
    /// List the SCCs that hold a cycle, each with a shortest one
    #[command(after_help = "Example:\n  dgraph cycles imports.csv --fail")]
    Cycles(dag::Cycles),
    /// Put the vertices in topological order
    #[command(
        after_help = "Example:\n  dgraph order graph --direction in --output build-order.tsv"
    )]
    Order(dag::Order),
    /// Count the vertices that each one reaches
    #[command(after_help = "Example:\n  dgraph reach graph --direction in --top 20")]
    Reach(dag::Reach),
    /// Find the longest chain of edges
    #[command(after_help = "Example:\n  dgraph longest-path graph --weighted --condense")]
    LongestPath(dag::LongestPath),
    /// Rank the vertices by the walks that end there
    #[command(after_help = "Example:\n  dgraph katz graph --alpha 0.01")]
    Katz(centrality::Katz),
    /// Score the vertices as hubs and as authorities
    #[command(after_help = "Example:\n  dgraph hits graph --output scores.tsv")]
    Hits(centrality::Hits),
    /// Rank the vertices by the shortest paths through them
    #[command(after_help = "Example:\n  dgraph betweenness graph --samples 1000")]
    Betweenness(centrality::Betweenness),
    /// Rank the vertices by how near the others are
    #[command(after_help = "Example:\n  dgraph closeness graph --harmonic --samples 1000")]
    Closeness(centrality::Closeness),
    /// Count the triangles at each vertex, or give its clustering coefficient
    #[command(after_help = "Example:\n  dgraph triangles graph --clustering")]
    Triangles(communities::Triangles),
    /// Find communities, by Leiden or by label propagation
    #[command(after_help = "Example:\n  dgraph communities graph --seed 1 --output groups.tsv")]
    Communities(communities::Communities),
    /// Show the counts of a graph
    #[command(after_help = "Example:\n  dgraph info graph --json")]
    Info(info::Info),
    /// Check every byte of a store
    #[command(after_help = "Example:\n  dgraph verify graph")]
    Verify(info::Verify),
    /// Write the graph, or a part of it, in another format
    #[command(after_help = "Example:\n  dgraph export graph core.parquet --largest-scc")]
    Export(export::Export),
    /// Draw a graph's structure on one self-contained web page
    #[command(after_help = "Example:\n  dgraph report graph graph.html")]
    Report(report::Report),
    /// Write a random graph as an edge list
    #[command(after_help = "Example:\n  dgraph generate kron - --scale 20 | dgraph build - graph")]
    Generate(generate::Generate),
    /// Print the script that completes `dgraph` in a shell
    #[command(
        after_help = "Example:\n  dgraph completions bash > ~/.local/share/bash-completion/completions/dgraph"
    )]
    Completions(completions::Completions),
    /// Read a graph file into DIR: the first half of `dgraph build`
    #[command(
        name = "build_normal",
        override_usage = "build_normal [OPTIONS] <INPUT>... <DIR>",
        hide = true,
        after_help = "Example:\n  build_normal edges.txt graph"
    )]
    BuildNormal(build::Build),
    /// Order the graph in DIR by SCC: the second half of `dgraph build`
    #[command(name = "build_scc_dag", hide = true, after_help = "Example:\n  build_scc_dag graph")]
    BuildSccDag(build::Order),
}

impl Command {
    pub fn run(self) -> Result<()> {
        match self {
            Self::Build(command) => command.run(true),
            Self::Pagerank(command) => command.run(),
            Self::Bfs(command) => command.run(),
            Self::Sssp(command) => command.run(),
            Self::KCore(command) => command.run(),
            Self::Components(command) => command.run(),
            Self::Cycles(command) => command.run(),
            Self::Order(command) => command.run(),
            Self::Reach(command) => command.run(),
            Self::LongestPath(command) => command.run(),
            Self::Katz(command) => command.run(),
            Self::Hits(command) => command.run(),
            Self::Betweenness(command) => command.run(),
            Self::Closeness(command) => command.run(),
            Self::Triangles(command) => command.run(),
            Self::Communities(command) => command.run(),
            Self::Info(command) => command.run(),
            Self::Verify(command) => command.run(),
            Self::Export(command) => command.run(),
            Self::Report(command) => command.run(),
            Self::Completions(command) => command.run(),
            Self::Generate(command) => command.run(),
            Self::BuildNormal(command) => command.run(false),
            Self::BuildSccDag(command) => command.run(),
        }
    }
}
