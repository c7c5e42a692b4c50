//! Which of the named attributes of edges is their weight.

use std::path::Path;

use dgraph_core::{Message, message};

use super::cells::is_missing;
use super::roles::named_weight;
use crate::error::quote;
use crate::sink::Sink;
use crate::{Error, ReadOptions, Result};

/// How many names are kept. Past that, only the one asked for or `weight` is.
const MAX_NAMES: usize = 256;

/// Picks the weight as the names of attributes come to light, and counts the edges that have it.
#[derive(Default)]
pub struct EdgeWeights {
    /// The names that the user gave for source and target.
    pub ends: Option<[String; 2]>,
    wanted: Option<String>,
    is_off: bool,
    names: Vec<String>,
    chosen: Option<usize>,
    /// A likelier weight that came too late to be taken.
    rival: Option<usize>,
    given: u64,
    missing: u64,
}

impl EdgeWeights {
    pub fn new(options: &ReadOptions) -> Result<Self> {
        let (ends, wanted) = match &options.columns[..] {
            [] => (None, None),
            [from, to, rest @ ..] if rest.len() < 2 => {
                (Some([from, to].map(|it| it.trim().to_owned())), rest.first())
            }
            _ => {
                return Err(Error::options(message!(
                    "`columns` takes two or three names, as in source,target,length"
                )));
            }
        };
        let is_off = options.unweighted || ends.is_some() && wanted.is_none();
        Ok(Self { ends, wanted: wanted.map(|it| it.trim().to_owned()), is_off, ..Self::default() })
    }

    /// Notes that edges may have an attribute `name`.
    pub fn offer(&mut self, name: &str) {
        if self.is_off || self.names.iter().any(|it| it == name) {
            return;
        }
        let is_full = self.names.len() >= MAX_NAMES || name.len() > 256;
        if is_full && name != self.wanted.as_deref().unwrap_or("weight") {
            return;
        }
        self.names.push(name.to_owned());
        let best = match &self.wanted {
            None => named_weight(&self.names),
            Some(wanted) => (self.names.iter().position(|it| it == wanted))
                .or_else(|| self.names.iter().position(|it| it.eq_ignore_ascii_case(wanted))),
        };
        if self.given == 0 {
            self.chosen = best;
        } else if best != self.chosen {
            self.rival = best;
        }
    }

    /// The name of the weight, so far.
    pub fn name(&self) -> Option<&str> {
        self.chosen.map(|it| &*self.names[it])
    }

    /// Counts an edge, and returns its `weight`.
    pub fn count(&mut self, weight: Option<f64>) -> Option<f64> {
        *(if weight.is_some() { &mut self.given } else { &mut self.missing }) += 1;
        weight
    }

    pub fn parse(&self, text: &str) -> Result<Option<f64>, Message> {
        match text.trim() {
            text if is_missing(text) => Ok(None),
            text => text.parse().map(Some).map_err(|_| {
                message!(
                    "the weight {} in {} is not a number; fix it, name another attribute with \
                     `columns`, or give `unweighted`",
                    quote(text),
                    quote(self.name().unwrap_or_default())
                )
            }),
        }
    }

    /// The decision about the weights.
    pub fn finish(self, path: &Path, sink: &mut Sink<'_>) -> Result<String> {
        let shown: Vec<_> = self.names.iter().take(12).map(quote).collect();
        let shown = shown.join(", ") + if self.names.len() > 12 { ", ..." } else { "" };
        if let (Some(wanted), None, false) = (&self.wanted, self.chosen, self.is_off) {
            let problem = message!(
                "no edge attribute is named {} (edges have {}); give `columns` another name",
                quote(wanted),
                if shown.is_empty() { "none" } else { &shown }
            );
            return Err(Error::input(path, problem));
        }
        let Some(name) = self.name().filter(|_| self.given > 0) else {
            return Ok(match shown.is_empty() {
                true => "no weights".to_owned(),
                false => format!("no weights (edge attributes: {shown})"),
            });
        };
        if let Some(rival) = self.rival {
            sink.warnings.push(message!(
                "{}: the weights are from {}, but later edges have {}; `columns` picks one",
                path.display(),
                quote(name),
                quote(&self.names[rival])
            ));
        }
        Ok(match self.missing {
            0 => format!("weights from {}", quote(name)),
            missing => format!("weights from {} ({missing} missing, read as 1)", quote(name)),
        })
    }
}
