//! Finding the one graph among the files of an archive.

use dgraph_core::{Message, message};

use crate::error::quote;

/// The extensions of documents and pictures, and of the files that describe a graph's vertices.
const NO_GRAPH: [&str; 24] = [
    "html",
    "htm",
    "md",
    "rst",
    "pdf",
    "bib",
    "png",
    "jpg",
    "jpeg",
    "gif",
    "svg",
    "crc",
    "md5",
    "sha256",
    "properties",
    "v",
    "nodes",
    "types",
    "node_labels",
    "node_attrs",
    "link_labels",
    "link_attrs",
    "graph_idx",
    "graph_labels",
];
const DOCUMENTS: [&str; 6] = ["readme", "license", "licence", "copying", "citation", "changelog"];

fn file_name(name: &str) -> &str {
    name.rsplit('/').next().unwrap_or(name)
}

fn may_be_graph(name: &str) -> bool {
    let file = file_name(name).to_lowercase();
    let (stem, extension) = file.rsplit_once('.').unwrap_or((&file, ""));
    // A `citation.csv` is a graph, and a `CITATION` is not.
    let is_document = file.starts_with("readme")
        || DOCUMENTS.contains(&stem) && matches!(extension, "" | "cff")
        || DOCUMENTS[..4].contains(&stem) && !matches!(extension, "csv" | "tsv");
    let is_hidden = file.starts_with('.') || file == "_success" || name.starts_with("__MACOSX/");
    !is_hidden && !is_document && (stem == "out" || !NO_GRAPH.contains(&extension))
}

/// Whether `other` only describes `graph`, by the habits of a public collection.
fn belongs_to(other: &str, graph: &str) -> bool {
    let folder = &graph[..graph.len() - file_name(graph).len()];
    let (graph, Some(other)) = (file_name(graph), other.strip_prefix(folder)) else { return false };
    let follows =
        |stem: &str, mark| other.strip_prefix(stem).is_some_and(|it| it.starts_with(mark));
    let konect = graph.strip_prefix("out.").is_some_and(|name| {
        !["csv", "tsv", "txt"].contains(&name)
            && ["meta", "ent", "rel"].iter().any(|it| follows(it, '.'))
    });
    let suite_sparse = graph
        .strip_suffix(".mtx")
        .is_some_and(|stem| file_name(folder.trim_end_matches('/')) == stem && follows(stem, '_'));
    let graphalytics = graph.strip_suffix(".e").is_some_and(|stem| {
        follows(stem, '-') && other[stem.len() + 1..].bytes().all(|it| it.is_ascii_uppercase())
    });
    konect || suite_sparse || graphalytics
}

/// Some of `names`, for a message.
pub fn list<'a>(names: impl ExactSizeIterator<Item = &'a String>) -> String {
    const SHOWN: usize = 12;
    let more = names.len().saturating_sub(SHOWN);
    // The end of a path is what tells it from the others.
    let short = |name: &'a String| if name.len() > 60 { file_name(name) } else { name };
    let mut shown: Vec<_> = names.take(SHOWN).map(short).map(quote).collect();
    shown.extend((more > 0).then(|| format!("and {more} more")));
    shown.join(", ")
}

/// The index among `names` of the file to read: the one `wanted`, or else the only graph.
pub fn graph(names: &[String], wanted: Option<&str>) -> Result<usize, Message> {
    let all = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..names.len()).filter(|&at| test(&names[at])).collect()
    };
    let found = match wanted.map(|it| it.trim_start_matches("./")) {
        Some(wanted) if names.iter().any(|it| it == wanted) => all(&|name| name == wanted),
        Some(wanted) => all(&|name| file_name(name) == wanted),
        None => {
            let found = all(&may_be_graph);
            let leads = |&at: &usize| {
                found.iter().all(|&other| other == at || belongs_to(&names[other], &names[at]))
            };
            found.iter().copied().find(leads).map_or(found.clone(), |at| vec![at])
        }
    };
    match (&found[..], wanted) {
        (&[one], _) => {
            let name = &names[one];
            let properties = name.strip_suffix(".graph").map(|it| format!("{it}.properties"));
            if name.ends_with(".graph.yml") || properties.is_some_and(|it| names.contains(&it)) {
                return Err(message!(
                    "{} needs the files beside it; unpack the archive",
                    quote(name)
                ));
            }
            Ok(one)
        }
        ([], _) if names.is_empty() => Err("the archive holds no file".into()),
        ([], Some(wanted)) => Err(message!(
            "it holds no file {}; give `member` one of {}",
            quote(wanted),
            list(names.iter())
        )),
        ([], None) => Err(message!(
            "none of its files looks like a graph; pick one with `member`: {}",
            list(names.iter())
        )),
        _ => Err(message!(
            "several of its files may be the graph; unpack it to read them together, or pick one with `member`: {}",
            list(found.iter().map(|&at| &names[at]))
        )),
    }
}

/// The `.v` file beside a Graphalytics `.e` file.
pub fn vertex_file(names: &[String], edges: usize) -> Option<usize> {
    let wanted = format!("{}.v", names[edges].strip_suffix(".e")?);
    names.iter().position(|it| *it == wanted)
}
