//! The graphs. Each is freed of loops, duplicates and unused ids, so that every peer sees the same.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use dgraph_build::Builder;

use dgraph_core::{Graph, Result as CoreResult};

use crate::process::run;
use crate::{Bench, Result};

/// The share of a copy's edges that lead to the same page of a random copy.
const CROSS_LINKS: f64 = 0.002;

pub struct Subject {
    pub name: String,
    dir: PathBuf,
    /// A vertex that reaches most of the graph.
    pub root: u32,
    /// Whether the targets were set for it.
    pub standard: bool,
}

impl Subject {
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

enum Origin<'a> {
    Generated(String),
    File(&'a Path, u64),
}

/// Makes the graphs that are not there yet, and builds each with the binary under test.
pub fn all(bench: &Bench) -> Result<Vec<Subject>> {
    let options = &bench.options;
    let (shrink, mut wanted) = (options.shrink, Vec::new());
    if let Some(crawl) = &options.crawl {
        wanted.extend([
            ("cnr".to_owned(), Origin::File(crawl, 1)),
            ("web".to_owned(), Origin::File(crawl, 10)),
        ]);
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
            Origin::File(file, 1),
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
        let mut subject = Subject { name, dir, root: 0, standard: at < standard };
        for weighted in [false, true] {
            run(&mut bench.dgraph("build", &[&subject.edges(weighted), &subject.store(weighted)]))?;
        }
        subject.root = best_root(bench, &subject)?;
        subjects.push(subject);
    }
    Ok(subjects)
}

fn make(bench: &Bench, origin: &Origin<'_>, dir: &Path) -> Result<()> {
    let (raw, stamp) = (dir.join("generated.el"), dir.join("origin.txt"));
    let (input, copies, recipe) = match origin {
        Origin::Generated(words) => (&*raw, 1, words.clone()),
        Origin::File(path, copies) => {
            (*path, *copies, format!("{copies} of {path:?} {:?}", path.metadata()?.modified()?))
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

/// Writes `copies` of the graph `input` into `dir`, with and without weights.
pub fn prepare(input: &Path, dir: &Path, copies: u64) -> Result<()> {
    let clean = dir.join("plain");
    Builder::new()
        .unweighted(true)
        .dedup(true)
        .drop_self_loops(true)
        .build_files([input], &clean)?;
    let graph = Graph::open(&clean)?;
    let (store, count) = (graph.store(), graph.vertex_count() as u64);
    let (mut rng, mut edges) = (fastrand::Rng::with_seed(1), Vec::new());
    for copy in 0..copies {
        graph.for_each_edge(|from, to, _| {
            let other = if rng.f64() < CROSS_LINKS { rng.u64(..copies) } else { copy };
            edges.push(
                [(copy, from), (other, to)]
                    .map(|(copy, it)| (copy * count) as u32 + store.rank_of(it.raw())),
            );
        })?;
    }
    edges.sort_unstable();
    let mut ids = vec![0u32; (copies * count) as usize];
    edges.as_flattened().iter().for_each(|&end| ids[end as usize] = 1);
    ids.iter_mut().fold(0, |next, used| next + std::mem::replace(used, next));

    let create = |name| File::create(dir.join(name)).map(BufWriter::new);
    let (mut plain, mut weighted) = (create("edges.el")?, create("edges.wel")?);
    for [from, to] in edges {
        let edge = format!("{} {}", ids[from as usize], ids[to as usize]);
        writeln!(plain, "{edge}")?;
        writeln!(weighted, "{edge} {}", rng.u8(1..))?;
    }
    // Unwritten pages would be flushed in the middle of a measurement.
    plain.into_inner()?.sync_all()?;
    weighted.into_inner()?.sync_all()?;
    Ok(graph.store().check()?)
}

/// Of a vertex in the largest SCC and some that nothing lies upstream of, the one that reaches most.
fn best_root(bench: &Bench, subject: &Subject) -> Result<u32> {
    let graph = Graph::open(subject.store(false))?;
    let candidates = || -> CoreResult<Vec<u32>> {
        let (store, plan) = (graph.store(), dgraph_core::internal::Plan::load(graph.store())?);
        let size = |&scc: &u32| plan.vertices(scc..scc + 1).len();
        let middle = |scc: u32| plan.vertices(scc..scc + 1).start + size(&scc) as u32 / 2;
        let sources = 0..store.level_starts()?.at(1);
        let spaced = sources.clone().rev().step_by(sources.len() / 8 + 1);
        let sccs = plan.largest().into_iter().chain(sources.max_by_key(size)).chain(spaced);
        Ok(sccs.map(|scc| store.rank_of(middle(scc))).collect())
    };
    let mut best = (0.0, 0);
    for root in candidates()? {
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
