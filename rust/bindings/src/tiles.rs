//! The tiles of a batch run, as Python asks for them.

use allen_core::{Domain, Located, Relations, Routing, Side};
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

    /// The tile of each row that stays in one; then the other rows, their first tiles and their
    /// last. With `relations`, rows that cannot be the left one in any of them are left out.
    fn locate(
        &self,
        py: Python<'_>,
        table: &Table,
        floats: bool,
        reach: u64,
        relations: Option<u16>,
        threads: usize,
    ) -> PyResult<(Column, [Column; 3])> {
        let routing = Routing {
            domain: if floats { Domain::Float } else { Domain::Integer },
            reach,
            least_length: relations.map(|bits| Relations::from_bits(bits).least_left_length()),
        };
        let rows = table.source(Side::Left, &self.dictionary, false);
        run_briefly(py, threads, |context| {
            let Located { staying, others } = self.tiles.locate(context, &rows, routing)?;
            let field = |at: usize| Column::rows(others.iter().map(|other| other[at]).collect());
            Ok((Column::rows(staying), [0, 1, 2].map(field)))
        })
    }
}
