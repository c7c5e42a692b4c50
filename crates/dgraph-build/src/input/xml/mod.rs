//! GraphML and GEXF, streamed.

pub mod gexf;
pub mod graphml;
mod tags;

use crate::Format;

/// The format that the root element of `text` names.
pub fn sniff(text: &str) -> Option<Format> {
    match &*tags::root(text)? {
        "graphml" => Some(Format::GraphMl),
        "gexf" => Some(Format::Gexf),
        _ => None,
    }
}
