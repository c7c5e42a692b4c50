//! DIMACS files: `a u v w` arcs, or the undirected `e u v` edges of the colouring format.

use dgraph_core::message;

use super::lines::Words;
use super::source::Source;
use crate::batch::Id::Number;
use crate::error::quote;
use crate::report::Decisions;
use crate::sink::{Direction, Sink};
use crate::{ReadOptions, Result};

pub fn read(source: Source<'_>, _: &ReadOptions, sink: &mut Sink<'_>) -> Result<Decisions> {
    let mut words = Words::new(source);
    let (mut declared, mut has_bounds) = (None, false);
    let (mut found, mut weights, mut undirected) = (0, 0, false);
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
                        Direction::Undirected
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
    said.extend(undirected.then(|| "undirected".to_owned()));
    said.push(if weights > 0 { "weights" } else { "no weights" }.to_owned());
    Ok(said)
}
