//! No module depends on itself by way of others, and what is bundled uses only what users get.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use petgraph::graph::DiGraph;

const CRATES: [&str; 5] =
    ["dgraph-apps", "dgraph-build", "dgraph-cluster", "dgraph-core", "dgraph-output"];

/// A module's path from its crate's root.
type Module = Vec<String>;

/// The code of each file under `dir`, without comments and unit tests.
fn read(dir: &Path, parent: &[String], files: &mut BTreeMap<Module, String>) {
    for path in std::fs::read_dir(dir).unwrap().map(|it| it.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let own = (name != "mod" && name != "lib").then(|| name.to_owned());
        let module: Module = parent.iter().cloned().chain(own).collect();
        if path.is_dir() {
            read(&path, &module, files);
            continue;
        }
        let text = std::fs::read_to_string(&path).unwrap();
        let lines = text.lines().take_while(|it| *it != "mod tests {");
        let code = lines.filter(|it| !it.trim_start().starts_with("//"));
        files.insert(module, code.collect::<Vec<_>>().join("\n"));
    }
}

/// Every path with `::` in `code`, with groups such as `a::{b, c}` spelled out.
fn paths(code: &str) -> Vec<Module> {
    let is_path = |c: char| c.is_alphanumeric() || c == '_' || c == ':';
    let (mut found, mut groups) = (Vec::new(), Vec::<String>::new());
    for piece in code.split_inclusive(|c| !is_path(c)) {
        let word = piece.trim_end_matches(|c| !is_path(c));
        let path = groups.concat() + word;
        if piece.ends_with("::{") {
            groups.push(word.to_owned());
        } else if !word.is_empty() && path.contains("::") {
            found.push(path.split("::").map(str::to_owned).collect());
        }
        if piece.ends_with('}') {
            groups.pop();
        }
    }
    found
}

/// The sets of modules that depend on each other. An import also counts between the folders that
/// hold its two ends.
fn circles(files: &BTreeMap<Module, String>) -> Vec<BTreeSet<String>> {
    let exports = paths(&files[&Vec::new()]);
    let mut imports = BTreeSet::new();
    for (from, code) in files.iter().filter(|(module, _)| !module.is_empty()) {
        for path in paths(code) {
            let ups = path.iter().take_while(|it| *it == "super").count();
            let mut to = match &*path[0] {
                "crate" => path[1..].to_vec(),
                "self" => [from, &path[1..]].concat(),
                _ => [&from[..from.len() - ups], &path[ups..]].concat(),
            };
            if !files.contains_key(&to[..1]) {
                to = exports.iter().find(|it| it.last() == to.first()).cloned().unwrap_or_default();
            }
            while !files.contains_key(&to) {
                to.pop();
            }
            let common = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
            imports.insert([from, &to].map(|it| it[..it.len().min(common + 1)].join("::")));
        }
    }
    let names: Vec<_> = files.keys().map(|it| it.join("::")).collect();
    let number = |name| names.iter().position(|it| it == name).unwrap() as u32;
    let graph = DiGraph::<(), ()>::from_edges(imports.iter().map(|[a, b]| (number(a), number(b))));
    let sccs = petgraph::algo::kosaraju_scc(&graph).into_iter().filter(|scc| scc.len() > 1);
    sccs.map(|scc| scc.iter().map(|it| names[it.index()].clone()).collect()).collect()
}

fn sources(name: &str) -> BTreeMap<Module, String> {
    let mut files = BTreeMap::new();
    read(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("crates/{name}/src")),
        &[],
        &mut files,
    );
    files
}

#[test]
fn imports_go_one_way() {
    for name in CRATES {
        assert_eq!(circles(&sources(name)), [], "{name}");
    }
}

#[test]
fn the_algorithms_use_nothing_that_core_hides() {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let core = sources("dgraph-core").into_values().collect::<String>();
    let items = core.split("#[doc(hidden)]").skip(1).map(|rest| {
        let mut words = rest.split(|c| !is_word(c)).skip_while(|&it| it != "pub");
        words.nth(2).unwrap()
    });
    let hidden: BTreeSet<_> = items.collect();
    assert!(hidden.contains("internal") && hidden.contains("store"), "{hidden:?}");
    for (module, code) in sources("dgraph-apps") {
        // An atomic's `store` takes arguments, and the graph's takes none.
        let uses = |name: &&&str| match **name {
            "store" => code.contains(".store()"),
            _ => [format!("::{name}"), format!(".{name}(")].iter().any(|it| code.contains(it)),
        };
        assert_eq!(hidden.iter().find(uses), None, "{module:?}");
    }
}

#[test]
fn circles_are_found_through_exports_parents_and_folders() {
    for (a, a_inner, b, expected) in [
        ("use crate::{Other, B};", "", "use crate::a::A;", ["a", "b"]),
        ("use self::inner::X;", "fn f() { super::g() }", "", ["a", "a::inner"]),
        ("", "use crate::b::{self, B};", "use crate::a::A;", ["a", "b"]),
    ] {
        let files =
            [(&[][..], "pub use b::B;"), (&["a"], a), (&["a", "inner"], a_inner), (&["b"], b)];
        let own = |(path, code): (&[&str], &str)| {
            (path.iter().map(|&it| it.into()).collect(), code.into())
        };
        assert_eq!(circles(&files.map(own).into()), [expected.map(String::from).into()]);
    }
}
