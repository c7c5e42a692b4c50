//! Compiling programs as a user would: in a crate of their own that depends on `dgraph-core`
//! alone, with Cargo's default release profile.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::process::{Result, run};

/// The checkout that the benchmark was compiled in.
pub fn this_checkout() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn cargo_build(dir: &Path) -> Command {
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.current_dir(dir).args(["build", "--release", "--message-format", "json"]);
    cargo
}

/// Runs `cargo`, and returns the folder of the programs that it built.
fn programs(cargo: &mut Command) -> Result<PathBuf> {
    let folder = |line| {
        let message = serde_json::from_str::<serde_json::Value>(line).ok()?;
        Some(Path::new(message["executable"].as_str()?).parent()?.to_owned())
    };
    Ok(run(cargo)?.output.lines().find_map(folder).ok_or("cargo built no program")?)
}

/// Builds the `dgraph` command of `checkout`.
pub fn build_dgraph(checkout: &Path) -> Result<PathBuf> {
    let mut cargo = cargo_build(checkout);
    Ok(programs(cargo.args(["--package", "dgraph", "--bin", "dgraph"]))?.join("dgraph"))
}

/// Builds `sources`, which lie in this checkout, in `dir` and against the core of `checkout`.
/// Returns the folder of the programs.
pub fn build(dir: &Path, checkout: &Path, sources: &[&str]) -> Result<PathBuf> {
    let core = checkout.canonicalize()?.join("crates/dgraph-core");
    let mut manifest = format!(
        "[workspace]\n[package]\nname = \"user\"\nedition = \"2024\"\n\
         [dependencies]\ndgraph-core = {{ path = {core:?} }}\n"
    );
    for source in sources {
        let path = this_checkout().join(source).canonicalize()?;
        let name = path.file_stem().unwrap_or_default();
        manifest += &format!("[[bin]]\nname = {name:?}\npath = {path:?}\n");
    }
    fs::create_dir_all(dir)?;
    fs::write(dir.join("Cargo.toml"), manifest)?;
    fs::copy(checkout.join("Cargo.lock"), dir.join("Cargo.lock"))?;
    programs(cargo_build(dir).args(["--target-dir", "target"]))
}
