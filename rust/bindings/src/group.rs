//! Puts rows in the order of their buckets.
//!
//! A gather would miss the cache at every row of a shuffled table. This reads each column in
//! order, and writes to one advancing place for each bucket.

use arrow_array::cast::AsArray;
use arrow_array::types::UInt32Type;
use arrow_array::{Array, ArrayRef, make_array};
use arrow_buffer::{ArrowNativeType, Buffer};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrow::{Chunks, Column};
use crate::run::run_briefly;

/// The size of each bucket up to the last, the rows by bucket, and the columns in that order. A
/// column is None unless its values have a fixed width and none is null.
#[pyfunction]
pub fn group(
    py: Python<'_>,
    buckets: Bound<'_, PyAny>,
    columns: Vec<Bound<'_, PyAny>>,
    threads: usize,
) -> PyResult<(Column, Column, Vec<Option<Column>>)> {
    let columns = columns.iter().map(Chunks::import).collect::<PyResult<Vec<_>>>()?;
    let buckets = Chunks::import(&buckets)?;
    let buckets = match buckets.arrays() {
        [only] if columns.iter().all(|column| column.rows() == only.len()) => {
            only.as_primitive_opt::<UInt32Type>()
        }
        _ => None,
    };
    let buckets = buckets.ok_or_else(|| PyValueError::new_err("each row needs a bucket"))?;
    run_briefly(py, threads, |context| {
        let grouping = Grouping::new(buckets.values());
        let moved =
            context.map(&columns, |column| Ok(grouping.column(column).map(Column::from)))?;
        let rows = grouping.arrange(std::iter::once(0..buckets.len() as u32));
        Ok((Column::rows(grouping.sizes), Column::rows(rows), moved))
    })
}

struct Grouping<'a> {
    buckets: &'a [u32],
    sizes: Vec<u32>,
}

impl<'a> Grouping<'a> {
    fn new(buckets: &'a [u32]) -> Self {
        let mut sizes = vec![0; buckets.iter().copied().fold(0, u32::max) as usize + 1];
        buckets.iter().for_each(|&bucket| sizes[bucket as usize] += 1);
        Grouping { buckets, sizes }
    }

    fn column(&self, column: &Chunks) -> Option<ArrayRef> {
        if column.arrays().iter().any(|array| array.null_count() > 0) {
            return None;
        }
        let data = column.arrays().first()?.to_data();
        let values = match data.data_type().primitive_width()? {
            1 => self.values::<u8>(column),
            2 => self.values::<u16>(column),
            4 => self.values::<u32>(column),
            8 => self.values::<u64>(column),
            _ => return None,
        };
        let builder = data.into_builder().len(column.rows()).offset(0).nulls(None);
        builder.buffers(vec![values]).build().ok().map(make_array)
    }

    fn values<T: ArrowNativeType>(&self, column: &Chunks) -> Buffer {
        let chunks: Vec<_> = column.arrays().iter().map(Array::to_data).collect();
        let values = chunks.iter().map(|data| data.buffer::<T>(0)[..data.len()].iter().copied());
        Buffer::from_vec(self.arrange(values))
    }

    fn arrange<T: Copy + Default>(
        &self,
        chunks: impl IntoIterator<Item: Iterator<Item = T>>,
    ) -> Vec<T> {
        let mut places = self.sizes.clone();
        places.iter_mut().fold(0, |next, size| next + std::mem::replace(size, next));
        let (mut arranged, mut buckets) =
            (vec![T::default(); self.buckets.len()], self.buckets.iter());
        for chunk in chunks {
            for (value, &bucket) in chunk.zip(&mut buckets) {
                let place = &mut places[bucket as usize];
                arranged[*place as usize] = value;
                *place += 1;
            }
        }
        arranged
    }
}
