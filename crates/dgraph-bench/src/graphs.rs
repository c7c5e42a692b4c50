//! The graphs. Each is freed of loops, duplicates and unused ids, so that every peer sees the same.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use dgraph_build::Builder;

use dgraph_core::{Graph, Scc};

use crate::bench::Bench;
use crate::process::{Result, run};

/// The share of a copy's edges that lead to the same page of a random copy.
const CROSS_LINKS: f64 = 0.002;

/// The real graphs, and their files.
const REAL: [(&str, &str); 3] = [
    ("twitter", "ego-Twitter.txt.gz"),
    ("moscow", "roads-moscow.txt.gz"),
    ("mathlib", "dep-mathlib.txt.gz"),
];
/// A graph with fewer edges is solved so soon that its times need more runs.
const SMALL: u64 = 4_000_000;

pub struct Subject {
    pub name: String,
    dir: PathBuf,
    /// A vertex that reaches most of the graph.
    pub root: u32,
    /// Whether the targets were set for it.
    pub standard: bool,
    /// How often each side runs on it.
    pub runs: u32,
    pub is_small: bool,
}

impl Subject {
    /// `target`, if it was set for this graph: one of `names`, at full size.
    pub fn target(&self, names: &[&str], target: f64) -> Option<f64> {
        (self.standard && names.contains(&&*self.name)).then_some(target)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.join(name)
    }

    pub fn edges(&self, weighted: bool) -> PathBuf {
        self.path(if weighted { "edges.wel" } else { "edges.el" })
    }

    pub fn store(&self, weighted: bool) -> PathBuf {
        self.path(if weighted { "weighted" } else { "plain" })
    }
}

enum Origin {
    Generated(String),
    File(PathBuf, u64),
}

/// Makes the graphs that are not there yet, and builds each with the binary under test.
pub fn all(bench: &Bench) -> Result<Vec<Subject>> {
    let options = &bench.options;
    let (shrink, mut wanted) = (options.shrink, Vec::new());
    let real = |file: &str| options.real.as_ref().map(|dir| dir.join(file));
    let crawl = options.crawl.clone().or(real("cnr-2000.adj.gz"));
    let files = [("cnr", crawl.clone(), 1)]
        .into_iter()
        .chain(REAL.map(|(name, file)| (name, real(file), 1)));
    for (name, file, copies) in files.chain([("web", crawl, 10)]) {
        wanted.extend(file.map(|file| (name.to_owned(), Origin::File(file, copies))));
    }
    let generated = [
        ("kron", format!("kron --scale {} --degree 16", 21 - shrink)),
        ("cite", format!("citation --vertices {} --degree 8", 3_000_000 >> shrink)),
        ("road", format!("grid --width {}", (2000.0 / f64::from(1 << shrink).sqrt()) as u32)),
    ];
    wanted.extend(generated.map(|(name, words)| (name.to_owned(), Origin::Generated(words))));
    let standard = if shrink == 0 { wanted.len() } else { 0 };
    for file in &options.graph {
        wanted.push((
            file.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            Origin::File(file.clone(), 1),
        ));
    }

    let mut subjects = Vec::new();
    for (at, (name, origin)) in wanted.into_iter().enumerate() {
        if !options.only.is_empty() && !options.only.contains(&name) {
            continue;
        }
        eprintln!("preparing {name}");
        let dir = options.work.join(&name);
        make(bench, &origin, &dir)?;
        let mut subject = Subject {
            name,
            dir,
            root: 0,
            standard: at < standard,
            runs: options.runs,
            is_small: false,
        };
        for weighted in [false, true] {
            run(&mut bench.dgraph("build", &[&subject.edges(weighted), &subject.store(weighted)]))?;
        }
        let graph = Graph::open(subject.store(false))?;
        subject.root = best_root(bench, &subject, &graph)?;
        subject.is_small = graph.edge_count() < SMALL;
        subject.runs *= if subject.is_small { 3 } else { 1 };
        subjects.push(subject);
    }
    Ok(subjects)
}

fn make(bench: &Bench, origin: &Origin, dir: &Path) -> Result<()> {
    let (raw, stamp) = (dir.join("generated.el"), dir.join("origin.txt"));
    let (input, copies, recipe) = match origin {
        Origin::Generated(words) => (&*raw, 1, words.clone()),
        Origin::File(path, copies) => {
            (&**path, *copies, format!("{copies} of {path:?} {:?}", path.metadata()?.modified()?))
        }
    };
    if fs::read_to_string(&stamp).is_ok_and(|made| made == recipe) {
        return Ok(());
    }
    if stamp.exists() {
        fs::remove_dir_all(dir)?;
    }
    fs::create_dir_all(dir)?;
    if let Origin::Generated(words) = origin {
        run(&mut bench.dgraph(&format!("generate {words}"), &[&raw]))?;
    }
    run(Command::new(std::env::current_exe()?)
        .arg("prepare")
        .args([input, dir])
        .arg(copies.to_string()))?;
    if raw.exists() {
        fs::remove_file(raw)?;
    }
    Ok(fs::write(stamp, recipe)?)
}

/// Writes `copies` of the graph `input` into `dir`, with and without weights. It keeps its own if
/// they are whole numbers above 0, as the peers need, and else gets random ones.
pub fn prepare(input: &Path, dir: &Path, copies: u64) -> Result<()> {
    let clean = dir.join("plain");
    Builder::new().dedup(true).drop_self_loops(true).build_files([input], &clean)?;
    let graph = Graph::open(&clean)?;
    let keeps_weights = graph.weight_summary().is_some_and(|it| it.whole && it.min > 0.0);
    let (order, count) = (graph.id_order()?, graph.vertex_count() as u64);
    let (mut rng, mut edges) = (fastrand::Rng::with_seed(1), Vec::new());
    for copy in 0..copies {
        graph.for_each_edge(|from, to, weight| {
            let other = if rng.f64() < CROSS_LINKS { rng.u64(..copies) } else { copy };
            let ends = [(copy, from), (other, to)];
            edges.push((
                ends.map(|(copy, it)| (copy * count) as u32 + order.ordinal(it)),
                weight as u32,
            ));
        })?;
    }
    edges.sort_unstable();
    let mut ids = vec![0u32; (copies * count) as usize];
    edges.iter().flat_map(|&(ends, _)| ends).for_each(|end| ids[end as usize] = 1);
    ids.iter_mut().fold(0, |next, used| next + std::mem::replace(used, next));

    let create = |name| File::create(dir.join(name)).map(BufWriter::new);
    let (mut plain, mut weighted) = (create("edges.el")?, create("edges.wel")?);
    for ([from, to], weight) in edges {
        let edge = format!("{} {}", ids[from as usize], ids[to as usize]);
        writeln!(plain, "{edge}")?;
        writeln!(weighted, "{edge} {}", if keeps_weights { weight } else { rng.u8(1..).into() })?;
    }
    // Unwritten pages would be flushed in the middle of a measurement.
    plain.into_inner()?.sync_all()?;
    weighted.into_inner()?.sync_all()?;
    Ok(())
}

/// Of a vertex in the largest SCC and some that nothing lies upstream of, the one that reaches most.
fn best_root(bench: &Bench, subject: &Subject, graph: &Graph) -> Result<u32> {
    let (sccs, order) = (graph.sccs()?, graph.id_order()?);
    let sources = sccs.in_level(0).map(|index| sccs.get(index));
    let spaced = sources.clone().rev().step_by(sources.len() / 32 + 1);
    let largest_source = sources.max_by_key(|scc| scc.members().len());
    let middle = |scc: Scc| scc.members().iter().nth(scc.members().len() / 2);
    let mut best = (0.0, 0);
    for vertex in sccs.largest().into_iter().chain(largest_source).chain(spaced).filter_map(middle)
    {
        let root = order.ordinal(vertex);
        let reached =
            run(&mut bench.dgraph(&format!("bfs --root {root}"), &[&subject.store(false)]))?
                .field("reached");
        // A source that reaches only a little more would just add a first step.
        if reached > 1.01 * best.0 {
            best = (reached, root);
        }
    }
    Ok(best.1)
}
