//! What an algorithm returns: a `Run`, and maybe something more.

use dgraph_core::{Executor, Run};

/// On a cluster only process 0 has values. This gives the others as many, each `zero`, so that code
/// which indexes a run works on all. Zeros take no memory until they are written.
pub fn padded<T: Clone>(executor: &Executor<'_>, run: Run<T>, zero: T) -> Run<T> {
    run.map_values(
        |all| if all.is_empty() { vec![zero; executor.graph().vertex_count()] } else { all },
    )
}

/// Makes `$outcome`, which has a field `run` of `$value`s, dereference to that.
macro_rules! holds_run {
    ($outcome:ty, $value:ty) => {
        impl $outcome {
            /// Takes the run.
            pub fn into_run(self) -> dgraph_core::Run<$value> {
                self.run
            }
        }

        impl std::ops::Deref for $outcome {
            type Target = dgraph_core::Run<$value>;

            fn deref(&self) -> &Self::Target {
                &self.run
            }
        }
    };
}

pub(crate) use holds_run;
