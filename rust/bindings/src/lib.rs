//! `polars_allen._core`: Arrow columns in, row numbers out. `_core.pyi` describes it.

#[cfg(target_os = "linux")]
mod allocator;
mod arrow;
mod endpoints;
mod files;
mod gather;
mod group;
mod keys;
mod numbering;
mod query;
mod run;
mod table;
mod tiles;

#[cfg(target_os = "linux")]
#[global_allocator]
static ALLOCATOR: allocator::HugePages = allocator::HugePages;
#[cfg(not(target_os = "linux"))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyo3::pymodule]
mod _core {
    #[pymodule_export]
    use crate::arrow::Column;
    #[pymodule_export]
    use crate::files::Fault;
    #[pymodule_export]
    use crate::files::layout::{holds_data, split_line};
    #[pymodule_export]
    use crate::files::scan::{Batches, Scan, cuts, line_starts, look_up};
    #[pymodule_export]
    use crate::files::text::Text;
    #[pymodule_export]
    use crate::files::write::{BgzfWriter, rewrite, write_index};
    #[pymodule_export]
    use crate::gather::gather;
    #[pymodule_export]
    use crate::group::group;
    #[pymodule_export]
    use crate::query::{Index, Query};
    #[pymodule_export]
    use crate::run::{Inverted, Overflow, TooManyPairs};
    #[pymodule_export]
    use crate::table::Table;
    #[pymodule_export]
    use crate::tiles::Tiles;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
