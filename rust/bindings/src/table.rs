//! One side of a join: its borrowed columns, as a [`Source`] for the engine.

use allen_core::{Error, NONE, Side, Source};
use arrow_array::cast::AsArray;
use arrow_schema::DataType;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::arrow::Chunks;
use crate::endpoints::Endpoints;
use crate::keys::{self, Dictionary};

#[pyclass(frozen)]
pub struct Table {
    starts: Endpoints,
    ends: Endpoints,
    keys: Vec<Chunks>,
    /// Which rows lie on the reverse strand.
    reverse: Option<Chunks>,
}

/// A column, its offset and its scale.
type EndpointArgument<'py> = (Bound<'py, PyAny>, i64, i64);

#[pymethods]
impl Table {
    #[new]
    fn new<'py>(
        starts: EndpointArgument<'py>,
        ends: EndpointArgument<'py>,
        floats: bool,
        keys: Vec<Bound<'py, PyAny>>,
        reverse: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Self> {
        let rows = starts.0.len()?;
        let import = |column: &Bound<'py, PyAny>, can_read: fn(&DataType) -> bool| {
            let chunks = Chunks::import(column)?;
            if let Some(array) = chunks.arrays().iter().find(|array| !can_read(array.data_type())) {
                return Err(PyTypeError::new_err(format!(
                    "cannot read a column of {}",
                    array.data_type()
                )));
            }
            if chunks.rows() != rows {
                return Err(PyValueError::new_err("the columns differ in length"));
            }
            Ok(chunks)
        };
        let endpoints = |(column, offset, scale): EndpointArgument<'py>| {
            import(&column, Endpoints::can_read).map(|chunks| Endpoints {
                chunks,
                offset,
                scale,
                floats,
            })
        };
        Ok(Table {
            starts: endpoints(starts)?,
            ends: endpoints(ends)?,
            keys: keys.iter().map(|key| import(key, keys::can_read)).collect::<PyResult<_>>()?,
            reverse: reverse
                .map(|column| import(&column, |kind| *kind == DataType::Boolean))
                .transpose()?,
        })
    }

    /// Where each chunk of the starts, and of the ends, is read from.
    fn addresses(&self) -> [Vec<usize>; 2] {
        [&self.starts, &self.ends].map(|endpoints| {
            let arrays = endpoints.chunks.arrays().iter();
            arrays.map(|array| array.to_data().buffers()[0].as_ptr() as usize).collect()
        })
    }
}

impl Table {
    pub fn rows(&self) -> usize {
        self.starts.chunks.rows()
    }

    pub fn dictionary(&self) -> Dictionary {
        Dictionary::new(self.keys.len())
    }

    pub fn is_oriented(&self) -> bool {
        self.reverse.is_some()
    }

    pub fn source<'a>(
        &'a self,
        side: Side,
        dictionary: &'a Dictionary,
        oriented: bool,
    ) -> Rows<'a> {
        Rows { table: self, side, dictionary, oriented }
    }
}

pub struct Rows<'a> {
    table: &'a Table,
    side: Side,
    dictionary: &'a Dictionary,
    oriented: bool,
}

impl Source for Rows<'_> {
    fn side(&self) -> Side {
        self.side
    }

    fn rows(&self) -> usize {
        self.table.rows()
    }

    fn endpoints(
        &self,
        first: usize,
        starts: &mut [i64],
        ends: &mut [i64],
        present: &mut [bool],
    ) -> Result<(), Error> {
        let overflow = |row| Error::Overflow { side: self.side, row };
        self.table.starts.read(first, starts, present).map_err(overflow)?;
        self.table.ends.read(first, ends, present).map_err(overflow)
    }

    fn keys(&self, rows: &[u32], indexing: bool, keys: &mut [u32]) {
        self.dictionary.number(&self.table.keys, rows, indexing, keys);
        if !self.oriented {
            return;
        }
        for (key, &row) in keys.iter_mut().zip(rows).filter(|(key, _)| **key != NONE) {
            let reverse = self.table.reverse.as_ref().is_some_and(|reverse| {
                let (array, first) = reverse.locate(row as usize);
                array.as_boolean().value(row as usize - first)
            });
            *key = 2 * *key + u32::from(reverse);
        }
    }
}
