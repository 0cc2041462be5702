//! `polars_allen._core`: Arrow columns in, row numbers out. `_core.pyi` describes it.

mod arrow;
mod endpoints;
mod keys;
mod query;
mod run;
mod table;

/// Large buffers come and go in every call. The system allocator would hand each back, and pay
/// for its pages again.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyo3::pymodule]
mod _core {
    #[pymodule_export]
    use crate::arrow::Column;
    #[pymodule_export]
    use crate::query::{Index, Query};
    #[pymodule_export]
    use crate::run::{Inverted, Overflow, TooManyPairs};
    #[pymodule_export]
    use crate::table::Table;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
