//! Pajek networks: `*Vertices`, then edges as pairs, as lists or as a matrix.

use dgraph_core::message;

use super::declared::Declared;
use super::entities::unescape;
use super::records::{Charset, Records};
use super::source::Source;
use crate::error::quote;
use crate::report::Decisions;
use crate::sink::Sink;
use crate::{Error, ReadOptions, Result};

/// What the lines below a `*` line are.
#[derive(Clone, Copy, PartialEq)]
enum Section {
    /// Free text before the network.
    Title,
    Vertices,
    Pairs {
        is_directed: bool,
    },
    Lists {
        is_directed: bool,
    },
    /// With the number of cells that have been read.
    Matrix(u64),
    /// A partition, a vector or another part of a project file that is no network.
    Other,
}

struct Reader<'a, 'b> {
    records: Records<'a>,
    graph: Declared<'b>,
    charset: Charset,
    section: Section,
    /// The number of vertices, if the file states it.
    count: Option<u64>,
    /// The number of the first vertex: 1, unless the list of vertices starts at 0.
    first: u64,
    /// How many vertices the first mode of a two-mode network has.
    first_mode: Option<u64>,
    /// Which vertices have a line. It is empty until one has.
    listed: Vec<bool>,
    has_edge_section: bool,
    has_relations: bool,
    has_weights: bool,
    reads_weights: bool,
}

pub fn read(source: Source<'_>, options: &ReadOptions, sink: &mut Sink<'_>) -> Result<Decisions> {
    let mut reader = Reader {
        graph: Declared::new(&source.path, sink),
        records: Records::new(source),
        charset: Charset::default(),
        section: Section::Title,
        count: None,
        first: 1,
        first_mode: None,
        listed: Vec::new(),
        has_edge_section: false,
        has_relations: false,
        has_weights: false,
        reads_weights: !options.unweighted,
    };
    let mut line = Vec::new();
    while reader.records.next(&mut line)? {
        match (line.trim_ascii(), reader.section) {
            ([b'%' | b'#', ..], _) => {}
            ([b'*', heading @ ..], _) => reader.heading(heading, sink)?,
            (line, Section::Title) if words(line).all(|it| parse::<f64>(it).is_some()) => {
                let problem = "these numbers are in no section; put *Arcs or *Edges above them";
                return Err(reader.records.fault(problem));
            }
            (_, Section::Title | Section::Other) => {}
            (line, Section::Vertices) => reader.vertex(line)?,
            (line, Section::Pairs { is_directed }) => reader.pair(line, is_directed)?,
            (line, Section::Lists { is_directed }) => reader.list(line, is_directed)?,
            (line, Section::Matrix(cells)) => reader.cells(line, cells)?,
        }
    }
    reader.finish(options, sink)
}

impl Reader<'_, '_> {
    fn heading(&mut self, line: &[u8], sink: &Sink<'_>) -> Result<()> {
        self.end_section()?;
        let line = line.trim_ascii_start();
        let (name, rest) =
            line.split_at(line.iter().take_while(|it| it.is_ascii_alphabetic()).count());
        let has_network = self.count.is_some() || self.has_edge_section;
        self.section = match &name.to_ascii_lowercase()[..] {
            // Partitions and vectors have such a line too.
            b"vertices" if self.section == Section::Other => Section::Other,
            b"network" | b"vertices" if has_network => {
                return Err(self
                    .records
                    .fault("a second network starts; put each in its own file"));
            }
            b"network" => Section::Title,
            b"vertices" => return self.counts(rest, sink),
            b"arcs" => Section::Pairs { is_directed: true },
            b"edges" => Section::Pairs { is_directed: false },
            b"arcslist" => Section::Lists { is_directed: true },
            b"edgeslist" => Section::Lists { is_directed: false },
            b"matrix" if self.count.is_some() => Section::Matrix(0),
            b"matrix" => {
                return Err(self.records.fault("a matrix needs *Vertices above it; add it"));
            }
            b"partition" | b"vector" | b"permutation" | b"cluster" | b"hierarchy" => Section::Other,
            _ => {
                return Err(self.records.fault(format!(
                    "the section {} is not read; use *Arcs, *Edges, *Arcslist, *Edgeslist or *Matrix",
                    quote([b"*", line].concat())
                )));
            }
        };
        if !matches!(self.section, Section::Title | Section::Other) {
            self.has_edge_section = true;
            self.has_relations |= rest.trim_ascii_start().starts_with(b":");
        }
        Ok(())
    }

    fn counts(&mut self, line: &[u8], sink: &Sink<'_>) -> Result<()> {
        let mut words = words(line).take_while(|it| !it.starts_with(b"%"));
        let count = self.number(words.next(), "the number of vertices")?;
        let blame = |error: crate::Error| {
            self.records
                .fault(message!("the header declares {} vertices: ", count) + error.message())
        };
        let room = sink.space.beside_names(count, count.saturating_mul(16));
        room.map_err(|error| error.of_header(count, blame))?;
        if let Some(word) = words.next() {
            let first_mode = self.number(Some(word), "the size of the first mode")?;
            if first_mode > count {
                let problem =
                    format!("the first mode has {first_mode} of {count} vertices; fix it");
                return Err(self.records.fault(problem));
            }
            self.first_mode = Some(first_mode).filter(|&it| 0 < it && it < count);
        }
        (self.count, self.section) = (Some(count), Section::Vertices);
        Ok(())
    }

    fn vertex(&mut self, line: &[u8]) -> Result<()> {
        let word = words(line).next().unwrap_or_default();
        if self.listed.is_empty() {
            self.listed = vec![false; self.count.unwrap_or(0) as usize];
            self.first = u64::from(word != b"0");
        }
        let vertex = self.id(Some(word))?;
        self.listed[(vertex - self.first) as usize] = true;
        let label = match line[word.len()..].trim_ascii_start() {
            // Some writers leave the quotes within a label as they are.
            [b'"', rest @ ..] => {
                let closes = |&at: &usize| {
                    rest[at] == b'"' && rest.get(at + 1).is_none_or(u8::is_ascii_whitespace)
                };
                let unclosed = || self.records.fault("the label's quote is never closed; close it");
                &rest[..(0..rest.len()).find(closes).ok_or_else(unclosed)?]
            }
            rest => words(rest).next().unwrap_or_default(),
        };
        let label = unescape(self.charset.decode(label, self.records.line));
        self.graph.node(itoa::Buffer::new().format(vertex), Some(&label))
    }

    fn pair(&mut self, line: &[u8], is_directed: bool) -> Result<()> {
        let mut words = words(line).peekable();
        self.has_relations |= words.next_if(|it| it.ends_with(b":")).is_some();
        let (from, to) = (self.id(words.next())?, self.id(words.next())?);
        // In place of a weight there may be how to draw the edge, or when it exists.
        let is_other = |word: &[u8]| word[0].is_ascii_alphabetic() || b"[%".contains(&word[0]);
        let weight = match words.next().filter(|_| self.reads_weights) {
            Some(word) if is_other(word) => parse(word),
            Some(word) => Some(self.number(Some(word), "a weight")?),
            None => None,
        };
        self.edge(from, to, weight, is_directed)
    }

    fn list(&mut self, line: &[u8], is_directed: bool) -> Result<()> {
        // A minus only changes how the edge is drawn.
        let mut words = words(line).map(|it| it.strip_prefix(b"-").unwrap_or(it));
        let from = self.id(words.next())?;
        if self.count.is_none() && words.clone().next().is_none() {
            let problem = "a vertex without edges needs *Vertices above it; add that line";
            return Err(self.records.fault(problem));
        }
        words.try_for_each(|to| self.edge(from, self.id(Some(to))?, None, is_directed))
    }

    /// The rows and columns of a matrix. In a two-mode network they are the two modes.
    fn shape(&self) -> (u64, u64) {
        let count = self.count.unwrap_or(0);
        self.first_mode.map_or((count, count), |rows| (rows, count - rows))
    }

    /// A long row may go on over several lines.
    fn cells(&mut self, line: &[u8], mut cells: u64) -> Result<()> {
        let (rows, columns) = self.shape();
        for word in words(line) {
            if cells == rows * columns {
                return Err(self.misshapen("more"));
            }
            let weight = if word == b"0" { 0.0 } else { self.number(Some(word), "a number")? };
            if weight != 0.0 {
                let from = self.first + cells / columns;
                let to = self.first + self.first_mode.unwrap_or(0) + cells % columns;
                let weight = Some(weight).filter(|&it| it != 1.0 && self.reads_weights);
                self.edge(from, to, weight, self.first_mode.is_none())?;
            }
            cells += 1;
        }
        self.section = Section::Matrix(cells);
        Ok(())
    }

    fn end_section(&self) -> Result<()> {
        let (rows, columns) = self.shape();
        match self.section {
            Section::Matrix(cells) if cells < rows * columns => Err(self.misshapen("fewer")),
            _ => Ok(()),
        }
    }

    fn misshapen(&self, how: &str) -> Error {
        let (rows, columns) = self.shape();
        self.records.fault(format!(
            "the matrix has {how} cells than {rows} rows of {columns}; get a whole copy, or fix *Vertices"
        ))
    }

    fn edge(&mut self, from: u64, to: u64, weight: Option<f64>, is_directed: bool) -> Result<()> {
        self.has_weights |= weight.is_some();
        let (mut one, mut other) = (itoa::Buffer::new(), itoa::Buffer::new());
        self.graph.edge(one.format(from), other.format(to), weight, is_directed)
    }

    fn id(&self, word: Option<&[u8]>) -> Result<u64> {
        let (vertex, first) = (self.number(word, "the number of a vertex")?, self.first);
        match self.count {
            Some(count) if !(first..first + count).contains(&vertex) => {
                Err(self.records.fault(format!(
                    "the vertex {vertex} is not among the {count} from {first}; fix it or *Vertices"
                )))
            }
            _ => Ok(vertex),
        }
    }

    fn number<T: std::str::FromStr>(&self, word: Option<&[u8]>, what: &str) -> Result<T> {
        word.and_then(parse).ok_or_else(|| {
            self.records.fault(match word {
                Some(word) => format!("{} is not {what}; fix the line", quote(word)),
                None => format!("the line ends where {what} should be; complete it"),
            })
        })
    }

    fn finish(mut self, options: &ReadOptions, sink: &mut Sink<'_>) -> Result<Decisions> {
        self.end_section()?;
        let path = self.records.path();
        if self.count.is_none() && !self.has_edge_section {
            return Err(Error::input(path, message!("it has no Pajek network; check `format`")));
        } else if !self.has_edge_section {
            sink.warnings.push(message!(
                "{}: it has no section of edges; if it is a partition or a vector, name the network",
                path.display()
            ));
        }
        self.charset.finish(path, sink)?;
        for at in 0..self.count.unwrap_or(0) {
            if self.listed.get(at as usize) != Some(&true) {
                self.graph.node(itoa::Buffer::new().format(self.first + at), None)?;
            }
        }
        let (rows, columns) = self.shape();
        let mut said = self.graph.finish(sink, options)?;
        said.extend(self.first_mode.map(|_| format!("two modes of {rows} and {columns} vertices")));
        said.extend(self.has_relations.then(|| "all relations together".to_owned()));
        said.push(if self.has_weights { "weights" } else { "no weights" }.to_owned());
        Ok(said)
    }
}

fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    line.split(u8::is_ascii_whitespace).filter(|it| !it.is_empty())
}

fn parse<T: std::str::FromStr>(word: &[u8]) -> Option<T> {
    str::from_utf8(word).ok()?.parse().ok()
}

/// Whether a section opens `lines`, or a count of vertices follows a few lines of title.
pub fn starts_like_pajek<'a>(lines: impl Iterator<Item = &'a str>) -> bool {
    lines.filter(|line| !line.starts_with(['%', '#'])).take(20).enumerate().any(|(at, line)| {
        let mut words = line.split_whitespace();
        let first = words.next().unwrap_or_default().to_ascii_lowercase();
        match &*first {
            "*vertices" => at == 0 || words.next().is_some_and(|it| it.parse::<u64>().is_ok()),
            "*network" | "*arcs" | "*edges" | "*arcslist" | "*edgeslist" => at == 0,
            _ => false,
        }
    })
}
