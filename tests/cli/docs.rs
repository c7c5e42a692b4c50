//! The commands in the docs run, and their links lead somewhere.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Runs `cargo run --release -- ARGS` as `dgraph`. Other Cargo commands are left to CI.
const CARGO: &str = r#"cargo() {
    if [ "$1 $2 $3" = "run --release --" ]; then shift 3; dgraph "$@"; fi
}
"#;

fn files_in(folder: &str) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(Path::new(ROOT).join(folder)).unwrap().map(|entry| entry.unwrap().path())
}

fn pages() -> impl Iterator<Item = PathBuf> {
    let manual = files_in("doc").filter(|path| path.extension().is_some_and(|it| it == "md"));
    ["README.md", "CONTRIBUTING.md"]
        .map(|name| Path::new(ROOT).join(name))
        .into_iter()
        .chain(manual)
}

/// The lines of `page` in code blocks of `language`, or for `None` those outside all blocks.
fn lines(page: &Path, language: Option<&str>) -> String {
    let text = fs::read_to_string(page).unwrap();
    let (mut block, mut found) = (None, String::new());
    for line in text.lines() {
        match line.strip_prefix("```") {
            Some(name) => block = block.is_none().then_some(name),
            None if block == language => found.extend([line, "\n"]),
            None => {}
        }
    }
    found
}

/// The anchors that GitHub gives the headings of `page`.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && c != '-' && c != '_', "")
    };
    lines(page, None).lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn the_commands_run() {
    let binaries = Path::new(env!("CARGO_BIN_EXE_dgraph")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), env::var("PATH").unwrap());
    for page in pages() {
        let folder = tempfile::tempdir().unwrap();
        let examples = folder.path().join("examples");
        fs::create_dir(&examples).unwrap();
        fs::create_dir(folder.path().join("target")).unwrap();
        for file in files_in("examples").filter(|file| file.is_file()) {
            fs::copy(&file, examples.join(file.file_name().unwrap())).unwrap();
        }
        let output = Command::new("sh")
            .args(["-exc", &format!("{CARGO}{}", lines(&page, Some("sh")))])
            .current_dir(folder.path())
            .env("PATH", &path)
            .env("HOME", folder.path())
            .output()
            .unwrap();
        let trace = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{}:\n{trace}", page.display());
    }
}

#[test]
fn relative_links_resolve() {
    for page in pages() {
        let prose = lines(&page, None);
        let links = prose.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let resolves = target.exists()
                && (anchor.is_empty() || anchors(&target).iter().any(|it| it == anchor));
            assert!(resolves, "{} links to {link}", page.display());
        }
    }
}
