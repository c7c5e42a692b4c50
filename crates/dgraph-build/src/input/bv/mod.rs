//! The BV graphs of WebGraph (Boldi and Vigna): a `.graph` of coded successor lists, and the
//! `.properties` that say how they are coded. Either file leads to the other.

mod bits;
mod lists;
mod properties;

use std::io::Read;
use std::path::{Path, PathBuf};

use dgraph_core::message;

use self::lists::{Fault, Layout, Lists};
use super::source::Source;
use crate::batch::Id::Number;
use crate::report::Decisions;
use crate::sink::Sink;
use crate::{Error, Result};

const MAX_PROPERTIES_LEN: usize = 1 << 20;
const PACKED: [&str; 5] = ["", ".gz", ".zst", ".bz2", ".xz"];

pub fn read(mut source: Source<'_>, sink: &mut Sink<'_>) -> Result<Decisions> {
    let is_properties = source.extension() == "properties"
        || are_properties(&String::from_utf8_lossy(source.peek(MAX_PROPERTIES_LEN)?));
    let (control, named) = (sink.space.control, source.path.clone());
    let open = |extension| {
        let missing = || {
            let problem = format!(
                "this is half of a WebGraph BV graph; put its .graph and its .properties in one folder, unpacked from any archive and under one name (there is no {})",
                stem(&named).with_extension(extension).display()
            );
            Error::input(&named, problem)
        };
        Source::open(&beside(&named, extension).ok_or_else(missing)?, control)
    };
    let (layout, graph, other) = if is_properties {
        let (layout, graph) = (layout(&mut source, sink)?, open("graph")?);
        let other = format!("edges from {}", graph.path.display());
        (layout, graph, other)
    } else {
        let mut properties = open("properties")?;
        let other = format!("properties from {}", properties.path.display());
        (layout(&mut properties, sink)?, source, other)
    };
    decode(graph, layout, sink)?;
    Ok(vec![other, "numeric ids from 0".to_owned(), "no weights".to_owned()])
}

/// Reads the properties, and declares their vertices.
fn layout(source: &mut Source<'_>, sink: &mut Sink<'_>) -> Result<Layout> {
    let bytes = source.peek(MAX_PROPERTIES_LEN + 1)?;
    let layout = match bytes.len() > MAX_PROPERTIES_LEN {
        true => Err("this is too long for the properties of a BV graph; check it".to_owned()),
        false => properties::parse(&String::from_utf8_lossy(bytes)),
    };
    let layout = layout.map_err(|problem| Error::input(&source.path, problem))?;
    let blame = |error: Error| {
        let problem = message!("it declares {} vertices: ", layout.vertices) + error.message();
        Error::input(&source.path, problem)
    };
    sink.vertex_range(0, layout.vertices).map_err(|it| it.of_header(layout.vertices, blame))?;
    Ok(layout)
}

fn decode(graph: Source<'_>, layout: Layout, sink: &mut Sink<'_>) -> Result<()> {
    // The spool may take a third of the budget, and the vertices need theirs only later.
    let budget = sink.space.budget;
    let mut lists = Lists::new(graph, layout, budget / 2);
    for from in 0..layout.vertices {
        match lists.next(from) {
            Ok(list) => {
                list.iter().try_for_each(|&to| sink.edge(Number(from), Number(to.into()), None))?;
            }
            Err(Fault::Memory(bytes)) => {
                return Err(dgraph_core::Error::memory(2 * bytes, budget).into());
            }
            Err(Fault::Damaged(problem)) => {
                return Err(damaged(lists, &format!("the list of vertex {from} {problem}")));
            }
        }
    }
    if lists.edges_left > 0 {
        let (declared, found) = (layout.edges, layout.edges - lists.edges_left);
        let problem = format!("the properties declare {declared} edges, but there are {found}");
        return Err(damaged(lists, &problem));
    }
    match lists.bits.only_padding_is_left() && lists.bits.error.is_none() {
        true => Ok(()),
        false => Err(damaged(lists, "the file goes on after its last vertex")),
    }
}

fn damaged(Lists { bits, .. }: Lists<Source<'_>>, problem: &str) -> Error {
    let byte = bits.position() / 8;
    match bits.error {
        Some(error) => bits.input.read_error(error),
        None => Error::input(
            &bits.input.path,
            format!(
                "at byte {byte}: {problem}; get sound copies of the .graph and its .properties"
            ),
        ),
    }
}

/// `path` without the extension of a compression.
fn stem(path: &Path) -> PathBuf {
    let is_packed = |it| PACKED[1..].iter().any(|packed| it == &packed[1..]);
    if path.extension().is_some_and(is_packed) { path.with_extension("") } else { path.to_owned() }
}

/// The file that differs from `path` in having `extension`, and perhaps in being packed.
fn beside(path: &Path, extension: &str) -> Option<PathBuf> {
    let stem = stem(path);
    let named = |packed| stem.with_extension(format!("{extension}{packed}"));
    PACKED.into_iter().map(named).find(|it| it.is_file())
}

/// Whether `text` is the properties of one of WebGraph's graphs.
pub fn are_properties(text: &str) -> bool {
    text.starts_with("#BVGraph properties")
        || text.contains("graphclass")
            && properties::value(text, "graphclass").is_some_and(|it| it.contains("webgraph."))
}

/// Whether WebGraph's properties lie beside `path`. The bits of a `.graph` have no signature.
pub fn has_properties(path: &Path) -> bool {
    let mut start = Vec::new();
    let file = beside(path, "properties").and_then(|it| std::fs::File::open(it).ok());
    file.is_some_and(|file| file.take(1 << 16).read_to_end(&mut start).is_ok())
        && are_properties(&String::from_utf8_lossy(&start))
}

/// Whether `path` is the properties of a graph among `paths`, which must not be read twice.
pub fn is_covered_by(path: &Path, paths: &[PathBuf]) -> bool {
    let own = stem(path);
    own.extension().is_some_and(|it| it == "properties")
        && paths.iter().any(|it| stem(it) == own.with_extension("graph"))
}
