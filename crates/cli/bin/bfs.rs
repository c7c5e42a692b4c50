//! The stand-alone `bfs`.

fn main() -> std::process::ExitCode {
    dgraph::main_of("bfs")
}
