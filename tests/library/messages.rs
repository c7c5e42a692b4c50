//! Libraries name settings as data, and never a flag or a command.

use std::path::Path;

use dgraph_build::{Builder, Ids, ReadOptions};
use dgraph_core::{Error, Message, Setting, message};

fn marked(message: &Message) -> String {
    message.spell(|it: &Setting| format!("<{}:{}>", it.name(), it.value().unwrap_or_default()))
}

/// The lines of code under `dir` that name a flag or one of our programs.
fn offences(dir: &Path, found: &mut Vec<String>) {
    for entry in std::fs::read_dir(dir).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            offences(&path, found);
            continue;
        }
        let text = std::fs::read_to_string(&path).unwrap();
        for (line, number) in text.lines().zip(1..) {
            let code = line.replace("--features", "");
            let has_flag = code.match_indices("--").any(|(at, _)| {
                code[..at].ends_with([' ', '"', '(', '`'])
                    && code[at + 2..].starts_with(|c: char| c.is_ascii_lowercase())
                    // A variable of CSS.
                    && !code[..at].ends_with("var(")
            });
            let has_command = ["dgraph build", "build_scc_dag"].iter().any(|it| code.contains(it));
            let is_rust = path.extension().is_some_and(|it| it == "rs");
            if is_rust && (has_flag || has_command) && !code.trim_start().starts_with("//") {
                found.push(format!("{}:{number}", path.display()));
            }
        }
    }
}

#[test]
fn no_library_names_a_flag_or_a_command() {
    let crates = Path::new(env!("CARGO_MANIFEST_DIR")).join("crates");
    let mut found = Vec::new();
    for entry in std::fs::read_dir(&crates).unwrap() {
        let dir = entry.unwrap().path();
        if !dir.ends_with("cli") && !dir.ends_with("dgraph-bench") {
            offences(&dir.join("src"), &mut found);
        }
    }
    assert_eq!(found, [""; 0]);
    offences(&crates.join("cli"), &mut found);
    assert!(!found.is_empty(), "the search misses the command line's own flags");
}

#[test]
fn only_the_template_holds_settings() {
    let message = message!("`{}` or {}: write `# `, or give `format=adj`", "memory", "`ids` {}");
    assert_eq!(marked(&message), "`memory` or `ids` {}: write `# `, or give <format:adj>");
    assert_eq!(marked(&(message!("`temp_dir`") + " `threads`")), "<temp_dir:> `threads`");
}

#[test]
fn a_quoted_id_does_not_pass_for_a_setting() {
    let dir = tempfile::tempdir().unwrap();
    let file = dir.path().join("edges.txt");
    std::fs::write(&file, "1 2\n2 3\n3 memory\n").unwrap();
    let builder = Builder::new().read_options(ReadOptions::new().ids(Ids::Int));
    let error = builder.build_files([&file], dir.path().join("graph")).unwrap_err();
    let expected = "line 3: `memory` is not a number from 0 to 2^64 - 1; fix it, or drop <ids:int>";
    assert!(marked(&error.message()).ends_with(expected), "{error}");
    assert!(error.to_string().ends_with("drop `ids=int`"), "{error}");
}

#[test]
fn a_failed_scan_says_what_its_source_says() {
    assert_eq!(Error::scan(std::io::Error::other("gone")).to_string(), "gone");
    assert_eq!(marked(&Error::scan(message!("check `format`")).message()), "check <format:>");
}
