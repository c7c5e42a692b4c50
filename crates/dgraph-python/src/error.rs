//! The libraries' errors as Python's exceptions, with their settings spelled as keywords.

use dgraph_core::{Error, Message, Setting};
use pyo3::PyErr;
use pyo3::exceptions::{
    PyFileNotFoundError, PyKeyError, PyKeyboardInterrupt, PyMemoryError, PyOSError, PyRuntimeError,
    PyValueError,
};

pub type Result<T> = std::result::Result<T, Fault>;

/// What any of the libraries' errors converts into.
pub struct Fault(pub PyErr);

pub fn spell(message: &Message) -> String {
    let text = message.spell(|setting: &Setting| match setting.value() {
        None => format!("{}=", setting.name()),
        Some("false") => format!("{}=False", setting.name()),
        Some(value) => format!("{}={value:?}", setting.name()),
    });
    // What holds for the command alone.
    text.replace("numbers from 1", "numbers from 0")
        .replace(".badjblk, or give format=", ".badjblk")
}

impl From<Fault> for PyErr {
    fn from(fault: Fault) -> Self {
        fault.0
    }
}

impl From<PyErr> for Fault {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        let text = spell(&error.message());
        Self(match error {
            Error::UnknownVertex { .. } => PyKeyError::new_err(text),
            Error::Memory { .. } => PyMemoryError::new_err(text),
            Error::Io { source, .. } => std::io::Error::new(source.kind(), text).into(),
            Error::NoStore { .. } => PyFileNotFoundError::new_err(text),
            Error::Damaged { .. }
            | Error::NewerFormat { .. }
            | Error::Unordered { .. }
            | Error::Busy { .. } => PyOSError::new_err(text),
            Error::Threads { .. } => PyRuntimeError::new_err(text),
            Error::Cancelled => PyKeyboardInterrupt::new_err(()),
            _ => PyValueError::new_err(text),
        })
    }
}

macro_rules! from_library {
    ($($library:ident),*) => {$(
        impl From<$library::Error> for Fault {
            fn from(error: $library::Error) -> Self {
                match error {
                    $library::Error::Core(error) => error.into(),
                    other => Self(PyValueError::new_err(spell(&other.message()))),
                }
            }
        }
    )*};
}
from_library!(dgraph_apps, dgraph_build);

impl From<dgraph_output::Error> for Fault {
    fn from(error: dgraph_output::Error) -> Self {
        let text = spell(&error.message());
        match error {
            dgraph_output::Error::Core(error) => error.into(),
            dgraph_output::Error::Io { source, .. } => {
                Self(std::io::Error::new(source.kind(), text).into())
            }
            _ => Self(PyValueError::new_err(text)),
        }
    }
}
