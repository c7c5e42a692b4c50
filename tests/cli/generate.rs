//! `dgraph generate`, and the methods that the generated graphs are large enough to tell apart.

use crate::support::Sandbox;

const FAMILIES: [&str; 3] = ["kron --scale 13", "citation --vertices 20000", "grid --width 150"];

#[test]
fn the_seed_alone_decides_the_graph() {
    let sandbox = Sandbox::new();
    for family in FAMILIES {
        let text = |flags: &str| sandbox.ok(&format!("dgraph generate {family} - {flags}")).stdout;
        let plain = text("--threads 1");
        assert!(plain == text("--threads 5") && plain != text("--seed 2"), "{family}");
        let weighted = text("--weighted");
        let (edges, weights): (Vec<_>, Vec<_>) =
            weighted.lines().map(|it| it.rsplit_once(' ').unwrap()).unzip();
        assert!(edges.into_iter().eq(plain.lines()), "{family}");
        let weights = weights.iter().map(|it| it.parse::<u32>().unwrap());
        assert_eq!((weights.clone().min(), weights.max()), (Some(1), Some(255)));
    }
    sandbox.run("dgraph generate grid - --scale 3").exits(2).says("--scale");
}

#[test]
fn each_family_has_its_shape() {
    let sandbox = Sandbox::new();
    let counts = |family: &str| {
        sandbox.ok(&format!("dgraph generate {family} g.el"));
        let info = sandbox.json("dgraph build g.el g");
        ["vertices", "edges", "sccs", "largest_scc"].map(|key| info[key].as_u64().unwrap())
    };
    assert_eq!(counts("citation --vertices 20000 --degree 3"), [20_000, 3 * 19_999, 20_000, 1]);
    assert_eq!(counts("grid --width 30 --height 7 --keep 1"), [210, 2 * (29 * 7 + 30 * 6), 1, 210]);
    let [vertices, edges, _, largest] = counts("kron --scale 13");
    assert!(edges == 16 << 13 && vertices < 1 << 13 && largest > vertices / 2);
}

#[test]
fn every_way_of_searching_and_decoding_agrees() {
    let sandbox = Sandbox::new();
    for family in FAMILIES {
        sandbox.ok(&format!("dgraph generate {family} g.wel --weighted"));
        sandbox.ok("dgraph build g.wel g");
        let edges = String::from_utf8(sandbox.read("g.wel")).unwrap();
        let root = edges.lines().last().unwrap().split(' ').next().unwrap();
        let bfs = format!("dgraph bfs g --root {root} --check");
        let expected = sandbox.table(&format!("{bfs} --method top-down")).rows;
        for flags in ["", "--alpha 1e9 --beta 1e9", "--alpha 100 --beta 2 --threads 3"] {
            assert!(sandbox.table(&format!("{bfs} {flags}")).rows == expected, "{family} {flags}");
        }
        if family.starts_with("kron") {
            let scanned =
                |flags| sandbox.json(&format!("{bfs} {flags}"))["edges_scanned"].as_u64().unwrap();
            assert!(2 * scanned("") < scanned("--method top-down"));
        }
        let ranks = |decoder, threads| {
            let mut command = sandbox.command(&format!(
                "dgraph pagerank g --method fixed-point --threads {threads} -o -"
            ));
            crate::support::Outcome::of(command.env("DGRAPH_DECODER", decoder)).exits(0).stdout
        };
        assert!(
            ranks("portable", 1) == ranks("avx2", 2) && ranks("portable", 1) == ranks("avx512", 5)
        );
        sandbox.ok(&format!("dgraph sssp g --root {root} --check"));
        sandbox.ok("dgraph pagerank g --check --tolerance 1e-10");
    }
}

#[test]
fn the_l2_rule_stops_sooner_and_still_bounds_the_error() {
    let sandbox = Sandbox::new();
    sandbox.ok("dgraph generate grid g.el --width 60");
    let [l1, l2] = ["l1", "l2"].map(|norm| {
        sandbox.json(&format!("dgraph pagerank g.el --method power --norm {norm} --check"))
    });
    assert!(l2["iterations"].as_u64() < l1["iterations"].as_u64());
    assert!(l1["error_bound"].as_f64() <= Some(1e-6) && l2["error_bound"].as_f64() > Some(1e-6));
}

/// Pages that share their in-links, in runs of ids: what PageRank's layout takes shortcuts on.
#[test]
fn pagerank_is_exact_on_lists_that_repeat() {
    let (sandbox, mut rng) = (Sandbox::new(), fastrand::Rng::with_seed(3));
    let (mut text, mut first) = (String::new(), 0);
    while first < 9000 {
        let site = first..first + rng.u32(2..70);
        for page in site.clone() {
            let others = [rng.u32(..9000), 17];
            let links = site.clone().filter(|_| rng.u8(..) > 3).chain(others);
            links.for_each(|to| text += &format!("{page} {to}\n"));
        }
        first = site.end;
    }
    sandbox.write("g.el", text);
    sandbox.ok("dgraph build g.el g");
    for flags in ["", "--personalize 5000", "--threads 4 --damping 0.95"] {
        let exact = sandbox
            .table(&format!("dgraph pagerank g --method power --tolerance 1e-10 {flags}"))
            .floats();
        let found =
            sandbox.table(&format!("dgraph pagerank g --check --tolerance 1e-9 {flags}")).floats();
        assert!(
            exact.iter().zip(found).map(|(a, b)| (a - b).abs()).sum::<f64>() < 1.1e-9,
            "{flags}"
        );
    }
}

#[test]
fn the_name_of_another_format_is_refused() {
    let sandbox = Sandbox::new();
    for name in ["g.adj", "g.el.gz", "g.PARQUET"] {
        sandbox.run(&format!("dgraph generate grid {name} --width 3")).exits(2).says("export");
    }
    assert!(sandbox.list(".").is_empty());
}
