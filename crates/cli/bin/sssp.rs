//! The stand-alone `sssp`.

fn main() -> std::process::ExitCode {
    dgraph::main_of("sssp")
}
