//! The stand-alone `build_normal`.

fn main() -> std::process::ExitCode {
    dgraph::main_of("build_normal")
}
