//! The ways to a graph: a store, files, or columns.

use std::path::PathBuf;
use std::str::FromStr;
use std::sync::mpsc::{self, Receiver, SyncSender};

use arrow_array::ArrayRef;
use dgraph_build::{Builder, Feed, ReadOptions, Report, WhereItFits};
use dgraph_core::{Graph, Message};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrow::Stream;
use crate::call::{Steering, Watch, call, call_beside};
use crate::columns::{Given, Piece, Place};
use crate::error::{Result, spell};
use crate::graph::Store;

/// The most rows that are handed over at once.
const ROWS: usize = 1 << 16;

/// The settings of a build, and of the runs on its graph.
#[pyclass(frozen, module = "dgraph_scc._native")]
pub struct Options {
    builder: Builder,
    memory: u64,
    threads: usize,
}

#[pymethods]
impl Options {
    /// `keywords` are those of `read`, without any that are `None`.
    #[new]
    fn new(keywords: &Bound<'_, PyDict>) -> PyResult<Self> {
        let (mut builder, mut reading) = (Builder::new(), ReadOptions::new());
        let (mut memory, mut threads) = (None, 0);
        for (keyword, value) in keywords {
            let keyword: String = keyword.extract()?;
            match &*keyword {
                "undirected" => builder = builder.undirected(value.is_truthy()?),
                "unweighted" => builder = builder.unweighted(value.is_truthy()?),
                "dedup" => builder = builder.dedup(value.is_truthy()?),
                "drop_self_loops" => builder = builder.drop_self_loops(value.is_truthy()?),
                "dense_ids" => builder = builder.dense_ids(value.is_truthy()?),
                "temp_dir" => builder = builder.temp_dir(value.extract::<PathBuf>()?),
                "memory" => memory = Some(size(&value)?),
                "threads" => threads = count(&value)?,
                "format" => reading = reading.format(parse(&keyword, &value)?),
                "separator" => reading = reading.separator(parse(&keyword, &value)?),
                "ids" => reading = reading.ids(parse(&keyword, &value)?),
                "comments" => reading = reading.comments(parse(&keyword, &value)?),
                "decimal" => reading = reading.decimal(parse(&keyword, &value)?),
                "header" => reading = reading.header(value.is_truthy()?),
                "labels" => reading = reading.labels(value.is_truthy()?),
                "columns" => reading = reading.columns(value.extract::<Vec<String>>()?),
                "encoding" => reading = reading.encoding(value.extract::<String>()?),
                "member" => reading = reading.member(value.extract::<String>()?),
                "sheet" => reading = reading.sheet(value.extract::<String>()?),
                "edge_type" => reading = reading.edge_type(value.extract::<String>()?),
                _ => {
                    return Err(pyo3::exceptions::PyTypeError::new_err(format!(
                        "there is no keyword {keyword}="
                    )));
                }
            }
        }
        let memory = memory.unwrap_or_else(dgraph_core::internal::available_memory);
        Ok(Self { builder: builder.read_options(reading).memory(memory), memory, threads })
    }
}

fn parse<T: FromStr<Err = dgraph_build::Error>>(
    keyword: &str,
    value: &Bound<'_, PyAny>,
) -> PyResult<T> {
    let word: String = value.extract()?;
    word.parse().map_err(|error| PyValueError::new_err(format!("{keyword}={word:?}: {error}")))
}

fn size(value: &Bound<'_, PyAny>) -> PyResult<u64> {
    let text = value.str()?;
    dgraph::memory_size(text.to_str()?)
        .map_err(|problem| PyValueError::new_err(format!("memory={value:?}: {problem}")))
}

fn count(value: &Bound<'_, PyAny>) -> PyResult<usize> {
    let text = value.str()?;
    dgraph::thread_count(text.to_str()?)
        .map_err(|problem| PyValueError::new_err(format!("threads={value:?}: {problem}")))
}

/// A graph, and the warnings of its build.
type Built = (Store, Vec<String>);

impl Options {
    fn builder(&self, steering: &Steering) -> Builder {
        self.builder.clone().cancel_with(steering.cancel.clone()).on_progress(steering.reporter())
    }

    fn store(&self, graph: Graph) -> Store {
        Store::new(graph.with_memory(self.memory), self.threads)
    }

    fn built(&self, (graph, report): (Graph, Report)) -> Built {
        (self.store(graph), report.warning_messages.iter().map(spell).collect())
    }
}

#[pyfunction]
pub fn open(py: Python<'_>, folder: PathBuf, options: &Options) -> PyResult<Store> {
    call(py, options.threads, |_| Ok(options.store(Graph::open(folder)?)))
}

/// Also gives what was decided about each file.
#[pyfunction]
pub fn read(
    py: Python<'_>,
    paths: Vec<PathBuf>,
    options: &Options,
) -> PyResult<(Built, Vec<String>)> {
    call(py, options.threads, |steering| {
        let (graph, report) = options.builder(steering).build_files_into(paths, WhereItFits)?;
        let tell = |it: &dgraph_build::InputReport| {
            format!("{}: format {}, {}", it.path.display(), it.format, it.decisions.join(", "))
        };
        let decisions = report.inputs.iter().map(tell).collect();
        Ok((options.built((graph, report)), decisions))
    })
}

/// The columns of the sources, the targets and perhaps the weights, and the doubts about them.
#[pyfunction]
pub fn find_roles(
    names: Vec<String>,
    sample: Vec<Vec<String>>,
    unweighted: bool,
) -> PyResult<(Vec<usize>, Vec<String>)> {
    let spell =
        |message: &Message| spell(message).replace("columns=", "source=, target= and weight=");
    let columns = sample.iter().map(|cells| cells.iter().map(String::as_str));
    let roles = dgraph_build::find_roles(&names, columns, &ReadOptions::new())
        .map_err(|it| PyValueError::new_err(spell(&it)))?;
    let mut doubts: Vec<_> = roles
        .doubts
        .iter()
        .map(spell)
        .filter(|it| !unweighted || !it.contains("unweighted="))
        .collect();
    let column = roles.direction.and_then(|it| names.get(it));
    doubts.extend(column.map(|it| {
        format!("{it:?} seems to say which edges are directed, and is not read; see undirected=")
    }));
    doubts.extend(roles.spaces.map(|_| {
        "the two ends seem to number different things, and one id is one vertex".to_owned()
    }));
    Ok((roles.ends.into_iter().chain(roles.weight.filter(|_| !unweighted)).collect(), doubts))
}

/// Some rows, which have been checked.
enum Chunk {
    Edges {
        ends: [Piece; 2],
        weights: Option<Vec<f64>>,
        len: usize,
    },
    Vertices(Piece, usize),
    /// Without this, the source has failed.
    End,
}

/// Builds from `parts`. Each is the names of one to three columns, and their pieces: either a stream
/// with the places of the columns in it, or an iterable of lists of pieces. One column lists vertices.
#[pyfunction]
pub fn build(
    py: Python<'_>,
    parts: Vec<(Vec<String>, Bound<'_, PyAny>)>,
    options: &Options,
) -> PyResult<Built> {
    let (sender, chunks) = mpsc::sync_channel(2);
    let work = |steering: &Steering| -> Result<Built> {
        let built =
            options.builder(steering).build_with(|feed| drain(feed, chunks), WhereItFits)?;
        Ok(options.built(built))
    };
    // Python's iterators may belong to this thread, so it is the one that reads them.
    call_beside(py, options.threads, work, |watch| {
        let mut outlet = Outlet { py, sender, watch, is_closed: false };
        parts.iter().try_for_each(|(names, pieces)| outlet.send_part(names, pieces))?;
        outlet.send(Chunk::End)
    })
}

fn drain(feed: &mut Feed<'_, '_>, chunks: Receiver<Chunk>) -> dgraph_build::Result<()> {
    loop {
        match chunks.recv().map_err(|_| dgraph_core::Error::Cancelled)? {
            Chunk::Edges { ends: [from, to], weights, len } => {
                feed.edges(
                    len,
                    #[inline(always)]
                    |at| (from.id(at), to.id(at), weights.as_ref().map(|it| it[at])),
                )?;
            }
            Chunk::Vertices(ids, len) => (0..len).try_for_each(|at| feed.vertex(ids.id(at)))?,
            Chunk::End => return Ok(()),
        }
    }
}

struct Outlet<'a, 'py> {
    py: Python<'a>,
    sender: SyncSender<Chunk>,
    watch: &'a mut Watch<'py>,
    /// Whether the build has failed, and has an error to tell.
    is_closed: bool,
}

impl Outlet<'_, '_> {
    fn send_part(&mut self, names: &[String], pieces: &Bound<'_, PyAny>) -> PyResult<()> {
        let mut first_row = 0;
        if let Ok((stream, places)) = pieces.extract::<(Bound<'_, Stream>, Vec<usize>)>() {
            while !self.is_closed
                && let Some(batch) = stream.get().next(self.py)?
            {
                let columns: Vec<_> = places.iter().map(|&it| batch.column(it).clone()).collect();
                self.send_columns(names, &columns, &mut first_row)?;
            }
            return Ok(());
        }
        let mut all = pieces.try_iter()?;
        while !self.is_closed
            && let Some(given) = all.next()
        {
            let given: Vec<Given<'_>> = given?.extract()?;
            let convert = |((piece, column), at): ((Given<'_>, &String), usize)| {
                piece.into_array(Place { column, first_row }, at < 2)
            };
            let columns =
                given.into_iter().zip(names).zip(0..).map(convert).collect::<PyResult<Vec<_>>>()?;
            self.send_columns(names, &columns, &mut first_row)?;
        }
        Ok(())
    }

    fn send_columns(
        &mut self,
        names: &[String],
        columns: &[ArrayRef],
        first_row: &mut usize,
    ) -> PyResult<()> {
        for start in (0..columns[0].len()).step_by(ROWS) {
            let (len, row) = (ROWS.min(columns[0].len() - start), *first_row);
            let piece = |at: usize| {
                (columns[at].slice(start, len), Place { column: &names[at], first_row: row })
            };
            let ids = |at| {
                let (array, place) = piece(at);
                Piece::of_ids(&array, place)
            };
            let weights = (columns.len() > 2)
                .then(|| piece(2))
                .map(|(array, place)| Piece::weights(&array, place));
            let chunk = match columns.len() {
                1 => Chunk::Vertices(ids(0)?, len),
                _ => Chunk::Edges { ends: [ids(0)?, ids(1)?], weights: weights.transpose()?, len },
            };
            self.send(chunk)?;
            *first_row += len;
        }
        Ok(())
    }

    fn send(&mut self, chunk: Chunk) -> PyResult<()> {
        let sender = &self.sender;
        self.is_closed = self.py.detach(|| sender.send(chunk).is_err());
        self.watch.tick()
    }
}
