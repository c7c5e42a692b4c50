//! Kinds of fault that users have met in other graph tools.

use std::fmt::Write;

use serde_json::json;

use crate::support::{Sandbox, assert_close, assert_same, l1_distance};

/// The tuned kernel and the plain app must both get each case right.
const METHODS: [&str; 2] = ["--check", "--check --method vertex"];

#[track_caller]
fn assert_counts(sandbox: &Sandbox, vertices: u64, edges: u64) {
    let info = sandbox.json("dgraph info g");
    assert_eq!([&info["vertices"], &info["edges"]], [vertices, edges]);
}

#[track_caller]
fn assert_ranks(lines: &str, options: &str, expected: &[f64]) {
    let sandbox = Sandbox::with_input(lines);
    for method in METHODS.into_iter().chain(["--method power"]) {
        assert_close(
            &sandbox.table(&format!("pagerank g.txt {options} {method}")).floats(),
            expected,
        );
    }
}

#[track_caller]
fn assert_values(lines: &str, command: &str, expected: &[&str]) {
    let sandbox = Sandbox::with_graph(lines);
    for method in METHODS {
        assert_eq!(sandbox.table(&format!("{command} {method}")).values(), expected, "{method}");
    }
}

#[test]
fn ids_are_not_array_positions() {
    let sandbox = Sandbox::with_graph("7 4000000000 / 4000000000 900000000 / 900000000 7");
    assert_counts(&sandbox, 3, 3);
    assert!(sandbox.contents("g").values().map(Vec::len).sum::<usize>() < 10_000);
}

#[test]
fn ids_keep_all_64_bits() {
    let sandbox = Sandbox::with_graph(
        "1 4294967297 / 9007199254740992 9007199254740993 / 18446744073709551615 1",
    );
    let ids = ["1", "4294967297", "9007199254740992", "9007199254740993", "18446744073709551615"];
    assert_eq!(sandbox.table("pagerank g").column("id"), ids);
    let search = sandbox.json("bfs g --root 18446744073709551615 --to 4294967297");
    assert_eq!(search["path"], json!([u64::MAX, 1, 4294967297u64]));
    sandbox.ok("pagerank g").prints(ids[3]).prints(ids[4]);
}

#[test]
fn there_is_no_phantom_vertex_zero() {
    assert_ranks("1 2 / 2 1 / 2 3 / 3 2", "", &[0.256757, 0.486486, 0.256757]);
}

#[test]
fn a_name_may_follow_numbers() {
    let sandbox = Sandbox::with_graph("7 007 / 007 oak / oak 7");
    assert_eq!(sandbox.table("pagerank g").column("id"), ["007", "7", "oak"]);
    assert_eq!(sandbox.json("dgraph info g")["sccs"], 1);
}

#[test]
fn a_hash_inside_a_name_is_no_comment() {
    assert_counts(&Sandbox::with_graph("# comment / doc#a doc#b / doc#b c# / c# doc#a"), 3, 3);
}

#[test]
fn a_byte_order_mark_does_not_hide_a_header() {
    assert_counts(&Sandbox::with_graph("\u{feff}from,to / 1,2 / 2,1"), 2, 2);
}

#[test]
fn a_third_column_is_no_vertex() {
    assert_counts(&Sandbox::with_graph("1 2 1700000000 / 2 3 1700000050 / 1 3 1800000000"), 3, 3);
}

#[test]
fn isolated_vertices_stay() {
    assert_ranks("0 1 2 / 1 2 / 2 / 3", "", &[0.164982, 0.235100, 0.434935, 0.164982]);
}

#[test]
fn dangling_rank_is_kept() {
    assert_ranks("1 2 / 1 3 / 2 3 / 4 3", "", &[0.144692, 0.206186, 0.504431, 0.144692]);
}

#[test]
#[ignore = "large"]
fn tolerance_does_not_grow_with_the_graph() {
    const COPIES: u32 = 500_000;
    let (sandbox, mut text) = (Sandbox::new(), String::new());
    for base in (0..COPIES).map(|copy| 4 * copy) {
        for (from, to) in [(1, 2), (2, 3), (3, 1), (3, 4), (4, 1)] {
            writeln!(text, "{} {}", base + from, base + to).unwrap();
        }
    }
    sandbox.write("g.txt", text);
    sandbox.ok("dgraph build g.txt g");
    for method in METHODS.into_iter().chain(["--method power"]) {
        sandbox.ok(&format!("pagerank g v {method}"));
        let ranks = sandbox.array("v/pagerank_value.bin", f64::from_le_bytes);
        assert_eq!(ranks.len(), 4 * COPIES as usize);
        for copy in ranks.as_chunks::<4>().0 {
            assert_close(
                &copy.map(|rank| rank * f64::from(COPIES)),
                &[0.286898, 0.281363, 0.276659, 0.155080],
            );
        }
    }
}

#[test]
fn duplicate_edges_count_unless_removed() {
    let lines = "1 2 / 1 2 / 1 3 / 2 1 / 3 1";
    assert_ranks(lines, "", &[0.486486, 0.325676, 0.187838]);
    assert_ranks(lines, "--dedup", &[0.486486, 0.256757, 0.256757]);
}

#[test]
fn personalised_rank_does_not_leak() {
    let lines = "1 2 / 2 3 / 4 1";
    assert_ranks(lines, "--personalize 1", &[0.388727, 0.330418, 0.280855, 0.0]);
    assert_eq!(Sandbox::with_graph(lines).table("pagerank g --personalize 1").values()[3], "0");
}

#[test]
fn out_weights_may_sum_to_zero_but_not_be_negative() {
    assert_ranks("1 2 3 / 1 3 1 / 2 1 2 / 3 1 0", "--weighted", &[0.426390, 0.377413, 0.196197]);
    Sandbox::with_graph("1 2 3 / 1 3 -1 / 2 1 2").run("pagerank g --weighted").exits(1).says("-1");
}

#[test]
fn loops_do_not_count_in_undirected_cores() {
    assert_values(
        "1 2 / 2 3 / 3 1 / 3 4 / 4 4 / 5 5",
        "k-core g --degree undirected --numbers",
        &["2", "2", "2", "1", "0"],
    );
}

#[test]
fn weights_may_be_negative() {
    assert_values("1 2 2 / 1 3 5 / 3 2 -4 / 2 4 1", "sssp g --root 1", &["0", "1", "5", "2"]);
}

#[test]
fn parents_do_not_loop_on_zero_weights() {
    let lines = "1 2 0 / 2 3 0 / 3 2 0 / 2 1 0 / 3 4 2.5";
    assert_values(lines, "sssp g --root 1", &["0", "0", "0", "2.5"]);
    assert_eq!(
        Sandbox::with_graph(lines).json("sssp g --root 1 --to 4")["path"],
        json!([1, 2, 3, 4])
    );
}

#[test]
fn distances_do_not_overflow() {
    let lines = "1 2 3000000000 / 2 3 3000000000 / 1 3 4000000001 / 3 4 4000000001";
    assert_values(lines, "sssp g", &["0", "3000000000", "4000000001", "8000000002"]);
}

#[test]
fn unreached_is_inf_and_unknown_is_an_error() {
    let lines = "1 2 / 3 1 / 8 9";
    for search in ["bfs", "sssp"] {
        assert_values(lines, &format!("{search} g --root 1"), &["0", "1", "inf", "inf", "inf"]);
        Sandbox::with_graph(lines).run(&format!("{search} g --root 5")).exits(1).says("`5`");
    }
}

#[test]
fn weak_components_ignore_direction() {
    assert_values(
        "1 4 / 2 4 / 2 5 / 3 5 / 7 6",
        "dgraph components g",
        &["1", "1", "1", "1", "1", "6", "6"],
    );
}

/// Recursion, a hidden cap or a quadratic sweep would each show on a chain this long.
fn run_long_chain(ring: bool) {
    const N: usize = 10_000_000;
    let (sandbox, mut text) = (Sandbox::new(), String::new());
    for from in 0..N - usize::from(!ring) {
        writeln!(text, "{from} {}", (from + 1) % N).unwrap();
    }
    sandbox.write("g.txt", text);
    let (built, sccs) = (sandbox.json("dgraph build g.txt g"), if ring { 1 } else { N });
    assert_eq!([&built["vertices"], &built["sccs"], &built["levels"]], [N, sccs, sccs]);

    // On a path, rank is a geometric series in the number of vertices upstream.
    let share = |at: usize| if ring { 1.0 } else { 1.0 - 0.85f64.powi(at as i32 + 1) };
    let total: f64 = (0..N).map(share).sum();
    let ranks: Vec<_> = (0..N).map(|at| share(at) / total).collect();
    sandbox.ok("pagerank g v");
    assert!(
        l1_distance(&sandbox.array("v/pagerank_value.bin", f64::from_le_bytes), &ranks) <= 1e-6
    );

    let steps: Vec<_> = (0..N as i32).collect();
    sandbox.ok("bfs g v 0");
    assert_same(&sandbox.array("v/bfs_value.bin", i32::from_le_bytes), &steps, "bfs");
    sandbox.ok("sssp g v 0");
    let steps: Vec<_> = steps.into_iter().map(f64::from).collect();
    assert_same(&sandbox.array("v/sssp_value.bin", f64::from_le_bytes), &steps, "sssp");

    assert_eq!(sandbox.json("k-core g -k 1")["core_size"], if ring { N } else { 0 });
    assert_eq!(sandbox.json("dgraph components g")["components"], 1);
    assert_eq!(sandbox.json("dgraph components g --strong")["components"], sccs);
}

#[test]
#[ignore = "large"]
fn a_path_of_ten_million_vertices() {
    run_long_chain(false);
}

#[test]
#[ignore = "large"]
fn a_ring_of_ten_million_vertices() {
    run_long_chain(true);
}

#[test]
fn rank_that_underflows_stops_no_run() {
    let path = (0..5000).map(|it| format!("{it} {}", it + 1));
    let clique = (0..81).map(|it| format!("{} {}", 5000 + it / 9, 5000 + it % 9));
    let sandbox = Sandbox::with_graph(&path.chain(clique).collect::<Vec<_>>().join(" / "));
    assert!(
        (sandbox.table("dgraph pagerank g --personalize 0 --check").floats()[0] - 0.15).abs()
            < 1e-6
    );
    let sandbox = Sandbox::with_graph("0 1 1e-100 / 0 9 1 / 1 2 1e240 / 2 1 1e240");
    let ranks = sandbox.table("dgraph pagerank g --weighted --personalize 0 --check").floats();
    assert!((ranks[0] - 1.0 / 1.85).abs() < 1e-6);
}

#[test]
fn rounding_neither_hides_nor_invents_a_negative_cycle() {
    let run = |lines: &str, method: &str| {
        Sandbox::with_input(lines)
            .run(&format!("dgraph sssp g.txt --format edges --check -o - --method {method}"))
    };
    for method in ["auto", "vertex"] {
        for lines in [
            "0 1 1e9 / 1 2 -1e9 / 2 0 -0.000001",
            "0 1 1e308 / 1 2 -1.5e308 / 2 0 0.5",
            "0 1 1e17 / 1 2 1 / 2 1 -2",
        ] {
            run(lines, method).exits(1).says("negative cycle");
        }
        let zero_cycles = [
            "0 1 0.1 / 1 2 0.2 / 2 0 -0.3",
            "0 1 4e16 / 1 2 3 / 2 3 3 / 3 1 -6",
            "0 1 1000000 / 1 2 0.1 / 2 3 0.1 / 3 4 -1000000 / 4 0 -0.2",
            "0 1 9007199254740992 / 1 2 1 / 2 3 1 / 3 4 -9007199254740992 / 4 0 -2",
        ];
        for lines in zero_cycles {
            run(lines, method).exits(0).prints("distance\n0\t0\n");
        }
    }
}
