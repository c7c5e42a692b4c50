//! One module for each command.

mod build;
mod completions;
mod components;
mod export;
mod generate;
mod info;
mod k_core;
mod pagerank;
mod report;
mod search;

use crate::failure::Result;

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
