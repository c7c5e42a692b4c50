//! The stand-alone `pagerank`.

fn main() -> std::process::ExitCode {
    dgraph::main_of("pagerank")
}
