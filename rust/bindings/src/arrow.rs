//! Columns in and out through the Arrow C interface, without copies.

use std::sync::Arc;

use arrow_array::ffi_stream::ArrayStreamReader;
use arrow_array::{Array, ArrayRef, Int64Array, UInt32Array};
use arrow_buffer::{BooleanBuffer, NullBuffer};
use arrow_schema::ArrowError;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

/// A borrowed column, in the chunks that it came in.
pub struct Chunks {
    arrays: Vec<ArrayRef>,
    /// Each chunk's first row, and the number of rows.
    firsts: Vec<usize>,
}

impl Chunks {
    pub fn import(column: &Bound<'_, PyAny>) -> PyResult<Self> {
        let capsule = column.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
        let pointer = capsule.pointer_checked(Some(c"arrow_array_stream"))?;
        // SAFETY: a capsule of this name holds a stream, which its consumer may move out.
        let stream = unsafe { ArrayStreamReader::from_raw(pointer.as_ptr().cast()) };
        let mut arrays: Vec<ArrayRef> = stream.and_then(Iterator::collect).map_err(arrow_error)?;
        arrays.retain(|array| !array.is_empty());
        let mut firsts = vec![0];
        for array in &arrays {
            firsts.push(firsts[firsts.len() - 1] + array.len());
        }
        Ok(Chunks { arrays, firsts })
    }

    pub fn rows(&self) -> usize {
        self.firsts[self.arrays.len()]
    }

    pub fn arrays(&self) -> &[ArrayRef] {
        &self.arrays
    }

    /// The chunk that holds `row`, and that chunk's first row.
    pub fn locate(&self, row: usize) -> (&dyn Array, usize) {
        let chunk = self.firsts.partition_point(|&first| first <= row) - 1;
        (&self.arrays[chunk], self.firsts[chunk])
    }
}

fn arrow_error(error: ArrowError) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// A result column, which `polars.Series` takes over as it is.
#[pyclass(frozen)]
pub struct Column(ArrayRef);

impl From<ArrayRef> for Column {
    fn from(array: ArrayRef) -> Self {
        Column(array)
    }
}

impl Column {
    pub fn rows(rows: Vec<u32>) -> Self {
        Column(Arc::new(UInt32Array::from(rows)))
    }

    /// [`allen_core::NONE`] becomes null.
    pub fn optional_rows(mut rows: Vec<u32>) -> Self {
        let present = BooleanBuffer::collect_bool(rows.len(), |i| rows[i] != allen_core::NONE);
        // Some gathers read the slot under a null.
        rows.iter_mut().for_each(|row| *row = if *row == allen_core::NONE { 0 } else { *row });
        Column(Arc::new(UInt32Array::new(rows.into(), Some(NullBuffer::new(present)))))
    }

    pub fn counts(counts: Vec<i64>) -> Self {
        Column(Arc::new(Int64Array::from(counts)))
    }
}

#[pymethods]
impl Column {
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<(Bound<'py, PyCapsule>, Bound<'py, PyCapsule>)> {
        // The protocol lets a producer answer a request with its own type.
        drop(requested_schema);
        let (array, schema) = arrow_array::ffi::to_ffi(&self.0.to_data()).map_err(arrow_error)?;
        Ok((
            PyCapsule::new_with_value(py, schema, c"arrow_schema")?,
            PyCapsule::new_with_value(py, array, c"arrow_array")?,
        ))
    }
}
