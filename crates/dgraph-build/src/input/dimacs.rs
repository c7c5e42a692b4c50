//! DIMACS files: `a u v w` arcs, or the undirected `e u v` edges of the colouring format.

use std::hash::BuildHasher;

use dgraph_core::message;

use super::lines::Words;
use super::source::Source;
use crate::batch::Batch;
use crate::batch::Id::Number;
use crate::error::quote;
use crate::report::Decisions;
use crate::sink::{Direction, EdgeRules, Sink};
use crate::spool::Spool;
use crate::{ReadOptions, Result};

/// The reverse of each `e` line, held back until it is known whether the file lists those itself.
struct Mirrors<'a> {
    held: Spool<'a>,
    batch: Batch,
    count: u64,
    /// The hashes of the edges less those of their reverses: zero if each has one.
    balance: u64,
    hasher: foldhash::quality::RandomState,
}

impl<'a> Mirrors<'a> {
    fn new(sink: &Sink<'a>) -> Self {
        let (batch, count, balance, hasher) = Default::default();
        Self { held: Spool::new(sink.space, sink.space.budget / 16), batch, count, balance, hasher }
    }

    fn add(&mut self, from: u64, to: u64, weight: Option<f64>) -> Result<()> {
        let hash = |ends: [u64; 2]| self.hasher.hash_one((ends, weight.map(f64::to_bits)));
        self.balance = self.balance.wrapping_add(hash([from, to])).wrapping_sub(hash([to, from]));
        self.batch.numbered_edge(to, from, weight);
        self.count += 1;
        if self.count.is_multiple_of(1 << 14) { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.held.push(EdgeRules::default().seal(std::mem::take(&mut self.batch)).numbered)
    }

    fn move_into(mut self, sink: &mut Sink<'_>) -> Result<()> {
        self.flush()?;
        self.held.scan("reading", &mut [&mut sink.edges], |edges, chunk| edges.push(chunk.clone()))
    }
}

pub fn read(source: Source<'_>, _: &ReadOptions, sink: &mut Sink<'_>) -> Result<Decisions> {
    let mut words = Words::new(source);
    let (mut declared, mut has_bounds) = (None, false);
    let (mut found, mut weights, mut undirected) = (0, 0, false);
    let (is_asked, mut mirrors) = (sink.rules.undirected, Mirrors::new(sink));
    while words.next_data_line(b"cC#")? {
        match words.word()?.unwrap_or_default() {
            b"p" if declared.is_none() && found == 0 => {
                // A flow problem's arcs have a lower bound and a capacity before their cost.
                has_bounds = words.word()? == Some(b"min");
                let vertices = words.required("the number of vertices")?;
                declared = Some((vertices, words.required::<u64>("the number of edges")?));
                words.declare(vertices, sink)?;
            }
            &[kind @ (b'a' | b'e')] => {
                if undirected != (kind == b'e') {
                    undirected = kind == b'e';
                    sink.set_direction(if undirected {
                        Direction::BothGiven
                    } else {
                        Direction::Directed
                    })?;
                }
                let (from, to) = (words.required("a source")?, words.required("a target")?);
                if let Some((vertices, _)) = declared {
                    words.within(from, vertices).and(words.within(to, vertices))?;
                }
                for _ in 0..if has_bounds { 2 } else { 0 } {
                    words.required::<f64>("a bound")?;
                }
                let weight = words.optional("a weight")?;
                sink.edge(Number(from), Number(to), weight)?;
                if undirected && from != to {
                    mirrors.add(from, to, weight.filter(|_| !sink.rules.unweighted))?;
                }
                (found, weights) = (found + 1, weights + u64::from(weight.is_some()));
            }
            // Sources, sinks, coordinates and other facts about vertices.
            b"n" | b"v" | b"s" | b"d" | b"x" | b"t" => {}
            other => {
                let problem = message!(
                    "a line cannot start with {} here; fix it, or check `format`",
                    quote(other)
                );
                return Err(words.fault(problem));
            }
        }
    }
    // Many colouring files count each edge twice.
    if let Some((_, edges)) = declared.filter(|&(_, edges)| !(undirected && edges == 2 * found)) {
        words.expect_count("edges", edges, found)?;
    }
    let mut said = vec![match declared {
        Some((vertices, _)) => format!("numeric ids from 1 to {vertices}"),
        None => "no `p` line, so the vertices are the ids that appear".to_owned(),
    }];
    if mirrors.balance == 0 && mirrors.count > 0 && !is_asked {
        said.push("undirected, with each edge listed both ways".to_owned());
    } else {
        mirrors.move_into(sink)?;
        said.extend(undirected.then(|| "undirected".to_owned()));
    }
    said.push(if weights > 0 { "weights" } else { "no weights" }.to_owned());
    Ok(said)
}
