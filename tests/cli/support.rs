//! Running the binaries in a temporary folder, and reading what they print.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// The variable that names an optimised `dgraph` to run in place of the one built with the tests.
pub const OPTIMISED: &str = "DGRAPH_TEST_OPTIMISED";

pub const ALGORITHMS: [&str; 5] = ["pagerank", "bfs", "sssp", "k-core", "components"];

/// Those that have one method.
pub const ANALYSES: [&str; 10] = [
    "cycles",
    "order",
    "reach",
    "longest-path --condense",
    "katz",
    "hits",
    "betweenness",
    "closeness",
    "triangles",
    "communities --seed 1",
];

/// In the order of their names.
pub const STORE_FILES: [&str; 11] = [
    "bor_pg_vtxs_in.bin",
    "bor_pg_vtxs_out.bin",
    "calc_vid_order.bin",
    "degree_pg_vtxs_in.bin",
    "degree_pg_vtxs_out.bin",
    "index_pg_vtxs_in.bin",
    "index_pg_vtxs_out.bin",
    "pg_id_to_vid.bin",
    "pg_vid_to_id.bin",
    "scc_group.bin",
    "scc_topo_level.bin",
];

/// A temporary working folder. Command lines are split at blanks, and their paths are relative.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A sandbox with `lines`, parted by ` / `, in `g.txt`.
    pub fn with_input(lines: &str) -> Self {
        let sandbox = Self::new();
        sandbox.write("g.txt", lines.replace(" / ", "\n") + "\n");
        sandbox
    }

    /// As [`Self::with_input`], and built into `g`.
    #[track_caller]
    pub fn with_graph(lines: &str) -> Self {
        let sandbox = Self::with_input(lines);
        sandbox.ok("dgraph build g.txt g");
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Reads a value file.
    #[track_caller]
    pub fn array<T, const N: usize>(&self, name: &str, decode: fn([u8; N]) -> T) -> Vec<T> {
        let bytes = self.read(name);
        assert_eq!(bytes.len() % N, 0, "{name} ends within a value");
        bytes.as_chunks().0.iter().copied().map(decode).collect()
    }

    /// The sorted names in `dir`, hidden ones too.
    pub fn list(&self, dir: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(dir)).unwrap();
        let mut names: Vec<_> =
            entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The names and bytes of the files in `dir`.
    pub fn contents(&self, dir: &str) -> BTreeMap<String, Vec<u8>> {
        self.list(dir)
            .into_iter()
            .map(|name| (name.clone(), self.read(&format!("{dir}/{name}"))))
            .collect()
    }

    pub fn command(&self, line: &str) -> Command {
        let (mut words, optimised) = (line.split_whitespace(), std::env::var(OPTIMISED));
        let mut command = Command::new(match words.next().unwrap() {
            "dgraph" => optimised.as_deref().unwrap_or(env!("CARGO_BIN_EXE_dgraph")),
            "build_normal" => env!("CARGO_BIN_EXE_build_normal"),
            "build_scc_dag" => env!("CARGO_BIN_EXE_build_scc_dag"),
            "pagerank" => env!("CARGO_BIN_EXE_pagerank"),
            "bfs" => env!("CARGO_BIN_EXE_bfs"),
            "sssp" => env!("CARGO_BIN_EXE_sssp"),
            "k-core" => env!("CARGO_BIN_EXE_k-core"),
            other => panic!("no binary is named {other}"),
        });
        // Graphs built on the spot go here too, so that litter shows.
        command.args(words).current_dir(self.0.path()).env("TMPDIR", self.0.path());
        command
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> Outcome {
        Outcome::of(&mut self.command(line))
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Outcome {
        self.run(line).exits(0)
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        self.ok(&format!("{line} --json")).json()
    }

    #[track_caller]
    pub fn table(&self, line: &str) -> Table {
        Table::parse(&self.ok(&format!("{line} --output -")).stdout)
    }
}

/// How a command ended. It did not panic.
#[derive(Debug)]
pub struct Outcome {
    line: String,
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    #[track_caller]
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        let line = format!("{:?}", command.get_args().collect::<Vec<_>>());
        assert!(!stderr.contains("panicked"), "{line}: {stderr}");
        Self { line, code: output.status.code(), stdout, stderr }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}: {}", self.line, self.stderr);
        self
    }

    /// Asserts that standard error has `text`.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "{}: no {text:?} in {:?}", self.line, self.stderr);
        self
    }

    /// Asserts that standard output has `text`.
    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.stdout.contains(text), "{}: no {text:?} in {:?}", self.line, self.stdout);
        self
    }

    /// Standard output, which must be one JSON value and nothing else.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

/// Tab-separated text with a header.
pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    pub fn parse(text: &str) -> Self {
        let mut lines = text.lines().map(|line| line.split('\t').map(str::to_owned).collect());
        Self { header: lines.next().expect("a header"), rows: lines.collect() }
    }

    #[track_caller]
    pub fn column(&self, name: &str) -> Vec<&str> {
        let at = self.header.iter().position(|it| it == name).expect(name);
        self.rows.iter().map(|row| &*row[at]).collect()
    }

    pub fn values(&self) -> Vec<&str> {
        self.column(&self.header[1])
    }

    pub fn floats(&self) -> Vec<f64> {
        floats(&self.values())
    }
}

pub fn floats(cells: &[&str]) -> Vec<f64> {
    cells.iter().map(|cell| cell.parse().expect(cell)).collect()
}

pub fn l1_distance(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).map(|(a, b)| (a - b).abs()).sum()
}

/// Compares with figures that were rounded to six decimals.
#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1.5e-6);
    assert!(close, "{found:?} is not {expected:?}");
}

/// As `assert_eq!`, but shows only the first difference between long lists.
#[track_caller]
pub fn assert_same<T: PartialEq + std::fmt::Debug>(found: &[T], expected: &[T], what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}");
    for (row, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert_eq!(found, expected, "{what}, row {row}");
    }
}
