//! The tiles of a batch run, as Python asks for them.

use allen_core::{Domain, Side};
use pyo3::prelude::*;

use crate::arrow::Column;
use crate::keys::Dictionary;
use crate::run::run_briefly;
use crate::table::Table;

#[pyclass(frozen)]
pub struct Tiles {
    tiles: allen_core::Tiles,
    dictionary: Dictionary,
}

#[pymethods]
impl Tiles {
    #[new]
    fn new(py: Python<'_>, floors: &Table) -> PyResult<Self> {
        let dictionary = floors.dictionary();
        let tiles = run_briefly(py, 1, |context| {
            allen_core::Tiles::new(context, &floors.source(Side::Right, &dictionary, false))
        })?;
        Ok(Tiles { tiles, dictionary })
    }

    /// Each row's first and last tile, or the largest 32-bit number.
    fn locate(
        &self,
        py: Python<'_>,
        table: &Table,
        floats: bool,
        reach: u64,
        threads: usize,
    ) -> PyResult<(Column, Column)> {
        let domain = if floats { Domain::Float } else { Domain::Integer };
        let rows = table.source(Side::Left, &self.dictionary, false);
        let found =
            run_briefly(py, threads, |context| self.tiles.locate(context, &rows, domain, reach))?;
        Ok((Column::rows(found.first), Column::rows(found.last)))
    }
}
