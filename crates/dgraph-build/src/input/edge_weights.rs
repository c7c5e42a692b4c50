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
    /// The names that held text before any number, such as `distance_unit`.
    texts: Vec<usize>,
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
        self.choose();
    }

    fn choose(&mut self) {
        let best = match &self.wanted {
            None => self
                .names
                .iter()
                .position(|it| it == "weight")
                .or_else(|| self.plainest_but(&self.texts)),
            Some(wanted) => (self.names.iter().position(|it| it == wanted))
                .or_else(|| self.names.iter().position(|it| it.eq_ignore_ascii_case(wanted))),
        };
        if self.given == 0 {
            self.chosen = best;
        } else if best != self.chosen {
            self.rival = best;
        }
    }

    fn plainest_but(&self, others: &[usize]) -> Option<usize> {
        let mut names = self.names.clone();
        others.iter().for_each(|&it| names[it].clear());
        named_weight(&names)
    }

    /// Whether the user has named the weight.
    pub fn is_picked(&self) -> bool {
        self.wanted.is_some()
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

    pub fn parse(&mut self, text: &str) -> Result<Option<f64>, Message> {
        let text = text.trim();
        let weight = text.parse().ok().or_else(|| hexadecimal(text));
        if weight.is_some() || is_missing(text) {
            return Ok(weight);
        }
        let name = self.name().unwrap_or_default();
        let is_word = !text.contains(|it: char| it.is_ascii_digit());
        if is_word && self.given == 0 && !self.is_picked() && !name.eq_ignore_ascii_case("weight") {
            self.texts.extend(self.chosen);
            // Another choice would come too late for this edge.
            if self.plainest_but(&self.texts).is_none() {
                self.chosen = None;
                return Ok(None);
            }
        }
        Err(message!(
            "the weight {} in {} is not a number; fix it, name another attribute with \
             `columns`, or give `unweighted`",
            quote(text),
            quote(self.name().unwrap_or_default())
        ))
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
            let unused = self.chosen.filter(|_| !self.is_picked() && self.missing > 0);
            if let Some(other) = unused.and_then(|it| self.plainest_but(&[it])) {
                sink.warnings.push(message!(
                    "{}: no edge has {}, so there are no weights; `columns` can pick {}",
                    path.display(),
                    quote(self.name().unwrap_or_default()),
                    quote(&self.names[other])
                ));
            }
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

/// A number such as `0x1.8p+1`, as graph-tool writes them.
fn hexadecimal(text: &str) -> Option<f64> {
    let (sign, text) = text.strip_prefix('-').map_or((1.0, text), |rest| (-1.0, rest));
    let (digits, exponent) = text.strip_prefix("0x")?.split_once('p')?;
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let digits = u128::from_str_radix(&format!("{whole}{fraction}"), 16).ok()?;
    Some(
        sign * digits as f64 / 16f64.powi(fraction.len() as i32)
            * 2f64.powi(exponent.parse().ok()?),
    )
}
