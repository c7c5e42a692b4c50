//! `--stream` gives the answers of a built store.

use std::fs;
use std::io::Write;

use crate::support::{Sandbox, assert_same, l1_distance};

const FILES: [&str; 4] = ["g.badj", "g.badj.gz", "g.badjblk", "g.badjblk.gz"];

/// A sparse graph with many components, built into `g` and exported to each of `FILES`.
fn with_exports() -> Sandbox {
    let mut rng = fastrand::Rng::with_seed(1);
    let lines: Vec<_> =
        (0..6000).map(|_| format!("{} {}", rng.u32(..5000), rng.u32(..5000))).collect();
    let sandbox = Sandbox::with_input(&lines.join(" / "));
    sandbox.ok("dgraph build g.txt g --dense-ids");
    sandbox.ok("dgraph export g g.badj");
    sandbox.ok("dgraph export g g.badjblk --block-size 1K");
    for name in ["g.badj", "g.badjblk"] {
        let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        packed.write_all(&sandbox.read(name)).unwrap();
        sandbox.write(&format!("{name}.gz"), packed.finish().unwrap());
    }
    sandbox
}

/// Ordered GraphAr in `g.graph.yml`, built into `g`. Its names do not ascend with its numbers.
fn with_archive(parts: usize, edges: &[(usize, usize)], directed: bool) -> Sandbox {
    const CHUNK: usize = 16;
    let sandbox = Sandbox::new();
    let put = |name: &str, bytes: &[u8]| {
        fs::create_dir_all(sandbox.path(name).parent().unwrap()).unwrap();
        sandbox.write(name, bytes);
    };
    put("g.graph.yml", b"prefix: data/\nvertices: [p.yml]\nedges: [e.yml]\n");
    let id = "property_groups:\n- file_type: csv\n  properties: [{name: id, data_type: string, is_primary: true}]";
    sandbox.write("p.yml", format!("type: p\nchunk_size: {CHUNK}\n{id}\n"));
    let lists = "adj_lists:\n- {ordered: true, aligned_by: src, file_type: csv}";
    sandbox.write(
        "e.yml",
        format!("src_type: p\nedge_type: e\ndst_type: p\ndirected: {directed}\n{lists}\n"),
    );
    put("data/p/vertex_count", &((parts * CHUNK) as u64).to_le_bytes());
    for part in 0..parts {
        let ids: String = (part * CHUNK..(part + 1) * CHUNK).map(|it| format!("v{it}\n")).collect();
        put(&format!("data/p/id/chunk{part}"), format!("id\n{ids}").as_bytes());
        let rows: Vec<_> = edges
            .iter()
            .filter(|it| it.0 / CHUNK == part)
            .map(|(u, v)| format!("{u},{v}\n"))
            .collect();
        let dir = "data/p_e_p/ordered_by_source";
        put(&format!("{dir}/edge_count{part}"), &(rows.len() as u64).to_le_bytes());
        let text = format!("_graphArSrcIndex,_graphArDstIndex\n{}", rows.concat());
        put(&format!("{dir}/adj_list/part{part}/chunk0"), text.as_bytes());
    }
    sandbox.ok("dgraph build g.graph.yml g");
    sandbox
}

#[track_caller]
fn compare(sandbox: &Sandbox, file: &str) {
    let before = sandbox.list(".");
    let labels = sandbox.table("dgraph components g");
    for options in ["", "--method label-propagation", "--method label-propagation --threads 1"] {
        let line = format!("dgraph components {file} --stream {options}");
        assert_same(&sandbox.table(&line).rows, &labels.rows, &line);
    }
    let personal = format!("--damping 0.5 --personalize {}", labels.rows[3][0]);
    for options in ["", "--method power --threads 3", "--iterations 3", &personal] {
        let expected = sandbox.table(&format!("dgraph pagerank g {options}"));
        let found = sandbox.table(&format!("dgraph pagerank {file} --stream {options}"));
        assert_same(&found.column(&found.header[0]), &expected.column(&expected.header[0]), file);
        let error = l1_distance(&found.floats(), &expected.floats());
        assert!(error <= 2e-6, "{file} {options}: off by {error:e}");
    }
    let [streamed, built] = [&format!("{file} --stream"), "g"]
        .map(|it| sandbox.json(&format!("dgraph components {it}")));
    for key in ["vertices", "edges", "components"] {
        assert_eq!(streamed[key], built[key], "{file}: {key}");
    }
    assert_eq!(streamed["edges_scanned"], built["edges"], "{file}: not one pass");
    assert_eq!(sandbox.list("."), before);
}

#[test]
fn badj_streams_give_the_answers_of_the_store() {
    let sandbox = with_exports();
    FILES.iter().for_each(|file| compare(&sandbox, file));
}

#[test]
fn graphar_streams_give_the_answers_of_the_store() {
    let mut rng = fastrand::Rng::with_seed(2);
    let mut edges: Vec<_> = (0..110).map(|_| (rng.usize(..96), rng.usize(..96))).collect();
    edges.push((5, 5));
    edges.sort_unstable();
    for directed in [true, false] {
        compare(&with_archive(6, &edges, directed), "g.graph.yml");
    }
}

#[test]
fn label_propagation_skips_inactive_chunks() {
    // The least label creeps along a path in the first chunk, long after the others have settled.
    let path = [(0, 15)].into_iter().chain((2..16).map(|it| (it, it - 1)));
    let stars = (16..320).map(|it| (it, it / 16 * 16));
    let sandbox = with_archive(20, &path.chain(stars).collect::<Vec<_>>(), true);
    let run =
        |options: &str| sandbox.json(&format!("dgraph components g.graph.yml --stream {options}"));
    let (whole, found) =
        (run("")["bytes_read"].as_u64().unwrap(), run("--method label-propagation"));
    let [passes, read] = ["iterations", "bytes_read"].map(|key| found[key].as_u64().unwrap());
    assert_eq!(found["components"], 20);
    assert!(passes >= 10 && read >= whole && read < 5 * whole, "{whole} bytes a pass: {found}");
}

#[test]
fn max_iterations_stops_a_stream() {
    let sandbox = with_exports();
    for command in ["pagerank", "components --method label-propagation"] {
        let line = format!("dgraph {command} g.badjblk --stream --max-iterations");
        let capped =
            sandbox.run(&format!("{line} 2 --json")).exits(3).says("--max-iterations 2").json();
        assert_eq!((&capped["iterations"], &capped["converged"]), (&2.into(), &false.into()));
        assert_eq!(sandbox.json(&format!("{line} 5000"))["converged"], true);
    }
}

#[test]
fn truncated_streams_fail() {
    let sandbox = with_exports();
    for file in FILES {
        let whole = sandbox.read(file);
        for len in [10, whole.len() / 2, whole.len() - 4, whole.len() - 1] {
            sandbox.write(file, &whole[..len]);
            for command in ["pagerank", "components", "components --method label-propagation"] {
                sandbox
                    .run(&format!("dgraph {command} {file} --stream -o out.tsv"))
                    .exits(1)
                    .says(file);
                assert!(!sandbox.path("out.tsv").exists());
            }
        }
    }
}

#[test]
fn what_a_stream_cannot_do_is_refused() {
    let sandbox = with_exports();
    for data in ["g.txt", "g", "-"] {
        sandbox.run(&format!("dgraph pagerank {data} --stream")).exits(1).says("BADJ");
    }
    for option in ["--dedup", "--undirected", "--drop-self-loops", "--check", "-o out.dot"] {
        sandbox.run(&format!("dgraph pagerank g.badj --stream {option}")).exits(2).says("--stream");
    }
    for line in ["components g.badj --strong", "pagerank g.badj --method vertex", "bfs g.badj"] {
        let outcome = sandbox.run(&format!("dgraph {line} --stream")).says("stream");
        assert!(matches!(outcome.code, Some(1 | 2)), "{outcome:?}");
    }
    sandbox.run("dgraph pagerank g.badj --stream --memory 1M").exits(1).says("needs at least");
}

#[cfg(unix)]
#[test]
fn a_stream_writes_nothing() {
    let sandbox = with_exports();
    let mut command = sandbox.command("dgraph pagerank g.badjblk --stream");
    crate::support::Outcome::of(command.env("TMPDIR", sandbox.path("absent"))).exits(0);
}
