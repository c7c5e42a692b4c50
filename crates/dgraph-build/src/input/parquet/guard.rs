//! Calling decoders that may panic on damaged files.

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use crate::{Error, Result};

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread would become an error. The panic hook runs before that, and it
/// belongs to the program, which can ask this to keep quiet.
pub fn is_panic_caught() -> bool {
    GUARDED.get()
}

/// Runs `decode`, and turns its error or panic into a fault of the `format` file at `path`.
pub fn guarded<T, E: Display>(
    path: &Path,
    format: &str,
    decode: impl FnOnce() -> Result<T, E>,
) -> Result<T> {
    let outer = GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    GUARDED.set(outer);
    let cause = match outcome {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) => error.to_string().replace(char::is_control, " "),
        Err(_) => "its data contradicts itself".to_owned(),
    };
    let problem = format!(
        "it cannot be read as {format} ({cause}); if it is cut short or damaged, get a whole copy"
    );
    Err(Error::input(path, problem))
}
