//! The `dgraph` command.

fn main() -> std::process::ExitCode {
    dgraph::main()
}
