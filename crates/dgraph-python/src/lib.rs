//! The native module under the Python package. It converts arguments and results, and has no algorithm
//! of its own. `python/dgraph_scc/_native.pyi` lists what it offers.

mod algorithms;
mod arrow;
mod build;
mod call;
mod columns;
mod error;
mod graph;

use std::ffi::OsString;
use std::io::Write;

use pyo3::prelude::*;

#[pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use super::{
        algorithms::{
            betweenness, closeness, communities, components, core_numbers, cycles, hits, k_core,
            katz, longest_path, order, pagerank, parents, reach, search, triangles,
        },
        arrow::{Stream, to_arrow},
        build::{Options, build, find_roles, open, read},
        graph::Store,
        main,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

/// Runs the `dgraph` command, and returns its exit code.
#[pyfunction]
fn main(py: Python<'_>, launcher: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
    let code = py.detach(|| dgraph::main_within(launcher, arguments));
    let _ = std::io::stdout().flush();
    code
}
