//! `dgraph report`, and `dgraph completions`.

use std::process::Command;

use serde_json::json;

use crate::support::Sandbox;

const SCRIPT: &str = "<script>document.title='hacked'</script>";

fn page(sandbox: &Sandbox) -> String {
    sandbox.ok("dgraph report g.txt page.html");
    String::from_utf8(sandbox.read("page.html")).unwrap()
}

fn with_hostile_name() -> Sandbox {
    Sandbox::with_input(&format!("from\tto / a&b\t{SCRIPT} / c\t{SCRIPT} / {SCRIPT}\tc"))
}

#[test]
fn the_bow_tie_counts_each_part() {
    // 9 hangs off the way in, and 7 and 8 are apart.
    let sandbox = Sandbox::with_graph("1 2 / 2 3 / 3 1 / 4 1 / 5 4 / 3 6 / 7 8 / 4 9");
    let report = sandbox.json("dgraph report g page.html");
    assert_eq!(report["bow_tie"], json!({"in": 2, "core": 3, "out": 1, "rest": 3}));
}

#[test]
fn the_verdict_fits_the_graph() {
    let cases = [
        ("", "is empty"),
        ("1 2 / 2 3 / 3 1", "helps little"),
        ("1 2 / 2 3", "as much as it can"),
        ("1 2 / 2 1 / 2 3", "somewhat"),
    ];
    for (lines, verdict) in cases {
        let page = page(&Sandbox::with_input(lines));
        assert!(
            page.contains(verdict) && !page.contains("NaN") && !page.contains("inf"),
            "{lines}"
        );
    }
}

#[test]
fn the_page_stays_small_and_names_stay_text() {
    let sandbox = Sandbox::new();
    sandbox.ok("dgraph generate citation g.txt --vertices 50000 --degree 40");
    assert!(sandbox.json("dgraph info g.txt")["levels"].as_u64() > Some(2000));
    assert!(page(&sandbox).len() < 100_000);
    let page = page(&with_hostile_name());
    assert!(
        page.contains("&lt;script&gt;")
            && page.contains("a&amp;b")
            && !page.contains("<script")
            && !page.contains("://")
    );
}

#[test]
#[ignore = "needs Chromium"]
fn a_browser_loads_the_page() {
    let sandbox = with_hostile_name();
    page(&sandbox);
    let exists = |name: &&str| Command::new(name).arg("--version").output().is_ok();
    let mut browser = Command::new(
        ["chromium", "google-chrome"].into_iter().find(exists).expect("Chromium on the PATH"),
    );
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                 --disable-component-update --disable-sync --user-data-dir=profile --dump-dom";
    // As root, Chromium starts only without its sandbox.
    let is_root = Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n");
    browser
        .args(flags.split_whitespace())
        .args(is_root.then_some("--no-sandbox"))
        .arg(sandbox.path("page.html"));
    let dom =
        String::from_utf8(browser.current_dir(sandbox.path(".")).output().unwrap().stdout).unwrap();
    assert!(
        dom.contains("<title>g.txt: a DGraph report</title>")
            && dom.contains("<bdi>&lt;script&gt;"),
        "{dom}"
    );
    assert_eq!(dom.matches("role=\"img\"").count(), 5);
}

#[test]
fn shells_get_completions() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        Sandbox::new()
            .ok(&format!("dgraph completions {shell}"))
            .prints("pagerank")
            .prints("drop-self-loops");
    }
}
