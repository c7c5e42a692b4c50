//! The options that several commands share.

use std::path::PathBuf;

use dgraph_build::{Builder, Comments, Decimal, Format, Ids, ReadOptions, Separator};

/// The part of `--memory` that goes to the program's code, stacks and small buffers.
pub const PROCESS_BYTES: u64 = 8 << 20;

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "General")]
pub struct Common {
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = thread_count)]
    pub threads: Option<usize>,
    /// Stay within this much memory, such as 512M or 8G [default: most of what is free]
    #[arg(long, value_name = "SIZE", value_parser = memory_size)]
    pub memory: Option<u64>,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    pub json: bool,
    /// Print no summary and no progress
    #[arg(long, short)]
    pub quiet: bool,
}

impl Common {
    /// The memory that the libraries may use, if the user set any.
    pub fn budget(&self) -> Option<u64> {
        self.memory.map(|bytes| bytes.saturating_sub(PROCESS_BYTES))
    }
}

/// Parses a number of threads.
pub fn thread_count(text: &str) -> Result<usize, &'static str> {
    text.parse()
        .ok()
        .filter(|count| (1..=4096).contains(count))
        .ok_or("expected a number from 1 to 4096")
}

/// Parses a size such as `128M`, `1.5G` or `2GiB`. The units are powers of 1024.
pub fn memory_size(text: &str) -> Result<u64, &'static str> {
    let text = text.to_ascii_uppercase();
    let text = text.trim_end_matches('B').trim_end_matches('I');
    let unit = ['K', 'M', 'G', 'T']
        .into_iter()
        .zip(1..)
        .find_map(|(unit, power)| Some((text.strip_suffix(unit)?, power)));
    let (number, power) = unit.unwrap_or((text, 0));
    let bytes = number.trim().parse::<f64>().ok().map(|number| number * 1024f64.powi(power));
    bytes
        .filter(|bytes| (1.0..1e18).contains(bytes))
        .map(|it| it as u64)
        .ok_or("expected a size such as 512M or 8G")
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Reading graph files")]
pub struct Reading {
    /// The format: adj, edges, mtx, dimacs, metis, dot, graphml, gexf, json, jsonl, gml, pajek, gdf, sif, bv, badj, badjblk, graphar or parquet [default: detected]
    #[arg(long, value_name = "F", visible_alias = "input-format")]
    format: Option<Format>,
    /// Store each edge in both directions
    #[arg(long)]
    undirected: bool,
    /// Ignore the weights
    #[arg(long)]
    unweighted: bool,
    /// Keep only the lightest of the edges with the same ends
    #[arg(long)]
    dedup: bool,
    /// Leave out the edges from a vertex to itself
    #[arg(long)]
    drop_self_loops: bool,
    /// Make a vertex of every number from 0 to the largest id
    #[arg(long)]
    dense_ids: bool,
    /// What parts the fields: blank, tab, comma, semicolon or pipe [default: detected]
    #[arg(long, value_name = "S")]
    separator: Option<Separator>,
    /// The first row is a header
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row is data
    #[arg(long)]
    no_header: bool,
    /// The columns to read, by name or by number from 1
    #[arg(long, value_name = "SOURCE,TARGET[,WEIGHT]", value_delimiter = ',')]
    columns: Vec<String>,
    /// The kind of the ids: int or name [default: int if all are]
    #[arg(long, value_name = "KIND")]
    ids: Option<Ids>,
    /// Name the vertices by their nodes' labels [default: if all have one and none repeats]
    #[arg(long, conflicts_with = "no_labels")]
    labels: bool,
    /// Name the vertices by their nodes' ids
    #[arg(long)]
    no_labels: bool,
    /// Whether a line like `#a b` is a comment: always or never [default: detected]
    #[arg(long, value_name = "WHEN")]
    comments: Option<Comments>,
    /// The decimal mark: point or comma [default: detected]
    #[arg(long, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// The text encoding, such as windows-1251 [default: UTF-8, UTF-16 or Windows-1252]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The file to read from a zip or tar archive [default: its only graph]
    #[arg(long, value_name = "NAME")]
    member: Option<String>,
    /// The sheet to read from an xlsx workbook [default: its only table]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The edge type to read from a GraphAr graph that has several
    #[arg(long, value_name = "TYPE")]
    edge_type: Option<String>,
    /// Where edges go that do not fit in memory [default: beside the store that is built, else the system's temporary folder]
    #[arg(long, value_name = "DIR")]
    pub temp_dir: Option<PathBuf>,
}

impl Reading {
    /// A builder with these options.
    pub fn settings(&self) -> Builder {
        let builder = Builder::new()
            .read_options(self.options())
            .undirected(self.undirected)
            .unweighted(self.unweighted)
            .dedup(self.dedup)
            .drop_self_loops(self.drop_self_loops)
            .dense_ids(self.dense_ids);
        set(builder, self.temp_dir.clone(), Builder::temp_dir)
    }

    /// Each option that only some formats heed, and whether it was given in vain for `formats`.
    pub fn unheeded(&self, formats: &[Format]) -> [(&'static str, bool); 10] {
        use Format::{Adjacency, Badj, BadjBlk, Edges, GraphAr, Parquet};
        let any = |wanted: &[Format]| formats.iter().any(|it| wanted.contains(it));
        let lines = any(&[Adjacency, Edges]);
        let attributes =
            any(&[Format::GraphMl, Format::Gexf, Format::NodeLink, Format::Gml, Format::Gdf]);
        let labelled = attributes || any(&[Format::Pajek]);
        let fields = lines || any(&[Format::Sif]);
        let binary = formats.iter().all(|it| [Badj, BadjBlk, Format::Bv, Parquet].contains(it));
        [
            ("--separator", self.separator.is_some() && !fields),
            ("--header", self.header && !fields),
            ("--no-header", self.no_header && !fields),
            ("--comments", self.comments.is_some() && !lines),
            ("--decimal", self.decimal.is_some() && !lines),
            (
                "--columns",
                !self.columns.is_empty()
                    && !lines
                    && !attributes
                    && !any(&[Parquet, Format::JsonLines]),
            ),
            ("--labels", self.labels && !labelled),
            ("--no-labels", self.no_labels && !labelled),
            ("--encoding", self.encoding.is_some() && binary),
            ("--edge-type", self.edge_type.is_some() && !any(&[GraphAr])),
        ]
    }

    pub fn options(&self) -> ReadOptions {
        let options = ReadOptions::new().columns(&self.columns);
        let options = set(options, self.format, ReadOptions::format);
        let options = set(options, self.separator, ReadOptions::separator);
        let options = set(
            options,
            (self.header || self.no_header).then_some(self.header),
            ReadOptions::header,
        );
        let options = set(options, self.member.clone(), ReadOptions::member);
        let options = set(options, self.sheet.clone(), ReadOptions::sheet);
        let options = set(options, self.ids, ReadOptions::ids);
        let labels = (self.labels || self.no_labels).then_some(self.labels);
        let options = set(options, labels, ReadOptions::labels);
        let options = set(options, self.comments, ReadOptions::comments);
        let options = set(options, self.decimal, ReadOptions::decimal);
        let options = set(options, self.edge_type.clone(), ReadOptions::edge_type);
        set(options, self.encoding.clone(), ReadOptions::encoding)
    }
}

/// Applies a builder's `setter` if there is a `value` for it.
pub fn set<B, T>(builder: B, value: Option<T>, setter: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => setter(builder, value),
        None => builder,
    }
}
