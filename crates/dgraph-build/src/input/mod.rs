//! Readers. Each format has a module with one function,
//! `read(Source, &ReadOptions, &mut Sink) -> Result<Decisions>`, that streams the file into the sink.

mod badj;
pub mod bv;
mod cells;
mod declared;
mod detect;
mod dimacs;
mod dot;
mod edge_weights;
mod encoding;
mod entities;
mod gdf;
mod gml;
mod graphar;
mod json_lines;
mod lines;
mod metis;
mod mtx;
mod node_link;
mod non_finite;
pub mod pack;
mod pajek;
mod parquet;
mod records;
mod relay;
pub mod roles;
mod sif;
mod source;
mod spark;
pub mod stream;
mod text;
pub mod vertex_lists;
mod xml;

use std::path::Path;

use self::detect::identify;
pub use self::parquet::guard::is_panic_caught;
use self::source::Source;
use crate::sink::{Direction, Sink};
use crate::{Format, InputReport, ReadOptions, Result};

/// Reads the file, archive or folder at `path` into `sink`.
pub fn read(path: &Path, options: &ReadOptions, sink: &mut Sink<'_>) -> Result<InputReport> {
    pack::read(path, options, sink, read_source)
}

/// Reads `bytes` as if they were a file.
pub fn read_bytes(bytes: &[u8], options: &ReadOptions, sink: &mut Sink<'_>) -> Result<InputReport> {
    read_source(Source::from_bytes(bytes), options, sink)
}

fn read_source(
    source: Source<'_>,
    options: &ReadOptions,
    sink: &mut Sink<'_>,
) -> Result<InputReport> {
    let (source, format) = identify(source, options)?;
    let (path, mut decisions) = (source.path.clone(), source.layers.clone());
    sink.set_direction(Direction::Directed)?;
    let (had_names, deliveries) = (sink.first_name.is_some(), sink.deliveries);
    let (format, more) = match format {
        None | Some(Format::Adjacency | Format::Edges) => text::read(source, options, sink)?,
        Some(it @ Format::MatrixMarket) => (it, mtx::read(source, options, sink)?),
        Some(it @ Format::Dimacs) => (it, dimacs::read(source, options, sink)?),
        Some(it @ Format::Metis) => (it, metis::read(source, options, sink)?),
        Some(it @ Format::Bv) => (it, bv::read(source, sink)?),
        Some(it @ Format::Sif) => (it, sif::read(source, options, sink)?),
        Some(it @ Format::Gml) => (it, gml::read(source, options, sink)?),
        Some(it @ Format::Pajek) => (it, pajek::read(source, options, sink)?),
        Some(it @ Format::Gdf) => (it, gdf::read(source, options, sink)?),
        Some(it @ Format::Dot) => (it, dot::read(source, options, sink)?),
        Some(it @ (Format::Badj | Format::BadjBlk)) => {
            (it, badj::read(source, it == Format::BadjBlk, sink)?)
        }
        Some(it @ Format::GraphMl) => (it, xml::graphml::read(source, options, sink)?),
        Some(it @ Format::Gexf) => (it, xml::gexf::read(source, options, sink)?),
        Some(it @ Format::NodeLink) => (it, node_link::read(source, options, sink)?),
        Some(it @ Format::GraphAr) => (it, graphar::read(source, options, sink)?),
        Some(it @ Format::JsonLines) => (it, json_lines::read(source, options, sink)?),
        Some(it @ Format::Parquet) => (it, parquet::read(source, options, sink)?),
    };
    decisions.extend(more);
    sink.flush()?;
    if sink.deliveries == deliveries {
        sink.warnings.push(format!("{} holds no vertex", path.display()).into());
    }
    if format == Format::Dot && !had_names {
        let example = |name| format!("names as ids (such as {})", crate::error::quote(name));
        decisions.push(sink.first_name.as_ref().map_or("numeric ids".to_owned(), example));
    }
    Ok(InputReport { path, format, decisions })
}
