//! Gathers plain columns into a large result.
//!
//! Polars can gather anything, but here every thread works on every column, and writes to huge
//! pages, which spares most page faults.

use allen_core::{Context, Error};
use arrow_array::cast::AsArray;
use arrow_array::types::UInt32Type;
use arrow_array::{Array, ArrayRef, UInt32Array, make_array};
use arrow_buffer::{ArrowNativeType, Buffer};
use arrow_schema::DataType;
use pyo3::prelude::*;

use crate::arrow::{Chunks, Column};
use crate::run::run;

/// Each column at `rows`, which must be in range or null; or None where this cannot serve: for
/// nested types, nulls, or several chunks.
#[pyfunction]
pub fn gather(
    py: Python<'_>,
    columns: Vec<Bound<'_, PyAny>>,
    rows: Bound<'_, PyAny>,
    threads: usize,
) -> PyResult<Vec<Option<Column>>> {
    let columns = columns.iter().map(Chunks::import).collect::<PyResult<Vec<_>>>()?;
    let rows = Chunks::import(&rows)?;
    run(py, threads, |context| {
        let gathered = columns.iter().map(|column| match (column.arrays(), rows.arrays()) {
            ([values], [rows]) if values.null_count() == 0 => {
                match rows.as_primitive_opt::<UInt32Type>() {
                    Some(rows) => Ok(gather_one(context, values, rows)?.map(Column::from)),
                    None => Ok(None),
                }
            }
            _ => Ok(None),
        });
        gathered.collect()
    })
}

fn gather_one(
    context: &Context,
    values: &ArrayRef,
    rows: &UInt32Array,
) -> Result<Option<ArrayRef>, Error> {
    let data = values.to_data();
    let is_text = *data.data_type() == DataType::Utf8View;
    let slots = match data.data_type().primitive_width().or(is_text.then_some(16)) {
        Some(1) => take::<u8>(context, &data.buffer(0)[..data.len()], rows)?,
        Some(2) => take::<u16>(context, &data.buffer(0)[..data.len()], rows)?,
        Some(4) => take::<u32>(context, &data.buffer(0)[..data.len()], rows)?,
        Some(8) => take::<u64>(context, &data.buffer(0)[..data.len()], rows)?,
        Some(16) => take::<u128>(context, &data.buffer(0)[..data.len()], rows)?,
        _ => return Ok(None),
    };
    // Views go on pointing into the same buffers of text.
    let buffers = std::iter::once(slots).chain(data.buffers()[1..].iter().cloned()).collect();
    let builder =
        data.into_builder().len(rows.len()).offset(0).buffers(buffers).nulls(rows.nulls().cloned());
    // SAFETY: each slot is a valid slot of the same type, or zero, which is valid too.
    Ok(Some(make_array(unsafe { builder.build_unchecked() })))
}

fn take<T: ArrowNativeType>(
    context: &Context,
    values: &[T],
    rows: &UInt32Array,
) -> Result<Buffer, Error> {
    let rows = &rows.values()[..];
    // What lies under a null row number may be out of range.
    let taken = context
        .collect(rows.len(), |i| values.get(rows[i] as usize).copied().unwrap_or_default())?;
    Ok(Buffer::from_vec(taken))
}
