//! What the fuzz targets do with their input. Each returns whether the input was accepted, and
//! panics only if DGraph does.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use dgraph_apps::{Bfs, Components, CoreNumbers, Degree, Method, PageRank, Sssp};
use dgraph_build::{Builder, Format, ReadOptions};
use dgraph_core::internal::reseal;
use dgraph_core::{Executor, Graph};

/// Threads would only slow the many small runs down.
fn on_one_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    static POOL: LazyLock<rayon::ThreadPool> =
        LazyLock::new(|| rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap());
    // The fuzzer's hook would abort on a panic of the Parquet decoder that becomes an error.
    static HOOK: std::sync::Once = std::sync::Once::new();
    HOOK.call_once(|| {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |info| {
            if !dgraph_build::is_panic_caught() {
                usual(info);
            }
        }));
    });
    POOL.install(work)
}

fn builder() -> Builder {
    Builder::new().memory(8 << 20)
}

/// Reads `bytes` as a graph file.
pub fn parse(bytes: &[u8], format: Option<Format>) -> bool {
    let options = format.map_or_else(ReadOptions::new, |format| ReadOptions::new().format(format));
    on_one_thread(|| builder().read_options(options).parse_only(bytes).is_ok())
}

/// Cuts `bytes` at the first zero into the `.properties` and the `.graph` of a BV graph.
pub fn bv(bytes: &[u8]) -> bool {
    let dir = tempfile::tempdir().unwrap();
    let paths = ["g.properties", "g.graph"].map(|name| dir.path().join(name));
    for (path, part) in paths.iter().zip(bytes.splitn(2, |&byte| byte == 0)) {
        fs::write(path, part).unwrap();
    }
    on_one_thread(|| builder().build_files_into([&paths[0]], dgraph_build::InMemory).is_ok())
}

/// The files of a small GraphAr graph, after its `.graph.yml`.
pub const GRAPHAR_FILES: [&str; 6] = [
    "v.vertex.yml",
    "e.edge.yml",
    "v/vertex_count",
    "v/id/chunk0",
    "e/ordered_by_source/edge_count0",
    "e/ordered_by_source/adj_list/part0/chunk0",
];

/// Cuts `bytes` at each 0xff into a `.graph.yml` and the [`GRAPHAR_FILES`], and reads that.
pub fn graphar(bytes: &[u8]) -> bool {
    let dir = tempfile::tempdir().unwrap();
    let names = ["g.graph.yml"].into_iter().chain(GRAPHAR_FILES);
    for (path, part) in
        names.map(|name| dir.path().join(name)).zip(bytes.split(|&byte| byte == 0xff))
    {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, part).unwrap();
    }
    on_one_thread(|| {
        builder().build_files([dir.path().join("g.graph.yml")], dir.path().join("store")).is_ok()
    })
}

/// Takes `edits` four bytes at a time: a file, a place in it, and a byte to put there. Mends the
/// checksums, which would otherwise stop nearly everything, and then uses the store in every way.
pub fn store(edits: &[u8]) -> bool {
    static SOUND: LazyLock<Vec<(PathBuf, Vec<u8>)>> = LazyLock::new(|| {
        let dir = tempfile::tempdir().unwrap();
        let ring = (0..300).map(|it| (it, (it + 1) % 300));
        let edges = ring.chain((0..400).map(|it| (it * 7 % 330, 300 + it * 13 % 40)));
        let edges =
            edges.map(|(from, to)| (format!("v{from}"), format!("v{to}"), f64::from(from % 9)));
        builder().threads(1).build_edges(edges, &dir).unwrap();
        let mut paths: Vec<_> =
            fs::read_dir(&dir).unwrap().map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        paths
            .iter()
            .map(|path| (path.file_name().unwrap().into(), fs::read(path).unwrap()))
            .collect()
    });
    let (mut files, dir) = (SOUND.clone(), tempfile::tempdir().unwrap());
    for &[file, high, low, byte] in edits.as_chunks().0 {
        let bytes = &mut files[usize::from(file) % SOUND.len()].1;
        let at = usize::from(u16::from_be_bytes([high, low])) % bytes.len();
        bytes[at] = byte;
    }
    for (name, mut bytes) in files {
        reseal(&mut bytes);
        fs::write(dir.path().join(name), bytes).unwrap();
    }
    on_one_thread(|| use_store(dir.path()))
}

fn use_store(dir: &Path) -> bool {
    let Ok(graph) = Graph::open(dir).map(|graph| graph.with_memory(1 << 30)) else { return false };
    let executor = Executor::new(&graph).max_iterations(5);
    for method in [Method::Auto, Method::Vertex] {
        let _ = PageRank::new().method(method).run(&executor);
        let _ = Components::weak().method(method).run(&executor);
        let _ = CoreNumbers::new().degree(Degree::Undirected).method(method).run(&executor);
        if let Ok(root) = graph.vertex("v5") {
            let _ = Bfs::new(root).method(method).run(&executor);
            let _ = Sssp::new(root).method(method).run(&executor);
        }
    }
    let _ = graph.condensation();
    graph.verify().is_ok()
}
