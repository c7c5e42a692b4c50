//! The stand-alone `build_scc_dag`.

fn main() -> std::process::ExitCode {
    dgraph::main_of("build_scc_dag")
}
