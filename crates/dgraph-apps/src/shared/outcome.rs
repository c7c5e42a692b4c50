//! Outcomes that are a `Run` and something more.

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
