//! What the user can say about an input, in place of detection.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// Declares an enum whose variants have names on the command line.
macro_rules! named_enum {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        ///
        /// It parses from, and displays as, its name on the command line.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])* $variant,)*
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(match self {
                    $(Self::$variant => $text,)*
                })
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                match text.to_ascii_lowercase().as_str() {
                    $($text => Ok(Self::$variant),)*
                    _ => Err(Error::options(format!("expected one of {}", [$($text),*].join(", ")))),
                }
            }
        }
    };
}

named_enum! {
    /// A format of input files.
    Format {
        /// A vertex, then its out-neighbours, on each line.
        Adjacency = "adj",
        /// An edge on each line: SNAP, CSV, TSV, KONECT, Graphalytics.
        Edges = "edges",
        /// A Matrix Market coordinate file.
        MatrixMarket = "mtx",
        /// DIMACS arcs or edges.
        Dimacs = "dimacs",
        /// A METIS graph.
        Metis = "metis",
        /// Graphviz's DOT language.
        Dot = "dot",
        /// The binary adjacency list of badjgraph.
        Badj = "badj",
        /// The same, cut into blocks.
        BadjBlk = "badjblk",
        /// Apache GraphAr, by its `.graph.yml`.
        GraphAr = "graphar",
        /// A Parquet table of edges.
        Parquet = "parquet",
        /// A BV graph of WebGraph, by its `.graph` or its `.properties`.
        Bv = "bv",
        /// Cytoscape's simple interaction format.
        Sif = "sif",
        /// JSON lines: an object for each edge.
        JsonLines = "jsonl",
        /// GraphML.
        GraphMl = "graphml",
        /// Gephi's GEXF.
        Gexf = "gexf",
        /// Node-link JSON, as NetworkX and d3 write it.
        NodeLink = "json",
        /// GML, the Graph Modelling Language.
        Gml = "gml",
        /// A Pajek network.
        Pajek = "pajek",
        /// The GDF of GUESS and Gephi.
        Gdf = "gdf",
    }
}

named_enum! {
    /// What parts the fields of a line.
    Separator {
        /// Any run of spaces and tabs.
        Blank = "blank",
        /// One tab.
        Tab = "tab",
        /// One comma.
        Comma = "comma",
        /// One semicolon.
        Semicolon = "semicolon",
        /// One vertical bar.
        Pipe = "pipe",
    }
}

named_enum! {
    /// The kind of the ids.
    Ids {
        /// Numbers. `007` is 7, and anything else is an error.
        Int = "int",
        /// Names, even if they look like numbers.
        Name = "name",
    }
}

named_enum! {
    /// What a line that starts with `#` or `%` is.
    Comments {
        /// A comment.
        Always = "always",
        /// Data, unless a blank follows the marker.
        Never = "never",
    }
}

named_enum! {
    /// The decimal mark in weights.
    Decimal {
        /// As in `0.5`.
        Point = "point",
        /// As in `0,5`.
        Comma = "comma",
    }
}

/// How to read input files. Whatever is not set here is detected for each file.
///
/// ```
/// # let dir = tempfile::tempdir()?;
/// use dgraph_build::{Builder, ReadOptions};
///
/// let file = dir.path().join("flights.csv");
/// std::fs::write(&file, "day,origin,destination,miles\nMon,OSL,CDG,833\n")?;
/// let options = ReadOptions::new().columns(["origin", "destination", "miles"]);
/// assert_eq!(Builder::new().read_options(options).build_files([file], &dir)?.edges, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(crate) format: Option<Format>,
    pub(crate) separator: Option<Separator>,
    pub(crate) header: Option<bool>,
    pub(crate) columns: Vec<String>,
    pub(crate) ids: Option<Ids>,
    pub(crate) comments: Option<Comments>,
    pub(crate) decimal: Option<Decimal>,
    pub(crate) member: Option<String>,
    pub(crate) sheet: Option<String>,
    pub(crate) encoding: Option<String>,
    pub(crate) edge_type: Option<String>,
    pub(crate) labels: Option<bool>,
    /// Copied from the builder, so that readers need not parse weights that will be dropped.
    pub(crate) unweighted: bool,
    /// The columns that a folder's partitions add, whose place in the table is lost.
    pub(crate) partition_keys: Vec<String>,
}

impl ReadOptions {
    /// Options that leave everything to detection.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the format.
    pub fn format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// Sets the separator of a text file.
    pub fn separator(mut self, separator: Separator) -> Self {
        self.separator = Some(separator);
        self
    }

    /// Says whether a text file starts with a header.
    pub fn header(mut self, present: bool) -> Self {
        self.header = Some(present);
        self
    }

    /// Picks the columns of source, target and perhaps weight, each by its name in the header or
    /// its number from 1.
    pub fn columns(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.columns = columns.into_iter().map(Into::into).collect();
        self
    }

    /// Sets the kind of the ids.
    pub fn ids(mut self, ids: Ids) -> Self {
        self.ids = Some(ids);
        self
    }

    /// Says whether `#` and `%` start comments.
    pub fn comments(mut self, comments: Comments) -> Self {
        self.comments = Some(comments);
        self
    }

    /// Sets the decimal mark.
    pub fn decimal(mut self, decimal: Decimal) -> Self {
        self.decimal = Some(decimal);
        self
    }

    /// Picks the file to read from a zip or tar archive, by its path there or its file name.
    pub fn member(mut self, name: impl Into<String>) -> Self {
        self.member = Some(name.into());
        self
    }

    /// Picks the sheet to read from an xlsx workbook.
    pub fn sheet(mut self, name: impl Into<String>) -> Self {
        self.sheet = Some(name.into());
        self
    }

    /// Picks one of a GraphAr graph's edge types.
    pub fn edge_type(mut self, name: impl Into<String>) -> Self {
        self.edge_type = Some(name.into());
        self
    }

    /// Says whether labels name the vertices, in a format whose nodes have both ids and labels.
    /// By default they do if every node has one and no two are the same.
    pub fn labels(mut self, yes: bool) -> Self {
        self.labels = Some(yes);
        self
    }

    /// Sets the encoding of a text file, by a WHATWG label such as `windows-1251` or `shift_jis`.
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.encoding = Some(label.into());
        self
    }
}
