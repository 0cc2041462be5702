//! The readers and writers of `allen_formats`.

pub mod layout;
pub mod scan;
mod source;
pub mod text;
pub mod write;

use std::panic::{AssertUnwindSafe, catch_unwind};

use allen_formats::Error;
use pyo3::create_exception;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

create_exception!(
    _core,
    Fault,
    PyValueError,
    "The line, the cause, the column, the value, and whether it needs a float."
);

/// Runs without the GIL, and maps errors and panics to Python's.
fn detached<R: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<R, Error> + Send,
) -> PyResult<R> {
    let message = "a bug in polars-allen stopped this call; your data is unchanged";
    match py.detach(|| catch_unwind(AssertUnwindSafe(work))) {
        Ok(Ok(result)) => Ok(result),
        Ok(Err(Error::Io(error))) => Err(error.into()),
        Ok(Err(Error::Fault(f))) => {
            Err(Fault::new_err((f.line, f.cause, f.column, f.value, f.needs_float)))
        }
        Err(_) => Err(PyRuntimeError::new_err(message)),
    }
}
