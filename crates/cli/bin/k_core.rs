//! The stand-alone `k-core`.

fn main() -> std::process::ExitCode {
    dgraph::main_of("k-core")
}
