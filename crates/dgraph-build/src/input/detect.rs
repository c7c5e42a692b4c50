//! Finding the format: by a signature in the content, else by the file's name. What neither
//! settles is text, whose own rules tell an edge list from an adjacency list.

use std::borrow::Cow;

use dgraph_core::{Message, message};

use super::source::Source;
use super::{badj, bv, dot, encoding, gml, json_lines, metis, node_link, pajek, sif, xml};
use crate::{Error, Format, ReadOptions, Result};

const SAMPLE: usize = 1 << 20;

/// Finds the format, unless the rules for text must, and decodes the source if it is text.
pub fn identify<'a>(
    mut source: Source<'a>,
    options: &ReadOptions,
) -> Result<(Source<'a>, Option<Format>)> {
    let format = options.format.map_or_else(|| binary(&mut source), |it| Ok(Some(it)))?;
    if matches!(format, Some(Format::Badj | Format::BadjBlk | Format::Bv | Format::Parquet)) {
        return Ok((source, format));
    }
    let mut source = encoding::normalize(source, options.encoding.as_deref())?;
    let format = format.map_or_else(|| text(&mut source), |it| Ok(Some(it)))?;
    // Whoever picks columns reads a SIF file as a table.
    let is_table = options.format.is_none() && !options.columns.is_empty();
    let format = format.filter(|&it| it != Format::Sif || !is_table);
    Ok((source, format))
}

/// The format, if it is a binary one.
fn binary(source: &mut Source<'_>) -> Result<Option<Format>> {
    let extension = source.extension().to_owned();
    if extension == "graph" && bv::has_properties(&source.path) {
        return Ok(Some(Format::Bv));
    }
    let start = source.peek(512)?;
    let refused = match start {
        [b'P', b'A', b'R', b'1', 0x15 | 0, ..] => return Ok(Some(Format::Parquet)),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => ("an xls workbook", "save the sheet as xlsx or CSV"),
        [b'D', b'G', b'R', b'A', b'P', b'H', 0x1a, ..] => {
            ("one file of a store", "name its folder")
        }
        _ => {
            let blocked = badj::sniff(start);
            let is_text =
                !start.contains(&0) && std::str::from_utf8(&start[..start.len().min(64)]).is_ok();
            let is_bv = extension == "graph"
                && !is_text
                && !matches!(start, [0xff, 0xfe, ..] | [0xfe, 0xff, ..])
                && start.iter().any(|byte| matches!(byte, 1..=8 | 14..=25));
            match (&*extension, blocked) {
                ("badjblk", _) | (_, Some(true)) if !is_bv => return Ok(Some(Format::BadjBlk)),
                ("badj", _) | (_, Some(false)) if !is_bv => return Ok(Some(Format::Badj)),
                ("parquet", _) => return Ok(Some(Format::Parquet)),
                _ if is_bv => return Ok(Some(Format::Bv)),
                _ => return Ok(None),
            }
        }
    };
    Err(refuse(source, refused))
}

/// The format of a text file, unless it is an edge list or an adjacency list.
fn text(source: &mut Source<'_>) -> Result<Option<Format>> {
    let (extension, name) = (source.extension().to_owned(), source.name.clone());
    let bytes = source.peek(SAMPLE)?;
    let is_whole = bytes.len() < SAMPLE;
    let mut sample =
        str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::from);
    if sample.contains('\r') {
        sample = sample.replace("\r\n", "\n").replace('\r', "\n").into();
    }
    let lines = || sample.lines().map(str::trim).filter(|line| !line.is_empty());
    let first = lines().next().unwrap_or_default().to_lowercase();
    let data = || lines().filter(|line| !line.starts_with(['%', '#'])).map(str::to_lowercase);
    let first_data = data().next().unwrap_or_default();
    let has_line = |start: &str| lines().take(200).any(|line| line.starts_with(start));
    let compact: String = data().take(8).collect::<String>().split_whitespace().collect();

    let refused =
        if first.starts_with('%') && first.trim_start_matches('%').starts_with("matrixmarket") {
            return Ok(Some(Format::MatrixMarket));
        } else if dot::starts_like_dot(&sample) {
            return Ok(Some(Format::Dot));
        } else if json_lines::starts_like_json_lines(&sample) {
            return Ok(Some(Format::JsonLines));
        } else if let Some(format) = xml::sniff(&sample) {
            return Ok(Some(format));
        } else if node_link::starts_like_node_link(&sample) {
            return Ok(Some(Format::NodeLink));
        } else if is_dimacs(lines()) {
            return Ok(Some(Format::Dimacs));
        } else if has_line("version: gar/")
            || name.ends_with(".graph.yml")
            || name.ends_with(".graph.yaml")
        {
            return Ok(Some(Format::GraphAr));
        } else if extension == "graphml" || extension == "gexf" {
            return Ok(Some(if extension == "gexf" { Format::Gexf } else { Format::GraphMl }));
        } else if ["<?xml", "<graphml", "<gexf", "<!doctype", "<html", "<!--"]
            .iter()
            .any(|it| first.starts_with(it))
        {
            ("HTML, or XML other than GraphML and GEXF", EXPORT)
        } else if gml::starts_like_gml(&sample) || extension == "gml" {
            return Ok(Some(Format::Gml));
        } else if pajek::starts_like_pajek(lines()) {
            return Ok(Some(Format::Pajek));
        } else if ["nodedef>", "edgedef>"].iter().any(|it| first_data.starts_with(it)) {
            return Ok(Some(Format::Gdf));
        } else if has_line("graphclass=") || bv::are_properties(&sample) {
            return Ok(Some(Format::Bv));
        } else if matches!(&*extension, "jsonl" | "ndjson") {
            return Ok(Some(Format::JsonLines));
        } else if ["{\"", "[{", "[["].iter().any(|it| compact.starts_with(it))
            && (extension.starts_with("json") || compact.contains("\":"))
        {
            ("JSON with no list of nodes or links at its top", EXPORT)
        } else {
            return Ok(match &*extension {
                "mtx" => Some(Format::MatrixMarket),
                "dot" | "gv" => Some(Format::Dot),
                "gr" | "dimacs" => Some(Format::Dimacs),
                "metis" => Some(Format::Metis),
                "graph" if metis::fits(&sample, is_whole) => Some(Format::Metis),
                "sif" => Some(Format::Sif),
                "adj" | "adjlist" => None,
                _ => sif::fits(&sample, is_whole).then_some(Format::Sif),
            });
        };
    Err(refuse(source, refused))
}

const EXPORT: &str = "save it as an edge list, CSV or DOT from the tool that made it";

fn refuse(source: &Source<'_>, (what, remedy): (&str, &'static str)) -> Error {
    let problem = message!("this is {}, which DGraph does not read; ", what);
    Error::input(&source.path, problem + Message::new(remedy, &[]))
}

/// A `p` line, or failing that several lines that are all `a` and three numbers.
fn is_dimacs<'a>(lines: impl Iterator<Item = &'a str>) -> bool {
    let is_count = |word: &str| word.parse::<u64>().is_ok();
    let words = lines.map(|line| line.split_whitespace().take(6).collect::<Vec<_>>());
    let data: Vec<_> = words
        .filter(|words| words.first().is_some_and(|it| !it.starts_with('c')))
        .take(20)
        .collect();
    let is_arc = |words: &Vec<&str>| matches!(words[..], ["a", from, to, weight] if is_count(from) && is_count(to) && weight.parse::<f64>().is_ok());
    match data.first().map(|words| &words[..]) {
        Some(&["p", kind, vertices, edges]) => {
            !is_count(kind) && is_count(vertices) && is_count(edges)
        }
        _ => data.len() > 1 && data.iter().take(data.len().min(19)).all(is_arc),
    }
}
